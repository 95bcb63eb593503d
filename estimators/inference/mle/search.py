"""Find each replicate's highest likelihood, and say what kind of place it is."""

from typing import NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.data.landmarks import has_enough_failures, landmarks
from estimators.data.samples import Batch
from estimators.inference.estimates import Status
from estimators.inference.likelihood import Likelihood
from estimators.inference.mle.ridges import (
    is_peak,
    likelihood_objective,
    next_on_ridge,
)
from estimators.inference.mle.rivals import best_of_several
from estimators.inference.starts import starting_point
from estimators.models.model import Model
from estimators.models.structure import structure
from estimators.numerics.cholesky import factorize
from estimators.numerics.newton import maximize
from estimators.numerics.records import put

_TOLERANCE = 1e-9
_SETTLED = 1e-6
_WEAK = 0.7
"""A working value less sure than this may have a rival maximum."""
_FAR = 12.0


class Maximum(NamedTuple):
    point: Array
    """Working values, shaped (unknown, replicate). On a boundary, a point far along the ridge."""
    log_likelihood: Array
    status: Array
    axes: Array
    """A square root of the inverse information, shaped (unknown, axis, replicate)."""
    neighbour: Array
    """On a boundary, another point of the ridge. What differs between the two has no limit."""
    settled: Array
    """Whether the likelihood had stopped rising."""


@np.errstate(all="ignore")
def maximum_likelihood(model: Model, batch: Batch) -> Maximum:
    size = len(model.free)
    enough = has_enough_failures(batch, size)
    if enough.all():
        return _search(model, batch)
    blank = np.full((size, size, batch.size), np.nan)
    status = np.full(batch.size, Status.TOO_FEW_FAILURES, np.int8)
    result = Maximum(
        blank[0].copy(), blank[0, 0].copy(), status, blank, blank[0].copy(), np.zeros(batch.size, bool)
    )
    if (rows := np.flatnonzero(enough)).size:
        put(result, rows, _search(model, batch.take(rows)))
    return result


def _search(model: Model, batch: Batch) -> Maximum:
    likelihood, marks = Likelihood.of(model, batch), landmarks(batch)
    redundant = structure(model).redundant
    start = starting_point(model, marks)
    if redundant.any():
        # Nothing is fixed until the maximum is near, since a fixed value might put it out of reach.
        start = maximize(likelihood_objective(likelihood, firm=redundant), start, 1e-3, iterations=30).point
    if (~redundant).sum() >= 3:
        peak = best_of_several(likelihood, marks, start, _TOLERANCE)
    else:
        peak = maximize(
            likelihood_objective(likelihood, redundant),
            start,
            _TOLERANCE,
            ridge_tolerance=1e-3,
            iterations=12,
        )
        axes = factorize(-peak.hessian).axes() * ~redundant[:, None, None]
        rows = np.flatnonzero(~peak.regular | ~((axes * axes).sum(axis=1).max(axis=0) < _WEAK**2))
        if not rows.size:
            return Maximum(
                peak.point + peak.step,
                peak.value,
                np.zeros(batch.size, np.int8),
                axes,
                peak.point,
                peak.regular,
            )
        put(peak, rows, best_of_several(likelihood.take(rows), marks.take(rows), start[:, rows], _TOLERANCE))
    regular = is_peak(model, peak)
    settled = regular | (peak.gain < _SETTLED)
    neighbour = peak.point.copy()
    if (rows := np.flatnonzero(~regular)).size:
        neighbour[:, rows] = next_on_ridge(likelihood.take(rows), peak.take(rows), start[:, rows])
    far = np.abs(peak.point - start).max(axis=0) > _FAR
    status = np.where(
        regular,
        Status.OK,
        np.where(np.isfinite(peak.value) & (settled | far), Status.BOUNDARY, Status.NOT_CONVERGED),
    )
    # Along a boundary's ridge the curvature is rounding error; a floor gives the limiting model's errors.
    axes = (
        factorize(-peak.hessian, [np.where(regular, 0, 1e-8)] * len(start)).axes() * ~redundant[:, None, None]
    )
    point = np.where(regular, peak.point + peak.step, peak.point)
    return Maximum(point, peak.value, status.astype(np.int8), axes, neighbour, settled)
