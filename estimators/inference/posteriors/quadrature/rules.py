"""The grids to try, coarsest first, and how one is laid."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.inference.likelihood import Likelihood
from estimators.inference.posteriors.density import Surface, height
from estimators.inference.posteriors.modes import Summit
from estimators.inference.posteriors.quadrature.frame import Patch, lay, spaced
from estimators.inference.posteriors.quadrature.grid import Grid


class Rule(NamedTuple):
    counts: tuple[int, ...]
    """Nodes along each coordinate, outermost first."""
    depth: float
    """How far the log density falls between the summit and the last node."""
    terms: int
    """Of the series for a CDF."""

    @property
    def interval_weight(self) -> float:
        """Interval ends may be less sure than estimates, except in one dimension, where nodes are cheap."""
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
_CHECKS, _SKETCH_CAUTION = 8, 10.0
MOST_UNKNOWNS = max(RULES)


def grids(
    surface: Surface, summit: Summit, rule: Rule, sketch: Likelihood | None
) -> Iterator[tuple[Patch, Grid, Array]]:
    """Each patch, its grid, and the log of its total weight. A `sketch` does the work, and is checked."""
    rough = surface.on(sketch) if sketch else surface
    for patch in lay(rough, summit, rule.counts[: len(summit.point)], rule.depth):
        grid, log_total = Grid.normalised(patch.log_weight)
        if sketch:
            grid.inherited = _departure(surface, rough, patch, grid)
        yield patch, grid, log_total


def _departure(exact: Surface, rough: Surface, patch: Patch, grid: Grid) -> Array:
    """The mean error in the log density. Nodes are picked by the root of their weight, so tails count."""
    running = np.sqrt(grid.weights).cumsum(axis=1)
    marks = (np.arange(_CHECKS)[:, None] + 0.5) / _CHECKS * running[:, -1]
    picked = (
        np.arange(len(running)),
        *np.unravel_index((running >= marks[..., None]).argmax(axis=2), grid.shape),
    )
    point = [np.broadcast_to(z, patch.log_weight.shape)[picked] for z in patch.point]
    rows = np.arange(patch.replicates.start, patch.replicates.stop)
    return _SKETCH_CAUTION * np.abs(height(exact.take(rows), point) - height(rough.take(rows), point)).mean(
        axis=0
    )


def gamma_nodes(shapes: Array, count: int, depth: float) -> tuple[Array, Array]:
    """Offsets of a log gamma variable from its mode, and their probabilities, on a new second axis."""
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
