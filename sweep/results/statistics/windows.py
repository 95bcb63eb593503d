"""Exact order statistics in one pass, from the few values near where they will fall.

After m replicates the final median lies within a few times sqrt(m)/2 ranks of the present one, so all else
need only be counted (Munro and Paterson's selection). Where it falls outside after all, as it may for
replicates that come in order of size, a second visit finds it.
"""

from typing import Any

import numpy as np

from sweep.arrays import Array
from sweep.results.statistics.running import Measured, count_true, packed

REACH = 7
"""Standard errors that a window spans on each side. A median needs 2 of them for its own error."""


class Window:
    """For each row, the values between `low` and `high`, and counts of the rest. NaN edges keep nothing."""

    def __init__(self, rows: int) -> None:
        self._low, self._high = np.full(rows, -np.inf), np.full(rows, np.inf)
        self._below, self._at_low, self._at_high = np.zeros((3, rows), np.int64)
        self._kept: list[Array] = [np.empty((rows, 0))]
        """Each padded with NaN. Ties with an edge are counted instead, since they may be all there is."""
        self._is_open, self._room = True, 0

    @property
    def is_crowded(self) -> bool:
        """Whether it has doubled since it was last narrowed."""
        return sum(part.shape[1] for part in self._kept) > self._room

    def add(self, values: Array) -> None:
        if self._is_open:
            self._kept.append(values)
            return
        low, high = self._low[:, None], self._high[:, None]
        under = values < low
        self._below += count_true(under)
        near = packed(values, (values <= high) ^ under)
        at_low, at_high = near == low, (near == high) & (high > low)
        self._at_low += count_true(at_low)
        self._at_high += count_true(at_high)
        self._kept.append(packed(near, (near > low) & (near < high)) if (at_low | at_high).any() else near)

    def narrow(self, low: Array, high: Array) -> None:
        low, high = np.maximum(low, self._low), np.minimum(high, self._high)
        low, high = (np.where(low <= high, edge, np.nan) for edge in (low, high))
        ties = ((self._low, self._at_low), (self._high, self._at_high))
        self._below = self._below + sum(count * (edge < low) for edge, count in ties)
        self._at_low = np.sum([count * (edge == low) for edge, count in ties], axis=0)
        self._at_high = np.sum([count * ((edge == high) & (high > low)) for edge, count in ties], axis=0)
        kept, self._kept = self._joined(), []
        self._low, self._high, self._is_open = low, high, False
        self.add(kept)
        self._room = 2 * self._kept[0].shape[1]

    def merge(self, other: "Window") -> None:
        self.narrow(other._low, other._high)
        other.narrow(self._low, self._high)
        self._below, self._at_low = self._below + other._below, self._at_low + other._at_low
        self._at_high = self._at_high + other._at_high
        self._kept += other._kept

    def sizes(self) -> Array:
        """How many values each row keeps."""
        return count_true(~np.isnan(self._joined()))

    def at_ranks(self, ranks: Array) -> Array:
        """The values of these ranks, counted from 0 and shaped (row, any); NaN for those outside."""
        ordered = np.sort(self._joined(), axis=-1)  # NaN sorts last
        place, size = ranks - (self._below + self._at_low)[:, None], self.sizes()[:, None]
        found = np.full(ranks.shape, np.nan)
        if ordered.size:
            found = np.take_along_axis(ordered, np.clip(place, 0, ordered.shape[1] - 1), axis=-1)
        outside = (place < -self._at_low[:, None]) | (place >= size + self._at_high[:, None])
        return np.select(
            [outside, place < 0, place >= size], [np.nan, self._low[:, None], self._high[:, None]], found
        )

    def count_before(self, limit: Array, before: np.ufunc) -> Array:
        """How many values are `before` (np.less or np.less_equal) each row's limit; NaN if it is outside."""
        count = self._below + count_true(before(self._joined(), limit[:, None]))
        count += self._at_low * before(self._low, limit) + self._at_high * before(self._high, limit)
        return np.where((self._low <= limit) & (limit <= self._high), count, np.nan)

    def _joined(self) -> Array:
        if len(self._kept) > 1:
            self._kept = [np.concatenate(self._kept, axis=-1)]
        return self._kept[0]


class Median:
    """The exact median, with McKean and Schrader's standard error from two order statistics around it."""

    def __init__(self) -> None:
        self._window: Any = None
        self.needs_revisit = False

    def add(self, values: Array, count: Array) -> None:
        """`count` is how many of each row are not NaN."""
        rows = values.reshape(-1, values.shape[-1])
        if self._window is None:
            self._window, self._shape, self._count = (
                Window(len(rows)),
                values.shape[:-1],
                np.zeros(len(rows), int),
            )
        else:
            self._tighten()
        self._window.add(rows)
        self._count = self._count + np.ravel(count)

    def merge(self, other: "Median") -> None:
        if self._window is not None:
            self._window.merge(other._window)
            self._count = self._count + other._count
            self._tighten()

    def _tighten(self) -> None:
        if self._window.is_crowded:
            reach = REACH * np.sqrt(self._count) / 2 + 1
            ranks = np.stack([np.floor(self._count / 2 - reach), np.ceil(self._count / 2 + reach)], axis=-1)
            edges = self._window.at_ranks(ranks.astype(int))
            self._window.narrow(*np.where(np.isnan(edges), [-np.inf, np.inf], edges).T)

    def _ranks(self) -> Array:
        """Zero-based ranks: the lower limit, the two middle values, the upper limit."""
        last = np.maximum(self._count - 1, 0)
        low = np.maximum(np.round(last / 2 - 0.98 * np.sqrt(self._count)), 0).astype(int)
        return np.stack([low, last // 2, (last + 1) // 2, last - low], axis=-1)

    def settle(self) -> None:
        if self._window is not None:
            self._order = self._window.at_ranks(self._ranks())
            self._missed = np.isnan(self._order).any(axis=-1) & (self._count > 0)
            self._window, self.needs_revisit = Window(self._missed.sum()), bool(self._missed.any())

    def revisit(self, values: Array) -> None:
        if self.needs_revisit:
            self._window.add(values.reshape(-1, values.shape[-1])[self._missed])

    def second_parts(self) -> list[Window]:
        return [self._window] * self.needs_revisit

    def measured(self) -> Measured:
        ranks, order = self._ranks(), self._order
        if self.needs_revisit:
            order[self._missed] = self._window.at_ranks(ranks[self._missed])
        median = order[:, 1] / 2 + order[:, 2] / 2
        mcse = (order[:, 3] - order[:, 0]) / (ranks[:, 3] - ranks[:, 0]) * np.sqrt(self._count) / 2
        return Measured(median.reshape(self._shape), mcse.reshape(self._shape))
