"""What `sweep summary` and `sweep rank` print, and `Results.table` returns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from io import StringIO
from typing import Any

from sweep.presentation.tables.formats import Format, print_tables, typeset
from sweep.presentation.tables.layout import Table
from sweep.presentation.tables.notation import as_printed, as_typed
from sweep.presentation.tables.overview import overview
from sweep.presentation.tables.pivot import Pivot
from sweep.presentation.tables.rows import print_notes, print_rows, write_records
from sweep.presentation.tables.standings import standings
from sweep.results import frames, ranking
from sweep.results.measures import choose_measures
from sweep.results.naming import Spelling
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


@dataclass(frozen=True)
class Document:
    """Tables for people, or records for programs."""

    format: Format
    tables: Sequence[Table] = ()
    columns: Sequence[str] = ()
    records: Iterable[Sequence[Any]] = ()
    notes: list[str] = field(default_factory=list)
    """For records, which have no place for them."""

    def print(self, width: int | None = None, standalone: bool = False) -> None:
        if self.format.for_programs:
            print_rows(self.columns, self.records, self.format, notes=self.notes)
        elif self.tables:
            print_tables(self.tables, self.format, width, standalone)
        else:
            print_notes(self.notes or ["There are no such figures in this study."])

    def text(self, width: int | None = None, standalone: bool = False) -> str:
        if not self.format.for_programs:
            return typeset(self.tables, self.format, width, standalone)
        write_records(self.columns, self.records, self.format, file := StringIO())
        return file.getvalue()


def _spelling(format: Format) -> Spelling:
    return as_printed if format is Format.LATEX else as_typed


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
    format: Format = Format.TABLE,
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
    if format.for_programs and not rows and not columns:
        summary = summarise(selection.measured_by(chosen), chosen, risk=risk, reference=reference)
        return Document(format, (), frames.COLUMNS, frames.tidy_rows(summary), all_notes(summary))
    size = int(selection.asked.sum())
    asked_for_more = whole or measures or rows or columns or mcse or any(given.values())
    if format is Format.TABLE and not is_small(selection) and not asked_for_more:
        rivals = ranking.usual_rivals(selection)
        summary = summarise(selection, [each.measure for each in rivals], rivals=rivals)
        return _overview_document(summary, NARROW.format(size))
    pivot = Pivot(
        selection,
        chosen if measures else default_measures(selection, **given),
        rows or None,
        columns or None,
        _spelling(format),
        risk=risk,
        reference=reference,
        marked=not format.for_programs,
    )
    if format.for_programs:
        return Document(format, (), *pivot.records(), all_notes(pivot.summary))
    return Document(format, pivot.tables(mcse=mcse), notes=all_notes(pivot.summary))


def rank_document(summary: Summary, format: Format, *, whole: bool = False) -> Document:
    if format.for_programs:
        rows = ranking.ranking_frame(summary).astype(object).where(lambda frame: frame.notna(), None)
        return Document(format, (), ranking.COLUMNS, rows.itertuples(index=False), all_notes(summary))
    size = int(summary.selection.asked.sum())
    if format is Format.TABLE and size > MOST_RANKS and not whole:
        hint = f"This is an overview of {size:,} ranks. To see them, narrow it with --where, or give --all."
        return _overview_document(summary, hint)
    return Document(format, standings(summary, _spelling(format)), notes=all_notes(summary))


def _overview_document(summary: Summary, hint: str) -> Document:
    tables = overview(summary, as_typed)
    tables[-1:] = [replace(table, notes=[*table.notes, hint]) for table in tables[-1:]]
    return Document(Format.TABLE, tables, notes=all_notes(summary))
