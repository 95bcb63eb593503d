"""Climb from several starts at once, dropping each as soon as it cannot win."""

import numpy as np

from estimators.arrays import Array
from estimators.data.landmarks import Landmarks
from estimators.inference.likelihood import Likelihood
from estimators.inference.mle.ridges import likelihood_objective
from estimators.inference.starts import matched
from estimators.models.structure import structure
from estimators.numerics.newton import Peak, maximize

_DISPLACEMENT = 3.0
_BEND = 3.0
_SAME_PLACE = 0.7
_LIMIT_TOLERANCE = 1e-8


def best_of_several(likelihood: Likelihood, marks: Landmarks, start: Array, tolerance: float) -> Peak:
    """The highest maximum reached from `start`, or from it with any one unknown pushed far up or down.

    The climb is in asinh of the distance from `start`, which straightens ridges on which one working
    value grows as the exp of another.
    """
    model, (unknowns, size) = likelihood.model, start.shape
    redundant = structure(model).redundant
    pushes = np.array([sign * each for each in np.eye(unknowns)[~redundant] for sign in (-1, 1)])
    owner = np.tile(np.arange(size), 1 + len(pushes))
    origin, push = start[:, owner], np.repeat(pushes.T, size, axis=1)
    rivals = matched(
        model, marks.take(owner[size:]), origin[:, size:] + _DISPLACEMENT * push, push != 0, iterations=4
    )
    plain = likelihood_objective(likelihood.take(owner), redundant, cautious=True)

    def bent(point: Array, rows: Array | None) -> list[Array]:
        distance, slope = _BEND * np.sinh(point / _BEND), np.cosh(point / _BEND)
        value, gradient, hessian = plain(
            (origin if rows is None else origin.take(rows, axis=1)) + distance, rows
        )
        hessian *= slope * slope[:, None]
        hessian[np.diag_indices(unknowns)] += gradient * distance / _BEND**2
        return [value, gradient * slope, hessian]

    starts = _BEND * np.arcsinh((np.concatenate([start, rivals], axis=1) - origin) / _BEND)
    race = _Race(starts, size)
    found = maximize(
        bent, starts, tolerance, ridge_tolerance=_LIMIT_TOLERANCE, iterations=70, abandon=race.losers
    )
    best = found.take(race.value.reshape(-1, size).argmax(axis=0) * size + np.arange(size))
    slope = np.cosh(best.point / _BEND)
    point = start + _BEND * np.sinh(best.point / _BEND)
    return best._replace(point=point, hessian=best.hessian / slope / slope[:, None], step=best.step * slope)


class _Race:
    """Where every candidate stands; -inf once dropped. Candidate k of replicate i is problem k * size + i."""

    def __init__(self, starts: Array, size: int) -> None:
        self.size, self.laps = size, 0
        self.heading, self.value = starts.copy(), np.full(starts.shape[1], -np.inf)

    def losers(self, rows: Array, heading: Array, value: Array, gain: Array) -> Array:
        self.heading[:, rows], self.value[rows] = heading, value
        owner = rows % self.size
        values = self.value.reshape(-1, self.size).take(owner, axis=1)
        # Early on, a step's promise may understate what a ridge has to give.
        self.laps += 1
        margin = np.minimum(np.where(gain < 1e-4, 1e-3, 0.2), 0.2 * 0.6 ** (self.laps - 8))
        hopeless = value + 3 * gain + margin < values.max(axis=0)
        gaps = self.heading.reshape(len(heading), -1, self.size).take(owner, axis=2) - heading[:, None]
        trailing = ((values > value) & ((gaps * gaps).sum(axis=0) < _SAME_PLACE**2)).any(axis=0)
        lost = hopeless | trailing
        self.value[rows[lost]] = -np.inf
        return lost
