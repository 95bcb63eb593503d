"""Rank sums as tables: the partial and overall ranks, and the figures behind them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sweep.presentation.tables import digits
from sweep.presentation.tables.arrangement import design_columns
from sweep.presentation.tables.layout import Cell, Table
from sweep.results.frames import POSITIONS
from sweep.results.naming import Naming, Spelling, model_axes
from sweep.results.notes import failure_notes, table_notes
from sweep.results.rank_sums import BLOCK, FIELD, RIVAL, RankSums
from sweep.results.ranking import held_axes, naming_for

SCENARIO, ESTIMATOR, TARGET = POSITIONS.values()
DOMINATED = "A few replicates dominate some of the figures, whose ranks are then unreliable."


class SumTables:
    def __init__(self, found: RankSums, spell: Spelling) -> None:
        self._found, self._summary, selection = found, found.summary, found.summary.selection
        self._naming = naming = naming_for(selection, found.among, spell)
        held, design = held_axes(naming, found.summary.measures), ["censoring", "n", "sizes"]
        if selection.axes[found.among].dimension == "estimator":
            design = design_columns(selection)
            self._naming = Naming(
                selection, [found.among, *(a for a in design if a != "censoring")], spell, join=False
            )
            held += design
        self._axes = [
            a for a in dict.fromkeys([*model_axes(selection), *design, "censoring", "sizes"]) if a in held
        ]
        self._axes += naming.unplaced("estimator")
        self._sums = self._naming.coded(found.sums, self._axes)
        self._notes = table_notes(self._summary) + failure_notes(
            self._summary, found.ranks["used"], found.ranks["failed"]
        )
        self._notes += [DOMINATED] * bool(found.ranks["dominated"].any())

    def totals(self) -> Iterator[Table]:
        """A row for each block, and under them the sums."""
        naming, titles = self._naming, ", ".join(map(self._summary.title, self._summary.measures))
        explanation = (
            f"Each row ranks the sums of the ranks by {titles}, over all targets; 1 is best. "
            "Ties share their ranks, and Monte Carlo error is ignored."
        )
        for _, sums in self._sums.groupby(FIELD):
            stub = [axis for axis in self._axes if sums[axis].nunique() > 1]
            title = naming.title(
                "Partial and overall ranks", {a: sums[a].iloc[0] for a in self._axes if a not in stub}
            )
            blocks = [block for _, block in sums.groupby([*stub, BLOCK])]
            labels = [
                tuple(naming.text(a, block[a].iloc[0]) for a in stub) or ("partial rank",) for block in blocks
            ]
            rows = [
                *(block["partial_rank"] for block in blocks),
                blocks[0]["total"],
                blocks[0]["overall_rank"],
            ]
            labels += [(name, *[""] * (len(stub) - 1)) for name in ("sum of ranks", "overall rank")]
            yield Table(
                stub=list(map(naming.name, stub)) or [""],
                labels=labels,
                headings=self._headings(blocks[0]),
                cells=list(map(_ranks, rows)),
                title=title,
                notes=[explanation, *naming.take_key(), *self._notes],
                judged_by="the best in its row",
                totals=2,
            )

    def details(self) -> Iterator[Table]:
        """A table for each block: every figure with its rank in brackets."""
        naming, summary = self._naming, self._summary
        figures = dict(list(self._found.ranks.groupby(BLOCK)))
        for block, sums in self._sums.groupby(BLOCK):
            frame = figures[block].assign(order=figures[block]["measure"].map(summary.measures.index))
            labels, cells = [], []
            for (order, target), row in frame.sort_values(RIVAL).groupby(["order", TARGET]):
                labels.append(
                    (
                        summary.title(summary.measures[order]),
                        naming.text("target", naming.codes("target")[target]),
                    )
                )
                own = digits.last_places(row["mcse"].to_numpy())
                places = digits.shared_places(own, np.ceil(pd.Series(own).median()))
                cells.append(
                    [_ranked(each, place) for each, place in zip(row.to_dict("records"), places, strict=True)]
                )
            rank_sums = zip(_ranks(sums["rank_sum"]), sums["partial_rank"], strict=True)
            yield Table(
                stub=["measure", "target"],
                labels=[*labels, ("sum of ranks", "")],
                headings=self._headings(sums),
                cells=[*cells, [cell._replace(aside=f"{rank:g}") for cell, rank in rank_sums]],
                title=naming.title("Figures (ranks)", {axis: sums[axis].iloc[0] for axis in self._axes}),
                notes=[
                    *naming.take_key(),
                    *table_notes(summary),
                    *failure_notes(summary, frame["used"], frame["failed"]),
                ],
                judged_by="the best in its row",
                paired=False,
                totals=1,
            )

    def _headings(self, block: pd.DataFrame) -> list[tuple[str, ...]]:
        naming, among = self._naming, self._found.among
        if among != "estimator" or naming.selection.names_estimators:
            return [(naming.phrase(among, code) or naming.text(among, code),) for code in block[RIVAL]]
        axes = naming.selection.main_axes("estimator")
        return [
            tuple(naming.text(axis, naming.codes(axis)[each]) for axis in axes) for each in block[ESTIMATOR]
        ]


def _ranks(values: pd.Series) -> list[Cell]:
    lowest = values.min()
    return [Cell(f"{value:.12g}", mark="best" if value == lowest else "") for value in values]


def _ranked(row: dict[str, Any], place: float) -> Cell:
    text, figures = digits.figure(row["value"], place), ((row["value"], np.nan),)
    return Cell(
        text,
        True,
        f"{row['rank']:g}",
        "best" if row["rank"] == 1 else "",
        row["failed"],
        row["dominated"],
        figures,
    )
