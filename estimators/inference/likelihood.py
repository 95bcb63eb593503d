"""The one likelihood: log densities at the failures, plus log survivals at the censoring times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.data.samples import Batch, Observations
from estimators.formulas.indices import derivative_indices, unpack
from estimators.models.model import Model

if TYPE_CHECKING:
    from estimators.formulas.summation import Summation

CACHE_ELEMENTS = 40_960
"""Arrays of this many doubles stay in a core's own cache, a few at a time."""
_LEAST_COLUMNS = 256
_ROUNDING = 1e-15

# Freeing one large block makes glibc keep smaller ones for reuse, where it would return each
# temporary to the system and fault it in again. The block is never touched, so it costs nothing.
np.empty(4_000_000)


class _Part(NamedTuple):
    curve: str
    observations: Observations
    totals: Array


@dataclass(frozen=True)
class Likelihood:
    """Parameters are working values of the model's unknowns, with problems along their last axis.

    Problem i belongs to replicate `rows[i]`, so a replicate may be evaluated at many points.
    """

    model: Model
    parts: tuple[_Part, ...]
    rows: Array | None = None

    @classmethod
    def of(cls, model: Model, batch: Batch) -> "Likelihood":
        pairs = ("density", batch.failed), ("survival", batch.censored)
        return cls(
            model, tuple(_Part(curve, part, part.totals()) for curve, part in pairs if len(part.log_time))
        )

    @property
    def size(self) -> int:
        return len(self.parts[0].totals if self.rows is None else self.rows)

    def take(self, problems: Array | None) -> "Likelihood":
        if problems is None:
            return self
        return replace(self, rows=problems if self.rows is None else self.rows[problems])

    def derivatives(self, point: Array, order: int = 2, cautious: bool = False) -> list[Array]:
        """The log-likelihood and its derivatives at points shaped (parameter, problem).

        A `cautious` value is lowered by its rounding error, so that a search far out does not climb on noise.
        """
        model, working = self.model, self.model.working(point)
        flat = np.zeros((len(derivative_indices(model.free, order)) + cautious, point.shape[1]))
        for part in self.parts:
            program = model.distribution.curves.summed(part.curve, model.free, order, None, cautious)
            sums = self._sums(part, program, working)
            for row, total in zip(flat, program.finish(self._totals(part), *sums, *working), strict=True):
                row += total
        if cautious:
            flat[0] -= _ROUNDING * np.maximum(flat[-1] - 1e4 * (1 + np.abs(flat[0])), 0)
        return unpack(flat, len(point), order)

    def value(self, point: Sequence[Array] | Array, inner: int | None = None) -> Array:
        """The log-likelihood at arrays that broadcast together. The `inner` one should be the largest."""
        return self.section(point, inner).value(None if inner is None else point[inner])

    def section(self, point: Sequence[Any] | Array, inner: int | None) -> "Section":
        """The log-likelihood as a function of one unknown, with whatever does not depend on it done now."""
        working = self.model.working(point)
        index = None if inner is None else self.model.free[inner]
        programs = [self.model.distribution.curves.summed(part.curve, (), 0, index) for part in self.parts]
        sums = [
            None if index is not None and program.needs[index] else self._sums(part, program, working)
            for part, program in zip(self.parts, programs, strict=True)
        ]
        return Section(self, working, index, programs, sums)

    def _totals(self, part: _Part) -> Array:
        return part.totals if self.rows is None else part.totals[self.rows]

    def _sums(self, part: _Part, program: "Summation", working: list[Any]) -> list[Array]:
        """The program's sufficient sums, over pieces of the data that fit in cache."""
        length, replicates = part.observations.log_time.shape
        size = self.size
        used: list[Any] = [u if needed else 0.0 for u, needed in zip(working, program.needs, strict=True)]
        leading = np.broadcast(np.empty(size), *used).shape[:-1]
        depth = int(np.prod(leading)) if leading else 1
        width = min(size, max(CACHE_ELEMENTS // (length * depth), _LEAST_COLUMNS))
        height = max(CACHE_ELEMENTS // (width * depth), 1)
        pieces = []
        for left in range(0, size, width):
            columns = slice(left, left + width)
            values = [u[..., columns] if np.ndim(u) else u for u in used]
            data = part.observations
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


def _accumulate(
    program: "Summation", data: Observations, values: list[Any], leading: int, height: int
) -> list[Array]:
    sums: list[Array] = []
    for top in range(0, len(data.log_time), height):
        rows = (slice(top, top + height), *(None,) * leading)
        found = program.sums(data.log_time[rows], None if data.counts is None else data.counts[rows], *values)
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
    programs: list["Summation"]
    sums: list[list[Array] | None]

    def take(self, problems: Array | None) -> "Section":
        if problems is None:
            return self

        def pick(each: Any) -> Any:
            return each.take(problems, axis=-1) if np.ndim(each) and each.shape[-1] > 1 else each

        sums = [found and list(map(pick, found)) for found in self.sums]
        return Section(
            self.likelihood.take(problems), list(map(pick, self.working)), self.inner, self.programs, sums
        )

    def value(self, inner: Array | None) -> Array:
        likelihood = self.likelihood
        working = [inner if index == self.inner else u for index, u in enumerate(self.working)]
        result: Any = None
        for part, program, sums in zip(likelihood.parts, self.programs, self.sums, strict=True):
            found = likelihood._sums(part, program, working) if sums is None else sums
            (total,) = program.finish(likelihood._totals(part), *found, *working)
            result = total if result is None else result + total
        return result
