"""Means and medians of data that arrive in pieces."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sweep.arrays import Array


class Measured(NamedTuple):
    """A figure, and its Monte Carlo standard error."""

    value: Array
    mcse: Array


def with_twins(measures: Mapping[str, Measured]) -> dict[str, Array]:
    """Each measure and its `_mcse`. An overflow is no result, so it becomes NaN."""
    variables = {}
    for name, (value, mcse) in measures.items():
        variables[name] = np.where(np.isfinite(value), value, np.nan)
        variables[f"{name}_mcse"] = np.where(np.isfinite(value) & np.isfinite(mcse), mcse, np.nan)
    return variables


class Mean:
    """The mean and standard deviation of the values that are not NaN (Chan's pairwise update)."""

    def __init__(self) -> None:
        self.count: Any = 0
        self._mean: Any = 0.0
        self._spread: Any = 0.0  # the root of the sum of squared deviations, which overflows far later

    def add(self, values: Array) -> None:
        missing = np.isnan(values)
        count = values.shape[-1] - np.count_nonzero(missing, axis=-1)
        deviations = np.where(missing, 0.0, values)
        mean = deviations.sum(axis=-1) / np.maximum(count, 1)
        deviations -= mean[..., None]
        np.copyto(deviations, 0.0, where=missing)
        total = self.count + count
        share, shift = count / np.maximum(total, 1), mean - self._mean
        between = shift * np.sqrt(self.count * share)
        self._spread = np.hypot(np.hypot(self._spread, _norm(deviations)), between)
        self._mean = self._mean + shift * share
        self.count = total

    @property
    def value(self) -> Array:
        return np.where(self.count > 0, self._mean, np.nan)

    @property
    def deviation(self) -> Array:
        return np.where(self.count > 1, self._spread / np.sqrt(np.maximum(self.count - 1, 1)), np.nan)

    @property
    def mcse(self) -> Array:
        return self.deviation / np.sqrt(self.count)

    def measured(self) -> Measured:
        return Measured(self.value, self.mcse)


def _norm(values: Array) -> Array:
    squares = np.asarray(np.square(values).sum(axis=-1))
    norm = np.sqrt(squares, out=np.empty_like(squares))
    # Heavy-tailed estimates reach 1e100, and the error of an MSE needs their fourth power.
    extreme = np.isinf(squares) | (squares < 1e-280)
    if extreme.any():
        rows = values[extreme]
        peak = np.abs(rows).max(axis=-1, initial=np.finfo(float).tiny)
        norm[extreme] = peak * np.linalg.norm(rows / peak[:, None], axis=-1)
    return norm


class Largest:
    """The few largest of values that are never negative."""

    FEW = 5

    def __init__(self) -> None:
        self._largest: Any = 0.0

    def add(self, values: Array) -> None:
        before = np.broadcast_to(self._largest, (*values.shape[:-1], self.FEW))
        pool = np.concatenate([before, np.fmax(values, 0)], axis=-1)
        pool.partition(-self.FEW, axis=-1)
        self._largest = np.sort(pool[..., -self.FEW :], axis=-1)

    def dominate(self, mean: Mean) -> Array:
        """Whether one value in twenty, and at most FEW, make up over half of the sum."""
        few = np.asarray(mean.count // 20)[..., None]
        largest = np.where(np.arange(self.FEW, 0, -1) <= few, self._largest, 0).sum(axis=-1)
        return np.isinf(largest) | (largest > mean.value * mean.count / 2)


class Proportion:
    """The share of trials that succeed, with its binomial standard error."""

    def __init__(self) -> None:
        self.count: Any = 0
        self._successes: Any = 0

    def add(self, successes: Array, trials: Array) -> None:
        self.count = self.count + np.count_nonzero(trials, axis=-1)
        self._successes = self._successes + np.count_nonzero(successes & trials, axis=-1)

    def measured(self) -> Measured:
        share = np.divide(self._successes, self.count)
        return Measured(share, np.where(self.count > 1, np.sqrt(share * (1 - share) / self.count), np.nan))


class Median:
    """The exact median, with McKean and Schrader's standard error from two order statistics around it.

    One piece is simply sorted. With more, the first visit counts values between quantiles of the first
    piece, and the second keeps only the few between the two quantiles that enclose the ranks wanted.
    """

    EDGES = 512

    def __init__(self) -> None:
        self._first: Array | None = None
        self._kept: list[Array] = []
        self._cells: list[Array] = []
        self.needs_revisit = False

    def add(self, values: Array) -> None:
        rows = np.sort(values.reshape(-1, values.shape[-1]), axis=-1)  # NaN sorts last
        count = rows.shape[-1] - np.count_nonzero(np.isnan(rows), axis=-1)
        if self._first is None and not self.needs_revisit:
            self._shape, self._first, self._count = values.shape[:-1], rows, count
            return
        if self._first is not None:
            self._start_counting(self._first)
        self._count = self._count + count
        self._count_up_to_edges(rows)

    def _start_counting(self, first: Array) -> None:
        places = np.linspace(0, np.maximum(self._count - 1, 0), self.EDGES, axis=-1).astype(int)
        quantiles = np.take_along_axis(first, places, axis=-1)
        quantiles[np.isnan(quantiles)] = np.inf
        self._edges = np.pad(quantiles, [(0, 0), (1, 1)], constant_values=(-np.inf, np.inf))
        self._up_to = np.zeros(self._edges.shape, np.int64)
        self._count_up_to_edges(first)
        self._first, self.needs_revisit = None, True

    def _count_up_to_edges(self, rows: Array) -> None:
        for row, edges, up_to in zip(rows, self._edges, self._up_to, strict=True):
            up_to += np.searchsorted(row, edges, side="right")

    def _ranks(self) -> Array:
        """Zero-based ranks: the lower limit, the two middle values, the upper limit."""
        last = np.maximum(self._count - 1, 0)
        low = np.maximum(np.round(last / 2 - 0.98 * np.sqrt(self._count)), 0).astype(int)
        return np.stack([low, last // 2, (last + 1) // 2, last - low], axis=-1)

    def revisit(self, values: Array) -> None:
        if not self.needs_revisit:
            return
        if not self._kept:
            ranks, cells = self._ranks(), np.arange(len(self._edges))
            below = np.maximum((self._up_to <= ranks[:, :1]).sum(axis=-1) - 1, 0)
            above = np.minimum((self._up_to <= ranks[:, -1:]).sum(axis=-1), self.EDGES + 1)
            self._low, self._high = self._edges[cells, below], self._edges[cells, above]
            self._skipped = self._up_to[cells, below]
        rows = values.reshape(-1, values.shape[-1])
        inside = (rows > self._low[:, None]) & (rows < self._high[:, None])
        self._kept.append(rows[inside])
        self._cells.append(np.nonzero(inside)[0].astype(np.int32))

    def measured(self) -> Measured:
        ranks = self._ranks()
        if self._first is not None:
            order = np.take_along_axis(self._first, ranks, axis=-1)
        else:
            order, cells = np.empty(ranks.shape), np.concatenate(self._cells)
            by_cell = np.concatenate(self._kept)[np.argsort(cells)]
            ends = np.cumsum(np.bincount(cells, minlength=len(ranks)))
            for cell, kept in enumerate(np.split(by_cell, ends)[:-1]):
                # Ranks past those kept are ties with the upper edge, which were counted and not stored.
                ordered = np.append(np.sort(kept), self._high[cell])
                order[cell] = ordered[np.clip(ranks[cell] - self._skipped[cell], 0, len(ordered) - 1)]
        order[self._count == 0] = np.nan
        median = order[:, 1] / 2 + order[:, 2] / 2
        mcse = (order[:, 3] - order[:, 0]) / (ranks[:, 3] - ranks[:, 0]) * np.sqrt(self._count) / 2
        return Measured(median.reshape(self._shape), mcse.reshape(self._shape))
