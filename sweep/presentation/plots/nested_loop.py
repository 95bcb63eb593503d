"""Rücker and Schwarzer's nested loop plot: every scenario along one axis, with the design drawn beneath."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.presentation.plots.chart import Chart
from sweep.presentation.plots.grid import Panel, Row, Sizes, TooLargeError, by_axes, lay_out, rows_of, varying
from sweep.presentation.plots.line import PLACE, is_flagged
from sweep.presentation.plots.scales import REFERENCE_LINE, Scale, scale_for
from sweep.presentation.plots.series import (
    MOST_FAMILIES,
    MOST_LINES,
    SERIES,
    Series,
    add_legends,
    legend_room,
    number_series,
)
from sweep.presentation.plots.style import (
    FAINT,
    FONT_SIZE,
    GREY,
    INK,
    PAGE_HEIGHT,
    CaptionedFigure,
    quieten,
    text,
    wrapped,
)

PLOT_HEIGHT, RUNG_HEIGHT = 1.45, 0.3
_MOST_STEPS, _MOST_COLUMNS = 150, 2
"""What the width of a page shows legibly."""


def nested_loop(chart: Chart) -> CaptionedFigure:
    chart = chart.fold(MOST_LINES)
    frame, families = number_series(chart)
    steps = frame.groupby(["distribution", "target", SERIES]).size().max() * len(families)
    if chart.most_height <= PAGE_HEIGHT:
        crowded = ["loss"] * (len(families) > _MOST_COLUMNS) + chart.settings()[1:] * int(steps > _MOST_STEPS)
        if axes_to_hold := chart.can_narrow(crowded):
            raise TooLargeError(axes_to_hold)
    # Each distribution has parameters of its own, and so loops of its own, drawn under its last target.
    last = frame.groupby("distribution")["target"].transform("max") == frame["target"]

    def loops_under(row: Row) -> list[str]:
        return varying(row.frame, chart.settings()) if last[row.frame.index[0]] else []

    sizes = Sizes(lambda row: PLOT_HEIGHT + RUNG_HEIGHT * len(loops_under(row)), (3.0, 6.4), label_room=-0.3)
    across = by_axes(chart, []) if len(families) == 1 else lambda part: [Panel("", part)] * len(families)
    crowding = ["loss"] * (len(families) > 1)
    apart = varying(frame, chart.settings())
    rows = rows_of(
        chart,
        frame,
        ["distribution", "target"],
        across,
        sizes,
        crowding=crowding,
        apart=apart,
        columns=MOST_FAMILIES,
    )
    last[rows[-1].frame.index] = True
    if any(is_flagged(row.frame).any() for row in rows):
        chart.keys.append("Hollow dot: some replicates failed, or a few dominate the figure.")
    chart.subject = f"{chart.label} in every scenario"
    chart.notes += [
        "The staircases show the design, with each axis's values from the lowest step up."
    ] * bool(apart)
    rungs = [{axis: _rung(chart, row.frame, axis) for axis in loops_under(row)} for row in rows]
    width = sizes.panel_width(len(families))
    chart.notes += [label for each in rungs for label in each.values() if _cut(label, width) != label]
    figure, axes, strips = lay_out(chart, rows, sizes, **legend_room(families, width, len(families)))
    for row, row_axes, labels in zip(rows, axes, rungs, strict=True):
        loops, scale = varying(row.frame, chart.settings()), scale_for(row.frame, chart.measure)
        placed = row.frame.assign(**{PLACE: row.frame.groupby(loops).ngroup() if loops else 0})
        for outer, family in zip(row_axes, families, strict=True):
            share = 1 - PLOT_HEIGHT / sizes.height(row)
            outer.axis("off")
            plot = outer.inset_axes((0, share, 1, 1 - share))
            _draw(plot, placed, family, scale)
            if outer is row_axes[0]:
                plot.set_ylabel(wrapped(row.of_target(chart.label), PLOT_HEIGHT), fontsize=FONT_SIZE)
            if labels:
                _draw_loops(outer.inset_axes((0, 0, 1, share), sharex=plot), placed, labels, width)
    add_legends(figure, strips, families, width, markers=False)
    return figure


def _cut(label: str, inches: float) -> str:
    """What does not fit is left to the caption."""
    return textwrap.shorten(label, int(17 * inches - 6), placeholder=" …")


def _rung(chart: Chart, frame: pd.DataFrame, axis: str) -> str:
    values = (chart.naming.text(axis, code) for code in np.unique(frame[axis]))
    return f"{chart.naming.name(axis)}: {' | '.join(values)}"


def _draw(axes: Axes, frame: pd.DataFrame, family: list[Series], scale: Scale) -> None:
    count = frame[PLACE].max() + 1
    quieten(axes)
    scale.apply(axes, "y")
    axes.set(xlim=(0, count), xticks=[])

    def steps(part: pd.DataFrame, column: str, **style: object) -> None:
        values = np.full(count + 1, np.nan)
        values[part[PLACE]] = part[column]
        # Each step is drawn from both its ends, so that one between two gaps still shows.
        axes.plot(np.repeat(np.arange(count + 1), 2)[1:-1], np.repeat(values[:-1], 2), **style)  # type: ignore[arg-type]

    for _, part in (
        frame.groupby("ideal") if frame.groupby(PLACE)["ideal"].nunique().max() > 1 else [(0, frame)]
    ):
        steps(part, "ideal", **REFERENCE_LINE)
    styles = {series.number: series.style for series in family}
    for number, part in frame.groupby(SERIES):
        if number not in styles:
            steps(part, "value", color=FAINT, linewidth=0.6, zorder=0.8)
            continue
        steps(part, "value", linewidth=1.1, **{**styles[number], "marker": ""})
        flagged = part[is_flagged(part)]
        places, colour = flagged[PLACE] + 0.5, styles[number]["color"]
        axes.plot(
            places, scale.clip(flagged["value"]), "o", ms=2.5, mew=0.6, color=colour, mfc="white", zorder=3
        )


def _draw_loops(axes: Axes, frame: pd.DataFrame, loops: dict[str, str], width: float) -> None:
    """A staircase for each axis of the design, under its name and its values from the lowest step up."""
    scenarios = frame.drop_duplicates(PLACE).sort_values(PLACE)
    axes.axis("off")
    axes.set_ylim(-len(loops), 0)
    for rung, axis in enumerate(loops):
        codes, step = np.unique(scenarios[axis], return_inverse=True)
        axes.stairs(-rung - 0.97 + 0.42 * step / (len(codes) - 1), baseline=None, color=GREY, linewidth=0.9)
        label = _cut(loops[axis], width)
        axes.text(
            0, -rung - 0.47, text(label), fontsize=FONT_SIZE - 1.5, color=INK, va="bottom", in_layout=False
        )
