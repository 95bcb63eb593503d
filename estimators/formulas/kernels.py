"""What generated code calls. Callers silence floating-point warnings: infinities are answers here."""

import math

import mpmath
import numpy as np
from numpy import absolute, cos, exp, expm1, log, log1p, logaddexp, sin
from numpy.polynomial import Polynomial
from scipy import special

from estimators.arrays import FloatArray

__all__ = [
    "absolute",
    "cos",
    "dot",
    "exp",
    "log",
    "log1mexp",
    "log_atan",
    "log_beta",
    "log_cauchy_cdf",
    "log_exprel",
    "log_failure",
    "log_gamma",
    "log_half_normal_cdf",
    "log_minus_log_failure",
    "log_normal_cdf",
    "log_sin",
    "log_softplus",
    "log_total",
    "logaddexp",
    "saturated_exp",
    "sin",
    "softplus",
    "total",
]

# Below this, exp(w) is lost beside 1 and the functions equal their asymptotes.
_NEGLIGIBLE = -37.0
_ROUNDING = 1e-13
# The cube of exp of this, which a third derivative holds, is still a number.
_SATURATION = 200.0
_STIRLING_FROM = 1e3
# log((exp(z) - 1)/z) = z/2 + the sum of B_k z^k/(k k!) over even k. These terms give every digit for |z| < 1.
_LOG_EXPREL = Polynomial(
    [0, 0.5, *(float(mpmath.bernoulli(k)) / (k * math.factorial(k)) for k in range(2, 27))]
)


def total(terms: FloatArray, weights: FloatArray | None) -> FloatArray:
    """The weighted sum over observations, which lie along the first axis."""
    if len(terms) == 1:
        return terms[0] if weights is None else terms[0] * weights[0]
    return terms.sum(axis=0) if weights is None else np.einsum("i...,i...->...", terms, weights)


def dot(left: FloatArray, right: FloatArray, weights: FloatArray | None) -> FloatArray:
    if weights is None:
        return total(left, right)
    if len(left) == 1:
        return left[0] * right[0] * weights[0]
    return np.einsum("i...,i...,i...->...", left, right, weights)


def log_total(log_terms: FloatArray, weights: FloatArray | None) -> FloatArray:
    """The log of `total(exp(log_terms))`, without overflow."""
    peak = np.clip(log_terms.max(axis=0), -1e300, 1e300)
    shifted = log_terms - peak
    return peak + log(total(exp(shifted, out=shifted), weights))


def saturated_exp(w: FloatArray) -> FloatArray:
    return exp(np.minimum(w, _SATURATION))


def log_failure(w: FloatArray, hazard: FloatArray) -> FloatArray:
    # This form keeps its relative accuracy in both tails, so it needs no branch but for underflow.
    result = -log1p(1 / expm1(hazard))
    return (
        result if np.minimum.reduce(w, axis=None, initial=0) > -700 else np.where(w < _NEGLIGIBLE, w, result)
    )


def log_minus_log_failure(w: FloatArray) -> FloatArray:
    hazard = exp(w)
    return np.where(hazard > -_NEGLIGIBLE, -hazard, log(-log_failure(w, hazard)))


def softplus(w: FloatArray) -> FloatArray:
    return np.maximum(w, 0) + log1p(exp(-np.abs(w)))


def log_softplus(w: FloatArray) -> FloatArray:
    return np.where(w < _NEGLIGIBLE, w, log(softplus(w)))


def log1mexp(d: FloatArray) -> FloatArray:
    """NaN where d is negative by more than rounding."""
    return np.where(d < -_ROUNDING, np.nan, -log1p(1 / expm1(np.maximum(d, 0))))


def log_exprel(order: int, z: FloatArray) -> FloatArray:
    size = np.abs(z)
    if order == 0:
        return np.maximum(z, 0) + log(special.exprel(-size))
    # Derivatives of q = 1/(exp(z) - 1) are polynomials in q, since q' = -q (1 + q).
    in_q = Polynomial([0, 1])
    for _ in range(order - 1):
        in_q = in_q.deriv() * Polynomial([0, -1, -1])
    far = in_q(1 / expm1(size)) + math.factorial(order - 1) / (-size) ** order
    far = np.where(z > 0, (order == 1) + far, (-1) ** order * far)
    return np.where(size < 1, _LOG_EXPREL.deriv(order)(z), far)


def log_sin(w: FloatArray) -> FloatArray:
    return np.where(w < _NEGLIGIBLE, w, log(sin(exp(w))))


def log_atan(w: FloatArray) -> FloatArray:
    return np.where(w < _NEGLIGIBLE, w, log(np.arctan(exp(w))))


def log_cauchy_cdf(z: FloatArray) -> FloatArray:
    return log(np.arctan2(1, -z) / np.pi)


def log_half_normal_cdf(w: FloatArray) -> FloatArray:
    return np.where(w < _NEGLIGIBLE, w + math.log(2 / math.pi) / 2, log(special.erf(exp(w) / math.sqrt(2))))


def log_normal_cdf(z: FloatArray) -> FloatArray:
    return special.log_ndtr(z)


def log_gamma(order: int, a: FloatArray) -> FloatArray:
    """Derivatives of log gamma. Its integral diverges for a <= 0, as do the moments written with it."""
    if order == 0:
        return np.where(a <= 0, np.inf, special.gammaln(a))
    if order == 1:
        return special.digamma(a)
    if order == 2:
        return _trigamma(a)
    return (-1) ** order * math.factorial(order - 1) * special.zeta(order, a)


def _trigamma(a: FloatArray) -> FloatArray:
    """By recurrence and the asymptotic series: a tenth of the cost of SciPy's, which goes through zeta."""
    head = (1 / np.add.outer(np.arange(10.0), a) ** 2).sum(axis=0)
    r = 1 / (a + 10)
    series = np.polyval([7 / 6, -691 / 2730, 5 / 66, -1 / 30, 1 / 42, -1 / 30, 1 / 6], r * r)
    return head + r * (1 + r * (0.5 + r * series))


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
    if not np.any(a > _STIRLING_FROM):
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
    return np.where(a > _STIRLING_FROM, series, direct)
