"""Multivariate Student t distributions on four degrees of freedom, one for each of many problems.

x = centre + L z / sqrt(w / 4),     z standard normal in d dimensions, w chi-squared on 4
log density = -(4 + d) / 2 log(1 + |L^-1 (x - centre)|^2 / 4) + constant
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.numerics.cholesky import factorize

# Tails heavier than any exponential one, and yet a finite variance. It is even, which `draw` relies on.
_DEGREES_OF_FREEDOM = 4


class StudentT(NamedTuple):
    centre: FloatArray
    """Shaped (coordinate, problem)."""
    cholesky: FloatArray
    """L, the lower Cholesky factor of the scale matrix, shaped (coordinate, axis, problem)."""

    @classmethod
    def of(cls, centre: FloatArray, scale_matrix: FloatArray) -> "StudentT":
        cholesky = np.zeros_like(scale_matrix)
        factors = factorize(scale_matrix)
        for j, pivot in enumerate(factors.pivots):
            cholesky[j, j] = np.sqrt(pivot)
        for (i, j), entry in factors.lower.items():
            cholesky[i, j] = entry * cholesky[j, j]
        return cls(centre, cholesky)

    def correlate(self, standard: FloatArray) -> FloatArray:
        """L z, for z shaped (axis, draw, problem)."""
        return np.einsum("iab,asb->isb", self.cholesky, standard)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """Points shaped (coordinate, draw, problem), and their log density up to a constant."""
        dimensions, size = self.centre.shape
        standard = rng.standard_normal((dimensions, count, size))
        # A chi-squared variable on 2k degrees of freedom is twice the sum of k exponentials.
        k = _DEGREES_OF_FREEDOM // 2
        standard /= np.sqrt(rng.standard_exponential((k, count, size)).sum(axis=0) / k)
        return self.centre[:, None] + self.correlate(standard), _standard_log_density(standard)

    def log_density(self, point: FloatArray) -> FloatArray:
        """At points shaped (coordinate, problem), up to the same constant as in `draw`."""
        standard = point - self.centre
        for i in range(len(standard)):
            for j in range(i):
                standard[i] -= self.cholesky[i, j] * standard[j]
            standard[i] /= self.cholesky[i, i]
        return _standard_log_density(standard)

    def moved_towards(self, points: FloatArray, weights: FloatArray, share: FloatArray) -> "StudentT":
        """Moved `share` of the way to the mean and covariance of weighted points, where those are finite."""
        mean = (points * weights).sum(axis=1)
        deviations = points - mean[:, None]
        covariance = np.einsum("isb,jsb->ijb", deviations * weights, deviations)
        usable = np.isfinite(covariance).all(axis=(0, 1))
        own = np.einsum("iab,jab->ijb", self.cholesky, self.cholesky)
        return StudentT.of(
            np.where(usable, self.centre + share * (mean - self.centre), self.centre),
            np.where(usable, own + share * (covariance - own), own),
        )


def _standard_log_density(standard: FloatArray) -> FloatArray:
    exponent = -(_DEGREES_OF_FREEDOM + len(standard)) / 2
    return np.log1p((standard * standard).sum(axis=0) / _DEGREES_OF_FREEDOM) * exponent
