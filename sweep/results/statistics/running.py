"""Means, proportions and correlations of data that arrive in pieces."""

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


def count_true(mask: Array) -> Array:
    """Along the last axis. Several times faster than `np.count_nonzero`, which widens every entry."""
    narrow = np.uint16 if mask.shape[-1] < 2**16 else np.int64
    return np.asarray(mask.view(np.uint8).sum(axis=-1, dtype=narrow), np.int64)


def packed(values: Array, chosen: Array) -> Array:
    """The chosen values of each row, moved to its front and padded with NaN."""
    counts = count_true(chosen)
    result = np.full((len(values), counts.max(initial=0)), np.nan)
    result[np.arange(result.shape[1]) < counts[:, None]] = values.ravel()[np.flatnonzero(chosen)]
    return result


class Composite:
    """What holds accumulators as attributes, and is merged by merging them."""

    def merge(self, other: Any) -> None:
        for name, part in vars(self).items():
            if hasattr(part, "merge"):
                part.merge(getattr(other, name))


class Mean:
    """The mean and standard deviation of the values that are not NaN (Chan's pairwise update)."""

    def __init__(self, count: Any = 0, mean: Any = 0.0, spread: Any = 0.0) -> None:
        self.count, self._mean = count, mean
        self.spread = spread
        """The root of the sum of squared deviations, which overflows far later than that sum."""

    @classmethod
    def of(cls, values: Array) -> tuple["Mean", Array]:
        """Also the deviations, with 0 for NaN."""
        count, mean, deviations = _centred(values)
        return cls(count, mean, _norm(np.square(deviations), values, mean, count)), deviations

    @classmethod
    def over(cls, values: Array) -> "Mean":
        count, mean, deviations = _centred(values)
        return cls(count, mean, _norm(np.square(deviations, out=deviations), values, mean, count))

    def add(self, values: Array) -> None:
        self.merge(Mean.over(values))

    def with_rows(self, chosen: Array, other: "Mean") -> "Mean":
        """A copy, with the rows of `other` in the place of those chosen."""
        count, mean, spread = (np.array(each) for each in (self.count, self._mean, self.spread))
        count[chosen], mean[chosen], spread[chosen] = other.count, other._mean, other.spread
        return Mean(count, mean, spread)

    def merge(self, other: "Mean") -> Array:
        """Returns the signed part of the new spread that lies between the two."""
        total = self.count + other.count
        share, shift = other.count / np.maximum(total, 1), other._mean - self._mean
        between = shift * np.sqrt(self.count * share)
        self.spread = np.hypot(np.hypot(self.spread, other.spread), between)
        self._mean = self._mean + shift * share
        self.count = total
        return between

    @property
    def value(self) -> Array:
        return np.where(self.count > 0, self._mean, np.nan)

    @property
    def deviation(self) -> Array:
        return np.where(self.count > 1, self.spread / np.sqrt(np.maximum(self.count - 1, 1)), np.nan)

    @property
    def mcse(self) -> Array:
        return self.deviation / np.sqrt(self.count)

    def measured(self) -> Measured:
        return Measured(self.value, self.mcse)


def _centred(values: Array) -> tuple[Array, Array, Array]:
    """Each row's count and mean, and the deviations."""
    total = np.asarray(values.sum(axis=-1))
    count = np.full(total.shape, values.shape[-1])
    if (gapped := np.isnan(total)).any():  # most rows have no failure, and pay for no mask
        rows = values[gapped]
        missing = np.isnan(rows)
        np.putmask(rows, missing, 0.0)
        count[gapped] -= count_true(missing)
        total[gapped] = rows.sum(axis=-1)
    mean = np.asarray(total / np.maximum(count, 1))
    deviations = values - mean[..., None]
    if gapped.any():
        rows -= mean[gapped][:, None]
        np.putmask(rows, missing, 0.0)
        deviations[gapped] = rows
    return count, mean, deviations


def _norm(squared_deviations: Array, values: Array, mean: Array, count: Array) -> Array:
    # Not by einsum or BLAS, whose rounding depends on the other rows, or on the threads.
    squares = np.asarray(squared_deviations.sum(axis=-1))
    norm = np.sqrt(squares, out=np.empty_like(squares))
    # Heavy-tailed estimates reach 1e100, and the error of an MSE needs their fourth power.
    extreme = (np.isinf(squares) | (squares < 1e-280)) & (count > 1)
    if extreme.any():
        rows = np.fmax(np.abs(values[extreme] - mean[extreme][:, None]), 0)
        peak = rows.max(axis=-1, initial=np.finfo(float).tiny)
        norm[extreme] = peak * np.linalg.norm(rows / peak[:, None], axis=-1)
    return norm


class Pair:
    """The means of two series and their correlation, on the replicates where both have a value."""

    ROUNDING = 1e-14
    """A correlation this near to 1 is that of a series with itself."""

    def __init__(self) -> None:
        self.first, self.second = Mean(), Mean()
        self._correlation: Any = 0.0

    def add(self, first: Array, second: Array) -> Mean:
        """Returns the mean of all of `first`, paired or not."""
        piece, width = Pair(), first.shape[-1]
        (piece.first, across), (piece.second, down) = Mean.of(first), Mean.of(second)
        alone = piece.first
        if (piece.first.count < width).any() or (piece.second.count < width).any():
            missing = np.isnan(first) | np.isnan(second)
            (piece.first, across), (piece.second, down) = (
                Mean.of(np.where(missing, np.nan, each)) for each in (first, second)
            )
        scaled = _share(down, piece.second.spread[..., None])
        products = np.multiply(across, scaled, out=across).sum(axis=-1)
        piece._correlation = _share(products, piece.first.spread)
        self.merge(piece)
        return alone

    def merge(self, other: "Pair") -> None:
        parts = [(each._correlation, each.first.spread, each.second.spread) for each in (self, other)]
        parts.append((1.0, self.first.merge(other.first), self.second.merge(other.second)))
        self._correlation = sum(
            weight * _share(first, self.first.spread) * _share(second, self.second.spread)
            for weight, first, second in parts
        )

    @property
    def discord(self) -> Array:
        """1 less the correlation."""
        return np.where(self._correlation > 1 - self.ROUNDING, 0.0, 1 - self._correlation)


def _share(part: Any, whole: Any) -> Array:
    return np.divide(part, np.where(whole == 0, np.inf, whole))


class Largest:
    """The few largest of values that are never negative."""

    FEW = 5

    def __init__(self) -> None:
        self._largest: Any = np.zeros(self.FEW)

    def add(self, values: Array) -> None:
        if self._largest.shape[:-1] != values.shape[:-1]:
            self._largest = np.zeros((*values.shape[:-1], self.FEW))
        changed = np.asarray(np.fmax.reduce(values, axis=-1) > self._largest[..., 0])
        if not changed.any():
            return
        rows, largest = values[changed], self._largest[changed]
        if largest[:, 0].all():  # then few values are candidates
            rows = packed(rows, rows > largest[:, :1])
        pool = np.concatenate([largest, np.fmax(rows, 0)], axis=-1)
        pool.partition(-self.FEW, axis=-1)
        self._largest[changed] = np.sort(pool[..., -self.FEW :], axis=-1)

    def merge(self, other: "Largest") -> None:
        self.add(other._largest)

    def dominate(self, mean: Mean) -> Array:
        """Whether one value in twenty, and at most FEW, make up over half of the sum."""
        few = np.asarray(mean.count // 20)[..., None]
        largest = np.where(np.arange(self.FEW, 0, -1) <= few, self._largest, 0).sum(axis=-1)
        return np.isinf(largest) | (largest > mean.value * mean.count / 2)


class Proportion:
    """The share of trials that succeed, with its binomial standard error."""

    def __init__(self, successes: Any = 0, count: Any = 0) -> None:
        self._successes, self.count = successes, count

    def add(self, successes: Array, trials: Array) -> None:
        self.merge(Proportion(count_true(successes & trials), count_true(trials)))

    def merge(self, other: "Proportion") -> None:
        self._successes, self.count = self._successes + other._successes, self.count + other.count

    def measured(self) -> Measured:
        share = np.divide(self._successes, self.count)
        return Measured(share, np.where(self.count > 1, np.sqrt(share * (1 - share) / self.count), np.nan))


def either(condition: Array, first: Measured, second: Measured) -> Measured:
    return Measured(*(np.where(condition, a, b) for a, b in zip(first, second, strict=True)))
