"""What jobs cost, learnt from those already done: it sizes tasks and tells the time left."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from sweep.execution.planner import Fitting, Job

TASKS_PER_SLOT = 2
TASK_SECONDS = 1.0
"""Long beside Dask's few milliseconds a task, and short enough to lose to Ctrl-C."""
_SECONDS_PER_WORKER = 0.02
"""Tasks lengthen in a large cluster, so that the driver handles no more than 50 a second."""
TASK_BYTES = 8 * 2**20
_BYTES_IN_FLIGHT = 2**30
"""Bounds the driver's memory when a large cluster outruns the disk."""

# Microseconds a replicate at n = 50 with one, two and more unknowns. Only for what is not yet timed.
_ROUGH = {
    "mle": (3, 4, 200),
    "conjugate": (3, 3, 3),
    "lindley": (8, 12, 400),
    "quadrature": (30, 300, 3000),
    "e_bayes": (30, 300, 3000),
    "importance": (300, 600, 1000),
    "mcmc": (2000, 3000, 5000),
}
_ROUGH_OTHERWISE = (100, 100, 100)


def units(n: int, size: int) -> int:
    """Work, up to a factor for each family of fittings. A block has a fixed cost, as has a replicate."""
    return (n + 50) * max(size, 100)


@dataclass
class _Family:
    rough: float
    """Seconds a unit, as is `rate`."""
    rate: float | None = None
    unsent: int = 0
    unfinished: int = 0


class Costs:
    def __init__(self) -> None:
        self._families: dict[object, _Family] = {}

    def expect(self, jobs: Iterable[Job]) -> int:
        """Take note of work to come, and return its number of replicates."""
        replicates = 0
        for job in jobs:
            family, work = self._family(job.fitting), units(job.setting.units, job.size)
            family.unsent += work
            family.unfinished += work
            replicates += job.size
        return replicates

    def take(self, jobs: Iterator[Job], slots: int) -> list[Job]:
        """The next task's worth of `jobs`; empty when none is left."""
        unsent = sum(family.unsent * (family.rate or family.rough) for family in self._families.values())
        # Tasks shrink towards the end, so that the workers finish together.
        seconds = min(
            max(TASK_SECONDS, slots * _SECONDS_PER_WORKER),
            max(unsent / (TASKS_PER_SLOT * slots), TASK_SECONDS / 20),
        )
        task, room = [], min(TASK_BYTES, _BYTES_IN_FLIGHT // (TASKS_PER_SLOT * slots))
        for job in jobs:
            task.append(job)
            family, work = self._family(job.fitting), units(job.setting.units, job.size)
            family.unsent -= work
            # A guess may be far too low, above all for a user's own estimator.
            seconds -= work * (family.rate or 20 * family.rough)
            room -= job.size * (12 + 13 * len(job.fitting.recipe.cells))
            if seconds <= 0 or room <= 0:
                break
        return task

    def learn(self, timed: Iterable[tuple[Job, float]]) -> None:
        work: Counter[object] = Counter()
        seconds: dict[object, float] = {}
        for job, taken in timed:
            self._family(job.fitting)
            work[job.fitting.family] += units(job.setting.units, job.size)
            seconds[job.fitting.family] = seconds.get(job.fitting.family, 0) + taken
        for key, done in work.items():
            family, rate = self._families[key], seconds[key] / done
            family.unfinished -= done
            # A worker's first block also derives the formulas, so a far lower time is believed at once.
            family.rate = (
                rate if family.rate is None or rate < family.rate / 3 else 0.7 * family.rate + 0.3 * rate
            )

    def seconds_left(self) -> float | None:
        """For one worker; None until something has been timed."""
        families = self._families.values()
        ratios = sorted(family.rate / family.rough for family in families if family.rate)
        if not ratios:
            return None
        typical = ratios[(len(ratios) - 1) // 2]
        return sum(max(family.unfinished, 0) * (family.rate or typical * family.rough) for family in families)

    def _family(self, fitting: Fitting) -> _Family:
        if fitting.family not in self._families:
            analysis = fitting.recipe.analysis
            column = min(len(analysis.model.unknown), 3) - 1
            rough = sum(_ROUGH.get(method.name, _ROUGH_OTHERWISE)[column] for method in analysis.methods)
            self._families[fitting.family] = _Family(rough * 1e-6 * 1000 / units(50, 1000))
        return self._families[fitting.family]
