"""The log posterior density, up to a constant, in coordinates z that range over the whole real line.

    log p(z) = log likelihood(v(z)) + log prior(v(z)) + sum over j of log |dv_j / dz_j|

A *problem* is one density: a replicate's, or a replicate's with some coordinates held at a grid's nodes.
`rows` gives each problem's replicate.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.compiler import Routine, is_compiling
from estimators.compiler.trees import mapped
from estimators.inference.likelihood import Likelihood
from estimators.inference.posteriors.coordinates import Coordinates, Point
from estimators.models.structure import structure

PartialPoint: TypeAlias = Sequence[FloatArray | None]
"""A point with None for the coordinate that has been integrated out."""
Bound: TypeAlias = Callable[..., Any]
"""A routine whose rows are filled in."""
LogFactor: TypeAlias = Callable[[Point, IntArray], FloatArray]

# From so many points on, it pays to call a kernel for each step: none repeats work along an axis.
_MANY_POINTS = 10_000


class LogDensity(Routine):
    """(a list of coordinates, rows) -> the log density, then any statistics of an integrated parameter."""

    inner: int | None = None
    """The coordinate that is cheapest to vary, if one is. It is the innermost of a nested integral."""
    hoisted: int | None = None
    """The same, if it varies with no pass over the data."""

    def __init__(self, function: Callable[..., Any], /, *data: Any, **constants: Hashable) -> None:
        super().__init__(function, *data, **constants)
        plain = mapped(lambda each: each.run if isinstance(each, Routine) else each, data)
        self._broadcasting = Routine(function, *plain, **constants)

    def run(self, argument: Any, rows: IntArray | None, *more: Any) -> list[FloatArray]:
        """On arrays of any shape, none of whose axes is unrolled."""
        return self._broadcasting.run(argument, rows)

    def on_tensor(self, point: Point, rows: IntArray) -> list[FloatArray]:
        """At arrays that broadcast together, with the problems along their last axis."""
        shape = np.broadcast(rows, *point).shape
        shares_sums = self.hoisted is not None and all(
            z.shape != shape for j, z in enumerate(point) if j != self.hoisted
        )
        if shares_sums or not len(point) or not is_compiling() or math.prod(shape) >= _MANY_POINTS:
            return self.run(list(point), rows)
        flat_rows, *flat = (np.broadcast_to(each, shape).ravel() for each in (rows, *point))
        return [each.reshape(shape) for each in self(flat, flat_rows)]

    def at(self, point: Point, rows: IntArray) -> FloatArray:
        """The log density alone, which is -inf where the formula fails."""
        return unless_failed(self.on_tensor(point, rows)[0])

    def with_likelihood(self, likelihood: Likelihood | None) -> "LogDensity":
        """With a sketch in place of the likelihood, if one is given."""
        raise NotImplementedError


def unless_failed(log_density: FloatArray) -> FloatArray:
    """-inf in place of NaN, and of +inf: no density is infinite at finite parameters, but by overflow."""
    return np.where(log_density < np.inf, log_density, -np.inf)


def filled(point: PartialPoint, missing: FloatArray) -> list[FloatArray]:
    return [missing if z is None else z for z in point]


class JointDensity(LogDensity):
    """Of all the unknowns."""

    inner: int

    def __init__(
        self, coordinates: Coordinates, likelihood: Likelihood, log_factor: LogFactor | None = None
    ) -> None:
        """`log_factor` is that of a function that multiplies the density, as in an expectation."""
        self.coordinates, self.likelihood, self.log_factor = coordinates, likelihood, log_factor
        self.inner = structure(coordinates.model).cheapest
        index = coordinates.model.free[self.inner]
        if not any(term.program((), 0, index).needs[index] for term in likelihood.terms):
            self.hoisted = self.inner
        self._sketched: dict[int, JointDensity] = {}
        axes = [axis.values for axis in coordinates.axes]
        super().__init__(_joint, likelihood.values(self.inner), axes, coordinates.joint_routine, log_factor)

    def with_likelihood(self, likelihood: Likelihood | None) -> "JointDensity":
        if likelihood is None:
            return self
        if id(likelihood) not in self._sketched:
            self._sketched[id(likelihood)] = JointDensity(self.coordinates, likelihood, self.log_factor)
        return self._sketched[id(likelihood)]

    def cautious_log_likelihood(self, point: FloatArray, rows: IntArray) -> FloatArray:
        """Lowered by its rounding error, at points shaped (coordinate, problem)."""
        working = np.array(self.coordinates.take(rows).all_working(point))
        return unless_failed(self.likelihood.objective(0, cautious=True)(working, rows)[0])

    def cautious_value(self, point: FloatArray, rows: IntArray) -> FloatArray:
        log_prior = self.coordinates.take(rows).total_log_prior(point)
        return unless_failed(self.cautious_log_likelihood(point, rows) + log_prior)


def _joint(
    likelihood: Bound,
    axes: list[Bound],
    joint: Bound | None,
    log_factor: Bound | None,
    point: list[FloatArray],
) -> list[FloatArray]:
    working, log_priors = map(list, zip(*(axis(z) for axis, z in zip(axes, point, strict=True)), strict=True))
    terms = [*log_priors, *([joint(working)] if joint else []), *([log_factor(point)] if log_factor else [])]
    # Small arrays first, so that they combine before they meet a large one.
    return [sum(sorted(terms, key=np.ndim)) + likelihood(working)]
