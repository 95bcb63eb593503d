"""Schemes that stop the whole test at once. All are cases of the unified hybrid rule."""

import math
from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.data.observations import Observations
from estimators.data.samples import Batch, Sample
from estimators.experiments.scheme import (
    Lifetimes,
    Outcome,
    Scheme,
    failures_argument,
    fraction_argument,
    ordered_hazards,
    planned_failures,
    require_one_count,
)
from estimators.language.components import POSITIVE, argument, component, whole


class Rule(NamedTuple):
    """Stop at max(x(k), min(max(x(r), t1), t2)), where x(i) is the i-th failure and x(0) is 0."""

    r: int
    k: int = 0
    t1: float = 0.0
    t2: float = math.inf

    def stop(self, ordered: FloatArray, origin: float, t1: float, t2: float) -> tuple[IntArray, FloatArray]:
        """The number of failures and the stopping time, on any increasing scale of time.

        Failures are counted by the same rule, not by comparison with the stop, so that ties split.
        """
        at_k, at_r = (ordered[i - 1] if i else np.full(ordered.shape[1:], origin) for i in (self.k, self.r))
        by_t1 = (ordered <= t1).sum(axis=0) if self.t1 else np.zeros(at_r.shape, int)
        by_t2 = (ordered <= t2).sum(axis=0) if self.t2 < math.inf else len(ordered)
        failures = np.maximum(self.k, np.minimum(np.maximum(self.r, by_t1), by_t2))
        return failures, np.maximum(at_k, np.minimum(np.maximum(at_r, t1), t2))


class Stopping(Scheme):
    def rule(self, n: int) -> Rule:
        raise NotImplementedError

    def validate(self) -> None:
        if hasattr(self, "fraction"):
            require_one_count(self)
        given = self.arguments
        self.require(given.get("t1", 0) < given.get("t2", 1), "t1 must be below t2")

    def check(self, n: int) -> None:
        rule = self.rule(n)
        self.require(not rule.k or rule.k < rule.r, f"k must be below r = {rule.r}")

    def censors(self, n: int) -> bool:
        rule = self.rule(n)
        return rule.r < n or rule.t2 < math.inf

    def simulate(self, lifetimes: Lifetimes, n: int, size: int, rng: np.random.Generator) -> Outcome:
        rule = self.rule(n)
        drawn = n if rule.t1 else rule.r
        log_time = lifetimes.log_time(ordered_hazards(np.arange(n, n - drawn, -1.0), size, rng))
        failures, stop = rule.stop(log_time, -np.inf, np.log(rule.t1), np.log(rule.t2))
        longest = failures.max()
        if failures.min() == longest:
            failed = Observations(log_time[:longest])
        else:
            seen = np.arange(longest)[:, None] < failures
            last = np.where(failures > 0, log_time[failures - 1, np.arange(size)], stop)
            failed = Observations(np.where(seen, log_time[:longest], last), seen.astype(float))
        rows = int(failures.min() < n)
        left_at = np.where(failures < n, stop, log_time[-1])
        return Outcome(
            Batch(failed, Observations(left_at[None][:rows], (n - failures[None][:rows]).astype(float))), stop
        )

    def apply(self, times: FloatArray, rng: np.random.Generator) -> Sample:
        self.check(times.size)
        rule = self.rule(times.size)
        failures, stop = rule.stop(times[:, None], 0.0, rule.t1, rule.t2)
        return Sample.from_parts(times[: failures[0]], stop, times.size - failures)


@component("complete", "none", "uncensored")
class Complete(Stopping):
    """Every unit runs until it fails."""

    def rule(self, n: int) -> Rule:
        return Rule(n)


@component("type1", "type_1", "type_i", "typei")
class Type1(Stopping):
    """Stop at time t."""

    t: float = argument(POSITIVE)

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
    t: float = argument(POSITIVE)

    def rule(self, n: int) -> Rule:
        return Rule(planned_failures(self, n), t2=self.t)


@component("hybrid2", "hybrid_2", "hybrid_ii")
class Hybrid2(Stopping):
    """Stop at the later of the r-th failure and time t."""

    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()
    t: float = argument(POSITIVE)

    def rule(self, n: int) -> Rule:
        return Rule(planned_failures(self, n), t1=self.t)


@component("generalized_hybrid1", "generalised_hybrid1")
class GeneralizedHybrid1(Stopping):
    """As hybrid1, but never before the k-th failure."""

    k: int = argument(whole(1))
    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()
    t: float = argument(POSITIVE)

    def rule(self, n: int) -> Rule:
        return Rule(planned_failures(self, n), self.k, t2=self.t)


@component("generalized_hybrid2", "generalised_hybrid2")
class GeneralizedHybrid2(Stopping):
    """Stop at the r-th failure, but between times t1 and t2."""

    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()
    t1: float = argument(POSITIVE)
    t2: float = argument(POSITIVE)

    def rule(self, n: int) -> Rule:
        return Rule(planned_failures(self, n), 0, self.t1, self.t2)


@component("unified_hybrid", "uhcs")
class UnifiedHybrid(Stopping):
    """As generalized_hybrid2, but never before the k-th failure."""

    k: int = argument(whole(1))
    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()
    t1: float = argument(POSITIVE)
    t2: float = argument(POSITIVE)

    def rule(self, n: int) -> Rule:
        return Rule(planned_failures(self, n), self.k, self.t1, self.t2)
