"""Schemes that withdraw survivors at each failure."""

import math
from typing import Any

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
from estimators.language.components import POSITIVE, Domain, argument, component, whole

_PATTERNS = ("first", "middle", "last", "even")
_REMOVALS = Domain(
    f"{', '.join(_PATTERNS)}, or a list of counts",
    lambda v: v in _PATTERNS or (isinstance(v, tuple) and all(map(whole(0).holds, v))),
    lambda v: v if isinstance(v, str) else tuple(map(int, v)),
)


class Withdrawing(Scheme):
    removals: Any

    @property
    def group_size(self) -> int:
        return 1

    @property
    def deadline(self) -> float:
        """After this time, nothing is withdrawn until the last failure."""
        return math.inf

    def validate(self) -> None:
        if isinstance(self.removals, tuple) and not {"r", "fraction"} & set(self.arguments):
            object.__setattr__(self, "r", len(self.removals))
        require_one_count(self)

    def plan(self, n: int) -> IntArray:
        """How many of the n units or groups are to leave at each failure."""
        r = planned_failures(self, n)
        if isinstance(self.removals, tuple):
            self.require(
                len(self.removals) == r, f"there are {len(self.removals)} removals for r = {r} failures"
            )
            self.require(
                sum(self.removals) == n - r,
                f"the removals add up to {sum(self.removals)}, not n - r = {n - r}",
            )
            return np.array(self.removals)
        if self.removals == "even":
            return np.diff(-(-np.arange(r + 1) * (n - r) // r))
        at = {"first": 1, "middle": (r + 1) // 2, "last": r}[self.removals]
        return np.where(np.arange(1, r + 1) == at, n - r, 0)

    def check(self, n: int) -> None:
        self.plan(n)

    def censors(self, n: int) -> bool:
        return self.group_size > 1 or bool(self.plan(n).any())

    def simulate(self, lifetimes: Lifetimes, n: int, size: int, rng: np.random.Generator) -> Outcome:
        plan = self.plan(n)
        at_risk = n - np.cumsum(plan + 1) + plan + 1
        log_time = lifetimes.log_time(ordered_hazards(self.group_size * at_risk, size, rng))
        counts = self.group_size * (plan + 1.0) - 1
        return _outcome(log_time, np.repeat(counts[:, None], size, axis=1))

    def apply(self, times: FloatArray, rng: np.random.Generator) -> Sample:
        k = self.group_size
        self.require(times.size % k == 0, f"{times.size} units do not make whole groups of {k}")
        firsts = np.sort(rng.permutation(times).reshape(-1, k).min(axis=1))
        plan = self.plan(firsts.size)
        failures, running = np.empty(plan.size), firsts
        for index in range(plan.size):
            failures[index], running = running[0], running[1:]
            if index == plan.size - 1:
                plan[index] = running.size
            elif failures[index] > self.deadline:
                plan[index] = 0
            elif plan[index]:
                running = np.delete(running, rng.choice(running.size, plan[index], replace=False))
        return Sample.progressive(failures, plan, k)


def _outcome(log_time: FloatArray, censored: FloatArray) -> Outcome:
    rows = censored.any(axis=1)
    return Outcome(Batch(Observations(log_time), Observations(log_time[rows], censored[rows])), log_time[-1])


@component("progressive", "progressive_type2", "progressive_type_ii")
class Progressive(Withdrawing):
    """Withdraw survivors at each of r failures; removals is first, middle, last, even, or a list."""

    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()
    removals: Any = argument(_REMOVALS)


@component("progressive_first_failure", "pffc")
class ProgressiveFirstFailure(Withdrawing):
    """Progressive, with n groups of k units, each of which leaves at its first failure."""

    k: int = argument(whole(1))
    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()
    removals: Any = argument(_REMOVALS)

    @property
    def group_size(self) -> int:
        return self.k


@component("adaptive_progressive")
class AdaptiveProgressive(Withdrawing):
    """Progressive, but after time t nothing is withdrawn until the last failure."""

    r: int | None = failures_argument()
    fraction: float | None = fraction_argument()
    removals: Any = argument(_REMOVALS)
    t: float = argument(POSITIVE)

    @property
    def deadline(self) -> float:
        return self.t

    def simulate(self, lifetimes: Lifetimes, n: int, size: int, rng: np.random.Generator) -> Outcome:
        plan, limit = self.plan(n), lifetimes.hazard(math.log(self.t))
        hazards = rng.standard_exponential((plan.size, size))
        removed = np.zeros_like(hazards)
        at_risk, reached = np.full(size, float(n)), np.zeros(size)
        for index, planned in enumerate(plan):
            hazards[index] = reached = reached + hazards[index] / at_risk
            removed[index] = at_risk - 1 if index == plan.size - 1 else planned * (reached <= limit)
            at_risk -= removed[index] + 1
        return _outcome(lifetimes.log_time(hazards), removed)
