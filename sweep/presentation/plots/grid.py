"""Figures cut into rows of panels, as many as a page holds."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.presentation.plots.chart import Chart
from sweep.presentation.plots.style import (
    FONT_SIZE,
    LETTERS_PER_INCH,
    PAGE_WIDTH,
    TEXT_LINE,
    CaptionedFigure,
    line_count,
    new_figure,
    quieten,
    text,
    wrapped,
)

MOST_COLUMNS = 4
LONGEST_TICK = 48
_ROW_GAP = 0.4
"""Inches for a row's ticks and label."""
_LEGEND_ROOM = 0.8
"""Inches of a page that are kept for a legend and a key."""
_SHORT_TICK = 12
"""A label of so many letters reads better slanted than broken."""


class TooLargeError(Exception):
    """The figure would not fit its page. Keeping one value of one of `axes` would help."""

    def __init__(self, axes: list[str]) -> None:
        self.axes = axes


class Panel(NamedTuple):
    title: str
    frame: pd.DataFrame


class Row(NamedTuple):
    heading: str
    """Its settings, unless they are those of the row above."""
    target: str
    """Unless its panels have different ones."""
    panels: list[Panel]
    frame: pd.DataFrame

    def of_target(self, words: str) -> str:
        return f"{words} of {self.target}" if self.target else words


class Sizes(NamedTuple):
    """In inches."""

    height: Callable[[Row], float]
    widths: tuple[float, float]
    """The least and the most that a panel may have."""
    margin: float = 0.6
    """Beside the panels."""
    label_room: float = 0.0
    """Under each row, for slanting labels."""

    def panel_width(self, columns: int) -> float:
        return float(np.clip((PAGE_WIDTH - self.margin) / columns, *self.widths))


def varying(frame: pd.DataFrame, axes: Sequence[str]) -> list[str]:
    return [axis for axis in axes if frame[axis].nunique() > 1]


def groups(frame: pd.DataFrame, axes: Sequence[str]) -> Iterator[tuple[dict[str, int], pd.DataFrame]]:
    """The parts of `frame` in order, each with its codes on `axes`."""
    for key, part in frame.groupby(list(axes)) if axes else [((), frame)]:
        yield dict(zip(axes, key, strict=True)), part


def by_axes(chart: Chart, axes: Sequence[str]) -> Callable[[pd.DataFrame], list[Panel]]:
    return lambda frame: [Panel(chart.naming.caption(codes), part) for codes, part in groups(frame, axes)]


def rows_of(
    chart: Chart,
    frame: pd.DataFrame,
    down: Sequence[str],
    across: Callable[[pd.DataFrame], list[Panel]],
    sizes: Sizes,
    *,
    crowding: Sequence[str] = (),
    apart: Sequence[str] = (),
    columns: int = MOST_COLUMNS,
) -> list[Row]:
    """A row for each combination of `down`, and more where it has over `columns` panels.

    `crowding` are other axes that make the figure large. Headings add what is constant of `apart`.
    """
    rows: list[Row] = []
    down, above, inches = varying(frame, down), "", _LEGEND_ROOM
    for codes, part in groups(frame, down):
        panels = across(part)
        settings = {axis: chart.frame[axis].max() for axis in chart.held} | codes
        settings |= {axis: part[axis].iloc[0] for axis in apart if part[axis].nunique() == 1}
        heading = chart.naming.caption({axis: code for axis, code in settings.items() if axis != "target"})
        one_target = chart.targets() and part["target"].nunique() == 1
        target = chart.naming.text("target", part["target"].iloc[0]) if one_target else ""
        width = -(-len(panels) // -(-len(panels) // columns))
        for start in range(0, len(panels), width):
            row = Row(heading * (heading != above), target, panels[start : start + width], part)
            above, titles = heading, [panel.title for panel in row.panels]
            if row.heading or not rows or titles != [panel.title for panel in rows[-1].panels]:
                inches += TEXT_LINE * max(
                    line_count(wrapped(each, sizes.panel_width(width))) for each in titles
                )
            inches += sizes.height(row) + _ROW_GAP + sizes.label_room + TEXT_LINE * bool(row.heading)
            if inches > chart.most_height and (axes := chart.can_narrow([*down, *crowding])):
                raise TooLargeError(axes)
            if inches > chart.most_height and rows:
                chart.advice.append(
                    f"Only the first {len(rows)} rows fit a page. Choose others with --where target=... "
                    "(keywords in Python), or draw them --all."
                )
                return rows
            rows.append(row)
    return rows


def slant_room(labels: list[str], inches: float) -> float:
    """The height that `labels` need under an axis this wide, if they cannot lie level."""
    words = [word for label in labels for word in ([label] if len(label) <= _SHORT_TICK else label.split())]
    fits = max(map(len, words), default=0) <= 1.25 * LETTERS_PER_INCH * inches / len(labels)
    return 0 if fits else min(max(map(len, labels)), LONGEST_TICK) / 26


def x_labels(chart: Chart, frame: pd.DataFrame) -> list[str]:
    return [chart.naming.text(chart.x, code) for code in np.unique(frame[chart.x])]


def set_categories(axes: Axes, labels: list[str], inches: float) -> None:
    """Label the places 0, 1, ... of the x axis."""
    size, step = FONT_SIZE - 1.5, -(-len(labels) // max(int(inches * 6), 1))
    if slant_room(labels, inches):
        shown = [text(textwrap.shorten(label, LONGEST_TICK, placeholder=" …")) for label in labels[::step]]
        slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(range(0, len(labels), step), shown, minor=False, fontsize=size, **slant)
    else:
        shown = [wrapped(label, inches / len(labels)) for label in labels]
        axes.set_xticks(range(len(labels)), shown, fontsize=size)


def is_lowest(axes: list[list[Axes]], row: int, column: int) -> bool:
    return row + 1 == len(axes) or len(axes[row + 1]) <= column


def lay_out(
    chart: Chart, rows: list[Row], sizes: Sizes, *, legend: float = 0.0, strip: float = 0.0
) -> tuple[CaptionedFigure, list[list[Axes]], list[Axes]]:
    """A figure, the axes of each row, and a blank strip `strip` inches high above each column.

    `legend` is the height to leave for one across the top.
    """
    columns = max(len(row.panels) for row in rows)
    panel_width = sizes.panel_width(columns)
    width = sizes.margin + columns * panel_width
    headings = [wrapped(row.heading, 0.9 * width) for row in rows]
    titles = [[wrapped(panel.title, panel_width - 0.1) for panel in row.panels] for row in rows]
    # A column is named once, until a heading intervenes.
    titles = [
        [""] * len(own) if own == above and not heading else own
        for own, above, heading in zip(titles, [[], *titles], headings, strict=False)
    ]
    title_lines = [max(map(line_count, row)) for row in titles]
    lines = sum(map(line_count, headings)) + sum(title_lines)
    heights = [strip] * (strip > 0) + [sizes.height(row) for row in rows]
    height = sum(heights) + (_ROW_GAP + sizes.label_room) * len(rows) + TEXT_LINE * lines + legend + 0.15
    figure = new_figure(width, height, *chart.words())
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
    figure.align_ylabels([row[0] for row in axes])
    return figure, axes, strips


def _head(axes: Axes, heading: str) -> None:
    """Write a row's heading from the figure's left edge. A blank title keeps room for it."""
    axes.set_title(" \n" * line_count(heading) + " ", loc="left", fontsize=FONT_SIZE - 1, pad=4)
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
