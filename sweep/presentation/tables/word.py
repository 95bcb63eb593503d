"""Tables for Word, ruled as a journal rules them: above, below, and under the headings."""

from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

import docx
from docx.enum.section import WD_ORIENT
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT, WD_TABLE_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from sweep.presentation.tables.layout import Cell, Table, legend, printable, wrap
from sweep.presentation.tables.paging import (
    COLUMN_GAP,
    SCIENTIFIC,
    Packing,
    column_widths,
    is_symbol,
    paged,
    stub_widths,
)

FONT, POINTS = "Times New Roman", 9
DIGIT, WIDEST_DIGIT = Pt(0.55 * POINTS), Pt(0.66 * POINTS)
"""The least and the most room for a digit. One takes 0.5 of the size, but more where the font is replaced,
and Word breaks a figure that is a hair too wide."""
SMALL_DIGIT = Pt(0.55 * (POINTS - 1))
"""A table is set a point smaller where that saves cutting it."""
PAGE, MARGIN, CELL_MARGIN = (Mm(210), Mm(297)), Mm(20), Pt(2)
LINES = {False: 54, True: 34}
"""Of cells and headings, that fit with a caption and notes on a page, upright or turned."""
HEAVY, LIGHT = 8, 4
"""Rules, in eighths of a point."""
LEFT, CENTRE, RIGHT = WD_ALIGN_PARAGRAPH.LEFT, WD_ALIGN_PARAGRAPH.CENTER, WD_ALIGN_PARAGRAPH.RIGHT


def save(tables: Sequence[Table], preface: Sequence[str], path: Path, width: int | None = None) -> None:
    rooms = [side - 2 * MARGIN for side in PAGE]
    budgets = [
        [width] if width else [room // each - COLUMN_GAP for each in (DIGIT, SMALL_DIGIT)] for room in rooms
    ]
    upright, sideways = ([paged(table, *widths) for table in tables] for widths in budgets)
    turned = all(len(each.panels) == 1 for each in sideways) and any(len(each.panels) > 1 for each in upright)
    document = _blank_document(turned)
    for line in preface:
        document.add_paragraph(printable(line))
    numbers = count(1)
    for table, panels, packing, widest in sideways if turned else upright:
        if table.title:
            _add_caption(document, next(numbers), table.title)
        digit = max(min(rooms[turned] / (widest + COLUMN_GAP), WIDEST_DIGIT), SMALL_DIGIT)
        lines = sum(len(each.cells) * (1 + packing.stacked) + table.depth + 2 for each in panels)
        for panel in panels:
            _add_table(document, panel, packing, digit, lines <= LINES[turned])
            if panel is not panels[-1]:
                document.add_paragraph(style="Table Text").paragraph_format.keep_with_next = (
                    lines <= LINES[turned]
                )
        notes = legend([table], "Bold:", "italic:", "[k]:", "†:")
        document.add_paragraph(printable(" ".join(notes)), "Table Note")
    document.save(str(path))


def _blank_document(turned: bool) -> Any:
    document = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    page = document.sections[0]
    page.orientation = WD_ORIENT.LANDSCAPE if turned else WD_ORIENT.PORTRAIT
    page.page_width, page.page_height = PAGE[::-1] if turned else PAGE
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = MARGIN
    styles = document.styles
    styles["Normal"].font.name, styles["Normal"].font.size = FONT, Pt(POINTS + 1)
    caption = styles["Caption"]
    caption.font.size, caption.font.bold, caption.font.color.rgb = Pt(POINTS + 1), False, RGBColor(0, 0, 0)
    caption.paragraph_format.keep_with_next, caption.paragraph_format.space_after = True, Pt(4)
    for name, points, before, after in (
        ("Table Text", POINTS, 0.5, 0.5),
        ("Small Table Text", POINTS - 1, 0.5, 0.5),
        ("Table Note", POINTS, 4, 16),
    ):
        style = styles.add_style(name, styles["Normal"].type)
        style.base_style, style.font.size = styles["Normal"], Pt(points)
        spacing = style.paragraph_format
        spacing.keep_together = True
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
    return document


def _element(parent: Any, tag: str, **attributes: object) -> Any:
    parent.append(child := OxmlElement(f"w:{tag}", {qn(f"w:{k}"): str(v) for k, v in attributes.items()}))
    return child


def _add_caption(document: Any, number: int, title: str) -> None:
    """The number is a field, so that Word renumbers it in a manuscript."""
    paragraph = document.add_paragraph(style="Caption")
    paragraph.add_run("Table ").bold = True
    (run := paragraph.add_run(str(number))).bold = True
    _element(paragraph._p, "fldSimple", instr=r"SEQ Table \* ARABIC").append(run._r)
    paragraph.add_run(f". {printable(title)}")


def _add_table(document: Any, table: Table, packing: Packing, digit: float, unbroken: bool) -> None:
    widths = [w + COLUMN_GAP for w in stub_widths(table, packing) + column_widths(table, packing)]
    grid = document.add_table(0, len(widths))
    grid.alignment, grid.autofit = WD_TABLE_ALIGNMENT.CENTER, False
    margins = OxmlElement("w:tblCellMar")
    grid._tbl.tblPr.find(qn("w:tblLook")).addprevious(margins)
    for side in ("left", "right"):
        _element(margins, side, w=CELL_MARGIN.twips, type="dxa")
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = int(width * digit)
    style = document.styles["Table Text" if digit >= DIGIT else "Small Table Text"].style_id
    for level in table.levels:
        _add_headings(_new_row(grid, style, is_heading=True), table, level)
    starts, offset = table.group_starts(), len(table.stub)
    aligned = [RIGHT if table.is_numeric(i) else LEFT for i in range(len(table.headings))]
    for index, (labels, cells) in enumerate(zip(table.sparse_labels(), table.cells, strict=True)):
        row, last = _new_row(grid, style), index == len(table.cells) - 1
        paragraphs = [place.paragraphs[0] for place in row]
        for paragraph, label in zip(paragraphs, labels, strict=False):
            paragraph.add_run("\n".join(wrap(printable(label), packing.label_width)))
        for paragraph, cell, alignment in zip(paragraphs[offset:], cells, aligned, strict=True):
            paragraph.alignment = alignment
            _write_cell(paragraph, cell, packing)
        for place, paragraph in zip(row, paragraphs, strict=True):
            if index in starts:
                paragraph.paragraph_format.space_before = Pt(5)
            if last:
                _rule(place, bottom=HEAVY)
            # A long table breaks between groups, and never just before the notes.
            if unbroken or last or (starts and index + 1 not in starts):
                paragraph.paragraph_format.keep_with_next = True


def _new_row(grid: Any, style: str, is_heading: bool = False) -> Sequence[Any]:
    row = grid.add_row()
    for tag in ("cantSplit", "tblHeader")[: 1 + is_heading]:
        _element(row._tr.get_or_add_trPr(), tag)
    for paragraph in row._tr.iter(qn("w:p")):
        paragraph.style = style  # by its id: looking a style up for each cell is slow
    return row.cells


def _add_headings(row: Sequence[Any], table: Table, level: int) -> None:
    first, last = level == table.levels[0], level == table.levels[-1]
    entries = [(row[i], name * last, LEFT, last) for i, name in enumerate(table.stub)]
    for span in table.spans(level):
        place, *covered = row[len(table.stub) + span.start :][: span.size]
        if covered:
            place.width, place._tc.grid_span = sum(each.width for each in (place, *covered)), span.size
        for each in covered:
            each._tc.getparent().remove(each._tc)
        alignment = CENTRE if covered else RIGHT if table.is_numeric(span.start) else LEFT
        entries.append(
            (place, span.text, alignment, last or (bool(span.text) and table.has_subheadings(level, span)))
        )
    for place, text, alignment, ruled in entries:
        paragraph = place.paragraphs[0]
        paragraph.add_run(printable(text)).italic = is_symbol(text) or None
        paragraph.alignment, paragraph.paragraph_format.keep_with_next = alignment, True
        _rule(place, top=HEAVY * first, bottom=LIGHT * last)
        if ruled and not last:  # the paragraph's own border stops short of its neighbour's
            border = OxmlElement("w:pBdr")
            paragraph._p.pPr.find(qn("w:keepNext")).addnext(border)
            _element(border, "bottom", val="single", sz=LIGHT, space=1, color="000000")
        place.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM


def _rule(place: Any, **sides: int) -> None:
    borders = _element(place._tc.get_or_add_tcPr(), "tcBorders")
    for side, size in sides.items():
        if size:
            _element(borders, side, val="single", sz=size, space=0, color="000000")


def _write_cell(paragraph: Any, cell: Cell, packing: Packing) -> None:
    aside = f"({cell.aside})" if cell.aside else ""
    _write_text(paragraph, cell, cell.text + (f" {aside}" if aside and not packing.stacked else ""))
    if cell.signs:
        paragraph.add_run(cell.signs).font.superscript = True
    if aside and packing.stacked:
        _write_text(paragraph, cell, f"\n{aside}")


def _write_text(paragraph: Any, cell: Cell, text: str) -> None:
    # Split at exponents, so that every second piece is one.
    pieces = SCIENTIFIC.split(text) if cell.number else [printable(text)]
    for index, piece in enumerate(pieces):
        raised = index % 2 == 1
        piece = str(int(piece)) if raised else piece + "×10" * (index + 1 < len(pieces))
        run = paragraph.add_run(piece.replace("-", "−") if cell.number else piece)
        if raised:
            run.font.superscript = True
        if cell.mark:
            setattr(run, "bold" if cell.mark == "best" else "italic", True)
