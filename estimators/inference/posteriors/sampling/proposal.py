"""A heavy-tailed proposal for each replicate, fitted to its posterior."""

from typing import NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.inference.posteriors.sampling.space import Space
from estimators.numerics.cholesky import factorize

_FREEDOM = 4
_PILOT_ROUNDS, _PILOT_DRAWS = 4, 150


class Proposal(NamedTuple):
    """Student's t, on four degrees of freedom."""

    centre: Array
    root: Array
    """The lower Cholesky factor of its scale matrix, shaped (coordinate, axis, replicate)."""

    @classmethod
    def of(cls, centre: Array, covariance: Array) -> "Proposal":
        root = np.zeros_like(covariance)
        factors = factorize(covariance)
        for j, pivot in enumerate(factors.pivots):
            root[j, j] = np.sqrt(pivot)
        for (i, j), entry in factors.lower.items():
            root[i, j] = entry * root[j, j]
        return cls(centre, root)

    def spread(self, standard: Array) -> Array:
        """Standard draws shaped (axis, draw, replicate), given this proposal's shape."""
        return np.einsum("iab,asb->isb", self.root, standard)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Points shaped (coordinate, draw, replicate), and their log density up to a constant."""
        dimensions, size = self.centre.shape
        standard = rng.standard_normal((dimensions, count, size))
        # A chi-squared variable on four degrees of freedom is twice the sum of two exponentials.
        standard /= np.sqrt(rng.standard_exponential((2, count, size)).sum(axis=0) / 2)
        return self.centre[:, None] + self.spread(standard), self._log_density(standard)

    def log_density(self, point: Array) -> Array:
        standard = point - self.centre
        for i in range(len(standard)):
            for j in range(i):
                standard[i] -= self.root[i, j] * standard[j]
            standard[i] /= self.root[i, i]
        return self._log_density(standard)

    def _log_density(self, standard: Array) -> Array:
        return np.log1p((standard * standard).sum(axis=0) / _FREEDOM) * (-(_FREEDOM + len(standard)) / 2)

    def updated(self, points: Array, weights: Array, trust: Array | float) -> "Proposal":
        """Moved a share `trust` of the way to the mean and covariance of weighted points."""
        mean = (points * weights).sum(axis=1)
        deviations = points - mean[:, None]
        covariance = np.einsum("isb,jsb->ijb", deviations * weights, deviations)
        usable = np.isfinite(covariance).all(axis=(0, 1))
        own = np.einsum("iab,jab->ijb", self.root, self.root)
        return Proposal.of(
            np.where(usable, self.centre + trust * (mean - self.centre), self.centre),
            np.where(usable, own + trust * (covariance - own), own),
        )


def adapted(space: Space, rng: np.random.Generator) -> Proposal:
    """From the curvature at the mode, refitted to pilot draws, which find a skewed posterior's bulk."""
    mode = space.posterior.mode
    # A flat summit says little of the width.
    axes = mode.axes[space.moving]
    axes = axes / np.maximum(
        1, np.abs(axes).max(axis=0, initial=0) / (3 + np.abs(mode.point).max(axis=0) / 10)
    )
    proposal = Proposal.of(mode.point[space.moving], np.einsum("iab,jab->ijb", axes, axes))
    if not space.moving:
        return proposal
    points, log_weights = [], []
    for _ in range(_PILOT_ROUNDS):
        drawn, log_density = proposal.draw(_PILOT_DRAWS, rng)
        log_volume = np.log(np.diagonal(proposal.root)).sum(axis=1)
        points.append(drawn)
        log_weights.append(space.evaluate(drawn)[-1] - log_density + log_volume)
        pooled = np.concatenate(log_weights)
        weights = np.exp(pooled - pooled.max(axis=0))
        weights /= weights.sum(axis=0)
        trust = 1 / (1 + 5 * (weights * weights).sum(axis=0))
        proposal = proposal.updated(np.concatenate(points, axis=1), weights, trust)
    return proposal
