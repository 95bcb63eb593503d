"""Ranked set sampling: of each set of units, ranked by eye, one alone is measured.

The i-th of a set contributes f F^(i-1) S^(size-i): an exact time, at which the units ranked below it
are left-censored and those above it right-censored.
"""

from typing import ClassVar

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.batch import Batch
from estimators.data.observations import Observations
from estimators.data.samples import Sample
from estimators.experiments.scheme import Lifetimes, Outcome, Scheme
from estimators.language.components import argument, component, whole

LARGEST_SET = 1000


@component("ranked_set", "ranked_sets", "rss")
class RankedSet(Scheme):
    """n/size cycles of `size` sets of `size` units; of a cycle's i-th set, the i-th smallest is measured."""

    stops_at_once: ClassVar[bool] = False
    size: int = argument(whole(1, LARGEST_SET))

    def check(self, n: int) -> None:
        self.require(n % self.size == 0, f"n = {n} measurements do not make whole cycles of {self.size}")

    def kinds(self, n: int) -> frozenset[str]:
        return frozenset({"exact", "left", "right"} if self.size > 1 else {"exact"})

    def size_of(self, seen: Sample) -> int:
        return seen.n // self.size

    def failures(self, batch: Batch) -> FloatArray:
        return batch.failed.totals()

    def simulate(self, lifetimes: Lifetimes, n: int, size: int, rng: np.random.Generator) -> Outcome:
        below = np.repeat(np.arange(n)[:, None] % self.size, size, axis=1).astype(float)
        above = self.size - 1 - below
        # F at an order statistic is a beta variable, so its odds are a ratio of gammas.
        y = lifetimes.log_time(np.log1p(rng.standard_gamma(below + 1) / rng.standard_gamma(above + 1)))
        censored, early = (Observations(y[each[:, 0] > 0], each[each[:, 0] > 0]) for each in (above, below))
        batch = Batch(Observations(np.sort(y, axis=0)), censored, early if self.size > 1 else None)
        return Outcome(batch, lifetimes.support.natural(y.max(axis=0)))

    def apply(self, times: FloatArray, rng: np.random.Generator) -> Sample:
        k = self.size
        self.require(times.size >= k * k, f"one cycle takes {k * k} units, and there are {times.size}")
        sets = np.sort(rng.permutation(times)[: times.size - times.size % (k * k)].reshape(-1, k), axis=1)
        below = np.arange(len(sets)) % k
        x, open_end = sets[np.arange(len(sets)), below], np.full(len(sets), np.nan)
        rows = np.array([[open_end, x, below], [x, x, np.ones_like(x)], [x, open_end, k - 1 - below]])
        left, right, counts = rows[..., np.argsort(x)].transpose(1, 2, 0).reshape(3, -1)
        return Sample.between(left[counts > 0], right[counts > 0], counts[counts > 0])
