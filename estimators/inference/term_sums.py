"""A term's sufficient sums, taken over pieces of the data that fit in cache."""

import math
from typing import Any

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.compiler import is_compiled
from estimators.data.observations import Intervals, Observations
from estimators.inference.terms import Program, Term

CACHE_ELEMENTS = 40_960
"""Arrays of this many doubles stay in a core's own cache, a few at a time."""
_COMPILED_ELEMENTS = 1_000_000
"""Compiled code makes no arrays in between, so only a copy of the data needs room."""
_LEAST_COLUMNS = 256

# Freeing one large block makes glibc keep smaller ones for reuse, where it would return each
# temporary to the system and fault it in again. The block is never touched, so it costs nothing.
np.empty(4_000_000)


def sufficient_sums(
    term: Term, program: Program, working: list[Any], rows: IntArray | None
) -> list[FloatArray]:
    """For the replicates in `rows`, or for all."""
    length, replicates = term.data[0].shape
    size = len(term.totals if rows is None else rows)
    used: list[Any] = [u if needed else 0.0 for u, needed in zip(working, program.needs, strict=True)]
    leading = np.broadcast(np.empty(size), *used).shape[:-1]
    compiled = is_compiled(program.single if length == 1 else program.sums, *term.data, *used)
    elements, depth = (_COMPILED_ELEMENTS, 1) if compiled else (CACHE_ELEMENTS, math.prod(leading))
    width = min(size, max(elements // (length * depth), _LEAST_COLUMNS))
    height = max(elements // (width * depth), 1)
    pieces = []
    for left in range(0, size, width):
        columns = slice(left, left + width)
        values = [u[..., columns] if np.ndim(u) else u for u in used]
        data = term.data
        if replicates > 1:
            data = data.take(columns if rows is None else rows[columns])
        pieces.append(_accumulate(program, data, values, len(leading), height))
    if len(pieces) == 1:
        return pieces[0]
    # A single sample's data-only sums are one number, whatever the piece.
    return [
        each[0] if each[0].shape[-1] < width else np.concatenate(each, axis=-1)
        for each in zip(*pieces, strict=True)
    ]


def _accumulate(
    program: Program, data: Observations | Intervals, values: list[Any], leading: int, height: int
) -> list[FloatArray]:
    if len(data[0]) == 1:
        return program.single(
            *[None if each is None else each[(0, *(None,) * leading)] for each in data], *values
        )
    sums: list[FloatArray] = []
    for top in range(0, len(data[0]), height):
        rows = (slice(top, top + height), *(None,) * leading)
        found = program.sums(*[None if each is None else each[rows] for each in data], *values)
        if sums:
            found = [
                np.logaddexp(a, b) if logs else a + b
                for a, b, logs in zip(sums, found, program.in_logs, strict=True)
            ]
        sums = found
    return sums
