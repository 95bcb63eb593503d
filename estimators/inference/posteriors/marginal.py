"""The marginal posterior that is left when one conditionally gamma parameter is integrated out exactly.

Given the others, many a parameter v enters the log-likelihood as c + K log v - T v. K, the *power*, is
usually the number of failures, and T is the *exposure*. Under a gamma(a, b) prior,

    v | others, data  ~  gamma(a + K, b + T)
    log marginal density of the others = c + their log priors + log Gamma(a + K) - (a + K) log(b + T)

c, K and T come from three values of the log-likelihood, so no formula has to be rearranged by hand.
"""

from collections.abc import Sequence

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.compiler import elementwise
from estimators.inference.likelihood import Likelihood
from estimators.inference.posteriors.coordinates import Point
from estimators.inference.posteriors.density import Bound, JointDensity, LogDensity, PartialPoint
from estimators.inference.posteriors.modes import Mode, find_mode
from estimators.models.priors import Gamma

# Offsets of log v from a typical value. Far below, only c + K log v is left; far above, T v dominates.
_LOWEST, _LOW, _HIGH = _OFFSETS = np.array([-2048.0, -1024.0, 128.0])
# A power below this is the rounding error of a sample with no failures.
_NO_POWER = 1e-10


def gamma_posterior(
    power: FloatArray, log_exposure: FloatArray, shape: FloatArray | float, rate: FloatArray | float
) -> tuple[FloatArray, FloatArray]:
    """a + K and log(b + T), for a prior of this `shape` a and `rate` b."""
    return power + shape, _log_sum(log_exposure, np.log(rate))


@elementwise
def _log_sum(one: FloatArray, other: FloatArray) -> FloatArray:
    """logaddexp, written out, which in NumPy is several times faster."""
    larger = np.maximum(one, other)
    return larger + np.log1p(np.exp(np.minimum(one, other) - larger))


def log_normaliser(shape: FloatArray, log_rate: FloatArray | float) -> FloatArray:
    """The log of the integral of a gamma kernel."""
    from estimators.formulas.gamma import log_gamma

    return log_gamma(0, shape) - shape * log_rate


class MarginalDensity(LogDensity):
    """Of the remaining coordinates. Its statistics are K and log T."""

    def __init__(self, joint: JointDensity, index: int, typical: FloatArray) -> None:
        """Coordinate `index` is integrated out. `typical` is a plausible value of it for each replicate."""
        self.joint, self.index, self.typical, coordinates = joint, index, typical, joint.coordinates
        prior = coordinates.priors[index]
        assert isinstance(prior, Gamma)
        self.prior = prior
        self._sketched: dict[int, MarginalDensity] = {}
        axes = [axis.values for j, axis in enumerate(coordinates.axes) if j != index]
        data = joint.likelihood.values(index), axes, coordinates.joint_routine, typical
        super().__init__(
            _marginal, *data, np.array(prior.shape, float), np.array(prior.rate, float), index=index
        )

    def with_likelihood(self, likelihood: Likelihood | None) -> "MarginalDensity":
        if likelihood is None:
            return self
        if id(likelihood) not in self._sketched:
            joint = self.joint.with_likelihood(likelihood)
            self._sketched[id(likelihood)] = MarginalDensity(joint, self.index, self.typical)
        return self._sketched[id(likelihood)]

    def with_gap(self, point: Point) -> PartialPoint:
        """All the coordinates, from the remaining ones, with None for the one integrated out."""
        return [*point[: self.index], None, *point[self.index :]]

    def modes(self, starts: Sequence[FloatArray], rows: IntArray) -> list[Mode]:
        """From `starts` that have every coordinate."""
        return [find_mode(self, np.delete(start, self.index, axis=0), rows) for start in starts]

    def joint_log_density(self, point: FloatArray, rows: IntArray) -> FloatArray:
        """As the gamma form has it."""
        log_marginal, power, log_exposure = self.on_tensor(np.delete(point, self.index, axis=0), rows)
        shape, log_rate = gamma_posterior(power, log_exposure, self.prior.shape, self.prior.rate)
        z = point[self.index]
        return log_marginal - log_normaliser(shape, log_rate) + shape * z - np.exp(log_rate + z)


def _marginal(
    likelihood: Bound,
    axes: list[Bound],
    joint: Bound | None,
    typical: FloatArray,
    prior_shape: FloatArray,
    prior_rate: FloatArray,
    point: list[FloatArray],
    index: int,
) -> list[FloatArray]:
    found = [axis(z) for axis, z in zip(axes, point, strict=True)]
    before, after = ([working for working, _ in part] for part in (found[:index], found[index:]))
    u = typical + _OFFSETS.reshape((-1,) + (1,) * max(map(np.ndim, point), default=1))
    lowest, low, high = likelihood([*before, u, *after])
    power = (low - lowest) * (1 / (_LOW - _LOWEST))
    power = np.where(np.abs(power) < _NO_POWER, 0, power)
    # Where T overflows it has leaked into the two low values too, and the density is nil.
    constant = np.where(high > -np.inf, low - power * u[1], np.nan)
    log_exposure = np.log(np.maximum(constant + power * u[2] - high, 0)) - u[2]
    constant += sum(log_prior for _, log_prior in found) + (joint([*before, typical, *after]) if joint else 0)
    return [
        constant + log_normaliser(*gamma_posterior(power, log_exposure, prior_shape, prior_rate)),
        power,
        log_exposure,
    ]
