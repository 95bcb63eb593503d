"""One sample of lifetimes, as a user gives it."""

import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.data import checks
from estimators.data.checks import require
from estimators.errors import InputError

KINDS = ("exact", "right", "left", "interval", "late_entry", "right_truncated")
"""The kinds of observation. A unit is one of the first four, and may be truncated as well."""

UNKNOWN = "unknown"
"""The cause of a masked failure."""

NO_TIMES = (
    "Left- and interval-censored units have no single time and status. "
    "Use the sample's `left` and `right` instead."
)


class Sample:
    """Lifetimes. `status` is 1 for a failure and 0 for a unit still running; `count` units share each row.

    A unit with an `entry` is in the sample only because it survived to that age, and an exact failure
    with a `ceiling` only because it failed by that age. `sample` names each row's sample, and `cause`
    each failure's cause: "unknown", or empty, where it is masked.

    Lifetimes start at the `origin` 0, so that an entry or a left end of 0 is none. Once some value is
    0 or less, or with `signed`, the origin is -inf and 0 is a number like any other.
    """

    def __init__(
        self,
        time: ArrayLike,
        status: ArrayLike | None = None,
        count: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        ceiling: ArrayLike | None = None,
        sample: ArrayLike | None = None,
        cause: ArrayLike | None = None,
        signed: bool = False,
    ) -> None:
        times = checks.numbers("time", time, None)
        if not (size := times.size):
            raise InputError("The sample is empty.")
        statuses, entries = checks.numbers("status", status, size), _entries(entry, size)
        require("time", times, np.isfinite(times), "finite")
        require("status", statuses, (statuses == 0) | (statuses == 1), "1 (failed) or 0 (censored)")
        self.count = checks.counts("count", count, size).astype(np.int64)
        if not self.count.any():
            raise InputError("The sample is empty: every count is 0.")
        self.origin = _origin(signed, times, entries)
        self._time, self._status, failed = times, statuses.astype(np.int64), statuses == 1
        self._entry = np.maximum(entries, self.origin)
        in_time = np.where(failed, self._entry < times, self._entry <= times)
        require("entry", self._entry, in_time, "before the unit's failure, and not after its censoring")
        # Where this is not NaN, the unit failed after it and by `_time`.
        self._after = np.full(size, np.nan)
        self.ceiling = np.fmin(checks.numbers("ceiling", ceiling, size, np.inf), np.inf)
        require("ceiling", self.ceiling, self.ceiling >= times, "no earlier than the failure")
        self._check_ceilings()
        self.sample = None if sample is None else checks.labels("sample", sample, size)
        if self.sample is not None and (unnamed := self.sample == "").any():
            raise InputError(f"Every row needs a sample, but value {np.argmax(unnamed) + 1} is empty.")
        self.cause = None if cause is None else _causes(checks.labels("cause", cause, size), failed)

    @classmethod
    def between(
        cls,
        left: ArrayLike,
        right: ArrayLike,
        count: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        signed: bool = False,
        **others: Any,
    ) -> "Sample":
        """Units that failed after `left` and by `right`. Equal ends are an exact time.

        A right end of inf or NaN is open, and so is a left end of -inf, NaN or the origin. An open left
        end becomes the unit's entry. The `others` are `ceiling`, `sample` and `cause`.
        """
        low = np.fmax(checks.numbers("left", left, None), -np.inf)
        high = np.fmin(checks.numbers("right", right, low.size), np.inf)
        entries = _entries(entry, low.size)
        require("left", low, low < np.inf, "finite, or empty")
        require("right", high, (high > -np.inf) & (high >= low), "a number that is not below left")
        origin = _origin(signed, high, np.concatenate([low, entries]))
        require("entry", entries, (low <= origin) | (entries <= low), "no later than left")
        low, failed = np.maximum(np.maximum(low, entries), origin), high < np.inf
        require("right", high, failed | (low > origin), "given where left is not")
        sample = cls(np.where(failed, high, low), failed, count, entry=entries, signed=origin < 0, **others)
        sample._after = np.where(failed & (low < high), low, np.nan)
        sample._check_ceilings()
        return sample

    @classmethod
    def progressive(cls, time: ArrayLike, removed: ArrayLike, group_size: int = 1) -> "Sample":
        """Failure times, with the number of surviving units (or groups) removed at each."""
        times = cls(time).time
        removals = checks.counts("removed", removed, times.size)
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

    @classmethod
    def joined(cls, samples: "list[Sample]", **labels: Any) -> "Sample":
        """The rows of several samples, with `sample` or `cause` as one label for each of them."""
        origin, sizes = min(each.origin for each in samples), [each.count.size for each in samples]
        columns = [
            (
                *(np.where(ends > s.origin, ends, origin) for ends in (s.left, s.entry)),
                s.right,
                s.ceiling,
                s.count,
            )
            for s in samples
        ]
        left, entry, right, ceiling, count = map(np.concatenate, zip(*columns, strict=True))
        named = {key: np.repeat(names, sizes) for key, names in labels.items()}
        return cls.between(left, right, count, entry=entry, ceiling=ceiling, signed=origin < 0, **named)

    def _check_ceilings(self) -> None:
        if not ((self.left == self.right) & (self._entry == self.origin)).all():
            rule = "empty unless every unit was watched from the start to an exact failure"
            require("ceiling", self.ceiling, self.ceiling == np.inf, rule)

    @property
    def left(self) -> FloatArray:
        """The last age at which each row was known to be running; `origin` if it is left-censored."""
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
        """The number of units of each kind. Truncated ones are counted among the first four too."""
        left, right, origin = self.left, self.right, self.origin
        rows = [left == right, right == np.inf, left == origin, self._after > origin, self._entry > origin]
        if (capped := self.ceiling < np.inf).any():
            rows.append(capped)
        return {kind: int(self.count[each].sum()) for kind, each in zip(KINDS, rows, strict=False)}

    @property
    def is_complete(self) -> bool:
        """Whether every unit was watched from the start to an exact failure time."""
        return [kind for kind, count in self.kinds.items() if count] == ["exact"]

    def rows(self, chosen: BoolArray | IntArray) -> "Sample":
        """Those rows alone."""
        part = copy.copy(self)
        vars(part).update(
            {key: each[chosen] for key, each in vars(self).items() if isinstance(each, np.ndarray)}
        )
        return part

    def tallied(self) -> "Sample":
        """In order of time, with like rows as one."""
        labels = [each for each in (self.cause, self.sample) if each is not None]
        keys = [*labels, self.ceiling, self._entry, self.right, self.left]
        order = np.lexsort(keys)
        starts = np.flatnonzero(
            np.r_[True, np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)]
        )
        found = self.rows(order[starts])
        found.count = np.add.reduceat(self.count[order], starts)
        return found

    def of_cause(self, cause: str) -> "Sample":
        """The lifetimes under one cause alone: a unit that failed from another is censored then."""
        assert self.cause is not None
        part = self.rows(np.arange(self.count.size))
        own = self.cause == cause
        part._time, part._status = np.where(own, self._time, self.left), own.astype(np.int64)
        part._after, part.ceiling = np.where(own, self._after, np.nan), np.where(own, self.ceiling, np.inf)
        part.cause = None
        return part.rows(part._time > self.origin)

    def with_causes_of(self, complete: "Sample", rng: np.random.Generator) -> "Sample":
        """Each exact failure gets the cause of a unit of `complete` that failed at its time."""
        assert complete.cause is not None
        exact = self.left == self.right
        seen = self.rows(np.repeat(np.arange(exact.size), np.where(exact, self.count, 1)))
        exact = np.flatnonzero(seen.left == seen.right)
        exact = exact[np.argsort(seen.left[exact], kind="stable")]
        units = rng.permutation(np.repeat(np.arange(complete.count.size), complete.count))
        units, times = units[np.argsort(complete.time[units], kind="stable")], seen.left[exact]
        among_ties = np.arange(times.size) - np.searchsorted(times, times)
        causes = np.full(seen.count.size, "", complete.cause.dtype)
        causes[exact] = complete.cause[units[np.searchsorted(complete.time[units], times) + among_ties]]
        seen.count[exact], seen.cause = 1, _causes(causes, seen.right < np.inf)
        return seen

    @property
    def parts(self) -> dict[str, "Sample"]:
        """Each sample, or else each known cause, in order of appearance. Empty without labels."""
        real = self.count > 0
        if self.sample is not None:
            return {
                name: self.rows(self.sample == name) for name in dict.fromkeys(self.sample[real].tolist())
            }
        causes = [] if self.cause is None else dict.fromkeys(self.cause[real].tolist())
        return {name: self.of_cause(name) for name in causes if name not in ("", UNKNOWN)}

    def censor(self, scheme: Any, seed: int = 0) -> "Sample":
        """What a test under `scheme` would have seen of this complete sample, or of each of its samples.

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
        return parsed.censor(self, np.random.default_rng(seed))

    def __repr__(self) -> str:
        return f"<Sample of {self.n} units, {self.failures} failed>"


def _origin(signed: bool, times: FloatArray, starts: FloatArray) -> float:
    """`starts` are entries and left ends, of which 0 and -inf are open."""
    return -np.inf if signed or (times <= 0).any() or ((starts < 0) & (starts > -np.inf)).any() else 0.0


def _entries(entry: ArrayLike | None, size: int) -> FloatArray:
    ages = np.fmax(checks.numbers("entry", entry, size, -np.inf), -np.inf)
    require("entry", ages, ages < np.inf, "finite, or empty")
    return ages


def _causes(labels: np.ndarray, failed: BoolArray) -> np.ndarray:
    masked = (labels == "") | (np.char.lower(labels) == UNKNOWN)
    return np.where(failed, np.where(masked, UNKNOWN, labels), "")
