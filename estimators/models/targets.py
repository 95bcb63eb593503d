"""Targets: the quantities that a study estimates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from estimators.arrays import ROUNDOFF, FloatArray
from estimators.language.components import POSITIVE, PROBABILITY, Component, argument, component
from estimators.models.distributions import Distribution
from estimators.numerics.ranges import POSITIVE_LINE, Range

_SOUND = 1e-3
"""A log that may be in error by more than this share of its size decides nothing."""


class Target(Component):
    kind: ClassVar[str] = "target"

    @property
    def range(self) -> Range:
        return POSITIVE_LINE

    @property
    def positive(self) -> bool:
        return self.range.low >= 0

    def transformed(self, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        """The target's log if it is positive, else its value. It is +inf for a moment that does not exist."""
        raise NotImplementedError

    def transformed_or_nan(self, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        """`transformed` for extreme parameters: NaN where rounding may have swamped it."""
        return self.transformed(distribution, working)

    def back_transform(self, transformed: FloatArray) -> FloatArray:
        return np.exp(transformed) if self.positive else transformed


@dataclass(frozen=True, kw_only=True)
class Parameter(Target):
    name: ClassVar[str] = "parameter"
    symbol: str
    index: int
    span: Range

    @property
    def label(self) -> str:  # type: ignore[override]
        return self.symbol

    @property
    def range(self) -> Range:
        return self.span

    def transformed(self, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        return (self.span.log_natural if self.positive else self.span.natural)(working[self.index])


class AtTime(Target):
    """A curve of the same name, at time t."""

    t: float

    def transformed(self, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        return distribution.log_curve(self.name, np.log(self.t), working)


class Ratio(AtTime):
    """The density over another curve."""

    def transformed_or_nan(self, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        if not distribution.curves.cancels:
            return self.transformed(distribution, working)
        value, error = distribution.curves.with_error(self.name)(np.log(self.t), *working)
        return np.where(error * ROUNDOFF < _SOUND * np.maximum(1, np.abs(value)), value, np.nan)


@component("survival", "reliability")
class Survival(AtTime):
    """S(t), the probability of outlasting t."""

    t: float = argument(POSITIVE)

    @property
    def range(self) -> Range:
        return Range(0.0, 1.0)


@component("hazard")
class Hazard(Ratio):
    """f(t) / S(t)."""

    t: float = argument(POSITIVE)


@component("reversed_hazard")
class ReversedHazard(Ratio):
    """f(t) / F(t)."""

    t: float = argument(POSITIVE)


@component("quantile")
class QuantileLife(Target):
    """The time by which a share p has failed."""

    p: float = argument(PROBABILITY)

    def transformed(self, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        return distribution.log_curve("quantile", np.log(-math.log1p(-self.p)), working)


@component("mean", "mttf")
class MeanLife(Target):
    """The mean lifetime."""

    def transformed(self, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        return distribution.log_curve("moment", np.log(1.0), working)


@component("cv")
class Variation(Target):
    """The coefficient of variation: standard deviation over mean."""

    def transformed(self, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        first, second = (distribution.log_curve("moment", np.log(k), working) for k in (1.0, 2.0))
        excess = np.where(second == np.inf, np.inf, second - 2 * first)
        return (excess + np.log(-np.expm1(-excess))) / 2

    def transformed_or_nan(self, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        # A tiny variance is the difference of two nearly equal moments.
        transformed = self.transformed(distribution, working)
        return np.where(transformed > -9, transformed, np.nan)
