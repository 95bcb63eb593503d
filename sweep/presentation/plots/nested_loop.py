"""Rücker and Schwarzer's nested loop plot: every scenario along one axis, with the design drawn beneath."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.presentation.plots.chart import Chart
from sweep.presentation.plots.grid import Panel, Row, by_axes, lay_out, rows_of, varying, wrapped
from sweep.presentation.plots.line import is_flagged, within_reach
from sweep.presentation.plots.scales import REFERENCE_LINE, Scale, scale_for
from sweep.presentation.plots.series import SERIES, Series, add_legends, legend_height, number_series
from sweep.presentation.plots.style import FAINT, FONT_SIZE, GREY, INK, quieten, text

PLOT_HEIGHT, RUNG_HEIGHT = 1.9, 0.36


def nested_loop(chart: Chart) -> Figure:
    naming, page = chart.naming, chart.page
    frame, families = number_series(naming, chart.frame)
    families = within_reach(chart, families)
    chart.name_constants()

    def height(row: Row) -> float:
        return PLOT_HEIGHT + RUNG_HEIGHT * len(varying(row.frame, chart.settings()))

    # Each distribution has parameters of its own, and so loops of its own.
    down = ["distribution", "target"]
    across = by_axes(naming, []) if len(families) == 1 else lambda part: [Panel("", part)] * len(families)
    rows = rows_of(page, naming, frame, down, across, height, varying(frame, chart.settings()))
    scales = [scale_for(row.frame, chart.measure) for row in rows]
    if any(is_flagged(row.frame).any() for row in rows):
        page.footnotes.insert(0, "Hollow dot: some replicates failed, or a few dominate the figure.")
    width = 8.0 if len(families) == 1 else 4.0
    strip = legend_height(families, width, len(families))
    figure, axes, strips = lay_out(page, rows, width, height, strip=strip)
    for row, row_axes, scale in zip(rows, axes, scales, strict=True):
        loops = varying(row.frame, chart.settings())
        placed = row.frame.assign(**{"x place": row.frame.groupby(loops).ngroup() if loops else 0})
        for outer, family in zip(row_axes, families, strict=True):
            share = 1 - PLOT_HEIGHT / height(row)
            outer.axis("off")
            plot = outer.inset_axes((0, share, 1, 1 - share))
            _draw(plot, placed, family, scale)
            if outer is row_axes[0]:
                plot.set_ylabel(wrapped(chart.label, PLOT_HEIGHT), fontsize=FONT_SIZE)
            if loops:
                _draw_loops(chart, outer.inset_axes((0, 0, 1, share), sharex=plot), placed, loops, width)
    add_legends(strips, families, width, markers=False)
    return figure


def _draw(axes: Axes, frame: pd.DataFrame, family: list[Series], scale: Scale) -> None:
    count = frame["x place"].max() + 1
    quieten(axes)
    scale.apply(axes, "y")
    axes.set(xlim=(0, count), xticks=[])

    def steps(part: pd.DataFrame, column: str, **style: object) -> None:
        values = np.full(count + 1, np.nan)
        values[part["x place"]] = part[column]
        # Each step is drawn from both its ends, so that one between two gaps still shows.
        axes.plot(np.repeat(np.arange(count + 1), 2)[1:-1], np.repeat(values[:-1], 2), **style)  # type: ignore[arg-type]

    steps(frame, "ideal", **REFERENCE_LINE)
    styles = {series.number: series.style for series in family}
    for number, part in frame.groupby(SERIES):
        if number not in styles:
            steps(part, "value", color=FAINT, linewidth=0.6, zorder=0.8)
            continue
        steps(part, "value", linewidth=1.1, **{**styles[number], "marker": ""})
        flagged = part[is_flagged(part)]
        places, colour = flagged["x place"] + 0.5, styles[number]["color"]
        axes.plot(
            places, scale.clip(flagged["value"]), "o", ms=2.5, mew=0.6, color=colour, mfc="white", zorder=3
        )


def _draw_loops(chart: Chart, axes: Axes, frame: pd.DataFrame, loops: list[str], width: float) -> None:
    """A staircase for each axis of the design, under its name and its values from the lowest step up."""
    scenarios = frame.drop_duplicates("x place").sort_values("x place")
    axes.axis("off")
    axes.set_ylim(-len(loops), 0)
    for rung, axis in enumerate(loops):
        codes, step = np.unique(scenarios[axis], return_inverse=True)
        axes.stairs(-rung - 0.97 + 0.42 * step / (len(codes) - 1), baseline=None, color=GREY, linewidth=0.9)
        values = " | ".join(chart.naming.text(axis, code) for code in codes)
        label = textwrap.shorten(
            f"{chart.naming.name(axis)}: {values}", int(17 * width - 6), placeholder=" …"
        )
        axes.text(
            0, -rung - 0.47, text(label), fontsize=FONT_SIZE - 1.5, color=INK, va="bottom", in_layout=False
        )
