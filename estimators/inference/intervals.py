"""Interval estimates: from an estimate and its standard error, or from a posterior."""

from statistics import NormalDist
from typing import ClassVar

import numpy as np

from estimators.arrays import FloatArray
from estimators.inference.estimates import Bounds, Point, bounds
from estimators.inference.summaries import Quantile, Request, Shortest
from estimators.language.components import Component, component
from estimators.models.targets import Target


class Interval(Component):
    kind: ClassVar[str] = "interval"

    def suits(self, target: Target) -> bool:
        return True


class Asymptotic(Interval):
    """Normal on some scale, by the delta method."""

    def around(self, found: Point, level: float) -> Bounds:
        assert found.se is not None
        margin = NormalDist().inv_cdf((1 + level) / 2) * found.se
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
        return Quantile((1 - level) / 2), Quantile((1 + level) / 2)


@component("hpd", "hdi")
class HighestDensity(Credible):
    """For a posterior: the shortest interval."""

    def requests(self, level: float) -> tuple[Request, ...]:
        return (Shortest(level),)
