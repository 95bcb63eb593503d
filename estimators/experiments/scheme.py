"""What every censoring scheme provides."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.samples import Batch, Sample
from estimators.language.components import Component, argument, number, whole
from estimators.models.distributions import Distribution

LEAST_GAP = 1e-12
"""In log time, so that rounding never puts a failure at or before its entry."""


class Lifetimes(NamedTuple):
    """The true distribution.

    Schemes draw cumulative hazards, which are standard exponential, and map them to times.
    """

    distribution: Distribution
    working: Sequence[FloatArray]

    def log_time(self, hazard: FloatArray) -> FloatArray:
        return self.distribution.log_curve("quantile", np.log(hazard), self.working)

    def hazard(self, log_time: FloatArray | float) -> FloatArray:
        return -self.distribution.log_curve("survival", np.asarray(log_time), self.working)


class Outcome(NamedTuple):
    batch: Batch
    log_duration: FloatArray


class Scheme(Component):
    kind: ClassVar[str] = "censoring"

    def check(self, n: int) -> None:
        """Refuse a sample size that the scheme does not fit."""

    def censors(self, n: int) -> bool:
        """Whether a unit can be right-censored, for a scheme that sees every failure as it happens."""
        return True

    def kinds(self, n: int) -> frozenset[str]:
        """The kinds of observation that a sample can have."""
        return frozenset({"exact", "right"} if self.censors(n) else {"exact"})

    def simulate(self, lifetimes: Lifetimes, n: int, size: int, rng: np.random.Generator) -> Outcome:
        raise NotImplementedError

    def apply(self, times: FloatArray, rng: np.random.Generator) -> Sample:
        """The scheme's view of these complete, sorted lifetimes."""
        raise NotImplementedError


def failures_argument() -> Any:
    return argument(whole(1), default=None)


def fraction_argument() -> Any:
    return argument(number("above 0 and at most 1", lambda v: 0 < v <= 1), default=None, positional=False)


def planned_failures(scheme: Any, n: int) -> int:
    """A scheme's r, given as such or as a fraction of n."""
    # In decimal, so that 0.35 of 10 is exactly a half and goes up.
    r = scheme.r or math.floor(Fraction(repr(scheme.fraction)) * n + Fraction(1, 2))
    scheme.require(r <= n, f"r = {r} is more than n = {n}; lower r or raise n")
    scheme.require(r >= 1, f"that is no failure at all when n = {n}; raise the fraction or n")
    return r


def require_one_count(scheme: Any) -> None:
    scheme.require((scheme.r is None) != (scheme.fraction is None), "give either r or fraction")


def ordered_hazards(at_risk: FloatArray, size: int, rng: np.random.Generator) -> FloatArray:
    """Cumulative hazards at successive failures: each gap is exponential, over the number at risk."""
    hazards = rng.standard_exponential((len(at_risk), size))
    hazards /= at_risk[:, None]
    if size < 64:
        return hazards.cumsum(axis=0)
    for row in range(1, len(hazards)):  # cumsum down columns is several times slower
        hazards[row] += hazards[row - 1]
    return hazards
