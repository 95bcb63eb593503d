"""The nonparametric maximum likelihood estimate of a survival curve, for observations of any kind.

It is Kaplan and Meier's product limit if every failure's place is known, with risk sets that late
entrants join, and otherwise Turnbull's estimate, found by iteration. Records have one unit at risk, so
that those would fall to 0 at once: they get Nelson and Aalen's estimate, exp(-i) beyond record i.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.data.samples import Sample
from estimators.experiments.records import records_of
from estimators.inference.turnbull import StepHazards, covering


class Steps(NamedTuple):
    time: FloatArray
    """Each distinct time after `origin`, ascending: of a failure, a bound, a censoring or an entry."""
    survival: FloatArray
    """Just after each time, given survival to `origin`."""
    since: FloatArray
    """The curve falls somewhere from here to `time`. The two are equal where it falls at an exact time."""
    origin: float
    """The sample's, unless no unit was watched from the start."""

    @property
    def before(self) -> FloatArray:
        """The survival just before each fall."""
        return np.concatenate([[1], self.survival[:-1]])


def survival_curve(sample: Sample) -> Steps:
    if sample.kinds.get("right_truncated"):
        return _from_above(sample.rows(sample.count > 0))
    if records_of(sample):
        times = np.sort(sample.time[sample.count > 0])
        return Steps(times, np.exp(-np.arange(1.0, times.size + 1)), times, sample.origin)
    return steps_of(sample.left, sample.right, sample.entry, sample.count)


def curve_name(sample: Sample) -> str:
    kinds = sample.kinds
    if kinds.get("right_truncated") or records_of(sample):
        return "Nelson-Aalen"
    name = "Turnbull" if kinds["left"] or kinds["interval"] else "Kaplan-Meier"
    return f"delayed-entry {name}" if kinds["late_entry"] else name


def _from_above(sample: Sample) -> Steps:
    """For failures with ceilings: log F falls at each by its share of the units that could be seen there."""
    times, step = np.unique(sample.time, return_inverse=True)
    weight = sample.count.astype(float)
    at_risk = covering(step, np.maximum(np.searchsorted(times, sample.ceiling), step + 1), weight, times.size)
    falls = (np.bincount(step, weight) / at_risk)[::-1].cumsum()[::-1]
    return Steps(times, -np.expm1(-np.append(falls[1:], 0)), times, sample.origin)


def steps_of(left: FloatArray, right: FloatArray, entry: FloatArray, count: FloatArray | IntArray) -> Steps:
    """From a Sample's arrays. A unit censored at a failure's time is at risk for it; one entering is not."""
    kept = count > 0
    if (entry != entry[0]).any():
        kept[kept] = _best_watched(left[kept], right[kept], entry[kept], count[kept])
    left, right, entry, weight = left[kept], right[kept], entry[kept], count[kept].astype(float)
    failed, exact = right < np.inf, left == right
    grid = np.unique(np.concatenate([left, right[failed], entry]))
    # Step k runs from grid[k] to grid[k + 1]. A unit outlives those from `joins` up to but excluding
    # `first`, and may have failed in those from `first` up to but excluding `stop`.
    size = len(grid) - 1
    joins, first = np.searchsorted(grid, entry), np.searchsorted(grid, left) - exact
    stop = np.searchsorted(grid, right[failed])
    survivors = covering(joins, first, weight, size)
    # Any other step can hand its mass to a neighbour at no loss (Turnbull 1976, Frydman 1994).
    possible = _marked(first, size) & _marked(np.concatenate([stop, joins]) - 1, size)
    rank = np.concatenate([[0], possible.cumsum()])
    chance = np.zeros(size)
    chance[possible] = _chances(rank[first[failed]], rank[stop], weight[failed], survivors[possible])
    # An exact failure at an interval's right end draws that interval's mass, but does not date it.
    dated = _marked(first[exact], size) & ~_marked(stop[~exact[failed]] - 1, size)
    since = np.where(dated, grid[1:], grid[:-1])
    return Steps(
        grid[1:], (1.0 - chance).cumprod(dtype=float), np.where(chance > 0, since, grid[1:]), float(grid[0])
    )


def _best_watched(
    left: FloatArray, right: FloatArray, entry: FloatArray, count: FloatArray | IntArray
) -> BoolArray:
    """The units of the most populous stretch of ages over which some unit is always known to be alive.

    No estimate bridges two stretches: it would fall to 0, or say nothing, between them.
    """
    order = np.argsort(entry, kind="stable")
    alive_below = np.maximum.accumulate(np.where(left == right, left, np.nextafter(left, np.inf))[order])
    stretch = np.zeros(len(order), np.intp)
    stretch[order[1:]] = np.cumsum(entry[order[1:]] >= alive_below[:-1])
    return stretch == np.bincount(stretch, count).argmax()


def _marked(steps: IntArray, size: int) -> BoolArray:
    """Which of the steps are listed. -1 and `size` stand for none."""
    marks = np.zeros(size + 1, bool)
    marks[steps] = True
    return marks[:size]


def _chances(first: IntArray, stop: IntArray, weight: FloatArray, survivors: FloatArray) -> FloatArray:
    """The chance of failing in each step, given survival up to it, from the failures' ranges of steps."""
    size = len(survivors)
    failing = covering(first, stop, weight, size)
    if (stop - first == 1).all():
        return failing / np.maximum(failing + survivors, 1)
    # The first step that no unit outlives takes all who are left, and so explains any failure that it can.
    last = int(np.argmax(np.append((survivors == 0) & (failing > 0), True)))
    chance, earlier = (np.arange(size) == last) * 1.0, stop <= last
    if earlier.any():
        used = covering(first[earlier], stop[earlier], weight[earlier], size) > 0
        rank = np.concatenate([[0], used.cumsum()])
        problem = StepHazards(rank[first[earlier]], rank[stop[earlier]], weight[earlier], survivors[used])
        chance[used] = -np.expm1(-problem.solve())
    return chance
