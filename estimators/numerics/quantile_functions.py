"""Quantile functions from tabulated CDFs, and the shortest intervals that they give."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import elementwise, highest, total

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
# So many probabilities times entries are compared at a time, which bounds NumPy's memory.
_MOST_COMPARISONS = 2_000_000


def from_cdf_table(
    knots: FloatArray, cdf: FloatArray, to_value: Callable[[FloatArray], FloatArray]
) -> QuantileFunction:
    """Invert `cdf`, shaped (knot, problem), by linear interpolation of its probit, exact for a normal.

    `to_value` is increasing, and takes the knots' scale to the variable's. Past the table lies the top of its
    range. A table that does not rise throughout is read as if it had been sorted.
    """
    from scipy.special import ndtri

    step = max(_MOST_COMPARISONS // cdf.size, 1)

    def quantile(p: FloatArray) -> FloatArray:
        parts = [
            _neighbours(cdf[:, None], p[first : first + step]) for first in range(0, max(len(p), 1), step)
        ]
        below, low, high = np.concatenate(parts, axis=1)
        right = np.clip(below.astype(np.intp), 1, len(knots) - 1)
        start, end = ndtri(np.clip([low, high], _LEAST_TAIL, 1 - _LEAST_TAIL))
        share = np.clip((ndtri(p) - start) / (end - start), 0, 1) * (below > 0)
        found = knots[right - 1] + share * (knots[right] - knots[right - 1])
        return to_value(np.where(high == np.inf, np.inf, found))

    return quantile


@partial(elementwise, looped=1)
def _neighbours(cdf: FloatArray, p: FloatArray) -> FloatArray:
    """How many entries lie below p, the greatest of those, and the least of the rest."""
    above = cdf >= p
    low, high = highest(np.where(cdf < p, cdf, -np.inf)), -highest(np.where(above, -cdf, -np.inf))
    return np.stack([total(np.where(above, 0.0, 1.0), None), low, high])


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
