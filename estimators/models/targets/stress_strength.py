"""The chance that a strength, or at least s of k, exceeds a stress.

It is E[B(S(Y))], over the stress Y, where S is a strength's survival and B(p) the chance of at least s
successes in k trials. If a strength's hazard is r times the stress's at all times, it is one less the
product of i r/(1 + i r) for i = s ... k; proportional reversed hazards give the mirror image. Most papers'
models are of those two kinds, and need no integral.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import compiling
from estimators.errors import InputError
from estimators.language.components import NAME, argument, component, whole
from estimators.models.distributions import Distribution
from estimators.models.distributions.expectations import Nodes, expectations
from estimators.models.targets.target import Target
from estimators.numerics.ranges import UNIT_INTERVAL, Range

_MOST_COMPONENTS = 100
_LEAST_COMPLEMENT = 1e-4
"""A smaller chance of failure is held to an absolute tolerance, and not a relative one."""
_TRIALS, _LOG_HAZARDS, _SAME = 12, np.linspace(-4, 1.5, 7)[:, None], 1e-9
"""Hazards are proportional if their log ratio is this near constant, at so many random parameter values."""


@component("stress_strength")
class StressStrength(Target):
    """P(stress < strength); with s and k, the chance that at least s of k strengths exceed one stress."""

    strength: str = argument(NAME)
    stress: str = argument(NAME)
    s: int = argument(whole(1, _MOST_COMPONENTS), default=1)
    k: int = argument(whole(1, _MOST_COMPONENTS), default=1)

    def validate(self) -> None:
        self.require(self.s <= self.k, "s must be at most k")
        self.require(self.of is None, "it takes no of, since strength and stress name its parts")

    @property
    def range(self) -> Range:
        return UNIT_INTERVAL

    def on(self, distribution: Distribution) -> Self:
        strength, stress = distribution.part(self.strength), distribution.part(self.stress)
        if strength == stress:
            raise InputError(f"{self}: strength and stress must be different parts.")
        return replace(self, strength=strength, stress=stress, span=UNIT_INTERVAL)

    def transformed(self, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        strength, stress = distribution.parts[self.strength], distribution.parts[self.stress]
        if curve := _proportional(strength, stress):
            return self._closed(curve, strength, stress, working)
        found = self._integral(strength, stress, working, over_stress=True)
        # Where the strength is much the narrower, the integral over it is the smooth one.
        if (failed := np.isnan(found)).any():
            values = [np.broadcast_to(u, found.shape)[failed] for u in working]
            found[failed] = self._integral(strength, stress, values, over_stress=False)
        return found

    def _closed(
        self, curve: str, strength: Distribution, stress: Distribution, working: Sequence[FloatArray]
    ) -> FloatArray:
        # Any time would serve but for underflow. The median is safe at any scale.
        y = stress.log_curve("quantile", np.log(np.log(2)), working)
        log_ratio = _log_ratio(curve, strength, stress, y, working)
        first = self.s if curve == "survival" else self.k - self.s + 1
        log_product = -sum(np.logaddexp(0, -log_ratio - math.log(i)) for i in range(first, self.k + 1))
        return -np.log1p(1 / np.expm1(0 - log_product)) if curve == "survival" else np.asarray(log_product)

    def _integral(
        self, strength: Distribution, stress: Distribution, working: Sequence[FloatArray], over_stress: bool
    ) -> FloatArray:
        own, other = (stress, strength) if over_stress else (strength, stress)
        s, k = self.s, self.k

        def chances(at: Nodes) -> list[FloatArray]:
            below, above = _tails(other, _converted(at.y, own, other), at.working)
            if over_stress:
                terms = [_log_binomial(k, i, above, below) for i in range(k + 1)]
                sides = [functools.reduce(np.logaddexp, each) for each in (terms[s:], terms[:s])]
            else:  # weighted to the s-th largest of k strengths
                weaker, stronger = _tails(own, at.y, at.working)
                weight = math.log(k) + _log_binomial(k - 1, s - 1, stronger, weaker)
                sides = [weight + below, weight + above]
            holds, error = at.log_mean(sides[0]), at.error
            fails = at.log_mean(sides[1])
            # The complement gives a chance near 1 its digits, but need not have all of its own.
            at.error = np.maximum(error, at.error * np.minimum(np.exp(fails) / _LEAST_COMPLEMENT, 1))
            return [-np.logaddexp(0, fails - holds)]

        def kinks(values: list[FloatArray]) -> list[FloatArray]:
            times = [*other.support.ends(values), *other.curves.breaks]
            return [_converted(np.asarray(y), other, own) for y in times]

        smooth = other.support.span == own.support.span and not (other.support.moves or other.curves.breaks)
        return expectations(own, working, chances, kinks=None if smooth else kinks)[:1].reshape(
            np.broadcast(0, *working).shape
        )


def _converted(y: FloatArray, source: Distribution, to: Distribution) -> FloatArray:
    return y if source.support.span == to.support.span else to.support.working(source.support.natural(y))


def _tails(
    lifetime: Distribution, y: FloatArray, working: Sequence[FloatArray]
) -> tuple[FloatArray, FloatArray]:
    """The log CDF and the log survival, also beyond a fixed end."""
    cdf, survival = lifetime.curves.pointwise(("cdf", "survival"))(y, *working)
    if not (outside := np.isinf(y)).any():
        return cdf, survival
    return np.where(outside, np.minimum(y, 0), cdf), np.where(outside, np.minimum(-y, 0), survival)


def _log_binomial(trials: int, successes: int, log_p: FloatArray, log_q: FloatArray) -> FloatArray:
    powers = [count * log for count, log in ((successes, log_p), (trials - successes, log_q)) if count]
    return np.asarray(sum(powers, math.log(math.comb(trials, successes))))


def _log_ratio(
    curve: str,
    strength: Distribution,
    stress: Distribution,
    y: FloatArray,
    working: Sequence[FloatArray],
) -> FloatArray:
    """Of the strength's -log curve to the stress's."""
    if curve == "survival":
        first, second = (part.log_curve("cumulative_hazard", y, working) for part in (strength, stress))
        return first - second
    return np.log(strength.log_curve("cdf", y, working) / stress.log_curve("cdf", y, working))


@functools.lru_cache(maxsize=256)
@np.errstate(all="ignore")
@compiling(False)
def _proportional(strength: Distribution, stress: Distribution) -> str | None:
    """The curve, survival or cdf, of which the strength's is always a power of the stress's."""
    if strength.support != stress.support or strength.curves.breaks or stress.curves.breaks:
        return None
    working = list(np.random.default_rng(0).normal(0, 0.5, (len(stress.parameters), _TRIALS)))
    y = stress.log_curve("quantile", _LOG_HAZARDS, working)
    for curve in ("survival", "cdf"):
        spread = np.ptp(_log_ratio(curve, strength, stress, y, working), axis=0)
        if (spread < _SAME).sum() > _TRIALS / 4 and not (spread >= _SAME).any():
            return curve
    return None
