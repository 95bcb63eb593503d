"""Tables for a terminal. A wide one is cut into panels; no figure is ever truncated."""

import shutil
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from itertools import product, zip_longest

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from sweep.presentation.tables.layout import (
    MISSING,
    Cell,
    Table,
    awkwardness,
    legend,
    panels,
    printable,
    wrap,
    wrap_title,
)

GAP = 2
SIGNS = {"": "", "best": "*", "tied": "~"}
STYLES = {"": "", "best": "bold", "tied": "underline"}


def show(tables: Sequence[Table], width: int | None) -> None:
    console = Console(highlight=False, soft_wrap=True)
    text = render(tables, width)
    if console.options.ascii_only:
        encoding = console.encoding
        plain = text.plain.replace("─", "-").replace("±", "+-")
        sys.stdout.write(plain.encode(encoding, "replace").decode(encoding))
    elif console.is_terminal:
        console.print(text, end="")
    else:
        sys.stdout.write(text.plain)


def render(tables: Sequence[Table], width: int | None = None) -> Text:
    width = max(width or shutil.get_terminal_size().columns, 20)
    lines: list[Text] = []
    for table in tables:
        lines += [Text(line, "bold") for line in wrap_title(printable(table.title), width)]
        for grid in _grids(table, width):
            lines += [*grid.lines(), Text()]
    for note in legend(tables, "*", "~", "[k]", "!"):
        lines += map(
            Text, textwrap.wrap(printable(note), width, subsequent_indent="  ", break_on_hyphens=False)
        )
    while lines and not lines[-1].plain:
        lines.pop()
    for line in lines:
        line.rstrip()
    return Text("\n").join([*lines, Text()])


def _grids(table: Table, width: int) -> list["Grid"]:
    """The roomiest arrangement among those that need the fewest panels."""

    def arranged(stacked: bool, label_width: int) -> list[Grid]:
        parts = panels(table, lambda part: Grid(part, stacked, label_width).width <= width)
        return [Grid(part, stacked, label_width) for part in parts]

    roomy = width * 3 // 5
    aligned = Grid(_on_the_point(table), False, roomy)
    if aligned.width <= width:
        return [aligned]
    choices = []
    for stacked, label_width in product((False, True), (roomy, 30, 16)):
        choices.append(grids := arranged(stacked, label_width))
        if len(grids) == 1 and grids[0].width <= width:
            return grids
    return min(
        choices,
        key=lambda grids: (
            max(width, *(grid.width for grid in grids)),
            awkwardness([g.table for g in grids]),
        ),
    )


def _pad(text: str, width: int, right: bool = False) -> str:
    space = " " * (width - cell_len(text))
    return space + text if right else text + space


def _widest(texts: Sequence[str]) -> int:
    return max(map(cell_len, texts), default=0)


def _signs(cell: Cell) -> str:
    return SIGNS[cell.mark] + "!" * cell.dominated + (f"[{cell.failed}]" if cell.failed else "")


def _on_the_point(table: Table) -> Table:
    """`table` with its numbers padded on the right, so that decimal points line up down each column."""

    def tail(cell: Cell) -> int:
        return len(cell.text.lstrip("-<>0123456789")) if cell.text != MISSING else 0

    tails = [
        max(map(tail, table.column(i)), default=0) * table.is_numeric(i) for i in range(len(table.headings))
    ]
    cells = [
        [
            c._replace(text=c.text + " " * (most - tail(c))) if c.text else c
            for c, most in zip(row, tails, strict=True)
        ]
        for row in table.cells
    ]
    return replace(table, cells=cells)


class Grid:
    """One panel, measured. `stacked` puts each bracketed figure under its first."""

    def __init__(self, table: Table, stacked: bool, label_width: int) -> None:
        self.table, self.stacked, self.label_width = table, stacked, label_width
        self.stub_widths = [
            _widest(
                [name, *(line for text in {row[i] for row in table.labels} for line in self._label(text))]
            )
            for i, name in enumerate(table.stub)
        ]
        self.numeric = [table.is_numeric(i) for i in range(len(table.headings))]
        self.parts = [self._part_widths(i) for i in range(len(table.headings))]
        self.widths = [
            max(text, aside) + signs if stacked else text + aside + bool(aside) + signs
            for text, aside, signs in self.parts
        ]
        for level in reversed(range(table.depth)):
            for span in table.spans(level):
                room = self._room(span.start, span.size)
                lack = max(0, _widest(wrap(printable(span.text), room)) - room)
                for i in range(span.size):
                    self.widths[span.start + i] += (lack + i) // span.size
        self.width = sum(self.stub_widths + self.widths) + GAP * (len(table.stub) + len(self.widths) - 1)

    def _label(self, text: str) -> list[str]:
        return wrap(printable(text), self.label_width)

    def _part_widths(self, index: int) -> tuple[int, int, int]:
        cells = self.table.column(index)
        texts = (
            [c.text for c in cells]
            if self.numeric[index]
            else [x for c in cells for x in self._label(c.text)]
        )
        aside = _widest([cell.aside for cell in cells])
        return _widest(texts), aside + 2 * bool(aside), _widest([_signs(cell) for cell in cells])

    def _room(self, start: int, size: int) -> int:
        return sum(self.widths[start : start + size]) + GAP * (size - 1)

    def _cell(self, cell: Cell, index: int) -> list[str]:
        if not self.numeric[index]:
            return self._label(cell.text)
        text, aside, signs = self.parts[index]
        bracketed = f"({cell.aside})" if cell.aside else ""
        if self.stacked and aside:
            lines = [_pad(cell.text, max(text, aside), True) + _pad(_signs(cell), signs)]
            lines += [_pad(bracketed, max(text, aside), True) + " " * signs] if bracketed else []
        else:
            rest = " " * bool(aside) + bracketed + _signs(cell)
            lines = [_pad(cell.text, text, True) + _pad(rest, aside + bool(aside) + signs)]
        return [_pad(line, self.widths[index], True) for line in lines]

    def _heading_lines(self) -> list[str]:
        gap, table = " " * GAP, self.table
        body = []
        for level in range(table.depth):
            last = level == table.depth - 1
            blocks = []
            for span in table.spans(level):
                room = self._room(span.start, span.size)
                lines = wrap(printable(span.text), room)
                if span.size > 1 and span.text and not last:
                    lines[-1] = (
                        f" {lines[-1]} ".center(room, "─") if len(lines[-1]) + 4 <= room else lines[-1]
                    )
                    blocks.append([line.center(room) for line in lines])
                else:
                    blocks.append([_pad(line, room, self.numeric[span.start]) for line in lines])
            height = max(map(len, blocks), default=1)
            blocks = [block + [" " * cell_len(block[0])] * (height - len(block)) for block in blocks]
            body += [gap.join(row) for row in zip(*blocks, strict=True) if "".join(row).strip()]
        body = body or [""]
        names = "".join(
            _pad(name, width) + gap for name, width in zip(table.stub, self.stub_widths, strict=True)
        )
        return [" " * cell_len(names) + line for line in body[:-1]] + [names + body[-1]]

    def lines(self) -> list[Text]:
        table = self.table
        result = [*map(Text, self._heading_lines()), Text("─" * self.width, "dim")]
        widths = self.stub_widths + self.widths
        for labels, cells in zip(table.sparse_labels(), table.cells, strict=True):
            blocks = [*map(self._label, labels), *(self._cell(cell, i) for i, cell in enumerate(cells))]
            styles = [""] * len(labels) + [STYLES[cell.mark] for cell in cells]
            for row in zip_longest(*blocks, fillvalue=""):
                line = Text()
                for text, width, style in zip(row, widths, styles, strict=True):
                    start = len(line) + len(text) - len(text.lstrip())
                    line.append(_pad(text, width + GAP))
                    if style:
                        line.stylize(style, start, start + len(text.strip()))
                result.append(line)
        return result
