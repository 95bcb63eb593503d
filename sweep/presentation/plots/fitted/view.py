"""What a panel of a fit draws: one lifetime's data, and the curves fitted to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from estimators import Distribution, Sample
from estimators.fitting import goodness
from sweep.arrays import Array

_MOST_POINTS = 2000
_CURVE_POINTS = 400
_LONG_TAIL = 30
"""A last time this many medians out would squeeze most of the data into the first bar of a linear axis."""


class Curve(NamedTuple):
    label: str
    family: Distribution
    parameters: Mapping[str, float]
    style: dict[str, Any]
    marker: str

    def at(self, name: str, x: Any) -> Array:
        """`name` is a method of the family, such as pdf."""
        return getattr(self.family, name)(x, **self.parameters)


@dataclass(frozen=True)
class View:
    sample: Sample
    steps: goodness.Steps
    curves: Sequence[Curve]
    unit: str
    """What the data call their times."""

    @property
    def is_conditional(self) -> bool:
        """Whether every unit entered late, so that the data speak only of those alive at the first entry."""
        return self.steps.origin > self.sample.origin

    def given(self, name: str) -> str:
        return f"{name}, if alive at {self.steps.origin:.4g}" if self.is_conditional else name

    def reached(self, curve: Curve) -> float:
        """The fitted chance of being alive where the data's curve begins."""
        return float(curve.at("survival", self.steps.origin)) or np.nan if self.is_conditional else 1.0

    @cached_property
    def logarithmic(self) -> bool:
        times = self.steps.time
        return bool(self.steps.origin >= 0 and times.size and times[-1] > _LONG_TAIL * np.median(times))

    @cached_property
    def limits(self) -> tuple[float, float]:
        """Of the axis of time."""
        steps = self.steps
        times = steps.time if steps.time.size else np.array([steps.origin + abs(steps.origin) or 1.0])
        first, last = times[[0, -1]]
        if self.logarithmic:
            return max(steps.origin, first / 1.5), last * 1.2
        opening = steps.since[0] if steps.time.size and steps.since[0] > -np.inf else first
        spread = last - opening or 4 * abs(last) or 1.0
        start = max(steps.origin, opening - (0.25 if steps.origin >= 0 else 0.1) * spread)
        end = max((curve.family.support.span.high for curve in self.curves), default=np.inf)
        return start, min(last + 0.04 * (last - start), end)

    @cached_property
    def times(self) -> Array:
        """At which to draw curves. The limits are left out, since a density may be infinite there."""
        return (np.geomspace if self.logarithmic else np.linspace)(*self.limits, _CURVE_POINTS + 2)[1:-1]

    @cached_property
    def positions(self) -> tuple[Array, Array]:
        """Each time at which the data's curve falls, and its plotting position.

        That is the middle of the step, or (i - 1/2)/n in a complete sample. Where the data do not say when
        in an interval the curve falls, it is the height at the interval's end.
        """
        steps = self.steps
        heights = np.where(steps.since == steps.time, (steps.before + steps.survival) / 2, steps.survival)
        kept = np.flatnonzero((steps.survival < steps.before) & (heights > 0))
        kept = kept[thinned(len(kept))]
        return steps.time[kept], 1 - heights[kept]


def thinned(size: int) -> Array:
    """Evenly spaced positions, few enough to draw."""
    return np.unique(np.linspace(0, size - 1, min(size, _MOST_POINTS)).round().astype(int))
