"""Left truncation: units come under observation at some age, and those that failed before are never seen."""

from typing import ClassVar

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.batch import Batch
from estimators.data.observations import Units
from estimators.data.samples import Sample
from estimators.experiments.scheme import LEAST_GAP, Lifetimes, Outcome, Scheme
from estimators.language.components import POSITIVE, argument, component
from estimators.numerics.ranges import Range

_BAND = 0.5
"""In cumulative hazard. At least exp(-0.5) of the units alive at a band's start outlive it."""
_LAST_HAZARD = 700.0
"""Beyond this the survival underflows."""


@component("late_entry", "left_truncated", "delayed_entry")
class LateEntry(Scheme):
    """See n units that survived to an age uniform on (0, until), each for a further time t."""

    stops_at_once: ClassVar[bool] = False
    until: float = argument(POSITIVE)
    t: float = argument(POSITIVE)

    def check_times(self, support: Range) -> None:
        """Its t is a length of time, and a unit may enter before it can fail."""
        self.require(self.until + self.t > support.low, "every unit would leave before the support begins")
        self.require(support.high > 0, "no unit lives long enough to enter")

    def kinds(self, n: int) -> frozenset[str]:
        return frozenset({"exact", "right", "late_entry"})

    def simulate(self, lifetimes: Lifetimes, n: int, size: int, rng: np.random.Generator) -> Outcome:
        runs = [
            self._survivors(each, n * length, rng).reshape(2, n, -1) for each, length in lifetimes.runs(size)
        ]
        ages, hazards = np.concatenate(runs, axis=-1)
        entry, end = lifetimes.at(ages), lifetimes.at(ages + self.t)
        life = np.maximum(lifetimes.log_time(hazards), entry + LEAST_GAP)
        units = Units.of(np.minimum(life, end), np.where(life <= end, life, np.inf), log_entry=entry)
        watched = np.where(life <= end, np.maximum(lifetimes.support.natural(life) - ages, 0), self.t)
        return Outcome(Batch.gather(units), watched.max(axis=0))

    def _survivors(self, lifetimes: Lifetimes, count: int, rng: np.random.Generator) -> FloatArray:
        """The entry ages of units that lived to enter, and their cumulative hazards at failure.

        Ages are proposed by bands, and units given as alive at their band's start, so that few are
        rejected however rarely a unit lives to `until`.
        """
        reach = float(np.fmin(lifetimes.hazard(lifetimes.at(self.until)), _LAST_HAZARD))
        floors = np.arange(0, max(reach, _BAND), _BAND)
        tops = np.fmin(lifetimes.support.natural(lifetimes.log_time(floors + _BAND)), self.until).clip(0)
        widths = np.diff(tops, prepend=0).clip(0)
        shares = widths * np.exp(-floors)
        self.require(shares.sum() > 0, "no unit lives long enough to enter")
        found = np.empty((2, 0))
        while (wanted := count - found.shape[1]) > 0:
            band = rng.choice(len(floors), wanted, p=shares / shares.sum())
            ages = tops[band] - widths[band] * rng.random(wanted)
            hazards = floors[band] + rng.standard_exponential(wanted)
            alive = ~(hazards <= lifetimes.hazard(lifetimes.at(ages)))
            found = np.hstack([found, [ages[alive], hazards[alive]]])
        return found

    def apply(self, times: FloatArray, rng: np.random.Generator) -> Sample:
        ages = rng.uniform(0, self.until, times.size)
        seen = times > ages
        self.require(bool(seen.any()), "every unit failed before its entry; lower until")
        times, ages = times[seen], ages[seen]
        return Sample(np.minimum(times, ages + self.t), times <= ages + self.t, entry=ages)
