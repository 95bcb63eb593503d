"""One target's posterior expectations, as sums over a grid, each with its error.

    E[g(v) | data] ~ sum over k of w_k g(v_k)

Values and weights are shaped (replicate, node). Errors are those of `numerics.grid`, in posterior sds.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.inference.posteriors.expected_loss import minimise_expected_loss, weighted_losses
from estimators.inference.posteriors.gamma import gamma_average
from estimators.inference.posteriors.quadrature.quantiles import CdfSeries
from estimators.inference.posteriors.quadrature.reweighting import GammaConditional
from estimators.inference.posteriors.quadrature.rules import Approximation
from estimators.inference.posteriors.scales import UnboundedScale
from estimators.inference.summaries import Average, Minimiser
from estimators.numerics.cosine_series import expected_cosines, standardised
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


class Centred(NamedTuple):
    """Values less their mean."""

    deviation: FloatArray
    """Shaped (replicate, node)."""
    centre: FloatArray
    """The mean of the finite values."""
    sd: FloatArray
    """As the mean absolute deviation implies it, since the variance itself may not exist."""

    @classmethod
    def of(cls, values: FloatArray, grid: Grid) -> "Centred":
        finite, centre = values, grid.mean(values)
        if not np.isfinite(centre).all():
            finite = np.where(np.isfinite(values), values, 0)
            centre = grid.mean(finite)
        deviation = values - centre[:, None]
        mean_deviation = grid.mean(np.abs(deviation if finite is values else finite - centre[:, None]))
        least = _LEAST_RELATIVE_SD * np.abs(centre) + _LEAST_SD
        return cls(deviation, centre, np.maximum(mean_deviation / _NORMAL_MEAN_DEVIATION, least))

    def average(self, rate: float, grid: Grid) -> Approximation:
        """-log(E[exp(-rate z)]) / rate of these values z; at rate 0, their mean."""
        if rate == 0:
            excess, error = grid.mean_and_error(self.deviation)
            return Approximation(self.centre + excess, error / self.sd, self.sd)
        # Centred, and through expm1, so that a small rate loses no digits.
        excess, error = grid.mean_expm1_and_error(self.deviation, -rate)
        value = self.centre - np.log1p(excess) / rate
        return Approximation(value, error / np.abs((1 + excess) * rate * self.sd), self.sd)


def gamma_mixture_average(average: Average, gamma: GammaConditional, grid: Grid) -> Approximation:
    """For a parameter that is gamma at each node: E[g(v)] = E[E[g(v) | node]], with the inner mean exact."""
    shape, log_rate = gamma.shape.reshape(len(grid.weights), -1), gamma.log_rate.reshape(grid.weights.shape)
    between = Centred.of(gamma_average(average, shape, log_rate), grid)
    # A gamma variable's coefficient of variation, which is also about the sd of its log.
    within = grid.mean(np.broadcast_to(1 / np.sqrt(shape), log_rate.shape))
    sd = np.hypot(between.sd, within * (1 if average.of_log else between.centre))
    found = between._replace(sd=sd).average(average.rate, grid)
    return found._replace(error=np.where(np.isfinite(found.value), found.error, np.inf))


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
        self.peaks = peaks
        self.target, self.scale, self.grid, self.terms = scale.target, scale, grid, terms
        self.transformed, self.coordinate = transformed.reshape(len(transformed), -1), coordinate
        if np.isnan(self.transformed.min()):
            heaviest = np.take_along_axis(self.transformed, grid.weights.argmax(axis=1)[:, None], axis=1)
            harmless = np.isnan(self.transformed) & (grid.weights < _NEGLIGIBLE_WEIGHT)
            self.transformed = np.where(harmless, heaviest, self.transformed)

    @cached_property
    def values(self) -> Centred:
        return Centred.of(self.target.back_transform(self.transformed), self.grid)

    @cached_property
    def logs(self) -> Centred:
        return Centred.of(self.transformed, self.grid)

    def average(self, average: Average) -> Approximation:
        return (self.logs if average.of_log else self.values).average(average.rate, self.grid)

    def _unbounded(self) -> FloatArray:
        return self.scale.z(self.coordinate, self.transformed).reshape(self.transformed.shape)

    @cached_property
    def standardised(self) -> Centred:
        """On the unbounded scale, in winsorised sds, so that a heavy tail does not squeeze the bulk."""
        whole = Centred.of(self._unbounded(), self.grid)
        limit = _BULK_SDS * whole.sd[:, None]
        bulk = Centred.of(np.minimum(np.maximum(whole.deviation, -limit), limit), self.grid)
        deviation = whole.deviation - bulk.centre[:, None]
        deviation /= bulk.sd[:, None]
        return Centred(deviation, whole.centre + bulk.centre, bulk.sd)

    def cdf_series(self) -> CdfSeries:
        if self.peaks is None:
            z, centre, sd = self.standardised
            centres, sds = centre[None], sd[None]
        else:
            centres, sds = self.peaks
            z = standardised(self._unbounded(), centres, sds)
        return CdfSeries(expected_cosines(z, self.grid.weights, self.terms), centres, sds)

    def minimiser(self, request: Minimiser, messages: dict[int, str]) -> Approximation:
        """The Bayes estimate under a user's loss.

        Its error is that of the expected loss's slope, over the curvature. Under a loss with a kink the
        minimum would stick to a node, so there the smooth CDF is used in place of the nodes.
        """
        _, centre, sd = self.values
        values = self.target.back_transform(self.transformed)
        weights = np.where(self.grid.weights > _NIL_WEIGHT, self.grid.weights, 0)
        best = minimise_expected_loss(request, values, weights, centre, sd, messages)

        def differences(sds: float) -> tuple[FloatArray, FloatArray]:
            """Each node's part in the slope of the expected loss, and the curvature."""
            step = sds * (np.minimum(sd, best) if self.target.positive else sd)[:, None]
            below, at, above = (
                weighted_losses(request, best + k * step[:, 0], values, weights, messages) for k in (-1, 0, 1)
            )
            return (above - below) / (2 * step), ((above + below - 2 * at) / step**2).sum(axis=1)

        slopes, curvature = differences(_WIDE_STEP)
        error = self.grid.sum_and_error(slopes)[1] / np.abs(curvature) / sd
        kinked = np.abs(differences(_NARROW_STEP)[1] / curvature - 1) > _KINK_CURVATURE_CHANGE
        if kinked.any():
            smoothed = self.cdf_series().minimiser(request, self.scale, centre, sd, messages)
            in_tails = np.abs(self.standardised.deviation) > _TAIL_SDS
            tail_share = np.abs(slopes * in_tails).sum(axis=1) / np.abs(slopes).sum(axis=1)
            best = np.where(kinked, smoothed.value, best)
            error = np.where(
                kinked, smoothed.error + np.where(tail_share < _MOST_TAIL_SHARE, 0, np.inf), error
            )
        return Approximation(best, error, sd)
