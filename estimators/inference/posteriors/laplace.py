"""The mode of the natural parameters' posterior, and Tierney and Kadane's ratio of two Laplace integrals.

With L the log posterior of the natural parameters, and S the inverse of minus its Hessian at the mode,

    K(s) = log E[exp(s z)] ~ L*(mode*) - L(mode) + (log det S* - log det S) / 2,     where L* = L + s z

(Tierney and Kadane 1986, Journal of the American Statistical Association 81, 82-86). z is a target or its
log. K(s) / s is an `Average`, and the derivatives of K at 0 are the cumulants of z.

Searches run in coordinates. At a mode the two Hessians differ only by the Jacobian, which is taken out.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import put, take
from estimators.inference.estimates import Status, first_failure, status_where
from estimators.inference.posteriors.axes import along, steps_at
from estimators.inference.posteriors.coordinates import Coordinates
from estimators.inference.posteriors.derivatives import add_along, log_posterior
from estimators.inference.posteriors.ends import moving_ends
from estimators.inference.posteriors.expected_loss import minimise_expected_loss
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.summaries import Average, Minimiser, Request, SquaredDeviation, Summary
from estimators.models.targets import Target
from estimators.numerics.cholesky import factorize
from estimators.numerics.newton import maximize
from estimators.numerics.objective import Objective, holding
from estimators.numerics.ranges import REAL_LINE
from estimators.numerics.stencil import differentiate

# On the squared Newton decrement. The last step is still taken, which squares the error.
_TOLERANCE = 1e-10
# A target's derivatives are differences over this many sds, at most.
_TARGET_STEP = 0.01
# s times the sd of z. Below the first, rounding would swamp K(s) / s, so it is interpolated. The second
# is wide enough to show the third cumulant.
_LEAST_TILT, _SKEW_TILT = 3e-3, 0.2
# A coordinate this large is at its end. A density that still rises there, from the second, is unbounded.
_AT_END, _NEAR_END, _RISE = 30.0, 24.0, 1e-3
# Log densities this close are equal but for rounding.
_TIE = 1e-7
# The normal scores of the cells over which a user's loss is averaged: so close that a kink does no harm.
_SCORES = np.linspace(-5, 5, 2001)

Tilt = Callable[[Coordinates, FloatArray, IntArray], list[FloatArray]]
"""(the coordinates of some replicates, a point for each, which they are) -> s z and its derivatives."""


class NaturalMode(NamedTuple):
    point: FloatArray
    """In coordinates, shaped (coordinate, replicate)."""
    log_density: FloatArray
    log_mass: FloatArray
    """Laplace's approximation, up to a constant."""
    axes: FloatArray
    """A root of S in coordinates, shaped (coordinate, axis, replicate)."""
    strict: BoolArray
    """Whether the gradient vanishes and the Hessian is negative definite."""


def _objective(posterior: Posterior, natural: list[int], tilt: Tilt | None = None) -> Objective:
    """The log density, without the Jacobians of the coordinates that are listed as `natural`."""

    density = log_posterior(posterior.coordinates, posterior.density.likelihood)

    def objective(point: FloatArray, rows: IntArray | None) -> list[FloatArray]:
        rows = posterior.rows if rows is None else rows
        coordinates = posterior.coordinates.take(rows)
        found = list(density(point, rows))
        for j in natural:
            add_along(found, j, [-each for each in along(coordinates.ranges[j].log_jacobian, point[j])])
        return [a + b for a, b in zip(found, tilt(coordinates, point, rows), strict=True)] if tilt else found

    return objective


def _climb(posterior: Posterior, objective: Objective, natural: list[int], start: FloatArray) -> NaturalMode:
    found = maximize(objective, start, _TOLERANCE, strict=True)
    point = found.point + np.where(found.converged, found.step, 0)
    value, _, hessian = objective(point, None)
    factors = factorize(-hessian)
    log_jacobian = sum(posterior.coordinates.ranges[j].log_jacobian(point[j]) for j in natural)
    log_mass = value + log_jacobian - np.log(factors.pivots).sum(axis=0) / 2
    return NaturalMode(point, value, log_mass, factors.axes(), found.converged & factors.definite)


def highest_mode(posterior: Posterior, anchor: FloatArray | None) -> Summary:
    """Its coordinates; BOUNDARY where the density rises for ever. Of equal ones, that nearest `anchor`."""
    first, *others = (_mode_or_end(posterior, mode.point) for mode in posterior.modes.each)
    for other in others:
        better = other.log_density > first.log_density + _TIE
        if anchor is not None:
            distances = [((each.point - anchor) ** 2).sum(axis=0) for each in (other, first)]
            better |= (other.log_density > first.log_density - _TIE) & (distances[0] < distances[1])
        rows = np.flatnonzero(other.strict & (better | ~first.strict))
        put(first, rows, take(other, rows))
    return Summary(first.point, first_failure(posterior.status, status_where(~first.strict, Status.BOUNDARY)))


def _mode_or_end(posterior: Posterior, start: FloatArray) -> NaturalMode:
    """A mode may lie where the data or a prior cut a range, as a threshold's does at the first failure."""
    coordinates, everything = posterior.coordinates, list(range(len(start)))
    objective = _objective(posterior, everything)
    mode, held = _climb(posterior, objective, everything, start), np.zeros(start.shape, bool)
    point, height = mode.point.copy(), mode.log_density
    for j in coordinates.cut:
        cut, whole, side = coordinates.ranges[j], coordinates.model.ranges[j], np.sign(point[j])
        at_end, near_end = point.copy(), point.copy()
        at_end[j], near_end[j] = side * _AT_END, side * _NEAR_END
        top, below = (objective(each, None)[0] for each in (at_end, near_end))
        closed = np.where(side > 0, cut.high < whole.high, cut.low > whole.low)
        # Where a derivative is lost to rounding, the point may pass for a strict mode though it is the end.
        rises = (top > height - _TIE) & (~mode.strict | (top < height + _RISE))
        held[j] = closed & rises & (top < below + _RISE)
        point, height = np.where(held[j], at_end, point), np.where(held[j], top, height)
    if (rows := np.flatnonzero(held.any(axis=0))).size:
        put(mode, rows, take(_climb(posterior, holding(objective, held), everything, point), rows))
    return mode


class LaplaceRatios:
    """For one batch. An end of the support keeps its coordinate, in which it has a smooth mode."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior = posterior
        self.natural = sorted(set(range(len(posterior.model.free))) - moving_ends(posterior.model))
        self.mode = _climb(posterior, _objective(posterior, self.natural), self.natural, posterior.mode.point)
        self.working = np.array(posterior.coordinates.all_working(self.mode.point))
        self.status = first_failure(posterior.status, status_where(~self.mode.strict, Status.UNDEFINED))
        sds = np.sqrt((self.mode.axes**2).sum(axis=1))
        # Only a coordinate that is not a log has units of its own, and may need a long step.
        is_linear = np.array([[span == REAL_LINE] for span in posterior.coordinates.ranges])
        self._steps = np.fmin(_TARGET_STEP * sds, np.where(is_linear, np.inf, steps_at(self.mode.point)))

    def summary(self, target: Target, request: Request, raised: dict[int, str]) -> FloatArray:
        """NaN where the numerator has no strict mode, or the value is one that the target cannot take."""
        value, coordinates = self._summary(target, request, raised), self.posterior.coordinates
        j = coordinates.index_of(target)
        span = target.range if j is None else coordinates.ranges[j]
        natural = np.exp(value) if isinstance(request, Average) and request.of_log else value
        return np.where((natural < span.low) | (natural > span.high), np.nan, value)

    def _summary(self, target: Target, request: Request, raised: dict[int, str]) -> FloatArray:
        if isinstance(target, SquaredDeviation) and target.target.positive:
            # From two moments, which is more accurate by an order.
            mean, root = (np.exp(self._average(target.target, True, power)) for power in (1.0, 2.0))
            return (root - mean) * (root + mean) + (mean - target.centre) ** 2
        if isinstance(request, Average):
            if request.is_positive(target) and not request.rate:
                return np.exp(self._average(target, True, 1.0))
            return self._average(target, request.of_log, -request.rate)
        # A median and a user's loss rest on three cumulants, by Cornish and Fisher's expansion.
        of_log = target.positive
        mean, tilt = self._average(target, of_log, 0.0), _SKEW_TILT / self._sd(target, of_log)
        ahead, behind = (self._ratio(target, of_log, each) for each in (tilt, -tilt))
        variance, third = (ahead - behind) / tilt, 3 * (ahead + behind - 2 * mean) / tilt**2

        def quantile(score: FloatArray | float) -> FloatArray:
            return target.back_transform(
                mean + np.sqrt(variance) * score + third / variance * (score**2 - 1) / 6
            )

        if not isinstance(request, Minimiser):
            return quantile(0.0)
        weights = np.exp(-(_SCORES**2) / 2) * np.ones((mean.size, 1))
        sd = (quantile(1.0) - quantile(-1.0)) / 2
        return minimise_expected_loss(
            request, quantile(_SCORES[:, None]).T, weights, quantile(0.0), sd, raised
        )

    def _derivatives(
        self, target: Target, of_log: bool, coordinates: Coordinates, point: FloatArray, steps: FloatArray
    ) -> list[FloatArray]:
        def z(point: FloatArray) -> FloatArray:
            transformed = coordinates.transformed(target, point)
            return transformed if of_log else target.back_transform(transformed)

        return differentiate(z, point, steps)

    def _sd(self, target: Target, of_log: bool) -> FloatArray:
        """From the first two derivatives, since z may be stationary at the mode."""
        _, slope, bend = self._derivatives(
            target, of_log, self.posterior.coordinates, self.mode.point, self._steps
        )
        axes = self.mode.axes
        linear = np.einsum("iab,ib->ab", axes, slope)
        quadratic = np.einsum("iab,ijb,jcb->acb", axes, bend, axes)
        return np.sqrt((linear**2).sum(axis=0) + (quadratic**2).sum(axis=(0, 1)) / 2)

    def _average(self, target: Target, of_log: bool, s: float) -> FloatArray:
        """K(s) / s, at any s."""
        least = _LEAST_TILT / self._sd(target, of_log)
        small = abs(s) < least
        ahead = self._ratio(target, of_log, np.where(small, least, s))
        if not small.any():
            return ahead
        behind = self._ratio(target, of_log, -least)
        return np.where(small, (ahead + behind + s / least * (ahead - behind)) / 2, ahead)

    def _ratio(self, target: Target, of_log: bool, s: FloatArray) -> FloatArray:
        """K(s) / s. z is measured from its value at the mode, so that a large one costs no digits."""
        mode = self.mode
        centre = self._derivatives(target, of_log, self.posterior.coordinates, mode.point, self._steps)[0]

        def tilt(coordinates: Coordinates, point: FloatArray, rows: IntArray) -> list[FloatArray]:
            value, slope, bend = self._derivatives(target, of_log, coordinates, point, self._steps[:, rows])
            return [s[rows] * each for each in (value - centre[rows], slope, bend)]

        tilted = _climb(
            self.posterior, _objective(self.posterior, self.natural, tilt), self.natural, mode.point
        )
        return np.where(tilted.strict, centre + (tilted.log_mass - mode.log_mass) / s, np.nan)
