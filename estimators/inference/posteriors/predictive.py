"""The posterior predictive distribution of a future failure Y.

Given the parameters, Y = Q(p) with p uniform. So p is one more variable to integrate over or to draw, and

    E[g(Y) | data] = E[ integral of g(Q(p)) dp | data ]          P(Y <= y | data) = E[ F(y) | data ]

Integrals over p are trapezoid rules in its normal score. Replicates lie along every array's last axis.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.experiments.predictions import Forecast
from estimators.inference.posteriors.coordinates import GivenData
from estimators.inference.summaries import Average
from estimators.models.targets import Target
from estimators.numerics.ranges import REAL_LINE, Range

# Beyond this normal score, p rounds to 1.
_LARGEST_SCORE = 8.0
# Nodes for an average; and on the tail grid, where only its order of magnitude counts.
_SCORES, _ROUGH_SCORES = 41, 5
# An integrand that has this share of its sum on an outermost node has not died away, and is taken never to.
_MOST_ON_END = 3e-3


def probability_nodes(count: int, drop: float) -> tuple[FloatArray, FloatArray]:
    """Values of p and their weights, out to where the score's log density has fallen by `drop`."""
    from scipy.special import ndtr

    scores = np.linspace(-1, 1, count) * min(np.sqrt(2 * drop), _LARGEST_SCORE)
    weights = np.exp(-scores * scores / 2)
    return ndtr(scores), weights / weights.sum()


def predicted(target: Target, forecast: Forecast, working: Sequence[FloatArray], p: FloatArray) -> FloatArray:
    """The transformed value of Q(p), at every parameter's working value."""
    return target.from_working(forecast.quantile(working, p))


@dataclass(frozen=True, kw_only=True, eq=False)
class ConditionalAverage(GivenData):
    """An average of Y, given the parameters. The same average of this, over the posterior, is that of Y."""

    name: ClassVar[str] = "conditional_average"
    target: Target
    forecast: Forecast
    average: Average

    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def range(self) -> Range:
        return self.target.range

    def at(self, working: Sequence[FloatArray], replicates: IntArray | None, far_out: bool) -> FloatArray:
        forecast = self.forecast if replicates is None else self.forecast.take(replicates)
        column = (-1,) + (1,) * max(map(np.ndim, working))
        p, weights = (
            each.reshape(column) for each in probability_nodes(_ROUGH_SCORES if far_out else _SCORES, np.inf)
        )
        z, (rate, of_log) = predicted(self.target, forecast, working, p), self._as_tilt
        z = z if of_log else self.back_transform(z)
        if rate:
            anchor = (z.min if rate > 0 else z.max)(axis=0)
            terms = weights * np.exp(-rate * np.where(z == anchor, 0, z - anchor))
            # A small rate would leave too few digits in the sum of the terms.
            close, centre = abs(rate) * np.ptp(z, axis=0) < 1, z[len(z) // 2]
            excess = (weights * np.expm1(-rate * (z - centre))).sum(axis=0)
            value = np.where(
                close, centre - np.log1p(excess) / rate, anchor - np.log(terms.sum(axis=0)) / rate
            )
        else:
            terms, value = weights * np.abs(z), (weights * z).sum(axis=0)
        if not far_out:
            value = np.where(
                np.maximum(terms[0], terms[-1]) > _MOST_ON_END * terms.sum(axis=0), np.nan, value
            )
        return np.log(value) if self.positive and not of_log else value

    @property
    def _as_tilt(self) -> tuple[float, bool]:
        """A positive variable's mean is taken in logs, where it cannot overflow."""
        if self.positive and not (self.average.rate or self.average.of_log):
            return -1.0, True
        return self.average.rate, self.average.of_log


@dataclass(frozen=True, kw_only=True, eq=False)
class ConditionalCdf(GivenData):
    """P(Y <= y), given the parameters, at a working time y for each replicate."""

    name: ClassVar[str] = "conditional_cdf"
    forecast: Forecast
    y: FloatArray

    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def range(self) -> Range:
        return REAL_LINE

    def at(self, working: Sequence[FloatArray], replicates: IntArray | None, far_out: bool) -> FloatArray:
        if replicates is None:
            return self.forecast.cdf(working, self.y)
        return self.forecast.take(replicates).cdf(working, self.y[replicates])
