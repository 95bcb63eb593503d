"""Sums over a product of trapezoid rules, each with an estimate of its own error.

For the sum S of terms t_k, the estimate is

    0.05 (sum over the axes of |sum of (-1)^k t_k|)  +  5 |sum of the t_k on the grid's faces|

The alternating sum is what dropping every other node of an axis would change, so it measures
discretisation. The faces measure truncation. Neither costs a further evaluation of the integrand.
"""

from functools import cache, cached_property

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.compiler import elementwise

# Dropping every other node changes a sum by far more than its error, which is nearer that change squared.
_HALVING_WEIGHT = 0.05
# What lies beyond the last node may be several times what lies on it.
_EDGE_WEIGHT = 5.0
# exp is slow where it underflows.
_LEAST_LOG_WEIGHT = -600


@cache
def _contrasts(shape: tuple[int, ...]) -> FloatArray:
    """Columns that give a sum, what halving each axis changes, and the part of it on the faces."""
    index = np.indices(shape).reshape(len(shape), -1)
    varying = [(along, length) for along, length in zip(index, shape, strict=True) if length > 1]
    halving = [_HALVING_WEIGHT * (1 - 2 * (along % 2)) for along, _ in varying]
    edge = _EDGE_WEIGHT * np.any([(along == 0) | (along == length - 1) for along, length in varying], axis=0)
    return np.array([np.ones(index.shape[1]), *halving, edge]).T.copy()


@elementwise
def _weights(log_weight: FloatArray, largest: FloatArray) -> FloatArray:
    return np.exp(np.maximum(log_weight - largest, _LEAST_LOG_WEIGHT))


@elementwise
def _weighted_expm1(weights: FloatArray, values: FloatArray, factor: FloatArray) -> FloatArray:
    return weights * np.expm1(values * factor)


class Grid:
    """Weights shaped (problem, innermost axis, ..., outermost), which sum to 1 for each problem.

    They are kept flat, as (problem, node), and values to be averaged have that shape too.
    """

    def __init__(self, weights: FloatArray) -> None:
        self.shape = weights.shape[1:]
        self.weights = weights.reshape(len(weights), -1)
        self.inherited_error: FloatArray = np.zeros(len(weights))
        """Error that the weights do not show: of an approximate integrand, or of axes summed out."""

    @classmethod
    def normalised(cls, log_weight: FloatArray) -> tuple["Grid", FloatArray]:
        """The grid, and the log of its total weight."""
        flat = log_weight.reshape(len(log_weight), -1)
        largest = flat.max(axis=1, keepdims=True)
        weights = _weights(flat, largest)
        total = weights.sum(axis=1, keepdims=True)
        weights /= total
        return cls(weights.reshape(log_weight.shape)), (largest + np.log(total))[:, 0]

    def marginal(self, shape: tuple[int, ...]) -> "Grid":
        """The grid summed over the axes along which `shape`, problems included, has length 1."""
        if shape[1:] == self.shape:
            return self
        axes = tuple(axis for axis, length in enumerate(shape) if axis and length == 1)
        marginal = Grid(self.weights.reshape(-1, *self.shape).sum(axis=axes, keepdims=True))
        summed_out = self._own_contrasts[:, [axis - 1 for axis in axes]]
        marginal.inherited_error = self.inherited_error + np.abs(summed_out).sum(axis=1)
        return marginal

    def take(self, rows: IntArray) -> "Grid":
        return Grid(self.weights[rows].reshape(-1, *self.shape))

    @cached_property
    def _own_contrasts(self) -> FloatArray:
        return (self.weights @ _contrasts(self.shape))[:, 1:]

    @property
    def error(self) -> FloatArray:
        """The relative error of the total weight."""
        return np.abs(self._own_contrasts).sum(axis=1) + self.inherited_error

    def mean(self, values: FloatArray) -> FloatArray:
        return np.vecdot(self.weights, values)

    def mean_and_error(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self.sum_and_error(self.weights * values)

    def mean_expm1_and_error(self, values: FloatArray, factor: float) -> tuple[FloatArray, FloatArray]:
        """Of exp(factor values) - 1."""
        return self.sum_and_error(_weighted_expm1(self.weights, values, np.array(factor)))

    def sum_and_error(self, terms: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For terms that already hold the weights. Error that the total weight shares cancels in a mean."""
        sums = terms @ _contrasts(self.shape)
        return sums[:, 0], np.abs(sums[:, 1:] - sums[:, :1] * self._own_contrasts).sum(axis=1)
