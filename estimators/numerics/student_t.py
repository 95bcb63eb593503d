"""Multivariate Student t distributions on four degrees of freedom, and their mixtures, for many problems.

x = centre + L z / sqrt(w / 4),     z standard normal in d dimensions, w chi-squared on 4
log density = -(4 + d) / 2 log(1 + |L^-1 (x - centre)|^2 / 4) + constant
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray
from estimators.compiler import Routine, elementwise
from estimators.numerics.cholesky import factorize
from estimators.numerics.variates import student_t

# Tails heavier than any exponential one, and yet a finite variance.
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

    def placed(self, standard: FloatArray) -> list[FloatArray]:
        """Each coordinate of centre + L z, for z shaped (axis, draw, problem)."""
        return [
            _shifted_product(
                centre, *(each for pair in zip(row[: i + 1], standard, strict=False) for each in pair)
            )
            for i, (centre, row) in enumerate(zip(self.centre, self.cholesky, strict=True))
        ]

    def log_density(self, point: FloatArray, constant: FloatArray) -> FloatArray:
        """At points shaped (coordinate, ..., problem), where it is `constant` at the centre."""
        standard = point - self.centre[(slice(None), *(None,) * (np.ndim(point) - 2))]
        for i in range(len(standard)):
            for j in range(i):
                standard[i] -= self.cholesky[i, j] * standard[j]
            standard[i] /= self.cholesky[i, i]
        return _log_density(constant, *standard)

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

    @property
    def _constants(self) -> FloatArray:
        """Each part's term of the log density, at its centre."""
        diagonals = np.array([np.einsum("iib->ib", part.cholesky) for part in self.parts])
        return np.log(self.shares) - np.log(diagonals).sum(axis=1)

    def draw(
        self, count: int, rng: np.random.Generator, independent: bool = False
    ) -> tuple[list[FloatArray], FloatArray]:
        """Each coordinate of the points, and their log density, all shaped (draw, problem).

        Unless they must be `independent`, each part gets its share of them to within one.
        """
        first = self.parts[0]
        standard = _standard_draws(first.centre.shape, count, rng)
        if len(self.parts) == 1:
            log_density = _log_density(self._constants[0], *standard)
            return first.placed(standard), np.broadcast_to(log_density, standard.shape[1:])
        points, chance = np.empty_like(standard), rng.random(standard.shape[1:])
        if not independent:
            chance = (np.arange(count)[:, None] + chance[0]) / count
        for part, below in zip(self.parts, self.shares.cumsum(axis=0) - self.shares, strict=True):
            np.copyto(points, np.reshape(part.placed(standard), points.shape), where=chance >= below)
        return list(points), np.broadcast_to(_log_mixture(self.parts, self._constants, points), chance.shape)

    def log_density(self) -> Routine:
        """(points shaped (coordinate, problem), rows) -> the log density."""
        return Routine(_log_mixture, self.parts, self._constants)

    def moved_towards(self, points: FloatArray, weights: FloatArray, share: FloatArray) -> "StudentMixture":
        """Each part moves towards the weighted points that it accounts for, as in a step of EM.

        `share` is how far all the points together would move a single part. Fewer move one less far.
        """
        if len(self.parts) == 1:
            return self._replace(parts=(self.parts[0].moved_towards(points, weights, share),))
        given = self.parts, self._constants, points
        owned = weights * np.exp(_log_terms(*given) - _log_mixture(*given))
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
    return student_t(_DEGREES_OF_FREEDOM, (shape[0], count, shape[1]), rng)


@elementwise
def _log_density(constant: FloatArray, *standard: FloatArray) -> FloatArray:
    exponent = -(_DEGREES_OF_FREEDOM + len(standard)) / 2
    return np.log(1 + sum(z * z for z in standard) * (1 / _DEGREES_OF_FREEDOM)) * exponent + constant


@elementwise
def _shifted_product(start: FloatArray, *pairs: FloatArray) -> FloatArray:
    return sum((one * other for one, other in zip(pairs[::2], pairs[1::2], strict=True)), start)


def _log_terms(parts: tuple[StudentT, ...], constants: FloatArray, point: FloatArray) -> FloatArray:
    return np.stack(
        [part.log_density(point, constant) for part, constant in zip(parts, constants, strict=True)]
    )


def _log_mixture(parts: tuple[StudentT, ...], constants: FloatArray, point: FloatArray) -> FloatArray:
    terms = _log_terms(parts, constants, point)
    if len(terms) == 1:
        return terms[0]
    largest = terms.max(axis=0)
    return largest + np.log(np.exp(terms - largest).sum(axis=0))
