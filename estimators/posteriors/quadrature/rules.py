"""The grids to try, coarsest first, and how one is laid."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from estimators.estimates import Array
from estimators.posteriors.collapsed import Collapsed
from estimators.posteriors.density import Density
from estimators.posteriors.modes import Summit
from estimators.posteriors.quadrature.frame import Patch, lay, spaced


class Rule(NamedTuple):
    counts: tuple[int, ...]
    """Nodes along each coordinate, outermost first."""
    depth: float
    """How far the log density falls between the summit and the last node."""
    terms: int
    """Of the series for a CDF."""

    @property
    def interval_weight(self) -> float:
        """Interval ends may be less sure than point estimates, except in one dimension, where nodes are
        cheap.
        """
        return 0.5 if len(self.counts) == 1 else 0.1


RULES = {
    1: (Rule((48,), 22, 40), Rule((192,), 32, 128), Rule((1024,), 45, 400), Rule((6000,), 60, 1000)),
    2: (Rule((24, 20), 16, 24), Rule((48, 40), 22, 44), Rule((128, 96), 30, 96), Rule((400, 256), 40, 240)),
    3: (
        Rule((30, 17, 16), 14, 22),
        Rule((64, 30, 24), 20, 34),
        Rule((140, 52, 40), 28, 56),
        Rule((220, 100, 64), 34, 88),
    ),
}
SMOOTH = 1e-4
"""A grid whose total weight is less sure than this gives way to the next."""
MOST_UNKNOWNS = max(RULES)


def patches(density: Density, summit: Summit, rule: Rule, collapsed: Collapsed | None) -> Iterator[Patch]:
    """With `collapsed`, its gamma parameter has no nodes, and None stands for its coordinate."""
    if collapsed is None:
        yield from lay(density, summit, rule.counts, rule.depth)
        return
    collapsed, top = collapsed.summit(summit.point)
    for patch in lay(collapsed, top, rule.counts[:-1], rule.depth):
        yield patch._replace(point=collapsed.complete(patch.point, None))


def gamma_nodes(shapes: Array, count: int, depth: float) -> tuple[Array, Array]:
    """Nodes for the log of a gamma variable, from its mode, and their probabilities, along a new second
    axis.
    """
    shape = shapes.ravel()
    fall = depth / shape
    reach = np.array([-np.sqrt(2 * fall) - fall, np.log1p(fall + np.sqrt(2 * fall))])
    for _ in range(3):
        reach -= (np.expm1(reach) - reach - fall) / np.expm1(reach)
    offset, log_width = spaced(np.abs(reach), 1 / np.sqrt(shape), count)
    share = np.exp(log_width + shape * (offset - np.expm1(offset)))
    offset, share = (
        np.moveaxis(each.reshape(count, *shapes.shape), 0, 1) for each in (offset, share / share.sum(axis=0))
    )
    return offset, share
