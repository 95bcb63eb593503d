"""Answer requests on ever finer grids, until each answer passes its own check.

The first grids depend on the posterior alone, and later ones on one request alone. So no answer
changes, even in its last bit, when other losses or targets are asked for.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from estimators.estimates import Array, Status, first_failure, status_where
from estimators.posteriors.density import Point
from estimators.posteriors.modes import climb
from estimators.posteriors.posterior import MODE_TOLERANCE, Posterior
from estimators.posteriors.probes import Verdict, log_integrand
from estimators.posteriors.quadrature.frame import Patch
from estimators.posteriors.quadrature.grid import Grid
from estimators.posteriors.quadrature.reader import Answer, Reader, Series
from estimators.posteriors.quadrature.rules import RULES, Rule, patches
from estimators.posteriors.quantiles import Scale
from estimators.readings import Average, Findings, Minimiser, Quantile, Reading, Request, Shortest
from estimators.targets import Target

TOLERANCE = 1e-3
"""On the estimated error, in posterior spreads."""
_SMOOTH = 1e-4
"""A grid whose total weight is less sure than this is refined before anything is read from it."""

Key = tuple[Target, Request]


@dataclass
class _Pass:
    """What one rule found for some replicates."""

    answers: dict[Key, Answer]
    log_total: Array
    error: Array
    endless: Array
    messages: dict[tuple[Request, int], str] = field(default_factory=dict)


def integrate(posterior: Posterior, requests: Mapping[Target, list[Request]]) -> Findings:
    return _Integration(posterior).run(requests)


class _Integration:
    def __init__(self, posterior: Posterior) -> None:
        self.posterior, self.rules = posterior, RULES[len(posterior.model.free)]
        self.status = posterior.status.copy()
        self.stage = np.zeros(posterior.size, int)
        self.log_total, self.error = np.full((2, posterior.size), np.nan)
        self.messages: dict[tuple[Request, int], str] = {}

    def run(self, requests: Mapping[Target, list[Request]]) -> Findings:
        size = self.posterior.size
        answers = {
            (target, request): Answer(
                np.full((2, size) if isinstance(request, Shortest) else size, np.nan), np.full(size, np.inf)
            )
            for target, wanted in requests.items()
            for request in wanted
        }
        rows = np.flatnonzero(self.status == 0)
        for stage, rule in enumerate(self.rules):
            if not rows.size:
                break
            found = self._pass(rule, rows, requests, answers)
            self.stage[rows], self.log_total[rows], self.error[rows] = stage, found.log_total, found.error
            rows = rows[~(found.error < _SMOOTH) | found.endless]
        self.status[rows[~(self.error[rows] < TOLERANCE)]] = Status.NOT_CONVERGED
        readings = {key: self._settle(key, answer) for key, answer in answers.items()}
        nodes = np.array([np.prod(rule.counts) for rule in self.rules], float)[self.stage]
        diagnostics = {"nodes": np.where(self.status == 0, nodes, np.nan), "integration_error": self.error}
        return Findings(readings, diagnostics, self.messages)

    def _pass(
        self, rule: Rule, rows: Array, requests: Mapping[Target, list[Request]], answers: dict[Key, Answer]
    ) -> _Pass:
        posterior = self.posterior
        collapsed = posterior.collapsed and posterior.collapsed.take(rows)
        found = self._read(
            patches(posterior.density.take(rows), posterior.mode.take(rows), rule, collapsed), rule, requests
        )
        for key, answer in found.answers.items():
            answers[key].value[..., rows], answers[key].error[rows] = answer
        self.messages |= {(request, int(rows[row])): text for (request, row), text in found.messages.items()}
        return found

    def _read(self, laid: Iterable[Patch], rule: Rule, requests: Mapping[Target, list[Request]]) -> _Pass:
        coordinates = self.posterior.coordinates
        pieces: dict[Key, list[Answer]] = {}
        series: dict[Target, list[Series]] = {}
        totals, messages = [], {}
        for patch in laid:
            grid, log_total = Grid.normalised(patch.log_weight)
            totals.append((log_total, grid.error, patch.endless))
            for target, wanted in requests.items():
                reader = Reader(coordinates, target, patch.point, grid)
                if any(isinstance(request, Quantile | Shortest) for request in wanted):
                    series.setdefault(target, []).append(reader.series(rule.terms))
                for request in wanted:
                    if isinstance(request, Average):
                        pieces.setdefault((target, request), []).append(reader.average(request))
                    elif isinstance(request, Minimiser):
                        raised: dict[int, str] = {}
                        pieces.setdefault((target, request), []).append(reader.minimiser(request, raised))
                        messages |= {
                            (request, patch.replicates.start + row): text for row, text in raised.items()
                        }
        answers = {key: Answer(*_joined(each)) for key, each in pieces.items()}
        for target, each in series.items():
            whole, tables = Series(*_joined(each)), dict[float, object]()
            for request in requests[target]:
                if isinstance(request, Quantile | Shortest):
                    answers[target, request] = whole.answer(request, Scale(coordinates, target), tables)
        log_total, error, endless = _joined(totals)
        return _Pass(answers, log_total, error, endless, dict(messages))

    def _settle(self, key: Key, answer: Answer) -> Reading:
        target, request = key
        verdict = self.posterior.verdict(target, request)
        status = self.status.copy()
        if verdict is not None:
            status = first_failure(status, status_where(verdict.diverges, Status.UNDEFINED))
        status[[row for asked, row in self.messages if asked == request]] = Status.ERROR
        tiltable = isinstance(request, Average) and (request.rate != 0 or target.positive)
        for stage, rule in enumerate(self.rules[1:], 1):
            # Where the integrand has left the grid altogether, a finer one would not help.
            near = (answer.error < 1) & (stage <= 2) if tiltable else True
            rows = np.flatnonzero((status == 0) & ~(answer.error < TOLERANCE) & (self.stage < stage) & near)
            if rows.size:
                self._pass(rule, rows, {target: [request]}, {key: answer})
        if tiltable:
            assert isinstance(request, Average)
            self._follow_integrand(target, request, answer, status, verdict)
        return Reading(
            answer.value,
            first_failure(status, status_where(~(answer.error < TOLERANCE), Status.NOT_CONVERGED)),
        )

    def _follow_integrand(
        self, target: Target, request: Average, answer: Answer, status: Array, verdict: Verdict | None
    ) -> None:
        """Integrate the numerator on a grid of its own, laid over the posterior times the averaged function."""
        posterior = self.posterior
        start = posterior.mode.point
        if verdict is not None:
            # A probe above all that the grid accounts for has found mass that the grid missed.
            central = log_integrand(request, target, posterior.coordinates.level(target, start))
            accounted = np.log(answer.value) if request.rate == 0 else -request.rate * answer.value
            missed = verdict.peak > np.maximum(accounted - central, 0) + 5
            answer.error[missed] = np.inf
            start = np.where(missed, verdict.where, start)
        rows = np.flatnonzero((status == 0) & ~(answer.error < TOLERANCE))
        if not rows.size:
            return

        def tilt(point: Point, _: object) -> Array:
            return log_integrand(request, target, posterior.coordinates.level(target, point))

        density = replace(posterior.density, tilt=tilt)
        summit = climb(density.take(rows), start[:, rows], range(len(start)), MODE_TOLERANCE)
        runaway = (
            summit.value
            > posterior.mode.value[rows] + 1e6 + np.abs(tilt(posterior.mode.point[:, rows], None))
        ) & ~summit.reached
        status[rows[runaway]] = Status.UNDEFINED
        going = np.flatnonzero(summit.reached)
        for rule in self.rules[1:3]:
            if not going.size:
                break
            at = rows[going]
            found = self._read(patches(density.take(at), summit.take(going), rule), rule, {})
            log_mean = found.log_total - self.log_total[at]
            answer.value[at] = np.exp(log_mean) if request.rate == 0 else -log_mean / request.rate
            answer.error[at] = found.error + np.minimum(self.error[at], _SMOOTH)
            status[at[found.endless]] = Status.UNDEFINED
            going = going[~(found.error < _SMOOTH) & ~found.endless]


def _joined(records: Iterable[tuple[Array, ...]]) -> list[Array]:
    return [np.concatenate(column, axis=-1) for column in zip(*records, strict=True)]
