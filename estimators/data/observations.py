"""The arrays of a batch, shaped (observation, replicate), and how units are sorted into them.

A "log time" is a time's working value on the batch's support, which for lifetimes is its log.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray


class Observations(NamedTuple):
    """Log times and their counts. None means that every count is 1.

    Padding has count 0 and repeats a time of its own replicate, so it overflows only if real data do.
    """

    log_time: FloatArray
    counts: FloatArray | None = None

    @classmethod
    def counted(cls, log_time: FloatArray, counts: FloatArray) -> "Observations":
        return cls(log_time, None if (counts == 1).all() else counts)

    def totals(self) -> FloatArray:
        rows, size = self.log_time.shape
        return np.full(size, float(rows)) if self.counts is None else self.counts.sum(axis=0)

    def any(self) -> bool:
        """Whether some replicate has one."""
        return bool(self.log_time.size if self.counts is None else self.counts.any())

    def weights(self) -> FloatArray:
        """The counts, written out."""
        return np.ones_like(self.log_time) if self.counts is None else self.counts

    def take(self, replicates: slice | IntArray) -> "Observations":
        counts = None if self.counts is None else _columns(self.counts, replicates)
        return Observations(_columns(self.log_time, replicates), counts)


class Intervals(NamedTuple):
    """Failures between two times inside the support. Padding has count 0."""

    log_left: FloatArray
    log_right: FloatArray
    width: FloatArray
    """log_right - log_left, kept apart since the subtraction loses a narrow interval's digits."""
    counts: FloatArray

    def totals(self) -> FloatArray:
        return self.counts.sum(axis=0)

    def any(self) -> bool:
        return bool(self.counts.any())

    def take(self, replicates: slice | IntArray) -> "Intervals":
        return Intervals(*(_columns(each, replicates) for each in self))


class Units(NamedTuple):
    """Observations of any kind, as a Sample holds them but in logs: an open end or no entry is infinite."""

    log_left: FloatArray
    log_right: FloatArray
    log_entry: FloatArray
    counts: FloatArray

    @classmethod
    def of(
        cls,
        log_left: FloatArray | float,
        log_right: FloatArray | float,
        counts: FloatArray | float = 1.0,
        log_entry: FloatArray | float = -np.inf,
    ) -> "Units":
        return cls(*np.broadcast_arrays(log_left, log_right, log_entry, counts))

    @classmethod
    def joined(cls, groups: Sequence["Units"]) -> "Units":
        return cls(*map(np.concatenate, zip(*groups, strict=True)))

    @property
    def log_exit(self) -> FloatArray:
        """When each unit was last looked at."""
        return np.where(self.log_right < np.inf, self.log_right, self.log_left)

    def take(self, replicates: slice | IntArray) -> "Units":
        return Units(*(_columns(each, replicates) for each in self))


def _columns(array: FloatArray, which: slice | IntArray) -> FloatArray:
    return array[:, which] if isinstance(which, slice) else array.take(which, axis=1)


def in_order(log_time: FloatArray, chosen: BoolArray, spare: FloatArray) -> Observations:
    """Each replicate's chosen times, ascending, and padded with the last; with `spare` if it has none."""
    count = chosen.sum(axis=0)
    ordered = np.sort(np.where(chosen, log_time, np.inf), axis=0)[: count.max()]
    real = np.arange(len(ordered))[:, None] < count
    padding = np.where(count > 0, ordered.max(axis=0, where=real, initial=-np.inf), spare)
    return Observations(np.where(real, ordered, padding), real.astype(float))


def tally(
    keys: Sequence[FloatArray], counts: FloatArray, chosen: BoolArray, spare: FloatArray
) -> tuple[list[FloatArray], FloatArray]:
    """Each replicate's distinct chosen rows of `keys`, ascending, and their total counts.

    Padding repeats a replicate's last row, or `spare` if it has none.
    """
    chosen = chosen & (counts > 0)
    if len(keys) == 1 and counts.max(initial=0) <= 1:
        times, real = in_order(keys[0], chosen, spare)
        if real is not None and not real[1:][times[1:] == times[:-1]].any():  # no ties: the sort was enough
            return [times], real
    longest, masked = chosen.sum(axis=0).max(), [np.where(chosen, key, np.inf) for key in keys]
    order = (np.lexsort(masked[::-1], axis=0) if len(keys) > 1 else masked[0].argsort(axis=0))[:longest]
    ordered = [np.take_along_axis(key, order, axis=0) for key in masked]
    running = np.take_along_axis(counts * chosen, order, axis=0).cumsum(axis=0)
    ends_run = ordered[0] < np.inf
    ends_run[:-1] &= np.any([key[1:] != key[:-1] for key in ordered], axis=0)
    distinct = ends_run.sum(axis=0)
    position = np.minimum(np.arange(distinct.max())[:, None], np.maximum(distinct - 1, 0))
    rows = np.take_along_axis(np.argsort(~ends_run, axis=0, kind="stable"), position, axis=0)
    return (
        [np.where(distinct > 0, np.take_along_axis(key, rows, axis=0), spare) for key in ordered],
        np.diff(np.take_along_axis(running, rows, axis=0), axis=0, prepend=0),
    )
