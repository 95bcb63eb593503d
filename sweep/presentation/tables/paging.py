"""Fitting tables to a printed page. Widths are in digits of a proportional font."""

import re
from itertools import product
from typing import NamedTuple

from sweep.presentation.tables.layout import Cell, Table, awkwardness, panels, wrap

COLUMN_GAP = 2
EMPHASIS = {"": 1, "tied": 1.05, "best": 1.15}
"""How much wider italic and bold figures are."""
SCIENTIFIC = re.compile(r"e([+-]?\d+)")


class Packing(NamedTuple):
    stacked: bool
    """Whether a bracketed figure goes on a line of its own."""
    label_width: int


PACKINGS = [Packing(stacked, label_width) for label_width in (24, 14) for stacked in (False, True)]


class Sheet(NamedTuple):
    """A table under one caption: in panels, one below another, if it is too wide."""

    table: Table
    panels: list[Table]
    packing: Packing
    width: float


def paged(table: Table, *widths: int) -> Sheet:
    """The first of `widths`, and the roomiest packing, among those that fit in the fewest panels."""

    def arranged(width: int, packing: Packing) -> Sheet:
        parts = panels(table, lambda part: _width(part, packing) <= width)
        return Sheet(table, parts, packing, max(_width(part, packing) for part in parts))

    sheets = []
    for width, packing in product(widths, PACKINGS):
        sheets.append(sheet := arranged(width, packing))
        if len(sheet.panels) == 1 and sheet.width <= width:
            return sheet
    return min(sheets, key=lambda sheet: (max(sheet.width, *widths), awkwardness(sheet.panels)))


def is_symbol(name: str) -> bool:
    """Whether a column's name, such as n, is set in italics."""
    return len(name) == 1 and name.isascii() and name.isalpha()


def _length(text: str) -> float:
    """About how many digits wide `text` is set."""
    narrow, wide = sum(c in ".,()ijlft " for c in text), sum(c.isupper() or c in "=-−±mw%" for c in text)
    return len(text) - 0.35 * narrow + 0.5 * wide + 2 * bool(SCIENTIFIC.search(text))


def _cell_length(cell: Cell, packing: Packing) -> float:
    if not cell.number:
        return max(map(_length, wrap(cell.text, packing.label_width)))
    signs = cell.dominated + (0.8 * (len(str(cell.failed)) + 1.5) if cell.failed else 0)
    text, aside = _length(cell.text), _length(f" ({cell.aside})") if cell.aside else 0
    return (max(text, aside) if packing.stacked else text + aside) * EMPHASIS[cell.mark] + signs


def column_widths(table: Table, packing: Packing) -> list[float]:
    widths = [
        max(_cell_length(c, packing) for c in [Cell(), *table.column(i)]) for i in range(len(table.headings))
    ]
    for level in reversed(range(table.depth)):
        for text, start, size in table.spans(level):
            room = sum(widths[start : start + size]) + COLUMN_GAP * (size - 1)
            widths[start + size - 1] += max(0, max(map(_length, wrap(text, int(room)))) - room)
    return widths


def stub_widths(table: Table, packing: Packing) -> list[float]:
    return [
        max(
            _length(line)
            for text in {name, *(row[i] for row in table.labels)}
            for line in wrap(text, packing.label_width)
        )
        for i, name in enumerate(table.stub)
    ]


def _width(table: Table, packing: Packing) -> float:
    return (
        sum(w + COLUMN_GAP for w in stub_widths(table, packing) + column_widths(table, packing)) - COLUMN_GAP
    )
