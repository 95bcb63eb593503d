"""The range of a parameter, and its map to the whole real line."""

import math
from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.language.grammar import spell


class Range(NamedTuple):
    """An open interval. Solvers and samplers see a value's working form: its log, its logit, or itself."""

    low: float = 0.0
    high: float = math.inf

    def holds(self, value: float) -> bool:
        return self.low < value < self.high

    def describe(self) -> str:
        if self == POSITIVE_LINE:
            return "positive and finite"
        return f"between {spell(self.low)} and {spell(self.high)}, both excluded"

    @property
    def working_limit(self) -> float:
        """Beyond this working value, the natural one may overflow, or round to an end of the range."""
        return math.inf if self == REAL_LINE else 700.0 if self == POSITIVE_LINE else 30.0

    def within(self, other: "Range") -> "Range":
        return Range(max(self.low, other.low), min(self.high, other.high))

    def working(self, value: FloatArray | float) -> FloatArray:
        value = np.asarray(value, dtype=float)
        if self == REAL_LINE:
            return value
        above = np.log(value - self.low) if self.low > -math.inf else 0.0
        below = np.log(self.high - value) if self.high < math.inf else 0.0
        return np.asarray(above - below)

    def natural(self, working: FloatArray) -> FloatArray:
        if self == POSITIVE_LINE:
            return np.exp(working)
        if self == REAL_LINE:
            return working
        if self.high == math.inf:
            return self.low + np.exp(working)
        if self.low == -math.inf:
            return self.high - np.exp(-working)
        return self.low + (self.high - self.low) / (1 + np.exp(-working))

    def log_natural(self, working: FloatArray) -> FloatArray:
        """The log of `natural`, which for a range from zero cannot underflow."""
        if self == POSITIVE_LINE:
            return working
        if self.low == 0:
            return math.log(self.high) - np.logaddexp(0, -working)
        return np.log(self.natural(working))

    def convert(self, working: FloatArray, wider: "Range") -> FloatArray:
        """The working values in a wider range of the same natural values."""
        if wider == self:
            return working
        return self.log_natural(working) if wider == POSITIVE_LINE else wider.working(self.natural(working))

    def log_jacobian(self, working: FloatArray) -> FloatArray:
        """The log of the slope of `natural`, up to a constant."""
        if self == REAL_LINE:
            return np.zeros_like(working)
        if self.high == math.inf:
            return working
        if self.low == -math.inf:
            return -working
        return working - 2 * np.logaddexp(0, working)

    def log_jacobian_slope(self, working: FloatArray) -> FloatArray:
        if math.isfinite(self.high - self.low):
            return -np.tanh(working / 2)
        return np.full_like(working, math.isfinite(self.low) - math.isfinite(self.high))


POSITIVE_LINE = Range()
REAL_LINE = Range(-math.inf, math.inf)
UNIT_INTERVAL = Range(0.0, 1.0)
