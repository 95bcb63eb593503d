"""Golden-section search (Kiefer 1953) for the minima of many functions of one variable."""

from collections.abc import Callable

import numpy as np

from estimators.arrays import FloatArray

_GOLDEN = (np.sqrt(5) - 1) / 2
# Each step keeps 0.618 of the bracket, so these leave 1e-5 of it.
_STEPS = 24


def golden_section(
    function: Callable[[FloatArray], FloatArray], low: FloatArray, high: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The minimiser in each bracket, and the function's value there. All are shaped (problem,)."""
    best = low + _GOLDEN * (high - low)
    at_best = function(best)
    for _ in range(_STEPS):
        mirror = low + high - best
        at_mirror = function(mirror)
        better = at_mirror < at_best
        worse = np.where(better, best, mirror)
        best, at_best = np.where(better, mirror, best), np.minimum(at_mirror, at_best)
        low, high = np.where(worse < best, worse, low), np.where(worse < best, high, worse)
    return best, at_best
