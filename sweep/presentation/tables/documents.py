"""What `sweep summary` and `sweep rank` print, and `Results.table` returns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from estimators import InputError
from sweep.lists import listed
from sweep.presentation.tables.formats import Format, Output
from sweep.presentation.tables.notation import as_typed
from sweep.presentation.tables.overview import overview
from sweep.presentation.tables.pivot import Pivot
from sweep.presentation.tables.standings import standings
from sweep.presentation.tables.sums import SumTables
from sweep.presentation.tables.writing import Document
from sweep.results import frames, ranking
from sweep.results.notes import all_notes
from sweep.results.rank_sums import SUMS, RankSums, rank_sums, sums_frame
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
    chosen = selection.measures(measures, **given)
    if output.format.for_programs and not rows and not columns:
        summary = summarise(selection.measured_by(chosen), chosen, risk=risk, reference=reference)
        return _records(
            summary, frames.tidy_columns(selection), frames.tidy_parts(summary), ("value", "mcse")
        )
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
        for_people=not output.format.for_programs,
        paged=output.format.has_pages,
    )
    if output.format.for_programs:
        names, records = pivot.records()
        labels = names[: len(pivot.arrangement.sections + pivot.arrangement.rows)]
        return Document((), names, records, all_notes(pivot.summary), exact=labels)
    return Document(pivot.tables(mcse=mcse, own_digits=output.digits is None), notes=all_notes(pivot.summary))


def rank_document(
    selection: Selection,
    output: Output,
    measures: str | Iterable[str] | None = None,
    *,
    sums: bool = False,
    among: str | None = None,
    level: float | None = None,
    risk: str | LossFunction | None = None,
    whole: bool = False,
) -> Document:
    if sums:
        if level is not None:
            raise InputError(
                "Rank sums test nothing, so they take no level. To choose intervals, select interval_level."
            )
        return _sums_document(rank_sums(selection, measures, risk=risk, among=among), output, whole)
    measure, *others = listed(measures) or [""]
    if others:
        raise InputError("A ranking goes by one measure. To add up the ranks by several, give --sums.")
    found = ranking.rank_all(
        selection, measure, risk=risk, level=0.95 if level is None else level, among=among
    )
    return _standings_document(found, output, whole)


def _standings_document(found: ranking.Ranking, output: Output, whole: bool) -> Document:
    summary = found.summary
    if output.format.for_programs:
        frame = ranking.ranking_frame(found)
        return _records(summary, list(frame), [frame], ranking.FIGURES)
    size = len(ranking.contested_figures(found))
    if output.format is Format.TABLE and not output.path and size > MOST_RANKS and not whole:
        hint = f"This is an overview of {size:,} ranks. To see them, narrow it with --where, or give --all."
        return _overview_document(summary, hint, found.among)
    return Document(standings(found, output.spell), notes=all_notes(summary))


def _sums_document(found: RankSums, output: Output, whole: bool) -> Document:
    """With `whole`, the figures and their ranks come before the sums."""
    if output.format.for_programs:
        frame = sums_frame(found)
        return _records(found.summary, list(frame), [frame], SUMS)
    tables = SumTables(found, output.spell)
    return Document([*(tables.details() if whole else ()), *tables.totals()], notes=all_notes(found.summary))


def _records(
    summary: Summary, columns: list[str], parts: Iterable[pd.DataFrame], figures: Sequence[str]
) -> Document:
    labels = set(columns) - set(figures)
    return Document((), columns, frames.rows_of(parts, labels), all_notes(summary), exact=labels)


def _overview_document(summary: Summary, hint: str, among: str = "estimator") -> Document:
    tables = overview(summary, as_typed, among)
    tables[-1:] = [replace(table, notes=[*table.notes, hint]) for table in tables[-1:]]
    return Document(tables, notes=all_notes(summary))
