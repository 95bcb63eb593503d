"""Measures of interval estimates."""

from collections.abc import Collection
from typing import Any

import numpy as np

from sweep.arrays import Array
from sweep.results.statistics.running import (
    Composite,
    Largest,
    Mean,
    Measured,
    Proportion,
    count_true,
    either,
)
from sweep.results.statistics.windows import REACH, Window

SHORTFALL = 2
"""Standard errors by which an adequate coverage may lie below its level."""


def covers(lower: Array, upper: Array, value: Array) -> Array:
    return (lower <= value) & (value <= upper)


def is_adequate(coverage: Array, count: Array, level: Array | float) -> Array:
    """Whether a coverage over `count` replicates is not plainly short of `level`."""
    with np.errstate(divide="ignore"):
        return coverage >= level - SHORTFALL * np.sqrt(level * (1 - level) / count)


def interval_scores(lower: Array, upper: Array, truth: Array, level: Array) -> Array:
    """Winkler's: the width, plus 2/(1 - level) times the distance by which the truth lies outside."""
    return upper - lower + 2 / (1 - level) * (np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0))


class IntervalMeasures(Composite):
    """Accumulates coverage, width and what else is `wanted`. `level` broadcasts against a piece."""

    def __init__(self, wanted: Collection[str], level: Any) -> None:
        self._wanted, self._level = wanted, level
        self.coverage, self._width, self._score = Proportion(), Mean(), Mean()
        self._widest = Largest()
        self._centred = _CentredCoverage() if "bias_eliminated_coverage" in wanted else None
        self.needs_revisit = False

    def add(self, lower: Array, upper: Array, truth: Array, estimate: Array | None = None) -> None:
        """`estimate` is what each interval surrounds, for the bias-eliminated coverage."""
        width = upper - lower
        present = ~np.isnan(width)
        self._width.add(width)
        self._widest.add(width)
        self.coverage.add(covers(lower, upper, truth), present & ~np.isnan(truth))
        if "interval_score" in self._wanted:
            self._score.add(interval_scores(lower, upper, truth, self._level))
        if self._centred and estimate is not None:
            self._centred.add(lower, upper, present, estimate)

    def settle(self) -> None:
        self.needs_revisit = self._centred is not None and self._centred.settle()

    def revisit(self, lower: Array, upper: Array) -> None:
        if self._centred and self.needs_revisit:
            self._centred.revisit(lower, upper)

    def second_parts(self) -> list[Proportion]:
        return [self._centred.recount] if self._centred else []

    def counts(self) -> dict[str, Array]:
        """How many replicates the measures rest on, and whether a few of them dominate the width."""
        return {"used": self._width.count, "dominated": self._widest.dominate(self._width)}

    def measures(self) -> dict[str, Measured]:
        sources: dict[str, Any] = {
            "coverage": self.coverage,
            "bias_eliminated_coverage": self._centred,
            "width": self._width,
            "interval_score": self._score,
        }
        return {name: source.measured() for name, source in sources.items() if name in self._wanted}


class _CentredCoverage(Composite):
    """The share of intervals that hold the mean estimate: lower ends up to it, less upper ends below it.

    Ends near the running mean are kept. Where a long tail moves the mean away, a second visit counts again.
    """

    MOST_KEPT = 40
    """Times the root of the replicates. Normal estimates need 1, and a wild mean would keep them all."""

    def __init__(self) -> None:
        self._centre, self.recount = Mean(), Proportion()
        self._lower: Any = None
        self._upper: Any = None
        self._count: Any = 0

    def add(self, lower: Array, upper: Array, present: Array, estimate: Array) -> None:
        rows = int(np.prod(present.shape[:-1]))
        if self._lower is None:
            self._lower, self._upper = Window(rows), Window(rows)
        else:
            self._tighten()
        self._centre.add(estimate)
        self._count = self._count + count_true(present)
        # Ends in the wrong order hold nothing, and must not count as less than nothing.
        ordered = lower <= upper
        for window, ends in ((self._lower, lower), (self._upper, upper)):
            window.add(np.where(ordered, ends, np.nan).reshape(rows, ends.shape[-1]))

    def merge(self, other: "_CentredCoverage") -> None:
        super().merge(other)
        self._count = self._count + other._count
        self._tighten()

    def _tighten(self) -> None:
        centre, reach = self._centre.value.ravel(), REACH * self._centre.mcse.ravel()
        for window in (self._lower, self._upper):
            if window.is_crowded:
                window.narrow(centre - reach, centre + reach)
                if (wild := window.sizes() > self.MOST_KEPT * np.sqrt(self._count.ravel())).any():
                    window.narrow(*(np.where(wild, np.nan, edge) for edge in (-np.inf, np.inf)))

    def settle(self) -> bool:
        """Whether it needs a second visit."""
        centre = self._centre.value.ravel()
        holding = self._lower.count_before(centre, np.less_equal) - self._upper.count_before(centre, np.less)
        count = np.where(np.isnan(self._centre.value), 0, self._count)
        self._found = Proportion(holding.reshape(count.shape), count).measured()
        self._missed = np.isnan(self._found.value) & (count > 0)
        self._lower = self._upper = None
        return bool(self._missed.any())

    def revisit(self, lower: Array, upper: Array) -> None:
        self.recount.add(covers(lower, upper, self._centre.value[..., None]), ~np.isnan(upper - lower))

    def measured(self) -> Measured:
        return either(self._missed, self.recount.measured(), self._found)
