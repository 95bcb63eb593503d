"""log P(left < X <= right) and its derivatives, accurate in both tails and however narrow the interval.

The probability is F(right) - F(left) or S(left) - S(right), whichever has the smaller terms. Where
even those cancel, it is the two-point Gauss rule for the density. All three are log(exp(a) +- exp(b)).
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray
from estimators.compiler import elementwise, total, when
from estimators.formulas.indices import derivative_indices
from estimators.models.distributions import Distribution
from estimators.numerics.ranges import REAL_LINE

_NARROW = 0.01
"""Only an interval of less than this width in y is ever integrated, unless y has the data's own units."""
_CANCELS = 1e-3
"""Logs closer than this lose three digits in their difference, and the Gauss rule loses fewer."""
_CURVE_ERROR = 1e-12
"""A generous bound on the relative error of a log curve."""
_GAUSS_NODE = (1 - 3**-0.5) / 2


class _Jet(NamedTuple):
    """A log, pointwise."""

    rows: Sequence[FloatArray]
    """Its value and derivatives, in the order of `derivative_indices`."""
    size: FloatArray | float
    """About 1e15 times the value's rounding error; 0 if that is not wanted."""


class _IntervalSum:
    """The `Program` of interval-censored data. Its sufficient sums are the totals themselves."""

    def __init__(
        self, distribution: Distribution, free: tuple[int, ...], order: int, with_size: bool
    ) -> None:
        self.distribution, self.free, self.order, self.with_size = distribution, free, order, with_size
        self.in_logs = (False,) * (len(derivative_indices(free, order)) + with_size)
        self.needs = (True,) * len(distribution.parameters)
        self.sums, self.single = elementwise(self._sums, looped=4), elementwise(self._terms)

    def whole(self, *arguments: FloatArray) -> FloatArray:
        left, right, width, counts, _, *working = arguments
        return np.stack(self._sums(left, right, width, counts, *working))

    def finish(self, weight: FloatArray, *sums_and_parameters: FloatArray) -> list[FloatArray]:
        return list(sums_and_parameters[: -len(self.distribution.parameters)])

    def _sums(self, *arguments: FloatArray) -> list[FloatArray]:
        return [total(each, None) for each in self._terms(*arguments)]

    def _terms(
        self, left: FloatArray, right: FloatArray, width: FloatArray, counts: FloatArray, *working: FloatArray
    ) -> list[FloatArray]:
        (cdf_left, survival_left), (cdf_right, survival_right) = (
            self._jets(("cdf", "survival"), end, working) for end in (left, right)
        )
        low = cdf_right.rows[0] < survival_left.rows[0]
        larger, smaller = _chosen(low, cdf_right, survival_left), _chosen(low, cdf_left, survival_right)
        if self.order:
            # Where it is certain its derivatives are 0 too, though their factors may have overflowed.
            larger = _chosen(
                larger.rows[0] == 0, _Jet([np.zeros(())] * len(larger.rows), larger.size), larger
            )
        found = self._combined(larger, smaller, -1)
        gap = larger.rows[0] - smaller.rows[0]
        narrow = np.inf if self.distribution.support.span == REAL_LINE else _NARROW
        cancels = (width < narrow) & (gap < _CANCELS) & (counts > 0)
        found = when(cancels, self._integrated, found, left, width, gap, larger.rows[0], working)
        rows = [*found.rows, found.size] if self.with_size else found.rows
        return [np.where(counts > 0, counts * row, 0.0) for row in rows]

    def _integrated(
        self,
        found: _Jet,
        left: FloatArray,
        width: FloatArray,
        gap: FloatArray,
        larger: FloatArray,
        working: Sequence[FloatArray],
    ) -> _Jet:
        integral = self._integral(left, width, working)
        # The rule is wrong across a jump in the density, and then the difference shows it.
        error = _CURVE_ERROR * (1 + np.abs(larger))
        return _chosen(
            (gap > error) & (np.abs(integral.rows[0] - found.rows[0]) * gap > error), found, integral
        )

    def _jets(self, names: tuple[str, ...], y: FloatArray, working: Sequence[FloatArray]) -> list[_Jet]:
        curves = self.distribution.curves
        found = curves.pointwise(names, self.free, self.order)(y, *working)
        each = len(found) // len(names)
        return [
            _Jet(
                found[k * each : (k + 1) * each],
                curves.with_error(name)(y, *working)[1] if self.with_size else 0.0,
            )
            for k, name in enumerate(names)
        ]

    def _integral(self, left: FloatArray, width: FloatArray, working: Sequence[FloatArray]) -> _Jet:
        nodes = []
        for y in (left + _GAUSS_NODE * width, left + (1 - _GAUSS_NODE) * width):
            ((log_density, *slopes), size), *_ = self._jets(("density",), y, working)
            log_width = self.distribution.support.log_jacobian(y) + np.log(width / 2)
            nodes.append(_Jet([log_density + log_width, *slopes], size))
        return self._combined(nodes[0], nodes[1], 1)

    def _combined(self, a: _Jet, b: _Jet, sign: int) -> _Jet:
        """log(exp(a) + sign exp(b)), as a + g(a - b) by Faa di Bruno's formula.

        With q = g' = -sign/(exp(a - b) + sign), g'' = -q (1 + q) and g''' = q (1 + q) (1 + 2 q).
        """
        gap = a.rows[0] - b.rows[0]
        if sign < 0:
            # Where both ends lie beyond reach the gap is NaN, and where they cancel it may be negative.
            gap = np.where(a.rows[0] == -np.inf, np.inf, np.maximum(gap, 0))
        rows = [a.rows[0] + (np.log(-np.expm1(-gap)) if sign < 0 else np.logaddexp(0, -gap))]
        if not self.order and not self.with_size:
            return _Jet(rows, 0.0)
        q = 1 / np.expm1(gap) if sign < 0 else -1 / (np.exp(gap) + 1)
        # Where b is lost beside a, its derivatives may have overflowed.
        matters = q != 0
        gaps = [gap, *(np.where(matters, x - y, 0.0) for x, y in zip(a.rows[1:], b.rows[1:], strict=True))]
        second = -q * (1 + q)
        for row, (pairs, triple) in enumerate(_partitions(len(self.free), self.order), start=1):
            found = a.rows[row] + q * gaps[row]
            for i, j in pairs:
                found = found + second * gaps[i] * gaps[j]
            if triple:
                i, j, k = triple
                found = found - second * (1 + 2 * q) * gaps[i] * gaps[j] * gaps[k]
            rows.append(found)
        return _Jet(rows, a.size + np.where(matters, np.abs(q) * (a.size + b.size), 0.0))


IntervalSum = lru_cache(maxsize=256)(_IntervalSum)
"""The same object each time, so that it is compiled once."""


def _chosen(condition: BoolArray, then: _Jet, otherwise: _Jet) -> _Jet:
    rows = [np.where(condition, x, y) for x, y in zip(then.rows, otherwise.rows, strict=True)]
    return _Jet(rows, np.where(condition, then.size, otherwise.size) if np.ndim(then.size) else 0.0)


@cache
def _partitions(unknowns: int, order: int) -> list[tuple[list[tuple[int, int]], list[int]]]:
    """For each derivative up to the third, the rows of its splits into two derivatives, and into three."""
    indices = derivative_indices(range(unknowns), order)
    row = {index: position for position, index in enumerate(indices)}
    found = []
    for index in indices[1:]:
        singles = range({1: 0, 2: 1, 3: 3}[len(index)])
        pairs = [(row[(index[k],)], row[index[:k] + index[k + 1 :]]) for k in singles]
        found.append((pairs, [row[(each,)] for each in index] if len(index) == 3 else []))
    return found
