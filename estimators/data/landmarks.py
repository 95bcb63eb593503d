"""What a search needs to know of the data before it starts: a few empirical quantiles, and their number."""

from typing import NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.data.samples import Batch


class Landmarks(NamedTuple):
    """Points of the empirical distribution, shaped (point, replicate)."""

    log_time: Array
    probability: Array

    def take(self, replicates: Array) -> "Landmarks":
        return Landmarks(self.log_time[:, replicates], self.probability[:, replicates])


def landmarks(batch: Batch) -> Landmarks:
    """The first, middle and last failures: a start that fits the extremes cannot overflow between them."""
    failed, censored = batch.failed, batch.censored
    failures = failed.totals()
    n = failures + censored.totals()
    before = np.floor(np.array([[0.0], [0.5], [1.0]]) * np.maximum(failures - 1, 0))
    if not len(failed.log_time):
        return Landmarks(np.repeat(censored.log_time.max(axis=0)[None], 3, axis=0), (before + 0.5) / (n + 1))
    if failed.counts is None:
        index = before.astype(np.intp)
    else:
        running = failed.counts.cumsum(axis=0)
        index = np.minimum([(running <= each).sum(axis=0) for each in before], len(running) - 1)
    log_time = np.take_along_axis(failed.log_time, index, axis=0)
    counts = 1.0 if censored.counts is None else censored.counts
    left = np.array([((censored.log_time < each) * counts).sum(axis=0) for each in log_time])
    # Units that left earlier were at risk for part of the time.
    return Landmarks(log_time, (before + 0.6) / (n - 0.6 * left + 0.2))


def has_enough_failures(batch: Batch, unknowns: int) -> Array:
    """With all failures at one time and nothing outlasting it, a spike there has unbounded likelihood."""
    failed, censored = batch.failed, batch.censored
    some = failed.totals() > 0
    if unknowns == 1 or not some.any():
        return some
    later = censored.log_time > failed.log_time[0]
    outlasts = (later if censored.counts is None else later & (censored.counts > 0)).any(axis=0)
    return some & (outlasts | (failed.log_time[-1] > failed.log_time[0]))
