"""One grid, reweighted to each of many gamma priors, as E-Bayes needs."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from estimators.estimates import Array, Status, first_failure
from estimators.model import Model
from estimators.posteriors.density import Coordinates
from estimators.posteriors.posterior import Posterior
from estimators.posteriors.probes import Verdict
from estimators.posteriors.quadrature.engine import TOLERANCE, Integration, integrate
from estimators.posteriors.quadrature.frame import Patch
from estimators.posteriors.quadrature.grid import Answer, Grid
from estimators.posteriors.quadrature.reader import Reader
from estimators.posteriors.quadrature.series import Series, cosines
from estimators.priors import Gamma
from estimators.readings import Average, Findings, Minimiser, Request
from estimators.samples import Batch
from estimators.targets import Parameter, Target


class _Axis(NamedTuple):
    """A Gauss-Legendre rule on (0, 1)."""

    nodes: Array
    weights: Array
    roughness: Array
    """Weights that give the last Legendre coefficient, which bounds the rule's error."""

    @classmethod
    def of(cls, count: int, power: int) -> "_Axis":
        x, weights = legendre.leggauss(count)
        s = (x + 1) / 2
        weights = weights / 2 * power * s ** (power - 1)
        return cls(s**power, weights, weights * legendre.legval(x, np.eye(count)[-1]) * (2 * count - 1))


SHAPES = _Axis.of(4, 1)
RATES = _Axis.of(12, 3)
"""As shares of the upper limit. They crowd towards 0, where estimates change fastest."""
WEIGHTS = np.outer(SHAPES.weights, RATES.weights).ravel()
RATE_SHARES = np.tile(RATES.nodes, len(SHAPES.nodes))
_ROUGHNESS = np.array(
    [
        0.02 * np.outer(SHAPES.roughness, RATES.weights).ravel(),
        0.02 * np.outer(SHAPES.weights, RATES.roughness).ravel(),
    ]
)


def varied(model: Model, target: Target) -> tuple[int, ...]:
    """The unknowns whose prior varies. One that can be negative has no gamma prior, so it keeps the study's."""
    own = [model.free.index(target.index)] if isinstance(target, Parameter) else range(len(model.free))
    return tuple(j for j in own if model.ranges[j].low >= 0)


def integrate_family(
    model: Model, batch: Batch, which: tuple[int, ...], upper: float, requests: Mapping[Target, list[Request]]
) -> Findings:
    """Readings with one row per prior, in the order of WEIGHTS."""
    return _Family(model, batch, which, upper).run(requests)


class _Family(Integration):
    rows_per_answer = (WEIGHTS.size,)

    def __init__(self, model: Model, batch: Batch, which: tuple[int, ...], upper: float) -> None:
        self.model, self.which, self.upper = model, which, upper
        # The grid is laid for the prior with the heaviest tails, which the others only trim.
        super().__init__(Posterior(self._under(SHAPES.nodes[0], upper * RATES.nodes[0]), batch))

    def _under(self, shape: float, rate: float) -> Model:
        changed = {self.model.unknown[j]: Gamma(shape=float(shape), rate=float(rate)) for j in self.which}
        return Model(self.model.distribution, self.model.known, (self.model.prior or {}) | changed)

    def reader(self, target: Target, patch: Patch, grid: Grid, terms: int) -> Reader:
        coordinates = self.posterior.coordinates
        logs = [coordinates.ranges[j].log_natural(patch.point[j]) for j in self.which]
        return _Reweighted(
            coordinates, target, patch.point, grid, terms, sum(logs), self.upper * sum(map(np.exp, logs))
        )

    def needs(self, j: int) -> bool:
        return j in self.which or not self.which

    def verdict(self, target: Target, request: Request) -> Verdict | None:
        # The average over priors exists only if the expectation does right down to a rate of 0.
        towards_zero = isinstance(request, Average) and request.rate > 0
        extreme = Coordinates.of(self._under(SHAPES.nodes[0] if towards_zero else 1, 1e-12 * self.upper))
        return self.posterior.verdict(target, request, extreme)

    def mend(
        self, target: Target, request: Request, answer: Answer, status: Array, verdict: Verdict | None
    ) -> None:
        self.refine(target, request, answer, status == 0, stages=3)
        # Where the priors pull the posterior too far for one grid, each gets its own.
        rows = np.flatnonzero((status == 0) & ~(answer.error < TOLERANCE))
        priors = [(shape, self.upper * rate) for shape in SHAPES.nodes for rate in RATES.nodes]
        for index, prior in enumerate(priors):
            if not rows.size:
                return
            posterior = Posterior(self._under(*prior), self.posterior.batch.take(rows))
            reading = integrate(posterior, {target: [request]}).readings[target, request]
            answer.value[..., index, rows], status[rows] = (
                reading.value,
                first_failure(status[rows], reading.status),
            )
            rows = rows[reading.status == Status.OK]
        values = answer.value[..., rows]
        # The posteriors are far apart here, so the error of the average is measured against their scatter.
        scatter = np.sqrt(WEIGHTS @ (values - (WEIGHTS @ values)[..., None, :]) ** 2) + 1e-2 * np.abs(
            WEIGHTS @ values
        )
        answer.error[rows] = (
            (np.abs(_ROUGHNESS @ values).sum(axis=-2) / scatter).reshape(-1, rows.size).max(axis=0)
            if rows.size
            else 0
        )


class _Reweighted(Reader):
    """Its grid is the average of the reweighted ones, on which an error is the error of the average estimate."""

    def __init__(
        self,
        coordinates: Coordinates,
        target: Target,
        point: list[Array],
        grid: Grid,
        terms: int,
        log_sum: Array,
        scaled_sum: Array,
    ) -> None:
        super().__init__(coordinates, target, point, grid, terms)
        shape = (len(self.level), *self.grid.shape)
        log_sum, scaled_sum = (
            np.broadcast_to(each, shape).reshape(shape[0], 1, -1) for each in (log_sum, scaled_sum)
        )
        weights = self.grid.weights[:, None]
        # The prior ratio is a function of the shape times a function of the rate, so sums are matrix products.
        self.by_shape = weights * np.exp(
            (SHAPES.nodes - SHAPES.nodes[0])[:, None] * (log_sum - log_sum.max(axis=2, keepdims=True))
        )
        exponent = (RATES.nodes[0] - RATES.nodes)[:, None] * np.minimum(
            scaled_sum - scaled_sum.min(axis=2, keepdims=True), 1e300
        )
        self.by_rate = np.exp(np.maximum(exponent, -600, out=exponent), out=exponent)
        self.totals = self.by_shape @ self.by_rate.mT
        mixture = ((WEIGHTS.reshape(self.totals.shape[1:]) / self.totals) @ self.by_rate * self.by_shape).sum(
            axis=1
        )
        self.grid = Grid(mixture.reshape(shape))

    def _means(self, values: Array) -> Array:
        """Shaped (prior, replicate)."""
        return ((self.by_shape * values[:, None]) @ self.by_rate.mT / self.totals).reshape(len(values), -1).T

    def _checked(self, value: Array, error: Array, spread: Array) -> Answer:
        return Answer(
            value,
            error + self._unresolved + np.abs(_ROUGHNESS @ value).sum(axis=0) / spread,
            np.ones_like(error),
        )

    @cached_property
    def _unresolved(self) -> Array:
        return self.grid.error

    def average(self, request: Average) -> Answer:
        integrand, centred = self.integrand(request)
        excess = self._means(integrand)
        value = centred.centre + (-np.log1p(excess) / request.rate if request.rate else excess)
        if request.rate:
            # A prior whose posterior lies far to one side leaves 1 + excess to rounding.
            value = np.where(excess > 1e-9 - 1, value, np.nan)
        return self._checked(value, self.checked(request, integrand, centred).error, centred.spread)

    def series(self) -> Series:
        z = self.standardised
        means = np.array([self._means(each) for each in cosines(z.deviation, self.terms)])
        return Series(means, z.centre, z.spread, self._unresolved)

    def minimiser(self, request: Minimiser, messages: dict[int, str]) -> Answer:
        answers = []
        for i, j in np.ndindex(self.totals.shape[1:]):
            weights = self.by_shape[:, i] * self.by_rate[:, j] / self.totals[:, i, j, None]
            grid = Grid(weights.reshape(-1, *self.grid.shape))
            answers.append(
                Reader(self.scale.coordinates, self.target, self.point, grid, self.terms).minimiser(
                    request, messages
                )
            )
        values, errors, _ = map(np.array, zip(*answers, strict=True))
        return self._checked(values, WEIGHTS @ errors, self.values.spread)
