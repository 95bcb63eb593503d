"""Schemes that withdraw survivors at each failure."""

from typing import Any

from estimators.experiments.removals import removals_argument
from estimators.experiments.rules import Rule
from estimators.experiments.scheme import (
    failures_argument,
    fraction_argument,
    planned_failures,
    time_argument,
)
from estimators.experiments.withdrawing import Withdrawing
from estimators.language.components import argument, component, whole


@component("progressive", "progressive_type2", "progressive_type_ii")
class Progressive(Withdrawing):
    """Withdraw survivors at each of r failures; removals: first, middle, last, even, binomial(p), a list."""

    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()
    removals: Any = removals_argument()


@component("progressive_first_failure", "pffc")
class ProgressiveFirstFailure(Withdrawing):
    """Progressive, with n groups of k units, each of which leaves at its first failure."""

    k: int = argument(whole(1))
    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()
    removals: Any = removals_argument()

    @property
    def group_size(self) -> int:
        return self.k


@component("adaptive_progressive")
class AdaptiveProgressive(Withdrawing):
    """Progressive, but after time t nothing is withdrawn until the last failure."""

    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()
    removals: Any = removals_argument()
    t: float = time_argument()

    @property
    def deadline(self) -> float:
        return self.t


@component("improved_adaptive_progressive")
class ImprovedAdaptiveProgressive(Withdrawing):
    """Progressive, with no withdrawals after time t1; stop at the earlier of failure r and time t2."""

    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()
    removals: Any = removals_argument()
    t1: float = time_argument()
    t2: float = time_argument()

    @property
    def deadline(self) -> float:
        return self.t1

    def rule(self, n: int) -> Rule:
        return Rule(planned_failures(self, n), t2=self.t2)


@component("progressive_hybrid1", "progressive_hybrid_1", "progressive_hybrid_i")
class ProgressiveHybrid1(Withdrawing):
    """Progressive; stop at the earlier of the r-th failure and time t."""

    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()
    removals: Any = removals_argument()
    t: float = time_argument()

    def rule(self, n: int) -> Rule:
        return Rule(planned_failures(self, n), t2=self.t)


@component("progressive_hybrid2", "progressive_hybrid_2", "progressive_hybrid_ii")
class ProgressiveHybrid2(Withdrawing):
    """Progressive up to the r-th failure; stop at the later of that and time t."""

    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()
    removals: Any = removals_argument()
    t: float = time_argument()

    def rule(self, n: int) -> Rule:
        return Rule(planned_failures(self, n), t1=self.t)


@component("generalized_progressive_hybrid1", "generalised_progressive_hybrid1")
class GeneralizedProgressiveHybrid1(Withdrawing):
    """As progressive_hybrid1, but never before the k-th failure."""

    k: int = argument(whole(1))
    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()
    removals: Any = removals_argument()
    t: float = time_argument()

    def rule(self, n: int) -> Rule:
        return Rule(planned_failures(self, n), self.k, t2=self.t)


@component("generalized_progressive_hybrid2", "generalised_progressive_hybrid2")
class GeneralizedProgressiveHybrid2(Withdrawing):
    """Progressive up to the r-th failure; stop there, but between times t1 and t2."""

    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()
    removals: Any = removals_argument()
    t1: float = time_argument()
    t2: float = time_argument()

    def rule(self, n: int) -> Rule:
        return Rule(planned_failures(self, n), 0, self.t1, self.t2)
