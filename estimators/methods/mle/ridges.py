"""Likelihoods with long ridges: rival maxima along them, and ends at infinity."""

import os

import numpy as np

from estimators.estimates import Array
from estimators.likelihood import Likelihood
from estimators.model import Model
from estimators.ranges import REAL_LINE
from estimators.solvers.cholesky import factorize
from estimators.solvers.newton import Objective, Peak, holding, maximize
from estimators.starts import Landmarks, matched
from estimators.structure import structure

_DISPLACEMENT = float(os.environ.get("DISP", 3.0))
_BEND = float(os.environ.get("BEND", 3.0))
_FLAT = 500.0
"""A working value whose standard error is beyond this lies on a plateau, whatever Newton's method says."""


def likelihood_objective(
    likelihood: Likelihood, held: Array | None = None, firm: Array | None = None
) -> Objective:
    """`held` unknowns are fixed; `firm` ones move only as far as the others cannot do the same."""

    def objective(point: Array, rows: Array | None) -> list[Array]:
        value, gradient, hessian = likelihood.take(rows).derivatives(point)
        for j in () if firm is None else np.flatnonzero(firm):
            hessian[j, j] -= 0.1 * np.abs(hessian[j, j])
        return [value, gradient, hessian]

    if held is None or not held.any():
        return objective
    return holding(objective, np.broadcast_to(held.reshape(len(held), -1), (len(held), likelihood.size)))


def spreads(peak: Peak, held: Array) -> Array:
    """The standard error of each working value."""
    return np.sqrt((factorize(-peak.hessian).axes() ** 2).sum(axis=1)) * ~held[:, None]


def is_peak(model: Model, peak: Peak) -> Array:
    unscaled = np.array([span == REAL_LINE for span in model.ranges])
    return peak.regular & (spreads(peak, structure(model).redundant | unscaled).max(axis=0) < _FLAT)


def follow(
    likelihood: Likelihood,
    start: Array,
    origin: Array,
    held: Array,
    tolerance: float,
    ridge_tolerance: float,
    iterations: int,
) -> Peak:
    """Climb in asinh of the distance from `origin`, which straightens ridges where one value is the exp of another."""
    plain = likelihood_objective(likelihood, held)
    diagonal = np.arange(len(start))

    def bent(point: Array, rows: Array | None) -> list[Array]:
        distance, slope = _BEND * np.sinh(point / _BEND), np.cosh(point / _BEND)
        value, gradient, hessian = plain((origin if rows is None else origin[:, rows]) + distance, rows)
        hessian = hessian * slope * slope[:, None]
        hessian[diagonal, diagonal] += gradient * distance / _BEND**2
        return [value, gradient * slope, hessian]

    peak = maximize(
        bent,
        _BEND * np.arcsinh((start - origin) / _BEND),
        tolerance,
        ridge_tolerance=ridge_tolerance,
        iterations=iterations,
    )
    slope = np.cosh(peak.point / _BEND)
    point = origin + _BEND * np.sinh(peak.point / _BEND)
    return peak._replace(point=point, hessian=peak.hessian / slope / slope[:, None], step=peak.step * slope)


def best_of_several(likelihood: Likelihood, marks: Landmarks, start: Array, tolerance: float) -> Peak:
    """The highest of the maxima reached from `start` and from either side of it along its weakest direction."""
    model, size = likelihood.model, likelihood.size
    redundant = structure(model).redundant
    owner, points = _rival_starts(model, marks, start)
    for loose, ridge, iterations, margin in ((1e-2, 1e-2, 12, 0.1), (1e-5, 1e-4, 20, 1e-3)):
        found = follow(likelihood.take(owner), points, start[:, owner], redundant, loose, ridge, iterations)
        kept = _contenders(found, owner, size, margin)
        owner, points = owner[kept], found.point[:, kept]
    found = follow(likelihood.take(owner), points, start[:, owner], redundant, tolerance, 1e-8, 40)
    return found.take(_leaders(found.value, owner, size))


def _rival_starts(model: Model, marks: Landmarks, start: Array) -> tuple[Array, Array]:
    size = start.shape[1]
    moves = np.array(
        [
            np.eye(len(start))[j] * sign
            for j in np.flatnonzero(~structure(model).redundant)
            for sign in (-1, 1)
        ]
    )
    if "PINS" in os.environ:
        moves = moves[[int(k) for k in os.environ["PINS"]]]
    owner = np.tile(np.arange(size), len(moves))
    shifts = np.repeat(moves.T, size, axis=1)
    rivals = matched(model, marks.take(owner), start[:, owner] + _DISPLACEMENT * shifts, shifts != 0)
    return np.concatenate([np.arange(size), owner]), np.concatenate([start, rivals], axis=1)


def _leaders(value: Array, owner: Array, size: int) -> Array:
    """For each replicate, the candidate with the highest value."""
    order = np.lexsort((-value, owner))
    return order[np.searchsorted(owner[order], np.arange(size))]


def _contenders(found: Peak, owner: Array, size: int, margin: float) -> Array:
    """Each replicate's leader, and the candidates elsewhere that might yet overtake it."""
    leader = _leaders(found.value, owner, size)[owner]
    hopeful = found.value + 3 * np.fmin(found.gain, 1) + margin > found.value[leader]
    ends = found.point + np.where(found.regular, found.step, 0)
    apart = np.abs(ends - ends[:, leader]).max(axis=0) > 0.25
    return np.flatnonzero((leader == np.arange(owner.size)) | (hopeful & apart))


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
