"""The marginal posterior that is left when one conditionally gamma parameter is integrated out exactly.

Given the others, many a parameter v enters the log-likelihood as c + K log v - T v. K, the *power*, is
usually the number of failures, and T is the *exposure*. Under a gamma(a, b) prior,

    v | others, data  ~  gamma(a + K, b + T)
    log marginal density of the others = c + their log priors + log Gamma(a + K) - (a + K) log(b + T)

c, K and T come from three values of the log-likelihood, so no formula has to be rearranged by hand. Where the
other parameters do not move K, it is found once, and two values are enough.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.compiler import elementwise
from estimators.formulas.gamma import log_gamma
from estimators.inference.likelihood import Likelihood
from estimators.inference.posteriors.coordinates import Point
from estimators.inference.posteriors.density import Bound, JointDensity, LogDensity, PartialPoint
from estimators.inference.posteriors.ends import is_smooth
from estimators.inference.posteriors.modes import Mode, find_mode
from estimators.models.priors import Gamma

# Offsets of log v from a typical value. Far below, only c + K log v is left; far above, T v dominates.
_LOWEST, _LOW, _HIGH = _OFFSETS = np.array([-2048.0, -1024.0, 128.0])
# A power below this is the rounding error of a sample with no failures.
_NO_POWER = 1e-10
# A smooth power is fixed if it changes by less than this share when any other coordinate moves so far.
_SAME_POWER, _PROBES = 1e-10, np.array([-0.7, 0.4])
# The gamma form must give the log density at the mode to this relative and absolute error.
_GAMMA_FORM_TOLERANCES = 1e-9, 1e-6


class GammaConditional(NamedTuple):
    """At each point, the gamma posterior of the parameter that was integrated out."""

    shape: FloatArray
    """a + K. Where it is fixed, it has the replicates' axis alone."""
    log_rate: FloatArray
    """log(b + T)."""


class MarginalDensity(LogDensity):
    """Of the remaining coordinates. Its statistics are a `GammaConditional`."""

    def __init__(
        self, joint: JointDensity, index: int, typical: FloatArray, power: FloatArray | None = None
    ) -> None:
        """Coordinate `index` is integrated out.

        For each replicate, `typical` is a plausible value of it, and `power` is K, if that is fixed.
        """
        self.joint, self.index, self.typical, self.power = joint, index, typical, power
        coordinates = joint.coordinates
        prior = coordinates.priors[index]
        assert isinstance(prior, Gamma)
        self.prior = prior
        self._sketched: dict[int, MarginalDensity] = {}
        axes = [axis.values for j, axis in enumerate(coordinates.axes) if j != index]
        fixed = None if power is None else (power, log_gamma(0, power + prior.shape))
        own = np.array(prior.shape, float), np.exp(np.log(prior.rate) + typical)
        data = joint.likelihood.values(index), axes, coordinates.joint_routine, typical, *own, fixed
        super().__init__(_marginal, *data, index=index)

    def of(self, joint: JointDensity) -> "MarginalDensity":
        """The same parameter, integrated out of a density with other priors or with a sketch."""
        return MarginalDensity(joint, self.index, self.typical, self.power)

    def with_likelihood(self, likelihood: Likelihood | None) -> "MarginalDensity":
        if likelihood is None:
            return self
        if id(likelihood) not in self._sketched:
            self._sketched[id(likelihood)] = self.of(self.joint.with_likelihood(likelihood))
        return self._sketched[id(likelihood)]

    def on_tensor(self, point: Point, rows: IntArray) -> list[FloatArray]:
        log_density, shape, log_rate = super().on_tensor(point, rows)
        return [log_density, shape if self.power is None else self.power[rows] + self.prior.shape, log_rate]

    def with_gap(self, point: Point) -> PartialPoint:
        """All the coordinates, from the remaining ones, with None for the one integrated out."""
        return [*point[: self.index], None, *point[self.index :]]

    def modes(self, starts: Sequence[FloatArray], rows: IntArray) -> list[Mode]:
        """From `starts` that have every coordinate."""
        return [find_mode(self, np.delete(start, self.index, axis=0), rows) for start in starts]


def marginal_density(
    joint: JointDensity, index: int, mode: Mode, outline: Likelihood | None, like: MarginalDensity | None
) -> MarginalDensity | None:
    """None if the formula, though gamma in exact arithmetic, overflows where its statistics are evaluated.

    `like` is that of the same data under other priors, and says whether the power is fixed.
    """
    z, others, rows = mode.point[index], np.delete(mode.point, index, axis=0), np.arange(mode.converged.size)
    like = like if like and like.index == index else None
    marginal = MarginalDensity(joint, index, z, like.power if like else None)
    if not like and is_smooth(joint.coordinates.model):
        moves = np.hstack([np.zeros((len(others), 1)), np.kron(np.eye(len(others)), _PROBES)])
        shapes = marginal.with_likelihood(outline).run(list(others[:, None] + moves[..., None]), rows)[1]
        powers = shapes.reshape(-1, rows.size) - marginal.prior.shape
        if np.allclose(powers, powers[0], _SAME_POWER, _NO_POWER):
            marginal = MarginalDensity(joint, index, z, powers[0])
    log_marginal, shape, log_rate = marginal.on_tensor(others, rows)
    rebuilt = log_marginal - log_normaliser(shape, log_rate) + shape * z - np.exp(log_rate + z)
    agrees = np.isclose(rebuilt, joint.at(mode.point, rows), *_GAMMA_FORM_TOLERANCES)
    return marginal if agrees[mode.converged].all() else None


def log_normaliser(shape: FloatArray, log_rate: FloatArray | float) -> FloatArray:
    """The log of the integral of a gamma kernel."""
    return log_gamma(0, shape) - shape * log_rate


def _marginal(
    likelihood: Bound,
    axes: list[Bound],
    joint: Bound | None,
    typical: FloatArray,
    prior_shape: FloatArray,
    scaled_rate: FloatArray,
    fixed: tuple[FloatArray, FloatArray] | None,
    point: list[FloatArray],
    index: int,
) -> list[FloatArray]:
    """`scaled_rate` is b times the typical v. `fixed` holds K and log Gamma(a + K)."""
    found = [axis(z) for axis, z in zip(axes, point, strict=True)]
    before, after = ([working for working, _ in part] for part in (found[:index], found[index:]))
    offsets = _OFFSETS[1:] if fixed else _OFFSETS
    u = typical + offsets.reshape((-1,) + (1,) * max(map(np.ndim, point), default=1))
    *lowest, low, high = likelihood([*before, u, *after])
    power, log_gammas = fixed or _power(lowest[0], low, prior_shape)
    terms = [*(log_prior for _, log_prior in found), *([joint([*before, typical, *after])] if joint else [])]
    rest, shape = sum(sorted(terms, key=np.ndim), log_gammas), power + prior_shape
    log_density, log_rate = _integrated(low, high, rest, typical, power, shape, scaled_rate)
    return [log_density, shape, log_rate]


@elementwise
def _power(lowest: FloatArray, low: FloatArray, prior_shape: FloatArray) -> list[FloatArray]:
    """K and log Gamma(a + K)."""
    power = (low - lowest) * (1 / (_LOW - _LOWEST))
    power = np.where(np.abs(power) < _NO_POWER, 0, power)
    return [power, log_gamma(0, power + prior_shape)]


@elementwise
def _integrated(
    low: FloatArray,
    high: FloatArray,
    rest: FloatArray,
    typical: FloatArray,
    power: FloatArray,
    shape: FloatArray,
    scaled_rate: FloatArray,
) -> list[FloatArray]:
    """The log marginal density, of which `rest` is the terms that are already known; and log(b + T)."""
    # Where T overflows it has leaked into the low values too, and the density is nil.
    constant = np.where(high > -np.inf, low - power * (typical + _LOW), np.nan)
    scaled_exposure = np.maximum(low + power * (_HIGH - _LOW) - high, 0) * np.exp(-_HIGH)
    log_rate = np.log(scaled_exposure + scaled_rate) - typical
    return [constant + rest - shape * log_rate, log_rate]
