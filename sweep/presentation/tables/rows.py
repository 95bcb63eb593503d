"""Plain rows in any format."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

from sweep.presentation.tables.formats import Format, print_tables
from sweep.presentation.tables.layout import Cell, Table
from sweep.presentation.tables.notation import as_printed, as_typed
from sweep.presentation.tables.records import plain, write_csv, write_json


def print_rows(
    columns: Sequence[str],
    rows: Iterable[Sequence[Any]],
    format: str = "table",
    *,
    title: str = "",
    notes: Sequence[str] = (),
    digits: int = 5,
) -> None:
    """Write rows of text, numbers and None to standard output.

    CSV and JSON hold every column in full precision, and send `notes` to standard error. The other
    formats show `digits` significant digits, and leave out columns that are empty throughout.
    """
    format = Format.named(format)
    if format.for_programs:
        write_records(columns, rows, format, sys.stdout)
        print_notes(notes)
    else:
        print_tables([_table(columns, rows, format, title, notes, digits)], format)


def write_records(
    columns: Sequence[str], rows: Iterable[Sequence[Any]], format: Format, file: TextIO
) -> None:
    (write_csv if format is Format.CSV else write_json)(columns, rows, file)


def print_notes(notes: Sequence[str]) -> None:
    for note in notes:
        print(note, file=sys.stderr)


def _table(
    columns: Sequence[str],
    rows: Iterable[Sequence[Any]],
    format: Format,
    title: str,
    notes: Sequence[str],
    digits: int,
) -> Table:
    spell = as_printed if format is Format.LATEX else as_typed
    values = [[plain(value) for value in row] for row in rows]
    kept = [i for i in range(len(columns)) if not values or any(row[i] is not None for row in values)]

    def cell(row: Sequence[Any], index: int) -> Cell:
        value = row[index]
        if isinstance(value, bool):
            return Cell("yes" if value else "no", number=False)
        if isinstance(value, str):
            return Cell(spell(columns[index], value), number=False)
        return Cell("" if value is None else str(value) if isinstance(value, int) else f"{value:.{digits}g}")

    # The leading columns of text name a row, so every panel of a wide table repeats them.
    stub: list[int] = []
    for index in kept[:-1]:
        if not all(isinstance(row[index], str | None) for row in values):
            break
        stub.append(index)
    body = kept[len(stub) :]
    return Table(
        stub=[columns[i] for i in stub],
        labels=[tuple(cell(row, i).text for i in stub) for row in values],
        headings=[(columns[i],) for i in body],
        cells=[[cell(row, i) for i in body] for row in values],
        title=title,
        notes=notes,
    )
