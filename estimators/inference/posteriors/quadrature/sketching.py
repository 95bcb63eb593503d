"""Which sketch of the data a grid starts with, the error that it brings, and when a finer one is needed."""

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.inference.posteriors.density import LogDensity
from estimators.inference.posteriors.posterior import Posterior
from estimators.numerics.grid import Grid
from estimators.numerics.quantile_functions import systematic_places

# A sketch seldom spoils a grid if its gap in log density is mostly under this, so many sds from a few modes.
_LIKELY_GAP, _PROBED_SDS, _PROBED_REPLICATES = 1.5e-6, 1.5, 32
# A sketch is compared with the true likelihood at so few nodes that their mean gap is taken ten times over.
_CHECKS, _MARGIN = 8, 10.0
# From so many nodes on, they are picked from one in so many, which is prime to every outermost axis.
_MANY_NODES, _THINNING = 300, 13
# A sketch may bring this share of the error that is allowed.
_ERROR_SHARE = 0.5


def first_level(posterior: Posterior) -> int:
    """That of the smallest sketch that is likely to serve, which is only a guess at what is quickest."""
    density, rows, level = posterior.density, posterior.rows[:_PROBED_REPLICATES], 0
    if not posterior.evidence.sketch(level):
        return level
    mode = posterior.mode.take(rows)
    point = list(mode.point[:, None] + _PROBED_SDS * np.concatenate([mode.axes, -mode.axes], axis=1))
    exact = density.at(point, rows)
    while sketch := posterior.evidence.sketch(level):
        gaps = np.abs(density.with_likelihood(sketch).at(point, rows) - exact).mean(axis=0)
        if (gaps < _LIKELY_GAP).mean() > 0.5:
            break
        level += 1
    return level


def sketch_error(
    exact: LogDensity, sketched: LogDensity, rows: IntArray, nodes: list[FloatArray], grid: Grid
) -> FloatArray:
    """From the gap in log density at a few nodes. They are picked by root weight, so that tails count."""
    weights = grid.weights.reshape(-1, rows.size)
    step = _THINNING if len(weights) >= _MANY_NODES else 1
    place = np.unravel_index(systematic_places(np.sqrt(weights[::step]), _CHECKS) * step, grid.shape)
    point = [np.broadcast_to(z, grid.weights.shape)[(*place, 0, np.arange(rows.size))] for z in nodes]
    return _MARGIN * np.abs(exact.at(point, rows) - sketched.at(point, rows)).mean(axis=0)


def is_spoiled(error: FloatArray, from_sketch: FloatArray, goal: float) -> BoolArray:
    """Where an integral misses its `goal`, and a finer sketch is needed to meet it."""
    return ~(error < goal) & ~(from_sketch < _ERROR_SHARE * goal)
