"""Tables for the report and for notebooks."""

from collections.abc import Sequence

from markupsafe import Markup

from sweep.presentation.tables.layout import Cell, Table, legend, printable

STYLE = Markup(
    """.lifesweep table { border-collapse: collapse; border-block: 1.5px solid; margin: 1em 0 0.5em; }
.lifesweep caption { caption-side: top; text-align: left; color: inherit; padding-bottom: 0.4em; }
.lifesweep th, .lifesweep td { padding: 0.15em 0.6em; text-align: left; white-space: nowrap; }
.lifesweep thead { border-bottom: 1px solid; }
.lifesweep th.span { text-align: center; }
.lifesweep th.span { background: linear-gradient(currentColor 0 0) bottom / 92% 1px no-repeat; }
.lifesweep .number { text-align: right; font-variant-numeric: tabular-nums; }
.lifesweep tr.group td { padding-top: 0.7em; }
.lifesweep .scroll { overflow-x: auto; }
.lifesweep .note { font-size: 0.85em; margin: 0.2em 0; }"""
)


def styled(tables: Sequence[Table], preface: Sequence[str] = ()) -> Markup:
    """With their own style, which touches nothing else on a page."""
    lines = Markup().join(Markup("<p>{}</p>\n").format(printable(line)) for line in preface)
    return Markup('<style>\n{}\n</style>\n<div class="lifesweep">\n{}{}\n</div>').format(
        STYLE, lines, render(tables)
    )


def page(tables: Sequence[Table], preface: Sequence[str] = ()) -> str:
    return str(
        Markup(
            '<!DOCTYPE html>\n<html lang="en">\n<head><meta charset="utf-8"><title>{}</title></head>\n'
            "<body>\n{}\n</body>\n</html>\n"
        ).format(tables[0].title if tables else "", styled(tables, preface))
    )


def render(tables: Sequence[Table]) -> Markup:
    notes = [
        Markup('<p class="note">{}</p>').format(note)
        for note in legend(tables, "Bold:", "underlined:", "[k]:", "†:")
    ]
    return Markup("\n").join([*map(_table, tables), *notes])


def _cell(cell: Cell) -> Markup:
    content = Markup({"best": "<b>{}</b>", "tied": "<u>{}</u>", "": "{}"}[cell.mark])
    text = content.format(cell.text + (f" ({cell.aside})" if cell.aside else ""))
    text += Markup("<sup>{}</sup>").format(cell.signs) if cell.signs else ""
    return Markup('<td class="number">{}</td>' if cell.number else "<td>{}</td>").format(text)


def _table(table: Table) -> Markup:
    lines = [Markup('<div class="scroll"><table><caption>{}</caption><thead>').format(table.title)]
    for level in table.levels:
        last = level == table.levels[-1]
        stub = [Markup("<th>{}</th>").format(name if last else "") for name in table.stub]
        spans = [
            Markup('<th class="{}" colspan="{}">{}</th>').format(
                "span" if span.text and table.has_subheadings(level, span) else "number", span.size, span.text
            )
            for span in table.spans(level)
        ]
        lines.append(Markup("<tr>{}</tr>").format(Markup().join(stub + spans)))
    lines.append(Markup("</thead><tbody>"))
    starts = table.group_starts()
    for index, (labels, cells) in enumerate(zip(table.sparse_labels(), table.cells, strict=True)):
        row = [*(Markup("<td>{}</td>").format(label) for label in labels), *map(_cell, cells)]
        opening = '<tr class="group">' if index in starts else "<tr>"
        lines.append(Markup(opening + "{}</tr>").format(Markup().join(row)))
    return Markup("\n").join([*lines, Markup("</tbody></table></div>")])
