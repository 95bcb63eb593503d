"""Weighted nodes, and sums over them that come with an estimate of their own error."""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from estimators.arrays import Array

# Dropping every other node changes a sum by far more than its error, which is nearer that change squared.
_HALVING_WEIGHT = 0.05
# What lies beyond the last node may be several times what lies on it.
_EDGE_WEIGHT = 5.0


class Answer(NamedTuple):
    value: Array
    error: Array
    """In spreads."""
    spread: Array
    """Of the posterior, on the scale of `value`."""


@cache
def _contrasts(shape: tuple[int, ...]) -> Array:
    """Columns that give a sum, what halving each axis changes, and the part of it on the edges."""
    index = np.indices(shape).reshape(len(shape), -1)
    varying = [(along, length) for along, length in zip(index, shape, strict=True) if length > 1]
    halving = [_HALVING_WEIGHT * (1 - 2 * (along % 2)) for along, _ in varying]
    edge = _EDGE_WEIGHT * np.any([(along == 0) | (along == length - 1) for along, length in varying], axis=0)
    return np.array([np.ones(index.shape[1]), *halving, edge]).T.copy()


class Grid:
    """Weights shaped (replicate, innermost axis, ..., outermost), which sum to 1 for each replicate."""

    def __init__(self, weights: Array) -> None:
        self.shape = weights.shape[1:]
        self.weights = weights.reshape(len(weights), -1)
        self.inherited = np.zeros(len(weights))
        """Error that the weights do not show: of a sketch, or of axes that were summed out."""

    @classmethod
    def normalised(cls, log_weight: Array) -> tuple["Grid", Array]:
        """The grid, and the log of its total weight."""
        flat = log_weight.reshape(len(log_weight), -1)
        peak = flat.max(axis=1, keepdims=True)
        # Clamped, because exp is slow where it underflows.
        weights = np.exp(np.maximum(flat - peak, -600))
        total = weights.sum(axis=1, keepdims=True)
        weights /= total
        return cls(weights.reshape(log_weight.shape)), (peak + np.log(total))[:, 0]

    def over(self, shape: tuple[int, ...]) -> "Grid":
        """The grid summed over the axes along which `shape`, replicates included, has length 1."""
        if shape[1:] == self.shape:
            return self
        axes = tuple(axis for axis, length in enumerate(shape) if axis and length == 1)
        marginal = Grid(self.weights.reshape(-1, *self.shape).sum(axis=axes, keepdims=True))
        marginal.inherited = self.inherited + np.abs(self._own_contrasts[:, [axis - 1 for axis in axes]]).sum(
            axis=1
        )
        return marginal

    def take(self, rows: Array) -> "Grid":
        return Grid(self.weights[rows].reshape(-1, *self.shape))

    @cached_property
    def _own_contrasts(self) -> Array:
        return (self.weights @ _contrasts(self.shape))[:, 1:]

    @property
    def error(self) -> Array:
        """The relative error of the total weight."""
        return np.abs(self._own_contrasts).sum(axis=1) + self.inherited

    def mean(self, values: Array) -> Array:
        return np.vecdot(self.weights, values)

    def checked_mean(self, values: Array) -> tuple[Array, Array]:
        return self.checked_sum(self.weights * values)

    def checked_sum(self, terms: Array) -> tuple[Array, Array]:
        """The sum of terms that already hold the weights, and its error."""
        sums = terms @ _contrasts(self.shape)
        return sums[:, 0], np.abs(sums[:, 1:] - sums[:, :1] * self._own_contrasts).sum(axis=1)
