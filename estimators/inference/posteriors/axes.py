"""One unknown parameter's coordinate z: the likelihood's working value there, and the log prior of z.

A gamma prior's shape and rate are data to compiled code, so that one version serves thousands of priors.
"""

from collections.abc import Callable
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.compiler import Routine, elementwise
from estimators.inference.posteriors.ends import CutRange
from estimators.models.priors import Gamma, Prior
from estimators.numerics.differences import CENTRAL
from estimators.numerics.ranges import POSITIVE_LINE, Range

# Priors and changes of coordinate are smooth over a whole unit, so differences then err by under 1e-7.
_STEP = 1e-3
# Beyond this size a coordinate's step is relative, so that rounding does not swallow it.
_LARGE_COORDINATE = 100


@dataclass(frozen=True, eq=False)
class Rescaled:
    """The whole line, with an origin and a unit for each problem. A location has those of its data."""

    origin: FloatArray
    unit: FloatArray
    low, high = -np.inf, np.inf

    def take(self, problems: IntArray) -> "Rescaled":
        return Rescaled(self.origin[problems], self.unit[problems])

    def working(self, value: FloatArray | float) -> FloatArray:
        return (value - self.origin) / self.unit

    def natural(self, z: FloatArray) -> FloatArray:
        return self.origin + self.unit * z

    def log_natural(self, z: FloatArray) -> FloatArray:
        return np.log(self.natural(z))

    def log_jacobian(self, z: FloatArray) -> FloatArray:
        return np.zeros_like(z)


Span: TypeAlias = Range | CutRange | Rescaled


@dataclass(frozen=True, eq=False)
class Axis:
    whole: Range
    """The parameter's own range."""
    span: Span
    """What z covers of it."""
    prior: Prior

    @property
    def is_cut(self) -> bool:
        """Whether z differs from the working value."""
        return self.span != self.whole

    def take(self, problems: IntArray) -> "Axis":
        return (
            self if isinstance(self.span, Range) else Axis(self.whole, self.span.take(problems), self.prior)
        )

    def working(self, z: FloatArray) -> FloatArray:
        if not self.is_cut:
            return z
        if self.whole == POSITIVE_LINE:
            return self.span.log_natural(z)
        value, (low, high) = self.span.natural(z), self.whole
        if low == -np.inf and high == np.inf:
            return value
        if high == np.inf:
            return np.log(value - low)
        return np.log((value - low) / (high - value)) if low > -np.inf else -np.log(high - value)

    def log_prior(self, z: FloatArray) -> FloatArray:
        """With its Jacobian."""
        if self._gamma:
            return _log_gamma_prior(z, *self._gamma)
        return self.prior.log_density(
            self.span.natural(z), self.span.log_natural(z)
        ) + self.span.log_jacobian(z)

    @cached_property
    def _gamma(self) -> tuple[FloatArray, FloatArray | None] | None:
        """The shape and any rate of a gamma prior, where z is the parameter's log."""
        if self.whole == self.span == POSITIVE_LINE and isinstance(self.prior, Gamma):
            return np.array(self.prior.shape, float), np.array(self.prior.rate) if self.prior.rate else None
        return None

    @cached_property
    def values(self) -> Routine:
        """(z, rows) -> the working value and the log prior."""
        return self._routine(_gamma_values, _values)

    @cached_property
    def derivatives(self) -> Routine:
        """(z, rows) -> the same, each followed by its two derivatives."""
        return self._routine(_gamma_derivatives, _derivatives)

    def _routine(self, for_gamma: Callable[..., object], general: Callable[..., object]) -> Routine:
        if self._gamma:
            return Routine(for_gamma, *self._gamma)
        kind: Any = self.span if isinstance(self.span, Range) else type(self.span)
        arrays = () if isinstance(self.span, Range) else astuple(self.span)
        return Routine(general, arrays, whole=self.whole, kind=kind, prior=self.prior)


@elementwise
def _log_gamma_prior(z: FloatArray, shape: FloatArray, rate: FloatArray | None) -> FloatArray:
    return shape * z if rate is None else shape * z - rate * np.exp(z)


def _gamma_values(shape: FloatArray, rate: FloatArray | None, z: FloatArray) -> list[FloatArray]:
    return [z, _log_gamma_prior(z, shape, rate)]


def _gamma_derivatives(shape: FloatArray, rate: FloatArray | None, z: FloatArray) -> list[list[FloatArray]]:
    zero = np.zeros_like(z)
    scaled = zero if rate is None else rate * np.exp(z)
    return [[z, zero + 1, zero], [shape * z - scaled, shape - scaled, -scaled]]


def _rebuilt(
    arrays: tuple[FloatArray, ...], whole: Range, kind: Range | Callable[..., Span], prior: Prior
) -> Axis:
    return Axis(whole, kind if isinstance(kind, Range) else kind(*arrays), prior)


def _values(arrays: tuple[FloatArray, ...], z: FloatArray, **constants: Any) -> list[FloatArray]:
    axis = _rebuilt(arrays, **constants)
    return [axis.working(z), axis.log_prior(z)]


def _derivatives(arrays: tuple[FloatArray, ...], z: FloatArray, **constants: Any) -> list[list[FloatArray]]:
    axis, zero = _rebuilt(arrays, **constants), np.zeros_like(z)
    return [along(axis.working, z) if axis.is_cut else [z, zero + 1, zero], along(axis.log_prior, z)]


def steps_at(point: FloatArray) -> FloatArray:
    return _STEP * np.maximum(1, np.abs(point) / _LARGE_COORDINATE)


def along(function: Callable[[FloatArray], FloatArray], z: FloatArray) -> list[FloatArray]:
    """A function of one coordinate, and its two derivatives."""
    step = steps_at(z)
    values = function(z + np.arange(-2, 3)[:, None] * step)
    slope, bend = ((CENTRAL[order, :, None] * (values - values[2])).sum(axis=0) for order in (1, 2))
    return [values[2], slope / step, bend / (step * step)]
