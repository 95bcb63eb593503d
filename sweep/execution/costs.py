"""What jobs cost, learnt from those already done: it sizes tasks and tells the time left."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

from estimators.language import Component
from estimators.simulation import Analysis
from sweep.execution.planner import Fitting, Job

TASKS_PER_SLOT = 2
TASK_SECONDS = 1.0
"""Long beside Dask's few milliseconds a task, and short enough to lose to Ctrl-C."""
_SECONDS_PER_WORKER = 0.02
"""Tasks lengthen in a large cluster, so that the driver handles no more than 50 a second."""
TASK_BYTES = 16 * 2**20
_TASKS_TO_A_TILE = 4
"""A task may be this many times as long in order to hold a whole tile, which its worker then encodes.
Merging a tile's blocks costs the driver ten times as much as writing that."""
_SHORTEST_PART, LONGEST_PART = 2.0, 30.0
"""Seconds. A slower job is cut into parts: to the latter, and towards the former if workers would idle."""
_FIXED_UNITS, _FIXED_REPLICATES = 50, 100
"""A replicate costs as much as if it had these further units, and a job at least as much as these."""

EFFORTS = ("draws", "burn_in", "resamples")
"""The arguments of built-in methods and intervals to whose sum their time is proportional."""

# Microseconds a replicate at n = 50 with one, two and more unknowns, at the default effort. Only for what is
# not yet timed.
_ROUGH = {
    "mle": (2, 2, 100),
    "conjugate": (3, 3, 3),
    "lindley": (8, 12, 400),
    "quadrature": (30, 55, 1000),
    "e_bayes": (30, 55, 400),
    "hierarchical": (30, 200, 1000),
    "importance": (300, 600, 1000),
    "mcmc": (1000, 1400, 3000),
    "bootstrap_corrected": (3000, 4000, 200_000),
}
_ROUGH_OTHERWISE = (20, 40, 400)
_ROUGH_OWN = (300, 300, 400)
"""A user's estimator is mostly a loop in Python, and may be far slower: its first tasks must be short."""
_DOUBT_OWN, _DOUBT, _DOUBT_MICROSECONDS = 20, 3, 70
"""Tasks are sized as if work that is not yet timed took this many times its guess. For our own methods that
is a few times, and then these microseconds, since an awkward formula most upsets the guess of a quick fit."""


def units(job: Job) -> int:
    """Work, up to a factor for each family of fittings."""
    return (job.setting.units + _FIXED_UNITS) * max(job.replicates, min(_FIXED_REPLICATES, job.fitting.grain))


def effort(component: Component) -> int:
    """The steps or the refits that it takes for each replicate; 0 if it has no such argument."""
    return 0 if component.source else sum(component.arguments.get(name, 0) for name in EFFORTS)


def refitting(analysis: Analysis) -> dict[str, list[Component]]:
    """By method label, those of its intervals that refit it to resamples."""
    intervals = {each.label: each for each in analysis.intervals if effort(each)}
    found: dict[str, list[Component]] = {method.label: [] for method in analysis.methods}
    for estimator in dict.fromkeys(estimator for estimator, _ in analysis.cells):
        found[estimator.method] += [intervals[estimator.interval]] if estimator.interval in intervals else []
    return found


def _rough(analysis: Analysis, doubted: bool = False) -> float:
    """Seconds a unit."""
    column, intervals, total = min(len(analysis.model.unknown), 3) - 1, refitting(analysis), 0.0
    for method in analysis.methods:
        defaults: list[Any] = [each.default for each in method.declared() if each.name in EFFORTS]
        usual = sum(defaults) if effort(method) else 0
        table = _ROUGH_OWN if method.source else _ROUGH.get(method.name, _ROUGH_OTHERWISE)
        once = table[column] * (effort(method) / usual if usual else 1)
        if doubted:
            once = _DOUBT_OWN * once if method.source else _DOUBT * once + _DOUBT_MICROSECONDS
        total += once * (1 + max(map(effort, intervals[method.label]), default=0))
    return total * 1e-6 / (50 + _FIXED_UNITS)


@dataclass
class _Family:
    rough: float
    """Seconds a unit, as are `doubted` and `rate`."""
    doubted: float
    rate: float | None = None
    unsent: float = 0
    unfinished: float = 0


class Costs:
    def __init__(self) -> None:
        self._families: dict[object, _Family] = {}

    def expect(self, jobs: Iterable[Job], times: float = 1) -> int:
        """Take note of work to come, and return its number of replicates."""
        replicates = 0
        for job in jobs:
            family, work = self._family(job.fitting), times * units(job)
            family.unsent += work
            family.unfinished += work
            replicates += job.replicates
        return replicates

    def seconds(self, job: Job) -> float:
        family = self._family(job.fitting)
        return units(job) * (family.rate or family.rough)

    def highest_rate(self, jobs: Iterable[Job]) -> float:
        """Seconds a unit, of the slowest kind among `jobs`."""
        families = map(self._family, {job.fitting for job in jobs})
        return max(family.rate or family.rough for family in families)

    def most_tasks(self, jobs: Sequence[Job]) -> float:
        """Without limit if one of them may turn out slow enough to be cut into parts."""
        is_quick = all(units(job) * self._family(job.fitting).doubted < 2 * _SHORTEST_PART for job in jobs)
        return len(jobs) if is_quick else inf

    def parts(self, job: Job, slots: int) -> int:
        """Into how many to cut a job, so that all workers have some and an interruption loses little."""
        seconds = self.seconds(job)
        if seconds < 2 * _SHORTEST_PART:
            return 1
        return max(round(seconds / min(max(self._fair_share(slots), _SHORTEST_PART), LONGEST_PART)), 1)

    def take(self, jobs: Iterator[Job], slots: int) -> list[Job]:
        """The next task's worth of `jobs`; empty when none is left."""
        paced, share = slots * _SECONDS_PER_WORKER, self._fair_share(slots)
        usual = max(TASK_SECONDS, paced)
        # Tasks shrink towards the end, so that the workers finish together. In a large cluster they shrink
        # less, or the driver would fall behind.
        seconds = min(usual, max(share, TASK_SECONDS / 20, paced / 2))
        longest = min(_TASKS_TO_A_TILE * usual, max(share, paced))
        task, room, rest_of_tile, expected, is_trusted = [], TASK_BYTES, 0, 0.0, False
        for job in jobs:
            task.append(job)
            family, work = self._family(job.fitting), units(job)
            family.unsent -= work
            cost = work * (family.rate or family.doubted)
            if job.opens:
                # A tile of a few jobs risks little more than one job, so a guess will do: if there is work
                # for all, or so many workers that the driver could not merge their blocks.
                is_ample = job.opens * self.seconds(job) <= share or paced > TASK_SECONDS
                is_trusted = is_ample and job.opens <= _TASKS_TO_A_TILE
            believed = self.seconds(job) if is_trusted else cost
            rest_of_tile = job.opens - 1 if 0 < job.opens * believed <= longest else rest_of_tile - 1
            expected += believed
            seconds -= cost
            room -= job.replicates * (12 + 13 * len(job.fitting.recipe.cells))
            # A tile's later jobs may be far slower than the first, by which it was judged.
            if (rest_of_tile <= 0 and min(seconds, room) <= 0) or expected > 3 * longest:
                break
        return task

    def _fair_share(self, slots: int) -> float:
        """The seconds of each task, if all that is unsent were dealt out at once."""
        unsent = sum(family.unsent * (family.rate or family.rough) for family in self._families.values())
        return max(unsent, 0) / (TASKS_PER_SLOT * slots)

    def learn(self, timed: Iterable[tuple[Job, float]]) -> None:
        work: Counter[object] = Counter()
        seconds: dict[object, float] = {}
        for job, taken in timed:
            self._family(job.fitting)
            work[job.fitting.family] += units(job)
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
            self._families[fitting.family] = _Family(_rough(analysis), _rough(analysis, doubted=True))
        return self._families[fitting.family]
