"""Tables in GitHub-flavoured Markdown."""

import re
from collections.abc import Sequence

from sweep.presentation.tables.layout import Cell, Table, legend, printable

EMPHASIS = {"": "", "best": "**", "tied": "*"}
ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}
# An underscore between two letters or digits is not markup, and labels are full of those.
MARKUP = re.compile(r"[\\`*\[\]|~$<>&]|(?<![^\W_])_|_(?![^\W_])")


def escape(text: str) -> str:
    return MARKUP.sub(lambda match: ENTITIES.get(match[0], "\\" + match[0]), printable(text))


def render(tables: Sequence[Table]) -> str:
    blocks = []
    for table in tables:
        if table.title:
            blocks.append(f"**{escape(table.title).strip()}**")
        blocks.append(_grid(table))
    blocks += [escape(note) for note in legend(tables, "Bold:", "italic:", "[k]:", "†:")]
    return "\n\n".join(blocks) + "\n"


def _cell(cell: Cell) -> str:
    text = escape(cell.text) + (f" ({escape(cell.aside)})" if cell.aside else "")
    emphasis = EMPHASIS[cell.mark]
    return (
        emphasis + text + emphasis + "†" * cell.dominated + (f" \\[{cell.failed}\\]" if cell.failed else "")
    )


def _grid(table: Table) -> str:
    header = [*map(escape, table.stub), *(escape(", ".join(filter(None, h))) for h in table.headings)]
    body = [
        [*map(escape, labels), *map(_cell, cells)]
        for labels, cells in zip(table.labels, table.cells, strict=True)
    ]
    right = [False] * len(table.stub) + [table.is_numeric(i) for i in range(len(table.headings))]
    widths = [max(3, *map(len, column)) for column in zip(header, *body, strict=True)]
    rule = ["-" * (width - 1) + (":" if r else "-") for width, r in zip(widths, right, strict=True)]

    def line(row: list[str]) -> str:
        padded = (t.rjust(w) if r else t.ljust(w) for t, w, r in zip(row, widths, right, strict=True))
        return f"| {' | '.join(padded)} |"

    return "\n".join(map(line, [header, rule, *body]))
