"""exp, log and their kin without branches, for any double: infinities, NaN and subnormals included.

Arguments are reduced as in Cody and Waite, Software Manual for the Elementary Functions, and the rest is a
polynomial. The tests hold each to 2 units in the last place of mpmath, and the hyperbolic ones to 4.
"""

import functools
import math
import sys
from collections.abc import Sequence

from numpy.polynomial import chebyshev, polynomial

from estimators.compiler.graph import Node, bits_of, compare, fma, integer, is_nan, node, real, select, sqrt


def _economised(series: Sequence[float], low: float, high: float, terms: int) -> list[float]:
    """The polynomial that meets a Taylor series at Chebyshev's points, and is as good with fewer terms."""
    points = low + (high - low) * (chebyshev.chebpts1(terms) + 1) / 2
    return list(polynomial.polydiv(series, polynomial.polyfromroots(points))[1])


_LOG_2_HIGH, _LOG_2_LOW = 0.6931471803691238, 1.9082149292705877e-10
"""log 2, split so that the first part times any exponent is exact."""
_ROUNDER = 1.5 * 2**52
"""Adding this rounds to a whole number, and leaves that number in the last bits."""
_MANTISSA, _BIAS = 52, 1023
_EXP_RANGE = -746.0, 710.0
"""Beyond these, exp is 0 or infinite."""
_EXP_SERIES, _EXPM1_SERIES = (
    _economised([1 / math.factorial(k) for k in range(2, 18)], -0.347, 0.347, terms) for terms in (10, 11)
)
"""(exp(r) - 1 - r) / r^2, for |r| up to log(2) / 2."""
_ATANH_SERIES = _economised([2 / (2 * k + 1) for k in range(1, 14)], 0, 0.172**2, 7)
"""(2 atanh(s) - 2 s) / s^3 in powers of s^2, for |s| up to 0.172."""
_SUBNORMAL_SHIFT = 54
_HUGE = 1e150
"""Beside the square of this, 1 is lost; and the square itself is near overflow."""


def _bits(value: Node) -> Node:
    return node("bitcast", "i64", value)


def _from_bits(bits: Node) -> Node:
    return node("bitcast", "double", bits)


def _whole(operation: str, left: Node, right: Node | int) -> Node:
    return node(operation, "i64", left, right if isinstance(right, Node) else integer(right))


def _polynomial(coefficients: Sequence[float], x: Node) -> Node:
    """By Horner's rule in x^2, for the even and the odd terms side by side."""
    even, odd = (
        functools.reduce(lambda total, term: fma(total, x * x, term), map(real, coefficients[k::2][::-1]))
        for k in range(2)
    )
    return fma(odd, x, even)


def _power_of_two(biased: Node) -> Node:
    return _from_bits(_whole("shl", biased, _MANTISSA))


def _reduced(x: Node, series: Sequence[float]) -> tuple[Node, Node, Node]:
    """exp(r) - 1, i and j, where x = r + (i + j - 2 bias) log 2. Two factors reach the subnormals."""
    low, high = _EXP_RANGE
    x = select(x < low, low, x)
    x = select(x > high, high, x)
    rounded = fma(x, 1 / math.log(2), _ROUNDER + 2 * _BIAS)
    k = rounded - (_ROUNDER + 2 * _BIAS)
    r = fma(k, -_LOG_2_LOW, fma(k, -_LOG_2_HIGH, x))
    first = _whole("lshr", _bits(rounded), 1)
    return fma(_polynomial(series, r), r * r, r), first, _whole("sub", _bits(rounded), first)


def exp(x: Node) -> Node:
    excess, first, second = _reduced(x, _EXP_SERIES)
    return fma(excess, _power_of_two(first), _power_of_two(first)) * _power_of_two(second)


def expm1(x: Node) -> Node:
    excess, first, second = _reduced(x, _EXPM1_SERIES)
    inverse = _power_of_two(_whole("sub", integer(2 * _BIAS), second))
    return fma(excess, _power_of_two(first), _power_of_two(first) - inverse) * _power_of_two(second)


def _split(x: Node) -> tuple[Node, Node, Node]:
    """e, f and 2^-e, where x = 2^e (1 + f), and 1 + f is within a factor of root 2 of 1."""
    lifted = _whole("add", _bits(x), bits_of(1.0) - bits_of(math.sqrt(0.5)))
    biased = _whole("lshr", lifted, _MANTISSA)
    e = _from_bits(_whole("or", biased, bits_of(2.0**_MANTISSA))) - (2.0**_MANTISSA + _BIAS)
    f = _from_bits(_whole("add", _whole("and", lifted, 2**_MANTISSA - 1), bits_of(math.sqrt(0.5)))) - 1
    return e, f, _power_of_two(_whole("sub", integer(2 * _BIAS), biased))


def _log(e: Node, f: Node) -> Node:
    """Of 2^e (1 + f), by log(1 + f) = 2 atanh(s) = f - s f + s^3 (...), where s = f / (2 + f)."""
    s = f / (f + 2)
    tail = fma(s, fma(_polynomial(_ATANH_SERIES, s * s), s * s, -f), e * _LOG_2_LOW)
    return fma(e, _LOG_2_HIGH, f + tail)


def _with_ends(x: Node, inside: Node) -> Node:
    """The log at 0, at infinity, and where there is none."""
    return select(x > 0, select(x < math.inf, inside, x), select(compare("oeq", x, 0), -math.inf, math.nan))


def log(x: Node) -> Node:
    small = x < sys.float_info.min
    e, f, _ = _split(select(small, x * 2.0**_SUBNORMAL_SHIFT, x))
    return _with_ends(x, _log(select(small, e - _SUBNORMAL_SHIFT, e), f))


def log1p(x: Node) -> Node:
    """f is found from x itself, since 1 + x has been rounded."""
    e, f, scale = _split(x + 1)
    return _with_ends(x + 1, _log(e, select(x < _HUGE, fma(x, scale, scale - 1), f)))


def maximum(left: Node, right: Node) -> Node:
    """NaN if either is."""
    left, right = (right, left) if right.operation == "constant" else (left, right)
    return select(
        left > right if left.operation == "constant" else (left > right) | is_nan(left), left, right
    )


def minimum(left: Node, right: Node) -> Node:
    left, right = (right, left) if right.operation == "constant" else (left, right)
    return select(
        left < right if left.operation == "constant" else (left < right) | is_nan(left), left, right
    )


def copysign(size: Node, sign: Node) -> Node:
    return node("llvm.copysign", "double", real(size), real(sign))


def hypot(left: Node, right: Node) -> Node:
    larger, smaller = maximum(abs(left), abs(right)), minimum(abs(left), abs(right))
    ratio = select(compare("oeq", larger, smaller), 1, smaller / larger)
    return larger * sqrt(fma(ratio, ratio, 1))


def sinh(x: Node) -> Node:
    """From exp(|x| / 2), so that it overflows no sooner than it must."""
    excess = expm1(abs(x) * 0.5)
    twice = excess + select(excess < math.inf, excess / (excess + 1), 1)
    return copysign(twice * ((excess + 1 + real(1) / (excess + 1)) * 0.5), x)


def cosh(x: Node) -> Node:
    root = exp(abs(x) * 0.5)
    return fma(root * 0.5, root, real(0.5) / (root * root))


def arcsinh(x: Node) -> Node:
    size = abs(x)
    huge = size > _HUGE
    inner = select(huge, size, size + size * size / (sqrt(fma(size, size, 1)) + 1))
    return copysign(log1p(inner) + select(huge, math.log(2), 0), x)
