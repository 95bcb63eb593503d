"""What each replicate adds to a measure."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sweep.arrays import Array
from sweep.results.measures import MEASURES, REDRAWN
from sweep.results.samples import Redrawing, mle_places
from sweep.results.selected import Candidates
from sweep.results.statistics.intervals import covers, interval_scores
from sweep.results.statistics.points import LossFunction, loss_values
from sweep.store.reader import Piece, StoreReader
from sweep.study.definitions import own_names


class Rivals(NamedTuple):
    """Estimators, by position in the selection, to be ranked by one of the PAIRED measures."""

    measure: str
    estimators: Sequence[int]
    """Only -1 for a measure of scenarios."""
    level: float = 0.95
    heats: Array | None = None
    """A number for each scenario: the estimators of all that share it compete. By default none do."""
    absent: Array | None = None
    """Boolean (scenario, rival): those that take no part."""
    adequate_only: bool = False
    """Whether an interval that covers too seldom takes no part."""


@dataclass(frozen=True)
class Request:
    """All that a worker needs to summarise any batch. Its arrays hold places in the reader."""

    reader: StoreReader
    scenarios: Array
    estimators: Array
    targets: Array
    wanted: Sequence[str]
    loss: LossFunction | None
    reference: int | None
    rivals: Sequence[Rivals]
    candidates: Candidates | None

    @cached_property
    def is_interval(self) -> Array:
        return ~np.isnan(self.reader.levels[self.estimators])

    @cached_property
    def drawn(self) -> Array:
        """By target: whether each replicate has a truth of its own."""
        return self.reader.predicted[self.targets]

    @property
    def extra(self) -> list[str]:
        """The optional arrays of a piece that it needs."""
        return ["realised"] * bool(self.drawn.any()) + ["diagnostics"] * (self.candidates is not None)

    @cached_property
    def centres(self) -> Array:
        """For each interval, the place of the estimate that it surrounds (a posterior's mean), or -1."""
        place = {estimator: place for place, estimator in enumerate(self.reader.estimators)}
        losses = {"", "squared_error"} - own_names(self.reader.definitions, "loss")
        methods = (self.reader.estimators[each].method for each in self.estimators[self.is_interval].tolist())
        return np.array([max(place.get((m, loss, ""), -1) for loss in losses) for m in methods], int)  # type: ignore[call-overload]

    @cached_property
    def redrawing(self) -> Redrawing:
        return Redrawing(self.reader)


def _along(values: Array, places: list[int], axis: int) -> Array:
    """Without a copy where the places are a run."""
    if places and places[0] >= 0 and places == [*range(places[0], places[-1] + 1)]:
        return values[(slice(None),) * axis + (slice(places[0], places[-1] + 1),)]
    return values[(slice(None),) * axis + (places,)]  # `take` would first copy the whole of a view


class Scores:
    """One piece, seen as a request selects it. Arrays are by (scenario, estimator, target, replicate)."""

    def __init__(self, request: Request, piece: Piece) -> None:
        self._request, self.piece = request, piece
        self._cells: dict[tuple[str, bytes], Array] = {}

    def cells(self, name: str, estimators: Array) -> Array:
        if (key := (name, estimators.tobytes())) not in self._cells:
            chosen = _along(getattr(self.piece, name), estimators.tolist(), 1)
            self._cells[key] = _along(chosen, self._request.targets.tolist(), 2)
        return self._cells[key]

    def bounds(self, estimators: Array) -> tuple[Array, Array]:
        return self.cells("lower", estimators), self.cells("upper", estimators)

    @cached_property
    def truth(self) -> Array:
        request = self._request
        fixed = request.reader.truth[np.ix_(self.piece.scenarios, request.targets)][:, None, :, None]
        if self.piece.realised is None:
            return fixed
        return np.where(request.drawn[:, None], self.piece.realised[:, None, request.targets], fixed)

    def of(self, measure: str, estimators: Array) -> Array:
        """Each replicate's part in a measure that is a mean. An axis that it lacks is 1 long."""
        request, kind = self._request, MEASURES[measure].of
        if kind == "scenario":
            return self._of_scenario(measure)[:, None, None]
        if kind == "curve":
            return np.stack([self._curves[place][measure] for place in estimators.tolist()], axis=1)[
                :, :, None
            ]
        if kind == "interval":
            (lower, upper), level = self.bounds(estimators), request.reader.levels[estimators, None, None]
            if measure == "coverage":
                return np.where(
                    np.isnan(upper - lower + 0 * self.truth), np.nan, covers(lower, upper, self.truth) - level
                )
            return upper - lower if measure == "width" else interval_scores(lower, upper, self.truth, level)
        if measure == "risk":
            assert request.loss is not None
            return loss_values(request.loss, self.cells("estimate", estimators), self.truth)
        error = self.cells("estimate", estimators) - self.truth
        if measure in ("mre", "relative_mse"):
            error /= self.truth
        return (
            error
            if measure == "bias"
            else (np.abs if measure in ("mae", "mre") else np.square)(error, out=error)
        )

    def _of_scenario(self, measure: str) -> Array:
        piece, request = self.piece, self._request
        if measure == "mean_failures":
            return np.where(piece.failures < 0, np.nan, piece.failures)
        if measure == "selected_share":
            assert request.candidates
            return request.candidates.wins(piece)
        return piece.duration if measure == "mean_duration" else self._information[measure]

    def _redrawn(self, kind: str, estimators: list[int]) -> dict[int, dict[str, Array]]:
        names = [name for name in self._request.wanted if name in REDRAWN and MEASURES[name].of == kind]
        return self._request.redrawing.measures(self.piece, estimators, names)

    @cached_property
    def _curves(self) -> dict[int, dict[str, Array]]:
        return self._redrawn("curve", self._request.estimators[~self._request.is_interval].tolist())

    @cached_property
    def _information(self) -> dict[str, Array]:
        """From the first of the study's spellings of the MLE that a scenario has."""
        first, *others = self._redrawn("scenario", mle_places(self._request.reader)).values()
        for other in others:
            first = {name: np.where(np.isnan(values), other[name], values) for name, values in first.items()}
        return first
