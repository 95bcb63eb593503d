"""The marginal posterior that is left when one conditionally gamma parameter is integrated out exactly.

Given the others, many a parameter v enters the log-likelihood as c + K log v - T v. K, the *power*, is
usually the number of failures, and T is the *exposure*. Under a gamma(a, b) prior,

    v | others, data  ~  gamma(a + K, b + T)
    log marginal density of the others = c + their log priors + log Gamma(a + K) - (a + K) log(b + T)

c, K and T come from three values of the log-likelihood, so no formula has to be rearranged by hand.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.inference.likelihood import Likelihood
from estimators.inference.posteriors.coordinates import Point
from estimators.inference.posteriors.density import (
    JointDensity,
    PartialPoint,
    filled,
    take_problems,
    without,
)
from estimators.inference.posteriors.modes import Mode, find_mode
from estimators.models.priors import Gamma

# Offsets of log v from a typical value. Far below, only c + K log v is left; far above, T v dominates.
_OFFSETS = np.array([-2048.0, -1024.0, 128.0])
# K is rounded, so that a sample with no failures has a power of exactly 0.
_POWER_DECIMALS = 10
# The marginal mode only centres a grid, so it may fall this far short in log density.
_MODE_TOLERANCE = 1e-3


def gamma_posterior(
    power: FloatArray, log_exposure: FloatArray, shape: FloatArray | float, rate: FloatArray | float
) -> tuple[FloatArray, FloatArray]:
    """a + K and log(b + T), for a prior of this `shape` a and `rate` b."""
    log_prior_rate = np.log(rate)
    # logaddexp, written out, which is several times faster
    larger, smaller = np.maximum(log_exposure, log_prior_rate), np.minimum(log_exposure, log_prior_rate)
    return power + shape, larger + np.log1p(np.exp(smaller - larger))


class GammaStatistics(NamedTuple):
    """The log density, without the prior of v, as `constant + power log v - exp(log_exposure) v`."""

    constant: FloatArray
    """c, and the log priors of the other coordinates. NaN where the formula overflowed."""
    power: FloatArray
    """K."""
    log_exposure: FloatArray
    """log T."""

    def log_marginal(self, prior: Gamma) -> FloatArray:
        from scipy.special import gammaln

        shape, log_rate = gamma_posterior(self.power, self.log_exposure, prior.shape, prior.rate)
        return self.constant + gammaln(shape) - shape * log_rate


@dataclass(frozen=True)
class MarginalDensity:
    """The `LogDensity` of the remaining coordinates."""

    joint: JointDensity
    index: int
    """Which of the joint density's coordinates is integrated out."""
    typical: FloatArray
    """A plausible value of that coordinate, log v, for each problem."""
    inner: int = 0
    """Counted among the remaining coordinates."""

    @property
    def prior(self) -> Gamma:
        prior = self.joint.coordinates.priors[self.index]
        assert isinstance(prior, Gamma)
        return prior

    def take(self, problems: IntArray | None) -> "MarginalDensity":
        if problems is None:
            return self
        return replace(self, joint=self.joint.take(problems), typical=self.typical[problems])

    def with_likelihood(self, likelihood: Likelihood) -> "MarginalDensity":
        return replace(self, joint=self.joint.with_likelihood(likelihood))

    def with_gap(self, point: Point) -> PartialPoint:
        """All the coordinates, from the remaining ones, with None for the one integrated out."""
        return [*point[: self.index], None, *point[self.index :]]

    def statistics(self, point: Point) -> GammaStatistics:
        """c, K and T at these values of the remaining coordinates."""
        coordinates, others = self.joint.coordinates, self.with_gap(point)
        ndim = max(map(np.ndim, point), default=1)
        u = self.typical + _OFFSETS.reshape((-1,) + (1,) * ndim)
        lowest, low, high = self.joint.likelihood.value(
            coordinates.all_working(filled(others, u)), self.index
        )
        power = np.round((low - lowest) / (u[1] - u[0]), _POWER_DECIMALS)
        # Where T overflows it has leaked into the two low values too, and the density is nil.
        constant = np.where(high > -np.inf, low - power * u[1], np.nan)
        log_exposure = np.log(np.maximum(constant + power * u[2] - high, 0)) - u[2]
        for j, z in enumerate(others):
            if z is not None:
                constant += coordinates.log_prior(j, z)
        if coordinates.joint:
            constant += coordinates.log_joint(filled(others, self.typical))
        return GammaStatistics(constant, power, log_exposure)

    def with_modes(
        self, starts: Sequence[FloatArray], sketch: Likelihood | None
    ) -> tuple["MarginalDensity", list[Mode]]:
        """This density with its narrowest coordinate inner, and its modes. `starts` have every coordinate."""
        density = self.with_likelihood(sketch) if sketch else self
        modes = [
            find_mode(density, np.delete(start, self.index, axis=0), range(len(start) - 1), _MODE_TOLERANCE)
            for start in starts
        ]
        return replace(self, inner=int(modes[0].mean_log_variances.argmin())), modes

    def conditional(self, point: Point) -> "_MarginalConditional":
        return _MarginalConditional(self, without(point, self.inner))


class _MarginalConditional(NamedTuple):
    """The `ConditionalDensity` of a `MarginalDensity`, with the coordinates in `outer` held."""

    density: MarginalDensity
    outer: PartialPoint

    def take(self, problems: IntArray | None) -> "_MarginalConditional":
        if problems is None:
            return self
        return _MarginalConditional(self.density.take(problems), take_problems(self.outer, problems))

    def value(self, inner: FloatArray) -> FloatArray:
        return self.value_and_statistics(inner)[0]

    def value_and_statistics(self, inner: FloatArray) -> list[FloatArray]:
        found = self.density.statistics(filled(self.outer, inner))
        return [found.log_marginal(self.density.prior), found.power, found.log_exposure]
