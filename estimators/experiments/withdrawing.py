"""A test that withdraws survivors at each failure, until its rule stops it.

The failures are drawn as if the test ran on until no unit was left, with none withdrawn from failure r on.
The rule then says how many of them were seen, and whoever is left is censored at its stop.
"""

import math
from typing import Any

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.data.batch import Batch
from estimators.data.observations import Observations, Units
from estimators.data.samples import Sample
from estimators.experiments.removals import Binomial, fixed_removals
from estimators.experiments.rules import Rule, Ruled, first_failures
from estimators.experiments.scheme import Clock, Lifetimes, Outcome, ordered_hazards, planned_failures


class Withdrawing(Ruled):
    removals: Any

    @property
    def deadline(self) -> float:
        """After this time, nothing is withdrawn until the test stops."""
        return math.inf

    def rule(self, n: int) -> Rule:
        return Rule(planned_failures(self, n))

    def validate(self) -> None:
        if isinstance(self.removals, tuple) and not {"r", "fraction"} & set(self.arguments):
            object.__setattr__(self, "r", len(self.removals))
        super().validate()

    def check(self, n: int) -> None:
        super().check(n)
        if isinstance(listed := self.removals, tuple):
            r = planned_failures(self, n)
            self.require(len(listed) == r, f"there are {len(listed)} removals for r = {r} failures")
            self.require(sum(listed) == n - r, f"the removals add up to {sum(listed)}, not n - r = {n - r}")

    def censors(self, n: int) -> bool:
        rule = self.rule(n)
        return self.group_size > 1 or rule.r < n or rule.t2 < math.inf

    def most_running(self, n: int) -> int:
        rule = self.rule(n)
        groups = n - (rule.k if rule.t2 < math.inf else rule.r)
        if rule.t2 == self.deadline == math.inf and not isinstance(self.removals, Binomial):
            groups = int(fixed_removals(self.removals, n, rule.r)[-1])
        return self.group_size * (groups + 1) - 1

    def size_of(self, seen: Sample) -> int:
        return seen.n // self.group_size

    def planned(self, n: int, size: int, rng: np.random.Generator) -> IntArray:
        """The withdrawals at each failure that the rule may see, shaped (failure, replicate or 1)."""
        rule = self.rule(n)
        if isinstance(self.removals, Binomial):
            plan = self.removals.draw(n, rule.r, size, rng)
        else:
            plan = fixed_removals(self.removals, n, rule.r)[:, None]
        further = plan[-1].max() if rule.outlasts_r else 0
        return np.pad(plan[:-1], ((0, 1 + further), (0, 0)))

    def simulate(self, lifetimes: Lifetimes, n: int, size: int, rng: np.random.Generator) -> Outcome:
        removed: FloatArray = self.planned(n, size, rng).astype(float)
        k = self.group_size
        if self.deadline < math.inf:
            limit = lifetimes.hazard(lifetimes.at(self.deadline))
            hazards, removed = _adaptive_hazards(n, removed, limit, size, rng)
            log_time = lifetimes.log_time(hazards)
        else:
            at_risk = n - np.cumsum(removed + 1, axis=0) + removed + 1
            log_time = lifetimes.log_time(ordered_hazards(k * np.maximum(at_risk, 1), size, rng))
            if (at_risk < 1).any():
                log_time = np.where(at_risk < 1, np.nan, log_time)
        rule = self.rule(n)
        failures, stop = rule.stop(log_time, lifetimes.at)
        failed = first_failures(log_time, failures, stop)
        times, seen = failed.log_time, 1.0 if failed.counts is None else failed.counts
        removed = removed[: len(times)] * seen
        counts = k * removed + (k - 1) * seen
        if rule == Rule(rule.r):
            counts[-1] += k * (n - rule.r - removed.sum(axis=0))
        else:
            left = k * (n - failures - removed.sum(axis=0))
            counts = np.vstack([np.broadcast_to(counts, times.shape), left])
            times = np.vstack([times, np.where(left > 0, stop, times[-1]) if len(times) else stop])
        rows = counts.any(axis=1)
        censored = Observations(times[rows], counts[rows] * np.ones(size))
        return Outcome(Batch(failed, censored), self.duration(stop, lifetimes.support))

    def apply(self, times: FloatArray, rng: np.random.Generator) -> Sample:
        k = self.group_size
        self.require(times.size % k == 0, f"{times.size} units do not make whole groups of {k}")
        running = np.sort(rng.permutation(times).reshape(-1, k).min(axis=1))
        self.check(n := running.size)
        removed = self.planned(n, 1, rng)[:, 0]
        failed = np.empty(removed.size)
        for index in range(removed.size):
            failed[index], running = running[0], running[1:]
            if failed[index] > self.deadline:
                removed[index] = 0
            elif removed[index]:
                running = np.delete(running, rng.choice(running.size, removed[index], replace=False))
        (failures,), (stop,) = self.rule(n).stop(failed[:, None], float)
        failed, counts = failed[:failures], k * (removed[:failures] + 1) - 1
        left = k * n - failures - counts.sum()
        if failures and stop == failed[-1]:
            counts[-1] += left
            return Sample.from_parts(failed, failed, counts)
        return Sample.from_parts(failed, np.append(failed, stop), np.append(counts, left))

    def follow(self, lives: FloatArray, at: Clock, rng: np.random.Generator) -> tuple[Units, FloatArray]:
        n, size = lives.shape
        removed, deadline = self.planned(n, size, rng), at(self.deadline)
        # Withdrawals take the survivors in an order drawn beforehand. Row n stands for no unit.
        order = np.broadcast_to(np.arange(n + 1)[:, None], (n + 1, size))
        by_lot = np.vstack([rng.permuted(order[:n], axis=0), order[n:]])
        times, columns = np.vstack([lives, np.full(size, np.nan)]), np.arange(size)
        gone, fails = np.zeros((2, n + 1, size), bool)
        turn, places = np.full((n + 1, size), len(removed)), np.zeros((2, size), np.intp)
        failed = np.empty((len(removed), size))
        for index, planned in enumerate(removed):
            unit = _take_next(order, places[0], gone, columns)
            failed[index], turn[unit, columns], fails[unit, columns] = times[unit, columns], index, True
            wanted = planned * (failed[index] <= deadline)
            for done in range(wanted.max()):
                which = np.flatnonzero(wanted > done)
                turn[_take_next(by_lot, places[1], gone, which), which] = index
        failures, stop = self.rule(n).stop(failed, at)
        earlier = turn[:n] < failures
        exits = np.where(earlier, np.take_along_axis(failed, turn[:n] * earlier, axis=0), stop)
        return Units.of(exits, np.where(earlier & fails[:n], exits, np.inf)), stop


def _take_next(order: IntArray, places: IntArray, gone: BoolArray, columns: IntArray) -> IntArray:
    """In each of these replicates, the first unit in `order` that is not `gone`, which it now is."""
    waiting = columns
    while (waiting := waiting[gone[order[places[waiting], waiting], waiting]]).size:
        places[waiting] += 1
    units = order[places[columns], columns]
    gone[units, columns] = units < len(gone) - 1
    return units


def _adaptive_hazards(
    n: int, planned: FloatArray, limit: FloatArray, size: int, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """The cumulative hazards at the failures, and the withdrawals, of which there are none beyond `limit`."""
    hazards = rng.standard_exponential((len(planned), size))
    removed = np.zeros_like(hazards)
    at_risk, reached = np.full(size, float(n)), np.zeros(size)
    for index, each in enumerate(planned):
        hazards[index] = reached = reached + hazards[index] / at_risk
        removed[index] = each * (reached <= limit)
        at_risk -= removed[index] + 1
    return hazards, removed
