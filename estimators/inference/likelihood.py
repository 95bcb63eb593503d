"""The one likelihood: a sum of terms, one for each kind of observation that the data have."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import ROUNDOFF, FloatArray, IntArray
from estimators.compiler import Looped, Routine, Traced, is_compiled
from estimators.data.batch import Batch
from estimators.data.observations import Intervals, Observations
from estimators.formulas.indices import unpack
from estimators.inference.terms import Program, Term, terms_of
from estimators.models.model import Model

CACHE_ELEMENTS = 40_960
"""Arrays of this many doubles stay in a core's own cache, a few at a time."""
_COMPILED_ELEMENTS = 1_000_000
"""Compiled code makes no arrays in between, so only a copy of the data needs room."""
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
    _routines: dict[Hashable, Routine] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def of(cls, model: Model, batch: Batch) -> "Likelihood":
        return cls(model, tuple(term for piece in model.pieces(batch) for term in terms_of(*piece)))

    @property
    def size(self) -> int:
        return len(self.terms[0].totals if self.rows is None else self.rows)

    def take(self, problems: IntArray | None) -> "Likelihood":
        if problems is None or (problems.size == self.size and (problems == np.arange(problems.size)).all()):
            return self
        return replace(self, rows=problems if self.rows is None else self.rows[problems])

    def derivatives(self, point: FloatArray, order: int = 2, cautious: bool = False) -> list[FloatArray]:
        """The log-likelihood and its derivatives at points shaped (parameter, problem).

        A `cautious` value is lowered by its rounding error, so that a search far out does not climb on noise.
        """
        return list(self.objective(order, cautious)(point, self.rows))

    def objective(self, order: int = 2, cautious: bool = False) -> Routine:
        """`derivatives` for an optimiser or other compiled code. Its rows are always replicates."""
        key = id(self.terms), order, cautious
        if key not in self._routines:
            self._routines[key] = _Derivatives(Likelihood(self.model, self.terms), order, cautious)
        return self._routines[key]

    def values(self, inner: int | None) -> Routine:
        """`value` for compiled code. Its argument is a list, whose arrays may have a short first axis."""
        key = id(self.terms), "values", inner
        if key not in self._routines:
            self._routines[key] = _Values(Likelihood(self.model, self.terms), inner)
        return self._routines[key]

    def value(self, point: Sequence[FloatArray] | FloatArray, inner: int | None = None) -> FloatArray:
        """The log-likelihood at arrays that broadcast together. The `inner` one should be the largest."""
        return self.section(point, inner).value(None if inner is None else point[inner])

    def section(self, point: Sequence[Any] | FloatArray, inner: int | None) -> "Section":
        """The log-likelihood as a function of one unknown, with whatever does not depend on it done now."""
        working = self.model.working(point)
        index = None if inner is None else self.model.free[inner]
        programs = [term.program((), 0, index) for term in self.terms]
        sums = [
            None if index is not None and program.needs[index] else self._sums(term, program, working)
            for term, program in zip(self.terms, programs, strict=True)
        ]
        return Section(self, working, index, programs, sums)

    def _total(self, term: Term, program: Program, working: list[Any]) -> FloatArray:
        """The term and its derivatives, shaped (total, problem)."""
        weight = self._totals(term)
        totals = program.finish(weight, *self._sums(term, program, working), *working)
        return _unless_empty(np.array(np.broadcast_arrays(*totals, weight)[:-1]), weight)

    def _totals(self, term: Term) -> FloatArray:
        return term.totals if self.rows is None else term.totals[self.rows]

    def _sums(self, term: Term, program: Program, working: list[Any]) -> list[FloatArray]:
        """The program's sufficient sums, over pieces of the data that fit in cache."""
        length, replicates = term.data[0].shape
        size = self.size
        used: list[Any] = [u if needed else 0.0 for u, needed in zip(working, program.needs, strict=True)]
        leading = np.broadcast(np.empty(size), *used).shape[:-1]
        compiled = is_compiled(program.sums, *term.data, *used)
        elements, depth = (_COMPILED_ELEMENTS, 1) if compiled else (CACHE_ELEMENTS, math.prod(leading))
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


class _Derivatives(Routine):
    """Compiled, each term is a routine. In NumPy the data are taken in pieces that fit in cache."""

    def __init__(self, likelihood: Likelihood, order: int, cautious: bool) -> None:
        model, terms = likelihood.model, likelihood.terms
        self.likelihood, self.programs = (
            likelihood,
            [term.program(model.free, order, None, cautious) for term in terms],
        )
        signs = tuple(term.subtracted for term in terms)
        routines = _routines(likelihood, self.programs)
        super().__init__(_summed, routines, subtracted=signs, order=order, cautious=cautious)

    def run(self, argument: FloatArray, rows: IntArray | None, *more: Any) -> list[FloatArray]:
        mine, working = self.likelihood.take(rows), self.likelihood.model.working(argument)
        totals = [mine._total(*pair, working) for pair in zip(mine.terms, self.programs, strict=True)]
        return _combined(totals, len(argument), **self.constants)  # type: ignore[arg-type]


class _Values(Routine):
    def __init__(self, likelihood: Likelihood, inner: int | None) -> None:
        self.likelihood, self.inner = likelihood, inner
        index = None if inner is None else likelihood.model.free[inner]
        routines = _routines(likelihood, [term.program((), 0, index) for term in likelihood.terms])
        signs = tuple(term.subtracted for term in likelihood.terms)
        super().__init__(_summed_values, routines, subtracted=signs)

    def run(self, argument: list[FloatArray], rows: IntArray | None, *more: Any) -> FloatArray:
        return self.likelihood.take(rows).value(argument, self.inner)


def _routines(likelihood: Likelihood, programs: list[Program]) -> list[Routine]:
    held = known(likelihood.model)
    return [
        Routine(
            _term,
            [each if each is None else Looped(each) for each in term.data],
            term.totals,
            held,
            program=program,
        )
        for term, program in zip(likelihood.terms, programs, strict=True)
    ]


def _summed_values(
    terms: list[Callable[..., FloatArray]], point: list[FloatArray], **constants: Any
) -> FloatArray:
    totals = list(np.stack([term(point) for term in terms]))
    return _combined(totals, len(point), order=0, cautious=False, **constants)[0]


def known(model: Model) -> list[Any]:
    """The known parameters' working values, with None for each unknown, as a routine's data."""
    return model.working([None] * len(model.free))  # type: ignore[list-item]


def with_known(held: Sequence[Any], point: FloatArray) -> list[FloatArray]:
    """Every parameter's working value, from `known` and the unknowns'."""
    values = iter(point)
    return [next(values) if each is None else each for each in held]


def _term(
    data: list[FloatArray],
    weight: FloatArray,
    held: list[Any],
    point: FloatArray,
    program: Program,
) -> FloatArray:
    return _unless_empty(program.whole(*data, weight, *with_known(held, point)), weight)


def _unless_empty(totals: FloatArray, weight: FloatArray) -> FloatArray:
    """A replicate with no such observation has only padding, which may lie where the curve is infinite."""
    return np.where(weight > 0, totals, 0.0) if isinstance(weight, Traced) or not weight.all() else totals


def _summed(
    terms: list[Callable[[FloatArray], FloatArray]], point: FloatArray, **constants: Any
) -> list[FloatArray]:
    return _combined([term(point) for term in terms], len(point), **constants)


def _combined(
    totals: list[FloatArray], unknowns: int, subtracted: tuple[bool, ...], order: int, cautious: bool
) -> list[FloatArray]:
    """Each term's totals are its derivatives, and then, if `cautious`, the size of its rounding error."""
    flat, conditions = np.zeros_like(totals[0]), []
    for total, negative in zip(totals, subtracted, strict=True):
        if negative:
            conditions.append(total[0].copy())
            total[: len(total) - cautious] *= -1
        flat += total
    if cautious:
        flat[0] = _lowered(flat[0], flat[-1], 2 * ROUNDOFF)
    if conditions:
        flat[0] = _lowered(flat[0], np.abs(sum(conditions)), _ROUNDING_OF_HAZARDS)
    return unpack(flat, unknowns, order)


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
            (total,) = program.finish(weight := likelihood._totals(term), *found, *working)
            total = _unless_empty(total, weight)
            if term.subtracted:
                subtracted = total if subtracted is None else subtracted + total
            else:
                result = total if result is None else result + total
        if subtracted is None:
            return result
        # Far out, noise in the difference of two huge sums would pass for a mode.
        return _lowered(result - subtracted, np.abs(subtracted), _ROUNDING_OF_HAZARDS)
