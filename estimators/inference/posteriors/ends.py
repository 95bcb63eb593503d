"""Where an end of the support is a parameter, the data cut that parameter's range, in each replicate apart.

A lower end lies below every time by which a unit had failed, and an upper end above every time that a unit
reached. The posterior jumps to 0 there, which no smooth rule can follow, so the coordinate ends there too.
"""

from dataclasses import dataclass

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.data.batch import Batch
from estimators.models.model import Model
from estimators.numerics.ranges import Range

# A cut stops this share short of its observation, so that rounding never puts the end beyond it.
_MARGIN = 1e-13


@dataclass(frozen=True, eq=False)
class CutRange:
    """A `Range` whose ends are arrays, with an entry for each problem."""

    low: FloatArray
    high: FloatArray

    def take(self, problems: IntArray) -> "CutRange":
        return CutRange(self.low[problems], self.high[problems])

    @property
    def is_empty(self) -> BoolArray:
        return ~(self.low < self.high)

    def working(self, value: FloatArray | float) -> FloatArray:
        above = np.where(self.low > -np.inf, np.log(value - self.low), 0)
        below = np.where(self.high < np.inf, np.log(self.high - value), 0)
        return np.where(np.isinf(self.low) & np.isinf(self.high), value, above - below)

    def natural(self, z: FloatArray) -> FloatArray:
        low, high = self.low, self.high
        # From the nearer end, whose distance then keeps its digits.
        near = (high - low) / (1 + np.exp(np.abs(z)))
        return self._by_kind(np.where(z < 0, low + near, high - near), low + np.exp(z), high - np.exp(-z), z)

    def log_natural(self, z: FloatArray) -> FloatArray:
        from_zero = np.where(self.high < np.inf, np.log(self.high) - np.logaddexp(0, -z), z)
        return np.where(self.low == 0, from_zero, np.log(self.natural(z)))

    def log_jacobian(self, z: FloatArray) -> FloatArray:
        """Up to a constant of each problem."""
        return self._by_kind(z - 2 * np.logaddexp(0, z), z, -z, np.zeros_like(z))

    def _by_kind(
        self, both: FloatArray, above: FloatArray, below: FloatArray, neither: FloatArray
    ) -> FloatArray:
        has_high = self.high < np.inf
        return np.where(
            self.low > -np.inf, np.where(has_high, both, above), np.where(has_high, below, neither)
        )


def moving_ends(model: Model) -> set[int]:
    """The unknowns that are an end of some support."""
    supports = [each.support for each in model.distribution.lifetimes]
    ends = {index for support in supports for index in (support.lower, support.upper)}
    return {j for j, index in enumerate(model.free) if index in ends}


def is_smooth(model: Model) -> bool:
    """Whether the curves have no jump or kink in time, so that a few points can stand in for a sample."""
    return not any(each.support.moves or len(each.curves.breaks) for each in model.distribution.lifetimes)


def cut_ranges(model: Model, batch: Batch, spans: tuple[Range, ...]) -> tuple[Range | CutRange, ...]:
    """`spans`, one for each unknown, with those that are ends of a support cut at the data."""
    found: list[Range | CutRange] = list(spans)
    for j in moving_ends(model):
        low, high = (np.full(batch.size, end) for end in spans[j])
        for family, piece in model.pieces(batch):
            support, units = family.support, piece.units()
            if support.lower == model.free[j]:
                first = np.where(units.counts > 0, units.log_right, np.inf).min(axis=0, initial=np.inf)
                high = np.minimum(high, _short_of(support.natural(first), -1))
            if support.upper == model.free[j]:
                last = np.where(units.counts > 0, units.log_left, -np.inf).max(axis=0, initial=-np.inf)
                low = np.maximum(low, _short_of(support.natural(last), 1))
        found[j] = CutRange(low, high)
    return tuple(found)


def _short_of(time: FloatArray, side: int) -> FloatArray:
    return time * (1 + side * np.sign(time) * _MARGIN)
