"""A gradient and a Hessian in d variables, by central differences on 1 + d + d^2 points.

The points are the centre, a step each way along every axis, and a step each way along every pair of axes.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations

import numpy as np

from estimators.arrays import FloatArray


@cache
def moves(size: int) -> FloatArray:
    """In steps, shaped (variable, point)."""
    axes = np.eye(size)
    ahead = np.array([*axes, *(axes[i] + axes[j] for i, j in combinations(range(size), 2))]).T
    return np.hstack([np.zeros((size, 1)), ahead, -ahead])


def from_values(values: Sequence[FloatArray] | FloatArray, steps: FloatArray) -> list[FloatArray]:
    """The value, gradient and Hessian, from the values at `moves`. `steps` is shaped (variable, problem)."""
    size, (here, *others) = len(steps), values
    ahead, behind = others[: len(others) // 2], others[len(others) // 2 :]
    bends = [(one - here) + (other - here) for one, other in zip(ahead, behind, strict=True)]
    second = {(i, i): bends[i] / (steps[i] * steps[i]) for i in range(size)}
    for (i, j), both in zip(combinations(range(size), 2), bends[size:], strict=True):
        second[i, j] = second[j, i] = (both - bends[i] - bends[j]) / (2 * steps[i] * steps[j])
    gradient = np.stack([(ahead[i] - behind[i]) / (2 * steps[i]) for i in range(size)])
    return [here, gradient, np.stack([np.stack([second[i, j] for j in range(size)]) for i in range(size)])]


def differentiate(
    function: Callable[[FloatArray], FloatArray], point: FloatArray, steps: FloatArray
) -> list[FloatArray]:
    """For a function of points shaped (variable, point, problem)."""
    return from_values(function(point[:, None] + moves(len(point))[..., None] * steps[:, None]), steps)
