"""One grid, reweighted to each of many gamma priors, as E-Bayes needs."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from estimators.arrays import Array
from estimators.inference.estimates import Status
from estimators.inference.posteriors.density import Coordinates
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.posteriors.probes import Verdict
from estimators.inference.posteriors.quadrature.engine import TOLERANCE, Integration, integrate
from estimators.inference.posteriors.quadrature.grid import Answer
from estimators.inference.posteriors.quadrature.passes import Answers
from estimators.inference.posteriors.quadrature.pieces import Priors
from estimators.inference.posteriors.quadrature.rules import SMOOTH, Rule
from estimators.inference.readings import Average, Findings, Request, Requests
from estimators.models.model import Model
from estimators.models.priors import Gamma
from estimators.models.targets import Parameter, Target


class _Axis(NamedTuple):
    """A Gauss-Legendre rule in s, for an integral over s^power on (0, 1)."""

    nodes: Array
    weights: Array
    roughness: Array
    """Weights that give the integrand's last Legendre coefficient."""
    to_fine: Array
    """Interpolates values at these nodes to those of the finest rule."""

    @classmethod
    def of(cls, count: int, finest: int, power: int) -> "_Axis":
        x, plain = legendre.leggauss(count)
        s, basis = (x + 1) / 2, legendre.legvander(x, count - 1)
        weights = plain / 2 * power * s ** (power - 1)
        to_fine = legendre.legvander(legendre.leggauss(finest)[0], count - 1) @ np.linalg.inv(basis)
        return cls(s**power, weights, weights * basis[:, -1] * (2 * count - 1), to_fine)


class _Hyper(NamedTuple):
    """A rule for the average over shapes and rates. Rates are shares of their upper limit."""

    shapes: Array
    rates: Array
    weights: Array
    roughness: Array
    to_fine: Array

    @classmethod
    def of(cls, shape_count: int, rate_count: int, caution: tuple[float, float]) -> "_Hyper":
        """The error is taken as `caution` times the last Legendre coefficient, in shape and in rate."""
        # Rates crowd towards 0, where estimates change fastest.
        a, b = _Axis.of(shape_count, 8, 1), _Axis.of(rate_count, 12, 3)
        roughness = np.array(caution)[:, None] * np.array(
            [np.kron(a.roughness, b.weights), np.kron(a.weights, b.roughness)]
        )
        nodes = np.repeat(a.nodes, rate_count), np.tile(b.nodes, shape_count)
        return cls(*nodes, np.kron(a.weights, b.weights), roughness, np.kron(a.to_fine, b.to_fine))

    def error(self, values: Array) -> Array:
        """Of the average of values shaped (..., prior, replicate)."""
        return np.abs(self.roughness @ values).sum(axis=-2).reshape(-1, values.shape[-1]).max(axis=0)


FINE = _Hyper.of(8, 12, (0.05, 0.02))
_COARSE = _Hyper.of(3, 8, (0.005, 0.005))
# With several shapes near 0 the posterior is nearly improper, and estimates turn sharply.
_TOGETHER = _Hyper.of(8, 8, (0.05, 0.005))
_LEAN = Rule((28, 13, 16), 13, 22)
"""Enough for one parameter's averages, with the gamma parameter integrated out."""


def varied(model: Model, target: Target) -> tuple[int, ...]:
    """The unknowns whose prior varies.

    One that can be negative has no gamma prior, so it keeps the study's.
    """
    own = [model.free.index(target.index)] if isinstance(target, Parameter) else range(len(model.free))
    return tuple(j for j in own if model.ranges[j].low >= 0)


def integrate_family(study: Posterior, which: tuple[int, ...], upper: float, requests: Requests) -> Findings:
    """Readings with one row for each prior of FINE. `study` is the posterior under the study's prior."""
    return _Family(study, which, upper).run(requests)


class _Family(Integration):
    rows_per_answer = FINE.weights.shape

    def __init__(self, study: Posterior, which: tuple[int, ...], upper: float) -> None:
        self.model, self.which, self.upper = study.model, which, upper
        # The grid is laid for the prior with the heaviest tails, which the others only trim.
        super().__init__(Posterior(self._under(FINE.shapes[0], upper * FINE.rates[0]), study.batch, study))
        if len(which) == 1 and len(self.rules[0].counts) == 3 and self.posterior.collapsed:
            self.rules = (_LEAN, *self.rules[1:])

    def _under(self, shape: float, rate: float) -> Model:
        changed = {self.model.unknown[j]: Gamma(shape=float(shape), rate=float(rate)) for j in self.which}
        return Model(self.model.distribution, self.model.known, (self.model.prior or {}) | changed)

    def first_passes(self, requests: Requests, answers: Answers) -> None:
        # The grid's own prior is extreme and counts for little. Answers check the reweighted grids.
        self.smoothen(requests, answers, 2, 20 * SMOOTH)

    def _hyper(self, stage: int) -> _Hyper:
        if len(self.which) > 1:
            return FINE if stage and len(self.model.free) < 3 else _TOGETHER
        return FINE if stage else _COARSE

    def priors(self, stage: int) -> Priors:
        hyper = self._hyper(stage)
        return Priors(self.which, hyper.shapes, self.upper * hyper.rates)

    def arranged(self, answer: Answer, stage: int) -> Answer:
        hyper = self._hyper(stage)
        value, error, spread = (each.reshape(*each.shape[:-1], -1, hyper.weights.size).mT for each in answer)
        scale = hyper.weights @ spread
        error = (hyper.weights @ (error * spread) + hyper.error(value)) / scale
        return Answer(value if hyper is FINE else hyper.to_fine @ value, error, scale)

    def verdict(self, target: Target, request: Request) -> Verdict | None:
        # The average over priors exists only if the expectation does right down to a rate of 0.
        towards_zero = isinstance(request, Average) and request.rate > 0
        extreme = Coordinates.of(self._under(FINE.shapes[0] if towards_zero else 1, 1e-12 * self.upper))
        return self.posterior.verdict(target, request, extreme)

    def mend(
        self, target: Target, request: Request, answer: Answer, status: Array, verdict: Verdict | None
    ) -> None:
        self.refine(
            target,
            request,
            answer,
            status == 0,
            stages=3 if isinstance(request, Average) and len(self.which) == 1 else 2,
        )
        # Where the priors pull the posterior too far for one grid, each gets its own.
        rows = np.flatnonzero((status == 0) & ~(answer.error < TOLERANCE))
        for index, prior in enumerate(zip(FINE.shapes, self.upper * FINE.rates, strict=True)):
            if not rows.size:
                return
            posterior = Posterior(self._under(*prior), self.posterior.batch.take(rows))
            reading = integrate(posterior, {target: [request]}).readings[target, request]
            answer.value[..., index, rows], status[rows] = reading
            rows = rows[reading.status == Status.OK]
        if rows.size:
            # These posteriors lie far apart, so their estimates' scatter is part of the spread.
            values = answer.value[..., rows]
            scatter = np.sqrt(FINE.weights @ (values - (FINE.weights @ values)[..., None, :]) ** 2)
            spread = scatter.reshape(-1, rows.size).max(axis=0) + np.nan_to_num(answer.spread[rows], posinf=0)
            answer.error[rows] = FINE.error(values) / spread
