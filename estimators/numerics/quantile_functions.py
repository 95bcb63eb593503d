"""Quantile functions from tabulated CDFs, and the shortest intervals that they give."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import elementwise

QuantileFunction: TypeAlias = Callable[[FloatArray], FloatArray]
"""Probabilities shaped (k, problem) or (k, 1) -> quantiles shaped (k, problem)."""

ONE_SD_BELOW, ONE_SD_ABOVE = 0.16, 0.84
"""The probabilities below a normal variable's mean less one sd, and its mean plus one."""

# Keeps a CDF off 0 and 1, where its probit is infinite.
_LEAST_TAIL = 1e-12
# Each scan narrows the search fourfold. An interval's length is flat at its minimum, so five are enough.
_SCANS, _TRIALS = 5, 9
# The share of the excluded probability that each tail keeps, so that both ends stay finite.
_LEAST_TAIL_SHARE = 1e-5


def from_cdf_table(
    knots: FloatArray, cdf: FloatArray, to_value: Callable[[FloatArray], FloatArray]
) -> QuantileFunction:
    """Invert `cdf`, shaped (knot, problem), by linear interpolation of its probit, exact for a normal.

    `to_value` is increasing, and takes the knots' scale to the variable's. Past the table a quantile is inf.
    """
    from scipy.special import ndtri

    count, size = cdf.shape
    rising, rows = np.maximum.accumulate(_within_tails(cdf), axis=0), np.arange(size)
    # Raised by its row's number, every problem's table is searched in one call.
    searchable = np.add(rising.T, rows[:, None], order="C").ravel()

    def quantile(p: FloatArray) -> FloatArray:
        right = np.clip(np.searchsorted(searchable, (p + rows).T).T - rows * count, 1, count - 1)
        low, high = (ndtri(rising.take(index * size + rows)) for index in (right - 1, right))
        share = np.clip((ndtri(p) - low) / (high - low), 0, 1)
        found = to_value(knots[right - 1] + share * (knots[right] - knots[right - 1]))
        return np.where(p > rising[-1], np.inf, found)

    return quantile


@elementwise
def _within_tails(cdf: FloatArray) -> FloatArray:
    return np.fmin(np.fmax(cdf, _LEAST_TAIL), 1 - _LEAST_TAIL)


def shortest_interval(quantile: QuantileFunction, level: float, size: int) -> FloatArray:
    """The ends Q(p) and Q(p + level), shaped (2, problem), at the p that brings them closest."""
    excluded = 1 - level
    low = np.full(size, _LEAST_TAIL_SHARE * excluded)
    high = np.full(size, (1 - _LEAST_TAIL_SHARE) * excluded)
    shares, columns = np.linspace(0, 1, _TRIALS)[:, None], np.arange(size)
    for _ in range(_SCANS):
        p = low + (high - low) * shares
        ends = np.array([quantile(p), quantile(p + level)])
        best = np.argmin(np.fmin(ends[1] - ends[0], np.inf), axis=0)
        low, high = p[np.maximum(best - 1, 0), columns], p[np.minimum(best + 1, _TRIALS - 1), columns]
    return ends[:, best, columns]
