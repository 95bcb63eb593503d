"""How a real sample was watched, as far as the sample itself tells, so that others like it can be drawn."""

from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.data.batch import Batch
from estimators.data.observations import Units
from estimators.data.samples import Sample
from estimators.experiments.progressive import Progressive
from estimators.experiments.records import records_of
from estimators.experiments.scheme import LEAST_GAP, Lifetimes, Scheme
from estimators.experiments.stopping import Complete, Type1, Type2

_CERTAIN = 50.0
"""A hazard that nothing outlives, and yet finite, so that later entrants' hazards can be added to it."""


def implied_scheme(sample: Sample) -> "Scheme | Watch | None":
    """A scheme that gives exactly the sample's pattern, if there is one, and else its Watch."""
    real = sample.rows(sample.count > 0)
    kinds = {kind for kind, count in real.kinds.items() if count}
    if kinds == {"exact"}:
        return Complete()
    if kinds == {"exact", "right"} and (scheme := _right_censoring(real)):
        return scheme
    return records_of(real) or Watch.of(real)


def _right_censoring(sample: Sample) -> Scheme | None:
    failed = sample.status == 1
    failures, left_at = np.sort(np.repeat(sample.time[failed], sample.count[failed])), sample.time[~failed]
    if (left_at == failures[-1]).all():
        return Type2(r=failures.size)
    if left_at.min() == left_at.max() > failures[-1]:
        return Type1(t=float(left_at[0]))
    if np.isin(left_at, failures).all():
        # Units censored at a time of several failures leave at the last of them.
        turn = np.searchsorted(failures, left_at, side="right") - 1
        return Progressive(removals=tuple(np.bincount(turn, sample.count[~failed], failures.size).tolist()))
    return None


class Watch(NamedTuple):
    """Each unit keeps its entry and its censoring time, and a failure is seen as others near it were.

    A unit that failed gets a censoring time from the product-limit estimate of the censoring times,
    given that it is no earlier than the failure: Davison and Hinkley's conditional bootstrap.
    """

    entry: FloatArray
    """Of each row of the sample, as are the next four."""
    exit: FloatArray
    zero: FloatArray
    """The age from which the time to censoring is counted: 0, or the entry."""
    failed: BoolArray
    counts: IntArray
    censoring: FloatArray
    """The distinct times to censoring."""
    censoring_hazard: FloatArray
    """The cumulative hazard of censoring before each of those, and after the last."""
    edges: FloatArray
    """The ends of windows of age, from the origin to inf."""
    blind: BoolArray
    """Whether a failure in each window is known only to lie in it."""

    @classmethod
    def of(cls, sample: Sample) -> "Watch | None":
        """None if units were inspected at times of their own, of which the data hold only one or two.

        Nor can failures that were seen only below ceilings of their own be redrawn.
        """
        if "right_truncated" in sample.kinds:
            return None
        real = sample.count > 0
        left, right, entry, count = (
            sample.left[real],
            sample.right[real],
            sample.entry[real],
            sample.count[real],
        )
        failed, exact = right < np.inf, left == right
        bounded, ends = failed & ~exact, np.unique(np.concatenate([left, right]))
        if (np.searchsorted(ends, right[bounded]) - np.searchsorted(ends, left[bounded]) > 1).any():
            return None
        edges = np.unique(
            np.r_[sample.origin, left[bounded], right[bounded], [] if exact.any() else ends, np.inf]
        )
        blind = np.isin(edges[:-1], left[bounded]) | (not exact.any())
        # Late entrants are followed for a time, or up to an age: whichever varies less.
        by_age = bounded.any() or failed.all() or np.isinf(entry).any()
        by_age = by_age or left[~failed].var() <= (left - entry)[~failed].var()
        zero = np.zeros_like(entry) if by_age else entry
        censoring = _censoring(entry - zero, left - zero, exact, failed, count)
        return cls(entry, np.where(failed, right, left), zero, failed, count, *censoring, edges, blind)

    @property
    def label(self) -> str:
        return "each unit's own entry, censoring and inspection times"

    @np.errstate(all="ignore")
    def draw(self, lifetimes: Lifetimes, size: int, rng: np.random.Generator) -> Batch:
        rows = np.repeat(np.arange(len(self.counts)), self.counts)[:, None]
        ages, exits, zero, failed = self.entry[rows], self.exit[rows], self.zero[rows], self.failed[rows]
        entry, edges = (
            np.where(each > self.edges[0], lifetimes.at(each), -np.inf) for each in (ages, self.edges)
        )
        hazards = lifetimes.hazard(entry) + rng.standard_exponential((len(ages), size))
        life = np.maximum(lifetimes.log_time(hazards), entry + LEAST_GAP)
        spared = self.censoring_hazard[np.searchsorted(self.censoring, exits - zero)]
        turn = np.searchsorted(self.censoring_hazard[1:], spared + rng.standard_exponential(life.shape))
        end = lifetimes.at(np.where(failed, zero + np.append(self.censoring, np.inf)[turn], exits))
        window = np.searchsorted(edges[1:-1], life)
        left = np.where(self.blind[window], np.maximum(edges[window], entry), life)
        right = np.where(self.blind[window], edges[window + 1], life)
        units = Units.of(
            np.where(life > end, end, left), np.where(life > end, np.inf, right), log_entry=entry
        )
        return Batch.gather(units, lifetimes.support)


@np.errstate(divide="ignore")
def _censoring(
    entry: FloatArray, left: FloatArray, exact: BoolArray, failed: BoolArray, count: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Its times and its cumulative hazard. At equal times a failure comes first, and an entry last."""
    censored = ~failed & (left > entry)
    times, row = np.unique(left[censored], return_inverse=True)
    last_alive = np.where(exact, np.nextafter(left, -np.inf), left)
    at_risk = _below(entry, count, times) - _below(last_alive, count, times)
    steps = -np.log1p(-np.bincount(row, count[censored]) / at_risk)
    return times, np.r_[0, np.minimum(steps, _CERTAIN).cumsum()]


def _below(values: FloatArray, counts: IntArray, limits: FloatArray) -> IntArray:
    """How many values lie below each limit."""
    order = np.argsort(values)
    return np.r_[0, counts[order].cumsum()][np.searchsorted(values[order], limits)]
