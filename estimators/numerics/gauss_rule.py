"""The Gauss rule of each of many discrete distributions, shaped (atom, problem).

Stieltjes's procedure gives the recurrence of the orthogonal polynomials. The nodes are the eigenvalues of its
tridiagonal matrix, and the weights the squares of the eigenvectors' first entries (Golub and Welsch).
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from estimators.arrays import ROUNDOFF, FloatArray
from estimators.compiler import elementwise, highest, iterate, per_problem, total, where

_LEAST_LINK = 1e-7
"""A share of the range. With fewer distinct atoms than nodes, the recurrence ends, and the rest weigh 0."""
_SWEEPS = 8
"""For each eigenvalue, at most. Convergence is cubic, and takes about two."""


@np.errstate(all="ignore")
def gauss_rule(atoms: FloatArray, weights: FloatArray | None, nodes: int) -> tuple[FloatArray, FloatArray]:
    """The nodes, in no order, and their shares of the weight."""
    low, high, *entries = _recurrence(atoms, weights, nodes=nodes)
    places, shares = _spectrum(np.array(entries[:nodes]), np.array(entries[nodes:]))
    return np.clip(low + (high - low) * places, low, high), shares


@partial(elementwise, looped=2)
def _recurrence(atoms: FloatArray, weights: FloatArray | None, *, nodes: int) -> list[FloatArray]:
    """The range; then the matrix's diagonal, and the links above it, as shares of that range."""
    low, high = -highest(-atoms), highest(atoms)
    x = (atoms - low) * np.where(high > low, 1 / (high - low), 0)
    before, current, last_norm, going = 0 * x, 0 * x + 1, 0 * low + np.inf, low <= high
    centres, links = [], []
    for k in range(nodes):
        square = current * current
        norm, moment = total(square, weights), total(x * square, weights)
        going = going & (norm > (_LEAST_LINK**2 * last_norm if k else 0))
        centres.append(np.where(going, moment / norm, 0))
        ratio = np.where(going, norm / last_norm, 0)
        links.append(np.sqrt(ratio))
        before, current, last_norm = current, (x - centres[-1]) * current - ratio * before, norm
    return [low, high, *centres, *links]


class _Matrix(NamedTuple):
    diagonal: FloatArray
    links: FloatArray
    """Of each row to the one before."""
    firsts: FloatArray
    """The first row of the rotations so far."""
    left: FloatArray
    """How many eigenvalues are still to be found."""


@per_problem
def _spectrum(diagonal: FloatArray, links: FloatArray) -> tuple[FloatArray, FloatArray]:
    firsts, size = np.zeros_like(diagonal), len(diagonal)
    firsts[0] = 1
    start = _Matrix(diagonal, links, firsts, np.full_like(diagonal[0], size - 1))
    found = iterate(_swept, start, lambda matrix: matrix.left > 0, _SWEEPS * size)
    return found.diagonal, found.firsts * found.firsts


def _swept(matrix: _Matrix) -> _Matrix:
    """A QR step with Wilkinson's shift. Once the last row stands alone, it is moved to the top."""
    diagonal, links, firsts = (list(each) for each in matrix[:3])
    half, last = (diagonal[-2] - diagonal[-1]) / 2, links[-1]
    pull = last * last / (half + np.copysign(np.sqrt(half * half + last * last), half))
    shift = diagonal[-1] - np.where(np.isfinite(pull), pull, 0)
    pivot, cosine, sine = diagonal[0] - shift, np.ones(()), np.zeros(())
    for i in range(1, len(diagonal)):
        link, earlier = links[i], cosine
        radius = np.sqrt(pivot * pivot + link * link)
        links[i - 1], kept = sine * radius, earlier * pivot
        cosine, sine = np.where(radius > 0, pivot / radius, 1), np.where(radius > 0, link / radius, 0)
        pivot = cosine * (diagonal[i] - shift) - sine * earlier * link
        diagonal[i - 1] = kept + diagonal[i] - cosine * pivot
        above, below = firsts[i - 1], firsts[i]
        firsts[i - 1], firsts[i] = cosine * above + sine * below, cosine * below - sine * above
    diagonal[-1], links[-1] = cosine * pivot + shift, sine * pivot
    rows = diagonal, links, firsts
    moved = _Matrix(*(np.stack(each[-1:] + each[:-1]) for each in rows), matrix.left - 1)  # type: ignore[call-arg]
    moved.links[0] = 0
    return where(np.abs(links[-1]) < ROUNDOFF, moved, _Matrix(*map(np.stack, rows), matrix.left))  # type: ignore[call-arg]
