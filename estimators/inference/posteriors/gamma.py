"""Averages of a gamma variable, in closed form."""

import numpy as np

from estimators.arrays import Array
from estimators.inference.readings import Average


def gamma_average(request: Average, shape: Array, log_rate: Array) -> Array:
    """Infinite or NaN where the expectation does not exist."""
    from estimators.formulas.kernels import log_gamma, log_gamma_rise

    rate = request.rate
    if not request.of_log:
        return shape * (np.log1p(rate * np.exp(-log_rate)) / rate if rate else np.exp(-log_rate))
    if abs(rate) < 1e-5:
        return log_gamma(1, shape) - rate * log_gamma(2, shape) / 2 - log_rate
    return log_gamma_rise(0, shape, np.full_like(shape, -rate)) / -rate - log_rate
