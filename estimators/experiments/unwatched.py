"""Schemes under which some failures are not seen as they happen, and are known only by their bounds."""

from itertools import pairwise

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.data.batch import Batch
from estimators.data.observations import Observations, Units
from estimators.data.samples import Sample
from estimators.experiments.scheme import (
    Clock,
    Lifetimes,
    Outcome,
    Shared,
    failures_argument,
    fraction_argument,
    ordered_hazards,
    planned_failures,
    require_one_count,
    time_argument,
)
from estimators.language.components import REAL, Domain, argument, component, number, whole
from estimators.numerics.ranges import Range

MOST_INSPECTIONS = 1000
_TIMES = Domain(
    "a time, or a list of them",
    lambda v: all(map(REAL.holds, v)) and bool(v) if isinstance(v, tuple) else REAL.holds(v),
    lambda v: tuple(map(float, v)) if isinstance(v, tuple) else (float(v),),
)
_ALL_FAILED = "the support ends before any unit is looked at"
_DECIMAL_SLACK = 1e-9
"""In binary, 0.29 of 100 falls just short of 29."""


@component("left", "left_censored")
class Left(Shared):
    """Failures before time t are known only to be earlier. Every unit runs until it fails."""

    t: float = time_argument()

    def kinds(self, n: int) -> frozenset[str]:
        return frozenset({"exact", "left"})

    def check_times(self, support: Range) -> None:
        super().check_times(support)
        self.require(self.t < support.high, _ALL_FAILED)

    def simulate(self, lifetimes: Lifetimes, n: int, size: int, rng: np.random.Generator) -> Outcome:
        life = lifetimes.log_time(ordered_hazards(np.arange(n, 0, -1.0), size, rng))
        units, end = self.follow(life, lifetimes.at, rng)
        return Outcome(Batch.gather(units), self.duration(end, lifetimes.support))

    def follow(self, lives: FloatArray, at: Clock, rng: np.random.Generator) -> tuple[Units, FloatArray]:
        limit = at(self.t)
        units = Units.of(np.where(lives < limit, -np.inf, lives), np.maximum(lives, limit))
        return units, units.log_right[-1]

    def apply(self, times: FloatArray, rng: np.random.Generator) -> Sample:
        seen = times[times >= self.t]
        return _sample(
            np.r_[-np.inf, seen], np.r_[self.t, seen], np.r_[times.size - seen.size, np.ones(seen.size)]
        )


@component("doubly", "doubly_censored")
class Doubly(Shared):
    """The first `left` failures are known only to precede the next. Stop at the r-th failure."""

    left: int = argument(whole(0))
    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()

    def validate(self) -> None:
        require_one_count(self)

    def check(self, n: int) -> None:
        r = planned_failures(self, n)
        self.require(self.left < r, f"left must be below r = {r}, which counts those failures too")

    def kinds(self, n: int) -> frozenset[str]:
        counts = {"exact": 1, "left": self.left, "right": n - planned_failures(self, n)}
        return frozenset(kind for kind, count in counts.items() if count)

    def simulate(self, lifetimes: Lifetimes, n: int, size: int, rng: np.random.Generator) -> Outcome:
        r = planned_failures(self, n)
        seen = lifetimes.log_time(ordered_hazards(np.arange(n, n - r, -1.0), size, rng)[self.left :])
        rows = int(r < n)
        censored = Observations(seen[-1:][:rows], np.full((rows, size), float(n - r)))
        early = Observations(seen[:1], np.full((1, size), float(self.left))) if self.left else None
        return Outcome(Batch(Observations(seen), censored, early), lifetimes.support.natural(seen[-1]))

    def follow(self, lives: FloatArray, at: Clock, rng: np.random.Generator) -> tuple[Units, FloatArray]:
        r, rank = planned_failures(self, len(lives)), np.arange(len(lives))[:, None]
        seen = lives.clip(lives[self.left], lives[r - 1])
        return Units.of(np.where(rank < self.left, -np.inf, seen), np.where(rank < r, seen, np.inf)), lives[
            r - 1
        ]

    def most_running(self, n: int) -> int:
        return n - planned_failures(self, n)

    def apply(self, times: FloatArray, rng: np.random.Generator) -> Sample:
        self.check(times.size)
        r = planned_failures(self, times.size)
        seen = times[self.left : r]
        counts = np.r_[self.left, np.ones(seen.size), times.size - r]
        return _sample(np.r_[-np.inf, seen, seen[-1]], np.r_[seen[0], seen, np.inf], counts)


@component("inspected", "interval_censored", "progressive_interval")
class Inspected(Shared):
    """Count the failures at each of a list of times, and withdraw that share of the survivors."""

    times: tuple[float, ...] = argument(_TIMES)
    withdrawn: float = argument(number("at least 0 and below 1", lambda v: 0 <= v < 1), default=0.0)

    def validate(self) -> None:
        self.require(len(self.times) <= MOST_INSPECTIONS, f"there may be {MOST_INSPECTIONS:,} times at most")
        self.require(all(a < b for a, b in pairwise(self.times)), "the times must increase")

    def kinds(self, n: int) -> frozenset[str]:
        return frozenset({"left", "right", "interval"} if len(self.times) > 1 else {"left", "right"})

    def check_times(self, support: Range) -> None:
        super().check_times(support)
        self.require(self.times[0] < support.high, _ALL_FAILED)

    def leaving(self, inspection: int, survivors: IntArray) -> IntArray:
        if inspection == len(self.times) - 1:
            return survivors
        return np.floor(self.withdrawn * survivors + _DECIMAL_SLACK).astype(np.intp)

    def simulate(self, lifetimes: Lifetimes, n: int, size: int, rng: np.random.Generator) -> Outcome:
        ends = lifetimes.at(np.array(self.times))
        # Past the time at which the hazard overflows there is no one left, so any chance will do.
        chances = np.nan_to_num(-np.expm1(-np.diff(lifetimes.hazard(ends[:, None]), axis=0, prepend=0))).clip(
            0, 1
        )
        failed, censored = np.zeros((2, len(ends), size))
        running = np.full(size, n)
        for index, chance in enumerate(chances):
            failed[index] = failing = rng.binomial(running, chance)
            censored[index] = leaving = self.leaving(index, running - failing)
            running = running - failing - leaving
        starts = np.r_[-np.inf, ends[:-1]]
        units = [Units.of(starts[:, None], ends[:, None], failed), Units.of(ends[:, None], np.inf, censored)]
        return Outcome(Batch.gather(Units.joined(units)), np.full(size, self.times[-1]))

    def follow(self, lives: FloatArray, at: Clock, rng: np.random.Generator) -> tuple[Units, FloatArray]:
        lots = rng.permuted(np.broadcast_to(np.arange(len(lives))[:, None], lives.shape), axis=0)
        shuffled, running = np.take_along_axis(lives, lots, axis=0), np.ones(lives.shape, bool)
        left, right = np.full(lives.shape, -np.inf), np.full(lives.shape, np.inf)
        for index, end in enumerate(map(at, self.times)):
            right[running & (shuffled <= end)] = end
            running &= shuffled > end
            left[running] = end
            running &= running.cumsum(axis=0) > self.leaving(index, running.sum(axis=0))
        back = np.argsort(lots, axis=0)
        units = Units.of(*(np.take_along_axis(each, back, axis=0) for each in (left, right)))
        return units, np.full(lives.shape[1], at(self.times[-1]))

    def apply(self, times: FloatArray, rng: np.random.Generator) -> Sample:
        rows, running = [], rng.permutation(times)
        for index, (start, end) in enumerate(pairwise((-np.inf, *self.times))):
            survivors = running[running > end]
            leaving = int(self.leaving(index, np.array(survivors.size)))
            rows += [(start, end, running.size - survivors.size), (end, np.inf, leaving)]
            running = survivors[leaving:]
        return _sample(*np.array(rows).T)


def _sample(left: FloatArray, right: FloatArray, counts: FloatArray) -> Sample:
    return Sample.between(left[counts > 0], right[counts > 0], counts[counts > 0])
