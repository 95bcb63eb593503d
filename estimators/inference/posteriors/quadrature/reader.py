"""Read one target off a grid. Every answer comes with its error."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.inference.posteriors.decisions import expected_loss, minimise
from estimators.inference.posteriors.gamma import gamma_average
from estimators.inference.posteriors.quadrature.grid import Answer, Grid
from estimators.inference.posteriors.quadrature.series import Series, expected_cosines
from estimators.inference.posteriors.quantiles import Scale
from estimators.inference.readings import Average, Minimiser

_NORMAL_DEVIATION = np.sqrt(2 / np.pi)


class Centred(NamedTuple):
    """Values less their mean.

    The spread is a standard deviation as the mean absolute deviation implies it.
    """

    deviation: Array
    centre: Array
    spread: Array

    @classmethod
    def of(cls, values: Array, grid: Grid) -> "Centred":
        finite, centre = values, grid.mean(values)
        if not np.isfinite(centre).all():
            finite = np.where(np.isfinite(values), values, 0)
            centre = grid.mean(finite)
        deviation = values - centre[:, None]
        spread = (
            grid.mean(np.abs(deviation if finite is values else finite - centre[:, None])) / _NORMAL_DEVIATION
        )
        return cls(deviation, centre, np.maximum(spread, 1e-14 * np.abs(centre) + 1e-300))

    def average(self, rate: float, grid: Grid) -> Answer:
        if rate == 0:
            excess, error = grid.checked_mean(self.deviation)
            return Answer(self.centre + excess, error / self.spread, self.spread)
        # Centred, and through expm1, so that a small rate loses no digits.
        exponent = self.deviation * -rate
        excess, error = grid.checked_mean(np.expm1(exponent, out=exponent))
        return Answer(
            self.centre - np.log1p(excess) / rate,
            error / np.abs((1 + excess) * rate * self.spread),
            self.spread,
        )


class GammaReader(NamedTuple):
    """Averages of a parameter that is gamma at each node: the average of each node's own, found exactly."""

    shape: Array
    log_rate: Array
    grid: Grid

    def average(self, request: Average) -> Answer:
        centred = Centred.of(gamma_average(request, self.shape, self.log_rate), self.grid)
        within = np.broadcast_to(1 / np.sqrt(self.shape), self.log_rate.shape)
        spread = np.hypot(centred.spread, self.grid.mean(within) * (1 if request.of_log else centred.centre))
        answer = centred._replace(spread=spread).average(request.rate, self.grid)
        return answer._replace(error=np.where(np.isfinite(answer.value), answer.error, np.inf))


class Reader:
    """`level` is the target's at each node, and `coordinate` its own coordinate, if it is a parameter."""

    def __init__(self, scale: Scale, level: Array, coordinate: Array | None, grid: Grid, terms: int) -> None:
        self.target, self.scale, self.grid, self.terms = scale.target, scale, grid, terms
        self.level, self.coordinate = level.reshape(len(level), -1), coordinate
        if np.isnan(self.level.min()):
            # A formula may fail at a node that carries no weight.
            heaviest = np.take_along_axis(self.level, grid.weights.argmax(axis=1)[:, None], axis=1)
            self.level = np.where(np.isnan(self.level) & (grid.weights < 1e-12), heaviest, self.level)

    @cached_property
    def values(self) -> Centred:
        return Centred.of(self.target.back_transform(self.level), self.grid)

    @cached_property
    def logs(self) -> Centred:
        return Centred.of(self.level, self.grid)

    def average(self, request: Average) -> Answer:
        return (self.logs if request.of_log else self.values).average(request.rate, self.grid)

    @cached_property
    def standardised(self) -> Centred:
        """The target on its unbounded scale, centred on the bulk so that a heavy tail does not squeeze it."""
        z = self.scale.of(self.coordinate, self.level).reshape(self.level.shape)
        rough = Centred.of(z, self.grid)
        limit = 2.5 * rough.spread[:, None]
        bulk = Centred.of(np.minimum(np.maximum(rough.deviation, -limit), limit), self.grid)
        deviation = rough.deviation - bulk.centre[:, None]
        deviation /= bulk.spread[:, None]
        return Centred(deviation, rough.centre + bulk.centre, bulk.spread)

    def series(self) -> Series:
        z = self.standardised
        return Series(expected_cosines(z.deviation, self.grid.weights, self.terms), z.centre, z.spread)

    def minimiser(self, request: Minimiser, messages: dict[int, str]) -> Answer:
        _, centre, spread = self.values
        values, weights = self.target.back_transform(self.level), self.grid.weights
        weights = np.where(weights > 1e-200, weights, 0)
        best = minimise(request, values, weights, centre, spread, messages)

        def differences(share: float) -> tuple[Array, Array]:
            """Each node's part in the slope of the expected loss, and the curvature."""
            step = share * (np.minimum(spread, best) if self.target.positive else spread)[:, None]
            below, at, above = (
                expected_loss(request, best + k * step[:, 0], values, weights, messages) for k in (-1, 0, 1)
            )
            return (above - below) / (2 * step), ((above + below - 2 * at) / step**2).sum(axis=1)

        slopes, curvature = differences(0.1)
        # An error in the slope moves the minimum by that error over the curvature.
        error = self.grid.checked_sum(slopes)[1] / np.abs(curvature) / spread
        # A loss with a kink, which shows as a curvature that depends on the step, would stick to a node.
        kinked = np.abs(differences(1e-3)[1] / curvature - 1) > 0.2
        if kinked.any():
            smoothed = self.series().minimiser(request, self.scale, centre, spread, messages)
            in_tails = np.abs(slopes * (np.abs(self.standardised.deviation) > 4)).sum(axis=1) / np.abs(
                slopes
            ).sum(axis=1)
            best = np.where(kinked, smoothed.value, best)
            error = np.where(kinked, smoothed.error + np.where(in_tails < 0.05, 0, np.inf), error)
        return Answer(best, error, spread)
