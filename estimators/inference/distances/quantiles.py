"""Least squares between the failure times and the fitted quantiles at their plotting positions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import elementwise
from estimators.inference.distances.ranks import Ranks
from estimators.inference.distances.sums import Distance, Jet, Sum, composed, summed
from estimators.models.distributions import Distribution
from estimators.models.distributions.inversion import quantile_derivatives
from estimators.numerics.ranges import REAL_LINE, Range

_TRIMMED_FROM = 5
"""From this many failures, the extremes are left out of the sum's size, which either could swamp."""


@dataclass(frozen=True)
class QuantileErrors(Distance):
    """The sum of (x_i - Q(p_i))^2."""

    on_paper: bool
    """Whether times are on the axis of a probability paper, which is their working value, at median ranks."""
    close, windows = (2.0, 2.0), ()

    def part(self, distribution: Distribution, free: tuple[int, ...], ranks: Ranks) -> tuple[Sum, FloatArray]:
        span = REAL_LINE if self.on_paper else distribution.support.span
        # A part with no failure has positions of 0.
        p = np.where(ranks.seen[:1] > 0, ranks.median_ranks if self.on_paper else ranks.positions, 0.5)
        x, failures = span.natural(ranks.y), ranks.seen.sum(axis=0)
        rank = np.arange(len(x))[:, None]
        kept = ranks.seen * ((failures < _TRIMMED_FROM) | ((rank > 0) & (rank < failures - 1)))
        centre = (kept * x).sum(axis=0) / np.maximum(kept.sum(axis=0), 1)
        size = (kept * (x - centre) ** 2).sum(axis=0)
        # Where those are all equal, a unit of y is the only scale there is.
        size = np.where(size > 0, size, failures * _natural(span, [ranks.y[0], 1.0, 0.0])[1] ** 2)
        columns = ranks.seen, x, ranks.y, np.log(-np.log1p(-p))
        return Sum(_kernel(distribution, free, span), columns), size


@lru_cache(maxsize=256)
def _kernel(distribution: Distribution, free: tuple[int, ...], span: Range) -> Callable[..., FloatArray]:
    def kernel(
        weights: FloatArray, x: FloatArray, y: FloatArray, log_hazard: FloatArray, *working: FloatArray
    ) -> FloatArray:
        fitted = _natural(
            span,
            quantile_derivatives(distribution.curves, distribution.support, log_hazard, working, free, 2, y),
        )
        miss = fitted[0] - x
        return summed(composed(fitted, -miss * miss, -2 * miss, -2.0), weights)

    return elementwise(kernel, looped=4)


def _natural(span: Range, y: Jet) -> Jet:
    """The jet of a time, from that of its working value."""
    if span == REAL_LINE:
        return y
    if span.high == np.inf:
        above = np.exp(y[0])
        return composed(y, span.low + above, above, above)
    if span.low == -np.inf:
        below = np.exp(-y[0])
        return composed(y, span.high - below, below, -below)
    width, share = span.high - span.low, 1 / (1 + np.exp(-y[0]))
    slope = width * share * (1 - share)
    return composed(y, span.low + width * share, slope, slope * (1 - 2 * share))
