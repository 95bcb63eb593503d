"""The log posterior density, up to a constant, in coordinates z that range over the whole real line.

    log p(z) = log likelihood(v(z)) + sum over j of (log prior_j(v_j) + log |dv_j / dz_j|)

Each z_j is the log or the logit of the parameter v_j, on the range that it shares with its prior.
A *problem* is one density: a replicate's, or a replicate's with some coordinates held at a grid's nodes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.inference.likelihood import Likelihood, Section
from estimators.inference.summaries import Average
from estimators.models.model import Model
from estimators.models.priors import Gamma, Prior
from estimators.models.region import is_distribution, region
from estimators.models.structure import structure
from estimators.models.symmetry import Symmetry, symmetries
from estimators.models.targets import Parameter, Target
from estimators.numerics.ranges import POSITIVE_LINE, Range

Point: TypeAlias = Sequence[FloatArray] | FloatArray
"""One array per coordinate. They broadcast together, with problems along the last axis."""
PartialPoint: TypeAlias = Sequence[FloatArray | None]
"""A point with None for one coordinate, which is yet to be given or has been integrated out."""


class ConditionalDensity(Protocol):
    """A log density as a function of its inner coordinate alone, with the others held."""

    def value(self, inner: FloatArray) -> FloatArray: ...

    def value_and_statistics(self, inner: FloatArray) -> list[FloatArray]:
        """The value, then the sufficient statistics of a parameter that was integrated out, if any was."""

    def take(self, problems: IntArray | None) -> "ConditionalDensity": ...


class LogDensity(Protocol):
    """An unnormalised log density for each of many problems."""

    @property
    def inner(self) -> int:
        """The coordinate that is cheapest to vary. It is the innermost of a nested integral."""

    def conditional(self, point: Point) -> ConditionalDensity:
        """With every coordinate but the inner one held at `point`."""

    def take(self, problems: IntArray | None) -> "LogDensity":
        """For these problems only; None stands for all."""

    def with_likelihood(self, likelihood: Likelihood) -> "LogDensity": ...


def log_density_at(density: LogDensity, point: Point) -> FloatArray:
    """The log density, which is -inf where the formula fails."""
    return unless_failed(density.conditional(point).value(point[density.inner]))


def unless_failed(log_density: FloatArray) -> FloatArray:
    """-inf in place of NaN, and of +inf: no density is infinite at finite parameters, but by overflow."""
    return np.where(log_density < np.inf, log_density, -np.inf)


def without(point: Point, index: int) -> PartialPoint:
    return [None if j == index else z for j, z in enumerate(point)]


def filled(point: PartialPoint, missing: FloatArray) -> list[FloatArray]:
    return [missing if z is None else z for z in point]


def take_problems(point: PartialPoint, problems: IntArray) -> PartialPoint:
    return [z if z is None or not np.ndim(z) else z.take(problems, axis=-1) for z in point]


class _GammaKernel(Gamma):
    def __post_init__(self) -> None:
        """The shape and the rate may have any sign."""


class Coordinates(NamedTuple):
    """The map from coordinates to the unknown parameters, and the priors in those coordinates."""

    model: Model
    priors: tuple[Prior, ...]
    """One for each unknown."""
    ranges: tuple[Range, ...]
    """Where each unknown's own range and its prior's support overlap."""

    @classmethod
    def of(cls, model: Model) -> "Coordinates":
        priors = tuple((model.prior or {}).values())
        pairs = zip(model.ranges, priors, strict=True)
        return cls(model, priors, tuple(span.within(prior.support) for span, prior in pairs))

    def working(self, j: int, z: FloatArray) -> FloatArray:
        """The likelihood's working value at coordinate j. They differ only if the prior cuts the range."""
        cut, whole = self.ranges[j], self.model.ranges[j]
        if cut == whole:
            return z
        return cut.log_natural(z) if whole == POSITIVE_LINE else whole.working(cut.natural(z))

    def all_working(self, point: Point) -> list[FloatArray]:
        return [self.working(j, z) for j, z in enumerate(point)]

    def from_working(self, working: FloatArray) -> FloatArray:
        """Coordinates for these working values; the middle of a range stands in for a value outside it."""
        triples = zip(self.ranges, self.model.ranges, working, strict=True)
        found = np.array([u if cut == whole else cut.working(whole.natural(u)) for cut, whole, u in triples])
        return np.where(np.isfinite(found), found, 0.0)

    def log_prior(self, j: int, z: FloatArray) -> FloatArray:
        """The log prior density of coordinate j, with its Jacobian."""
        span, prior = self.ranges[j], self.priors[j]
        if span == POSITIVE_LINE and isinstance(prior, Gamma):
            return prior.shape * z - prior.rate * np.exp(z) if prior.rate else prior.shape * z
        return prior.log_density(span.natural(z), span.log_natural(z)) + span.log_jacobian(z)

    def total_log_prior(self, point: Point) -> FloatArray:
        return np.asarray(sum(self.log_prior(j, z) for j, z in enumerate(point)))

    @property
    def symmetries(self) -> list[Symmetry]:
        """Those of the model that act on coordinates as they do on working values."""

        def kept(symmetry: Symmetry) -> bool:
            rows = zip(self.ranges, self.model.ranges, *symmetry, strict=True)
            return all(cut == self.ranges[j] and (sign > 0 or cut == whole) for cut, whole, j, sign in rows)

        return list(filter(kept, symmetries(self.model)))

    def index_of(self, target: Target) -> int | None:
        """Which coordinate the target is, if it is a parameter."""
        return self.model.free.index(target.index) if isinstance(target, Parameter) else None

    def tilted(self, target: Target, average: Average) -> "Coordinates | None":
        """With the averaged function folded into the target's gamma prior; None if it has no such prior.

        v^k exp(-c v) times a gamma kernel is a gamma kernel. Far out, the prior's rate and a LINEX
        constant give two huge terms. Folded, they cancel exactly.
        """
        j = self.index_of(target)
        if j is None or not isinstance(prior := self.priors[j], Gamma) or not target.positive:
            return None
        power = -average.rate if average.of_log else float(average.rate == 0)
        rate = 0 if average.of_log else average.rate
        kernel = _GammaKernel(shape=prior.shape + power, rate=prior.rate + rate)
        return self._replace(priors=(*self.priors[:j], kernel, *self.priors[j + 1 :]))

    def transformed(self, target: Target, point: Point) -> FloatArray:
        """The target's log if it is positive, else its value."""
        return self.model.transformed(target, self.all_working(point))

    def _meaningless(self, transformed: FloatArray, point: Point) -> BoolArray:
        """Where a target has no value because the formula is no distribution. Such mass is judged apart."""
        found = np.isnan(transformed)
        working = [np.broadcast_to(u, found.shape)[found] for u in self.all_working(point)]
        found[found] = ~is_distribution(self.model, np.array(working))
        return found

    def transformed_or_typical(self, target: Target, point: Point, replicate_axis: int) -> FloatArray:
        """`transformed`, with its replicate's median in place of a value that is meaningless."""
        transformed = self.transformed(target, point)
        if isinstance(target, Parameter) or region(self.model).everywhere or not np.isnan(transformed).any():
            return transformed
        transformed = np.broadcast_arrays(transformed, *point)[0]
        others = tuple(np.delete(np.arange(transformed.ndim), replicate_axis))
        typical = np.ma.median(np.ma.masked_invalid(transformed), others, keepdims=True).filled(np.nan)
        return np.where(self._meaningless(transformed, point), typical, transformed)


@dataclass(frozen=True)
class JointDensity:
    """The `LogDensity` of all the unknowns."""

    coordinates: Coordinates
    likelihood: Likelihood
    log_factor: Callable[[Point], FloatArray] | None = None
    """The log of a function that multiplies the density, as in the numerator of an expectation."""

    @property
    def inner(self) -> int:
        return structure(self.coordinates.model).cheapest

    def take(self, problems: IntArray | None) -> "JointDensity":
        return self if problems is None else replace(self, likelihood=self.likelihood.take(problems))

    def with_likelihood(self, likelihood: Likelihood) -> "JointDensity":
        return replace(self, likelihood=likelihood)

    def cautious_log_likelihood(self, point: FloatArray) -> FloatArray:
        """Lowered by its rounding error, at points shaped (coordinate, problem)."""
        working = np.array(self.coordinates.all_working(point))
        return unless_failed(self.likelihood.derivatives(working, 0, cautious=True)[0])

    def cautious_value(self, point: FloatArray) -> FloatArray:
        return unless_failed(self.cautious_log_likelihood(point) + self.coordinates.total_log_prior(point))

    def conditional(self, point: Point) -> "_JointConditional":
        inner, coordinates = self.inner, self.coordinates
        outer = without(point, inner)
        working = [None if z is None else coordinates.working(j, z) for j, z in enumerate(outer)]
        section = self.likelihood.section(working, inner)
        log_prior = sum(coordinates.log_prior(j, z) for j, z in enumerate(outer) if z is not None)
        return _JointConditional(coordinates, inner, section, outer, np.asarray(log_prior), self.log_factor)


class _JointConditional(NamedTuple):
    """The `ConditionalDensity` of a `JointDensity`. What the held coordinates decide is found once."""

    coordinates: Coordinates
    inner: int
    section: Section
    """The log-likelihood as a function of the inner coordinate's working value."""
    outer: PartialPoint
    """The held coordinates."""
    outer_log_prior: FloatArray
    log_factor: Callable[[Point], FloatArray] | None

    def take(self, problems: IntArray | None) -> "_JointConditional":
        if problems is None:
            return self
        log_prior, *outer = take_problems([self.outer_log_prior, *self.outer], problems)
        assert log_prior is not None
        return self._replace(section=self.section.take(problems), outer=outer, outer_log_prior=log_prior)

    def value(self, inner: FloatArray) -> FloatArray:
        coordinates = self.coordinates
        total = self.section.value(coordinates.working(self.inner, inner)) + self.outer_log_prior
        total += coordinates.log_prior(self.inner, inner)
        if self.log_factor:
            total += self.log_factor(filled(self.outer, inner))
        return total

    def value_and_statistics(self, inner: FloatArray) -> list[FloatArray]:
        return [self.value(inner)]
