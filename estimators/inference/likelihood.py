"""The one likelihood: a sum of terms, one for each kind of observation that the data have."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.compiler import Routine
from estimators.data.batch import Batch
from estimators.inference.term_sums import sufficient_sums
from estimators.inference.term_totals import (
    combined,
    less_subtracted,
    routines,
    summed,
    summed_values,
    unless_empty,
)
from estimators.inference.terms import Program, Term, terms_of
from estimators.models.model import Model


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
        return unless_empty(np.array(np.broadcast_arrays(*totals, weight)[:-1]), weight)

    def _totals(self, term: Term) -> FloatArray:
        return term.totals if self.rows is None else term.totals[self.rows]

    def _sums(self, term: Term, program: Program, working: list[Any]) -> list[FloatArray]:
        return sufficient_sums(term, program, working, self.rows)


class _Derivatives(Routine):
    """Compiled, each term is a routine. In NumPy the data are taken in pieces that fit in cache."""

    def __init__(self, likelihood: Likelihood, order: int, cautious: bool) -> None:
        model, terms = likelihood.model, likelihood.terms
        self.likelihood, self.programs = (
            likelihood,
            [term.program(model.free, order, None, cautious) for term in terms],
        )
        signs = tuple(term.subtracted for term in terms)
        super().__init__(
            summed, routines(model, terms, self.programs), subtracted=signs, order=order, cautious=cautious
        )

    def run(self, argument: FloatArray, rows: IntArray | None, *more: Any) -> list[FloatArray]:
        mine, working = self.likelihood.take(rows), self.likelihood.model.working(argument)
        totals = [mine._total(*pair, working) for pair in zip(mine.terms, self.programs, strict=True)]
        return combined(totals, len(argument), **self.constants)  # type: ignore[arg-type]


class _Values(Routine):
    def __init__(self, likelihood: Likelihood, inner: int | None) -> None:
        self.likelihood, self.inner = likelihood, inner
        index = None if inner is None else likelihood.model.free[inner]
        parts = routines(
            likelihood.model, likelihood.terms, [term.program((), 0, index) for term in likelihood.terms]
        )
        signs = tuple(term.subtracted for term in likelihood.terms)
        super().__init__(summed_values, parts, subtracted=signs)

    def run(self, argument: list[FloatArray], rows: IntArray | None, *more: Any) -> FloatArray:
        return self.likelihood.take(rows).value(argument, self.inner)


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
            total = unless_empty(total, weight)
            if term.subtracted:
                subtracted = total if subtracted is None else subtracted + total
            else:
                result = total if result is None else result + total
        return result if subtracted is None else less_subtracted(result, subtracted)
