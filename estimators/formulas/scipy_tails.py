"""Logs of the incomplete beta and gamma functions from SciPy's values, and beyond their underflow."""

import numpy as np
from scipy import special

from estimators.arrays import FloatArray
from estimators.formulas.gamma import log_beta

_UNDERFLOW = 1e-280


def beta_tail(a: FloatArray, b: FloatArray, log_x: FloatArray, log_rest: FloatArray) -> FloatArray:
    shape = np.broadcast(a, b, log_x).shape
    a, b, log_x, log_rest = (np.broadcast_to(each, shape).ravel() for each in (a, b, log_x, log_rest))
    # SciPy is given the smaller of x and 1 - x, since the other has lost digits.
    flip = log_x > log_rest
    p, q = np.where(flip, b, a), np.where(flip, a, b)
    log_near, log_far = np.minimum(log_x, log_rest), np.maximum(log_x, log_rest)
    near = np.exp(log_near)
    below = special.betainc(p, q, near)
    log_below = np.log(below)
    if (at := np.flatnonzero((below < _UNDERFLOW) | (near < _UNDERFLOW))).size:
        log_below[at] = _beta_fraction(p[at], q[at], log_near[at], log_far[at])
        below[at] = np.exp(log_below[at])
    log_above = np.log1p(-below)
    if (at := np.flatnonzero((below > 0.999) & (near >= _UNDERFLOW))).size:
        above = special.betainc(q[at], p[at], 1 - near[at])
        # betaincc is twenty times slower, so it is kept for where 1 - near has lost digits.
        close = at[small := near[at] < 0.01]
        above[small] = special.betaincc(p[close], q[close], near[close])
        log_below[at], log_above[at] = np.log1p(-above), np.log(above)
        if (at := at[above < _UNDERFLOW]).size:
            log_above[at] = _beta_fraction(q[at], p[at], log_far[at], log_near[at])
    return np.where(flip, log_above, log_below).reshape(shape)


def _beta_fraction(a: FloatArray, b: FloatArray, log_x: FloatArray, log_rest: FloatArray) -> FloatArray:
    """Didonato and Morris's continued fraction, which needs few terms as far out as underflow.

    It takes 1 - x as given, so a huge `a` with x next to 1 cancels nothing.
    """
    x, gap, tail = np.exp(log_x), a * np.exp(log_rest) - b * np.exp(log_x) + 1, np.zeros_like(a)
    for m in range(12, 0, -1):
        side = m * (b - m) * x / (a + 2 * m - 1)
        under = m + side + (a + m) / (a + 2 * m + 1) * (gap + m * (2 - x)) + tail
        tail = side * x * ((a + m - 1) / (a + 2 * m - 1)) * ((a + b + m - 1) / under)
    return a * log_x + b * log_rest - log_beta(0, 0, a, b) - np.log(a / (a + 1) * gap + tail)


def gamma_tail(a: FloatArray, log_x: FloatArray, side: int) -> FloatArray:
    shape = np.broadcast(a, log_x).shape
    a, log_x = (np.broadcast_to(each, shape).ravel() for each in (a, log_x))
    x = np.exp(log_x)
    lower = special.gammainc(a, x)
    log_lower = np.log(lower)
    if (at := np.flatnonzero((lower < _UNDERFLOW) | (x < _UNDERFLOW))).size:
        series = special.hyp1f1(1, a[at] + 1, x[at])
        log_lower[at] = a[at] * log_x[at] - x[at] - special.gammaln(a[at] + 1) + np.log(series)
        lower[at] = np.exp(log_lower[at])
    log_upper = np.log1p(-lower)
    if (at := np.flatnonzero((lower > 0.999) & (x >= _UNDERFLOW))).size:
        upper = special.gammaincc(a[at], x[at])
        log_lower[at], log_upper[at] = np.log1p(-upper), np.log(upper)
        if (at := at[upper < _UNDERFLOW]).size:
            log_upper[at] = _gamma_fraction(a[at], x[at], log_x[at])
    return (log_lower if side > 0 else log_upper).reshape(shape)


def _gamma_fraction(a: FloatArray, x: FloatArray, log_x: FloatArray) -> FloatArray:
    """The upper tail by Legendre's continued fraction."""
    tail = x + 25 - a
    for m in range(12, 0, -1):
        tail = x + 2 * m - 1 - a - m * (m - a) / tail
    return a * log_x - x - special.gammaln(a) - np.log(tail)
