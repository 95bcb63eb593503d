"""One target's posterior expectations, as sums over a grid, each with its error.

    E[g(v) | data] ~ sum over k of w_k g(v_k)

Arrays are shaped as a `Grid`'s are, whose variants are priors. Errors are in posterior sds.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.inference.posteriors.expected_loss import minimise_expected_loss, weighted_losses
from estimators.inference.posteriors.gamma import gamma_average
from estimators.inference.posteriors.marginal import GammaConditional
from estimators.inference.posteriors.quadrature.quantiles import CdfSeries
from estimators.inference.posteriors.quadrature.rules import Approximation
from estimators.inference.posteriors.scales import UnboundedScale
from estimators.inference.summaries import Average, Minimiser
from estimators.numerics.cosine_series import expected_cosines, standardised
from estimators.numerics.exponential_means import excesses, exponential_mean, in_groups
from estimators.numerics.grid import Grid

_NORMAL_MEAN_DEVIATION = np.sqrt(2 / np.pi)
# An sd is no less than the rounding error of its mean, and never 0, since errors are divided by it.
_LEAST_RELATIVE_SD, _LEAST_SD = 1e-14, 1e-300
# A formula may fail at a node of less weight than this without spoiling the sum.
_NEGLIGIBLE_WEIGHT = 1e-12
# A node of less weight is there only because weights are clamped. A user's loss may overflow at it.
_NIL_WEIGHT = 1e-200
# Values are winsorised at this many sds, which leaves 99% of a normal variable alone.
_BULK_SDS = 2.5
# Steps, in sds, for differences of the expected loss. A smooth loss has the same curvature at both, to
# within the share below; one with a kink does not.
_WIDE_STEP, _NARROW_STEP = 0.1, 1e-3
_KINK_CURVATURE_CHANGE = 0.2
# A CDF's series is poor beyond this many sds, so no more than this share of the slope may come from there.
_TAIL_SDS, _MOST_TAIL_SHARE = 4, 0.05


def _value(z: FloatArray) -> FloatArray:
    return z


def _distance(z: FloatArray, centre: FloatArray) -> FloatArray:
    return np.abs(z - centre)


def _winsorised(z: FloatArray, low: FloatArray, high: FloatArray) -> FloatArray:
    return np.clip(z, low, high)


def _winsorised_distance(z: FloatArray, low: FloatArray, high: FloatArray, centre: FloatArray) -> FloatArray:
    return np.abs(np.clip(z, low, high) - centre)


def implied_sd(mean_deviation: FloatArray, centre: FloatArray) -> FloatArray:
    """That of a normal variable with this mean absolute deviation."""
    return np.maximum(
        mean_deviation / _NORMAL_MEAN_DEVIATION, _LEAST_RELATIVE_SD * np.abs(centre) + _LEAST_SD
    )


class Centred(NamedTuple):
    """Values at a grid's nodes, with their centre and spread."""

    values: FloatArray
    centre: FloatArray
    """About the mean of the finite values."""
    sd: FloatArray
    """As the mean absolute deviation implies it, since the variance itself may not exist."""

    @classmethod
    def of(cls, values: FloatArray, grid: Grid) -> "Centred":
        finite, centre = values, grid.rough_mean(_value, values)
        if not np.isfinite(centre).all():
            finite = np.where(np.isfinite(values), values, 0)
            centre = grid.rough_mean(_value, finite)
        return cls(values, centre, implied_sd(grid.rough_mean(_distance, finite, centre), centre))

    def averages(self, rates: list[float], grid: Grid) -> dict[float, Approximation]:
        """-log(E[exp(-rate z)]) / rate of these values z, by rate; at rate 0, their mean."""
        found, (values, centre, sd) = {}, self
        for group in in_groups(rates):
            means, errors = grid.means_and_errors(excesses, values, centre, rates=group)
            for rate, excess, error in zip(group, means, errors, strict=True):
                found[rate] = from_excess(rate, centre, excess, error, sd)
        return found


def from_excess(
    rate: float, centre: FloatArray, excess: FloatArray, error: FloatArray, sd: FloatArray
) -> Approximation:
    """An exponential mean, from the mean of its excesses and the error of that."""
    slope = np.abs((1 + excess) * rate) if rate else 1
    return Approximation(exponential_mean(centre, excess, rate), error / (slope * sd), sd)


def gamma_mixture_average(average: Average, gamma: GammaConditional, grid: Grid) -> Approximation:
    """For a parameter that is gamma at each node: E[g(v)] = E[E[g(v) | node]], with the inner mean exact."""
    between = Centred.of(gamma_average(average, *gamma), grid)
    shape = gamma.shape if gamma.shape.ndim == 1 else grid.rough_mean(_value, gamma.shape)
    sd = gamma_mixture_sd(average, between.centre, between.sd, shape)
    found = between._replace(sd=sd).averages([average.rate], grid)[average.rate]
    return found._replace(error=np.where(np.isfinite(found.value), found.error, np.inf))


def gamma_mixture_sd(
    average: Average, centre: FloatArray, between: FloatArray, shape: FloatArray
) -> FloatArray:
    """From the centre and sd of the inner means, and the typical shape of the gamma variables."""
    # A gamma variable's coefficient of variation is also about the sd of its log.
    return np.hypot(between, (1 if average.of_log else centre) / np.sqrt(shape))


class TargetOnGrid:
    """A target's posterior, as its values at a grid's nodes."""

    def __init__(
        self,
        scale: UnboundedScale,
        transformed: FloatArray,
        coordinate: FloatArray | None,
        grid: Grid,
        terms: int,
        peaks: FloatArray | None,
    ) -> None:
        """`coordinate` is the target's own, if it is a parameter. `terms` is that of the rule.

        With several modes, `peaks` holds the target's centre and sd at each, shaped (2, mode, replicate).
        """
        self.peaks, self.transformed, self.coordinate = peaks, transformed, coordinate
        self.target, self.scale, self.grid, self.terms = scale.target, scale, grid, terms
        if np.isnan(transformed.min()):
            heaviest = self._by_row(transformed)[
                np.arange(grid.total.size), self._by_row(grid.weights).argmax(axis=1)
            ]
            harmless = np.isnan(transformed) & (grid.weights < _NEGLIGIBLE_WEIGHT * grid.total)
            self.transformed = np.where(harmless, heaviest.reshape(grid.total.shape), transformed)

    def _by_row(self, values: FloatArray) -> FloatArray:
        """Shaped (prior and replicate, node)."""
        return np.broadcast_to(values, self.grid.weights.shape).reshape(-1, self.grid.total.size).T

    @cached_property
    def values(self) -> Centred:
        return Centred.of(self.target.back_transform(self.transformed), self.grid)

    @cached_property
    def logs(self) -> Centred:
        return Centred.of(self.transformed, self.grid)

    def averages(self, wanted: list[Average]) -> dict[Average, Approximation]:
        found: dict[Average, Approximation] = {}
        for of_log in {average.of_log for average in wanted}:
            rates = [average.rate for average in wanted if average.of_log == of_log]
            by_rate = (self.logs if of_log else self.values).averages(rates, self.grid)
            found |= {Average(rate, of_log): each for rate, each in by_rate.items()}
        return found

    @cached_property
    def bulk(self) -> Centred:
        """On the unbounded scale, and winsorised, so that a heavy tail does not squeeze the bulk."""
        z, grid = self.scale.z(self.coordinate, self.transformed), self.grid
        _, centre, sd = self.logs if z is self.transformed else Centred.of(z, grid)
        low, high = centre - _BULK_SDS * sd, centre + _BULK_SDS * sd
        centre = grid.rough_mean(_winsorised, z, low, high)
        return Centred(
            z, centre, implied_sd(grid.rough_mean(_winsorised_distance, z, low, high, centre), centre)
        )

    def cdf_series(self) -> CdfSeries:
        """Its arrays are shaped (term or peak, prior, replicate)."""
        if self.peaks is None:
            z, centre, sd = self.bulk
            return CdfSeries(expected_cosines(self.grid, z, centre, sd, self.terms), centre[None], sd[None])
        z = standardised(self.scale.z(self.coordinate, self.transformed), *self.peaks)
        centres, sds = np.repeat(self.peaks[:, :, None], len(self.grid.total), axis=2)
        return CdfSeries(expected_cosines(self.grid, z, np.zeros(()), np.ones(()), self.terms), centres, sds)

    def minimiser(self, request: Minimiser, messages: dict[int, str]) -> Approximation:
        """The Bayes estimate under a user's loss.

        Its error is that of the expected loss's slope, over the curvature. Under a loss with a kink the
        minimum would stick to a node, so there the smooth CDF is used in place of the nodes. `messages` go by
        the place among priors and replicates.
        """
        grid, centre, sd = self.grid, self.values.centre.ravel(), self.values.sd.ravel()
        values, weights = map(self._by_row, (self.values.values, grid.weights / grid.total))
        values, weights = np.ascontiguousarray(values), np.where(weights > _NIL_WEIGHT, weights, 0).copy()
        best = minimise_expected_loss(request, values, weights, centre, sd, messages)

        def differences(sds: float) -> tuple[FloatArray, FloatArray]:
            """Each node's part in the slope of the expected loss, and the curvature."""
            step = sds * (np.minimum(sd, best) if self.target.positive else sd)[:, None]
            below, at, above = (
                weighted_losses(request, best + k * step[:, 0], values, weights, messages) for k in (-1, 0, 1)
            )
            return (above - below) / (2 * step), ((above + below - 2 * at) / step**2).sum(axis=1)

        slopes, curvature = differences(_WIDE_STEP)
        by_node = np.where(weights > 0, slopes / weights, 0).T.reshape(grid.weights.shape)
        error = (
            grid.means_and_errors(excesses, by_node, np.zeros(()), rates=(0,))[1].ravel()
            / np.abs(curvature)
            / sd
        )
        kinked = np.abs(differences(_NARROW_STEP)[1] / curvature - 1) > _KINK_CURVATURE_CHANGE
        if kinked.any():
            smoothed = (
                self.cdf_series()
                .flat()
                .minimiser(request, self.scale.tiled(*grid.total.shape), centre, sd, messages)
            )
            in_tails = self._by_row(np.abs(self.bulk.values - self.bulk.centre) / self.bulk.sd) > _TAIL_SDS
            tail_share = np.abs(slopes * in_tails).sum(axis=1) / np.abs(slopes).sum(axis=1)
            best = np.where(kinked, smoothed.value, best)
            error = np.where(
                kinked, smoothed.error + np.where(tail_share < _MOST_TAIL_SHARE, 0, np.inf), error
            )
        return Approximation(*(each.reshape(grid.total.shape) for each in (best, error, sd)))
