"""Ascend from several starts for each problem, dropping a candidate as soon as it cannot be the highest.

Each takes trust-region steps on a `Manifold`. Arrays of candidates are shaped (..., start, problem).
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import Looped, Routine, highest, mapped, per_problem, put, take, where
from estimators.numerics.manifold import Iterate, Manifold, Surface, retract, trust_step
from estimators.numerics.objective import inner

Degenerate: TypeAlias = Callable[[FloatArray, IntArray, bool], BoolArray]
"""(variables, rows, whether the ascent has ended) -> which points lie where the objective is unbounded."""

TOLERANCE = 1e-10
"""An ascent has converged when its promise, about twice what is left to gain, is below this."""
_FIRST_RADIUS, _MOST_RADIUS = 1.5, 4.0
_GROWTH, _SHRINKAGE = 2, 3
"""The radius becomes twice a step that gained, or a third of one that lost."""
_ROUNDING = 2e-15
_REVIEW = 6
"""Every so many steps, an ascent is checked for having stalled or degenerated."""
_STALLED = 2e-6
"""The least gain between reviews that is worth going on for."""
_SAME_PLACE = 0.4
"""Two candidates that are heading this close together will end together."""
NEARLY_THERE = 0.05
"""Only a candidate that promises less than this may rule out others. One that is degenerate never does."""
OPTIMISM = 5.0
"""A candidate is kept while this many times its promise could bring it level with the best."""
_ASTRAY = 10.0
"""By the first review, a candidate must be within this many times the best value's size of it."""
_PATIENCE, _PATIENCE_DECAY = 6.0, 0.6
"""A further allowance for the first steps, whose promises say little, and the factor by which it falls."""


class Candidates(NamedTuple):
    point: FloatArray
    value: FloatArray
    """-inf for one that was dropped."""
    promise: FloatArray
    degenerate: BoolArray

    @classmethod
    def at(cls, point: FloatArray) -> "Candidates":
        """Starts. One that holds NaN is left out."""
        value = np.where(np.isnan(point).any(axis=0), -np.inf, 0.0)
        return cls(point, value, np.full(value.shape, np.inf), np.zeros(value.shape, bool))


class _Climb(NamedTuple):
    here: Iterate
    radius: FloatArray
    step: FloatArray
    heading: FloatArray
    promise: FloatArray


def ascend(
    manifold: Manifold,
    starts: Candidates,
    problems: IntArray,
    iterations: int,
    *,
    slack: FloatArray | float,
    degenerate: Degenerate | None = None,
    held: BoolArray | None = None,
) -> Candidates:
    """Where the candidates end. All that could come within `slack` of the best are followed.

    `held` variables, shaped (variable, problem), do not move.
    """
    _, count, size = starts.point.shape
    ended = mapped(lambda each: each.reshape(*each.shape[:-2], -1).copy(), starts)
    active = np.flatnonzero(ended.value > -np.inf)
    if not active.size:
        return starts
    field, allowance, owner = _Field(starts), np.broadcast_to(slack, size), active % size
    surface = manifold.surface(held)
    climb = _begun(surface, ended.point.take(active, axis=1), problems[owner])
    reviewed, promised = climb.here.value, ended.promise[active]
    for iteration in range(iterations + 1):
        here, promise = climb.here, climb.promise
        done = ~(promise > TOLERANCE + _ROUNDING * np.abs(here.value)) | (iteration == iterations)
        done |= here.value == -np.inf
        outlook, lost = promise, np.zeros(active.size, bool)
        if (iteration and iteration % _REVIEW == 0) or iteration == iterations:
            progress, reviewed = here.value - reviewed, here.value
            done |= ~(progress > _STALLED)
            # Over a rough or steep stretch a promise stays large, and progress says more.
            outlook = np.where(promise > NEARLY_THERE, np.minimum(promise, progress), promise)
            for finished in (False, True) if degenerate else ():
                suspects = np.flatnonzero((done == finished) & (promise > NEARLY_THERE))
                if degenerate and suspects.size:
                    rows = problems[owner[suspects]]
                    lost[suspects] = degenerate(
                        manifold.variables(here.point[:, suspects], rows), rows, finished
                    )
            ended.degenerate[active] = lost
        if count > 1:
            best, nearby = field.compared(active, owner, climb)
            hope = OPTIMISM * outlook + allowance[owner] + _PATIENCE * _PATIENCE_DECAY**iteration
            hopeless = ((promise <= promised) | (outlook < promise)) & (here.value + hope < best)
            if iteration >= _REVIEW:
                hopeless |= best - here.value > _ASTRAY * (1 + np.abs(best))
            lost |= (nearby > here.value) | (hopeless & ~done)
            field.withdraw(active[lost])
        if (leaving := np.flatnonzero(done | lost)).size:
            value = np.where(lost[leaving], -np.inf, here.value[leaving])
            put(ended[:3], active[leaving], (here.point.take(leaving, axis=1), value, promise[leaving]))
            if leaving.size == active.size:
                break
            going = np.flatnonzero(~(done | lost))
            climb, active, owner, reviewed = take((climb, active, owner, reviewed), going)
        climb, promised = _advanced(surface, climb, problems[owner]), climb.promise
    return mapped(lambda each: each.reshape(*each.shape[:-1], count, size), ended)


@per_problem
def _begun(surface: Surface, point: FloatArray, rows: IntArray) -> _Climb:
    here = surface.evaluate(point, rows)
    radius = np.full_like(here.value, _FIRST_RADIUS)
    return _Climb(here, radius, *trust_step(here, radius))


@per_problem
def _advanced(surface: Surface, climb: _Climb, rows: IntArray) -> _Climb:
    """It stays where it is if the step loses height."""
    here, radius, step, *_ = climb
    trial, length = surface.evaluate(retract(surface, here, step, rows), rows), np.sqrt(inner(step, step))
    gained = trial.value >= here.value - _ROUNDING * np.abs(here.value)
    grown, shrunk = np.clip(_GROWTH * length, radius, _MOST_RADIUS), np.minimum(length, radius) / _SHRINKAGE
    here, radius = where(gained, (trial, grown), (here, shrunk))
    return _Climb(here, radius, *trust_step(here, radius))


class _Field:
    """What the candidates of a problem show each other."""

    def __init__(self, starts: Candidates) -> None:
        self._headings = starts.point.copy()
        self._values, self._ruling = np.full((2, *starts.value.shape), -np.inf)

    def compared(self, at: IntArray, owner: IntArray, climb: _Climb) -> tuple[FloatArray, FloatArray]:
        """For each, the best value that may rule it out, and the best that is heading to the same place."""
        value = climb.here.value
        shown = value, np.where(climb.promise < NEARLY_THERE, value, -np.inf), *climb.heading
        for table, new in zip((self._values, self._ruling, *self._headings), shown, strict=True):
            table.ravel()[at] = new
        leads = Routine(_highest_nearby, Looped(self._values), list(map(Looped, self._headings)))
        return self._ruling.max(axis=0)[owner], leads(climb.heading, owner)

    def withdraw(self, at: IntArray) -> None:
        self._values.ravel()[at] = self._ruling.ravel()[at] = -np.inf


def _highest_nearby(values: FloatArray, headings: list[FloatArray], heading: FloatArray) -> FloatArray:
    near = sum((theirs - own) ** 2 for theirs, own in zip(headings, heading, strict=True)) < _SAME_PLACE**2
    return highest(np.where(near, values, -np.inf))
