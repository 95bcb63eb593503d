"""What a search needs to know of the data before it starts: a few empirical quantiles, and their number."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.data.batch import Batch

_SHARES = np.array([[0.0], [0.5], [1.0]])
_DAMPING = 2.0
"""Risk sets are padded by this many times the root of the entrants to come, which fades as samples grow."""
_LEAST_SURVIVAL = 1e-12
"""Late entrants can take a product-limit estimate so low that 1 less it rounds to 1."""
_LEAST_CDF = 1e-300
"""Lower records can take an estimate of F so low that it underflows."""


class Landmarks(NamedTuple):
    """Points of the empirical distribution, shaped (point, replicate)."""

    log_time: FloatArray
    probability: FloatArray

    def take(self, replicates: IntArray) -> "Landmarks":
        return Landmarks(self.log_time[:, replicates], self.probability[:, replicates])


def landmarks(batch: Batch) -> Landmarks:
    """The first, middle and last failures: a start that fits the extremes cannot overflow between them."""
    if batch.capped:
        return _lower_record_landmarks(batch)
    if not batch.is_plain:
        return _product_limit_landmarks(batch)
    failed, censored = batch.failed, batch.censored
    failures = failed.totals() if failed.counts is not None else np.array([float(len(failed.log_time))])
    n = failures + censored.totals()
    before = np.floor(_SHARES * np.maximum(failures - 1, 0))
    if not len(failed.log_time):
        return Landmarks(np.repeat(censored.log_time.max(axis=0)[None], 3, axis=0), (before + 0.5) / (n + 1))
    if failed.counts is None:
        log_time = failed.log_time[before[:, 0].astype(np.intp)]
    else:
        log_time = np.take_along_axis(
            failed.log_time, _first_middle_last(failed.counts.cumsum(axis=0)), axis=0
        )
    left = ((censored.log_time < log_time[:, None]) * censored.weights()).sum(axis=1)
    # Units that left earlier were at risk for part of the time.
    return Landmarks(log_time, (before + 0.6) / (n - 0.6 * left + 0.2))


def _lower_record_landmarks(batch: Batch) -> Landmarks:
    """From the top down, log F falls at each failure by 1 over the units that could have been seen there."""
    assert batch.capped
    failed, capped = batch.failed, batch.capped
    if not len(failed.log_time):
        return landmarks(replace(batch, capped=None))
    times = np.concatenate([failed.log_time, capped.log_time])
    order = np.argsort(times, axis=0, kind="stable")
    change = np.take_along_axis(np.concatenate([failed.weights(), -capped.weights()]), order, axis=0)
    failing = np.maximum(change, 0)
    log_cdf = -(failing / np.maximum(change.cumsum(axis=0), 1))[::-1].cumsum(axis=0)[::-1]
    index = _first_middle_last(failing.cumsum(axis=0))
    log_time = np.take_along_axis(np.take_along_axis(times, order, axis=0), index, axis=0)
    return Landmarks(log_time, np.exp(np.take_along_axis(log_cdf, index, axis=0)).clip(_LEAST_CDF, 0.5))


def _first_middle_last(running: FloatArray) -> IntArray:
    """The rows of those failures, from their running count."""
    before = np.floor(_SHARES * np.maximum(running[-1] - 1, 0))
    return np.minimum([(running <= each).sum(axis=0) for each in before], len(running) - 1)


def _product_limit_landmarks(batch: Batch) -> Landmarks:
    """With each failure put at its right end, which is exact for units that are inspected together."""
    units = batch.units()
    # At equal times failures come first, then censorings, then entries.
    groups = [
        (units.log_exit, units.counts * each)
        for each in (units.log_right < np.inf, units.log_right == np.inf)
    ]
    if batch.entered:
        groups.append((batch.entered.log_time, -batch.entered.weights()))
    times, changes = map(np.concatenate, zip(*groups, strict=True))
    order = np.argsort(times, axis=0, kind="stable")
    times, leaving = (np.take_along_axis(each, order, axis=0) for each in (times, changes))
    failing = leaving * (order < len(units.counts))
    at_risk = leaving[::-1].cumsum(axis=0)[::-1]
    # One early failure among the first few entrants must not halve the whole curve.
    to_come = np.maximum(-leaving, 0)[::-1].cumsum(axis=0)[::-1]
    survival = (1 - failing / (at_risk + 0.5 + _DAMPING * np.sqrt(to_come))).cumprod(axis=0)
    log_time = np.take_along_axis(times, _first_middle_last(failing.cumsum(axis=0)), axis=0)
    after_ties = np.array([(times <= each).sum(axis=0) - 1 for each in log_time])
    probability = 1 - np.take_along_axis(survival, after_ties, axis=0)
    return Landmarks(
        log_time, np.clip(probability, 0.5 / (units.counts.sum(axis=0) + 1), 1 - _LEAST_SURVIVAL)
    )


def has_enough_failures(batch: Batch, unknowns: int) -> BoolArray:
    """Whether some unit failed and some unit lasted, and with several unknowns, lasted beyond a failure.

    Otherwise one instant suits every unit, and no distribution is as likely as a spike there.
    """
    if batch.is_plain:
        failed, censored = batch.failed, batch.censored
        some = failed.totals() > 0
        if unknowns == 1 or not some.any():
            return some
        if (spread := failed.log_time[-1] > failed.log_time[0]).all():
            return some
        later = censored.log_time > failed.log_time[0]
        outlasts = (later if censored.counts is None else later & (censored.counts > 0)).any(axis=0)
        return some & (outlasts | spread)
    left, right, entry, counts = batch.units()
    # Reaching its own entry says nothing of a unit: it would not have been seen otherwise.
    lasted = np.where((counts > 0) & (left > entry), left, -np.inf).max(axis=0)
    failed_by = np.where(counts > 0, right, np.inf).min(axis=0)
    return (lasted > -np.inf) & (failed_by < np.inf) if unknowns == 1 else lasted > failed_by
