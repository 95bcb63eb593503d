"""Plain rows in any format."""

from collections.abc import Iterable, Sequence
from typing import Any

from sweep.presentation.tables.formats import Output
from sweep.presentation.tables.layout import Cell, Table
from sweep.presentation.tables.records import plain
from sweep.presentation.tables.writing import Document


def rows_document(
    columns: Sequence[str],
    rows: Iterable[Sequence[Any]],
    output: Output,
    *,
    title: str = "",
    notes: Sequence[str] = (),
    digits: int = 5,
) -> Document:
    """Rows of text, numbers and None.

    CSV and JSON hold every column in full precision. The other formats show `digits` significant digits,
    and leave out columns that are empty throughout.
    """
    if output.format.for_programs:
        return Document(columns=columns, records=rows, notes=notes)
    return Document([_table(columns, rows, output, title, notes, digits)])


def print_rows(
    columns: Sequence[str], rows: Iterable[Sequence[Any]], format: str = "table", **how: Any
) -> None:
    """`rows_document`, on standard output."""
    output = Output.of(format)
    rows_document(columns, rows, output, **how).write(output)


def _table(
    columns: Sequence[str],
    rows: Iterable[Sequence[Any]],
    output: Output,
    title: str,
    notes: Sequence[str],
    digits: int,
) -> Table:
    from sweep.presentation.tables.digits import number_cell

    values = [[plain(value) for value in row] for row in rows]
    kept = [i for i in range(len(columns)) if not values or any(row[i] is not None for row in values)]

    def cell(row: Sequence[Any], index: int) -> Cell:
        value = row[index]
        if isinstance(value, bool):
            return Cell("yes" if value else "no", number=False)
        if isinstance(value, str):
            return Cell(output.spell(columns[index], value, ()), number=False)
        return Cell(str(value)) if isinstance(value, int) else number_cell(value, f".{digits}g")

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
