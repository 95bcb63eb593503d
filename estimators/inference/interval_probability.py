"""log P(left < X <= right) and its derivatives, accurate in both tails and however narrow the interval.

The probability is F(right) - F(left) or S(left) - S(right), whichever has the smaller terms. Where
even those cancel, it is the two-point Gauss rule for the density. All three are log(exp(a) +- exp(b)).
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray
from estimators.formulas.indices import derivative_indices
from estimators.models.distributions import Distribution

_NARROW = 0.01
"""Only an interval of less than this width in log time is ever integrated."""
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


class IntervalSum(NamedTuple):
    """The `Program` of interval-censored data. Its sufficient sums are the totals themselves."""

    distribution: Distribution
    free: tuple[int, ...]
    order: int
    with_size: bool

    @property
    def in_logs(self) -> tuple[bool, ...]:
        return (False,) * (len(derivative_indices(self.free, self.order)) + self.with_size)

    @property
    def needs(self) -> tuple[bool, ...]:
        return (True,) * len(self.distribution.parameters)

    def finish(self, weight: FloatArray, *sums_and_parameters: FloatArray) -> list[FloatArray]:
        return list(sums_and_parameters[: -len(self.distribution.parameters)])

    def sums(
        self, left: FloatArray, right: FloatArray, width: FloatArray, counts: FloatArray, *working: FloatArray
    ) -> list[FloatArray]:
        (cdf_left, survival_left), (cdf_right, survival_right) = (
            self._jets(("cdf", "survival"), end, working) for end in (left, right)
        )
        low = cdf_right.rows[0] < survival_left.rows[0]
        larger, smaller = _chosen(low, cdf_right, survival_left), _chosen(low, cdf_left, survival_right)
        if self.order and (certain := larger.rows[0] == 0).any():
            # Its derivatives are 0 too, though their factors may have overflowed.
            larger = _chosen(certain, _Jet([np.zeros(())] * len(larger.rows), larger.size), larger)
        found = self._combined(larger, smaller, -1)
        gap = larger.rows[0] - smaller.rows[0]
        if (cancels := (width < _NARROW) & (gap < _CANCELS) & (counts > 0)).any():
            integral = self._integral(left, width, working)
            # The rule is wrong across a jump in the density, and then the difference shows it.
            error = _CURVE_ERROR * (1 + np.abs(larger.rows[0]))
            refuted = (gap > error) & (np.abs(integral.rows[0] - found.rows[0]) * gap > error)
            found = _chosen(cancels & ~refuted, integral, found)
        rows = [*found.rows, found.size] if self.with_size else found.rows
        return [np.where(counts > 0, counts * row, 0.0).sum(axis=0) for row in rows]

    def _jets(self, names: tuple[str, ...], y: FloatArray, working: Sequence[FloatArray]) -> list[_Jet]:
        found = self.distribution.curves.pointwise(names, self.free, self.order)(y, *working)
        each = len(found) // len(names)
        return [
            _Jet(found[k * each : (k + 1) * each], self._size(name, y, working) if self.with_size else 0.0)
            for k, name in enumerate(names)
        ]

    def _size(self, name: str, y: FloatArray, working: Sequence[FloatArray]) -> FloatArray:
        """As the sum over one observation."""
        program = self.distribution.curves.summed(name, (), 0, None, True)
        return program.finish(1.0, *program.sums(y[None], None, *working), *working)[-1]

    def _integral(self, left: FloatArray, width: FloatArray, working: Sequence[FloatArray]) -> _Jet:
        nodes = []
        for y in (left + _GAUSS_NODE * width, left + (1 - _GAUSS_NODE) * width):
            ((log_density, *slopes), size), *_ = self._jets(("density",), y, working)
            nodes.append(_Jet([log_density + y + np.log(width / 2), *slopes], size))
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
            total = a.rows[row] + q * gaps[row]
            for i, j in pairs:
                total = total + second * gaps[i] * gaps[j]
            if triple:
                i, j, k = triple
                total = total - second * (1 + 2 * q) * gaps[i] * gaps[j] * gaps[k]
            rows.append(total)
        return _Jet(rows, a.size + np.where(matters, np.abs(q) * (a.size + b.size), 0.0))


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
