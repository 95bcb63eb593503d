"""The log posterior with its gradient and Hessian in coordinates, at points shaped (coordinate, problem).

The likelihood's are symbolic, and so are a gamma prior's. The rest are central differences.
"""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from estimators.arrays import FloatArray
from estimators.inference.likelihood import Likelihood
from estimators.inference.posteriors.coordinates import Coordinates
from estimators.models.priors import Gamma
from estimators.numerics.differences import CENTRAL
from estimators.numerics.ranges import POSITIVE_LINE

# Priors and changes of coordinate are smooth over a whole unit, so both errors are then below 1e-7.
_STEP = 1e-3
# Beyond this size a coordinate's step is relative, so that rounding does not swallow it.
_LARGE_COORDINATE = 100


def log_posterior(
    coordinates: Coordinates, likelihood: Likelihood, point: FloatArray, cautious: bool = False
) -> list[FloatArray]:
    """A `cautious` value is lowered by its rounding error."""
    found = likelihood.derivatives(np.array(coordinates.all_working(point)), cautious=cautious)
    found = in_coordinates(coordinates, point, found)
    for j, z in enumerate(point):
        prior = coordinates.priors[j]
        if coordinates.ranges[j] == POSITIVE_LINE and isinstance(prior, Gamma):
            scaled = prior.rate * np.exp(z) if prior.rate else np.zeros_like(z)
            add_along(found, j, (prior.shape * z - scaled, prior.shape - scaled, -scaled))
        else:
            add_along(found, j, along(lambda z: coordinates.log_prior(j, z), z))  # noqa: B023  Called at once.
    if coordinates.joint:
        for total, term in zip(
            found, differentiate(coordinates.log_joint, point, steps_at(point)), strict=True
        ):
            total += term
    return found


def add_along(found: Sequence[FloatArray], j: int, terms: Sequence[FloatArray]) -> None:
    """Add a function of coordinate j alone, given with its two derivatives."""
    found[0][...] += terms[0]
    found[1][j] += terms[1]
    found[2][j, j] += terms[2]


def in_coordinates(
    coordinates: Coordinates, point: FloatArray, found: Sequence[FloatArray]
) -> list[FloatArray]:
    """A value and one or two derivatives in working values, changed in place by the chain rule."""
    for j, z in enumerate(point):
        if coordinates.is_cut(j):
            _, slope, bend = along(lambda z: coordinates.working(j, z), z)  # noqa: B023  Called at once.
            for second in found[2:]:
                second[j] *= slope
                second[:, j] *= slope
                second[j, j] += found[1][j] * bend
            found[1][j] *= slope
    return list(found)


def steps_at(point: FloatArray) -> FloatArray:
    return _STEP * np.maximum(1, np.abs(point) / _LARGE_COORDINATE)


def along(function: Callable[[FloatArray], FloatArray], z: FloatArray) -> list[FloatArray]:
    """A function of one coordinate, and its two derivatives."""
    step = steps_at(z)
    values = function(z + np.arange(-2, 3)[:, None] * step)
    return [values[2], CENTRAL[1] @ (values - values[2]) / step, CENTRAL[2] @ (values - values[2]) / step**2]


def differentiate(
    function: Callable[[FloatArray], FloatArray], point: FloatArray, steps: FloatArray
) -> list[FloatArray]:
    """A function of every coordinate, with its gradient and Hessian, from 1 + d + d^2 values."""
    size = len(point)
    axes, pairs = np.eye(size), list(combinations(range(size), 2))
    moves = np.array([*axes, *(axes[i] + axes[j] for i, j in pairs)]).T
    moved = point[:, None] + np.hstack([moves, -moves, 0 * moves[:, :1]])[..., None] * steps[:, None]
    values = np.broadcast_to(function(moved), moved.shape[1:])
    ahead, behind = np.split(values[:-1] - values[-1], 2)
    bends, hessian = ahead + behind, np.empty((size, *point.shape))
    hessian[range(size), range(size)] = bends[:size] / steps**2
    for (i, j), both in zip(pairs, bends[size:], strict=True):
        hessian[i, j] = hessian[j, i] = (both - bends[i] - bends[j]) / (2 * steps[i] * steps[j])
    return [values[-1], (ahead - behind)[:size] / (2 * steps), hessian]
