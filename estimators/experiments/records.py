"""Record values: of an endless sequence of lifetimes, those beyond all that came before.

An upper record is a lifetime that entered at the record before it, and a lower one has that as its ceiling.
From one to the next, -log S or -log F grows by a standard exponential.
"""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.batch import Batch
from estimators.data.observations import Observations, Units
from estimators.data.samples import Sample
from estimators.experiments.scheme import Lifetimes, Outcome, Scheme, ordered_hazards
from estimators.language.components import Domain, argument, component
from estimators.language.grammar import spell

MOST_RECORDS = 500
"""Record n has a chance of about exp(-n) beyond it, which must not underflow."""


@component("records", "record", "record_values")
class Records(Scheme):
    """The first n upper or lower records of an endless sequence."""

    in_given_order: ClassVar[bool] = True
    stops_at_once: ClassVar[bool] = False
    # Users call this `kind`, which every component has as the name of its own sort.
    side: str = argument(
        Domain("a word", lambda v: not isinstance(v, tuple), spell), default="upper", aliases=("kind",)
    )

    @classmethod
    def signature(cls) -> str:
        return f"{cls.name}(kind=upper)"

    @property
    def arguments(self) -> dict[str, Any]:
        return {"kind": self.side}

    @cached_property
    def label(self) -> str:
        return self.name if self.side == "upper" else f"{self.name}(kind={self.side})"

    def validate(self) -> None:
        self.require(self.side in ("upper", "lower"), "kind must be upper or lower")

    def check(self, n: int) -> None:
        self.require(n <= MOST_RECORDS, f"n may be {MOST_RECORDS} records at most, not {n}")

    def kinds(self, n: int) -> frozenset[str]:
        truncation = "late_entry" if self.side == "upper" else "right_truncated"
        return frozenset({"exact", truncation} if n > 1 else {"exact"})

    def simulate(self, lifetimes: Lifetimes, n: int, size: int, rng: np.random.Generator) -> Outcome:
        sums = ordered_hazards(np.ones(n), size, rng)
        if self.side == "lower":
            sums = sums[::-1]
            sums = -np.where(sums > np.log(2), np.log1p(-np.exp(-sums)), np.log(-np.expm1(-sums)))
        y = lifetimes.log_time(sums)
        failed, censored = Observations(y), Observations(y[:0])
        if n == 1:
            batch = Batch(failed, censored)
        elif self.side == "lower":
            batch = Batch(failed, censored, capped=Observations(y[1:]))
        else:
            units = Units.of(y, y, log_entry=np.vstack([np.full(size, -np.inf), y[:-1]]))
            batch = Batch(failed, censored, entered=Observations(y[:-1]), paired=units)
        return Outcome(batch, lifetimes.support.natural(y[-1]))

    def apply(self, times: FloatArray, rng: np.random.Generator) -> Sample:
        if self.side == "upper":
            records = np.unique(np.maximum.accumulate(times))
            return Sample(records, entry=np.r_[np.nan, records[:-1]])
        records = np.unique(np.minimum.accumulate(times))[::-1]
        return Sample(records, ceiling=np.r_[np.nan, records[:-1]])


def records_of(sample: Sample) -> Records | None:
    """The scheme, if each failure is seen only beyond the one before."""
    real = sample.rows(sample.count > 0)
    if not 1 < real.n == real.count.size == real.kinds["exact"]:
        return None
    times = np.sort(real.time)
    if np.array_equal(np.sort(real.entry), np.r_[real.origin, times[:-1]]):
        return Records()
    return Records(side="lower") if np.array_equal(np.sort(real.ceiling), np.r_[times[1:], np.inf]) else None
