"""Estimators by scenarios, with each figure written in its cell."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from sweep.presentation.plots.chart import Chart
from sweep.presentation.plots.grid import Row, is_lowest, set_categories, slant_room, x_labels
from sweep.presentation.plots.listing import LINE, Listing, failure_key, lines_of
from sweep.presentation.plots.scales import tame
from sweep.presentation.plots.style import FONT_SIZE, INK, CaptionedFigure, text, wrapped
from sweep.presentation.tables import digits
from sweep.results.measures import MEASURES

SHADE = "shade value"
MOST_WRITTEN = 12
"""Columns past which cells are too narrow for their figures."""
DEEPEST_RATIO = 4


def heatmap(chart: Chart) -> CaptionedFigure:
    of_scenario = chart.naming.selection.axes[chart.x].dimension == "scenario"
    columns = min(max(chart.frame[chart.x].nunique(), 2), MOST_WRITTEN)
    width = 0.08 + columns * (0.6 if chart.frame["failed"].any() else 0.45)
    room = slant_room(x_labels(chart, chart.frame), width)
    listing = Listing.of(chart, 0.19, (width, 1.5 * width), margin=0.85, room=room, wraps=False)
    chart, rows = listing.chart, listing.rows
    width = listing.sizes.panel_width(max(len(row.panels) for row in rows))
    if any(panel.frame[chart.x].nunique() > MOST_WRITTEN for row in rows for panel in row.panels):
        chart.keys += ["Dot: some replicates failed."] * bool(failure_key(rows))
    else:
        chart.keys += failure_key(rows)
        chart.keys += ["†: a few replicates dominate the figure."] * any(
            r.frame["dominated"].any() for r in rows
        )
    figure, axes = listing.lay_out()
    for i, (row, row_axes) in enumerate(zip(rows, axes, strict=True)):
        shades, colours, label = _shading(chart, row.frame, of_scenario)
        row_axes[0].set_ylabel(
            wrapped(row.of_target(chart.label), max(listing.sizes.height(row), 1.0)), fontsize=FONT_SIZE
        )
        for j, ((_, frame), panel) in enumerate(zip(row.panels, row_axes, strict=True)):
            _draw(chart, panel, row, frame.assign(**{SHADE: shades}), colours, width)
            if is_lowest(axes, i, j):
                panel.set_xlabel(text(chart.naming.name(chart.x)), fontsize=FONT_SIZE, labelpad=2)
        bar = figure.colorbar(colours, cax=row_axes[-1].inset_axes((1 + 0.1 / width, 0, 0.1 / width, 1)))
        bar.set_label(wrapped(label, max(listing.sizes.height(row), 1.0)), fontsize=FONT_SIZE - 1.5)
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
        shades = shades / shades.groupby([frame[axis] for axis in (*chart.settings(), chart.x)]).transform(
            "min"
        )
        deepest = np.clip(np.nan_to_num(shades.max()), 1.5, DEEPEST_RATIO)
        return shades, ScalarMappable(LogNorm(1, deepest), colormaps["Blues"]), "× lowest in column"
    low, high = (shades[calm].min(), shades[calm].max()) if len(calm) else (0, 1)
    return (
        shades,
        ScalarMappable(Normalize(low, high if high > low else low + 1), colormaps["Blues"]),
        chart.label,
    )


def _draw(
    chart: Chart, axes: Axes, row: Row, frame: pd.DataFrame, colours: ScalarMappable, width: float
) -> None:
    codes, columns = np.unique(frame[chart.x], return_inverse=True)
    lines = lines_of(row, frame)
    shades = np.full((row.frame[LINE].nunique(), len(codes)), np.nan)
    shades[lines, columns] = frame[SHADE]
    edges = [np.arange(size + 1) - 0.5 for size in shades.shape[::-1]]
    axes.pcolormesh(*edges, colours.to_rgba(shades), edgecolors="white", linewidth=0.3)
    set_categories(axes, x_labels(chart, frame), width)
    axes.tick_params(length=0)
    axes.spines["bottom"].set_visible(False)
    if len(codes) > MOST_WRITTEN:
        flagged = (frame["failed"] > 0).to_numpy()
        axes.plot(columns[flagged], lines[flagged], "o", ms=2, mew=0.5, color=INK, mfc="white")
        return
    dark = (colours.to_rgba(frame[SHADE].to_numpy())[:, :3] @ [0.3, 0.59, 0.11] < 0.5) & frame[SHADE].notna()
    places = digits.last_places(frame["mcse"].to_numpy())
    if chart.measure in digits.SHARES:
        places[:] = digits.common_place(digits.last_places(row.frame["mcse"].to_numpy()))
    else:
        usual = pd.Series(places).groupby(columns).transform(digits.common_place)
        places = digits.shared_places(places, usual.to_numpy())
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
