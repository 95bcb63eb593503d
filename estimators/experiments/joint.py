"""Several samples on one test: failures are counted, and withdrawals drawn, among all their units."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.batch import Batch
from estimators.data.observations import Units
from estimators.data.parts import converted, pooled
from estimators.data.samples import Sample
from estimators.data.times import working_times
from estimators.experiments.scheme import Clock, Lifetimes, Outcome, Scheme, Shared
from estimators.language.components import argument, component, nested
from estimators.numerics.ranges import Range

NEEDS_SAMPLES = "this puts several samples on one test, and there is only one. Leave out joint"


@component("joint")
class Joint(Scheme):
    """All samples share one test under the scheme, whose r and removals count all their units."""

    scheme: Any = argument(nested("censoring", "a scheme, such as type2(r=20)"))

    @cached_property
    def label(self) -> str:
        return f"{self.name}({self.scheme.label})"

    def validate(self) -> None:
        rule = f"samples cannot share a test under {self.scheme.name}. Leave out joint"
        self.require(isinstance(self.scheme, Shared), rule)

    def check(self, n: int) -> None:
        self.scheme.check(n)

    def check_times(self, support: Range) -> None:
        self.scheme.check_times(support)

    def kinds(self, n: int) -> frozenset[str]:
        return self.scheme.kinds(n)

    def most_running(self, n: int) -> int:
        return self.scheme.most_running(n)

    def size_of(self, seen: Sample) -> int:
        return self.scheme.size_of(seen)

    def simulate_all(
        self, lifetimes: Lifetimes, sizes: Mapping[str, int], size: int, rng: np.random.Generator
    ) -> Outcome:
        support, parts = lifetimes.support, {name: lifetimes.part(name) for name in sizes}
        drawn = []
        for name, part in parts.items():
            y = part.log_time(rng.standard_exponential((sizes[name], size)) / self.scheme.group_size)
            drawn.append(y if part.support == support else working_times(support, part.support.natural(y)))
        units, end = self._follow(np.concatenate(drawn), lifetimes.at, rng)
        owners = np.tile(
            np.repeat(list(sizes), list(sizes.values())), len(units.counts) // sum(sizes.values())
        )
        batches = {}
        for name, part in parts.items():
            batch = Batch.gather(Units(*(each[owners == name] for each in units)), support)
            batches[name] = batch if part.support == support else converted(batch, part.support)[0]
        return Outcome(pooled(batches, support), self.scheme.duration(end, support))

    def _follow(self, lives: FloatArray, at: Clock, rng: np.random.Generator) -> tuple[Units, FloatArray]:
        """What is seen of each unit, in the order given. For groups: their first units, then their others."""
        order = np.argsort(lives, axis=0, kind="stable")
        seen, end = self.scheme.follow(np.take_along_axis(lives, order, axis=0), at, rng)
        back = np.argsort(order, axis=0)
        units = Units(*(np.take_along_axis(each, back, axis=0) for each in seen))
        if others := self.scheme.group_size - 1:
            units = Units.joined([units, Units.of(units.log_left, np.inf, float(others))])
        return units, end

    def censor(self, sample: Sample, rng: np.random.Generator) -> Sample:
        self.require(sample.sample is not None, NEEDS_SAMPLES)
        self.check_times(Range(sample.origin))
        rows, k, firsts = np.repeat(np.arange(sample.count.size), sample.count), self.scheme.group_size, []
        for name in sample.parts:
            own = rng.permutation(rows[sample.sample[rows] == name])  # type: ignore[index]
            self.require(own.size % k == 0, f"the {own.size} units of {name} do not make whole groups of {k}")
            groups = own.reshape(-1, k)
            firsts.append(groups[np.arange(len(groups)), sample.time[groups].argmin(axis=1)])
        # Shuffled, so that a tie at the last failure favours no sample.
        chosen = sample.rows(rng.permutation(np.concatenate(firsts)))
        self.check(chosen.count.size)
        left, right, _, counts = (each[:, 0] for each in self._follow(chosen.time[:, None], float, rng)[0])
        origins = chosen.rows(np.arange(counts.size) % chosen.count.size)
        causes = None if origins.cause is None else np.where(left == right, origins.cause, "")
        seen = Sample.between(
            left, right, counts, sample=origins.sample, cause=causes, signed=sample.origin < 0
        )
        return seen.tallied()
