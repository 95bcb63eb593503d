"""Tables for the report and for notebooks."""

from collections.abc import Sequence

from markupsafe import Markup

from sweep.presentation.tables.layout import Cell, Table, legend


def render(tables: Sequence[Table]) -> Markup:
    notes = [
        Markup('<p class="note">{}</p>').format(note)
        for note in legend(tables, "Bold:", "underlined:", "[k]:", "†:")
    ]
    return Markup("\n").join([*map(_table, tables), *notes])


def _cell(cell: Cell) -> Markup:
    content = Markup({"best": "<b>{}</b>", "tied": "<u>{}</u>", "": "{}"}[cell.mark])
    signs = "†" * cell.dominated + (f"[{cell.failed}]" if cell.failed else "")
    text = content.format(cell.text + (f" ({cell.aside})" if cell.aside else ""))
    text += Markup("<sup>{}</sup>").format(signs) if signs else ""
    return Markup('<td class="number">{}</td>' if cell.number else "<td>{}</td>").format(text)


def _table(table: Table) -> Markup:
    lines = [Markup('<div class="scroll"><table><caption>{}</caption><thead>').format(table.title)]
    for level in range(table.depth):
        last = level == table.depth - 1
        stub = [Markup("<th>{}</th>").format(name if last else "") for name in table.stub]
        spans = [
            Markup('<th class="{}" colspan="{}">{}</th>').format(
                "number" if last else "span" * bool(text), size, text
            )
            for text, _, size in table.spans(level)
        ]
        lines.append(Markup("<tr>{}</tr>").format(Markup().join(stub + spans)))
    lines.append(Markup("</thead><tbody>"))
    for labels, cells in zip(table.sparse_labels(), table.cells, strict=True):
        row = [*(Markup("<td>{}</td>").format(label) for label in labels), *map(_cell, cells)]
        lines.append(Markup("<tr>{}</tr>").format(Markup().join(row)))
    return Markup("\n").join([*lines, Markup("</tbody></table></div>")])
