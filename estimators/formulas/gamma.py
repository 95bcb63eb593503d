"""The log gamma and log beta functions and their derivatives.

NumPy code calls SciPy where that is quick. Compiled code uses Stirling's series, after the recurrence has
carried a small argument beyond 10 (Abramowitz and Stegun 6.1.40 and 6.4.11).
"""

import functools
import math
import operator

import numpy as np
from numpy import expm1, log, log1p

from estimators.arrays import FloatArray
from estimators.compiler import Traced

_SHIFT = 10
_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6)
"""B_2 to B_14, which give every digit beyond _SHIFT."""
_STIRLING = (math.log(2 * math.pi) - 1) / 2
_LARGE = 1e3
"""Beyond this, the difference of two log gammas is taken from its own series."""


def log_gamma(order: int, a: FloatArray) -> FloatArray:
    """Derivatives of log gamma. Its integral diverges for a <= 0, as do the moments written with it."""
    # SciPy's higher derivatives go through zeta, at ten times the cost.
    if order > 1 or isinstance(a, Traced):
        found = _stirling(order, a)
    else:
        from scipy import special

        found = (special.gammaln, special.digamma)[order](a)
    return found if order else np.where(a <= 0, np.inf, found)


def _stirling(order: int, a: FloatArray) -> FloatArray:
    small = a < _SHIFT
    z = np.where(small, a + _SHIFT, a)
    r = 1 / z
    # The series is the sum of B_2k z^(1 - 2k) / (2k (2k - 1)), differentiated term by term.
    series = functools.reduce(
        lambda total, k: (
            total * (r * r) + _BERNOULLI[k - 1] * math.factorial(2 * k + order - 2) / math.factorial(2 * k)
        ),
        range(len(_BERNOULLI), 0, -1),
        0 * r,
    )
    if order == 0:
        steps = log(functools.reduce(operator.mul, (a + k for k in range(_SHIFT))))
        return (z - 0.5) * (log(z) - 1) + _STIRLING + r * series - np.where(small, steps, 0)
    steps = np.where(small, sum((1 / (a + k)) ** order for k in range(_SHIFT)), 0)
    lead = -log(z) if order == 1 else math.factorial(order - 2) * r ** (order - 1)
    return (-1) ** order * (
        lead + math.factorial(order - 1) * (r**order / 2 + steps) + r ** (order + 1) * series
    )


def log_beta(i: int, j: int, a: FloatArray, b: FloatArray) -> FloatArray:
    """Derivatives of log B(a, b), accurate when one argument dwarfs the other."""
    if i and j:
        return -log_gamma(i + j, a + b)
    if i or j:
        return -log_gamma_rise(i, a, b) if i else -log_gamma_rise(j, b, a)
    small, large = np.minimum(a, b), np.maximum(a, b)
    return np.where(small <= 0, np.inf, log_gamma(0, small) - log_gamma_rise(0, large, small))


def log_gamma_rise(order: int, a: FloatArray, b: FloatArray) -> FloatArray:
    """Derivatives in a of log gamma(a + b) - log gamma(a), which cancels for large a if taken as written."""
    direct = log_gamma(order, a + b) - log_gamma(order, a)
    if not isinstance(direct, Traced) and not np.any(a > _LARGE):
        return direct
    ratio = log1p(b / a)

    def rise(power: int) -> FloatArray:
        return expm1(-power * ratio) / a**power

    if order == 0:
        series = (a - 0.5) * ratio + b * (log(a + b) - 1) + rise(1) / 12 - rise(3) / 360
    elif order == 1:
        series = ratio - rise(1) / 2 - rise(2) / 12 + rise(4) / 120
    else:
        series = rise(order - 1) / (order - 1) + rise(order) / 2 + order * rise(order + 1) / 12
        series = series * (-1) ** order * math.factorial(order - 1)
    return np.where(a > _LARGE, series, direct)
