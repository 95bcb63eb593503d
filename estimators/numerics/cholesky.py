"""Cholesky factors of small matrices, written out so that each operation spans the whole batch.

A = L D L', with L unit lower triangular. Matrices are shaped (row, column, problem). One that is not positive
definite has its diagonal raised until it is, as in Gill, Murray and Wright, Practical Optimization, 4.4.2.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray
from estimators.compiler import per_problem

_PIVOT_FLOOR = 1e-14
"""A pivot below this share of its diagonal entry is rounding error."""
_MULTIPLIER_FLOOR = 1e-9
"""Keeps a multiplier finite where the diagonal entry below it is 0."""
_TINY = 1e-200


class Factors(NamedTuple):
    """L D L' of a matrix, whose diagonal was raised where needed to make it positive definite."""

    lower: dict[tuple[int, int], FloatArray]
    """The entries of L below its diagonal."""
    pivots: list[FloatArray]
    """The diagonal of D."""
    raised: list[FloatArray]
    """What was added to each diagonal entry."""

    @property
    def definite(self) -> BoolArray:
        return sum(self.raised[1:], self.raised[0]) == 0

    def solve(self, right: FloatArray) -> FloatArray:
        result = right.copy()
        for (i, j), entry in self.lower.items():
            result[i] -= entry * result[j]
        for i, pivot in enumerate(self.pivots):
            result[i] *= 1 / pivot
        return self._back(result)

    def axes(self) -> FloatArray:
        """Vectors shaped (coordinate, axis, problem) whose outer products sum to the inverse matrix."""
        size = len(self.pivots)
        result = np.zeros_like(self.pivots[0], shape=(size, size, *self.pivots[0].shape))
        for i, pivot in enumerate(self.pivots):
            result[i, i] = 1 / np.sqrt(pivot)
        return self._back(result)

    def _back(self, result: FloatArray) -> FloatArray:
        for (i, j), entry in reversed(self.lower.items()):
            result[j] -= entry * result[i]
        return result


def factorize(
    matrix: FloatArray, added: list[FloatArray] | None = None, *, definite: bool = False
) -> Factors:
    """Of `matrix` with `added` on its diagonal. One known to be `definite` is only guarded from rounding."""
    size = len(matrix)
    diagonal = [matrix[j, j] if added is None else matrix[j, j] + added[j] for j in range(size)]
    factors = Factors({}, [], [])
    scaled: dict[tuple[int, int], FloatArray] = {}
    for j in range(size):
        column = {i: diagonal[j] if i == j else matrix[i, j] for i in range(j, size)}
        for k in range(j):
            column = {i: entry - scaled[i, k] * factors.lower[j, k] for i, entry in column.items()}
        exact = column.pop(j)
        pivot = np.maximum(np.abs(exact), _PIVOT_FLOOR * np.abs(diagonal[j]) + _TINY)
        for i, entry in () if definite else column.items():
            # No smaller than a definite matrix allows, which keeps the multipliers bounded.
            pivot = np.maximum(
                pivot, entry * entry / (np.abs(diagonal[i]) + _MULTIPLIER_FLOOR * np.abs(entry) + _TINY)
            )
        for i, entry in column.items():
            scaled[i, j], factors.lower[i, j] = entry, entry * (1 / pivot)
        factors.pivots.append(pivot)
        factors.raised.append(pivot - exact)
    return factors


@per_problem
def covariance_root(hessian: FloatArray) -> FloatArray:
    """`Factors.axes` of minus the Hessian."""
    return factorize(-hessian).axes()
