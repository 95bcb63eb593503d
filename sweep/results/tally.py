"""The running figures of one batch of scenarios."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sweep.arrays import Array
from sweep.results.measures import FAILURES, MEASURES, SIGNED
from sweep.results.scores import Request, Rivals, Scores
from sweep.results.statistics.contest import Contest
from sweep.results.statistics.intervals import IntervalMeasures, is_adequate
from sweep.results.statistics.points import NEED_SE, PointMeasures
from sweep.results.statistics.running import Mean, Measured, count_true, with_twins
from sweep.store.reader import Piece


class Tally:
    """It holds nothing of the request, so that it is light to send. `rows` are positions in the request."""

    def __init__(self, request: Request, rows: Array) -> None:
        self.rows = rows
        truth = request.reader.truth[np.ix_(request.scenarios[rows], request.targets)][:, None]
        levels = request.reader.levels[request.estimators[request.is_interval], None, None]
        self._points = PointMeasures(truth, request.wanted, drawn=bool(request.drawn.any()))
        self._intervals = IntervalMeasures(request.wanted, levels)
        self._means = {name: Mean() for name in request.wanted if MEASURES[name].of in ("scenario", "curve")}
        self._replications: Any = 0
        self._statuses = np.zeros(
            (len(FAILURES), len(rows), len(request.estimators), len(request.targets)), int
        )
        self._seatings = [Seating(rivals, rows) for rivals in request.rivals]
        self._contests = [
            Contest(signed=each.measure in SIGNED, root=each.measure == "rmse", level=each.level)
            for each in request.rivals
        ]

    def add(self, request: Request, piece: Piece) -> None:
        scores, points = Scores(request, piece), request.estimators[~request.is_interval]
        reference = (
            None if request.reference is None else scores.cells("estimate", np.array([request.reference]))
        )
        se = scores.cells("se", points) if NEED_SE.intersection(request.wanted) else None
        self._points.add(
            scores.cells("estimate", points),
            scores.truth,
            se,
            reference,
            request.loss,
        )
        centres = None
        if "bias_eliminated_coverage" in request.wanted:
            lacking = (request.centres < 0)[:, None] | request.drawn
            centres = np.where(lacking[..., None], np.nan, scores.cells("estimate", request.centres))
        self._intervals.add(*scores.bounds(request.estimators[request.is_interval]), scores.truth, centres)
        status = scores.cells("status", request.estimators)
        for index, code in enumerate(FAILURES.values() if status.max() > 0 else ()):
            self._statuses[index] += count_true(status == int(code))
        self._replications = self._replications + count_true(piece.failures >= 0)
        for name, mean in self._means.items():
            if len(points) or MEASURES[name].of == "scenario":
                mean.add(scores.of(name, points)[:, :, 0])
        for contest, seated in self._seated(request, scores):
            contest.add(seated)

    def merge(self, later: "Tally") -> None:
        for own, other in zip(self._first_parts(), later._first_parts(), strict=True):
            own.merge(other)
        self._statuses += later._statuses
        self._replications = self._replications + later._replications

    def _first_parts(self) -> list[Any]:
        return [self._points, self._intervals, *self._means.values(), *self._contests]

    def settle(self, request: Request) -> bool:
        """End the first visit, and say whether a second is needed."""
        self._points.settle()
        self._intervals.settle()
        for contest, rivals, seating in zip(self._contests, request.rivals, self._seatings, strict=True):
            if not rivals.adequate_only:
                contest.settle()
                continue
            coverage, chosen = self._intervals.coverage, list(rivals.estimators)
            among = (np.cumsum(request.is_interval) - 1)[chosen]
            levels = request.reader.levels[request.estimators[chosen], None]
            adequate = is_adequate(coverage.measured().value[:, among], coverage.count[:, among], levels)
            contest.settle(seating.gather(adequate[..., None].astype(float))[..., 0] == 1)
        return bool(self._contests) or self._points.needs_revisit or self._intervals.needs_revisit

    def revisited(self, request: Request) -> list[str]:
        """The arrays that the second visit reads."""
        kinds = {MEASURES[each.measure].of for each in request.rivals}
        names = ["estimate"] * (self._points.needs_revisit or bool(kinds - {"interval"}))
        return names + ["lower", "upper"] * (self._intervals.needs_revisit or "interval" in kinds)

    def revisit(self, request: Request, piece: Piece) -> None:
        scores = Scores(request, piece)
        if self._points.needs_revisit:
            self._points.revisit(
                scores.cells("estimate", request.estimators[~request.is_interval]), scores.truth
            )
        if self._intervals.needs_revisit:
            self._intervals.revisit(*scores.bounds(request.estimators[request.is_interval]))
        for contest, seated in self._seated(request, scores):
            contest.revisit(seated)

    def second_parts(self) -> list[Any]:
        gaps = [part for contest in self._contests for part in contest.second_parts()]
        return [*self._points.second_parts(), *self._intervals.second_parts(), *gaps]

    def _seated(self, request: Request, scores: Scores) -> Iterator[tuple[Contest, Array]]:
        for contest, rivals, seating in zip(self._contests, request.rivals, self._seatings, strict=True):
            found = scores.of(rivals.measure, request.estimators[list(rivals.estimators)])
            yield contest, seating.gather(1 - found if rivals.measure == "selected_share" else found)

    def figures(self, request: Request) -> list[dict[str, Array]]:
        """The variables, and then each contest's standing. All are by scenario first."""
        standings = [
            {name: seating.scatter(values) for name, values in contest.standing()._asdict().items()}
            for contest, seating in zip(self._contests, self._seatings, strict=True)
        ]
        return [self._variables(request), *standings]

    def _variables(self, request: Request) -> dict[str, Array]:
        variables: dict[str, Array] = {}

        def enter(found: dict[str, Array], estimators: Array, shape: tuple[int, ...]) -> None:
            for name, values in found.items():
                if name not in variables:
                    variables[name] = np.full(shape, np.nan if values.dtype.kind == "f" else 0, values.dtype)
                variables[name][:, estimators] = values

        shape = self._statuses.shape[1:]
        for kind, measures in ((~request.is_interval, self._points), (request.is_interval, self._intervals)):
            enter(with_twins(measures.measures()) | measures.counts(), kind, shape)
        failed = self._statuses.sum(axis=0)
        done = variables["used"] + failed
        if "failed_share" in request.wanted:
            share = Measured(failed / done, np.sqrt(failed * (done - failed) / done) / done)
            variables |= with_twins({"failed_share": share})
        for name, mean in self._means.items():
            found = with_twins({name: mean.measured()}) | {MEASURES[name].counted_by: np.asarray(mean.count)}
            if MEASURES[name].of == "curve":
                enter(found, ~request.is_interval, shape[:2])
            else:
                variables |= {key: values[:, 0] for key, values in found.items()}
        variables |= {"failed": failed, **dict(zip(FAILURES, self._statuses, strict=True))}
        return variables | {"replications": self._replications}


class Seating:
    """Puts the rivals of all the scenarios of one heat side by side, and takes them apart again."""

    def __init__(self, rivals: Rivals, rows: Array) -> None:
        self._alone = rivals.heats is None and rivals.absent is None
        # Rows beyond the selection's are read only for what they tell of others.
        heats = rows if rivals.heats is None else np.append(rivals.heats, -1).take(rows, mode="clip")
        self._heat = np.unique(np.where(heats < 0, -1 - rows, heats), return_inverse=True)[1]
        order = np.argsort(self._heat, kind="stable")
        self._seat = np.empty_like(order)
        self._seat[order] = np.arange(len(rows)) - np.searchsorted(self._heat[order], self._heat[order])
        self._absent = None if rivals.absent is None else rivals.absent.take(rows, axis=0, mode="clip")

    def gather(self, scores: Array) -> Array:
        """From (scenario, rival, target, replicate) to (heat, target, seat and rival, replicate)."""
        if self._alone:
            return np.swapaxes(scores, 1, 2)
        if self._absent is not None:
            scores = np.where(self._absent[..., None, None], np.nan, scores)
        _, rivals, targets, replicates = scores.shape
        seated = np.full((self._heat.max() + 1, targets, self._seat.max() + 1, rivals, replicates), np.nan)
        seated[self._heat, :, self._seat] = np.swapaxes(scores, 1, 2)
        return seated.reshape(len(seated), targets, -1, replicates)

    def scatter(self, values: Array) -> Array:
        """From (heat, target, seat and rival) to (scenario, target, rival)."""
        if self._alone:
            return values
        return values.reshape(*values.shape[:2], self._seat.max() + 1, -1)[self._heat, :, self._seat]
