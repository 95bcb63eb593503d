"""What the optimisers are given: many smooth functions of a few variables, evaluated together."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray

Objective: TypeAlias = Callable[[FloatArray, IntArray | None], Sequence[FloatArray]]
"""(points shaped (variable, k), the problem that each belongs to) -> value, gradient, Hessian.

A problem may appear several times. None stands for every problem once, in order.
"""


def holding(objective: Objective, held: BoolArray) -> Objective:
    """`objective` with some variables fixed. `held` is shaped (variable, problem)."""

    def restricted(point: FloatArray, rows: IntArray | None) -> list[FloatArray]:
        value, gradient, hessian = objective(point, rows)
        return [value, *hold(gradient, hessian, held if rows is None else held[:, rows])]

    return restricted


def hold(gradient: FloatArray, hessian: FloatArray, held: BoolArray) -> tuple[FloatArray, FloatArray]:
    """Derivatives from which Newton's method takes no step in the `held` variables."""
    return gradient * ~held, np.where(held | held[:, None], -np.eye(len(held))[..., None], hessian)


def finite_value(value: FloatArray, gradient: FloatArray, hessian: FloatArray) -> FloatArray:
    """The value, or -inf where it or a derivative is not a number."""
    return np.where(np.isfinite(value + gradient.sum(axis=0) + hessian.sum(axis=(0, 1))), value, -np.inf)


def inner(left: FloatArray, right: FloatArray) -> FloatArray:
    return (left * right).sum(axis=0)
