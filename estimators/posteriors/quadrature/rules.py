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
        """Interval ends may be less sure than point estimates, except in one dimension, where nodes are cheap."""
        return 0.5 if len(self.counts) == 1 else 0.1


RULES = {
    1: (Rule((48,), 22, 40), Rule((192,), 32, 128), Rule((1024,), 45, 400), Rule((6000,), 60, 1000)),
    2: (Rule((24, 20), 16, 24), Rule((48, 40), 22, 44), Rule((128, 96), 30, 96), Rule((400, 256), 40, 240)),
    3: (Rule((26, 20, 16), 14, 22), Rule((52, 40, 28), 20, 40), Rule((112, 80, 56), 28, 72)),
}
SMOOTH = 1e-4
"""A grid whose total weight is less sure than this gives way to the next."""
MOST_UNKNOWNS = max(RULES)


def patches(
    density: Density, summit: Summit, rule: Rule, collapsed: Collapsed | None = None, restore: bool = True
) -> Iterator[Patch]:
    """With `collapsed`, the gamma parameter goes innermost, where its nodes are known in closed form.

    Unless `restore` is set, it stays integrated out and has no nodes at all.
    """
    if collapsed is None or len(rule.counts) == 1:
        yield from lay(density, summit, rule.counts, rule.depth)
        return
    top = collapsed.summit(summit.point)
    for patch in lay(collapsed, top, rule.counts[:-1], rule.depth, rule.counts[-1] if restore else 1):
        yield (
            _with_gamma_axis(collapsed, patch, rule)
            if restore
            else patch._replace(point=collapsed.complete(patch.point, None))
        )


def _with_gamma_axis(collapsed: Collapsed, patch: Patch, rule: Rule) -> Patch:
    mine = collapsed.take(np.arange(patch.replicates.start, patch.replicates.stop))
    found = mine.conditional([np.moveaxis(z, 0, -1) for z in patch.point])
    shape, log_rate = (
        np.moveaxis(each, -1, 0) for each in found.posterior(mine.prior.shape, mine.prior.rate)
    )
    size, ones = len(shape), (1,) * (shape.ndim - 1)
    if np.nanmax(np.ptp(np.nan_to_num(shape.reshape(size, -1), nan=0), axis=1)) == 0:
        shape = shape.reshape(size, -1)[:, 0].reshape(size, *ones)
    offset, log_share = (
        np.moveaxis(each.reshape(-1, *shape.shape), 0, 1)
        for each in gamma_nodes(shape.ravel(), rule.counts[-1], rule.depth)
    )
    inner = np.nan_to_num(np.log(shape) - log_rate, posinf=0, neginf=0)[:, None] + np.nan_to_num(offset)
    point = collapsed.complete([z[:, None] for z in patch.point], inner)
    return patch._replace(point=point, log_weight=np.fmax(patch.log_weight[:, None] + log_share, -np.inf))


def gamma_nodes(shape: Array, count: int, depth: float) -> tuple[Array, Array]:
    """Nodes for the log of a gamma variable, from its mode, and the logs of their probabilities."""
    fall = depth / shape
    reach = np.array([-np.sqrt(2 * fall) - fall, np.log1p(fall + np.sqrt(2 * fall))])
    for _ in range(3):
        reach -= (np.expm1(reach) - reach - fall) / np.expm1(reach)
    offset, log_width = spaced(np.abs(reach), 1 / np.sqrt(shape), count)
    log_share = log_width + shape * (offset - np.expm1(offset))
    return offset, log_share - np.log(np.exp(log_share).sum(axis=0))
