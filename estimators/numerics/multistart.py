"""Ascend from several starts for each problem, dropping a candidate as soon as it cannot be the highest.

Each takes trust-region steps on a `Manifold`. Arrays of candidates are shaped (..., start, problem).
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import Looped, Routine, highest, per_problem, where
from estimators.numerics.manifold import Iterate, Manifold, Surface, retract, trust_step
from estimators.numerics.objective import inner
from estimators.numerics.records import mapped, take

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
    variables, count, size = starts.point.shape
    ended = mapped(starts, lambda each: each.reshape(*each.shape[:-2], -1).copy())
    active = np.flatnonzero(ended.value > -np.inf)
    if not active.size:
        return starts
    heading, allowance = ended.point.copy(), np.broadcast_to(slack, size)

    surface, rows = manifold.surface(held), problems[active % size]
    here = surface.evaluate(ended.point[:, active], rows)
    radius, reviewed = np.full(active.size, _FIRST_RADIUS), here.value.copy()
    for iteration in range(iterations + 1):
        owner = active % size
        step, ahead, promise = trust_step(here, radius)
        heading[:, active] = ahead
        slowing = promise <= ended.promise[active]
        ended.point[:, active], ended.value[active], ended.promise[active] = here.point, here.value, promise
        done = ~(promise > TOLERANCE + _ROUNDING * np.abs(here.value)) | (iteration == iterations)
        done |= here.value == -np.inf
        outlook = promise
        if (iteration and iteration % _REVIEW == 0) or iteration == iterations:
            progress, reviewed = here.value - reviewed, here.value.copy()
            done |= ~(progress > _STALLED)
            # Over a rough or steep stretch a promise stays large, and progress says more.
            outlook = np.where(promise > NEARLY_THERE, np.minimum(promise, progress), promise)
            for finished in (False, True) if degenerate else ():
                suspects = np.flatnonzero((done == finished) & (promise > NEARLY_THERE))
                if degenerate and suspects.size:
                    rows = problems[owner[suspects]]
                    at = manifold.variables(here.point[:, suspects], rows)
                    ended.degenerate[active[suspects]] = degenerate(at, rows, finished)
        lost = ended.degenerate[active]
        if count > 1:
            best = (
                np.where(ended.promise < NEARLY_THERE, ended.value, -np.inf)
                .reshape(count, size)
                .max(axis=0)[owner]
            )
            hope = OPTIMISM * outlook + allowance[owner] + _PATIENCE * _PATIENCE_DECAY**iteration
            headings = [Looped(each) for each in heading.reshape(variables, count, size)]
            leads = Routine(_highest_nearby, Looped(ended.value.reshape(count, size)), headings)
            behind = leads(ahead, owner) > here.value
            hopeless = (slowing | (outlook < promise)) & (here.value + hope < best)
            hopeless |= (best - here.value > _ASTRAY * (1 + np.abs(best))) & (iteration >= _REVIEW)
            lost = lost | behind | (hopeless & ~done)
        ended.value[active[lost]] = -np.inf
        going = np.flatnonzero(~done & ~lost)
        if not going.size:
            break
        if going.size < active.size:
            here, step = take(here, going), step[:, going]
            active, radius, reviewed = active[going], radius[going], reviewed[going]
        here, radius = _advanced(surface, here, step, radius, problems[active % size])
    return mapped(ended, lambda each: each.reshape(*each.shape[:-1], count, size))


@per_problem
def _advanced(
    surface: Surface, here: Iterate, step: FloatArray, radius: FloatArray, rows: IntArray
) -> tuple[Iterate, FloatArray]:
    """The next iterates, which are the old ones where the step lost height, and the next radii."""
    trial, length = surface.evaluate(retract(surface, here, step, rows), rows), np.sqrt(inner(step, step))
    gained = trial.value >= here.value - _ROUNDING * np.abs(here.value)
    grown, shrunk = np.clip(_GROWTH * length, radius, _MOST_RADIUS), np.minimum(length, radius) / _SHRINKAGE
    return where(gained, trial, here), np.where(gained, grown, shrunk)


def _highest_nearby(values: FloatArray, headings: list[FloatArray], heading: FloatArray) -> FloatArray:
    """The greatest value among a problem's candidates that are heading to the same place."""
    near = sum((theirs - own) ** 2 for theirs, own in zip(headings, heading, strict=True)) < _SAME_PLACE**2
    return highest(np.where(near, values, -np.inf))
