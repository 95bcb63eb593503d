"""The order in which generated functions return derivatives."""

import itertools
from collections.abc import Sequence
from functools import cache

import numpy as np

from estimators.arrays import FloatArray, IntArray


def derivative_indices(free: Sequence[int], order: int) -> list[tuple[int, ...]]:
    """The distinct derivatives up to `order`: (), (0,), (1,), (0, 0), (0, 1), ..."""
    return [index for k in range(order + 1) for index in itertools.combinations_with_replacement(free, k)]


def unpack(flat: FloatArray, dimensions: int, order: int) -> list[FloatArray]:
    """Rows in that order as a value, a gradient, a Hessian and so on, each fully written out."""
    return [flat[positions] for positions in _positions(dimensions, order)]


@cache
def _positions(dimensions: int, order: int) -> list[IntArray]:
    row = {index: position for position, index in enumerate(derivative_indices(range(dimensions), order))}
    return [
        np.reshape([row[tuple(sorted(index))] for index in np.ndindex((dimensions,) * k)], (dimensions,) * k)
        for k in range(order + 1)
    ]
