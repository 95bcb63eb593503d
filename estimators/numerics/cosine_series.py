"""The CDF of a variable z from smooth expectations, since a quadrature rule cannot integrate a step.

A standardised z is mapped to an angle a in (0, pi) by z = -3 cot(a). The means of cos(k a) are the
Fourier coefficients of the angle's density, so

    P(angle <= a) = a / pi + (2 / pi) (sum over k of E[cos(k angle)] sin(k a) / k)

A variable with several peaks has an angle about each. Their mean gives every peak a fair share of (0, pi).
"""

from functools import cache, partial
from typing import Any

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import elementwise, fma, total
from estimators.numerics.grid import Grid

# The z that maps to 45 degrees from the centre: the bulk of a normal variable fills half of the angles.
_WIDTH = 3.0
# Beyond this the angle is 0 or pi to rounding, and an infinite z would give NaN.
_LARGEST_Z = 1e9
# Enough knots to follow the last term's waves, and to interpolate well where there are few terms.
_KNOTS_PER_TERM, _LEAST_KNOTS = 3, 192
# The shares of the terms that are kept whole and that are tapered. A taper keeps local the ringing from a
# kink or a pole in the density.
_WHOLE_SHARE, _TAPERED_SHARE = 0.6, 0.4
# Near the root of the usual number of terms, which leaves the fewest polynomials to compute.
_STRIDE = 5
# These narrow the gap between two peaks to 1e-9 of itself.
_BISECTIONS = 30


def standardised(x: FloatArray, centres: FloatArray, sds: FloatArray) -> FloatArray:
    """The z of x, which is shaped (..., problem), about peaks shaped (peak, problem)."""
    each = np.array([(x - centre) / sd for centre, sd in zip(centres, sds, strict=True)])
    return each[0] if len(each) == 1 else _WIDTH * np.tan(np.arctan(each / _WIDTH).mean(axis=0))


def unstandardised(z: FloatArray, centres: FloatArray, sds: FloatArray) -> FloatArray:
    """The inverse, for z shaped (k, problem). It lies between those that the peaks would give alone."""
    each = centres[:, None] + sds[:, None] * z
    low, high = each.min(axis=0), each.max(axis=0)
    for _ in range(_BISECTIONS if len(each) > 1 else 0):
        middle = (low + high) / 2
        above = z < standardised(middle, centres, sds)
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return low


def expected_cosines(grid: Grid, x: FloatArray, centre: FloatArray, sd: FloatArray, terms: int) -> FloatArray:
    """E[cos(k angle)] for k = 1..terms, along a first axis, where z = (x - centre) / sd."""
    products = grid.means(partial(_chebyshev_sums, terms=terms), x, centre, 1 / sd)
    # 2 T(j) T(i) = T(j + i) + T(j - i), of which the last is known by then.
    for k in range(_STRIDE + 1, terms + 1):
        if i := k % _STRIDE:
            products[k - 1] = 2 * products[k - 1] - products[k - 2 * i - 1]
    return products


@partial(elementwise, looped=2)
def _chebyshev_sums(
    weights: FloatArray, x: FloatArray, centre: FloatArray, precision: FloatArray, *, terms: int
) -> FloatArray:
    """Of T(j) T(i) for k = j + i, where j is a multiple of _STRIDE. So most terms cost one operation."""
    z = np.clip((x - centre) * precision, -_LARGEST_Z, _LARGEST_Z)
    cosine = -z / np.sqrt(fma(z, z, _WIDTH**2))
    short = _chebyshev(1.0, cosine, _STRIDE)
    long = _chebyshev(weights, short[_STRIDE], terms // _STRIDE)
    return np.stack(
        [total(long[j], short[i] if i else None) for j, i in (divmod(k + 1, _STRIDE) for k in range(terms))]
    )


def _chebyshev(factor: Any, x: FloatArray, degree: int) -> list[FloatArray]:
    """`factor` times each polynomial of x, from degree 0 on."""
    found, twice = [factor, x * factor], 2 * x
    while len(found) <= degree:
        found.append(fma(twice, found[-1], -found[-2]))
    return found


def cdf_table(cosines: FloatArray, share: float) -> tuple[FloatArray, FloatArray]:
    """Knots in z, and the CDF at them, shaped (knot, problem), from the first `share` of the terms."""
    knots, basis = _basis(len(cosines), share)
    return knots, basis @ np.vstack([np.ones_like(cosines[:1]), cosines])


@cache
def _basis(terms: int, share: float) -> tuple[FloatArray, FloatArray]:
    """The knots; and as columns, the CDF of a uniform angle at them, and what each coefficient adds to it."""
    count = max(_LEAST_KNOTS, _KNOTS_PER_TERM * terms)
    angles = (np.arange(count) + 0.5) * np.pi / count
    k = np.arange(1, terms + 1)[:, None]
    taper = np.cos(np.pi / 2 * np.clip((k / (share * terms + 1) - _WHOLE_SHARE) / _TAPERED_SHARE, 0, 1)) ** 2
    return -_WIDTH / np.tan(angles), np.vstack([angles, 2 * taper * np.sin(k * angles) / k]).T / np.pi
