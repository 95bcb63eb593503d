"""Eigenvalues of small symmetric matrices, shaped (row, column, problem).

Compiled code takes Jacobi's sweeps (Golub and Van Loan, Matrix Computations, 8.5); NumPy calls LAPACK.
"""

import itertools

import numpy as np

from estimators.arrays import ROUNDOFF, BoolArray, FloatArray
from estimators.compiler import Traced, fma, iterate

_MOST_SWEEPS = 8
"""Convergence is quadratic. These reach rounding error, for up to eight rows."""

_State = tuple[FloatArray, FloatArray]


def principal_axes(matrix: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Eigenvalues in no order, and eigenvectors shaped (row, axis, problem). Only the lower triangle is read.

    An entry that is not finite is taken as 0.
    """
    matrix, size = np.where(np.isfinite(matrix), matrix, 0), len(matrix)
    if not isinstance(matrix, Traced):
        values, vectors = np.linalg.eigh(matrix.transpose(2, 0, 1))
        return values.T, vectors.transpose(1, 2, 0)
    state = matrix[np.tril_indices(size)], np.zeros_like(matrix) + np.eye(size)[..., None]
    if size > 1:
        state = iterate(_swept, state, _is_unfinished, _MOST_SWEEPS) if size > 2 else _swept(state)
    return np.stack([state[0][_at(k, k)] for k in range(size)]), state[1]


def _at(i: int, j: int) -> int:
    """An entry's place in the lower triangle, row by row."""
    return max(i, j) * (max(i, j) + 1) // 2 + min(i, j)


def _is_unfinished(state: _State) -> BoolArray:
    a, pairs = np.abs(state[0]), itertools.combinations(range(len(state[1])), 2)
    excess = [a[_at(p, q)] - ROUNDOFF * np.abs(state[0][_at(p, p)] - state[0][_at(q, q)]) for p, q in pairs]
    return np.stack(excess).max(axis=0) > 0


def _swept(state: _State) -> _State:
    """Each rotation clears one entry."""
    a, vectors = state[0].copy(), state[1].copy()
    for p, q in itertools.combinations(range(len(vectors)), 2):
        entry = a[_at(p, q)].copy()
        ratio = (a[_at(q, q)] - a[_at(p, p)]) / (entry * 2)
        tangent = np.copysign(1 / (np.abs(ratio) + np.sqrt(fma(ratio, ratio, 1))), ratio)
        tangent = np.where(entry == 0, 0, tangent)
        cosine = 1 / np.sqrt(fma(tangent, tangent, 1))
        sine = tangent * cosine
        a[_at(p, p)], a[_at(q, q)] = fma(-tangent, entry, a[_at(p, p)]), fma(tangent, entry, a[_at(q, q)])
        a[_at(p, q)] = 0
        pairs = [(a, _at(k, p), _at(k, q)) for k in range(len(vectors)) if k not in (p, q)]
        for rows, i, j in [*pairs, *((row, p, q) for row in vectors)]:
            rows[i], rows[j] = fma(-sine, rows[j], cosine * rows[i]), fma(sine, rows[i], cosine * rows[j])
    return a, vectors
