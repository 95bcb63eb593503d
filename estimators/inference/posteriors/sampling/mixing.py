"""Effective sample size and split R-hat, from the means of consecutive stretches of a chain."""

import numpy as np

from estimators.arrays import Array

STRETCHES = 100


class Mixing:
    """The figures are the worst over the coordinates."""

    def __init__(self, origin: Array) -> None:
        self.origin = origin
        self.counts = np.zeros(STRETCHES)
        self.sums, self.squares = np.zeros((2, STRETCHES, *origin.shape))

    def add(self, stretch: int, point: list[Array]) -> None:
        deviation = np.array(point) - self.origin[:, None]
        self.counts[stretch] += deviation.shape[1]
        self.sums[stretch] += deviation.sum(axis=1)
        self.squares[stretch] += np.einsum("isb,isb->ib", deviation, deviation)

    def _moments(self, stretches: slice) -> tuple[Array, Array]:
        count = self.counts[stretches].sum()
        mean = self.sums[stretches].sum(axis=0) / count
        return mean, (self.squares[stretches].sum(axis=0) - count * mean**2) / (count - 1)

    @property
    def effective_draws(self) -> Array:
        mean, variance = self._moments(slice(None))
        means = self.sums / self.counts[:, None, None] - mean
        of_mean, running = (means * means).mean(axis=0), np.ones(mean.shape, bool)
        # A slow chain's stretches are correlated: add autocovariances while they stand above noise.
        noise = 2 * of_mean / np.sqrt(STRETCHES)
        for lag in range(1, STRETCHES // 2):
            covariance = (means[lag:] * means[:-lag]).sum(axis=0) / STRETCHES
            running &= covariance > noise / min(lag, 4)
            of_mean += 2 * covariance * running
        # The variance of a chain that never moved is rounding error.
        return np.where(variance > 1e-10 * mean**2, variance / of_mean * (STRETCHES - 1), 1.0).min(axis=0)

    @property
    def r_hat(self) -> Array:
        half = STRETCHES // 2
        (first, early), (second, late) = self._moments(slice(half)), self._moments(slice(half, None))
        length = self.counts.sum() / 2
        return np.sqrt((length - 1) / length + (first - second) ** 2 / (early + late)).max(axis=0)
