"""Answer requests on ever finer grids, until each answer passes its own check.

The first grids depend on the posterior alone, and later ones on one request alone. So no answer
changes, even in its last bit, when other losses or targets are asked for.
"""

import numpy as np

from estimators.arrays import Array
from estimators.inference.estimates import Status, first_failure, status_where
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.posteriors.probes import Verdict, log_integrand
from estimators.inference.posteriors.quadrature.grid import Answer
from estimators.inference.posteriors.quadrature.passes import Answers, Pass
from estimators.inference.posteriors.quadrature.pieces import Priors
from estimators.inference.posteriors.quadrature.rules import RULES, SMOOTH
from estimators.inference.posteriors.quadrature.tilting import numerator
from estimators.inference.readings import Average, Findings, Reading, Request, Requests, Shortest
from estimators.models.targets import Target
from estimators.numerics.records import put

TOLERANCE = 1e-3
"""On the estimated error, in posterior spreads."""
_NEAR_MISS = 0.02
_SLIGHT = 0.1


def integrate(posterior: Posterior, requests: Requests) -> Findings:
    return Integration(posterior).run(requests)


class Integration:
    rows_per_answer: tuple[int, ...] = ()

    def __init__(self, posterior: Posterior) -> None:
        self.posterior, self.rules = posterior, RULES[len(posterior.model.free)]
        self.status = posterior.status.copy()
        self.stage = np.zeros(posterior.size, int)
        self.log_total, self.error = np.full((2, posterior.size), np.nan)
        self.messages: dict[tuple[Target, Request, int], str] = {}

    def priors(self, stage: int) -> Priors | None:
        return None

    def arranged(self, answer: Answer, stage: int) -> Answer:
        """A pass's answer, with one error per replicate."""
        return answer

    def verdict(self, target: Target, request: Request) -> Verdict | None:
        return self.posterior.verdict(target, request)

    def run(self, requests: Requests) -> Findings:
        answers = {
            (target, request): self._blank(request)
            for target, wanted in requests.items()
            for request in wanted
        }
        self.first_passes(requests, answers)
        readings = {key: self._settle(*key, answer) for key, answer in answers.items()}
        nodes = np.array([np.prod(rule.counts) for rule in self.rules], float)[self.stage]
        diagnostics = {"nodes": np.where(self.status == 0, nodes, np.nan), "integration_error": self.error}
        return Findings(readings, diagnostics, {key[1:]: text for key, text in self.messages.items()})

    def first_passes(self, requests: Requests, answers: Answers) -> None:
        rough = self.smoothen(requests, answers, len(self.rules), SMOOTH)
        self.status[rough[~(self.error[rough] < TOLERANCE)]] = Status.NOT_CONVERGED

    def smoothen(self, requests: Requests, answers: Answers, stages: int, goal: float) -> Array:
        """Answer everything on the first grid whose total weight meets `goal`.

        Returns the replicates with none.
        """
        rows = np.flatnonzero(self.status == 0)
        for stage in range(stages):
            if rows.size:
                self.log_total[rows], self.error[rows] = self._fill(stage, rows, requests, answers)
                self.stage[rows] = stage
                rows = rows[~(self.error[rows] < goal)]
        return rows

    def _blank(self, request: Request) -> Answer:
        shape = (2,) * isinstance(request, Shortest) + self.rows_per_answer + (self.posterior.size,)
        return Answer(np.full(shape, np.nan), *np.full((2, self.posterior.size), np.inf))

    def _fill(self, stage: int, rows: Array, requests: Requests, answers: Answers) -> tuple[Array, Array]:
        """Answer for these replicates by one rule. Returns each log total weight, and its error."""
        reading = Pass(self.posterior, rows, self.rules[stage], self.priors(stage), sketched=stage == 0)
        found, log_total, error = reading.run(requests)
        self.messages |= reading.messages
        for key, answer in found.items():
            put(answers[key], rows, self.arranged(answer, stage))
        return log_total, error

    def _settle(self, target: Target, request: Request, answer: Answer) -> Reading:
        verdict = self.verdict(target, request)
        status = self.status.copy()
        if verdict is not None:
            status = first_failure(status_where(verdict.diverges, Status.UNDEFINED), status)
        status[[row for *asked, row in self.messages if asked == [target, request]]] = Status.ERROR
        self.mend(target, request, answer, status, verdict)
        return Reading(
            answer.value,
            first_failure(status, status_where(~(answer.error < TOLERANCE), Status.NOT_CONVERGED)),
        )

    def refine(
        self, target: Target, request: Request, answer: Answer, eligible: Array, stages: int = 4
    ) -> None:
        for stage in range(1, stages):
            rows = np.flatnonzero(eligible & ~(answer.error < TOLERANCE) & (self.stage < stage))
            if rows.size:
                self._fill(stage, rows, {target: [request]}, {(target, request): answer})

    def mend(
        self, target: Target, request: Request, answer: Answer, status: Array, verdict: Verdict | None
    ) -> None:
        """Improve, in place, the answers that failed their check."""
        if not isinstance(request, Average) or not (request.rate or target.positive):
            self.refine(target, request, answer, status == 0)
            return
        start = self.posterior.mode.point
        if verdict is not None:
            # A probe above all that the grid accounts for has found mass that the grid missed.
            accounted = np.log(answer.value) if request.rate == 0 else -request.rate * answer.value
            central = log_integrand(request, target, self.posterior.coordinates.transformed(target, start))
            missed = (status == 0) & (verdict.peak > np.fmax(accounted - central, 0) + 5)
            answer.error[missed] = np.inf
            if missed.any():
                start = np.where(missed, self.posterior.probes.highest(verdict), start)
        if not self.posterior.coordinates.absorbing(target, request):
            self.refine(target, request, answer, (status == 0) & (answer.error < _NEAR_MISS), stages=2)
        # The ratio of two integrals on different grids cannot resolve a function that hardly varies.
        variation = answer.spread * (abs(request.rate) or 1 / answer.value)
        self.refine(target, request, answer, (status == 0) & (variation < _SLIGHT) & (answer.error < np.inf))
        rows = np.flatnonzero((status == 0) & ~(answer.error < TOLERANCE))
        if rows.size:
            found = numerator(self.posterior, target, request, rows, start[:, rows])
            log_mean = found.log_total - self.log_total[rows]
            answer.value[rows] = np.exp(log_mean) if request.rate == 0 else -log_mean / request.rate
            answer.error[rows] = (found.error + self.error[rows]) / np.fmin(variation[rows] / _SLIGHT, 1)
            status[rows[found.diverges]] = Status.UNDEFINED
