"""Tables for Excel, a sheet each. A figure is a number in full precision, formatted to show its digits.

So a cell of several figures, "mean ± error (MSE)", takes a column for each.
"""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, Side
from openpyxl.utils import get_column_letter

from sweep.presentation.tables.layout import Cell, Table, legend, printable

FONTS = {
    "": Font(name="Calibri"),
    "best": Font(name="Calibri", bold=True),
    "tied": Font(name="Calibri", italic=True),
}
RULE = Side("thin")
LINE_HEIGHT, WIDEST_COLUMN, NARROWEST_TEXT = 15, 60, 70
"""In points, and in characters."""
_NUMBER = re.compile(r"-?\d+(?:\.(\d*))?(e[+-]?\d+)?")
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d{0,14}[1-9])?")
"""A label that reads the same as a number, which 007 would not."""

_CODED_CHARACTER = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")
"""Excel would read _x0041_ as A."""


class Entry(NamedTuple):
    text: str
    value: float | None = None
    format: str = "General"


def save(tables: Sequence[Table], preface: Sequence[str], path: Path, width: int | None = None) -> None:
    book = Workbook()
    book.properties.creator = None
    book.remove(book.active)
    for number, table in enumerate(tables, 1):
        _fill(book.create_sheet(f"Table {number}"), table, preface if number == 1 else ())
    book.save(path)


def _figure(text: str, value: float, before: str = "", after: str = "") -> Entry:
    match = _NUMBER.fullmatch(text)
    if not match:
        return Entry(before + text + after)
    digits = ("0." + "0" * len(match[1]) if match[1] else "0") + "E+00" * bool(match[2])
    sections = [f'"{before}{sign}"{digits}"{after}"'.replace('""', "") for sign in ("", "-")]
    value = value if math.isfinite(value) else float(text)
    return Entry(before + text + after, value, ";".join(sections) if before or after else digits)


def _entries(cell: Cell) -> dict[int, Entry]:
    """By slot: a figure and its error, the bracketed figure and its error, then the signs."""
    if not cell.number:
        return {0: Entry(cell.text)}
    entries = {4: Entry(cell.signs)} if cell.signs else {}
    figures = [*cell.figures, *[(math.nan, math.nan)] * 2]
    for slot, text, (value, error), (opening, closing) in zip(
        (0, 2), (cell.text, cell.aside), figures, (("", ""), "()"), strict=False
    ):
        figure, _, its_error = text.partition(" ± ")
        if figure:
            entries[slot] = _figure(figure, value, opening, closing * (not its_error))
        if its_error:
            entries[slot + 1] = _figure(its_error, error, "± ", closing)
    return entries


def _label(text: str) -> Entry:
    typed = text.replace("−", "-")
    return Entry(text, float(typed)) if _PLAIN_NUMBER.fullmatch(typed) else Entry(text)


def _put(sheet: Any, row: int, column: int, entry: Entry, align: str, mark: str = "") -> Any:
    place = sheet.cell(row, column)
    if entry.value is not None:
        place.value, place.number_format = entry.value, entry.format
    elif entry.text:
        place.value = _CODED_CHARACTER.sub("_x005F_", printable(entry.text))
        # Or "=..." would be a formula, now or once the cell is edited.
        place.data_type, place.number_format = "s", "@" if len(entry.text) < 256 else "General"
    place.font, place.alignment = FONTS[mark], Alignment(align)
    return place


def _fill(sheet: Any, table: Table, preface: Sequence[str]) -> None:
    entries = [[_entries(cell) for cell in row] for row in table.cells]
    slots = [sorted({0, *(slot for row in entries for slot in row[i])}) for i in range(len(table.headings))]
    starts = [len(table.stub) + 1 + sum(map(len, slots[:i])) for i in range(len(slots) + 1)]
    above = [*preface, *[table.title] * bool(table.title)]
    top = len(above) + 1
    body = top + len(table.levels)
    widths = [0.0] * starts[-1]

    def put(row: int, column: int, entry: Entry, align: str, mark: str = "") -> None:
        _put(sheet, row, column, entry, align, mark)
        widths[column] = max(widths[column], min(len(entry.text) + 2, WIDEST_COLUMN))

    for column, name in enumerate(table.stub, 1):
        put(body - 1, column, Entry(name), "left")
    # Every row has all its labels, so that the sheet can be sorted and filtered.
    for row, (labels, cells, contents) in enumerate(
        zip(table.labels, table.cells, entries, strict=True), body
    ):
        for column, label in enumerate(labels, 1):
            put(row, column, _label(label), "left")
        for cell, content, own, start in zip(cells, contents, slots, starts, strict=False):
            for slot, entry in content.items():
                align = "right" if cell.number and (slot == 0 or (slot == 2 and 3 in own)) else "left"
                put(row, start + own.index(slot), entry, align, cell.mark)
    end = body + len(table.cells)
    for column in range(1, starts[-1]):
        sheet.cell(body - 1, column).border = sheet.cell(end - 1, column).border = Border(bottom=RULE)
    _add_headings(sheet, table, top, starts, widths)
    for column in range(1, starts[-1]):
        place = sheet.cell(top, column)
        place.border = Border(top=RULE, bottom=place.border.bottom)
        sheet.column_dimensions[get_column_letter(column)].width = widths[column]
    notes = legend([table], "Bold:", "italic:", "[k]:", "†:")
    _add_sentences(sheet, [*enumerate(above, 1), *enumerate(notes, end + 1)], widths)
    sheet.freeze_panes = f"A{body}"
    sheet.sheet_view.showGridLines = False
    sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0


def _add_headings(sheet: Any, table: Table, top: int, starts: list[int], widths: list[float]) -> None:
    for row, level in reversed(list(enumerate(table.levels, top))):
        for span in table.spans(level):
            first, stop = starts[span.start], starts[span.start + span.size]
            align = "center" if stop - first > 1 else "right" if table.is_numeric(span.start) else "left"
            place = _put(sheet, row, first, Entry(span.text), align)
            if span.text and table.has_subheadings(level, span):
                place.border = Border(bottom=RULE)
            if stop - first > 1:
                sheet.merge_cells(None, row, first, row, stop - 1)
            lack = max(len(span.text) + 2 - sum(widths[first:stop]), 0)
            widths[first:stop] = [width + lack / (stop - first) for width in widths[first:stop]]


def _add_sentences(sheet: Any, sentences: list[tuple[int, str]], widths: list[float]) -> None:
    """Each across the table and wrapped. Excel does not fit the height of merged cells by itself."""
    usual = sheet.sheet_format.baseColWidth
    extra = max(math.ceil((NARROWEST_TEXT - sum(widths)) / usual), 0)
    for row, text in sentences:
        _put(sheet, row, 1, Entry(text), "left").alignment = Alignment("left", "top", wrap_text=True)
        sheet.merge_cells(None, row, 1, row, len(widths) - 1 + extra)
        sheet.row_dimensions[row].height = LINE_HEIGHT * max(
            math.ceil(len(text) / (sum(widths) + usual * extra)), 1
        )
