"""Measures of interval estimates."""

from collections.abc import Collection

import numpy as np

from sweep.arrays import Array
from sweep.results.statistics.running import Largest, Mean, Measured, Proportion


def covers(lower: Array, upper: Array, value: Array) -> Array:
    return (lower <= value) & (value <= upper)


class IntervalMeasures:
    """Accumulates coverage and width."""

    def __init__(self, truth: Array, wanted: Collection[str]) -> None:
        self._truth, self._wanted = truth[..., None], wanted
        self._coverage, self._centred, self._width = Proportion(), Proportion(), Mean()
        self._widest = Largest()
        self.needs_revisit = "bias_eliminated_coverage" in wanted

    def add(self, lower: Array, upper: Array) -> None:
        width = upper - lower
        self._width.add(width)
        self._widest.add(width)
        self._coverage.add(covers(lower, upper, self._truth), ~np.isnan(width) & ~np.isnan(self._truth))

    def revisit(self, lower: Array, upper: Array, mean_estimate: Array) -> None:
        centre = mean_estimate[..., None]
        self._centred.add(covers(lower, upper, centre), ~np.isnan(upper - lower) & ~np.isnan(centre))

    def counts(self) -> dict[str, Array]:
        """How many replicates the measures rest on, and whether a few of them dominate the width."""
        return {"used": self._width.count, "dominated": self._widest.dominate(self._width)}

    def measures(self) -> dict[str, Measured]:
        sources: dict[str, Proportion | Mean] = {
            "coverage": self._coverage,
            "bias_eliminated_coverage": self._centred,
            "width": self._width,
        }
        return {name: source.measured() for name, source in sources.items() if name in self._wanted}
