"""Adaptive quadrature: ever finer grids, until each summary's estimated error is within tolerance.

1. Every summary is approximated on the first grid whose normalising constant is accurate.
2. One whose integrand fails the tail check is UNDEFINED.
3. One whose own error is too large gets finer grids, or a separate grid for its numerator.
4. One whose error is still too large is NOT_CONVERGED.

The grids of step 1 depend on the posterior alone, and those of step 3 on one request alone. So no summary
changes, even in its last bit, when other losses or targets are asked for.
"""

import itertools

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray, StatusArray
from estimators.compiler import mapped, put
from estimators.inference.estimates import Status, first_failure, status_where
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.posteriors.quadrature.evaluation import Approximations, evaluate
from estimators.inference.posteriors.quadrature.numerator import integrate_numerator
from estimators.inference.posteriors.quadrature.reweighting import GammaPriors
from estimators.inference.posteriors.quadrature.rules import (
    INTEGRAL_TOLERANCE,
    RULES,
    TOLERANCE,
    Approximation,
    Rule,
)
from estimators.inference.posteriors.quadrature.sketching import first_level, is_spoiled
from estimators.inference.posteriors.tails import TailCheck, log_averaged_function
from estimators.inference.summaries import Average, Request, Requests, Shortest, Summaries, Summary
from estimators.models.targets import Target

# An error this small is likely to be cured by the second grid, which is cheaper than a separate numerator.
_NEAR_MISS, _NEAR_MISS_STAGES = 0.02, 2
# The ratio of two integrals on different grids cannot resolve a function that varies by less than this share.
_LEAST_VARIATION = 0.1
# A tail point this far, in logs, above all that a grid accounts for shows mass that the grid missed.
_MISSED_MASS = 5


def integrate(posterior: Posterior, requests: Requests, refused: BoolArray | None = None) -> Summaries:
    return AdaptiveQuadrature(posterior).run(requests, refused)


class AdaptiveQuadrature:
    """One run over a batch of replicates. E-Bayes overrides the parts that concern priors."""

    prior_shape: tuple[int, ...] = ()
    """The axis of priors that each summary has, before that of replicates; here none."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior = posterior
        self.rules: tuple[Rule, ...] = RULES[len(posterior.model.free)]
        self.status = posterior.status.copy()
        # Each replicate's rule in step 1, and the normalising constant that it gave, with its relative error.
        self.stage = np.zeros(posterior.size, int)
        self.log_integral, self.error = np.full((2, posterior.size), np.nan)
        self.level = np.full(posterior.size, first_level(posterior))
        """Of the sketch that served in step 1."""
        self.messages: dict[tuple[Target, Request, int], str] = {}

    def run(self, requests: Requests, refused: BoolArray | None) -> Summaries:
        """Steps 1 to 4. Replicates that are `refused` are UNDEFINED, and cost nothing."""
        if refused is not None:
            self.status[refused] = Status.UNDEFINED
        found = {
            (target, request): self._blank(request)
            for target, wanted in requests.items()
            for request in wanted
        }
        tails = {key: self.check_tails(*key) for key in found}
        hopeless = {key for key, check in tails.items() if check is not None and check.diverges.all()}
        needed = {
            target: [each for each in wanted if (target, each) not in hopeless]
            for target, wanted in requests.items()
        }
        self.approximate_all(needed, found)
        summaries = {
            key: self._summary(*key, approximation, tails[key]) for key, approximation in found.items()
        }
        nodes = np.array([np.prod(rule.counts) for rule in self.rules], float)[self.stage]
        diagnostics = {
            "nodes": np.where(self.status == Status.OK, nodes, np.nan),
            "integration_error": self.error,
        }
        return Summaries(summaries, diagnostics, {key[1:]: text for key, text in self.messages.items()})

    def approximate_all(self, requests: Requests, found: Approximations) -> None:
        """Step 1. Where no grid meets the goal, the finest will do if it is within the looser tolerance."""
        rows = self.refine_until_normalised(requests, found, len(self.rules), INTEGRAL_TOLERANCE)
        self.status[rows[~(self.error[rows] < TOLERANCE)]] = Status.NOT_CONVERGED

    def refine_until_normalised(
        self, requests: Requests, found: Approximations, stages: int, goal: float
    ) -> IntArray:
        """Fill `found` from the first rule whose normalising constant meets `goal`; return rows with none."""
        rows = np.flatnonzero(self.status == Status.OK)
        for stage in range(stages):
            # The first grid has too few nodes to share among several modes.
            suited = rows if stage else rows[self.posterior.modes.counts[rows] == 1]
            for group in self.groups(suited):
                integrals = self._apply_rule(stage, group, requests, found, goal)
                self.log_integral[group], self.error[group], self.level[group] = integrals
            self.stage[rows] = stage
            rows = rows[~(self.error[rows] < goal)]
        return rows

    def _summary(
        self, target: Target, request: Request, found: Approximation, tails: TailCheck | None
    ) -> Summary:
        """Steps 2 to 4."""
        if (tails is None or tails.is_quiet) and not self.messages and (found.error < TOLERANCE).all():
            return Summary(found.value, self.status)
        status = self.status.copy()
        if tails is not None:
            status = first_failure(status_where(tails.diverges, Status.UNDEFINED), status)
        status[[row for *asked, row in self.messages if asked == [target, request]]] = Status.ERROR
        self.improve(target, request, found, status, tails)
        inaccurate = status_where(~(found.error < TOLERANCE), Status.NOT_CONVERGED)
        return Summary(found.value, first_failure(status, inaccurate))

    def check_tails(self, target: Target, request: Request) -> TailCheck | None:
        return self.posterior.check_tails(target, request)

    def improve(
        self,
        target: Target,
        request: Request,
        found: Approximation,
        status: StatusArray,
        tails: TailCheck | None,
    ) -> None:
        """Step 3, in place. Only the expectation of a positive function can have a separate numerator."""
        ok = status == Status.OK
        if not isinstance(request, Average) or not request.is_positive(target) or target.is_random:
            self.refine(target, request, found, ok)
            return
        coordinates, start = self.posterior.coordinates, self.posterior.mode.point
        if tails is not None:
            log_mean = np.log(found.value) if request.rate == 0 else -request.rate * found.value
            at_mode = log_averaged_function(request, target, self.posterior.tails.at_centre(target))
            missed = ok & (tails.excess > np.fmax(log_mean - at_mode, 0) + _MISSED_MASS)
            found.error[missed] = np.inf
            if missed.any():
                start = np.where(missed, self.posterior.tails.argmax(tails), start)
        if (found.error[ok] < TOLERANCE).all():
            return
        if not coordinates.tilted(target, request):
            self.refine(target, request, found, ok & (found.error < _NEAR_MISS), _NEAR_MISS_STAGES)
        # About the coefficient of variation of the averaged function.
        variation = found.sd * (abs(request.rate) or 1 / found.value)
        self.refine(target, request, found, ok & (variation < _LEAST_VARIATION) & (found.error < np.inf))
        for rows in self.posterior.modes.grouped(np.flatnonzero(ok & ~(found.error < TOLERANCE))):
            numerator = integrate_numerator(
                self.posterior, target, request, rows, start[:, rows], self.level[rows].min()
            )
            log_mean = numerator.log_integral - self.log_integral[rows]
            found.value[rows] = np.exp(log_mean) if request.rate == 0 else -log_mean / request.rate
            resolution = np.fmin(variation[rows] / _LEAST_VARIATION, 1)
            found.error[rows] = (numerator.error + self.error[rows]) / resolution
            status[rows[numerator.diverges]] = Status.UNDEFINED

    def refine(
        self,
        target: Target,
        request: Request,
        found: Approximation,
        eligible: BoolArray,
        stages: int | None = None,
        again: bool = False,
    ) -> None:
        """Try finer rules for one request, among the first `stages`, wherever its error is too large.

        With `again`, the rule of step 1 is tried too, unless it was the coarsest.
        """
        for stage in range(1, stages or len(self.rules)):
            rows = np.flatnonzero(eligible & ~(found.error < TOLERANCE) & (self.stage < stage + again))
            for group in self.groups(rows):
                self._apply_rule(
                    stage, group, {target: [request]}, {(target, request): found}, INTEGRAL_TOLERANCE
                )

    def groups(self, rows: IntArray) -> list[IntArray]:
        """`rows`, split so that none pays for another's modes or data."""
        levels = self.level[rows]
        parts = [rows[levels == level] for level in np.unique(levels)]
        return [group for each in parts for group in self.posterior.modes.grouped(each)]

    def _apply_rule(
        self, stage: int, rows: IntArray, requests: Requests, found: Approximations, goal: float
    ) -> FloatArray:
        """Overwrite these rows of `found`, on ever finer sketches wherever those spoil the `goal`.

        Returns the log integrals, their errors, and the sketches' levels.
        """
        posterior, rule, priors = self.posterior, self.rules[stage], self.priors()
        integrals, places = np.empty((3, rows.size)), np.arange(rows.size)
        for level in itertools.count(self.level[rows[0]]):
            result = evaluate(
                posterior, rows[places], rule, requests, priors, posterior.evidence.sketch(level)
            )
            self.messages |= result.messages
            for key, approximation in result.approximations.items():
                put(found[key], rows[places], self.by_replicate(approximation))
            integrals[:2, places], integrals[2, places] = (result.log_integral, result.error), level
            spoiled = is_spoiled(result.error, result.sketch_error, min(goal, TOLERANCE))
            if not (places := places[spoiled]).size:
                break
        return integrals

    def _blank(self, request: Request) -> Approximation:
        ends = (2,) if isinstance(request, Shortest) else ()
        value = np.full((*ends, *self.prior_shape, self.posterior.size), np.nan)
        return Approximation(value, *np.full((2, self.posterior.size), np.inf))

    def priors(self) -> GammaPriors | None:
        """The priors to which a grid is reweighted; here none."""
        return None

    def by_replicate(self, found: Approximation) -> Approximation:
        """A rule's result, rearranged to have one error per replicate. Here there is only one prior."""
        return mapped(lambda each: each[..., 0, :], found)
