"""Summarise a selection of a store, one batch of scenarios at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from sweep.arrays import Array
from sweep.results.components import stored_loss
from sweep.results.measures import FAILURES, MEASURES, choose_measures
from sweep.results.selection import Selection
from sweep.results.statistics.contest import Contest, Standing
from sweep.results.statistics.intervals import IntervalMeasures, covers
from sweep.results.statistics.points import LossFunction, PointMeasures, loss_values
from sweep.results.statistics.running import Mean, Measured, with_twins
from sweep.results.stream import Batch, batches
from sweep.store.reader import Piece
from sweep.study.definitions import own_names

PAIRED = ("mse", "rmse", "mae", "risk", "bias", "coverage", "width")
"""The measures that are means over replicates, and so can be compared in pairs."""


class Rivals(NamedTuple):
    """Estimators, by position in the selection, to be ranked by one of the PAIRED measures."""

    measure: str
    estimators: Sequence[int]
    level: float = 0.95


@dataclass(frozen=True)
class Summary:
    selection: Selection
    measures: list[str]
    variables: dict[str, Array]
    """By (scenario, estimator, target), or by scenario alone."""
    rivals: Sequence[Rivals]
    standings: list[Standing]
    """For each set of rivals, arrays by (scenario, target, rival)."""
    risk: str
    reference: str

    @property
    def done(self) -> Array:
        return self.variables["used"] + self.variables["failed"]

    def title(self, measure: str) -> str:
        """What a measure is called in print."""
        if measure == "risk" and self.risk:
            return f"risk under {self.risk}"
        against = f" against {self.reference}" if MEASURES[measure].counted_by == "used_paired" else ""
        return MEASURES[measure].title + against


def summarise(
    selection: Selection,
    measures: str | Sequence[str] | None = None,
    *,
    risk: str | LossFunction | None = None,
    reference: str | Mapping[str, Any] | None = None,
    rivals: Sequence[Rivals] = (),
) -> Summary:
    wanted = choose_measures(measures, risk=risk is not None, reference=reference is not None)
    place = None if reference is None else selection.reference(reference)
    loss = stored_loss(selection.reader, risk) if isinstance(risk, str) else risk
    count = len(selection.frames["scenario"])
    variables: dict[str, Array] = {}
    standings: list[dict[str, Array]] = [{} for _ in rivals]
    # On the small matrices of a contest, BLAS threads only get in each other's way, and in a run's.
    with np.errstate(all="ignore"), threadpool_limits(1 if rivals else None):
        for rows, batch in batches(selection.reader, selection.places("scenario")):
            tally = Tally(selection, rows, wanted, loss, place, rivals)
            tally.read(batch)
            found = [tally.variables(), *(contest.standing()._asdict() for contest in tally.contests)]
            for whole, part in zip([variables, *standings], found, strict=True):
                for name, values in part.items():
                    if name not in whole:
                        whole[name] = np.empty((count, *values.shape[1:]), values.dtype)
                    whole[name][rows] = values
    return Summary(
        selection,
        wanted,
        variables,
        rivals,
        [Standing(**standing) for standing in standings],
        risk if isinstance(risk, str) else "",
        "" if place is None else selection.everything["estimator"]["estimator"][place],
    )


class Tally:
    """The running figures of one batch of scenarios."""

    def __init__(
        self,
        selection: Selection,
        rows: Array,
        wanted: list[str],
        loss: LossFunction | None,
        reference: int | None,
        rivals: Sequence[Rivals],
    ) -> None:
        self._selection, self._wanted, self._loss = selection, wanted, loss
        self._reference, self._rivals = reference, rivals
        self._estimators, self._targets = selection.places("estimator"), selection.places("target")
        self._is_interval = selection.is_interval
        self._point_places = self._estimators[~self._is_interval]
        self._interval_places = self._estimators[self._is_interval]
        self._truth = selection.truth[rows, None, :]
        self._points = PointMeasures(self._truth, wanted, loss)
        self._intervals = IntervalMeasures(self._truth, wanted)
        self._centres, self._failures, self._duration = Mean(), Mean(), Mean()
        self._centre_places = np.array([self._own_estimate(place) for place in self._interval_places], int)
        self._statuses = np.zeros(
            (len(FAILURES), len(rows), len(self._estimators), len(self._targets)), np.int64
        )
        self.contests = [
            Contest(signed=measure in ("bias", "coverage"), root=measure == "rmse", level=level)
            for measure, _, level in rivals
        ]

    def _own_estimate(self, interval: int) -> int:
        """The place of the estimate that an interval surrounds (for a posterior, its mean), or -1."""
        estimators = self._selection.reader.estimators
        losses = {"", "squared_error"} - own_names(self._selection.reader.definitions, "loss")
        own = [(estimators[interval].method, loss, "") for loss in losses]
        return next((place for place, estimator in enumerate(estimators) if estimator in own), -1)

    def read(self, batch: Batch) -> None:
        for piece in batch.visit():
            self._add(piece)
        if self.contests or self._points.needs_revisit or self._intervals.needs_revisit:
            for piece in batch.revisit():
                self._revisit(piece)

    def _cells(self, values: Array, estimators: Array | Sequence[int]) -> Array:
        chosen = values.take(estimators, axis=1)
        return chosen if len(self._targets) == values.shape[2] else chosen.take(self._targets, axis=2)

    def _reference_cells(self, piece: Piece) -> Array | None:
        return None if self._reference is None else self._cells(piece.estimate, [self._reference])

    def _bounds(self, piece: Piece, places: Array) -> tuple[Array, Array]:
        return self._cells(piece.lower, places), self._cells(piece.upper, places)

    def _add(self, piece: Piece) -> None:
        estimate, se = (self._cells(values, self._point_places) for values in (piece.estimate, piece.se))
        self._points.add(estimate, se, self._reference_cells(piece))
        self._intervals.add(*self._bounds(piece, self._interval_places))
        if self._intervals.needs_revisit:
            self._centres.add(self._cells(piece.estimate, self._centre_places))
        status = self._cells(piece.status, self._estimators)
        if (status > 0).any():
            self._statuses += [np.count_nonzero(status == int(code), axis=-1) for code in FAILURES.values()]
        self._failures.add(np.where(piece.failures < 0, np.nan, piece.failures))
        self._duration.add(piece.duration)
        for contest, rivals in zip(self.contests, self._rivals, strict=True):
            contest.add(self._scores(piece, rivals))

    def _revisit(self, piece: Piece) -> None:
        if self._points.needs_revisit:
            self._points.revisit(
                self._cells(piece.estimate, self._point_places), self._reference_cells(piece)
            )
        if self._intervals.needs_revisit:
            centres = np.where(self._centre_places[:, None] < 0, np.nan, self._centres.value)
            self._intervals.revisit(*self._bounds(piece, self._interval_places), centres)
        for contest, rivals in zip(self.contests, self._rivals, strict=True):
            contest.revisit(self._scores(piece, rivals))

    def _scores(self, piece: Piece, rivals: Rivals) -> Array:
        """Each replicate's part in the measure, less its ideal, by (scenario, target, rival, replicate)."""
        places, truth = self._estimators[list(rivals.estimators)], self._truth[..., None]
        if MEASURES[rivals.measure].of == "interval":
            lower, upper = self._bounds(piece, places)
            scores = upper - lower
            if rivals.measure == "coverage":
                scores = np.where(
                    np.isnan(scores), np.nan, covers(lower, upper, truth) - self._selection.level
                )
        elif rivals.measure == "risk":
            assert self._loss is not None
            scores = loss_values(self._loss, self._cells(piece.estimate, places), truth)
        else:
            error = self._cells(piece.estimate, places) - truth
            scores = (
                error if rivals.measure == "bias" else np.abs(error) if rivals.measure == "mae" else error**2
            )
        return np.swapaxes(scores, 1, 2)

    def variables(self) -> dict[str, Array]:
        points = with_twins(self._points.measures()) | self._points.counts()
        intervals = with_twins(self._intervals.measures()) | self._intervals.counts()
        variables: dict[str, Array] = {}
        for kind, found in ((~self._is_interval, points), (self._is_interval, intervals)):
            for name, values in found.items():
                if name not in variables:
                    blank = np.nan if values.dtype.kind == "f" else 0
                    variables[name] = np.full(self._statuses.shape[1:], blank, values.dtype)
                variables[name][:, kind] = values
        failed = self._statuses.sum(axis=0)
        done = variables["used"] + failed
        others = {
            "failed_share": Measured(failed / done, np.sqrt(failed * (done - failed) / done) / done),
            "mean_failures": self._failures.measured(),
            "mean_duration": self._duration.measured(),
        }
        variables |= with_twins({name: others[name] for name in others if name in self._wanted})
        variables |= {"failed": failed, **dict(zip(FAILURES, self._statuses, strict=True))}
        return variables | {"replications": self._failures.count}
