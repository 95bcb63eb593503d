"""Tables for pdflatex. They need the booktabs and longtable packages, and nothing else."""

import unicodedata
from collections.abc import Sequence
from itertools import zip_longest

from sweep.presentation.tables.layout import Cell, Table, legend, printable, wrap
from sweep.presentation.tables.notation import GREEK
from sweep.presentation.tables.paging import COLUMN_GAP, SCIENTIFIC, Packing, column_widths, paged

# Digits across the article class's text at \footnotesize.
PAGE_WIDTH = 80
# Lines past which a table would not leave room on a page for its caption and notes.
LONG = 36
MOST_FLOATS = 12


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
    arranged = paged(tables, width or PAGE_WIDTH)
    # Floats would drift past a long table, and LaTeX can hold only so many.
    long = len(arranged) > MOST_FLOATS or any(len(_body(*each, False)) > LONG for each in arranged)
    body = "\n\n".join(_environment(*each, long) for each in arranged) + "\n"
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
        entries, rules = [escape(name) if last else "" for name in table.stub], ""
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
