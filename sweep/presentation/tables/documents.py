"""What `sweep summary` and `sweep rank` print, and `Results.table` returns."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from sweep.presentation.tables.formats import Format, Output
from sweep.presentation.tables.notation import as_typed
from sweep.presentation.tables.overview import overview
from sweep.presentation.tables.pivot import Pivot
from sweep.presentation.tables.standings import standings
from sweep.presentation.tables.writing import Document
from sweep.results import frames, ranking
from sweep.results.measures import choose_measures
from sweep.results.notes import all_notes
from sweep.results.selection import Selection
from sweep.results.statistics.points import LossFunction
from sweep.results.summary import Summary, summarise

MOST_CELLS, MOST_CASES = 300, 48
MOST_RANKS = 120
"""Past these, a terminal gets the overview unless more is asked for."""
NARROW = (
    "This is an overview of {:,} figures. To see them, narrow it with --where, or lay it out with "
    "--rows and --columns, or give --all."
)


def is_small(selection: Selection) -> bool:
    return bool(selection.asked.sum() <= MOST_CELLS and selection.asked.any(axis=1).sum() <= MOST_CASES)


def default_measures(selection: Selection, risk: bool = False, reference: bool = False) -> list[str]:
    points = (
        ["mean", "risk" if risk else "mse"] if not reference else ["risk" if risk else "mse", "efficiency"]
    )
    return points * (not selection.is_interval.all()) + ["width", "coverage"] * bool(
        selection.is_interval.any()
    )


def summary_document(
    selection: Selection,
    output: Output = Output(),  # noqa: B008 (it is frozen)
    *,
    measures: str | Iterable[str] | None = None,
    rows: str | Iterable[str] | None = None,
    columns: str | Iterable[str] | None = None,
    risk: str | LossFunction | None = None,
    reference: str | Mapping[str, Any] | None = None,
    mcse: bool = False,
    whole: bool = False,
) -> Document:
    given = {"risk": risk is not None, "reference": reference is not None}
    chosen = choose_measures(measures, **given)
    if output.format.for_programs and not rows and not columns:
        summary = summarise(selection.measured_by(chosen), chosen, risk=risk, reference=reference)
        return Document((), frames.COLUMNS, frames.tidy_rows(summary), all_notes(summary))
    size = int(selection.asked.sum())
    asked_for_more = whole or measures or rows or columns or mcse or any(given.values())
    if output.format is Format.TABLE and not output.path and not is_small(selection) and not asked_for_more:
        rivals = ranking.usual_rivals(selection)
        summary = summarise(selection, [each.measure for each in rivals], rivals=rivals)
        return _overview_document(summary, NARROW.format(size))
    pivot = Pivot(
        selection,
        chosen if measures else default_measures(selection, **given),
        rows or None,
        columns or None,
        output.spell,
        risk=risk,
        reference=reference,
        marked=not output.format.for_programs,
    )
    if output.format.for_programs:
        return Document((), *pivot.records(), all_notes(pivot.summary))
    return Document(pivot.tables(mcse=mcse), notes=all_notes(pivot.summary))


def rank_document(summary: Summary, output: Output, *, whole: bool = False) -> Document:
    if output.format.for_programs:
        rows = ranking.ranking_frame(summary).astype(object).where(lambda frame: frame.notna(), None)
        return Document((), ranking.COLUMNS, rows.itertuples(index=False), all_notes(summary))
    size = int(summary.selection.asked.sum())
    if output.format is Format.TABLE and not output.path and size > MOST_RANKS and not whole:
        hint = f"This is an overview of {size:,} ranks. To see them, narrow it with --where, or give --all."
        return _overview_document(summary, hint)
    return Document(standings(summary, output.spell), notes=all_notes(summary))


def _overview_document(summary: Summary, hint: str) -> Document:
    tables = overview(summary, as_typed)
    tables[-1:] = [replace(table, notes=[*table.notes, hint]) for table in tables[-1:]]
    return Document(tables, notes=all_notes(summary))
