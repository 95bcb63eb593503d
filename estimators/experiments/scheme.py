"""What every censoring scheme provides."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.data.batch import Batch
from estimators.data.observations import Units
from estimators.data.samples import Sample
from estimators.data.times import working_times
from estimators.language.components import REAL, Component, argument, number, whole
from estimators.language.grammar import spell
from estimators.models.distributions import Distribution
from estimators.numerics.ranges import Range

LEAST_GAP = 1e-12
"""In working time, so that rounding never puts a failure at or before its entry."""

Clock = Callable[[float], Any]
"""From a time to its value on whatever increasing scale a test is run on."""


def support_of(distribution: Distribution) -> Range:
    """The range whose working values are its times. For several samples, one that holds them all."""
    spans = [each.support.span for each in distribution.lifetimes]
    return Range(min(span.low for span in spans), max(span.high for span in spans))


class Lifetimes(NamedTuple):
    """The distribution to draw from. Each working value is one number, or one for each replicate.

    Schemes draw cumulative hazards, which are standard exponential, and map them to working times.
    """

    distribution: Distribution
    working: Sequence[FloatArray]

    @property
    def support(self) -> Range:
        return support_of(self.distribution)

    def at(self, time: FloatArray | float) -> FloatArray:
        """The working value of a time; infinite beyond the support."""
        return working_times(self.support, time)

    def log_time(self, hazard: FloatArray) -> FloatArray:
        return self.distribution.time_at_hazard(hazard, self.working)

    def hazard(self, log_time: FloatArray | float) -> FloatArray:
        y = np.asarray(log_time)
        inside = -self.distribution.log_curve("survival", y, self.working)
        return np.where(np.isinf(y), np.maximum(y, 0), inside)

    def part(self, name: str) -> "Lifetimes":
        """Of one sample. A distribution without samples serves them all."""
        return self._replace(distribution=self.distribution.parts.get(name, self.distribution))

    def runs(self, size: int) -> Iterator[tuple["Lifetimes", int]]:
        """Neighbouring replicates that share their parameters, and how many they are."""
        table = np.array([np.broadcast_to(each, size) for each in self.working])
        starts = np.flatnonzero(np.r_[True, (table[:, 1:] != table[:, :-1]).any(axis=0)])
        for start, length in zip(starts, np.diff(starts, append=size), strict=True):
            yield self._replace(working=list(table[:, start])), int(length)


class Outcome(NamedTuple):
    batch: Batch
    duration: FloatArray


class Scheme(Component):
    kind: ClassVar[str] = "censoring"
    in_given_order: ClassVar[bool] = False
    """Whether `apply` takes the lifetimes in the data's order, rather than sorted."""
    stops_at_once: ClassVar[bool] = True
    """Whether all units are of one age when the test stops."""

    def check(self, n: int) -> None:
        """Refuse a sample size that the scheme does not fit."""

    def check_times(self, support: Range) -> None:
        """Refuse a time by which no unit can have failed."""
        start = support.low
        for name in ("t", "t1", "t2", "times"):
            if name in self.arguments:
                rule = "a positive time" if start == 0 else f"above {spell(start)}, where the support begins"
                self.require(np.min(self.arguments[name]) > start, f"{name} must be {rule}")

    def censors(self, n: int) -> bool:
        """Whether a unit can be right-censored, for a scheme that sees every failure as it happens."""
        return True

    def kinds(self, n: int) -> frozenset[str]:
        """The kinds of observation that a sample can have."""
        return frozenset({"exact", "right"} if self.censors(n) else {"exact"})

    def most_running(self, n: int) -> int:
        """A bound on the units still on test when it stops."""
        return n if self.stops_at_once and "right" in self.kinds(n) else 0

    def size_of(self, seen: Sample) -> int:
        """The n of the test that gave this sample."""
        return seen.n

    def failures(self, batch: Batch) -> FloatArray:
        return batch.failures()

    def simulate(self, lifetimes: Lifetimes, n: int, size: int, rng: np.random.Generator) -> Outcome:
        """The batch need not name its support."""
        raise NotImplementedError

    def apply(self, times: FloatArray, rng: np.random.Generator) -> Sample:
        """The scheme's view of these complete, sorted lifetimes."""
        raise NotImplementedError

    def censor(self, sample: Sample, rng: np.random.Generator) -> Sample:
        """`apply` to each of a complete sample's own samples. Failures keep their causes."""
        self.check_times(Range(sample.origin))
        if sample.sample is None:
            return self._censored(sample, rng)
        parts = {name: self._censored(part, rng) for name, part in sample.parts.items()}
        seen = Sample.joined(list(parts.values()), sample=list(parts))
        if sample.cause is not None:
            seen.cause = np.concatenate([part.cause for part in parts.values()])
        return seen

    def _censored(self, sample: Sample, rng: np.random.Generator) -> Sample:
        times = np.repeat(sample.time, sample.count)
        seen = self.apply(times if self.in_given_order else np.sort(times), rng)
        return seen if sample.cause is None else seen.with_causes_of(sample, rng)


class Shared(Scheme):
    """A scheme that can follow each unit, so that several samples can share one test under it."""

    @property
    def group_size(self) -> int:
        """Of units that leave together at their first failure."""
        return 1

    def follow(self, lives: FloatArray, at: Clock, rng: np.random.Generator) -> tuple[Units, FloatArray]:
        """What is seen of each of these lifetimes, sorted and shaped (unit, replicate); and the end."""
        raise NotImplementedError

    def duration(self, end: FloatArray, support: Range) -> FloatArray:
        """From the end's working time, which is infinite if the test waits for a time beyond the support."""
        waits = [np.max(self.arguments[name]) for name in ("t", "t1", "times") if name in self.arguments]
        return np.where(end == np.inf, max(waits, default=np.inf), support.natural(end))


def time_argument() -> Any:
    return argument(REAL)


def failures_argument() -> Any:
    return argument(whole(1), default=None, aliases=("m",))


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


def ordered_hazards(at_risk: FloatArray | IntArray, size: int, rng: np.random.Generator) -> FloatArray:
    """Cumulative hazards at successive failures: each gap is exponential, over the number at risk.

    That number is shaped (failure,) or (failure, replicate).
    """
    hazards = rng.standard_exponential((len(at_risk), size))
    hazards /= at_risk.reshape(len(at_risk), -1) if len(at_risk) else 1
    if size < 64:
        return hazards.cumsum(axis=0)
    for earlier, row in itertools.pairwise(hazards):  # cumsum down columns is several times slower
        row += earlier
    return hazards
