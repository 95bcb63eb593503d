"""Multivariate Student t distributions on four degrees of freedom, and their mixtures, for many problems.

x = centre + L z / sqrt(w / 4),     z standard normal in d dimensions, w chi-squared on 4
log density = -(4 + d) / 2 log(1 + |L^-1 (x - centre)|^2 / 4) + constant
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray
from estimators.numerics.cholesky import factorize

# Tails heavier than any exponential one, and yet a finite variance. It is even, which `draw` relies on.
_DEGREES_OF_FREEDOM = 4
# No part of a mixture gets less than this over the number of parts.
_LEAST_SHARES = 0.2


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

    @property
    def log_determinant(self) -> FloatArray:
        return (
            np.log(np.stack([self.cholesky[j, j] for j in range(len(self.centre))])).sum(axis=0)
            if len(self.centre)
            else np.zeros(self.centre.shape[1:])
        )

    def correlate(self, standard: FloatArray) -> FloatArray:
        """L z, for z shaped (axis, draw, problem)."""
        return np.einsum("iab,asb->isb", self.cholesky, standard)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """Points shaped (coordinate, draw, problem), and their log density up to a constant."""
        standard = _standard_draws(self.centre.shape, count, rng)
        return self.centre[:, None] + self.correlate(standard), _standard_log_density(standard)

    def log_density(self, point: FloatArray) -> FloatArray:
        """At points shaped (coordinate, ..., problem), up to the same constant as in `draw`."""
        standard = point - self.centre[(slice(None), *(None,) * (np.ndim(point) - 2))]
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


class StudentMixture(NamedTuple):
    """Its log densities leave out only a constant of the dimension, so those of two mixtures compare."""

    parts: tuple[StudentT, ...]
    shares: FloatArray
    """Shaped (part, problem). A part with a share of 0 is there only because another problem needs it."""

    def draw(
        self, count: int, rng: np.random.Generator, independent: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        """Points shaped (coordinate, draw, problem), and their log density.

        Unless they must be `independent`, each part gets its share of them to within one.
        """
        first = self.parts[0]
        if len(self.parts) == 1:
            points, log_density = first.draw(count, rng)
            return points, log_density - first.log_determinant
        standard = _standard_draws(first.centre.shape, count, rng)
        points, chance = np.empty_like(standard), rng.random(standard.shape[1:])
        if not independent:
            chance = (np.arange(count)[:, None] + chance[0]) / count
        for part, below in zip(self.parts, self.shares.cumsum(axis=0) - self.shares, strict=True):
            np.copyto(points, part.centre[:, None] + part.correlate(standard), where=chance >= below)
        return points, self.log_density(points)

    def _log_terms(self, point: FloatArray) -> FloatArray:
        pairs = zip(self.parts, np.log(self.shares), strict=True)
        return np.stack([part.log_density(point) + (share - part.log_determinant) for part, share in pairs])

    def log_density(self, point: FloatArray) -> FloatArray:
        terms = self._log_terms(point)
        if len(terms) == 1:
            return terms[0]
        largest = terms.max(axis=0)
        return largest + np.log(np.exp(terms - largest).sum(axis=0))

    def moved_towards(self, points: FloatArray, weights: FloatArray, share: FloatArray) -> "StudentMixture":
        """Each part moves towards the weighted points that it accounts for, as in a step of EM.

        `share` is how far all the points together would move a single part. Fewer move one less far.
        """
        if len(self.parts) == 1:
            return self._replace(parts=(self.parts[0].moved_towards(points, weights, share),))
        owned = weights * np.exp(self._log_terms(points) - self.log_density(points))
        mass = np.nan_to_num(owned.sum(axis=1))
        parts = tuple(
            part.moved_towards(points, own / total, share * total / (share * total + 1 - share))
            for part, own, total in zip(self.parts, owned, mass, strict=True)
        )
        shares = self.shares + np.nan_to_num(share) * (mass - self.shares)
        return StudentMixture(parts, defensive(shares, self.shares > 0))


def defensive(shares: FloatArray, present: BoolArray) -> FloatArray:
    """Shares under which every part that is `present` is drawn often enough to correct a poor guess at it."""
    raised = np.fmax(shares, _LEAST_SHARES / present.sum(axis=0)) * present
    return raised / raised.sum(axis=0)


def _standard_draws(shape: tuple[int, ...], count: int, rng: np.random.Generator) -> FloatArray:
    dimensions, size = shape
    standard = rng.standard_normal((dimensions, count, size))
    # A chi-squared variable on 2k degrees of freedom is twice the sum of k exponentials.
    k = _DEGREES_OF_FREEDOM // 2
    standard /= np.sqrt(rng.standard_exponential((k, count, size)).sum(axis=0) / k)
    return standard


def _standard_log_density(standard: FloatArray) -> FloatArray:
    exponent = -(_DEGREES_OF_FREEDOM + len(standard)) / 2
    return np.log1p((standard * standard).sum(axis=0) / _DEGREES_OF_FREEDOM) * exponent
