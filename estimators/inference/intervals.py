"""Interval estimates: from a standard error, a profile, a bootstrap or a posterior."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import ClassVar, Self

import numpy as np

from estimators.arrays import FloatArray, StatusArray
from estimators.inference.estimates import Bounds, Point, Refits, Status, bounds, first_failure, status_where
from estimators.inference.summaries import Quantile, Request, Shortest
from estimators.language.components import Component, argument, component, number, whole
from estimators.models.targets import Target

LEVEL = number("from 0.001 to 0.999999, such as 0.95", lambda v: 0.001 <= v <= 0.999999)
RESAMPLES = whole(20, 100_000)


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
        lower, upper = self.shifted(found.estimate, -margin), self.shifted(found.estimate, margin)
        if not margin.all():
            lower, upper = (np.where(margin == 0, found.estimate, each) for each in (lower, upper))
        return bounds(lower, upper, found.status)

    def shifted(self, estimate: FloatArray, margin: FloatArray) -> FloatArray:
        """The estimate moved by `margin`, a signed multiple of its standard error, on this scale."""
        raise NotImplementedError


class ForProbability(Asymptotic):
    def suits(self, target: Target) -> bool:
        return target.positive and target.range.high <= 1


@component("wald", "aci", "asymptotic")
class Wald(Asymptotic):
    """The estimate plus and minus z standard errors; never clipped."""

    def shifted(self, estimate: FloatArray, margin: FloatArray) -> FloatArray:
        return estimate + margin


@component("log")
class Log(Asymptotic):
    """For a positive target: Wald on the log scale."""

    def suits(self, target: Target) -> bool:
        return target.positive

    def shifted(self, estimate: FloatArray, margin: FloatArray) -> FloatArray:
        return estimate * np.exp(margin / estimate)


@component("logit")
class Logit(ForProbability):
    """For a probability: Wald on the logit scale."""

    def shifted(self, estimate: FloatArray, margin: FloatArray) -> FloatArray:
        return estimate / (estimate + (1 - estimate) * np.exp(-margin / (estimate * (1 - estimate))))


@component("arcsine", "arcsin")
class Arcsine(ForProbability):
    """For a probability: Wald on the arcsine square root scale."""

    def shifted(self, estimate: FloatArray, margin: FloatArray) -> FloatArray:
        angle = np.arcsin(np.sqrt(estimate)) + margin / (2 * np.sqrt(estimate * (1 - estimate)))
        # Past a quarter turn the sine would fold back.
        return np.sin(np.clip(angle, 0, np.pi / 2)) ** 2


@component("profile", "profile_likelihood", "likelihood_ratio")
class ProfileInterval(Interval):
    """For mle and mps: the values that a likelihood-ratio test would not reject."""


@component("own")
class Own(Interval):
    """For your own estimator: the interval that it returns."""


@dataclass(frozen=True, kw_only=True)
class Bootstrap(Interval):
    resamples: int = argument(RESAMPLES, default=1000)

    def check(self, level: float) -> None:
        least = math.ceil(round(1 / self.tails(level)[0] - 1, 6))
        self.require(self.resamples >= least, f"its ends need at least {least:,} resamples at this level")

    def around(self, found: Point, refits: Refits, level: float) -> Bounds:
        refits = self.compared(found, refits.first(self.resamples))
        lower, upper = self.ends(found, refits, *self.tails(level))
        return bounds(lower, upper, first_failure(self.needs(found), refits.status))

    def needs(self, found: Point) -> StatusArray:
        """Why an estimate can have no such interval."""
        return found.status

    def compared(self, found: Point, refits: Refits) -> Refits:
        """What is taken of each refit."""
        return refits

    def ends(self, found: Point, refits: Refits, low: float, high: float) -> list[FloatArray]:
        raise NotImplementedError


@component("boot_p", "bootp", "bootstrap_p", "bootstrap_percentile", "pbci")
class BootstrapPercentile(Bootstrap):
    """For any classical method: quantiles of its refits to samples drawn from the fit."""

    def ends(self, found: Point, refits: Refits, low: float, high: float) -> list[FloatArray]:
        return refits.quantiles(low, high)


@component("boot_t", "boott", "bootstrap_t")
class BootstrapT(Bootstrap):
    """The estimate less its standard error times quantiles of the studentised refits; never clipped."""

    def needs(self, found: Point) -> StatusArray:
        assert found.se is not None
        return first_failure(found.status, status_where(~(found.se > 0), Status.UNDEFINED))

    def compared(self, found: Point, refits: Refits) -> Refits:
        t = (refits.estimate - found.estimate[:, None]) / refits.se
        return refits._replace(estimate=np.where(np.isfinite(t), t, np.nan))

    def ends(self, found: Point, refits: Refits, low: float, high: float) -> list[FloatArray]:
        assert found.se is not None
        return [found.estimate - found.se * t for t in refits.quantiles(high, low)]


@component("boot_bc", "bootstrap_bc", "bcpb")
class BootstrapBiasCorrected(Bootstrap):
    """Quantiles of the refits, moved by Efron's correction for their median bias."""

    def ends(self, found: Point, refits: Refits, low: float, high: float) -> list[FloatArray]:
        from scipy.special import ndtr, ndtri

        # A refit that equals the estimate counts as half below it.
        above = np.nansum(np.sign(refits.estimate - found.estimate[:, None]), axis=1) / refits.usable
        shift = np.where(np.abs(above) < 1, 2 * ndtri((1 - above) / 2), np.nan)
        return refits.quantiles(ndtr(shift + ndtri(low)), ndtr(shift + ndtri(high)))


@component("boot_normal", "boot_n", "bootstrap_normal")
class BootstrapNormal(Bootstrap):
    """The estimate less the refits' bias, plus and minus z times their standard deviation."""

    def check(self, level: float) -> None:
        """It takes no quantile, so any number of resamples will do."""

    def ends(self, found: Point, refits: Refits, low: float, high: float) -> list[FloatArray]:
        mean = refits.mean
        sd = np.sqrt(np.nansum((refits.estimate - mean[:, None]) ** 2, axis=1) / (refits.usable - 1))
        return [2 * found.estimate - mean + NormalDist().inv_cdf(p) * sd for p in (low, high)]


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
