"""Many samples, as the methods take them: in the working values of time, y, of some support."""

from dataclasses import dataclass, field, replace

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.data.observations import Intervals, Observations, Units, tally
from estimators.data.samples import KINDS, UNKNOWN, Sample
from estimators.data.times import require_within, widths, working_times
from estimators.numerics.ranges import POSITIVE_LINE, Range


@dataclass(frozen=True)
class Batch:
    """The one shape that every scheme yields: the observations of many samples, by kind.

    None stands for a kind that no sample has.
    """

    failed: Observations
    """Exact failures, in ascending order, with their padding last."""
    censored: Observations
    """Right-censored units."""
    early: Observations | None = None
    """Left-censored units."""
    between: Intervals | None = None
    entered: Observations | None = None
    """The late entries of units that are also among the kinds above."""
    paired: Units | None = None
    """With late entry, each unit beside its own entry. The likelihood has no use for it."""
    capped: Observations | None = None
    """The times by which exact failures had to come, to be seen at all, as lower records do."""
    support: Range = POSITIVE_LINE
    """Times are its working values."""
    parts: dict[str, "Batch"] = field(default_factory=dict)
    """For a model with samples or causes, what each contributes; the fields above then pool all units.

    A cause's part has every other unit as right-censored, but for masked failures: the part UNKNOWN.
    """
    by_cause: bool = False
    """Whether the parts are causes rather than samples."""

    @classmethod
    def of(cls, sample: Sample, support: Range = POSITIVE_LINE) -> "Batch":
        """All its units together, whatever their labels. An error if some lie outside the support."""
        require_within(sample, support)
        # A bound beyond an end of the support is open, and a unit with two open ends tells nothing.
        low = max(support.low, sample.origin)
        left, entry = (np.where(each > low, each, -np.inf) for each in (sample.left, sample.entry))
        right, ceiling = (
            np.where(each < support.high, each, np.inf) for each in (sample.right, sample.ceiling)
        )
        real = (sample.count > 0) & ((left > -np.inf) | (right < np.inf))
        left, right, entry, ceiling, count = (
            each[real] for each in (left, right, entry, ceiling, sample.count.astype(float))
        )

        def kind(times: FloatArray, rows: BoolArray) -> Observations:
            distinct, where = np.unique(times[rows], return_inverse=True)
            totals = np.bincount(where, count[rows]).astype(float)
            return Observations.counted(support.working(distinct)[:, None], totals[:, None])

        def optional(times: FloatArray, rows: BoolArray) -> Observations | None:
            return kind(times, rows) if rows.any() else None

        between = paired = None
        if (rows := (left > -np.inf) & (left < right) & (right < np.inf)).any():
            ends, where = np.unique([left[rows], right[rows]], axis=1, return_inverse=True)
            totals = np.bincount(where.ravel(), count[rows])[:, None].astype(float)
            a, b = ends[..., None]
            between = Intervals(support.working(a), support.working(b), widths(support, a, b), totals)
        if entered := optional(entry, entry > -np.inf):
            columns = *(working_times(support, each) for each in (left, right, entry)), count
            paired = Units(*(each[:, None] for each in columns))
        early, capped = optional(right, left == -np.inf), optional(ceiling, ceiling < np.inf)
        failed, censored = kind(left, left == right), kind(left, right == np.inf)
        return cls(failed, censored, early, between, entered, paired, capped, support)

    @classmethod
    def gather(cls, units: Units, support: Range = POSITIVE_LINE) -> "Batch":
        """From units of any kinds, in any order. Those with two open ends are left out."""
        left, right, entry, counts = units
        counts = counts * (np.isfinite(left) | np.isfinite(right))
        # A replicate with no unit of some kind is padded where that kind's curve is furthest from 0.
        first = np.where(counts > 0, np.where(left > -np.inf, left, right), np.inf).min(
            axis=0, initial=np.inf
        )
        last = np.where(counts > 0, units.log_exit, -np.inf).max(axis=0, initial=-np.inf)
        if (empty := ~counts.any(axis=0)).any():
            first, last = (np.where(empty, _spare_time(units), each) for each in (first, last))

        def kind(log_time: FloatArray, rows: BoolArray, spare: FloatArray) -> Observations:
            (distinct,), totals = tally([log_time], counts, rows, spare)
            return Observations.counted(distinct, totals)

        early = between = entered = None
        if counts[left == -np.inf].any():
            early = kind(right, left == -np.inf, last)
        if counts[rows := (left > -np.inf) & (left < right) & (right < np.inf)].any():
            (low, high), totals = tally([left, right], counts, rows, first)
            between = Intervals(low, high, high - low, totals)
        if counts[entry > -np.inf].any():
            entered = kind(entry, entry > -np.inf, first)
        failed, censored = kind(left, left == right, last), kind(left, right == np.inf, first)
        paired = units._replace(counts=counts) if entered else None
        return cls(failed, censored, early, between, entered, paired, support=support)

    @property
    def size(self) -> int:
        return self.failed.log_time.shape[1]

    @property
    def is_plain(self) -> bool:
        """Whether `failed` and `censored` are all there is."""
        return not (self.early or self.between or self.is_truncated)

    @property
    def is_truncated(self) -> bool:
        """Whether the likelihood has a term to subtract."""
        return bool(self.entered or self.capped)

    @property
    def kinds(self) -> frozenset[str]:
        """Those of KINDS that some replicate has."""
        groups = self.failed, self.censored, self.early, self.between, self.entered, self.capped
        return frozenset(kind for kind, group in zip(KINDS, groups, strict=True) if group and group.any())

    def failures(self) -> FloatArray:
        """How many units of each replicate are known to have failed, exactly or between bounds."""
        return sum((each.totals() for each in (self.early, self.between) if each), self.failed.totals())

    def units(self) -> Units:
        """Without their ceilings."""
        if self.paired:
            return self.paired
        failed, censored = self.failed, self.censored
        groups = [
            Units.of(failed.log_time, failed.log_time, failed.weights()),
            Units.of(censored.log_time, np.inf, censored.weights()),
        ]
        if self.early:
            groups.append(Units.of(-np.inf, self.early.log_time, self.early.weights()))
        if self.between:
            groups.append(Units.of(self.between.log_left, self.between.log_right, self.between.counts))
        return Units.joined(groups)

    def take(self, replicates: slice | IntArray) -> "Batch":
        return Batch(
            self.failed.take(replicates),
            self.censored.take(replicates),
            self.early and self.early.take(replicates),
            self.between and self.between.take(replicates),
            self.entered and self.entered.take(replicates),
            self.paired and self.paired.take(replicates),
            self.capped and self.capped.take(replicates),
            self.support,
            {name: part.take(replicates) for name, part in self.parts.items()},
            self.by_cause,
        )

    def sample(self, replicate: int) -> Sample:
        one = self.take(slice(replicate, replicate + 1))
        if not one.parts:
            return one._capped(one._rows())
        if not one.by_cause:
            samples = {name: part.sample(0) for name, part in one.parts.items() if part.units().counts.any()}
            return Sample.joined(list(samples.values()), sample=list(samples))
        causes = {}
        for name, part in (one.parts | {"": one}).items():
            units = part.units()
            # Each cause's part holds the others' failures as censored, so the whole gives those that are.
            own = (units.log_right < np.inf if name else units.log_right == np.inf) * units.counts
            if own.any():
                causes[name] = Batch.gather(units._replace(counts=own), one.support)._rows()
        joined = Sample.joined(list(causes.values()), cause=[name or UNKNOWN for name in causes])
        return one._capped(joined.rows(np.lexsort((joined.right, joined.left))))

    def _rows(self) -> Sample:
        """Of a batch of one, in order of time."""
        natural, signed = self.support.natural, self.support.low < 0
        if not (self.early or self.between or self.entered or signed):
            times = np.repeat(natural(self.failed.log_time[:, 0]), self.failed.weights()[:, 0].astype(int))
            return Sample.from_parts(
                times, natural(self.censored.log_time[:, 0]), self.censored.weights()[:, 0]
            )
        units = self.units()
        order = np.lexsort((units.log_right[:, 0], units.log_left[:, 0]))
        order = order[units.counts[order, 0] > 0]
        left, right, entry = (
            np.where(np.isinf(y), y, natural(y)) for y in (each[order, 0] for each in units[:3])
        )
        return Sample.between(left, right, units.counts[order, 0], entry=entry, signed=signed)

    def _capped(self, sample: Sample) -> Sample:
        """The lowest ceilings go to the earliest failures. Any pairing has the same likelihood."""
        if self.capped:
            ceilings = np.sort(np.repeat(self.capped.log_time[:, 0], self.capped.weights()[:, 0].astype(int)))
            sample = sample.rows(np.repeat(np.arange(sample.count.size), sample.count))
            sample.count[:] = 1
            rows = np.flatnonzero(sample.left == sample.right)[: ceilings.size]
            sample.ceiling[rows] = self.support.natural(ceilings)
        return sample

    def whole(self) -> "Batch":
        """All units together, without their labels."""
        return replace(self, parts={}, by_cause=False) if self.parts or self.by_cause else self


def _spare_time(units: Units) -> float:
    """Padding for a replicate with no unit at all: a time of some other replicate."""
    times = units.log_exit[np.isfinite(units.log_exit)]
    return float(times[0]) if times.size else 0.0
