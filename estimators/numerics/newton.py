"""Newton's method in a trust region, for the nearest local maximum of each of many functions.

With gradient g and Hessian H, the step is s = (-H + mu I)^-1 g. The damping mu is 0 if that step lies within
the trust radius, and otherwise brings it there. Where -H is not positive definite, its Cholesky factor is
modified until it is. A step that loses height is refused, and the radius shrinks. See Nocedal and Wright,
Numerical Optimization, chapters 3 and 4.

Points are shaped (variable, problem). Finished problems drop out, so that none waits for the slowest.
"""

from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import iterate, per_problem, when, where
from estimators.numerics.cholesky import factorize
from estimators.numerics.objective import Objective, finite_value, hold, inner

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


class _State(NamedTuple):
    here: _Iterate
    newton: _Newton
    radius: FloatArray


def maximize(
    objective: Objective, start: FloatArray, tolerance: float, *, strict: bool = False, iterations: int = 100
) -> LocalMaximum:
    """Ascend until the squared Newton decrement is below `tolerance`.

    If `strict`, a point counts as converged only where the Hessian is negative definite and the step is
    short, which tells a maximum from a ridge that rises for ever.
    """
    return ascended(objective, start, np.arange(start.shape[1]), None, float(tolerance), strict, iterations)


@per_problem
def ascended(
    objective: Objective,
    start: FloatArray,
    rows: IntArray,
    held: BoolArray | None,
    tolerance: float,
    strict: bool,
    iterations: int,
) -> LocalMaximum:
    """`maximize`, from starts that belong to these `rows` of the objective. `held` variables do not move."""

    def evaluate(point: FloatArray, rows: IntArray, held: BoolArray | None) -> _Iterate:
        value, gradient, hessian = objective(point, rows)
        gradient, hessian = (gradient, hessian) if held is None else hold(gradient, hessian, held)
        return _Iterate(point, finite_value(value, gradient, hessian), gradient, hessian)

    def corrected(missed: _Iterate, length: FloatArray, *problem: Any) -> _Iterate:
        return evaluate(missed.point + _newton(missed.gradient, missed.hessian, length / 2).damped, *problem)

    def advance(state: _State, *problem: Any) -> _State:
        trial = first = evaluate(state.here.point + state.newton.damped, *problem)
        # A long step leaves a curved ridge. A correction, half as long at most, often regains it.
        if len(start) > 1:
            near = (first.value < _floor(state.here)) & (first.value > _floor(state.here) - _NEAR_MISS)
            trial = when(near, corrected, first, state.newton.damped_length, *problem)
        return _moved(state.here, trial, first.value, state.newton.damped_length, state.radius)

    def converged(state: _State) -> BoolArray:
        return state.newton.decrement < tolerance + _ROUNDING * np.abs(state.here.value)

    def going(state: _State, *problem: Any) -> BoolArray:
        return ~converged(state) & (state.radius > _LEAST_RADIUS) & (state.here.value > -np.inf)

    here = evaluate(start.copy(), rows, held)
    radius = np.full_like(here.value, _FIRST_RADIUS)
    state = iterate(
        advance,
        _State(here, _newton(here.gradient, here.hessian, radius), radius),
        going,
        iterations,
        rows,
        held,
    )
    here, newton, _ = state
    sure = converged(state) & (here.value > -np.inf)
    return LocalMaximum(
        here.point,
        here.value,
        here.hessian,
        newton.step,
        newton.decrement,
        sure & newton.is_near if strict else sure,
    )


def _floor(here: _Iterate) -> FloatArray:
    return here.value - 2 * _ROUNDING * np.abs(here.value)


@per_problem
def _moved(
    here: _Iterate, trial: _Iterate, first: FloatArray, length: FloatArray, radius: FloatArray
) -> _State:
    """At the trial, unless it lost height. `first` is its value before any correction."""
    lost = trial.value < _floor(here)
    radius = np.where(first < _floor(here), length, np.maximum(radius, _GROWTH * length))
    here, radius = where(lost, here, trial), np.where(lost, radius / _SHRINKAGE, radius)
    return _State(here, _newton(here.gradient, here.hessian, radius), radius)
