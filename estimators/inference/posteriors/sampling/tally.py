"""Running totals of draws, from which every request is answered. Its memory does not grow with the draws."""

import numpy as np

from estimators.arrays import Array
from estimators.inference.estimates import Status, first_failure, status_where
from estimators.inference.posteriors.decisions import minimise
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.posteriors.quantiles import Scale, answer, tabulated
from estimators.inference.readings import Average, Findings, Minimiser, Reading, Request, Requests

_BINS, _REACH = 1024, 7.0
_EDGES = np.sinh(np.linspace(-_REACH, _REACH, _BINS + 1))


class Tally:
    def __init__(self, posterior: Posterior, requests: Requests, keep: bool) -> None:
        self.posterior = posterior
        self.targets = [
            _TargetTally(Scale(posterior.coordinates, each), wanted) for each, wanted in requests.items()
        ]
        self.weight, self.squared_weight = np.zeros((2, posterior.size))
        self.count = 0
        self.kept: list[Array] | None = [] if keep else None

    def add(self, point: list[Array], weights: Array | None) -> None:
        """Coordinates and weights shaped (draw, replicate)."""
        self.count += len(point[0])
        self.weight += len(point[0]) if weights is None else weights.sum(axis=0)
        self.squared_weight += len(point[0]) if weights is None else _dot(weights, weights)
        for target in self.targets:
            target.add(point, weights)
        if self.kept is not None:
            self.kept.append(np.array([*point, np.ones_like(point[0]) if weights is None else weights]))

    @property
    def effective_draws(self) -> Array:
        return self.weight**2 / self.squared_weight

    def draws(self, chosen: Array) -> dict[str, Array]:
        """Some of the kept draws by parameter, shaped (replicate, draw)."""
        kept, coordinates = np.concatenate(self.kept or [], axis=1), self.posterior.coordinates
        triples = zip(coordinates.model.unknown, coordinates.ranges, kept[:-1], strict=True)
        return {name: span.natural(z[chosen]).T for name, span, z in triples}

    def resampled(self, rng: np.random.Generator) -> Array:
        """Which of the first replicate's draws to take, so that they need no weights."""
        running = np.concatenate(self.kept or [], axis=1)[-1, :, 0].cumsum()
        marks = (rng.permutation(self.count) + rng.random()) / self.count * running[-1]
        return np.minimum(np.searchsorted(running, marks), self.count - 1)

    def findings(self, trusted: Array, diagnostics: dict[str, Array]) -> Findings:
        status = first_failure(self.posterior.status, status_where(~trusted, Status.NOT_CONVERGED))
        found = Findings({}, diagnostics, {})
        for tally in self.targets:
            target = tally.scale.target
            for request in tally.requests:
                raised: dict[int, str] = {}
                value, supported = tally.answer(request, self.weight, min(20, self.count / 20), raised)
                own = status_where(~supported, Status.NOT_CONVERGED)
                own[list(raised)] = Status.ERROR
                missing = status_where(self.posterior.diverges(target, request), Status.UNDEFINED)
                found.readings[target, request] = Reading(value, first_failure(missing, status, own))
                found.messages.update({(request, row): text for row, text in raised.items()})
        return found


def _dot(left: Array, right: Array) -> Array:
    return np.einsum("sb,sb->b", left, right)


class _TargetTally:
    def __init__(self, scale: Scale, requests: list[Request]) -> None:
        self.scale, self.requests = scale, requests
        self.sums: dict[Average, Array] = {}
        self.centres: dict[bool, Array] = {}
        self.histogram: Array | None = None

    def add(self, point: list[Array], weights: Array | None) -> None:
        level = self.scale.coordinates.transformed(self.scale.target, point)
        if weights is not None and not (weights > 0).all():
            # A draw of no weight may lie where the formula fails.
            level = np.where(
                weights > 0, level, np.take_along_axis(level, weights.argmax(axis=0)[None], axis=0)
            )
        averages = [request for request in self.requests if isinstance(request, Average)]
        for of_log in sorted({request.of_log for request in averages}):
            values = level if of_log else self.scale.target.back_transform(level)
            if of_log not in self.centres:
                self.centres[of_log] = _quantiles(values, weights, [0.5])[0]
            deviation = values - self.centres[of_log]
            for request in averages:
                if request.of_log == of_log:
                    self._add_average(request, deviation, weights)
        if len(averages) < len(self.requests):
            self._add_to_histogram(self.scale.of(point[self.scale.coordinate or 0], level), weights)

    def _add_average(self, request: Average, deviation: Array, weights: Array | None) -> None:
        # The averaged function is `base` plus `excess`.
        excess = np.expm1(deviation * -request.rate) if request.rate else deviation
        base = 1.0 if request.rate else self.centres[False]
        if weights is None:
            total = excess.sum(axis=0)
            squares = _dot(excess, excess) + base * (2 * total + base * len(excess))
        else:
            terms = weights * excess
            total = terms.sum(axis=0)
            terms += weights * base
            squares = _dot(terms, terms)
        self.sums[request] = self.sums.get(request, 0) + np.array([total, squares])

    def _add_to_histogram(self, z: Array, weights: Array | None) -> None:
        size = z.shape[1]
        if self.histogram is None:
            low, self.middle, high = _quantiles(np.clip(z, -1e300, 1e300), weights, [0.16, 0.5, 0.84])
            self.spread = (
                np.maximum(np.minimum(high - self.middle, self.middle - low), 1e-3 * (high - low)) + 1e-12
            )
            self.histogram = np.zeros((_BINS + 2) * size)
        position = np.arcsinh((z - self.middle) / self.spread) * (_BINS / (2 * _REACH)) + (_BINS / 2 + 1)
        bins = np.fmin(np.maximum(position, 0), _BINS + 1).astype(np.intp) * size + np.arange(size)
        np.add.at(self.histogram, bins.ravel(), 1.0 if weights is None else weights.ravel())

    def answer(
        self, request: Request, weight: Array, least_draws: float, raised: dict[int, str]
    ) -> tuple[Array, Array]:
        """The answer, and whether enough draws support it."""
        if isinstance(request, Average):
            (total, squares), centre = self.sums[request], self.centres[request.of_log]
            # The averaged function reweights the draws; it may leave only a few that count.
            supported = (weight * (1.0 if request.rate else centre) + total) ** 2 >= least_draws * squares
            if request.rate:
                return centre - np.log1p(total / weight) / request.rate, supported
            return centre + total / weight, supported if self.scale.target.positive else ~np.isnan(total)
        assert self.histogram is not None
        shares = (self.histogram.reshape(-1, weight.size) / weight).T
        if isinstance(request, Minimiser):
            z = (
                self.middle
                + self.spread * np.r_[_EDGES[0], (_EDGES[1:] + _EDGES[:-1]) / 2, _EDGES[-1]][:, None]
            )
            centre = self.scale.value(self.middle)
            spread = self.scale.value(self.middle + self.spread) - centre
            value = minimise(request, self.scale.value(z).T, shares, centre, spread, raised)
            return value, ~np.isnan(value)
        quantile = tabulated(_EDGES, shares.cumsum(axis=1)[:, :-1], self.middle, self.spread, self.scale)
        return answer(request, quantile, weight.size), np.ones(weight.size, bool)


def _quantiles(values: Array, weights: Array | None, probabilities: list[float]) -> Array:
    usable = None if weights is None else np.nan_to_num(weights) + 1e-300
    return np.quantile(values, probabilities, axis=0, weights=usable, method="inverted_cdf")
