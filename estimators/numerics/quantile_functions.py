"""Quantile functions from tabulated CDFs, and the shortest intervals that they give."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.compiler import elementwise

QuantileFunction: TypeAlias = Callable[[FloatArray], FloatArray]
"""Probabilities shaped (k, problem) or (k, 1) -> quantiles shaped (k, problem)."""

ONE_SD_BELOW, ONE_SD_ABOVE = 0.16, 0.84
"""The probabilities below a normal variable's mean less one sd, and its mean plus one."""

# Keeps a CDF off 0 and 1, where its probit is infinite.
_LEAST_TAIL = 1e-12
# With this constant, the approximate probit is within 0.2% of the true one.
_WINITZKI = 0.147
# Each scan narrows the search fourfold. An interval's length is flat at its minimum, so five are enough.
_SCANS, _TRIALS = 5, 9
# The share of the excluded probability that each tail keeps, so that both ends stay finite.
_LEAST_TAIL_SHARE = 1e-5


def from_cdf_table(
    knots: FloatArray, cdf: FloatArray, to_value: Callable[[FloatArray], FloatArray]
) -> QuantileFunction:
    """Invert `cdf`, shaped (knot, problem), by bisection and then linear interpolation of its probit.

    `to_value` is increasing, and takes the knots' scale to the variable's. Past the table lies the top of its
    range. Where a table does not rise throughout, one of the places at which it passes p is found.
    """
    cdf = np.ascontiguousarray(cdf)
    flat, size = cdf.ravel(), cdf.shape[1]

    def quantile(p: FloatArray) -> FloatArray:
        left = _last_below(cdf[:-1], p)
        at = left // size
        return to_value(_between(p, flat.take(left), flat[size:].take(left), knots[at], knots[1:][at]))

    return quantile


def _last_below(table: FloatArray, marks: FloatArray) -> IntArray:
    """In a table shaped (entry, problem), the flat place of the last entry below a mark, or of the first."""
    flat, (length, size) = table.ravel(), table.shape
    place = np.tile(np.arange(size), (len(marks), 1))
    while length > 1:
        step = length // 2 * size
        place += (flat[step:].take(place) < marks) * step
        length -= length // 2
    return place


def systematic_places(weights: FloatArray, count: int) -> IntArray:
    """Among weights shaped (entry, problem), the entries at `count` even steps of their running sum."""
    before = np.zeros((len(weights) + 1, weights.shape[1]))
    np.cumsum(weights, axis=0, out=before[1:])
    return (
        _last_below(before[:-1], (np.arange(count)[:, None] + 0.5) / count * before[-1]) // weights.shape[1]
    )


@elementwise
def _between(
    p: FloatArray, low: FloatArray, high: FloatArray, left: FloatArray, right: FloatArray
) -> FloatArray:
    start, end = _probit(low), _probit(high)
    share = np.where(p <= low, 0, np.clip((_probit(p) - start) / (end - start), 0, 1))
    return np.where(high < p, np.inf, left + share * (right - left))


def _probit(p: FloatArray) -> FloatArray:
    """Winitzki's approximation, up to a factor. Between two knots it is as straight as the probit itself."""
    p = np.clip(p, _LEAST_TAIL, 1 - _LEAST_TAIL)
    depth = np.abs(np.log(4 * p * (1 - p)))
    middle = 2 / np.pi - _WINITZKI / 2 * depth
    return np.copysign(np.sqrt(depth / (np.sqrt(middle * middle + _WINITZKI * depth) + middle)), p - 0.5)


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
