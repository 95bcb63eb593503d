"""Cholesky factors of small matrices, written out so that each operation spans the whole batch."""

from typing import NamedTuple

import numpy as np

from estimators.arrays import Array

_PIVOT_FLOOR = 1e-14


class Factors(NamedTuple):
    """L D L' of a matrix, whose diagonal was raised where needed to make it positive definite."""

    lower: dict[tuple[int, int], Array]
    pivots: list[Array]
    raised: list[Array]

    @property
    def definite(self) -> Array:
        return sum(self.raised[1:], self.raised[0]) == 0

    def solve(self, right: Array) -> Array:
        result = right.copy()
        for (i, j), entry in self.lower.items():
            result[i] -= entry * result[j]
        for i, pivot in enumerate(self.pivots):
            result[i] /= pivot
        return self._back(result)

    def axes(self) -> Array:
        """Vectors shaped (coordinate, axis, problem) whose outer products sum to the inverse matrix."""
        size = len(self.pivots)
        result = np.zeros((size, size, *self.pivots[0].shape))
        for i, pivot in enumerate(self.pivots):
            result[i, i] = 1 / np.sqrt(pivot)
        return self._back(result)

    def _back(self, result: Array) -> Array:
        for (i, j), entry in reversed(self.lower.items()):
            result[j] -= entry * result[i]
        return result


def factorize(matrix: Array, added: list[Array] | None = None) -> Factors:
    """Of `matrix` with `added` on its diagonal, by Gill and Murray's modification."""
    size = len(matrix)
    diagonal = [matrix[j, j] if added is None else matrix[j, j] + added[j] for j in range(size)]
    factors = Factors({}, [], [])
    scaled: dict[tuple[int, int], Array] = {}
    for j in range(size):
        column = {i: diagonal[j] if i == j else matrix[i, j] for i in range(j, size)}
        for k in range(j):
            column = {i: entry - scaled[i, k] * factors.lower[j, k] for i, entry in column.items()}
        exact = column.pop(j)
        pivot = np.maximum(np.abs(exact), _PIVOT_FLOOR * np.abs(diagonal[j]) + 1e-200)
        for i, entry in column.items():
            # No smaller than a definite matrix allows, which keeps the multipliers bounded.
            pivot = np.maximum(pivot, entry * entry / (np.abs(diagonal[i]) + 1e-9 * np.abs(entry) + 1e-200))
        for i, entry in column.items():
            scaled[i, j], factors.lower[i, j] = entry, entry / pivot
        factors.pivots.append(pivot)
        factors.raised.append(pivot - exact)
    return factors
