"""A trust-region Newton method for a batch of smooth functions of a few variables."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.numerics.cholesky import Factors, factorize
from estimators.numerics.records import put

Objective = Callable[[Array, Array | None], Sequence[Array]]
"""(points, which problems, or None for all) -> value, gradient, Hessian."""

_FIRST_RADIUS = 2.0
_SHORT_STEP = 0.01
_WALKS = 1
_STRIDE = 3.0


class Peak(NamedTuple):
    point: Array
    value: Array
    hessian: Array
    step: Array
    """The Newton step that was left to take."""
    gain: Array
    """Twice what that step promised."""
    regular: Array
    """Whether this is a strict local maximum, as against a place on a ridge or where the search gave up."""

    def take(self, problems: Array) -> "Peak":
        return Peak(*(each.take(problems, axis=-1) for each in self))


class _Place(NamedTuple):
    point: Array
    value: Array
    gradient: Array
    hessian: Array

    def take(self, problems: Array) -> "_Place":
        return _Place(*(each.take(problems, axis=-1) for each in self))


def maximize(
    objective: Objective,
    start: Array,
    tolerance: float,
    *,
    ridge_tolerance: float | None = None,
    iterations: int = 100,
    abandon: Callable[[Array, Array, Array, Array], Array] | None = None,
) -> Peak:
    """Climb until a Newton step promises less than `tolerance`. Finished problems drop out.

    With `ridge_tolerance`, a maximum must also have a short step. On a ridge that rises for ever
    the steps stay long, and the climb ends once they have repeatedly promised less than that.
    `abandon(problems, where they are heading, value, gain)` says which are not worth going on with.
    """
    size = start.shape[1]
    here = _evaluate(objective, start.copy(), None)
    rows, radius, walks = np.arange(size), np.full(size, _FIRST_RADIUS), np.zeros(size, int)
    blank = np.empty_like
    peak = Peak(blank(start), blank(radius), blank(here.hessian), blank(start), blank(radius), walks > 0)
    last_length = last_gain = np.zeros(size)
    for iteration in range(iterations + 1):
        factors = factorize(-here.hessian)
        newton = factors.solve(here.gradient)
        gain, length = _inner(newton, here.gradient), np.sqrt(_inner(newton, newton))
        regular = done = gain < tolerance + 1e-15 * np.abs(here.value)
        if ridge_tolerance is not None:
            regular = done & factors.definite & (length < _SHORT_STEP)
            walks = (walks + 1) * ((gain < ridge_tolerance) & (length >= _SHORT_STEP) | done)
            done = regular | (walks > _WALKS)
        done = done | ~(radius > 1e-9) | (here.value == -np.inf) | (iteration == iterations)
        wanted = np.minimum(length, radius)
        if ridge_tolerance is not None:
            # Towards a limit, steps keep their length as their gain dwindles. Longer ones arrive sooner.
            steady = (np.abs(length - last_length) < 0.2 * length) & (gain < np.minimum(0.6 * last_gain, 0.1))
            wanted = np.where(steady & factors.definite, np.minimum(_STRIDE * length, radius), wanted)
            last_length, last_gain = length, gain
        step = _restricted(here, factors, newton, gain, length, wanted)
        if abandon:
            done |= abandon(rows, here.point + step, here.value, gain)
        if done.any():
            found = Peak(here.point, here.value, here.hessian, newton, gain, regular & (here.value > -np.inf))
            if done.all() and rows.size == size:
                return found
            ended, going = np.flatnonzero(done), np.flatnonzero(~done)
            put(peak, rows[ended], found.take(ended))
            if not going.size:
                break
            here, step = here.take(going), step.take(going, axis=1)
            rows, radius, walks = rows[going], radius[going], walks[going]
            last_length, last_gain = last_length[going], last_gain[going]
        here, radius = _advance(objective, here, step, radius, rows, size)
    return peak


def _advance(
    objective: Objective, here: _Place, step: Array, radius: Array, rows: Array, size: int
) -> tuple[_Place, Array]:
    trial = _evaluate(objective, here.point + step, None if rows.size == size else rows)
    floor = here.value - 2e-15 * np.abs(here.value)
    length = np.sqrt(_inner(step, step))
    radius = np.maximum(radius, 2 * length)
    worse = np.flatnonzero(trial.value < floor)
    if not worse.size:
        return trial, radius
    # A long step along a curved ridge lands on its flank. A short second step often regains the crest.
    near = worse[trial.value[worse] > floor[worse] - 100]
    if near.size and len(step) > 1:
        flank = trial.take(near)
        factors = factorize(-flank.hessian)
        newton = factors.solve(flank.gradient)
        gain, reach = _inner(newton, flank.gradient), np.sqrt(_inner(newton, newton))
        correction = _restricted(flank, factors, newton, gain, reach, np.minimum(reach, length[near] / 2))
        put(trial, near, _evaluate(objective, flank.point + correction, rows[near]))
    radius[worse] = length[worse]
    worse = worse[trial.value[worse] < floor[worse]]
    put(trial, worse, here.take(worse))
    radius[worse] /= 4
    return trial, radius


def _restricted(
    place: _Place, factors: Factors, newton: Array, gain: Array, length: Array, wanted: Array
) -> Array:
    """The Newton step at the wanted length. Only its flattest direction is shortened or stretched."""
    changed = np.flatnonzero(length != wanted)
    if not changed.size:
        return newton
    gain, length, wanted = gain[changed], length[changed], wanted[changed]
    damping = gain / length * (1 / wanted - 1 / length)
    damped = factorize(
        -place.hessian.take(changed, axis=-1), [raised[changed] + damping for raised in factors.raised]
    )
    found = damped.solve(place.gradient.take(changed, axis=-1))
    step = newton.copy()
    step[:, changed] = found * np.minimum(1, wanted / np.sqrt(_inner(found, found)))
    return step


def _evaluate(objective: Objective, point: Array, rows: Array | None) -> _Place:
    value, gradient, hessian = objective(point, rows)
    usable = np.isfinite(value + gradient.sum(axis=0) + hessian.sum(axis=(0, 1)))
    return _Place(point, np.where(usable, value, -np.inf), gradient, hessian)


def _inner(left: Array, right: Array) -> Array:
    return (left * right).sum(axis=0)


def holding(objective: Objective, held: Array) -> Objective:
    """`objective` with some variables fixed. `held` is a mask shaped (variable, problem)."""

    def restricted(point: Array, rows: Array | None) -> list[Array]:
        value, gradient, hessian = objective(point, rows)
        moves = ~held if rows is None else ~held[:, rows]
        return [
            value,
            gradient * moves,
            np.where(moves & moves[:, None], hessian, -np.eye(len(point))[..., None]),
        ]

    return restricted
