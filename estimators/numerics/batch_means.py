"""Markov chains' effective sample size and split R-hat, from the sums over consecutive batches of draws.

With s^2 the variance of the draws, and c_k the autocovariance at lag k of the B batch means,

    ESS = (B - 1) s^2 / (c_0 + 2 c_1 + 2 c_2 + ...)

That of several chains is the sum of theirs. With m and v the means and variances of all their halves, each of
length n,

    R-hat^2 = (n - 1) / n + (the variance of the m) / (the mean of the v)

which is the split R-hat of Gelman et al., Bayesian Data Analysis, 3rd edition, section 11.4.
"""

from functools import partial

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import elementwise, total

BATCHES = 100
"""Enough to know the variance of their means to about 15%."""
# An autocovariance counts while it is this many standard errors above 0.
_SIGNIFICANT_ERRORS = 2
# Once the first lags have shown correlation, later ones need less proof: the bar falls as 1/lag, this far.
_MOST_LENIENCY = 4
# A variance this small beside the squared mean is the rounding error of a chain that never moved.
_ROUNDING = 1e-10


class BatchMeans:
    """Each figure is shaped (problem,), and is the worst over the coordinates."""

    def __init__(self, origin: FloatArray, chains: int = 1) -> None:
        """`origin`, shaped (coordinate, problem), is near the draws. Sums about it lose no digits."""
        self.origin, self.chains = np.tile(origin, chains), chains
        self.counts = np.zeros(BATCHES)
        self.sums, self.squares = np.zeros((2, BATCHES, *self.origin.shape))

    def add(self, batch: int, draws: list[FloatArray]) -> None:
        """Add to one batch the draws of each coordinate, shaped (draw, chain and problem)."""
        self.counts[batch] += len(draws[0])
        for j, (z, origin) in enumerate(zip(draws, self.origin, strict=True)):
            first, second = _sums(z, origin)
            self.sums[batch, j] += first
            self.squares[batch, j] += second

    def _mean_and_variance(self, batches: slice) -> tuple[FloatArray, FloatArray]:
        count = self.counts[batches].sum()
        mean = self.sums[batches].sum(axis=0) / count
        return mean, (self.squares[batches].sum(axis=0) - count * mean**2) / (count - 1)

    @property
    def effective_sample_size(self) -> FloatArray:
        """It is 1 for a chain that never moved."""
        mean, variance = self._mean_and_variance(slice(None))
        means = self.sums / self.counts[:, None, None] - mean
        long_run, correlated = (means * means).mean(axis=0), np.ones(mean.shape, bool)
        noise = _SIGNIFICANT_ERRORS * long_run / np.sqrt(BATCHES)
        for lag in range(1, BATCHES // 2):
            covariance = (means[lag:] * means[:-lag]).sum(axis=0) / BATCHES
            correlated &= covariance > noise / min(lag, _MOST_LENIENCY)
            long_run += 2 * covariance * correlated
        moved = variance > _ROUNDING * mean**2
        each = np.where(moved, variance / long_run * (BATCHES - 1), 1.0)
        return each.reshape(len(each), self.chains, -1).sum(axis=1).min(axis=0)

    @property
    def r_hat(self) -> FloatArray:
        half = BATCHES // 2
        halves = zip(*map(self._mean_and_variance, (slice(half), slice(half, None))), strict=True)
        means, variances = (np.hstack(each).reshape(len(self.origin), 2 * self.chains, -1) for each in halves)
        length = self.counts.sum() / 2
        return np.sqrt((length - 1) / length + means.var(axis=1, ddof=1) / variances.mean(axis=1)).max(axis=0)


@partial(elementwise, looped=1)
def _sums(z: FloatArray, origin: FloatArray) -> list[FloatArray]:
    deviation = z - origin
    return [total(deviation, None), total(deviation, deviation)]
