"""Read one target off a grid. Every answer comes with its error, in posterior spreads."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from estimators.estimates import Array
from estimators.posteriors.decisions import expected_loss, minimise
from estimators.posteriors.density import Coordinates
from estimators.posteriors.quadrature.grid import Grid
from estimators.posteriors.quadrature.series import cdf_table, expected_cosines
from estimators.posteriors.quantiles import Scale, answer, tabulated
from estimators.readings import Average, Minimiser, Quantile, Shortest
from estimators.targets import Target

_NORMAL_DEVIATION = np.sqrt(2 / np.pi)
# The shorter series is much the less accurate, so the two differ by more than the longer one errs.
_MEDIAN_WEIGHT, _INTERVAL_WEIGHT = 0.5, 0.1


class Answer(NamedTuple):
    value: Array
    error: Array
    variation: Array
    """For an average: roughly, the spread of the log of the averaged function."""


class Centred(NamedTuple):
    """Values less their mean. The spread is a standard deviation as the mean absolute deviation implies it."""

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


class Series(NamedTuple):
    """The Fourier coefficients of CDFs, shaped (term, ..., replicate)."""

    means: Array
    centre: Array
    spread: Array
    error: Array

    def answers(self, requests: list[Quantile | Shortest], scale: Scale) -> Iterator[Answer]:
        shape, size = self.means.shape[1:], self.means[0].size
        means = self.means.reshape(-1, size).T
        centre, unit = (np.broadcast_to(each, shape).ravel() for each in (self.centre, self.spread))
        full, short = (tabulated(*cdf_table(means, share), centre, unit, scale) for share in (1.0, 0.8))
        low, high = full(np.repeat([[0.16], [0.84]], size, axis=1))
        for request in requests:
            value = answer(request, full, size)
            # A skewed posterior's far end is known only as well as its distance from the bulk.
            spread = np.maximum((np.minimum(high, 1e300) - low) / 2, np.abs(value - low) / 3)
            change = np.abs(value - answer(request, short, size)) / np.maximum(
                spread, 1e-13 * np.abs(value) + 1e-300
            )
            worst = np.where(value == np.inf, 0, change).reshape(-1, shape[-1]).max(axis=0)
            weight = _MEDIAN_WEIGHT if request == Quantile(0.5) else _INTERVAL_WEIGHT
            yield Answer(
                value.reshape(*value.shape[:-1], *shape), self.error + weight * worst, np.ones_like(worst)
            )


class Reader:
    def __init__(self, coordinates: Coordinates, target: Target, point: list[Array], grid: Grid) -> None:
        self.target, self.scale, self.point = target, Scale(coordinates, target), point
        level = coordinates.level(target, point)
        self.grid, self.level = grid.over(level), level.reshape(len(level), -1)
        if np.isnan(self.level.min()):
            # A formula may fail at a node that carries no weight.
            heaviest = np.take_along_axis(self.level, self.grid.weights.argmax(axis=1)[:, None], axis=1)
            self.level = np.where(np.isnan(self.level) & (self.grid.weights < 1e-12), heaviest, self.level)

    @cached_property
    def values(self) -> Centred:
        return Centred.of(self.target.from_level(self.level), self.grid)

    @cached_property
    def logs(self) -> Centred:
        return Centred.of(self.level, self.grid)

    def integrand(self, request: Average) -> tuple[Array, Centred]:
        """The averaged function, scaled to be 1 at the centre, less 1."""
        centred = self.logs if request.of_log else self.values
        if request.rate == 0:
            return centred.deviation, centred
        exponent = centred.deviation * -request.rate
        return np.expm1(exponent, out=exponent), centred

    def average(self, request: Average) -> Answer:
        return self.checked(request, *self.integrand(request))

    def checked(self, request: Average, integrand: Array, centred: Centred) -> Answer:
        excess, error = self.grid.checked_mean(integrand)
        if request.rate == 0:
            return Answer(
                centred.centre + excess, error / centred.spread, centred.spread / np.abs(centred.centre)
            )
        variation = abs(request.rate) * centred.spread
        return Answer(
            centred.centre - np.log1p(excess) / request.rate,
            error / np.abs(1 + excess) / variation,
            variation,
        )

    @cached_property
    def standardised(self) -> Centred:
        """The target on its unbounded scale, centred on the bulk so that a heavy tail does not squeeze it."""
        z = self.scale.of(self.point, self.level).reshape(self.level.shape)
        rough = Centred.of(np.clip(z, -1e6, 1e6) if self.target.positive else z, self.grid)
        limit = 2.5 * rough.spread[:, None]
        bulk = Centred.of(np.clip(rough.deviation, -limit, limit), self.grid)
        deviation = (rough.deviation - bulk.centre[:, None]) / bulk.spread[:, None]
        return Centred(deviation, rough.centre + bulk.centre, bulk.spread)

    def series(self, terms: int) -> Series:
        z = self.standardised
        return Series(
            expected_cosines(z.deviation, self.grid.weights, terms).T,
            z.centre,
            z.spread,
            np.zeros_like(z.centre),
        )

    def minimiser(self, request: Minimiser, messages: dict[int, str]) -> Answer:
        _, centre, spread = self.values
        values, weights = self.target.from_level(self.level), self.grid.weights
        weights = np.where(weights > 1e-200, weights, 0)
        best = minimise(request, values, weights, centre, spread, messages)
        # An error in the slope of the expected loss moves its minimum by that error over the curvature.
        step = 0.1 * (np.minimum(spread, best) if self.target.positive else spread)
        below, at, above = (
            expected_loss(request, best + k * step, values, weights, messages) for k in (-1, 0, 1)
        )
        _, slope_error = self.grid.checked_sum((above - below) / 2)
        return Answer(
            best,
            slope_error / np.abs((above + below - 2 * at).sum(axis=1)) * step / spread,
            np.ones_like(best),
        )
