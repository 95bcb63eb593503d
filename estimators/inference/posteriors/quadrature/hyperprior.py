"""Posterior summaries under each of many gamma priors, which E-Bayes then averages.

    E-Bayes estimate = integral of (the Bayes estimate under gamma(a, b)) h(b) da db

over 0 < a < 1 and 0 < b < upper, where h is the hyperprior's density.

The integral is a product of Gauss-Legendre rules, with x = a and y = b / upper. One grid is built for the
prior with the heaviest tails, and reweighted to each of the others, which only trim it.
"""

import numpy as np

from estimators.arrays import BoolArray, IntArray, StatusArray
from estimators.inference.estimates import Status
from estimators.inference.posteriors.hierarchy import with_priors
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.posteriors.quadrature.adaptive import AdaptiveQuadrature, integrate
from estimators.inference.posteriors.quadrature.evaluation import Approximations
from estimators.inference.posteriors.quadrature.reweighting import GammaPriors
from estimators.inference.posteriors.quadrature.rules import (
    INTEGRAL_TOLERANCE,
    MOST_UNKNOWNS,
    TOLERANCE,
    Approximation,
    Rule,
)
from estimators.inference.posteriors.tails import TailCheck
from estimators.inference.summaries import Average, Request, Requests, Summaries
from estimators.language.components import number
from estimators.models.model import Model
from estimators.models.priors import Gamma
from estimators.models.targets import Parameter, Target
from estimators.numerics.gauss_legendre import LegendreRule, ProductRule

UPPER = number("from 1e-100 to 1e100", lambda v: 1e-100 <= v <= 1e100)
"""The limit of the rates. Within these, none that is tried overflows or vanishes."""
_FINEST_SHAPES, _FINEST_RATES = 8, 12
# Rates crowd towards 0 as a cube does, since estimates change fastest there.
_RATE_POWER = 3


def _prior_rule(shapes: int, rates: int, error_shares: tuple[float, float]) -> ProductRule:
    in_shape = LegendreRule.of(shapes, _FINEST_SHAPES, 1)
    return ProductRule.of(in_shape, LegendreRule.of(rates, _FINEST_RATES, _RATE_POWER), error_shares)


FINE = _prior_rule(_FINEST_SHAPES, _FINEST_RATES, (0.05, 0.02))
"""Results are always given at these priors, by interpolation if they were found at fewer."""
# One parameter's estimate is nearly linear in its prior's shape.
_COARSE = _prior_rule(3, 8, (0.005, 0.005))
# With several shapes near 0 the posterior is nearly improper, and estimates turn sharply.
_SHARED_PRIOR = _prior_rule(8, 8, (0.05, 0.005))
# With the gamma parameter integrated out, the first is enough for most averages of one of three parameters,
# and the second for nearly all.
_LEAN_RULES = Rule((28, 13, 16), 13, 22, 4), Rule((38, 17, 18), 17, 26, 4)
# The grid's own prior is extreme and counts for little, and each summary checks the reweighted grids.
_LOOSE_INTEGRAL_TOLERANCE = 20 * INTEGRAL_TOLERANCE
# Reweighting a finer grid than the second costs more than a coarse grid for each prior. One parameter's
# averages are cheap, so they go a stage further.
_STAGES = 2
# Where each prior needs a grid of its own, the coarse rule's error can be this many times its estimate.
_FAR_APART_MARGIN = 10
# The share of `upper` that stands for a rate of 0 in the tail check.
_VANISHING_RATE = 1e-12


def varied_unknowns(model: Model, target: Target) -> tuple[int, ...]:
    """The unknowns whose prior varies. One that can be negative has no gamma prior, and keeps the study's."""
    own = [model.free.index(target.index)] if isinstance(target, Parameter) else range(len(model.free))
    return tuple(j for j in own if model.ranges[j].low >= 0)


def model_under(model: Model, which: tuple[int, ...], shape: float, rate: float) -> Model:
    changed = {model.unknown[j]: Gamma(shape=float(shape), rate=float(rate)) for j in which}
    return with_priors(model, changed)


def widest_posterior(study: Posterior, which: tuple[int, ...], upper: float) -> Posterior:
    """Under the prior with the heaviest tails. `study` is the posterior under the study's own."""
    return Posterior(model_under(study.model, which, FINE.x[0], upper * FINE.y[0]), study.evidence, study)


def integrate_under_priors(
    widest: Posterior, which: tuple[int, ...], upper: float, requests: Requests, refused: BoolArray
) -> Summaries:
    """Summaries shaped (prior of FINE, replicate)."""
    return _ReweightedQuadrature(widest, which, upper).run(requests, refused)


class _ReweightedQuadrature(AdaptiveQuadrature):
    prior_shape = FINE.weights.shape

    def __init__(self, widest: Posterior, which: tuple[int, ...], upper: float) -> None:
        self.model, self.which, self.upper = widest.model, which, upper
        super().__init__(widest)
        self.stages = _STAGES
        if len(which) == 1 and len(self.model.free) == MOST_UNKNOWNS and self.posterior.marginal:
            self.rules, self.stages = (*_LEAN_RULES, *self.rules[1:]), _STAGES + 1
        self.over_priors = self.coarse = _COARSE if len(which) == 1 else _SHARED_PRIOR

    def _model_under(self, shape: float, rate: float) -> Model:
        return model_under(self.model, self.which, shape, rate)

    def approximate_all(self, requests: Requests, found: Approximations) -> None:
        self.refine_until_normalised(requests, found, self.stages, _LOOSE_INTEGRAL_TOLERANCE)

    def priors(self) -> GammaPriors:
        rule = self.over_priors
        return GammaPriors(self.which, np.unique(rule.x), self.upper * np.unique(rule.y))

    def by_replicate(self, found: Approximation) -> Approximation:
        """The error is the grid's mean error over the priors, plus that of the rule over the priors."""
        rule = self.over_priors
        value, error, sd = found
        mean_sd = rule.weights @ sd
        error = (rule.weights @ (error * sd) + rule.error(value)) / mean_sd
        return Approximation(value if rule is FINE else rule.to_finest @ value, error, mean_sd)

    def _needs_more_priors(self, found: Approximation) -> BoolArray:
        """Where the coarse rule over the priors has used up half of the tolerance."""
        at_nodes = np.linalg.pinv(self.coarse.to_finest) @ found.value
        return self.coarse.error(at_nodes) > found.sd * TOLERANCE / 2

    def check_tails(self, target: Target, request: Request) -> TailCheck | None:
        """Under the least favourable prior: the average exists only if the expectation does under all."""
        grows_towards_zero = isinstance(request, Average) and request.rate > 0
        extreme = self._model_under(FINE.x[0] if grows_towards_zero else 1, _VANISHING_RATE * self.upper)
        return self.posterior.check_tails(target, request, self.posterior.coordinates.under(extreme))

    def improve(
        self,
        target: Target,
        request: Request,
        found: Approximation,
        status: StatusArray,
        tails: TailCheck | None,
    ) -> None:
        """Finer grids, or more priors; then, where they pull the posterior too far apart, a grid for each."""
        stages = self.stages + (isinstance(request, Average) and len(self.which) == 1)
        if not (ok := (status == Status.OK) & ~(found.error < TOLERANCE)).any():
            return
        if len(self.which) == 1 or len(self.model.free) < MOST_UNKNOWNS:
            self.refine(target, request, found, ok & ~self._needs_more_priors(found), stages)
            self.over_priors = FINE
            self.refine(target, request, found, ok & self._needs_more_priors(found), stages, again=True)
            self.over_priors = self.coarse
        else:
            self.refine(target, request, found, ok, stages)
        for rule in (self.coarse, FINE) if len(self.which) == 1 else (FINE,):
            rows = np.flatnonzero((status == Status.OK) & ~(found.error < TOLERANCE))
            self._grid_for_each(rule, target, request, found, status, rows)

    def _grid_for_each(
        self,
        rule: ProductRule,
        target: Target,
        request: Request,
        found: Approximation,
        status: StatusArray,
        rows: IntArray,
    ) -> None:
        """Of the rule's priors. Overwrites those rows of `found` and `status`."""
        values, evidence = np.empty((*found.value.shape[:-2], rule.weights.size, status.size)), None
        for index, prior in enumerate(zip(rule.x, self.upper * rule.y, strict=True)):
            if not rows.size:
                return
            if evidence is None or evidence.batch.size > rows.size:
                evidence = self.posterior.evidence.take(rows)
            posterior = Posterior(self._model_under(*prior), evidence)
            summary = integrate(posterior, {target: [request]}).by_request[target, request]
            values[..., index, rows], status[rows] = summary
            rows = rows[summary.status == Status.OK]
        if rows.size:
            # These posteriors lie far apart, so their estimates' scatter is part of the sd.
            values = values[..., rows]
            scatter = np.sqrt(rule.weights @ (values - (rule.weights @ values)[..., None, :]) ** 2)
            sd = scatter.reshape(-1, rows.size).max(axis=0) + np.nan_to_num(found.sd[rows], posinf=0)
            found.value[..., rows] = values if rule is FINE else rule.to_finest @ values
            found.error[rows] = rule.error(values) / sd * (1 if rule is FINE else _FAR_APART_MARGIN)
