"""A right-censored sample's failures in order, and where they lie on the scale of probability.

With g_j units at risk just before failure j, S(x_i) is a product of independent beta(g_j, 1) variables. So
F(x_i) has the mean p_i = 1 - prod g/(g + 1) and the variance prod g/(g + 2) - (1 - p_i)^2.

Arrays are shaped (failure, replicate), or (failure, 1) where every replicate has the same.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.batch import Batch
from estimators.data.landmarks import Landmarks
from estimators.data.observations import Observations
from estimators.errors import InputError

MOST_FAILURES = 5_000_000
"""Tied failures each take a row of their own, so a table of counts must fit in memory when written out."""


class Ranks(NamedTuple):
    y: FloatArray
    """Working values of time, ascending."""
    seen: FloatArray
    """1 for a failure, and 0 for padding."""
    at_risk: FloatArray
    """Infinite for padding, which so keeps the position of the last failure."""
    n: FloatArray

    @classmethod
    def of(cls, batch: Batch) -> "Ranks":
        failed, censored = _singly(batch.failed), batch.censored
        y = failed.log_time
        seen = np.ones((len(y), 1)) if failed.counts is None else failed.counts
        n = _shared(failed.totals() + censored.totals())
        gone = np.arange(len(y))[:, None] + _censored_before(y, censored)
        return cls(y, seen, _shared(np.where(seen > 0, n - gone, np.inf)), n)

    @property
    def positions(self) -> FloatArray:
        """p_i. Without censoring, i/(n + 1)."""
        return -np.expm1(-np.log1p(1 / self.at_risk).cumsum(axis=0))

    @property
    def variances(self) -> FloatArray:
        g = self.at_risk
        return (1 - self.positions) ** 2 * np.expm1(np.log1p(1 / (g * (g + 2))).cumsum(axis=0))

    @property
    def mid_steps(self) -> FloatArray:
        """The middle of each step of the Kaplan-Meier estimate. Without censoring, (2i - 1)/(2n)."""
        after = (1 - 1 / self.at_risk).cumprod(axis=0)
        return 1 - (after + np.concatenate([np.ones_like(after[:1]), after[:-1]])) / 2

    @property
    def median_ranks(self) -> FloatArray:
        """Benard's approximation, at Johnson's adjusted ranks, which are (n + 1) p_i."""
        return ((self.n + 1) * self.positions - 0.3) / (self.n + 0.4)

    def landmarks(self, low: float, high: float) -> Landmarks:
        """The first, middle and last of the failures between these shares of them."""
        last = np.maximum(self.seen.sum(axis=0) - 1, 0)
        first, final = np.round(low * last), np.round(high * last)
        middle = (first + final) / 2
        rows = np.array([first, np.floor(middle), np.ceil(middle), final], int)
        y, p = (
            np.take_along_axis(np.broadcast_to(each, self.y.shape), rows, axis=0)
            for each in (self.y, np.maximum(self.mid_steps, 0.5 / (self.n + 1)))
        )
        return Landmarks(*(np.array([each[0], (each[1] + each[2]) / 2, each[3]]) for each in (y, p)))


def _shared(values: FloatArray) -> FloatArray:
    return values[..., :1] if (values == values[..., :1]).all() else values


def _singly(failed: Observations) -> Observations:
    """With a row for each of several tied failures."""
    if failed.counts is None or failed.counts.max(initial=0) <= 1:
        return failed
    totals = failed.totals()
    if totals.max() > MOST_FAILURES:
        raise InputError(f"Only mle and mps take a sample of more than {MOST_FAILURES:,} failures.")
    rank = np.arange(totals.max())
    rows = [
        np.searchsorted(ends, np.minimum(rank, ends[-1] - 1), "right")
        for ends in failed.counts.cumsum(axis=0).T
    ]
    return Observations(
        np.take_along_axis(failed.log_time, np.array(rows).T, axis=0), (rank[:, None] < totals).astype(float)
    )


def _censored_before(y: FloatArray, censored: Observations) -> FloatArray:
    """How many units had left before each failure. One that is censored at a failure's time outlasts it."""
    if not len(y) or not (censored.log_time < y[-1]).any():
        return np.zeros((len(y), 1))
    order = np.argsort(np.concatenate([y, censored.log_time]), axis=0, kind="stable")
    leaving = np.take_along_axis(np.concatenate([np.zeros_like(y), censored.weights()]), order, axis=0)
    return leaving.cumsum(axis=0).T[(order < len(y)).T].reshape(-1, len(y)).T
