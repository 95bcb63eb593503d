"""The one likelihood: a sum of terms, one for each kind of observation that the data have."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import ROUNDOFF, FloatArray, IntArray
from estimators.compiler import is_compiling
from estimators.data.observations import Intervals, Observations
from estimators.data.samples import Batch
from estimators.formulas.indices import derivative_indices, unpack
from estimators.inference.terms import Program, Term, terms_of
from estimators.models.model import Model

CACHE_ELEMENTS = 40_960
"""Arrays of this many doubles stay in a core's own cache, a few at a time."""
_COMPILED_ELEMENTS = 1_000_000
"""Compiled code makes no arrays in between, so only a copy of the data, or a special function, needs room."""
_LEAST_COLUMNS = 256
_ROUNDING_OF_HAZARDS = 1e-12
"""A cumulative hazard is an exp, of up to 700, which magnifies the rounding error as many times."""
_HARMLESS_CANCELLATION = 1e4
"""Terms up to this many times their sum leave it all the digits that matter."""

# Freeing one large block makes glibc keep smaller ones for reuse, where it would return each
# temporary to the system and fault it in again. The block is never touched, so it costs nothing.
np.empty(4_000_000)


@dataclass(frozen=True)
class Likelihood:
    """Parameters are working values of the model's unknowns, with problems along their last axis.

    Problem i belongs to replicate `rows[i]`, so a replicate may be evaluated at many points.
    """

    model: Model
    terms: tuple[Term, ...]
    rows: IntArray | None = None

    @classmethod
    def of(cls, model: Model, batch: Batch) -> "Likelihood":
        return cls(model, terms_of(batch))

    @property
    def size(self) -> int:
        return len(self.terms[0].totals if self.rows is None else self.rows)

    def take(self, problems: IntArray | None) -> "Likelihood":
        if problems is None:
            return self
        return replace(self, rows=problems if self.rows is None else self.rows[problems])

    def derivatives(self, point: FloatArray, order: int = 2, cautious: bool = False) -> list[FloatArray]:
        """The log-likelihood and its derivatives at points shaped (parameter, problem).

        A `cautious` value is lowered by its rounding error, so that a search far out does not climb on noise.
        """
        model, working = self.model, self.model.working(point)
        count = len(derivative_indices(model.free, order))
        flat, subtracted = np.zeros((count + cautious, point.shape[1])), None
        for term in self.terms:
            totals = self._total(
                term, term.program(model.distribution, model.free, order, None, cautious), working
            )
            if term.subtracted:
                subtracted = totals[0].copy() if subtracted is None else subtracted + totals[0]
                totals[:count] *= -1
            flat += totals
        if cautious:
            flat[0] = _lowered(flat[0], flat[-1], 2 * ROUNDOFF)
        if subtracted is not None:
            flat[0] = _lowered(flat[0], np.abs(subtracted), _ROUNDING_OF_HAZARDS)
        return unpack(flat, len(point), order)

    def value(self, point: Sequence[FloatArray] | FloatArray, inner: int | None = None) -> FloatArray:
        """The log-likelihood at arrays that broadcast together. The `inner` one should be the largest."""
        return self.section(point, inner).value(None if inner is None else point[inner])

    def section(self, point: Sequence[Any] | FloatArray, inner: int | None) -> "Section":
        """The log-likelihood as a function of one unknown, with whatever does not depend on it done now."""
        working = self.model.working(point)
        index = None if inner is None else self.model.free[inner]
        programs = [term.program(self.model.distribution, (), 0, index) for term in self.terms]
        sums = [
            None if index is not None and program.needs[index] else self._sums(term, program, working)
            for term, program in zip(self.terms, programs, strict=True)
        ]
        return Section(self, working, index, programs, sums)

    def _total(self, term: Term, program: Program, working: list[Any]) -> FloatArray:
        """The term and its derivatives, shaped (total, problem)."""
        whole, (length, replicates) = getattr(program, "whole", None), term.data[0].shape
        if whole is None or not is_compiling() or length * self.size > _COMPILED_ELEMENTS:
            weight = self._totals(term)
            return np.array(
                np.broadcast_arrays(
                    *program.finish(weight, *self._sums(term, program, working), *working), weight
                )[:-1]
            )
        data = term.data if self.rows is None or replicates == 1 else term.data.take(self.rows)
        return whole(*data, self._totals(term), *working)

    def _totals(self, term: Term) -> FloatArray:
        return term.totals if self.rows is None else term.totals[self.rows]

    def _sums(self, term: Term, program: Program, working: list[Any]) -> list[FloatArray]:
        """The program's sufficient sums, over pieces of the data that fit in cache."""
        length, replicates = term.data[0].shape
        size = self.size
        used: list[Any] = [u if needed else 0.0 for u, needed in zip(working, program.needs, strict=True)]
        leading = np.broadcast(np.empty(size), *used).shape[:-1]
        depth = int(np.prod(leading)) if leading else 1
        elements = _COMPILED_ELEMENTS if is_compiling() else CACHE_ELEMENTS
        width = min(size, max(elements // (length * depth), _LEAST_COLUMNS))
        height = max(elements // (width * depth), 1)
        pieces = []
        for left in range(0, size, width):
            columns = slice(left, left + width)
            values = [u[..., columns] if np.ndim(u) else u for u in used]
            data = term.data
            if replicates > 1:
                data = data.take(columns if self.rows is None else self.rows[columns])
            pieces.append(_accumulate(program, data, values, len(leading), height))
        if len(pieces) == 1:
            return pieces[0]
        # A single sample's data-only sums are one number, whatever the piece.
        return [
            each[0] if each[0].shape[-1] < width else np.concatenate(each, axis=-1)
            for each in zip(*pieces, strict=True)
        ]


def _lowered(value: FloatArray, size: FloatArray, rounding: float) -> FloatArray:
    """`value` less its rounding error, where it is what is left of far larger terms of this `size`."""
    return value - rounding * np.maximum(size - _HARMLESS_CANCELLATION * (1 + np.abs(value)), 0)


def _accumulate(
    program: Program, data: Observations | Intervals, values: list[Any], leading: int, height: int
) -> list[FloatArray]:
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


class Section(NamedTuple):
    likelihood: Likelihood
    working: list[Any]
    inner: int | None
    programs: list[Program]
    sums: list[list[FloatArray] | None]

    def take(self, problems: IntArray | None) -> "Section":
        if problems is None:
            return self

        def pick(each: Any) -> Any:
            return each.take(problems, axis=-1) if np.ndim(each) and each.shape[-1] > 1 else each

        sums = [found and list(map(pick, found)) for found in self.sums]
        return Section(
            self.likelihood.take(problems), list(map(pick, self.working)), self.inner, self.programs, sums
        )

    def value(self, inner: FloatArray | None) -> FloatArray:
        likelihood = self.likelihood
        working = [inner if index == self.inner else u for index, u in enumerate(self.working)]
        result: Any = None
        subtracted = None
        for term, program, sums in zip(likelihood.terms, self.programs, self.sums, strict=True):
            found = likelihood._sums(term, program, working) if sums is None else sums
            (total,) = program.finish(likelihood._totals(term), *found, *working)
            if term.subtracted:
                subtracted = total if subtracted is None else subtracted + total
            else:
                result = total if result is None else result + total
        if subtracted is None:
            return result
        # Far out, noise in the difference of two huge sums would pass for a mode.
        return _lowered(result - subtracted, np.abs(subtracted), _ROUNDING_OF_HAZARDS)
