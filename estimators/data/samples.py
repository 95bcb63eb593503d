"""Censored samples: one as a user gives it, and many as the methods take them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.arrays import Array, FloatArray
from estimators.errors import InputError

KINDS = {
    "exact": "exact",
    "right": "right-censored",
    "left": "left-censored",
    "interval": "interval-censored",
    "late_entry": "late-entry",
}
"""The kinds of observation, and an adjective for each. A unit is one of the first four, and may be late."""
PLAIN = frozenset({"exact", "right"})
"""The kinds that a time and a status describe in full."""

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
        self.count, self.entry = counts.astype(np.int64), _entries(entry, times.size)
        in_time = np.where(statuses == 1, self.entry < times, self.entry <= times)
        _require("entry", self.entry, in_time, "before the unit's failure, and not after its censoring")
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
    def of(cls, data: Any) -> "Sample":
        """From a Sample, a sequence of failure times, `scipy.stats.CensoredData`, or a table."""
        if isinstance(data, Sample):
            return data
        if hasattr(data, "num_censored"):
            # CensoredData has no public accessors.
            if len(data._left) or len(data._interval):
                raise InputError(
                    "Only right-censored data can be fitted; this has left- or interval-censored values."
                )
            exact, right = data._uncensored, data._right
            return cls(np.concatenate([exact, right]), np.repeat([1, 0], [len(exact), len(right)]))
        if hasattr(data, "columns") or isinstance(data, dict):
            from estimators.data.columns import sample_from_table

            return sample_from_table(data)
        return cls(data)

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
    def from_parts(cls, failed: Array, censored: Array, counts: Array) -> "Sample":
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
        rows = left == right, right == np.inf, left == 0, self._after > 0, self.entry > 0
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


def _column(name: str, values: ArrayLike | None, size: int | None) -> Array:
    if values is None and size is not None:
        return np.ones(size)
    try:
        if np.asarray(values).dtype.kind in "mMc":
            raise TypeError
        column: Array = np.ma.filled(np.ma.array(values, dtype=float), np.nan)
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


def _is_count(values: Array) -> Array:
    return (values >= 0) & (values < 2**53) & (values == np.floor(values))


def _require(name: str, values: Array, fine: Array, rule: str) -> None:
    if not fine.all():
        at = int(np.argmin(fine))
        raise InputError(f"{name} must be {rule}, but value {at + 1} is {values[at]:g}.")


class Observations(NamedTuple):
    """Log times and their counts, shaped (observation, replicate). None means that every count is 1.

    Padding has count 0 and repeats a time of its own replicate, so it overflows only if real data do.
    """

    log_time: Array
    counts: Array | None = None

    def totals(self) -> Array:
        rows, size = self.log_time.shape
        return np.full(size, float(rows)) if self.counts is None else self.counts.sum(axis=0)

    def take(self, replicates: slice | Array) -> "Observations":
        counts = None if self.counts is None else _columns(self.counts, replicates)
        return Observations(_columns(self.log_time, replicates), counts)


def _columns(array: Array, which: slice | Array) -> Array:
    return array[:, which] if isinstance(which, slice) else array.take(which, axis=1)


@dataclass(frozen=True)
class Batch:
    """The one shape that every scheme yields. Failures are in ascending order, with their padding last."""

    failed: Observations
    censored: Observations

    @classmethod
    def complete(cls, times: Array) -> "Batch":
        """From uncensored times shaped (observation, replicate)."""
        return cls(Observations(np.sort(np.log(times), axis=0)), Observations(times[:0]))

    @classmethod
    def of(cls, sample: Sample) -> "Batch":
        if sample.entry.any():
            raise InputError("Late entry cannot be fitted.")

        def part(status: int) -> Observations:
            rows = (sample.status == status) & (sample.count > 0)
            times, where = np.unique(sample.time[rows], return_inverse=True)
            counts = np.bincount(where, sample.count[rows]).astype(float)
            return Observations(np.log(times)[:, None], None if (counts == 1).all() else counts[:, None])

        return cls(part(1), part(0))

    @property
    def size(self) -> int:
        return self.failed.log_time.shape[1]

    def take(self, replicates: slice | Array) -> "Batch":
        return Batch(self.failed.take(replicates), self.censored.take(replicates))

    def sample(self, replicate: int) -> Sample:
        failed, censored = (
            part.take(slice(replicate, replicate + 1)) for part in (self.failed, self.censored)
        )

        def counts(part: Observations) -> Array:
            return np.ones(len(part.log_time), int) if part.counts is None else part.counts[:, 0].astype(int)

        times = np.repeat(np.exp(failed.log_time[:, 0]), counts(failed))
        return Sample.from_parts(times, np.exp(censored.log_time[:, 0]), counts(censored))
