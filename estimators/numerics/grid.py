"""Sums over a product of trapezoid rules, each with an estimate of its own error.

For the sum S of terms t_k, the estimate is

    0.05 (sum over the axes of |sum of (-1)^k t_k|)  +  5 |sum of the t_k on the grid's faces|

The alternating sum is what dropping every other node of an axis would change, so it measures
discretisation. The faces measure truncation. Neither costs a further evaluation of the integrand.

A kernel sums over the innermost axis, and a small matrix product over the others.
"""

import math
from collections.abc import Callable, Hashable
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import elementwise, total

# Dropping every other node changes a sum by far more than its error, which is nearer that change squared.
_HALVING_WEIGHT = 0.05
# What lies beyond the last node may be several times what lies on it.
_EDGE_WEIGHT = 5.0
# exp is slow where it underflows.
_LEAST_LOG_WEIGHT = -600
# With three axes, one line of nodes in so many still visits every place along each axis.
_STEPS = 7, 11


class _Contrasts(NamedTuple):
    signs: FloatArray
    ends: FloatArray
    """Along the innermost axis."""
    outer: FloatArray
    """Rows over the other axes: for the sum, for what halving each axis changes, and for their faces."""
    inside: FloatArray
    """Their nodes that lie on no face."""


@cache
def _contrasts(lengths: tuple[int, ...]) -> _Contrasts:
    first, *others = lengths
    inner: FloatArray = np.arange(first, dtype=float).reshape(-1, 1, 1, 1)
    index = np.indices(others).reshape(len(others), math.prod(others))
    face = ((index == 0) | (index == np.array(others)[:, None] - 1)).any(axis=0)
    outer = np.array([np.ones(face.size), *(_HALVING_WEIGHT * (1 - 2 * (index % 2))), _EDGE_WEIGHT * face])
    ends = _EDGE_WEIGHT * ((inner == 0) | (inner == first - 1))
    return _Contrasts(np.where(inner % 2, -_HALVING_WEIGHT, _HALVING_WEIGHT), ends, outer, 1.0 * ~face)


@cache
def _flat_contrasts(lengths: tuple[int, ...]) -> list[FloatArray]:
    signs, ends, outer, inside = _contrasts(lengths)
    signs, ends = signs.reshape(-1, 1), ends.reshape(-1, 1)
    rows = [signs, *outer[1:-1], outer[-1] + ends * inside]
    return [np.broadcast_to(row, (len(signs), inside.size)).ravel() for row in rows]


@elementwise
def _weights(log_weight: FloatArray, largest: FloatArray) -> FloatArray:
    return np.exp(np.maximum(log_weight - largest, _LEAST_LOG_WEIGHT))


@partial(elementwise, looped=4)
def _inner_sums(
    weights: FloatArray,
    values: FloatArray | None,
    signs: FloatArray,
    ends: FloatArray,
    *constants: FloatArray,
    function: Callable[..., list[FloatArray]] | None,
    **options: Hashable,
) -> list[FloatArray]:
    terms = [weights * each for each in function(values, *constants, **options)] if function else [weights]
    return [np.stack([total(each, factor) for each in terms]) for factor in (None, signs, ends)]


@partial(elementwise, looped=2)
def _inner_total(
    weights: FloatArray, values: FloatArray, *constants: FloatArray, function: Callable[..., FloatArray]
) -> FloatArray:
    return total(function(values, *constants), weights)


class Grid:
    """Weights shaped (innermost axis, ..., outermost, variant, problem), up to a factor.

    Variants are other weights on the same nodes. Values broadcast with the weights, and a function of them
    may take constants shaped (variant, problem), which is also the shape of each result.
    """

    def __init__(self, weights: FloatArray) -> None:
        self.weights, self.shape = weights, weights.shape[:-2]
        self._lengths = tuple(length for length in self.shape if length > 1) or (1,)
        self._folded_weights = self._folded(weights)
        self.inherited_error: FloatArray = np.zeros(weights.shape[-2:])
        """Error that the weights do not show: of an approximate integrand, or of axes summed out."""

    @classmethod
    def from_logs(cls, log_weight: FloatArray) -> tuple["Grid", FloatArray]:
        """The grid, and the log of its total weight."""
        largest = log_weight.reshape(-1, *log_weight.shape[-2:]).max(axis=0)
        grid = cls(_weights(log_weight, largest))
        return grid, largest + np.log(grid.total)

    def marginal(self, shape: tuple[int, ...]) -> "Grid":
        """The grid summed over the axes along which an array of this `shape` has length 1."""
        axes = [axis for axis, length in enumerate(self.shape) if length > shape[axis]]
        if not axes:
            return self
        marginal = Grid(self.weights.sum(axis=tuple(axes), keepdims=True))
        marginal.inherited_error = self.inherited_error + np.abs(self._own_contrasts[axes]).sum(axis=0)
        return marginal

    @property
    def contrasts(self) -> list[FloatArray]:
        """For those who sum by themselves: each term of the error, as a factor for each node in turn."""
        return _flat_contrasts(self._lengths)

    def _folded(self, values: FloatArray) -> FloatArray:
        """Shaped (innermost axis, the other axes, variant, problem)."""
        if values.shape[:-2] != self.shape:
            values = np.broadcast_to(values, (*self.shape, *values.shape[-2:]))
        return values.reshape(self._lengths[0], -1, *values.shape[-2:])

    def _sums(
        self,
        function: Callable[..., Any] | None,
        values: FloatArray | None,
        *constants: FloatArray,
        **options: Hashable,
    ) -> FloatArray:
        """The sum and then its contrasts, shaped (function, contrast, variant, problem)."""
        signs, ends, outer, inside = _contrasts(self._lengths)
        folded = None if values is None else self._folded(values)
        found = _inner_sums(
            self._folded_weights, folded, signs, ends, *constants, function=function, **options
        )
        plain, halving, edge = (each.reshape(*each.shape[:2], -1) for each in found)
        sums = np.empty((len(plain), len(outer) + 1, plain.shape[-1]))
        np.matmul(outer, plain, out=sums[:, 1:])
        sums[:, 0], sums[:, 1] = sums[:, 1], outer[0] @ halving
        sums[:, -1] += inside @ edge
        return sums.reshape(*sums.shape[:2], *self.weights.shape[-2:])

    @cached_property
    def _own_sums(self) -> FloatArray:
        return self._sums(None, None)[0]

    @property
    def total(self) -> FloatArray:
        return self._own_sums[0]

    @cached_property
    def _own_contrasts(self) -> FloatArray:
        return self._own_sums[1:] / self.total

    @property
    def error(self) -> FloatArray:
        """The relative error of the total weight."""
        return np.abs(self._own_contrasts).sum(axis=0) + self.inherited_error

    @cached_property
    def _thinned(self) -> tuple[tuple[slice, slice], FloatArray]:
        """Some of the folded nodes, and their total weight."""
        inner = outer = 2 if len(self._lengths) == 2 else 1
        if len(self._lengths) > 2:
            outer = next((step for step in _STEPS if all(length % step for length in self._lengths[1:])), 1)
        some = slice(None, None, inner), slice(None, None, outer)
        return some, self._folded_weights[some].sum(axis=(0, 1))

    def rough_mean(
        self, function: Callable[..., FloatArray], values: FloatArray, *constants: FloatArray
    ) -> FloatArray:
        """Of `function(values, *constants)`, for a centre or a spread. Several axes are thinned for it."""
        some, weight = self._thinned
        sums = _inner_total(
            self._folded_weights[some], self._folded(values)[some], *constants, function=function
        )
        return sums.sum(axis=0) / weight

    def means(
        self, kernel: Callable[..., FloatArray], values: FloatArray, *constants: FloatArray
    ) -> FloatArray:
        """From `kernel(weights, values, *constants)`, which stacks sums over their first axis."""
        return kernel(self._folded_weights, self._folded(values), *constants).sum(axis=1) / self.total

    def means_and_errors(
        self,
        function: Callable[..., list[FloatArray]],
        values: FloatArray,
        *constants: FloatArray,
        **options: Hashable,
    ) -> tuple[FloatArray, FloatArray]:
        """Along a first axis, for each array that `function(values, *constants, **options)` lists.

        Error that the total weight shares cancels in a mean.
        """
        sums = self._sums(function, values, *constants, **options) / self.total
        return sums[:, 0], np.abs(sums[:, 1:] - sums[:, :1] * self._own_contrasts).sum(axis=1)
