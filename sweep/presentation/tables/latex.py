"""Tables for pdflatex. They need the booktabs and longtable packages, and nothing else."""

import unicodedata
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from sweep.presentation.tables.layout import Cell, Table, legend, printable, wrap
from sweep.presentation.tables.notation import GREEK
from sweep.presentation.tables.paging import (
    COLUMN_GAP,
    SCIENTIFIC,
    Packing,
    Sheet,
    column_widths,
    is_symbol,
    paged,
)

PAGE_WIDTH, WIDEST = 80, 104
"""Digits at \\footnotesize across the article class's text, and across 15.5 cm, the text of most journals.
A table is that wide only where this saves cutting it, and is then centred over the margins."""
PAGE_HEIGHT = 540
"""Points, a little under the article class's."""
MOST_FLOATS = 16
"""LaTeX holds 18."""


class Size(NamedTuple):
    command: str
    line: float
    """Points."""


SIZES = (
    Size(r"\footnotesize\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.15}", 9.5 * 1.15),
    Size(r"\scriptsize\setlength{\tabcolsep}{3.5pt}\renewcommand{\arraystretch}{1.05}", 8 * 1.05),
)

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
    sheets = [paged(table, *([width] if width else [PAGE_WIDTH, WIDEST])) for table in tables]
    sizes = [next((size for size in SIZES if _height(each, size) <= PAGE_HEIGHT), None) for each in sheets]
    # Floats would drift past a long table.
    if len(sheets) > MOST_FLOATS or None in sizes:
        body = "\n\n".join(map(_long, sheets)) + "\n"
    else:
        body = (
            "\n\n".join(_float(sheet, size) for sheet, size in zip(sheets, sizes, strict=True) if size) + "\n"
        )
    if standalone:
        preamble = "\\documentclass{article}\n\\usepackage{booktabs,longtable}\n"
        return f"{preamble}\\begin{{document}}\n\n{body}\n\\end{{document}}\n"
    return "% Needs \\usepackage{booktabs,longtable}\n" + body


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
    lines, offset, widths = [r"\toprule"], len(table.stub), column_widths(table, packing)
    levels = table.levels
    for level in levels:
        last = level == levels[-1]
        entries, rules = (
            [(f"${name}$" if is_symbol(name) else escape(name)) * last for name in table.stub],
            "",
        )
        for span in table.spans(level):
            text, start, size = span
            room = sum(widths[start : start + size]) + COLUMN_GAP * (size - 1)
            align = "c" if size > 1 else "r" if table.is_numeric(start) else "l"
            parts = [escape(line) for line in wrap(text, int(room))]
            content = parts[0]
            if len(parts) > 1:
                content = f"\\begin{{tabular}}[b]{{@{{}}{align}@{{}}}}" + r"\\".join(parts) + r"\end{tabular}"
            entries.append(f"\\multicolumn{{{size}}}{{c}}{{{content}}}" if size > 1 else content)
            if text and table.has_subheadings(level, span):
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


def _notes(table: Table) -> str:
    return " ".join(legend([table], "Bold:", "italic:", "[k]:", "†:"))


def _height(sheet: Sheet, size: Size) -> float:
    """About how many points it takes as a float."""
    lines = [
        line
        for part in sheet.panels
        for line in _head(part, sheet.packing) + _body(part, sheet.packing, False)
    ]
    rows = [line for line in lines if line.rstrip("*").endswith("\\\\")]
    # A wrapped heading holds its further lines within its own row.
    text = sum(max(cell.count("\\\\") for cell in row.rstrip("\\*").split(" & ")) + 1 for row in rows)
    words = 12 * (len(sheet.table.title) // 65 + 2) + 9.5 * (len(_notes(sheet.table)) // 85 + 2)
    return text * size.line + 5.5 * (len(lines) - len(rows)) + 10 * len(sheet.panels) + words


def _columns(table: Table) -> str:
    return "l" * len(table.stub) + "".join(
        "r" if table.is_numeric(i) else "l" for i in range(len(table.headings))
    )


def _notes_block(table: Table) -> list[str]:
    notes = escape(_notes(table))
    return [
        f"\\par\\nopagebreak\\smallskip\\noindent\\parbox{{\\linewidth}}{{\\footnotesize {notes}}}"
    ] * bool(notes)


def _caption(table: Table) -> str:
    return f"\\caption{{{escape(table.title)}}}" if table.title.strip() else ""


def _float(sheet: Sheet, size: Size) -> str:
    lines = [r"\begin{table}[!htbp]", r"\centering", _caption(sheet.table) + r"\smallskip", size.command]
    for index, part in enumerate(sheet.panels):
        lines += [r"\par\medskip"] * (index > 0)
        lines += [
            f"\\makebox[\\linewidth]{{\\begin{{tabular}}{{{_columns(part)}}}",
            *_head(part, sheet.packing),
        ]
        lines += [*_body(part, sheet.packing, False), r"\bottomrule", r"\end{tabular}}"]
    return "\n".join([*lines, *_notes_block(sheet.table), r"\end{table}"])


def _long(sheet: Sheet) -> str:
    lines = [r"\begingroup", SIZES[0].command, r"\setlength{\LTcapwidth}{\linewidth}\setlength{\LTpost}{0pt}"]
    lines.append(r"\setlength{\LTleft}{-5cm plus 1fill}\setlength{\LTright}{\LTleft}")
    for index, part in enumerate(sheet.panels):
        columns, head = _columns(part), _head(part, sheet.packing)
        continued = f"\\multicolumn{{{len(columns)}}}{{l}}{{\\emph{{continued}}}} \\\\"
        first = [continued] if index else [_caption(part) + r" \\"] * bool(_caption(part))
        lines += [r"\addtocounter{table}{-1}"] * (index > 0)  # each longtable takes a number
        lines += [f"\\begin{{longtable}}{{{columns}}}", *first, *head, r"\endfirsthead", continued, *head]
        lines += [
            r"\endhead",
            r"\bottomrule",
            r"\endfoot",
            *_body(part, sheet.packing, True),
            r"\end{longtable}",
        ]
    return "\n".join([*lines, *_notes_block(sheet.table), r"\par\bigskip\endgroup"])
