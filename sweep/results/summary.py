"""Summarise a selection of a store, one batch of scenarios at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimators import InputError
from sweep.arrays import Array
from sweep.results.components import stored_loss
from sweep.results.measures import MEASURES, NEED_MLE
from sweep.results.samples import mle_places
from sweep.results.scores import Request, Rivals
from sweep.results.selected import Candidates
from sweep.results.selection import Selection
from sweep.results.sharing import tallied
from sweep.results.statistics.contest import Standing
from sweep.results.statistics.points import LossFunction

__all__ = ["Rivals", "Summary", "summarise"]


@dataclass(frozen=True)
class Summary:
    selection: Selection
    measures: list[str]
    variables: dict[str, Array]
    """By (scenario, estimator, target), by (scenario, estimator) or by scenario alone."""
    rivals: Sequence[Rivals]
    standings: list[Standing]
    """For each set of rivals, arrays by (scenario, target, rival). Without targets, that axis is 1 long."""
    risk: str
    reference: str

    @property
    def done(self) -> Array:
        return self.variables["used"] + self.variables["failed"]

    def title(self, measure: str) -> str:
        """What a measure is called in print."""
        if measure in self.selection.names:
            return self.selection.names[measure]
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
    reader, places = selection.reader, selection.places("scenario")
    wanted = selection.measures(measures, risk=risk is not None, reference=reference is not None)
    if (needy := [name for name in wanted if name in NEED_MLE]) and not mle_places(reader):
        raise InputError(f"'{needy[0]}' rests on the MLE. Add mle to the study's methods, and run it again.")
    place = None if reference is None else selection.reference(reference)
    candidates = Candidates.of(reader, places) if "selected_share" in wanted else None
    read = np.append(
        places, sorted(candidates.unknowns.keys() - set(places.tolist()) if candidates else ())
    ).astype(int)
    request = Request(
        reader,
        read,
        selection.places("estimator"),
        selection.places("target"),
        wanted,
        stored_loss(reader, risk) if isinstance(risk, str) else risk,
        place,
        rivals,
        candidates,
    )
    wholes: list[dict[str, Array]] = [{} for _ in range(1 + len(rivals))]
    with np.errstate(all="ignore"):
        for rows, found in tallied(request, _groups(request), selection.workers):
            for whole, part in zip(wholes, found, strict=True):
                for name, values in part.items():
                    if name not in whole:
                        whole[name] = np.empty((len(read), *values.shape[1:]), values.dtype)
                    whole[name][rows] = values
    variables, *standings = ({name: each[: len(places)] for name, each in whole.items()} for whole in wholes)
    return Summary(
        selection,
        wanted,
        variables,
        rivals,
        [Standing(**standing) for standing in standings],
        risk if isinstance(risk, str) else "",
        "" if place is None else selection.everything["estimator"]["estimator"][place],
    )


def _groups(request: Request) -> Array:
    """A number for each scenario, shared by those that are compared replicate by replicate."""
    size, links = len(request.scenarios), []
    for heats in (each.heats for each in request.rivals if each.heats is not None):
        _, first, heat = np.unique(heats, return_index=True, return_inverse=True)
        links += list(enumerate(first[heat].tolist()))
    if request.candidates:
        row = {place: row for row, place in enumerate(request.scenarios.tolist())}
        links += [
            (row[own], row[other]) for own, others in request.candidates.others.items() for other in others
        ]
    if not links:
        return np.arange(size)
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(links)), tuple(np.transpose(links))), (size, size))
    return csgraph.connected_components(graph, directed=False)[1]
