"""Likelihoods with long ridges: telling a peak from a plateau, and finding what moves along one."""

import numpy as np

from estimators.arrays import Array
from estimators.inference.likelihood import Likelihood
from estimators.models.model import Model
from estimators.models.structure import structure
from estimators.numerics.cholesky import factorize
from estimators.numerics.newton import Objective, Peak, holding, maximize
from estimators.numerics.ranges import REAL_LINE

_FLAT = 500.0
"""A working value whose standard error is beyond this lies on a plateau, whatever Newton's method says."""


def likelihood_objective(
    likelihood: Likelihood, held: Array | None = None, firm: Array | None = None, cautious: bool = False
) -> Objective:
    """`held` unknowns are fixed; `firm` ones move only as far as the others cannot do the same."""

    def objective(point: Array, rows: Array | None) -> list[Array]:
        value, gradient, hessian = likelihood.take(rows).derivatives(point, cautious=cautious)
        for j in () if firm is None else np.flatnonzero(firm):
            hessian[j, j] -= 0.1 * np.abs(hessian[j, j])
        return [value, gradient, hessian]

    if held is None or not held.any():
        return objective
    return holding(objective, np.broadcast_to(held.reshape(len(held), -1), (len(held), likelihood.size)))


def is_peak(model: Model, peak: Peak) -> Array:
    unscaled = np.array([span == REAL_LINE for span in model.ranges])
    variances = (factorize(-peak.hessian).axes() ** 2).sum(axis=1)[~(structure(model).redundant | unscaled)]
    return peak.regular & (variances.max(axis=0, initial=0) < _FLAT**2)


def next_on_ridge(likelihood: Likelihood, peak: Peak, origin: Array) -> Array:
    """The crest, one unit back in the working value that the likelihood holds least."""
    redundant = structure(likelihood.model).redundant
    axes = (
        factorize(-peak.hessian, [np.full(likelihood.size, 1e-10)] * len(origin)).axes()
        * ~redundant[:, None, None]
    )
    covariance = np.einsum("iab,jab->ijb", axes, axes)
    columns, loosest = np.arange(likelihood.size), np.diagonal(covariance).argmax(axis=1)
    along = covariance[:, loosest, columns] / covariance[loosest, loosest, columns]
    distance = (peak.point - origin)[loosest, columns]
    start = peak.point - along * np.sign(distance) * np.hypot(1, distance / 10)
    held = (np.arange(len(origin))[:, None] == loosest) | redundant[:, None]
    return maximize(likelihood_objective(likelihood, held), start, 1e-6, iterations=8).point
