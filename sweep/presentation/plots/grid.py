"""Figures cut into rows of panels, as many as stay legible."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.presentation.plots.style import FONT_SIZE, GREY, new_figure, quieten, text
from sweep.presentation.tables.layout import wrap_title
from sweep.results.naming import Naming

MOST_COLUMNS = 6
MOST_PANELS = 36
LETTERS_PER_INCH = 14
LONGEST_TICK = 48
TITLE_LINE = 0.17
"""Inches."""


class Panel(NamedTuple):
    title: str
    frame: pd.DataFrame


class Row(NamedTuple):
    heading: str
    panels: list[Panel]
    frame: pd.DataFrame


@dataclass
class Page:
    """What is common to a whole figure."""

    title: str
    most_height: float
    """Inches. Rows past this are left out, and the figure says so."""
    footnotes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Footnotes that are also worth saying aloud."""
    label_room: float = 0.0
    """Inches under each row for slanting labels."""


def varying(frame: pd.DataFrame, axes: Sequence[str]) -> list[str]:
    return [axis for axis in axes if frame[axis].nunique() > 1]


def groups(frame: pd.DataFrame, axes: Sequence[str]) -> Iterator[tuple[dict[str, int], pd.DataFrame]]:
    """The parts of `frame` in order, each with its codes on `axes`."""
    for key, part in frame.groupby(list(axes)) if axes else [((), frame)]:
        yield dict(zip(axes, key, strict=True)), part


def rows_of(
    page: Page,
    naming: Naming,
    frame: pd.DataFrame,
    down: Sequence[str],
    across: Callable[[pd.DataFrame], list[Panel]],
    height: Callable[[Row], float],
    apart: Sequence[str] = (),
) -> list[Row]:
    """A row for each combination of `down`, while there is room. Headings add what is constant of `apart`."""
    rows: list[Row] = []
    down = varying(frame, down)
    for shown, (codes, part) in enumerate(groups(frame, down)):
        panels = across(part)
        width = -(-len(panels) // -(-len(panels) // MOST_COLUMNS))
        more = [
            Row(_heading(naming, codes | _shared(part, apart)), panels[i : i + width], part)
            for i in range(0, len(panels), width)
        ]
        fitting = more[: _room(page, rows + more, height) - len(rows)]
        if len(fitting) < len(more):
            if rows:
                count = f"{shown} of {frame.groupby(down).ngroups:,} rows"
            else:
                rows, count = fitting, "few panels"
            page.title += f" (first {count})"
            page.warnings.append(
                f"Only the first {count} are drawn. Choose others with --where (keywords in Python)."
            )
            break
        rows += more
    return rows


def _shared(frame: pd.DataFrame, axes: Sequence[str]) -> dict[str, int]:
    return {axis: frame[axis].iloc[0] for axis in axes if frame[axis].nunique() == 1}


def _heading(naming: Naming, codes: dict[str, int]) -> str:
    """The target last, and named as such: `shape` alone would read as one more setting."""
    settings = naming.caption({axis: code for axis, code in codes.items() if axis != "target"})
    target = f"target {naming.text('target', codes['target'])}" if "target" in codes else ""
    return "; ".join(filter(None, [settings, target]))


def _room(page: Page, rows: list[Row], height: Callable[[Row], float]) -> int:
    inches = np.cumsum([height(row) + 0.8 + page.label_room for row in rows])
    panels = np.cumsum([len(row.panels) for row in rows])
    return max(int(((inches <= page.most_height) & (panels <= MOST_PANELS)).sum()), 1)


def by_axes(naming: Naming, axes: Sequence[str]) -> Callable[[pd.DataFrame], list[Panel]]:
    return lambda frame: [Panel(_heading(naming, codes), part) for codes, part in groups(frame, axes)]


def wrapped(label: str, inches: float) -> str:
    return text("\n".join(wrap_title(label, max(int(inches * LETTERS_PER_INCH), 12))))


def slant_room(labels: list[str], inches: float) -> float:
    """The height that `labels` need under an axis this wide, if they cannot lie level."""
    longest_word = max(len(word) for label in labels for word in [*label.split(), ""])
    return 0 if longest_word <= 15 * inches / len(labels) else min(max(map(len, labels)), LONGEST_TICK) / 24


def set_categories(axes: Axes, labels: list[str], inches: float) -> None:
    """Label the places 0, 1, ... of the x axis."""
    size, step = FONT_SIZE - 1.5, -(-len(labels) // int(inches * 6))
    if slant_room(labels, inches):
        shown = [text(textwrap.shorten(label, LONGEST_TICK, placeholder=" …")) for label in labels[::step]]
        slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(range(0, len(labels), step), shown, minor=False, fontsize=size, **slant)
    else:
        shown = [wrapped(label, inches / len(labels)) for label in labels]
        axes.set_xticks(range(len(labels)), shown, fontsize=size)


def lay_out(
    page: Page,
    rows: list[Row],
    panel_width: float,
    height: Callable[[Row], float],
    *,
    margin: float = 0.7,
    strip: float = 0.0,
) -> tuple[Figure, list[list[Axes]], list[Axes]]:
    """A figure, the axes of each row, and a blank strip `strip` inches high above each column."""
    columns = max(len(row.panels) for row in rows)
    width = max(margin + columns * panel_width, 5.5)
    panel_width = (width - margin) / columns
    title = wrapped(page.title, 0.78 * width)
    sentences = (note.removesuffix(".") + "." for note in page.footnotes + page.warnings)
    notes = wrapped(" ".join(sentences), 1.12 * width)
    headings = [wrapped(row.heading, 0.9 * width) for row in rows]
    titles = [[wrapped(panel.title, panel_width - 0.2) for panel in row.panels] for row in rows]
    title_lines = [max(map(_lines, row)) for row in titles]
    lines = 1.3 * _lines(title) + _lines(notes) + sum(map(_lines, headings)) + sum(title_lines)
    heights = [strip] * (strip > 0) + [height(row) for row in rows]
    figure = new_figure(
        width, sum(heights) + (0.55 + page.label_room) * len(rows) + TITLE_LINE * lines + 0.35
    )
    figure.suptitle(title, x=0.08 / width, ha="left", fontsize=FONT_SIZE + 2, fontweight="bold")
    if notes:
        figure.supxlabel(notes, x=0.08 / width, ha="left", fontsize=FONT_SIZE - 1, color=GREY)
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    axes = [
        [figure.add_subplot(grid[i, j]) for j in range(len(row.panels))]
        for i, row in enumerate(rows, strip > 0)
    ]
    for row_axes, heading, row_titles, count in zip(axes, headings, titles, title_lines, strict=True):
        for panel, label in zip(row_axes, row_titles, strict=True):
            quieten(panel)
            panel.set_title(label, fontsize=FONT_SIZE, pad=4)
        if heading:
            _head(row_axes[0], heading + "\n" * count)
    strips = [figure.add_subplot(grid[0, j]) for j in range(columns if strip else 0)]
    for blank in strips:
        blank.axis("off")
    return figure, axes, strips


def _head(axes: Axes, heading: str) -> None:
    """Write a row's heading from the figure's left edge. A blank title keeps room for it."""
    axes.set_title(" \n" * _lines(heading) + " ", loc="left", fontsize=FONT_SIZE - 0.5, pad=4)
    axes.annotate(
        heading,
        (6, 1),
        (0, 5),
        ("figure points", "axes fraction"),
        "offset points",
        va="bottom",
        fontsize=FONT_SIZE,
        fontweight="bold",
        annotation_clip=False,
        in_layout=False,
    )


def _lines(label: str) -> int:
    return label.count("\n") + 1 if label else 0
