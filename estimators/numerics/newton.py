"""Newton's method in a trust region, for the nearest local maximum of each of many functions.

With gradient g and Hessian H, the step is s = (-H + mu I)^-1 g. The damping mu is 0 if that step lies within
the trust radius, and otherwise brings it there. Where -H is not positive definite, its Cholesky factor is
modified until it is. A step that loses height is refused, and the radius shrinks. See Nocedal and Wright,
Numerical Optimization, chapters 3 and 4.

Points are shaped (variable, problem). Finished problems drop out, so that none waits for the slowest.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import per_problem
from estimators.numerics.cholesky import factorize
from estimators.numerics.objective import Objective, finite_value, inner
from estimators.numerics.records import put, take

_FIRST_RADIUS = 2.0
"""Variables are mostly logs, and a quadratic model seldom holds over more than a factor of e^2."""
_LEAST_RADIUS = 1e-9
_GROWTH, _SHRINKAGE = 2, 4
"""The radius becomes twice a step that gained, or a quarter of one that lost."""
_ROUNDING = 1e-15
"""The relative error of a value."""
_SHORT_STEP = 0.01
"""Near a maximum, steps shrink with their gain. Towards a limit at infinity, they keep their length."""
_NEAR_MISS = 100.0
"""A step that loses less than this is given a second one to recover by."""


class LocalMaximum(NamedTuple):
    point: FloatArray
    value: FloatArray
    hessian: FloatArray
    step: FloatArray
    """The Newton step that was left to take."""
    decrement: FloatArray
    """The squared Newton decrement, g' (-H)^-1 g: twice what that step would gain."""
    converged: BoolArray


class _Iterate(NamedTuple):
    point: FloatArray
    value: FloatArray
    gradient: FloatArray
    hessian: FloatArray


class _Newton(NamedTuple):
    step: FloatArray
    decrement: FloatArray
    is_near: BoolArray
    """Whether the Hessian is negative definite, and the step short."""
    damped: FloatArray
    """The step, brought within the trust radius."""
    damped_length: FloatArray


@per_problem
def _newton(gradient: FloatArray, hessian: FloatArray, radius: FloatArray) -> _Newton:
    """The damping is exact where one flat direction makes the step long."""
    factors = factorize(-hessian)
    step = factors.solve(gradient)
    decrement, length = inner(step, gradient), np.sqrt(inner(step, step))
    damping = decrement / length * (1 / radius - 1 / length)
    damped = factorize(-hessian, [raised + damping for raised in factors.raised]).solve(gradient)
    damped = np.where(length <= radius, step, damped * np.minimum(1, radius / np.sqrt(inner(damped, damped))))
    return _Newton(
        step, decrement, factors.definite & (length < _SHORT_STEP), damped, np.sqrt(inner(damped, damped))
    )


def maximize(
    objective: Objective, start: FloatArray, tolerance: float, *, strict: bool = False, iterations: int = 100
) -> LocalMaximum:
    """Ascend until the squared Newton decrement is below `tolerance`.

    If `strict`, a point counts as converged only where the Hessian is negative definite and the step is
    short, which tells a maximum from a ridge that rises for ever.
    """
    size = start.shape[1]
    here = _evaluate(objective, start.copy(), None)
    rows, radius = np.arange(size), np.full(size, _FIRST_RADIUS)
    blanks = map(np.empty_like, (start, radius, here.hessian, start, radius))
    result = LocalMaximum(*blanks, np.zeros(size, bool))  # type: ignore[call-arg, arg-type]
    for iteration in range(iterations + 1):
        newton = _newton(here.gradient, here.hessian, radius)
        converged = newton.decrement < tolerance + _ROUNDING * np.abs(here.value)
        failed = here.value == -np.inf
        done = converged | ~(radius > _LEAST_RADIUS) | failed | (iteration == iterations)
        step, length = newton.damped, newton.damped_length
        if done.any():
            if strict:
                converged &= newton.is_near
            found = LocalMaximum(
                here.point, here.value, here.hessian, newton.step, newton.decrement, converged & ~failed
            )
            if done.all() and rows.size == size:
                return found
            ended, going = np.flatnonzero(done), np.flatnonzero(~done)
            put(result, rows[ended], take(found, ended))
            if not going.size:
                break
            here, step = take(here, going), step.take(going, axis=1)
            rows, radius, length = rows[going], radius[going], length[going]
        here, radius = _advance(objective, here, step, length, radius, rows, size)
    return result


def _advance(
    objective: Objective,
    here: _Iterate,
    step: FloatArray,
    length: FloatArray,
    radius: FloatArray,
    rows: IntArray,
    size: int,
) -> tuple[_Iterate, FloatArray]:
    """The next iterates, which are the old ones where the step lost height, and the next radii."""
    trial = _evaluate(objective, here.point + step, None if rows.size == size else rows)
    floor = here.value - 2 * _ROUNDING * np.abs(here.value)
    radius = np.maximum(radius, _GROWTH * length)
    worse = np.flatnonzero(trial.value < floor)
    if not worse.size:
        return trial, radius
    # A long step leaves a curved ridge. A second-order correction, half as long at most, often regains it.
    near = worse[trial.value[worse] > floor[worse] - _NEAR_MISS]
    if near.size and len(step) > 1:
        missed = take(trial, near)
        correction = _newton(missed.gradient, missed.hessian, length[near] / 2).damped
        put(trial, near, _evaluate(objective, missed.point + correction, rows[near]))
    radius[worse] = length[worse]
    worse = worse[trial.value[worse] < floor[worse]]
    put(trial, worse, take(here, worse))
    radius[worse] /= _SHRINKAGE
    return trial, radius


def _evaluate(objective: Objective, point: FloatArray, rows: IntArray | None) -> _Iterate:
    value, gradient, hessian = objective(point, rows)
    return _Iterate(point, finite_value(value, gradient, hessian), gradient, hessian)
