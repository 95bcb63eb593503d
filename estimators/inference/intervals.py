"""Interval estimates: from an estimate and its standard error, or from a posterior."""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import ClassVar, Self

import numpy as np

from estimators.arrays import FloatArray
from estimators.inference.estimates import Bounds, Point, bounds
from estimators.inference.summaries import Quantile, Request, Shortest
from estimators.language.components import Component, argument, component, number
from estimators.models.targets import Target

LEVEL = number("from 0.001 to 0.999999, such as 0.95", lambda v: 0.001 <= v <= 0.999999)


@dataclass(frozen=True, kw_only=True)
class Interval(Component):
    """Wherever a method of an interval takes a `level`, that is the study's, and the interval's own wins."""

    kind: ClassVar[str] = "interval"
    level: float | None = argument(LEVEL, default=None, positional=False)

    def at(self, level: float) -> Self:
        """With this level as its own, unless it has one."""
        return self if self.level else replace(self, level=level)

    def tails(self, level: float) -> tuple[float, float]:
        """The probabilities below its lower end and below its upper."""
        level = self.level or level
        return (1 - level) / 2, (1 + level) / 2

    def suits(self, target: Target) -> bool:
        return True


class Asymptotic(Interval):
    """Normal on some scale, by the delta method."""

    def around(self, found: Point, level: float) -> Bounds:
        assert found.se is not None
        margin = NormalDist().inv_cdf(self.tails(level)[1]) * found.se
        lower, upper = (
            np.where(margin == 0, found.estimate, self.shifted(found.estimate, side * margin))
            for side in (-1, 1)
        )
        return bounds(lower, upper, found.status)

    def shifted(self, estimate: FloatArray, margin: FloatArray) -> FloatArray:
        """The estimate moved by `margin`, a signed multiple of its standard error, on this scale."""
        raise NotImplementedError


class ForProbability(Asymptotic):
    def suits(self, target: Target) -> bool:
        return target.positive and target.range.high <= 1


@component("wald", "aci", "asymptotic")
class Wald(Asymptotic):
    """For mle: the estimate plus and minus z standard errors; never clipped."""

    def shifted(self, estimate: FloatArray, margin: FloatArray) -> FloatArray:
        return estimate + margin


@component("log")
class Log(Asymptotic):
    """For mle and a positive target: Wald on the log scale."""

    def suits(self, target: Target) -> bool:
        return target.positive

    def shifted(self, estimate: FloatArray, margin: FloatArray) -> FloatArray:
        return estimate * np.exp(margin / estimate)


@component("logit")
class Logit(ForProbability):
    """For mle and a probability: Wald on the logit scale."""

    def shifted(self, estimate: FloatArray, margin: FloatArray) -> FloatArray:
        return estimate / (estimate + (1 - estimate) * np.exp(-margin / (estimate * (1 - estimate))))


@component("arcsine", "arcsin")
class Arcsine(ForProbability):
    """For mle and a probability: Wald on the arcsine square root scale."""

    def shifted(self, estimate: FloatArray, margin: FloatArray) -> FloatArray:
        angle = np.arcsin(np.sqrt(estimate)) + margin / (2 * np.sqrt(estimate * (1 - estimate)))
        # Past a quarter turn the sine would fold back.
        return np.sin(np.clip(angle, 0, np.pi / 2)) ** 2


class Credible(Interval):
    def requests(self, level: float) -> tuple[Request, ...]:
        """What to ask of the posterior: together, the lower end and the upper."""
        raise NotImplementedError


@component("equal_tailed", "eti", "credible")
class EqualTailed(Credible):
    """For a posterior: equal probability left out on each side."""

    def requests(self, level: float) -> tuple[Request, ...]:
        return tuple(map(Quantile, self.tails(level)))


@component("hpd", "hdi")
class HighestDensity(Credible):
    """For a posterior: the shortest interval."""

    def requests(self, level: float) -> tuple[Request, ...]:
        return (Shortest(self.level or level),)
