"""Objectives that are sums over ordered failures, each term a function of one curve of the distribution.

A jet is a list of a value, its gradient and the upper half of its Hessian, as generated curves return them.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import Looped, Routine, total
from estimators.data.batch import Batch
from estimators.data.samples import UNKNOWN
from estimators.errors import InputError
from estimators.formulas.indices import unpack
from estimators.inference.distances.ranks import Ranks
from estimators.inference.mle.criteria import Criterion
from estimators.inference.starts import Marks, starting_point
from estimators.inference.term_sums import CACHE_ELEMENTS
from estimators.inference.term_totals import known, with_known
from estimators.models.distributions import Distribution
from estimators.models.model import Model
from estimators.models.structure import structure
from estimators.numerics.objective import Objective

Jet: TypeAlias = Sequence[Any]
_FEW = 10
NO_MASKING = "Distance estimators rank each cause's failures, so no cause can be masked. Use mle or mps."


class Sum(NamedTuple):
    kernel: Callable[..., FloatArray]
    """(*columns, *working) -> the summed jet, shaped (row, problem)."""
    columns: tuple[FloatArray, ...]
    """Shaped (term, replicate), or (term, 1). The first holds the terms' weights."""


def composed(inner: Jet, value: FloatArray, slope: FloatArray, bend: FloatArray | float) -> list[FloatArray]:
    """The jet of f(inner), from f and its first two derivatives there."""
    unknowns = (math.isqrt(8 * len(inner) + 1) - 3) // 2
    first, second = inner[1 : unknowns + 1], inner[unknowns + 1 :]
    bent = [bend * each for each in first]
    pairs = zip(itertools.combinations_with_replacement(range(unknowns), 2), second, strict=True)
    return [
        value,
        *(slope * each for each in first),
        *(slope * each + bent[i] * first[j] for (i, j), each in pairs),
    ]


def exponential(log: Jet) -> list[FloatArray]:
    """Where it underflows its derivatives are 0, though those of its log may have overflowed."""
    value = np.exp(log[0])
    return [value, *(np.where(value > 0, each, 0.0) for each in composed(log, value, value, value)[1:])]


def summed(jet: Jet, weights: FloatArray) -> FloatArray:
    return np.stack([total(row, weights) for row in jet])


class _Part(Routine):
    """Where it cannot be compiled, it takes the problems in pieces that fit in cache."""

    def __init__(self, model: Model, own: Sum) -> None:
        super().__init__(_evaluated, list(map(Looped, own.columns)), known(model), kernel=own.kernel)
        self.width = max(CACHE_ELEMENTS // len(own.columns[0]), 1)

    def run(self, argument: FloatArray, rows: IntArray | None, *more: Any) -> FloatArray:
        whole, size = super().run, argument.shape[1]
        rows = np.arange(size) if rows is None else rows
        pieces = (slice(first, first + self.width) for first in range(0, max(size, 1), self.width))
        return np.hstack([whole(argument[:, at], rows[at]) for at in pieces])


def _evaluated(
    columns: list[FloatArray], held: list[Any], point: FloatArray, kernel: Callable[..., FloatArray]
) -> FloatArray:
    return kernel(*columns, *with_known(held, point))


def _added(parts: list[Callable[[FloatArray], FloatArray]], point: FloatArray) -> list[FloatArray]:
    first, *others = (part(point) for part in parts)
    return unpack(sum(others, first), len(point), 2)


class Distance(Criterion):
    """Minus a distance, summed over the model's parts.

    It is scaled so that a distribution that explains nothing scores about -1/2 for each failure. Its
    curvature is then near that of a log-likelihood, for which the optimiser's tolerances are set.
    """

    tolerance = 1e-6  # No standard error is taken from the Hessian, which lags a step behind.
    close = 0.0, 0.0
    """If the likelihood has one maximum, a fit that leaves less than this share unexplained has no rival.

    The first is for fewer than _FEW failures. `python -m validation.distances` finds the least that has one.
    """
    windows: tuple[tuple[float, float], ...] = (
        (0, 1),
        (0, 0.5),
        (0.25, 0.75),
        (0.5, 1),
        (0, 0.75),
        (0.25, 1),
    )
    """The global search also starts from fits to the failures between these shares of them."""

    def part(self, distribution: Distribution, free: tuple[int, ...], ranks: Ranks) -> tuple[Sum, FloatArray]:
        """One part's sum, and about what it would be in size if the distribution explained nothing."""
        raise NotImplementedError

    def objective(self, model: Model, batch: Batch, cautious: bool) -> Objective:
        if UNKNOWN in batch.parts:
            raise InputError(NO_MASKING)
        pieces = [
            (each, Ranks.of(piece)) for each, piece in model.pieces(batch) if len(piece.failed.log_time)
        ]
        sums, sizes = zip(*(self.part(each, model.free, ranks) for each, ranks in pieces), strict=True)
        scale = sum(ranks.seen.sum(axis=0) for _, ranks in pieces) / (2 * sum(sizes))
        parts = [
            _Part(model, each._replace(columns=(each.columns[0] * scale, *each.columns[1:]))) for each in sums
        ]
        return Routine(_added, parts)

    def has_enough_failures(self, model: Model, batch: Batch) -> BoolArray:
        """With fewer distinct times than unknowns, many distributions fit exactly."""
        distinct = np.zeros(batch.size)
        for _, piece in model.pieces(batch):
            failed = piece.failed
            distinct += (failed.totals() > 0) + (failed.log_time[1:] > failed.log_time[:-1]).sum(axis=0)
        return distinct >= (~structure(model).redundant).sum()

    def further_starts(self, model: Model, marks: Marks) -> list[FloatArray]:
        """A bounded distance can be least where part of the sample is fitted well, and the rest given up."""
        ranks = [Ranks.of(batch) for batch in marks.batches]
        windows = [
            tuple(
                own.landmarks(*window) if len(own.y) else whole
                for own, whole in zip(ranks, marks.points, strict=True)
            )
            for window in self.windows
        ]
        return [starting_point(model, marks._replace(points=points), stretched=True) for points in windows]

    def is_highest(self, batch: Batch, value: FloatArray) -> BoolArray:
        failures = batch.failed.totals()
        return value > -np.where(failures < _FEW, *self.close) * failures / 2
