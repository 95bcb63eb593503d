"""The log posterior density, up to a constant, in coordinates z that range over the whole real line.

    log p(z) = log likelihood(v(z)) + log prior(v(z)) + sum over j of log |dv_j / dz_j|

A *problem* is one density: a replicate's, or a replicate's with some coordinates held at a grid's nodes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.inference.likelihood import Likelihood, Section
from estimators.inference.posteriors.coordinates import Coordinates, Point
from estimators.models.structure import structure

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


@dataclass(frozen=True)
class JointDensity:
    """The `LogDensity` of all the unknowns."""

    coordinates: Coordinates
    likelihood: Likelihood
    log_factor: Callable[[Coordinates, Point], FloatArray] | None = None
    """The log of a function that multiplies the density, as in the numerator of an expectation."""

    @property
    def inner(self) -> int:
        return structure(self.coordinates.model).cheapest

    def take(self, problems: IntArray | None) -> "JointDensity":
        if problems is None:
            return self
        return JointDensity(self.coordinates.take(problems), self.likelihood.take(problems), self.log_factor)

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
    log_factor: Callable[[Coordinates, Point], FloatArray] | None

    def take(self, problems: IntArray | None) -> "_JointConditional":
        if problems is None:
            return self
        log_prior, *outer = take_problems([self.outer_log_prior, *self.outer], problems)
        assert log_prior is not None
        coordinates, section = self.coordinates.take(problems), self.section.take(problems)
        return _JointConditional(coordinates, self.inner, section, outer, log_prior, self.log_factor)

    def value(self, inner: FloatArray) -> FloatArray:
        coordinates = self.coordinates
        total = self.section.value(coordinates.working(self.inner, inner)) + self.outer_log_prior
        total += coordinates.log_prior(self.inner, inner)
        if coordinates.joint:
            total += coordinates.log_joint(filled(self.outer, inner))
        if self.log_factor:
            total += self.log_factor(coordinates, filled(self.outer, inner))
        return total

    def value_and_statistics(self, inner: FloatArray) -> list[FloatArray]:
        return [self.value(inner)]
