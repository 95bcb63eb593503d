"""What the optimisers are given: many smooth functions of a few variables, evaluated together."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import Routine

Objective: TypeAlias = Callable[[FloatArray, IntArray | None], Sequence[FloatArray]]
"""(points shaped (variable, k), the problem that each belongs to) -> value, gradient, Hessian.

A problem may appear several times. None stands for every problem once, in order. If the objective is a
`Routine`, the optimiser's whole loop runs as machine code.
"""


def holding(objective: Objective, held: BoolArray) -> Objective:
    """`objective` with some variables fixed. `held` is shaped (variable, problem)."""
    return Routine(_restricted, objective, held)


def _restricted(
    objective: Callable[..., Sequence[FloatArray]], held: BoolArray, point: FloatArray
) -> list[FloatArray]:
    value, gradient, hessian = objective(point)
    return [value, *hold(gradient, hessian, held)]


def in_units(objective: Objective, unit: FloatArray) -> Objective:
    """`objective` as a function of its variables divided by `unit`, which is shaped (variable, problem)."""
    return Routine(_rescaled, objective, unit)


def _rescaled(
    objective: Callable[..., Sequence[FloatArray]], unit: FloatArray, point: FloatArray
) -> list[FloatArray]:
    value, gradient, hessian = objective(point * unit)
    return [value, gradient * unit, hessian * unit * unit[:, None]]


def hold(gradient: FloatArray, hessian: FloatArray, held: BoolArray) -> tuple[FloatArray, FloatArray]:
    """Derivatives from which Newton's method takes no step in the `held` variables."""
    return gradient * ~held, np.where(held | held[:, None], -np.eye(len(held))[..., None], hessian)


def finite_value(value: FloatArray, gradient: FloatArray, hessian: FloatArray) -> FloatArray:
    """The value, or -inf where it or a derivative is not a number."""
    return np.where(np.isfinite(value + gradient.sum(axis=0) + hessian.sum(axis=(0, 1))), value, -np.inf)


def inner(left: FloatArray, right: FloatArray) -> FloatArray:
    return (left * right).sum(axis=0)
