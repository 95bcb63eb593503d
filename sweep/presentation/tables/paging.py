"""Fitting tables to a printed page. Widths are in digits of a proportional font."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from sweep.presentation.tables.layout import Cell, Table, panels, wrap

COLUMN_GAP = 2
SCIENTIFIC = re.compile(r"e([+-]?\d+)")


class Packing(NamedTuple):
    stacked: bool
    """Whether a bracketed figure goes on a line of its own."""
    label_width: int


PACKINGS = [Packing(stacked, label_width) for label_width in (24, 14) for stacked in (False, True)]


def paged(tables: Sequence[Table], width: int) -> list[tuple[Table, Packing]]:
    """Each table, in numbered parts if it is too wide."""
    arranged = []
    for table in tables:
        parts, packing = _arrange(table, width)
        for index, part in enumerate(parts):
            title = f"{table.title} (part {index + 1} of {len(parts)})" if len(parts) > 1 else table.title
            arranged.append((replace(part, title=title.strip()), packing))
    return arranged


def _arrange(table: Table, width: int) -> tuple[list[Table], Packing]:
    """The roomiest packing among those that fit the page in the fewest panels."""

    def arranged(packing: Packing) -> tuple[list[Table], Packing]:
        return panels(table, lambda part: _width(part, packing) <= width), packing

    def cost(choice: tuple[list[Table], Packing]) -> tuple[float, int]:
        parts, packing = choice
        return max(width, *(_width(part, packing) for part in parts)), len(parts)

    return min(map(arranged, PACKINGS), key=cost)


def _length(text: str) -> float:
    """About how many digits wide `text` is set."""
    narrow, wide = sum(c in ".,()ijlft " for c in text), sum(c.isupper() or c in "=-−±mw%" for c in text)
    return len(text) - 0.35 * narrow + 0.5 * wide + 2 * bool(SCIENTIFIC.search(text))


def _cell_length(cell: Cell, packing: Packing) -> float:
    if not cell.number:
        return max(map(_length, wrap(cell.text, packing.label_width)))
    signs = cell.dominated + (0.8 * (len(str(cell.failed)) + 1.5) if cell.failed else 0)
    text, aside = _length(cell.text), _length(f" ({cell.aside})") if cell.aside else 0
    return (max(text, aside) if packing.stacked else text + aside) * (1.15 if cell.mark else 1) + signs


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
    return sum(width + COLUMN_GAP for width in stub_widths(table, packing) + column_widths(table, packing))
