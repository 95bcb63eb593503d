"""Find each replicate's highest likelihood, and say what kind of place it is."""

from typing import NamedTuple

import numpy as np

from estimators.estimates import Array, Status
from estimators.likelihood import Likelihood
from estimators.starts import Landmarks, landmarks, matched, starting_point
from estimators.model import Model
from estimators.samples import Batch
from estimators.solvers.cholesky import factorize
from estimators.solvers.newton import Objective, Peak, holding, maximize
from estimators.structure import structure

_TOLERANCE = 1e-10
_RIDGE_TOLERANCE = 1e-5
_LIMIT_TOLERANCE = 2e-9
_SETTLED = 1e-6


class Maximum(NamedTuple):
    point: Array
    """Working values, shaped (unknown, replicate). On a boundary, a point far along the ridge."""
    log_likelihood: Array
    status: Array
    axes: Array
    """A square root of the inverse information, shaped (unknown, axis, replicate)."""
    earlier: Array
    """On a boundary, a point further back on the ridge. What differs between the two has no limit."""
    settled: Array
    """Whether the likelihood had stopped rising."""


@np.errstate(all="ignore")
def maximum_likelihood(model: Model, batch: Batch) -> Maximum:
    size = len(model.free)
    enough = _has_enough_failures(batch, size)
    if enough.all():
        return _search(model, batch)
    blank = np.full((size, size, batch.size), np.nan)
    status = np.full(batch.size, Status.TOO_FEW_FAILURES, np.int8)
    result = Maximum(
        blank[0].copy(), blank[0, 0].copy(), status, blank, blank[0].copy(), np.zeros(batch.size, bool)
    )
    if (rows := np.flatnonzero(enough)).size:
        for mine, found in zip(result, _search(model, batch.take(rows)), strict=True):
            mine[..., rows] = found
    return result


def _has_enough_failures(batch: Batch, unknowns: int) -> Array:
    """With all failures at one time and nothing outlasting it, a spike there has unbounded likelihood."""
    failed, censored = batch.failed, batch.censored
    some = failed.totals() > 0
    if unknowns == 1 or not some.any():
        return some
    later = censored.log_time > failed.log_time[0]
    outlasts = (later if censored.counts is None else later & (censored.counts > 0)).any(axis=0)
    return some & (outlasts | (failed.log_time[-1] > failed.log_time[0]))


def _search(model: Model, batch: Batch) -> Maximum:
    likelihood, marks = Likelihood.of(model, batch), landmarks(batch)
    redundant = structure(model).redundant
    peak = _climb(_objective(likelihood), starting_point(model, marks))
    if redundant.any():
        # Free at first, since a fixed value might put the maximum out of reach.
        peak = _climb(_objective(likelihood, redundant), peak.point)
    axes = _axes(peak, redundant)
    doubtful = ~peak.regular | ((axes**2).sum(axis=1).max(axis=0) > WEAK)
    if (rows := np.flatnonzero(doubtful)).size:
        peak.put(rows, _best_of_several(likelihood.take(rows), marks.take(rows), peak.take(rows)))
    earlier = peak.point.copy()
    if (ridge := np.flatnonzero(~peak.regular)).size:
        objective = _objective(likelihood.take(ridge), redundant)
        peak.put(
            ridge,
            maximize(
                objective, peak.point[:, ridge], _TOLERANCE, ridge_tolerance=_LIMIT_TOLERANCE, iterations=40
            ),
        )
    if rows.size:
        axes = _axes(peak, redundant)
    settled = peak.regular | (peak.gain < _SETTLED)
    moved = np.abs(peak.point - earlier).max(axis=0) > 0.5
    far = np.abs(peak.point - structure(model).reference[:, None]).max(axis=0) > 12
    status = np.select(
        [peak.regular, ~np.isfinite(peak.value), moved & (settled | far), settled],
        [Status.OK, Status.NOT_CONVERGED, Status.BOUNDARY, Status.NOT_IDENTIFIED],
        Status.NOT_CONVERGED,
    )
    point = np.where(peak.regular, peak.point + peak.step, peak.point)
    return Maximum(point, peak.value, status.astype(np.int8), axes, earlier, settled)


WEAK = 0.5


def _objective(likelihood: Likelihood, held: Array | None = None) -> Objective:
    def objective(point: Array, rows: Array | None) -> list[Array]:
        return likelihood.take(rows).derivatives(point)

    if held is None or not held.any():
        return objective
    return holding(objective, np.repeat(held[:, None], likelihood.size, axis=1))


def _climb(objective: Objective, start: Array) -> Peak:
    return maximize(objective, start, _TOLERANCE, ridge_tolerance=_RIDGE_TOLERANCE)


def _axes(peak: Peak, redundant: Array) -> Array:
    # Along a boundary's ridge the curvature is rounding error; a floor gives the limiting model's errors.
    floor = [np.where(peak.regular, 0, 1e-8)] * len(redundant)
    return factorize(-peak.hessian, floor).axes() * ~redundant[:, None, None]


def _best_of_several(likelihood: Likelihood, marks: Landmarks, peak: Peak) -> Peak:
    return peak
