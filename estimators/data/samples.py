"""Censored samples: one as a user gives it, and many as the methods take them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.data.observations import Intervals, Observations, Units, tally
from estimators.errors import InputError

KINDS = ("exact", "right", "left", "interval", "late_entry")
"""The kinds of observation. A unit is one of the first four, and may have entered late as well."""

NO_TIMES = (
    "Left- and interval-censored units have no single time and status. "
    "Use the sample's `left` and `right` instead."
)


class Sample:
    """Lifetimes. `status` is 1 for a failure and 0 for a unit still running; `count` units share each row.

    A unit with an `entry` is in the sample only because it survived to that age; 0 or NaN is the start.
    """

    def __init__(
        self,
        time: ArrayLike,
        status: ArrayLike | None = None,
        count: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
    ) -> None:
        times = _column("time", time, None)
        if not times.size:
            raise InputError("The sample is empty.")
        statuses, counts = _column("status", status, times.size), _column("count", count, times.size)
        _require("time", times, np.isfinite(times) & (times > 0), "positive and finite")
        _require("status", statuses, (statuses == 0) | (statuses == 1), "1 (failed) or 0 (censored)")
        _require("count", counts, _is_count(counts), "a whole number, zero or more")
        if not counts.any():
            raise InputError("The sample is empty: every count is 0.")
        self.count, self._entry = counts.astype(np.int64), _entries(entry, times.size)
        in_time = np.where(statuses == 1, self._entry < times, self._entry <= times)
        _require("entry", self._entry, in_time, "before the unit's failure, and not after its censoring")
        self._time, self._status = times, statuses.astype(np.int64)
        # Where this is not NaN, the unit failed after it and by `_time`.
        self._after = np.full(times.size, np.nan)

    @classmethod
    def between(
        cls,
        left: ArrayLike,
        right: ArrayLike,
        count: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
    ) -> "Sample":
        """Units that failed after `left` and by `right`. Equal ends are an exact time.

        A right end of inf or NaN is open, and so is a left end of 0, -inf or NaN. An open left end
        becomes the unit's entry.
        """
        low = _column("left", left, None)
        high, entries = _column("right", right, low.size), _entries(entry, low.size)
        low = np.where(np.isnan(low) | (low == -np.inf), 0.0, low)
        high = np.where(np.isnan(high), np.inf, high)
        _require("left", low, np.isfinite(low) & (low >= 0), "finite and not negative, or empty")
        _require("right", high, (high > 0) & (high >= low), "positive and not below left")
        _require("entry", entries, (low == 0) | (entries <= low), "no later than left")
        low = np.maximum(low, entries)
        failed = high < np.inf
        _require("right", high, failed | (low > 0), "given where left is not")
        sample = cls(np.where(failed, high, low), failed, count, entry=entries)
        sample._after = np.where(failed & (low < high), low, np.nan)
        return sample

    @classmethod
    def progressive(cls, time: ArrayLike, removed: ArrayLike, group_size: int = 1) -> "Sample":
        """Failure times, with the number of surviving units (or groups) removed at each."""
        times = cls(time).time
        removals = _column("removed", removed, times.size)
        _require("removed", removals, _is_count(removals), "a whole number, zero or more")
        if group_size < 1 or group_size != int(group_size):
            raise InputError(f"The group size must be a whole number of at least 1, not {group_size}.")
        return cls.from_parts(times, times, group_size * (removals + 1) - 1)

    @classmethod
    def from_parts(cls, failed: FloatArray, censored: FloatArray, counts: FloatArray | IntArray) -> "Sample":
        """Single failures and groups of censored units, in order of time."""
        time = np.concatenate([failed, censored])
        status = np.repeat([1, 0], [len(failed), len(censored)])
        count = np.concatenate([np.ones(len(failed)), counts])
        order = np.lexsort((-status, time))
        order = order[count[order] > 0]
        return cls(time[order], status[order], count[order])

    @property
    def left(self) -> FloatArray:
        """The last age at which each row was known to be running; 0 if it is left-censored."""
        return np.where(np.isnan(self._after), self._time, self._after)

    @property
    def right(self) -> FloatArray:
        """The age by which each row had failed; inf if it is right-censored."""
        return np.where(self._status == 1, self._time, np.inf)

    @property
    def entry(self) -> FloatArray:
        """The age from which each row was watched."""
        return self._entry

    @property
    def time(self) -> FloatArray:
        """Of failure or of right-censoring. An error if some unit has only bounds."""
        self._require_times()
        return self._time

    @time.setter
    def time(self, values: FloatArray) -> None:
        self._require_times()
        self._time = values

    @property
    def status(self) -> NDArray[np.int64]:
        self._require_times()
        return self._status

    @status.setter
    def status(self, values: NDArray[np.int64]) -> None:
        self._require_times()
        self._status = values

    def _require_times(self) -> None:
        if self.count[~np.isnan(self._after)].any():
            raise InputError(NO_TIMES)

    @property
    def n(self) -> int:
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        """The units known to have failed, whether at an exact time or between bounds."""
        return int(self.count @ self._status)

    @property
    def kinds(self) -> dict[str, int]:
        """The number of units of each kind. Those of late entry are counted among the other four too."""
        left, right = self.left, self.right
        rows = left == right, right == np.inf, left == 0, self._after > 0, self._entry > 0
        return {kind: int(self.count[each].sum()) for kind, each in zip(KINDS, rows, strict=True)}

    @property
    def is_complete(self) -> bool:
        """Whether every unit was watched from the start to an exact failure time."""
        kinds = self.kinds
        return kinds["exact"] == self.n and not kinds["late_entry"]

    def censor(self, scheme: Any, seed: int = 0) -> "Sample":
        """What a test under `scheme` would have seen of this complete sample.

        `seed` picks units that leave at random.
        """
        from estimators.language.catalog import parse

        parsed = parse("censoring", scheme)
        if parsed.name == "complete":
            return self
        if not self.is_complete:
            raise InputError(
                f"{parsed.label} applies to a complete sample, and this one is already censored."
            )
        return parsed.apply(np.sort(np.repeat(self.time, self.count)), np.random.default_rng(seed))

    def __repr__(self) -> str:
        return f"<Sample of {self.n} units, {self.failures} failed>"


def _column(name: str, values: ArrayLike | None, size: int | None) -> FloatArray:
    if values is None and size is not None:
        return np.ones(size)
    try:
        if np.asarray(values).dtype.kind in "mMc":
            raise TypeError
        column: FloatArray = np.ma.filled(np.ma.array(values, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold plain numbers.") from None
    if column.ndim != 1:
        raise InputError(f"{name} must be one sequence of numbers, not of shape {column.shape}.")
    if size is not None and column.size != size:
        raise InputError(f"{name} has {column.size} values for {size} times.")
    return column


def _entries(entry: ArrayLike | None, size: int) -> FloatArray:
    if entry is None:
        return np.zeros(size)
    ages = _column("entry", entry, size)
    ages = np.where(np.isnan(ages), 0.0, ages)
    _require("entry", ages, np.isfinite(ages) & (ages >= 0), "finite and not negative, or empty")
    return ages


def _is_count(values: FloatArray) -> BoolArray:
    return (values >= 0) & (values < 2**53) & (values == np.floor(values))


def _require(name: str, values: FloatArray, fine: BoolArray, rule: str) -> None:
    if not fine.all():
        at = int(np.argmin(fine))
        raise InputError(f"{name} must be {rule}, but value {at + 1} is {values[at]:g}.")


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
    """The late entries of units that are also among the parts above."""
    paired: Units | None = None
    """With late entry, each unit beside its own entry. The likelihood has no use for it."""

    @classmethod
    def complete(cls, times: FloatArray) -> "Batch":
        """From uncensored times shaped (observation, replicate)."""
        return cls(Observations(np.sort(np.log(times), axis=0)), Observations(times[:0]))

    @classmethod
    def of(cls, sample: Sample) -> "Batch":
        real = sample.count > 0
        left, right, entry, count = (
            each[real] for each in (sample.left, sample.right, sample._entry, sample.count.astype(float))
        )

        def part(times: FloatArray, rows: BoolArray) -> Observations:
            distinct, where = np.unique(times[rows], return_inverse=True)
            return _observations(
                np.log(distinct)[:, None], np.bincount(where, count[rows])[:, None].astype(float)
            )

        early = between = entered = paired = None
        if (left == 0).any():
            early = part(right, left == 0)
        if (rows := (left > 0) & (left < right) & (right < np.inf)).any():
            ends, where = np.unique([left[rows], right[rows]], axis=1, return_inverse=True)
            (low, high), counts = (
                ends[..., None],
                np.bincount(where.ravel(), count[rows])[:, None].astype(float),
            )
            with np.errstate(over="ignore"):
                between = Intervals(np.log(low), np.log(high), np.log1p((high - low) / low), counts)
        if entry.any():
            entered = part(entry, entry > 0)
            with np.errstate(divide="ignore"):
                paired = Units(*(each[:, None] for each in (*np.log([left, right, entry]), count)))
        return cls(part(left, left == right), part(left, right == np.inf), early, between, entered, paired)

    @classmethod
    def gather(cls, units: Units) -> "Batch":
        """From units of any kinds, in any order."""
        left, right, entry, counts = units
        # A replicate with no unit of some kind is padded where that kind's curve is furthest from 0.
        first = np.where(counts > 0, np.where(left > -np.inf, left, right), np.inf).min(axis=0)
        last = np.where(counts > 0, units.log_exit, -np.inf).max(axis=0)

        def part(log_time: FloatArray, rows: BoolArray, spare: FloatArray) -> Observations:
            (distinct,), totals = tally([log_time], counts, rows, spare)
            return _observations(distinct, totals)

        early = between = entered = None
        if counts[left == -np.inf].any():
            early = part(right, left == -np.inf, last)
        if counts[rows := (left > -np.inf) & (left < right) & (right < np.inf)].any():
            (low, high), totals = tally([left, right], counts, rows, first)
            between = Intervals(low, high, high - low, totals)
        if counts[entry > -np.inf].any():
            entered = part(entry, entry > -np.inf, first)
        failed, censored = part(left, left == right, last), part(left, right == np.inf, first)
        return cls(failed, censored, early, between, entered, units if entered else None)

    @property
    def size(self) -> int:
        return self.failed.log_time.shape[1]

    @property
    def is_plain(self) -> bool:
        """Whether `failed` and `censored` are all there is."""
        return not (self.early or self.between or self.entered)

    @property
    def kinds(self) -> frozenset[str]:
        """Those of KINDS that some replicate has."""
        parts = self.failed, self.censored, self.early, self.between, self.entered
        return frozenset(
            kind for kind, part in zip(KINDS, parts, strict=True) if part and part.totals().any()
        )

    def failures(self) -> FloatArray:
        """How many units of each replicate are known to have failed, exactly or between bounds."""
        return sum((part.totals() for part in (self.early, self.between) if part), self.failed.totals())

    def units(self) -> Units:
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
        )

    def sample(self, replicate: int) -> Sample:
        one = self.take(slice(replicate, replicate + 1))
        if one.is_plain:
            times = np.repeat(np.exp(one.failed.log_time[:, 0]), one.failed.weights()[:, 0].astype(int))
            return Sample.from_parts(times, np.exp(one.censored.log_time[:, 0]), one.censored.weights()[:, 0])
        units = one.units()
        order = np.lexsort((units.log_right[:, 0], units.log_left[:, 0]))
        order = order[units.counts[order, 0] > 0]
        left, right, entry = (np.exp(each[order, 0]) for each in units[:3])
        return Sample.between(left, right, units.counts[order, 0], entry=entry)


def _observations(log_time: FloatArray, counts: FloatArray) -> Observations:
    return Observations(log_time, None if (counts == 1).all() else counts)
