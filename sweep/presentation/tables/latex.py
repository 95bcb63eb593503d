"""Tables for pdflatex. They need the booktabs and longtable packages, and nothing else."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

from sweep.presentation.tables.layout import Cell, Table, legend, panels, printable, wrap
from sweep.presentation.tables.notation import GREEK

# Digits across the article class's text at \footnotesize, and the space between two columns.
PAGE_WIDTH = 80
COLUMN_GAP = 2
# Lines past which a table would not leave room on a page for its caption and notes.
LONG = 36
MOST_FLOATS = 12


class Packing(NamedTuple):
    stacked: bool
    """Whether a bracketed figure goes on a line of its own."""
    label_width: int


PACKINGS = [Packing(stacked, label_width) for label_width in (24, 14) for stacked in (False, True)]

SPECIAL = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{letter: f"$\\{name}$" for name, letter in GREEK.items()},
    **{sign: f"${sign}$" for sign in "<>|"},
    # After \\ or a rule, a bare [ or * would be read as an option.
    **{sign: f"{{{sign}}}" for sign in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': r"\texttt{\char34}",
    "−": "$-$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "†": r"$\dagger$",
    "–": "--",
    "—": "---",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "ł": r"\l{}",
    "ı": r"\i{}",
}
ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
SCIENTIFIC = re.compile(r"e([+-]?\d+)")


def escape(text: str) -> str:
    return "".join(map(_character, printable(text))).replace("$$", "").replace("--", "-{}-")


def _character(character: str) -> str:
    if character in SPECIAL:
        # The empty group keeps a user's dollar sign apart from the dollars of a neighbouring symbol.
        return SPECIAL[character] + "{}" * (character == "$")
    if character.isascii():
        return character
    base, *accents = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(accents) == 1 and accents[0] in ACCENTS:
        return f"\\{ACCENTS[accents[0]]}{{{base}}}"
    return f"{{[U+{ord(character):04X}]}}"  # pdflatex stops at a character that it has no glyph for


def _number(text: str, italic: bool) -> str:
    if not any(map(str.isdigit, text)):
        return escape(text)
    text = SCIENTIFIC.sub(lambda match: f"{{\\times}}10^{{{int(match[1])}}}", text)
    text = text.replace("±", r"\pm").replace("%", r"\%")
    return f"$\\mathit{{{text}}}$" if italic else f"${text}$"


def render(tables: Sequence[Table], width: int | None = None, *, standalone: bool = False) -> str:
    arranged = []
    for table in tables:
        parts, packing = _arrange(table, width or PAGE_WIDTH)
        for index, part in enumerate(parts):
            title = f"{table.title} (part {index + 1} of {len(parts)})" if len(parts) > 1 else table.title
            arranged.append((replace(part, title=title.strip()), packing))
    # Floats would drift past a long table, and LaTeX can hold only so many.
    long = len(arranged) > MOST_FLOATS or any(len(_body(*each, False)) > LONG for each in arranged)
    body = "\n\n".join(_environment(*each, long) for each in arranged) + "\n"
    if standalone:
        preamble = "\\documentclass{article}\n\\usepackage{booktabs,longtable}\n"
        return f"{preamble}\\begin{{document}}\n\n{body}\n\\end{{document}}\n"
    return "% Needs \\usepackage{booktabs,longtable}\n" + body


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


def _column_widths(table: Table, packing: Packing) -> list[float]:
    widths = [
        max(_cell_length(c, packing) for c in [Cell(), *table.column(i)]) for i in range(len(table.headings))
    ]
    for level in reversed(range(table.depth)):
        for text, start, size in table.spans(level):
            room = sum(widths[start : start + size]) + COLUMN_GAP * (size - 1)
            widths[start + size - 1] += max(0, max(map(_length, wrap(text, int(room)))) - room)
    return widths


def _width(table: Table, packing: Packing) -> float:
    stub = [
        max(
            _length(line)
            for text in {name, *(row[i] for row in table.labels)}
            for line in wrap(text, packing.label_width)
        )
        for i, name in enumerate(table.stub)
    ]
    return sum(width + COLUMN_GAP for width in stub + _column_widths(table, packing))


def _cell(cell: Cell, packing: Packing) -> list[str]:
    if not cell.number:
        return [*map(escape, wrap(cell.text, packing.label_width))]
    text, aside = (_number(figure, cell.mark == "tied") for figure in (cell.text, cell.aside))
    lines = [text, *([f"({aside})"] if aside else [])]
    lines = lines if packing.stacked else [" ".join(lines)]
    if cell.mark == "best":
        lines = [f"{{\\bfseries\\boldmath {line}}}" for line in lines]
    if signs := r"\dagger" * cell.dominated + (f"[{cell.failed}]" if cell.failed else ""):
        lines[0] += f"$^{{{signs}}}$"
    return lines


def _row(entries: Sequence[str]) -> str:
    line = " & ".join(entries) + r" \\"
    return "{}" + line if line.startswith("(") else line  # booktabs would take ( for an option


def _head(table: Table, packing: Packing) -> list[str]:
    lines, offset, widths = [r"\toprule"], len(table.stub), _column_widths(table, packing)
    levels = [level for level in range(table.depth) if any(h[level] for h in table.headings)] or [0]
    for level in levels:
        last = level == levels[-1]
        entries, rules = [escape(name) if last else "" for name in table.stub], ""
        for text, start, size in table.spans(level):
            room = sum(widths[start : start + size]) + COLUMN_GAP * (size - 1)
            align = "c" if size > 1 else "r" if table.is_numeric(start) else "l"
            parts = [escape(line) for line in wrap(text, int(room))]
            content = parts[0]
            if len(parts) > 1:
                content = f"\\begin{{tabular}}[b]{{@{{}}{align}@{{}}}}" + r"\\".join(parts) + r"\end{tabular}"
            entries.append(f"\\multicolumn{{{size}}}{{c}}{{{content}}}" if size > 1 else content)
            if text and any(any(heading[level + 1 :]) for heading in table.headings[start : start + size]):
                rules += f"\\cmidrule(lr){{{offset + start + 1}-{offset + start + size}}}"
        lines += [_row(entries), *([rules] if rules else [])]
    return [*lines, r"\midrule"]


def _body(table: Table, packing: Packing, long: bool) -> list[str]:
    """Where a page may break anywhere, every row has all its labels."""
    lines, starts = [], table.group_starts()
    for index, (labels, cells) in enumerate(
        zip(table.labels if long else table.sparse_labels(), table.cells, strict=True)
    ):
        if index in starts:
            lines.append(r"\addlinespace")
        blocks = [_cell(Cell(label, number=False), packing) for label in labels]
        blocks += [_cell(cell, packing) for cell in cells]
        rows = [_row(entries) for entries in zip_longest(*blocks, fillvalue="")]
        lines += [row + "*" for row in rows[:-1]] + rows[-1:]  # no page break inside one row
    return lines


def _environment(table: Table, packing: Packing, long: bool) -> str:
    columns = "l" * len(table.stub) + "".join(
        "r" if table.is_numeric(i) else "l" for i in range(len(table.headings))
    )
    head, body = _head(table, packing), _body(table, packing, long)
    notes = " ".join(map(escape, legend([table], "Bold:", "italic:", "[k]:", "†:")))
    notes_block = (
        [f"\\par\\smallskip\\noindent\\parbox{{\\linewidth}}{{\\footnotesize {notes}}}"] if notes else []
    )
    caption = f"\\caption{{{escape(table.title)}}}" if table.title else ""
    size = r"\footnotesize\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.15}"
    if not long:
        lines = [r"\begin{table}[!htbp]", r"\centering", caption + r"\smallskip", size]
        lines += [f"\\begin{{tabular}}{{{columns}}}", *head, *body, r"\bottomrule", r"\end{tabular}"]
        return "\n".join([*lines, *notes_block, r"\end{table}"])
    continued = f"\\multicolumn{{{len(columns)}}}{{l}}{{\\emph{{continued}}}} \\\\"
    lines = [r"\begingroup", size, r"\setlength{\LTcapwidth}{\linewidth}\setlength{\LTpost}{0pt}"]
    lines += [f"\\begin{{longtable}}{{{columns}}}", *([caption + r" \\"] if caption else [])]
    lines += [*head, r"\endfirsthead", continued, *head, r"\endhead", r"\bottomrule", r"\endfoot"]
    return "\n".join([*lines, *body, r"\end{longtable}", *notes_block, r"\par\bigskip\endgroup"])
