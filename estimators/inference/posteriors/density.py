"""The log posterior density, in coordinates that range over the whole real line."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from estimators.arrays import Array
from estimators.inference.likelihood import Likelihood, Section
from estimators.inference.readings import Average
from estimators.models.model import Model
from estimators.models.priors import Gamma, Prior
from estimators.models.structure import structure
from estimators.models.targets import Parameter, Target
from estimators.numerics.ranges import POSITIVE_LINE, Range

Point = Sequence[Any] | Array
"""One array per coordinate. They broadcast together, with problems along the last axis."""


class Line(Protocol):
    """A log density as a function of its inner coordinate alone."""

    def value(self, inner: Array) -> Array: ...

    def details(self, inner: Array) -> list[Array]:
        """The value, then anything else that was found on the way."""

    def take(self, problems: Array | None) -> "Line": ...


class Surface(Protocol):
    """A log density for each of many problems."""

    @property
    def inner(self) -> int:
        """The coordinate that is cheapest to vary."""

    def line(self, point: Point) -> Line: ...

    def take(self, problems: Array | None) -> "Surface": ...

    def on(self, likelihood: Likelihood) -> "Surface":
        """The same, with another likelihood."""


def height(surface: Surface, point: Point) -> Array:
    """The log density, which is -inf where the formula fails."""
    return np.fmax(surface.line(point).value(point[surface.inner]), -np.inf)


def pick(arrays: Point, problems: Array) -> list[Any]:
    return [each.take(problems, axis=-1) if np.ndim(each) else each for each in arrays]


class _GammaKernel(Gamma):
    def __post_init__(self) -> None:
        """The shape and the rate may have any sign."""


class Coordinates(NamedTuple):
    """Each unknown's working value, on the range that it shares with its prior."""

    model: Model
    priors: tuple[Prior, ...]
    ranges: tuple[Range, ...]

    @classmethod
    def of(cls, model: Model, priors: Sequence[Prior] | None = None) -> "Coordinates":
        chosen = tuple(priors or (model.prior or {}).values())
        return cls(
            model, chosen, tuple(span.within(p.support) for span, p in zip(model.ranges, chosen, strict=True))
        )

    def working(self, j: int, z: Any) -> Any:
        """The likelihood's working value at coordinate j."""
        mine, theirs = self.ranges[j], self.model.ranges[j]
        if mine == theirs or z is None:
            return z
        return mine.log_natural(z) if theirs == POSITIVE_LINE else theirs.working(mine.natural(z))

    def all_working(self, point: Point) -> list[Any]:
        return [self.working(j, z) for j, z in enumerate(point)]

    def from_working(self, working: Array) -> Array:
        """Coordinates for these working values; the middle of a range stands in for a value outside it."""
        triples = zip(self.ranges, self.model.ranges, working, strict=True)
        found = np.array(
            [u if mine == theirs else mine.working(theirs.natural(u)) for mine, theirs, u in triples]
        )
        return np.where(np.isfinite(found), found, 0.0)

    def log_prior(self, j: int, z: Array) -> Array:
        span, prior = self.ranges[j], self.priors[j]
        if span == POSITIVE_LINE and isinstance(prior, Gamma):
            return prior.shape * z - prior.rate * np.exp(z) if prior.rate else prior.shape * z
        return prior.log_density(span.natural(z), span.log_natural(z)) + span.log_jacobian(z)

    def absorbing(self, target: Target, request: Average) -> "Coordinates | None":
        """These coordinates with the averaged function folded into a gamma prior, if it has that form.

        Far out, a prior's rate and a LINEX constant give two huge terms. Folded, they cancel exactly.
        """
        j = self.model.free.index(target.index) if isinstance(target, Parameter) else None
        if j is None or not isinstance(prior := self.priors[j], Gamma) or not target.positive:
            return None
        power = -request.rate if request.of_log else float(request.rate == 0)
        folded = _GammaKernel(
            shape=prior.shape + power, rate=prior.rate + (0 if request.of_log else request.rate)
        )
        return self._replace(priors=(*self.priors[:j], folded, *self.priors[j + 1 :]))

    def transformed(self, target: Target, point: Point) -> Array:
        return self.model.transformed(target, self.all_working(point))


@dataclass(frozen=True)
class Density:
    coordinates: Coordinates
    likelihood: Likelihood
    tilt: Callable[[Point], Array] | None = None
    """The log of a function that multiplies the density."""

    @property
    def inner(self) -> int:
        return structure(self.coordinates.model).cheapest

    def take(self, problems: Array | None) -> "Density":
        return self if problems is None else replace(self, likelihood=self.likelihood.take(problems))

    def on(self, likelihood: Likelihood) -> "Density":
        return replace(self, likelihood=likelihood)

    def line(self, point: Point) -> "_DensityLine":
        inner = self.inner
        outer = [None if j == inner else z for j, z in enumerate(point)]
        section = self.likelihood.section(self.coordinates.all_working(outer), inner)
        prior = sum(self.coordinates.log_prior(j, z) for j, z in enumerate(point) if j != inner)
        return _DensityLine(self.coordinates, inner, section, outer, prior, self.tilt)


class _DensityLine(NamedTuple):
    coordinates: Coordinates
    inner: int
    section: Section
    outer: list[Any]
    outer_prior: Any
    tilt: Callable[[Point], Array] | None

    def take(self, problems: Array | None) -> "_DensityLine":
        if problems is None:
            return self
        prior, *outer = pick([self.outer_prior, *self.outer], problems)
        return self._replace(section=self.section.take(problems), outer=outer, outer_prior=prior)

    def value(self, inner: Array) -> Array:
        coordinates = self.coordinates
        total = self.section.value(coordinates.working(self.inner, inner)) + self.outer_prior
        total += coordinates.log_prior(self.inner, inner)
        if self.tilt:
            total += self.tilt([inner if z is None else z for z in self.outer])
        return total

    def details(self, inner: Array) -> list[Array]:
        return [self.value(inner)]
