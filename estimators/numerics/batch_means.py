"""A Markov chain's effective sample size and split R-hat, from the sums over consecutive batches of draws.

With s^2 the variance of the draws, and c_k the autocovariance at lag k of the B batch means,

    ESS = (B - 1) s^2 / (c_0 + 2 c_1 + 2 c_2 + ...)

With m and v the means and variances of the chain's two halves, each of length n,

    R-hat^2 = (n - 1) / n + (m_1 - m_2)^2 / (v_1 + v_2)

which is the split R-hat of Gelman et al., Bayesian Data Analysis, 3rd edition, section 11.4.
"""

import numpy as np

from estimators.arrays import FloatArray

BATCHES = 100
"""Enough to know the variance of their means to about 15%."""
# An autocovariance counts while it is this many standard errors above 0.
_SIGNIFICANT_ERRORS = 2
# Once the first lags have shown correlation, later ones need less proof: the bar falls as 1/lag, this far.
_MOST_LENIENCY = 4
# A variance this small beside the squared mean is the rounding error of a chain that never moved.
_ROUNDING = 1e-10


class BatchMeans:
    """Each figure is shaped (chain,), and is the worst over the coordinates."""

    def __init__(self, origin: FloatArray) -> None:
        """`origin`, shaped (coordinate, chain), is near the draws. Sums about it lose no digits."""
        self.origin = origin
        self.counts = np.zeros(BATCHES)
        self.sums, self.squares = np.zeros((2, BATCHES, *origin.shape))

    def add(self, batch: int, draws: list[FloatArray]) -> None:
        """Add to one batch the draws of each coordinate, shaped (draw, chain)."""
        deviation = np.array(draws) - self.origin[:, None]
        self.counts[batch] += deviation.shape[1]
        self.sums[batch] += deviation.sum(axis=1)
        self.squares[batch] += np.einsum("isb,isb->ib", deviation, deviation)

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
        return np.where(moved, variance / long_run * (BATCHES - 1), 1.0).min(axis=0)

    @property
    def r_hat(self) -> FloatArray:
        half = BATCHES // 2
        (m1, v1), (m2, v2) = map(self._mean_and_variance, (slice(half), slice(half, None)))
        length = self.counts.sum() / 2
        return np.sqrt((length - 1) / length + (m1 - m2) ** 2 / (v1 + v2)).max(axis=0)
