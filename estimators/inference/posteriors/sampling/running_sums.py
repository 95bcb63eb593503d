"""Posterior summaries from running sums over draws, in memory that does not grow with their number.

    E[g(v) | data] ~ (sum of w g(v)) / (sum of w)         effective sample size = (sum of w)^2 / (sum of w^2)

A chain's weights w are all 1. Quantiles and users' losses come from a fine histogram. Draws and weights
are shaped (draw, replicate).
"""

import zlib
from functools import partial

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import elementwise, total
from estimators.inference.estimates import Status, first_failure, status_where
from estimators.inference.posteriors.coordinates import Coordinates
from estimators.inference.posteriors.expected_loss import minimise_expected_loss
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.posteriors.scales import from_quantiles
from estimators.inference.summaries import Average, Minimiser, Request, Requests, Summaries, Summary
from estimators.models.targets import Target
from estimators.numerics.exponential_means import excesses, exponential_mean, in_groups
from estimators.numerics.quantile_functions import (
    ONE_SD_ABOVE,
    ONE_SD_BELOW,
    QuantileFunction,
    systematic_places,
)

# Bins are even in z / (4 + |z|) for a standardised value z: 0.016 sd wide at the centre, and reaching 1,020
# sds. One more at each end takes the rest.
_BINS, _EVEN_SDS = 510, 4.0
_SQUASHED = np.linspace(-1, 1, _BINS + 3)[1:-1]
_EDGES = _EVEN_SDS * _SQUASHED / (1 - np.abs(_SQUASHED))
_MIDPOINTS = np.r_[_EDGES[0], (_EDGES[1:] + _EDGES[:-1]) / 2, _EDGES[-1]]
# The histogram's sd is the narrower half of the central 68%, but no less than this share of it, and never 0.
_LEAST_SD_SHARE, _LEAST_SD = 1e-3, 1e-12
# So many draws stand for the weighted ones, in placing a centre or a histogram.
_RESAMPLED = 25
# These keep values finite and weights positive.
_HUGE, _TINY = 1e300, 1e-300
# An expectation must rest on this many effective draws, or in a short run on one draw in so many.
_LEAST_EFFECTIVE_DRAWS, _SHORT_RUN_DIVISOR = 20, 20


@partial(elementwise, looped=2)
def _sums(
    values: FloatArray, weights: FloatArray | None, centre: FloatArray, *, rates: tuple[float, ...]
) -> FloatArray:
    """For each rate, with the averaged function g = base + excess, the sums of w excess and of (w g)^2."""
    found = []
    for rate, excess in zip(rates, excesses(values, centre, rates), strict=True):
        whole = excess + 1 if rate else values
        whole = whole if weights is None else whole * weights
        found.append(np.stack([total(excess, weights), total(whole, whole)]))
    return np.stack(found)


@elementwise
def _places(z: FloatArray, median: FloatArray, sd: FloatArray, first: FloatArray) -> FloatArray:
    """In a flat histogram, where each replicate has the bins from its `first` on; not yet whole numbers."""
    deviation, half = z - median, _MIDPOINTS.size / 2
    squashed = np.clip(deviation, -_HUGE, _HUGE) / (_EVEN_SDS * sd + np.minimum(np.abs(deviation), _HUGE))
    return np.fmin(squashed * half + half, _BINS + 1) + first


class RunningSums:
    def __init__(
        self, posterior: Posterior, requests: Requests, keep_draws: bool, rng: np.random.Generator
    ) -> None:
        self.posterior, seed = posterior, int(rng.integers(2**63))
        self.targets = [_TargetSums(posterior, each, wanted, seed) for each, wanted in requests.items()]
        self.weight, self.squared_weight = np.zeros((2, posterior.size))
        self.count = 0
        self.kept: list[FloatArray] | None = [] if keep_draws else None

    def add(self, point: list[FloatArray], weights: FloatArray | None) -> None:
        """Add draws of every coordinate. None stands for equal weights."""
        self.count += len(point[0])
        self.weight += len(point[0]) if weights is None else weights.sum(axis=0)
        self.squared_weight += len(point[0]) if weights is None else _dot(weights, weights)
        images = _with_mirror_images(self.posterior.coordinates, point, weights)
        for target in self.targets:
            target.add(*images)
        if self.kept is not None:
            self.kept.append(np.array([*point, np.ones_like(point[0]) if weights is None else weights]))

    @property
    def effective_sample_size(self) -> FloatArray:
        return self.weight**2 / self.squared_weight

    def draws(self, chosen: IntArray) -> dict[str, FloatArray]:
        """The first replicate's kept draws by parameter, at places shaped (chain, draw)."""
        kept, coordinates = np.concatenate(self.kept or [], axis=1), self.posterior.coordinates
        triples = zip(coordinates.model.unknown, coordinates.ranges, kept[:-1], strict=True)
        return {name: span.natural(z[chosen])[..., 0] for name, span, z in triples}

    def resampled(self, rng: np.random.Generator) -> IntArray:
        """Which of the first replicate's draws to take, by systematic resampling, to need no weights."""
        running = np.concatenate(self.kept or [], axis=1)[-1, :, 0].cumsum()
        marks = (rng.permutation(self.count) + rng.random()) / self.count * running[-1]
        return np.minimum(np.searchsorted(running, marks), self.count - 1)

    def summaries(self, converged: BoolArray, diagnostics: dict[str, FloatArray]) -> Summaries:
        """`converged` is the sampler's own check. A divergent expectation is UNDEFINED whatever it says."""
        status = first_failure(self.posterior.status, status_where(~converged, Status.NOT_CONVERGED))
        least_draws = min(_LEAST_EFFECTIVE_DRAWS, self.count / _SHORT_RUN_DIVISOR)
        found = Summaries({}, diagnostics, {})
        for sums in self.targets:
            target = sums.scale.target
            for request in sums.requests:
                raised: dict[int, str] = {}
                value, supported = sums.summary(request, self.weight, least_draws, raised)
                own = status_where(~supported, Status.NOT_CONVERGED)
                own[list(raised)] = Status.ERROR
                divergent = status_where(self.posterior.diverges(target, request), Status.UNDEFINED)
                found.by_request[target, request] = Summary(value, first_failure(divergent, status, own))
                found.messages.update({(request, row): text for row, text in raised.items()})
        return found


class _TargetSums:
    """One target's sums. The first draws fix the centres and the histogram's bins."""

    def __init__(self, posterior: Posterior, target: Target, requests: list[Request], seed: int) -> None:
        self.scale, self.requests = posterior.scale(target), requests
        self.forecast = posterior.evidence.forecast(target) if target.is_random else None
        # A future failure is drawn from a stream of its own, so that it moves no other target's bits.
        self.rng = np.random.default_rng([seed, zlib.crc32(target.label.encode())])
        self.sums: dict[Average, FloatArray] = {}
        self.centres: dict[bool, FloatArray] = {}
        """By `Average.of_log`: a median, about which sums lose no digits."""
        self.histogram: FloatArray | None = None
        self._quantile: QuantileFunction | None = None

    def add(self, point: list[FloatArray], weights: FloatArray | None) -> None:
        coordinates, target, _ = self.scale
        if self.forecast is None:
            transformed = coordinates.transformed_or_typical(target, point)
        else:
            working = coordinates.model.working(coordinates.all_working(point))
            transformed = target.from_working(self.forecast.sample(working, point[0].shape, self.rng))
        if weights is not None and not (weights > 0).all():
            # A draw of no weight may lie where the formula fails.
            heaviest = np.take_along_axis(transformed, weights.argmax(axis=0)[None], axis=0)
            transformed = np.where(weights > 0, transformed, heaviest)
        averages = [request for request in self.requests if isinstance(request, Average)]
        for of_log in sorted({average.of_log for average in averages}):
            values = transformed if of_log else self.scale.target.back_transform(transformed)
            if of_log not in self.centres:
                self.centres[of_log] = _quantiles(values, weights, [0.5])[0]
            self._add_to_averages([each for each in averages if each.of_log == of_log], values, weights)
        if len(averages) < len(self.requests):
            self._add_to_histogram(self.scale.z(point[self.scale.coordinate or 0], transformed), weights)

    def _add_to_averages(
        self, averages: list[Average], values: FloatArray, weights: FloatArray | None
    ) -> None:
        for group in in_groups(averages):
            centre, rates = self.centres[group[0].of_log], tuple(each.rate for each in group)
            for average, each in zip(group, _sums(values, weights, centre, rates=rates), strict=True):
                self.sums[average] = self.sums.get(average, 0) + each

    def _add_to_histogram(self, z: FloatArray, weights: FloatArray | None) -> None:
        """The histogram is a flat array of (replicate, bin). Counts are 32 bits, to stay in cache."""
        size = z.shape[1]
        if self.histogram is None:
            probabilities = [ONE_SD_BELOW, 0.5, ONE_SD_ABOVE]
            # An atom at an end of the range, such as a survival of 0, falls in an outermost bin.
            finite = np.isfinite(z) * (1.0 if weights is None else weights)
            usable = None if (finite == 1).all() else finite
            low, self.median, high = _quantiles(np.clip(z, -_HUGE, _HUGE), usable, probabilities)
            narrower = np.minimum(high - self.median, self.median - low)
            self.sd = np.maximum(narrower, _LEAST_SD_SHARE * (high - low)) + _LEAST_SD
            self.histogram = np.zeros(_MIDPOINTS.size * size, np.int32 if weights is None else float)
        firsts = np.arange(size, dtype=float) * _MIDPOINTS.size
        bins = _places(z, self.median, self.sd, firsts).astype(np.intp)
        np.add.at(self.histogram, bins.ravel(), np.int32(1) if weights is None else weights.ravel())

    def summary(
        self, request: Request, weight: FloatArray, least_draws: float, raised: dict[int, str]
    ) -> tuple[FloatArray, BoolArray]:
        """The value, and whether enough draws support it. `weight` is the sum of all the weights."""
        if isinstance(request, Average):
            (excess, squares), centre = self.sums[request], self.centres[request.of_log]
            # The effective sample size of the weights w g: a steep g may leave only a few draws that count.
            supported = (weight * (1.0 if request.rate else centre) + excess) ** 2 >= least_draws * squares
            value = exponential_mean(centre, excess / weight, request.rate)
            return value, supported if request.is_positive(self.scale.target) else ~np.isnan(excess)
        assert self.histogram is not None
        if isinstance(request, Minimiser):
            shares = self.histogram.reshape(weight.size, -1) / weight[:, None]
            values = self.scale.value(self.median + self.sd * _MIDPOINTS[:, None]).T
            centre = self.scale.value(self.median)
            sd = self.scale.value(self.median + self.sd) - centre
            value = minimise_expected_loss(request, values, shares, centre, sd, raised)
            return value, ~np.isnan(value)
        if self._quantile is None:
            cdf = self.histogram.reshape(weight.size, -1)[:, :-1].cumsum(axis=1).T / weight
            self._quantile = self.scale.quantile_function(_EDGES, cdf, self.median[None], self.sd[None])
        return from_quantiles(request, self._quantile, weight.size), np.ones(weight.size, bool)


def _with_mirror_images(
    coordinates: Coordinates, point: list[FloatArray], weights: FloatArray | None
) -> tuple[list[FloatArray], FloatArray | None]:
    """Every labelling of a draw has the same likelihood, so they share its weight as their priors do."""
    if not (group := coordinates.symmetries):
        return point, weights
    images = np.stack([point, *(each.image(np.array(point)) for each in group)], axis=1)
    log_prior = coordinates.total_log_prior(images)
    shares = np.exp(log_prior - log_prior.max(axis=0))
    shares = np.nan_to_num(shares / shares.sum(axis=0)) * (1 if weights is None else weights)
    size = shares.shape[-1]
    return list(images.reshape(len(point), -1, size)), shares.reshape(-1, size)


def _dot(left: FloatArray, right: FloatArray) -> FloatArray:
    return np.einsum("sb,sb->b", left, right)


def _quantiles(values: FloatArray, weights: FloatArray | None, probabilities: list[float]) -> FloatArray:
    """Rough ones, from a systematic sample of the draws. Shaped (probability, replicate)."""
    if weights is not None:
        values = np.take_along_axis(
            values, systematic_places(np.nan_to_num(weights) + _TINY, _RESAMPLED), axis=0
        )
    return np.sort(values, axis=0)[[int(p * len(values)) for p in probabilities]]
