"""Schemes that stop the whole test at once."""

import math

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.batch import Batch
from estimators.data.observations import Observations, Units
from estimators.data.samples import Sample
from estimators.experiments.rules import Rule, Ruled, first_failures
from estimators.experiments.scheme import (
    Clock,
    Lifetimes,
    Outcome,
    failures_argument,
    fraction_argument,
    ordered_hazards,
    planned_failures,
    time_argument,
)
from estimators.language.components import argument, component, whole


class Stopping(Ruled):
    def censors(self, n: int) -> bool:
        return self.most_running(n) > 0

    def most_running(self, n: int) -> int:
        rule = self.rule(n)
        return n - (rule.k if rule.t2 < math.inf else rule.r)

    def simulate(self, lifetimes: Lifetimes, n: int, size: int, rng: np.random.Generator) -> Outcome:
        rule = self.rule(n)
        drawn = n if rule.outlasts_r else rule.r
        log_time = lifetimes.log_time(ordered_hazards(np.arange(n, n - drawn, -1.0), size, rng))
        failures, stop = rule.stop(log_time, lifetimes.at)
        rows = int(failures.min() < n)
        left_at = np.where(failures < n, stop, log_time[-1])
        censored = Observations(left_at[None][:rows], (n - failures[None][:rows]).astype(float))
        batch = Batch(first_failures(log_time, failures, stop), censored)
        return Outcome(batch, self.duration(stop, lifetimes.support))

    def apply(self, times: FloatArray, rng: np.random.Generator) -> Sample:
        self.check(times.size)
        failures, stop = self.rule(times.size).stop(times[:, None], float)
        return Sample.from_parts(times[: failures[0]], stop, times.size - failures)

    def follow(self, lives: FloatArray, at: Clock, rng: np.random.Generator) -> tuple[Units, FloatArray]:
        failures, stop = self.rule(len(lives)).stop(lives, at)
        failed = np.arange(len(lives))[:, None] < failures
        return Units.of(np.where(failed, lives, stop), np.where(failed, lives, np.inf)), stop


@component("complete", "none", "uncensored")
class Complete(Stopping):
    """Every unit runs until it fails."""

    def rule(self, n: int) -> Rule:
        return Rule(n)


@component("type1", "type_1", "type_i", "typei")
class Type1(Stopping):
    """Stop at time t."""

    t: float = time_argument()

    def rule(self, n: int) -> Rule:
        return Rule(0, t1=self.t, t2=self.t)


@component("type2", "type_2", "type_ii", "typeii")
class Type2(Stopping):
    """Stop at the r-th failure. In every scheme, fraction=0.8 may stand for r."""

    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()

    def rule(self, n: int) -> Rule:
        return Rule(planned_failures(self, n))


@component("hybrid1", "hybrid_1", "hybrid_i")
class Hybrid1(Stopping):
    """Stop at the earlier of the r-th failure and time t."""

    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()
    t: float = time_argument()

    def rule(self, n: int) -> Rule:
        return Rule(planned_failures(self, n), t2=self.t)


@component("hybrid2", "hybrid_2", "hybrid_ii")
class Hybrid2(Stopping):
    """Stop at the later of the r-th failure and time t."""

    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()
    t: float = time_argument()

    def rule(self, n: int) -> Rule:
        return Rule(planned_failures(self, n), t1=self.t)


@component("generalized_hybrid1", "generalised_hybrid1")
class GeneralizedHybrid1(Stopping):
    """As hybrid1, but never before the k-th failure."""

    k: int = argument(whole(1))
    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()
    t: float = time_argument()

    def rule(self, n: int) -> Rule:
        return Rule(planned_failures(self, n), self.k, t2=self.t)


@component("generalized_hybrid2", "generalised_hybrid2")
class GeneralizedHybrid2(Stopping):
    """Stop at the r-th failure, but between times t1 and t2."""

    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()
    t1: float = time_argument()
    t2: float = time_argument()

    def rule(self, n: int) -> Rule:
        return Rule(planned_failures(self, n), 0, self.t1, self.t2)


@component("unified_hybrid", "uhcs")
class UnifiedHybrid(Stopping):
    """As generalized_hybrid2, but never before the k-th failure."""

    k: int = argument(whole(1))
    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()
    t1: float = time_argument()
    t2: float = time_argument()

    def rule(self, n: int) -> Rule:
        return Rule(planned_failures(self, n), self.k, self.t1, self.t2)
