"""The rank sums of the papers that rank methods.

In each block (a scenario), the rivals are ranked in each row (a measure of one target), the ranks are added,
and those sums ranked. These partial ranks are added over the blocks, and ranked again. Ties share ranks.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimators import InputError
from sweep.results.frames import POSITIONS, distance_from_ideal, figures, further_columns, with_labels
from sweep.results.measures import MEASURES
from sweep.results.naming import BLANK
from sweep.results.ranking import (
    LABELS,
    concerned,
    held_axes,
    naming_for,
    nothing_to_rank,
    numbered,
    ranked_axis,
)
from sweep.results.selection import Selection
from sweep.results.statistics.contest import RESOLUTION
from sweep.results.statistics.points import LossFunction
from sweep.results.summary import Summary, summarise

SCENARIO, ESTIMATOR, TARGET = POSITIONS.values()
USUAL = ("mae", "mse", "mre")
"""The ranking papers' "bias", MSE and MRE."""
RIVAL, BLOCK, FIELD = "rival code", "block number", "field number"
"""Columns. A field is the blocks that have the same rivals, whose partial ranks can be added."""
SUMS = ("rank_sum", "partial_rank", "total", "overall_rank")


class RankSums(NamedTuple):
    summary: Summary
    among: str
    ranks: pd.DataFrame
    """Every figure, with its `rank` in its row."""
    sums: pd.DataFrame
    """A row for each block and rival."""


def rank_sums(
    selection: Selection,
    measures: str | Iterable[str] | None = None,
    *,
    risk: str | LossFunction | None = None,
    among: str | None = None,
) -> RankSums:
    usual = ["interval_score"] if selection.is_interval.all() else [*USUAL, *["risk"] * (risk is not None)]
    chosen = selection.measures(measures or usual, risk=risk is not None, reference=False)
    if aimless := [name for name in chosen if not MEASURES[name].ideal]:
        raise InputError(f"No value of '{aimless[0]}' is the best, so it cannot be ranked.")
    axis = ranked_axis(selection, among, chosen)
    summary = summarise(concerned(selection, axis, chosen), chosen, risk=risk)
    naming = naming_for(summary.selection, axis)
    frame = pd.concat([figures(summary, name) for name in chosen], ignore_index=True)
    frame[RIVAL] = naming.coded(frame, [axis])[axis]
    # Intervals meet only those of their own level, and never a point estimator.
    kinds = np.append(np.nan_to_num(summary.selection.levels), 0)[frame[ESTIMATOR]]
    others = np.append(numbered(naming, naming.unplaced("estimator"), "estimator"), BLANK)[frame[ESTIMATOR]]
    heats = numbered(naming, held_axes(naming, chosen))[frame[SCENARIO]]
    frame[BLOCK] = frame.groupby([heats, kinds, others]).ngroup()
    frame = frame[frame[RIVAL] != BLANK]
    # A row that some rival lacks would count against the rest.
    rows = frame.groupby([BLOCK, TARGET, "measure"])[RIVAL].transform("size")
    rivals = frame.groupby(BLOCK)[RIVAL].transform("nunique")
    frame = frame[(rows == rivals) & (rivals > 1)].reset_index(drop=True)
    if frame.empty and summary.done.any():
        raise nothing_to_rank(axis)
    frame["rank"] = _ranks(
        frame, np.nan_to_num(distance_from_ideal(summary.selection, frame), nan=np.inf, posinf=np.inf)
    )
    return RankSums(summary, axis, frame, _added(frame))


def _ranks(frame: pd.DataFrame, distance: np.ndarray) -> pd.Series:
    """A figure that is missing, since every replicate failed or it overflowed, comes last."""
    row = frame.groupby([BLOCK, TARGET, "measure"]).ngroup().to_numpy()
    order = np.lexsort([distance, row])
    ordered = distance[order]
    step = np.zeros(len(frame), int)
    step[order[1:]] = np.cumsum(~np.isclose(ordered[1:], ordered[:-1], rtol=RESOLUTION, atol=0))
    return pd.Series(step).groupby(row).rank()


def _added(frame: pd.DataFrame) -> pd.DataFrame:
    first = {name: (name, "first") for name in (SCENARIO, ESTIMATOR)}
    sums = frame.groupby([BLOCK, RIVAL]).agg(rank_sum=("rank", "sum"), **first).reset_index()
    sums["partial_rank"] = sums.groupby(BLOCK)["rank_sum"].rank()
    sums[FIELD] = pd.factorize(sums[BLOCK].map(sums.groupby(BLOCK)[RIVAL].agg(tuple)))[0]
    sums["total"] = sums.groupby([FIELD, RIVAL])["partial_rank"].transform("sum")
    sums["overall_rank"] = sums.groupby(BLOCK)["total"].rank()
    return sums


def sums_frame(found: RankSums) -> pd.DataFrame:
    selection, labels = found.summary.selection, [name for name in LABELS if name != "target"]
    further = further_columns(selection, [*labels, *SUMS])
    return with_labels(found.sums, selection, labels, further)[[*labels, *SUMS, *further]]
