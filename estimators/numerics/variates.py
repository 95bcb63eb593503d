"""Random variates by compiled transforms of uniform ones, several times quicker than NumPy's own.

A uniform variate has 32 bits, as in R. What that cuts from a tail has a probability of 2e-10.
"""

import functools
import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import FloatArray
from estimators.compiler import elementwise, fma

Bits: TypeAlias = NDArray[Any]
"""Signed whole numbers of 32 bits, which compiled code sees as floats."""

# Taylor series in the square of an angle, good to 1e-12 within a right angle of 0.
_COSINE, _SINE = ([(-1) ** k / math.factorial(2 * k + odd) for k in range(9)] for odd in (0, 1))


def random_bits(shape: tuple[int, ...], rng: np.random.Generator) -> Bits:
    """From a generator of 64 bits, as PCG64 is."""
    size = math.prod(shape)
    return rng.bit_generator.random_raw((size + 1) // 2).view(np.int32)[:size].reshape(shape)


def uniform(bits: Bits) -> FloatArray:
    """Strictly between 0 and 1, and symmetric about a half."""
    return fma(bits, 2.0**-32, 0.5 + 2.0**-33)


@elementwise
def exponential(bits: Bits) -> FloatArray:
    return -np.log(uniform(bits))


def _on_circle(bits: Bits) -> tuple[FloatArray, FloatArray]:
    """The cosine and the sine of a uniform angle."""
    half = (uniform(bits) - 0.5) * math.pi
    square = half * half
    cosine, sine = (
        functools.reduce(lambda total, term: fma(total, square, term), series[-2::-1], series[-1])
        for series in (_COSINE, _SINE)
    )
    return 2 * cosine * cosine - 1, 2 * half * sine * cosine


def student_t(freedom: int, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
    """Standard multivariate draws, whose coordinates lie along the first axis."""
    bits = random_bits((shape[0] + shape[0] % 2, *shape[1:]), rng)
    return _student_t(*bits, freedom=freedom, dimensions=shape[0]) if shape[0] else np.empty(shape)


@elementwise
def _student_t(*bits: Bits, freedom: int, dimensions: int) -> FloatArray:
    """Given k coordinates, the next two are a bivariate t on k more degrees of freedom.

    Its radius has a closed form: they multiply freedom + |x|^2 by u^(-2 / (freedom + k)), for a uniform u.
    """
    found: list[FloatArray] = []
    spread: FloatArray | float = freedom
    for k in range(0, dimensions, 2):
        growth = uniform(bits[k]) ** (-2 / (freedom + k))
        radius, spread = np.sqrt(spread * (growth - 1)), spread * growth
        found += [radius * each for each in _on_circle(bits[k + 1])]
    return np.stack(found[:dimensions])


def log_gamma_variates(shape: FloatArray, size: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
    """The logs of gamma variates of rate 1, by Marsaglia and Tsang (2000, ACM TOMS 26, 363-372)."""
    if shape.min() < 1:
        # A gamma variable of small shape underflows; its log does not.
        larger = log_gamma_variates(shape + 1, size, rng)
        return np.subtract(larger, exponential(random_bits(size, rng)) / shape)
    d = shape - 1 / 3
    radial, angular, test = random_bits((3, *size), rng)
    found = _tried(radial, angular, test, d, 1 / np.sqrt(9 * d), np.log(d))
    # No more than one in twenty is rejected, and NumPy draws those afresh.
    rejected = np.unravel_index(np.flatnonzero(np.isnan(found)), size)
    found[rejected] = np.log(rng.standard_gamma(np.broadcast_to(shape, size)[rejected]))
    return found


@elementwise
def _tried(
    radial: Bits, angular: Bits, test: Bits, d: FloatArray, c: FloatArray, log_d: FloatArray
) -> FloatArray:
    """NaN where it is rejected."""
    normal = np.sqrt(2 * exponential(radial)) * _on_circle(angular)[0]
    root = 1 + c * normal
    log_cube = 3 * np.log(root)
    accepted = -exponential(test) < normal * normal * 0.5 + d * (1 - root * root * root + log_cube)
    return np.where(accepted, log_d + log_cube, np.nan)
