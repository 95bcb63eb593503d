"""The CDF of any function of the parameters, from smooth expectations.

A grid cannot integrate a step. So the function is mapped to an angle, the grid gives the expected
cosines of its multiples, and those are the Fourier coefficients of the angle's density.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.inference.posteriors.decisions import minimise
from estimators.inference.posteriors.quadrature.grid import Answer
from estimators.inference.posteriors.quantiles import QuantileFunction, Scale, answer, tabulated
from estimators.inference.readings import Minimiser, Quantile, Shortest

_WIDTH = 3.0
"""In spreads: the distance from the centre that maps to 45 degrees."""


# The shorter series is much the less accurate, so the two differ by more than the longer one errs.
_POINT_WEIGHT = 0.5


class Series(NamedTuple):
    """The Fourier coefficients of CDFs, shaped (term, replicate)."""

    means: Array
    centre: Array
    spread: Array

    def _quantile_functions(self, scale: Scale) -> list[QuantileFunction]:
        """From the whole series, and from a shorter one as its check."""
        return [
            tabulated(*_cdf_table(self.means.T, share), self.centre, self.spread, scale)
            for share in (1.0, 0.8)
        ]

    def answers(
        self, requests: list[Quantile | Shortest], scale: Scale, interval_weight: float
    ) -> Iterator[Answer]:
        size = self.centre.size
        full, short = self._quantile_functions(scale)
        low, high = full(np.repeat([[0.16], [0.84]], size, axis=1))
        for request in requests:
            value = answer(request, full, size)
            # A skewed posterior's far end is known only as well as its distance from the bulk.
            spread = np.maximum((np.minimum(high, 1e300) - low) / 2, np.abs(value - low) / 3)
            if isinstance(request, Quantile):
                # The two series cross now and then, so they are compared on either side as well.
                p = request.probability
                around = np.repeat(p + min(p, 1 - p) * np.array([[-0.3], [0], [0.3]]), size, axis=1)
                change = np.abs(full(around) - short(around))
            else:
                change = np.abs(value - answer(request, short, size))
            change = change / np.maximum(spread, 1e-13 * np.abs(value) + 1e-300)
            worst = np.where(value == np.inf, 0, change).reshape(-1, size).max(axis=0)
            weight = _POINT_WEIGHT if request == Quantile(0.5) else interval_weight
            yield Answer(value, weight * worst, np.minimum(spread.reshape(-1, size).max(axis=0), 1e300))

    def minimiser(
        self, request: Minimiser, scale: Scale, centre: Array, spread: Array, messages: dict[int, str]
    ) -> Answer:
        """Over quantiles so close together that a kink in the loss does no harm."""
        from scipy.special import ndtr

        edges = np.sinh(np.linspace(-2.1, 2.1, 4001))
        weights = np.tile(np.diff(ndtr(edges)), (centre.size, 1))
        p = np.repeat(ndtr((edges[1:] + edges[:-1]) / 2)[:, None], centre.size, axis=1)
        full, short = self._quantile_functions(scale)
        marks = p[1000:3001:500]
        change = np.abs(full(marks) - short(marks)).max(axis=0)
        return Answer(
            minimise(request, full(p).T, weights, centre, spread, messages),
            _POINT_WEIGHT * change / spread,
            spread,
        )


def expected_cosines(z: Array, weights: Array, terms: int) -> Array:
    """The means of cos(k angle) for k = 1..terms, shaped (term, replicate), by Chebyshev's recurrence."""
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
    return result


def _cdf_table(means: Array, share: float) -> tuple[Array, Array]:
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
