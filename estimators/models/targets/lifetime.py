"""The targets that describe one lifetime."""

import math
from collections.abc import Sequence

import numpy as np

from estimators.arrays import ROUNDOFF, FloatArray
from estimators.errors import InputError
from estimators.language.components import PROBABILITY, REAL, argument, component, number
from estimators.language.grammar import spell
from estimators.models.distributions import Distribution, moments
from estimators.models.targets.target import Target
from estimators.numerics.ranges import POSITIVE_LINE, REAL_LINE, UNIT_INTERVAL, Range

_SOUND = 1e-3
"""A log that may be in error by more than this share of its size decides nothing."""
_ORDER = number("above 0 and at most 100", lambda v: 0 < v <= 100)


class OfLifetime(Target):
    @property
    def rank(self) -> tuple[str, float] | None:
        """A name and a number, where the targets of that name ascend with it for every distribution."""
        return None

    def transformed(self, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        return self.at(self.part(distribution), working)

    def at(self, lifetime: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        """`transformed`, for the part itself."""
        raise NotImplementedError


class AtTime(OfLifetime):
    """A curve of the same name, at time t."""

    t: float

    def range_for(self, lifetime: Distribution) -> Range:
        if not (span := lifetime.support.span).holds(self.t):
            raise InputError(f"{self.name}: t must be {span.describe()}, not {spell(self.t)}.")
        return POSITIVE_LINE

    def at(self, lifetime: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        return lifetime.log_curve(self.name, lifetime.support.working(self.t)[()], working)


class Ratio(AtTime):
    """The density over another curve. Far in a tail their logs are huge, and the difference may be noise."""

    def transformed_or_nan(self, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        lifetime = self.part(distribution)
        value, error = lifetime.curves.with_error(self.name)(lifetime.support.working(self.t)[()], *working)
        return np.where(error * ROUNDOFF < _SOUND * np.maximum(1, np.abs(value)), value, np.nan)


@component("survival", "reliability")
class Survival(AtTime):
    """S(t), the probability of outlasting t."""

    t: float = argument(REAL)

    @property
    def range(self) -> Range:
        return UNIT_INTERVAL

    @property
    def rank(self) -> tuple[str, float]:
        return self.name, -self.t


@component("hazard")
class Hazard(Ratio):
    """f(t) / S(t)."""

    t: float = argument(REAL)


@component("reversed_hazard")
class ReversedHazard(Ratio):
    """f(t) / F(t)."""

    t: float = argument(REAL)


@component("cumulative_hazard")
class CumulativeHazard(AtTime):
    """-log S(t)."""

    t: float = argument(REAL)

    @property
    def rank(self) -> tuple[str, float]:
        return self.name, self.t


@component("mean_residual_life", "mrl")
class MeanResidualLife(AtTime):
    """The mean time left to a unit that has outlasted t."""

    t: float = argument(REAL)

    def at(self, lifetime: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        return moments.log_residual_life(lifetime, self.t, working)


class Location(OfLifetime):
    """A time within the support."""

    def range_for(self, lifetime: Distribution) -> Range:
        return lifetime.support.span


class AtProbability(Location):
    p: float

    @property
    def rank(self) -> tuple[str, float]:
        return "quantile", self.p

    def at(self, lifetime: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        return self.from_working(lifetime.log_curve("quantile", np.log(-math.log1p(-self.p)), working))


@component("quantile")
class QuantileLife(AtProbability):
    """The time by which a share p has failed."""

    p: float = argument(PROBABILITY)


@component("median")
class MedianLife(AtProbability):
    """The time by which half have failed."""

    p = 0.5


@component("mean", "mttf")
class MeanLife(Location):
    """The mean lifetime."""

    def at(self, lifetime: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        return moments.log_moment(lifetime, 1, working) if self.positive else moments.mean(lifetime, working)


class Spread(OfLifetime):
    def transformed_or_nan(self, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        lost = moments.variance_is_lost(self.part(distribution), working)
        return np.where(lost, np.nan, super().transformed_or_nan(distribution, working))


@component("variance")
class Variance(Spread):
    """The lifetime's variance."""

    def at(self, lifetime: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        return moments.log_variance(lifetime, working)


@component("sd", "standard_deviation")
class Deviation(Spread):
    """The lifetime's standard deviation."""

    def at(self, lifetime: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        return moments.log_variance(lifetime, working) / 2


@component("cv")
class Variation(Spread):
    """The coefficient of variation: standard deviation over mean."""

    def range_for(self, lifetime: Distribution) -> Range:
        return POSITIVE_LINE if lifetime.support.span.low >= 0 else REAL_LINE

    def at(self, lifetime: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        if self.positive:
            return moments.log_variance(lifetime, working, relative=True) / 2
        return np.exp(moments.log_variance(lifetime, working) / 2) / moments.mean(lifetime, working)


class Entropy(OfLifetime):
    def range_for(self, lifetime: Distribution) -> Range:
        return REAL_LINE


@component("shannon_entropy", "entropy")
class ShannonEntropy(Entropy):
    """-E log f."""

    def at(self, lifetime: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        return moments.shannon_entropy(lifetime, working)


@component("renyi_entropy")
class RenyiEntropy(Entropy):
    """The log of the integral of f^order, over 1 - order."""

    order: float = argument(_ORDER)

    def validate(self) -> None:
        self.require(self.order != 1, "at order 1 it is shannon_entropy, so ask for that")

    def at(self, lifetime: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        return moments.log_density_power(lifetime, self.order, working) / (1 - self.order)
