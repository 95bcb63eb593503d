"""What generated code calls. Callers silence floating-point warnings: infinities are answers here.

SciPy is slow to load, so it waits for a formula that needs it.
"""

import functools
import math

import mpmath
import numpy as np
from numpy import absolute, arcsinh, cos, exp, expm1, log, log1p, sin
from numpy.polynomial import Polynomial

from estimators.arrays import FloatArray
from estimators.compiler import Traced, log_total, total
from estimators.formulas.gamma import log_beta, log_gamma

__all__ = [
    "absolute",
    "arcsinh",
    "cos",
    "dot",
    "exp",
    "failure_slope",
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
    "normal_quantile",
    "reversed_slope",
    "saturated_exp",
    "select",
    "share",
    "sin",
    "softplus",
    "softplus_slope",
    "survival_odds",
    "total",
]

# Below this, exp(w) is lost beside 1 and the functions equal their asymptotes.
_NEGLIGIBLE = -37.0
_ROUNDING = 1e-13
# Beyond this, exp has overflowed.
_OVERFLOWN = 800.0
# The cube of exp of this, which a third derivative holds, is still a number.
_SATURATION = 200.0
# log((exp(z) - 1)/z) = z/2 + the sum of B_k z^k/(k k!) over even k. These terms give every digit for |z| < 1.
_LOG_EXPREL = Polynomial(
    [0, 0.5, *(float(mpmath.bernoulli(k)) / (k * math.factorial(k)) for k in range(2, 27))]
)


def dot(left: FloatArray, right: FloatArray, weights: FloatArray | None) -> FloatArray:
    if weights is None:
        return total(left, right)
    if isinstance(left, Traced):
        return total(left, right * weights)
    if len(left) == 1:
        return left[0] * right[0] * weights[0]
    return np.einsum("i...,i...,i...->...", left, right, weights)


def select(gap: FloatArray, inside: FloatArray, outside: FloatArray) -> FloatArray:
    return np.where(gap < 0, outside, inside) * 1.0


def saturated_exp(w: FloatArray) -> FloatArray:
    """It goes on growing in proportion to w, so that w - exp(w) stays hugely negative."""
    return exp(np.minimum(w, _SATURATION)) * np.maximum(w * (1 / _SATURATION), 1)


def log_failure(w: FloatArray, hazard: FloatArray) -> FloatArray:
    # This form keeps its relative accuracy in both tails, so it needs no branch but for underflow.
    return np.where(w < _NEGLIGIBLE, w, -log1p(1 / expm1(hazard)))


def failure_slope(w: FloatArray, hazard: FloatArray) -> FloatArray:
    return np.where(w < _NEGLIGIBLE, 1, np.minimum(hazard, _OVERFLOWN) * (1 / expm1(hazard)))


def log_minus_log_failure(w: FloatArray) -> FloatArray:
    hazard = exp(w)
    return np.where(hazard > -_NEGLIGIBLE, -hazard, log(-log_failure(w, hazard)))


def reversed_slope(w: FloatArray, hazard: FloatArray) -> FloatArray:
    return np.where(hazard > -_NEGLIGIBLE, hazard, failure_slope(w, hazard) / -log_failure(w, hazard))


def _lesser(a: FloatArray, b: FloatArray | float) -> FloatArray:
    """The smaller of exp(a) and exp(b) over the larger; 1 if both are 0, or infinite."""
    return exp(np.fmin(-np.abs(a - b), 0))


def logaddexp(a: FloatArray, b: FloatArray | float) -> FloatArray:
    return np.maximum(a, b) + log1p(_lesser(a, b))


def share(side: int, a: FloatArray, b: FloatArray | float) -> FloatArray:
    lesser = _lesser(a, b)
    return np.where(a > b if side > 0 else a < b, 1, lesser) * (1 / (1 + lesser))


def softplus(w: FloatArray) -> FloatArray:
    return logaddexp(w, 0)


def log_softplus(w: FloatArray) -> FloatArray:
    return np.where(w < _NEGLIGIBLE, w, log(softplus(w)))


def softplus_slope(w: FloatArray) -> FloatArray:
    return np.where(w < _NEGLIGIBLE, 1, share(1, w, 0) / softplus(w))


def log1mexp(d: FloatArray) -> FloatArray:
    """NaN where d is negative by more than rounding."""
    return np.where(d < -_ROUNDING, np.nan, -log1p(survival_odds(d)))


def survival_odds(d: FloatArray) -> FloatArray:
    return 1 / expm1(np.maximum(d, 0))


def log_exprel(order: int, z: FloatArray) -> FloatArray:
    size = np.abs(z)
    if order == 0:
        return np.maximum(z, 0) + np.where(size == 0, 0, log(-expm1(-size) / size))
    # Derivatives of q = 1/(exp(z) - 1) are polynomials in q, since q' = -q (1 + q).
    in_q = Polynomial([0, 1])
    for _ in range(order - 1):
        in_q = in_q.deriv() * Polynomial([0, -1, -1])
    far = _horner(in_q, 1 / expm1(size)) + math.factorial(order - 1) / (-size) ** order
    far = np.where(z > 0, (order == 1) + far, (-1) ** order * far)
    return np.where(size < 1, _horner(_LOG_EXPREL.deriv(order), z), far)


def _horner(polynomial: Polynomial, z: FloatArray) -> FloatArray:
    return functools.reduce(lambda value, coefficient: value * z + coefficient, polynomial.coef[::-1])


def log_sin(w: FloatArray) -> FloatArray:
    return np.where(w < _NEGLIGIBLE, w, log(sin(exp(w))))


def log_atan(w: FloatArray) -> FloatArray:
    return np.where(w < _NEGLIGIBLE, w, log(np.arctan(exp(w))))


def log_cauchy_cdf(z: FloatArray) -> FloatArray:
    return log(np.arctan2(1, -z) / np.pi)


def log_half_normal_cdf(w: FloatArray) -> FloatArray:
    from scipy import special

    return np.where(w < _NEGLIGIBLE, w + math.log(2 / math.pi) / 2, log(special.erf(exp(w) / math.sqrt(2))))


def log_normal_cdf(z: FloatArray) -> FloatArray:
    from scipy import special

    return special.log_ndtr(z)


def normal_quantile(log_p: FloatArray) -> FloatArray:
    from scipy import special

    return special.ndtri_exp(log_p)
