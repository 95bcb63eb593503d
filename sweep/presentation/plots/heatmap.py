"""Estimators by scenarios, with each figure written in its cell."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from sweep.presentation.plots.chart import Chart
from sweep.presentation.plots.grid import Row, set_categories, varying, wrapped
from sweep.presentation.plots.listing import LINE, Listing, failure_key, lines_of
from sweep.presentation.plots.scales import tame
from sweep.presentation.plots.style import FONT_SIZE, INK, text
from sweep.presentation.tables import digits
from sweep.results.frames import POSITIONS
from sweep.results.measures import MEASURES

SHADE = "shade value"
MOST_WRITTEN = 12
"""Columns past which cells are too narrow for their figures."""
DEEPEST_RATIO = 4


def heatmap(chart: Chart) -> Figure:
    x = chart.naming.placed[0]
    of_scenario = chart.naming.selection.axes[x].dimension == "scenario"
    across = varying(chart.frame, [axis for axis in chart.settings() if axis in ("censoring", "n")])[-1:]
    columns = min(max(chart.frame[x].nunique(), 2), MOST_WRITTEN)
    width = 0.2 + columns * (0.85 if chart.frame["failed"].any() else 0.6)
    chart.leave_room_for_x(width)
    listing = Listing.of(chart, line_height=0.2, across=across)
    rows = listing.rows
    chart.page.footnotes[:0] = failure_key(rows)
    if any(row.frame["dominated"].any() for row in rows):
        chart.page.footnotes.insert(0, "†: a few replicates dominate the figure.")
    if any(panel.frame[x].nunique() > MOST_WRITTEN for row in rows for panel in row.panels):
        chart.page.footnotes.insert(0, "Dot: some replicates failed.")
    figure, axes = listing.lay_out(width, extra=1.0)
    for row, row_axes in zip(rows, axes, strict=True):
        shades, colours, label = _shading(chart, row.frame, of_scenario)
        for (_, frame), panel in zip(row.panels, row_axes, strict=True):
            _draw(chart, panel, row, frame.assign(**{SHADE: shades}), colours, width)
        bar = figure.colorbar(colours, cax=row_axes[-1].inset_axes((1 + 0.1 / width, 0, 0.1 / width, 1)))
        bar.set_label(wrapped(label, max(listing.height(row), 1.0)), fontsize=FONT_SIZE - 1.5)
        locator = (
            FixedLocator([1, 1.2, 1.5, 2, 3, 4]) if isinstance(colours.norm, LogNorm) else MaxNLocator(4)
        )
        bar.ax.yaxis.set(major_locator=locator, minor_locator=NullLocator())
        bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        bar.ax.tick_params(labelsize=FONT_SIZE - 1.5)
        bar.ax.spines[:].set_visible(False)
    return figure


def _shading(chart: Chart, frame: pd.DataFrame, of_scenario: bool) -> tuple[pd.Series, ScalarMappable, str]:
    """What the colours show, the colours, and their name."""
    shades, calm = frame["value"], tame(frame).index
    if frame["ideal"].notna().all():
        shades = shades - frame["ideal"]
        reach = shades[calm].abs().max() if len(calm) else 0
        label = chart.label if (frame["ideal"] == 0).all() else f"{chart.label} − ideal"
        return shades, ScalarMappable(Normalize(-(reach or 1), reach or 1), colormaps["PuOr_r"]), label
    if MEASURES[chart.measure].ideal == "low" and frame[LINE].nunique() > 1 and of_scenario:
        # The figures themselves would mostly show that error falls with n.
        shades = shades / shades.groupby(frame[POSITIONS["scenario"]]).transform("min")
        deepest = np.clip(np.nan_to_num(shades.max()), 1.5, DEEPEST_RATIO)
        return shades, ScalarMappable(LogNorm(1, deepest), colormaps["Blues"]), "× the column's lowest"
    low, high = (shades[calm].min(), shades[calm].max()) if len(calm) else (0, 1)
    return (
        shades,
        ScalarMappable(Normalize(low, high if high > low else low + 1), colormaps["Blues"]),
        chart.label,
    )


def _draw(
    chart: Chart, axes: Axes, row: Row, frame: pd.DataFrame, colours: ScalarMappable, width: float
) -> None:
    x = chart.naming.placed[0]
    codes, columns = np.unique(frame[x], return_inverse=True)
    lines = lines_of(row, frame)
    shades = np.full((row.frame[LINE].nunique(), len(codes)), np.nan)
    shades[lines, columns] = frame[SHADE]
    edges = [np.arange(size + 1) - 0.5 for size in shades.shape[::-1]]
    axes.pcolormesh(*edges, colours.to_rgba(shades), edgecolors="white", linewidth=0.3)
    set_categories(axes, [chart.naming.text(x, code) for code in codes], width)
    axes.set_xlabel(text(chart.naming.name(x)), fontsize=FONT_SIZE, labelpad=2)
    axes.tick_params(length=0)
    axes.spines["bottom"].set_visible(False)
    if len(codes) > MOST_WRITTEN:
        flagged = (frame["failed"] > 0).to_numpy()
        axes.plot(columns[flagged], lines[flagged], "o", ms=2, mew=0.5, color=INK, mfc="white")
        return
    dark = (colours.to_rgba(frame[SHADE].to_numpy())[:, :3] @ [0.3, 0.59, 0.11] < 0.5) & frame[SHADE].notna()
    places = digits.last_places(frame["mcse"].to_numpy())
    if chart.measure in digits.SHARES:
        places[:] = digits.common_place(places)
    cells = zip(
        columns, lines, frame["value"], places, frame["dominated"], frame["failed"], dark, strict=True
    )
    for column, line, value, place, dominated, failed, is_dark in cells:
        label = digits.figure(value, place) + "†" * dominated + (f" [{failed}]" if failed else "")
        colour = "white" if is_dark else INK
        axes.text(
            column,
            line,
            label,
            ha="center",
            va="center",
            fontsize=FONT_SIZE - 2,
            color=colour,
            in_layout=False,
        )
