"""A posterior with one conditionally gamma parameter integrated out."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.inference.likelihood import Likelihood
from estimators.inference.posteriors.density import Density, Point, pick
from estimators.inference.posteriors.modes import Summit, climb
from estimators.models.model import Model
from estimators.models.priors import Gamma
from estimators.models.structure import structure

# The log-likelihood is c + K u - T exp(u). Far below the pivot only c + K u is left, and far above it T
# dominates.
_OFFSETS = np.array([-2048.0, -1024.0, 128.0])


def conditionally_gamma(model: Model, censored: bool) -> int | None:
    """An unknown whose posterior, given the others, is gamma."""
    facts, priors = structure(model), list((model.prior or {}).values())
    eligible = facts.gamma_in_density & (facts.gamma_in_survival | (not censored))
    found = [j for j in map(int, np.flatnonzero(eligible)) if isinstance(priors[j], Gamma)]
    return facts.cheapest if facts.cheapest in found else next(iter(found), None)


def gamma_posterior(power: Array, log_exposure: Array, shape: Any, rate: Any) -> tuple[Array, Array]:
    """The shape and the log rate of a parameter's posterior under a gamma prior."""
    log_prior_rate = np.log(rate)
    # logaddexp, written out, which is several times faster
    larger, smaller = np.maximum(log_exposure, log_prior_rate), np.minimum(log_exposure, log_prior_rate)
    return power + shape, larger + np.log1p(np.exp(smaller - larger))


class Conditional(NamedTuple):
    """A log density of `rest + power log v - exp(log_exposure) v`; `rest` holds the other priors."""

    rest: Array
    power: Array
    log_exposure: Array

    def marginal(self, shape: Any, rate: Any) -> Array:
        from scipy.special import gammaln

        total, log_rate = gamma_posterior(self.power, self.log_exposure, shape, rate)
        return self.rest + gammaln(total) - total * log_rate


@dataclass(frozen=True)
class Collapsed:
    """A surface over the remaining coordinates."""

    density: Density
    index: int
    pivot: Array
    """A plausible log value of the integrated parameter, for each problem."""
    inner: int = 0

    @property
    def prior(self) -> Gamma:
        prior = self.density.coordinates.priors[self.index]
        assert isinstance(prior, Gamma)
        return prior

    def take(self, problems: Array | None) -> "Collapsed":
        if problems is None:
            return self
        return replace(self, density=self.density.take(problems), pivot=self.pivot[problems])

    def on(self, likelihood: Likelihood) -> "Collapsed":
        return replace(self, density=self.density.on(likelihood))

    def complete(self, point: Point, value: Any) -> list[Any]:
        """All the coordinates, from the remaining ones and the integrated one."""
        return [*point[: self.index], value, *point[self.index :]]

    def conditional(self, point: Point) -> Conditional:
        coordinates = self.density.coordinates
        ndim = max(map(np.ndim, point), default=1)
        u = self.pivot + _OFFSETS.reshape((3,) + (1,) * ndim)
        far, near, above = self.density.likelihood.value(
            coordinates.all_working(self.complete(point, u)), self.index
        )
        # Rounded, so that a sample with no failures has a power of exactly 0.
        power = np.round((near - far) / (u[1] - u[0]), 10)
        # Where T overflows it has leaked into the two low values too, and the density is nil.
        rest = np.where(above > -np.inf, near - power * u[1], np.nan)
        log_exposure = np.log(np.maximum(rest + power * u[2] - above, 0)) - u[2]
        for j, z in enumerate(self.complete(point, None)):
            if j != self.index:
                rest += coordinates.log_prior(j, z)
        return Conditional(rest, power, log_exposure)

    def summit(self, start: Array, sketch: Likelihood | None) -> tuple["Collapsed", Summit]:
        """This surface with its narrowest coordinate inside, and its peak; `start` has every coordinate."""
        rest = np.delete(start, self.index, axis=0)
        peak = climb(self.on(sketch) if sketch else self, rest, range(len(rest)), 1e-3)
        return replace(self, inner=int(peak.widths.argmin())), peak

    def line(self, point: Point) -> "_CollapsedLine":
        return _CollapsedLine(self, [None if j == self.inner else z for j, z in enumerate(point)])


class _CollapsedLine(NamedTuple):
    surface: Collapsed
    outer: list[Any]

    def take(self, problems: Array | None) -> "_CollapsedLine":
        return (
            self
            if problems is None
            else _CollapsedLine(self.surface.take(problems), pick(self.outer, problems))
        )

    def value(self, inner: Array) -> Array:
        return self.details(inner)[0]

    def details(self, inner: Array) -> list[Array]:
        prior, found = (
            self.surface.prior,
            self.surface.conditional([inner if z is None else z for z in self.outer]),
        )
        return [found.marginal(prior.shape, prior.rate), found.power, found.log_exposure]
