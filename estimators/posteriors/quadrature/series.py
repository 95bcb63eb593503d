"""The CDF of any function of the parameters, from smooth expectations.

A grid cannot integrate a step. So the function is mapped to an angle, the grid gives the expected
cosines of its multiples, and those are the Fourier coefficients of the angle's density.
"""

from functools import cache

import numpy as np

from estimators.estimates import Array

_WIDTH = 3.0
"""In spreads: the distance from the centre that maps to 45 degrees."""


def cosines(z: Array, terms: int) -> Array:
    """cos(k angle) for k = 1..terms along a new first axis, by Chebyshev's recurrence."""
    z = np.clip(z, -1e9, 1e9)
    result = np.empty((terms, *z.shape))
    result[0] = -z / np.sqrt(z * z + _WIDTH**2)
    twice = 2 * result[0]
    result[1] = twice * result[0] - 1
    for k in range(2, terms):
        np.multiply(twice, result[k - 1], out=result[k])
        result[k] -= result[k - 2]
    return result


def expected_cosines(z: Array, weights: Array, terms: int) -> Array:
    """Their means, shaped (replicate, term), in constant memory."""
    z = np.clip(z, -1e9, 1e9)
    twice = -2 * z / np.sqrt(z * z + _WIDTH**2)
    before, current, spare = np.ones_like(z), twice / 2, np.empty_like(z)
    result = np.empty((terms, len(z)))
    # Each polynomial gives two more means: cos(2k) from its square, and cos(2k - 1) from its neighbour.
    for k in range(0, terms, 2):
        np.multiply(weights, current, out=spare)
        result[k] = np.vecdot(spare, before) if k == 0 else 2 * np.vecdot(spare, before) - result[0]
        result[k + 1] = 2 * np.vecdot(spare, current) - 1
        np.multiply(twice, current, out=spare)
        before, current = current, np.subtract(spare, before, out=before)
    return result.T


def cdf_table(means: Array, share: float = 1.0) -> tuple[Array, Array]:
    """Knots in z, and the CDF at them, from the first `share` of the terms."""
    knots, uniform, sines = _basis(means.shape[-1], share)
    return knots, uniform + means @ sines


@cache
def _basis(terms: int, share: float) -> tuple[Array, Array, Array]:
    count = max(192, 3 * terms)
    angles = (np.arange(count) + 0.5) * np.pi / count
    k = np.arange(1, terms + 1)[:, None]
    # A taper keeps the ringing from a kink or a pole in the density local.
    taper = np.cos(np.pi / 2 * np.clip((k / (share * terms + 1) - 0.6) / 0.4, 0, 1)) ** 2
    return -_WIDTH / np.tan(angles), angles / np.pi, 2 / np.pi * taper * np.sin(k * angles) / k
