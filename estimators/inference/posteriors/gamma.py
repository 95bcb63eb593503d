"""Averages of a gamma(a, b) variable v, in closed form.

E[v] = a / b
-log(E[exp(-c v)]) / c = a log(1 + c / b) / c
-log(E[v^-q]) / q = (log Gamma(a) - log Gamma(a - q)) / q - log b
"""

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import elementwise
from estimators.formulas.gamma import log_gamma, log_gamma_rise
from estimators.inference.summaries import Average

# Below this q, two terms of the Taylor series are exact to 1e-10, and they hold at q = 0 too.
_SMALL_POWER = 1e-5


def gamma_average(average: Average, shape: FloatArray, log_rate: FloatArray) -> FloatArray:
    """Infinite or NaN where the expectation does not exist."""
    rate = average.rate
    if not average.of_log:
        return _linex(shape, log_rate, np.array(rate)) if rate else _mean(shape, log_rate)
    if abs(rate) < _SMALL_POWER:
        return log_gamma(1, shape) - rate * log_gamma(2, shape) / 2 - log_rate
    return log_gamma_rise(0, shape, np.full_like(shape, -rate)) / -rate - log_rate


@elementwise
def _linex(shape: FloatArray, log_rate: FloatArray, c: FloatArray) -> FloatArray:
    return shape * (np.log1p(c * np.exp(-log_rate)) / c)


@elementwise
def _mean(shape: FloatArray, log_rate: FloatArray) -> FloatArray:
    return shape * np.exp(-log_rate)
