"""Answer requests on ever finer grids, until each answer passes its own check.

The first grids depend on the posterior alone, and later ones on one request alone. So no answer
changes, even in its last bit, when other losses or targets are asked for.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from estimators.estimates import Array, Status, first_failure, status_where
from estimators.posteriors.posterior import Posterior
from estimators.posteriors.probes import Verdict, log_integrand
from estimators.posteriors.quadrature.frame import Patch
from estimators.posteriors.quadrature.grid import Answer, Grid
from estimators.posteriors.quadrature.reader import Reader
from estimators.posteriors.quadrature.rules import RULES, SMOOTH, Rule, patches
from estimators.posteriors.quadrature.series import Series
from estimators.posteriors.quadrature.tilting import numerator
from estimators.posteriors.quantiles import Scale
from estimators.readings import Average, Findings, Minimiser, Quantile, Reading, Request, Shortest
from estimators.targets import Target

TOLERANCE = 1e-3
"""On the estimated error, in posterior spreads."""
_NEAR_MISS = 0.02
_SLIGHT = 0.1

Requests = Mapping[Target, list[Request]]
Answers = dict[tuple[Target, Request], Answer]


def integrate(posterior: Posterior, requests: Requests) -> Findings:
    return Integration(posterior).run(requests)


class Integration:
    rows_per_answer: tuple[int, ...] = ()

    def __init__(self, posterior: Posterior) -> None:
        self.posterior, self.rules = posterior, RULES[len(posterior.model.free)]
        self.status = posterior.status.copy()
        self.stage = np.zeros(posterior.size, int)
        self.log_total, self.error = np.full((2, posterior.size), np.nan)
        self.messages: dict[tuple[Request, int], str] = {}

    def reader(self, target: Target, patch: Patch, grid: Grid, terms: int) -> Reader:
        return Reader(self.posterior.coordinates, target, patch.point, grid, terms)

    def needs(self, j: int) -> bool:
        """Whether coordinate j must have nodes, even if it could be integrated out."""
        return True

    def verdict(self, target: Target, request: Request) -> Verdict | None:
        return self.posterior.verdict(target, request)

    def run(self, requests: Requests) -> Findings:
        answers = {
            (target, request): self._blank(request)
            for target, wanted in requests.items()
            for request in wanted
        }
        rows = np.flatnonzero(self.status == 0)
        for stage, rule in enumerate(self.rules):
            if rows.size:
                self.log_total[rows], self.error[rows] = self._fill(rule, rows, requests, answers)
                self.stage[rows] = stage
                rows = rows[~(self.error[rows] < SMOOTH)]
        self.status[rows[~(self.error[rows] < TOLERANCE)]] = Status.NOT_CONVERGED
        readings = {key: self._settle(*key, answer) for key, answer in answers.items()}
        nodes = np.array([np.prod(rule.counts) for rule in self.rules], float)[self.stage]
        diagnostics = {"nodes": np.where(self.status == 0, nodes, np.nan), "integration_error": self.error}
        return Findings(readings, diagnostics, self.messages)

    def _blank(self, request: Request) -> Answer:
        shape = (2,) * isinstance(request, Shortest) + self.rows_per_answer + (self.posterior.size,)
        return Answer(np.full(shape, np.nan), *np.full((2, self.posterior.size), np.inf))

    def _fill(self, rule: Rule, rows: Array, requests: Requests, answers: Answers) -> list[Array]:
        """Answer for these replicates by this rule. Returns the log of each grid's total weight, and its error."""
        posterior = self.posterior
        collapsed = posterior.collapsed and posterior.collapsed.take(rows)
        restore = not collapsed or self.needs(collapsed.index)
        pieces: dict[tuple[Target, Request], list[Answer]] = {}
        series: dict[Target, list[Series]] = {}
        totals = []
        for patch in patches(
            posterior.density.take(rows), posterior.mode.take(rows), rule, collapsed, restore
        ):
            grid, log_total = Grid.normalised(patch.log_weight)
            totals.append((log_total, grid.error))
            for target, wanted in requests.items():
                reader = self.reader(target, patch, grid, rule.terms)
                if any(isinstance(request, Quantile | Shortest) for request in wanted):
                    series.setdefault(target, []).append(reader.series())
                for request in wanted:
                    if isinstance(request, Average):
                        pieces.setdefault((target, request), []).append(reader.average(request))
                    elif isinstance(request, Minimiser):
                        raised: dict[int, str] = {}
                        pieces.setdefault((target, request), []).append(reader.minimiser(request, raised))
                        self.messages |= {
                            (request, int(rows[patch.replicates][at])): raised[at] for at in raised
                        }
        found = {key: Answer(*_joined(each)) for key, each in pieces.items()}
        for target, each in series.items():
            wanted_here = [
                request for request in requests[target] if isinstance(request, Quantile | Shortest)
            ]
            read = Series(*_joined(each)).answers(
                wanted_here, Scale(posterior.coordinates, target), rule.interval_weight
            )
            found |= {(target, request): answer for request, answer in zip(wanted_here, read, strict=True)}
        for key, answer in found.items():
            for whole, part in zip(answers[key], answer, strict=True):
                whole[..., rows] = part
        return _joined(totals)

    def _settle(self, target: Target, request: Request, answer: Answer) -> Reading:
        verdict = self.verdict(target, request)
        status = self.status.copy()
        if verdict is not None:
            status = first_failure(status_where(verdict.diverges, Status.UNDEFINED), status)
        status[[row for asked, row in self.messages if asked == request]] = Status.ERROR
        self.mend(target, request, answer, status, verdict)
        return Reading(
            answer.value,
            first_failure(status, status_where(~(answer.error < TOLERANCE), Status.NOT_CONVERGED)),
        )

    def refine(
        self, target: Target, request: Request, answer: Answer, eligible: Array, stages: int = 4
    ) -> None:
        for stage, rule in enumerate(self.rules[1:stages], 1):
            rows = np.flatnonzero(eligible & ~(answer.error < TOLERANCE) & (self.stage < stage))
            if rows.size:
                self._fill(rule, rows, {target: [request]}, {(target, request): answer})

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
            central = log_integrand(request, target, self.posterior.coordinates.level(target, start))
            missed = verdict.peak > np.fmax(accounted - central, 0) + 5
            missed &= status == 0
            answer.error[missed] = np.inf
            if missed.any():
                start = np.where(missed, self.posterior.probes.highest(verdict), start)
        self.refine(target, request, answer, (status == 0) & (answer.error < _NEAR_MISS), stages=2)
        # The ratio of two integrals on different grids cannot resolve a function that hardly varies.
        self.refine(
            target, request, answer, (status == 0) & (answer.variation < _SLIGHT) & (answer.error < np.inf)
        )
        rows = np.flatnonzero((status == 0) & ~(answer.error < TOLERANCE))
        if rows.size:
            found = numerator(self.posterior, target, request, rows, start[:, rows])
            log_mean = found.log_total - self.log_total[rows]
            answer.value[rows] = np.exp(log_mean) if request.rate == 0 else -log_mean / request.rate
            answer.error[rows] = (found.error + self.error[rows]) / np.fmin(
                answer.variation[rows] / _SLIGHT, 1
            )
            status[rows[found.diverges]] = Status.UNDEFINED


def _joined(records: Iterable[tuple[Array, ...]]) -> list[Array]:
    return [np.concatenate(column, axis=-1) for column in zip(*records, strict=True)]
