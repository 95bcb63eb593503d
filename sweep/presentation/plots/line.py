"""A measure against n or any other axis, with its Monte Carlo error."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.arrays import Array
from sweep.presentation.plots.chart import Chart
from sweep.presentation.plots.grid import (
    MOST_COLUMNS,
    Panel,
    Row,
    Sizes,
    by_axes,
    is_lowest,
    lay_out,
    rows_of,
    set_categories,
    slant_room,
    varying,
    x_labels,
)
from sweep.presentation.plots.scales import REFERENCE_LINE, Scale, Z, scale_for
from sweep.presentation.plots.series import (
    MOST_FAMILIES,
    MOST_LINES,
    SERIES,
    Series,
    add_legends,
    legend_room,
    number_series,
)
from sweep.presentation.plots.style import FAINT, FONT_SIZE, CaptionedFigure, text, wrapped
from sweep.results.measures import MEASURES

COMPARABLE = {"censoring", "sizes", "n", "prior", "fit"}
"""Axes whose panels can share a scale."""
FLAGGED = "Hollow: some replicates failed, or a few dominate the figure."
OFF_SCALE = "Arrowhead: off the scale."
PLACE = "x place"
_ERRORS = {
    "bands": "Bands: 95% Monte Carlo intervals.",
    "bars": "Bars: 95% Monte Carlo intervals.",
    "level": "Grey band: where 95% of such figures lie if an interval covers at its level.",
}
_MOST_BANDS = 3
"""More lines than this get error bars, since their bands would run together."""
_DODGE = 0.035
"""Among categories they stand this far apart, so that equal estimators do not hide each other."""


def line(chart: Chart) -> CaptionedFigure:
    chart = chart.fold(MOST_LINES)
    frame, families = number_series(chart)
    rows, sizes, own_scales = _rows(chart, frame, len(families))
    frames = [[(panel if own_scales else row).frame for panel in row.panels] for row in rows]
    log = any(scale_for(each, chart.measure).log for row in frames for each in row)
    scales = [[scale_for(each, chart.measure, log=log) for each in row] for row in frames]
    banded = max(map(len, families)) <= _MOST_BANDS
    chart.subject = f"{chart.label} against {chart.naming.name(chart.x)}"
    # Around a level, one band says as much as a bar on every point.
    errors = "level" if MEASURES[chart.measure].ideal == "level" else "bands" if banded else "bars"
    chart.notes.append(_ERRORS[errors])
    chart.keys += flag_notes(rows, scales)
    dodge = 0.0 if chart.naming.is_numeric(chart.x) else _DODGE
    columns = max(len(row.panels) for row in rows)
    width = sizes.panel_width(columns)
    figure, axes, strips = lay_out(chart, rows, sizes, **legend_room(families, width, columns))
    for i, row in enumerate(rows):
        axes[i][0].set_ylabel(wrapped(row.of_target(chart.label), sizes.height(row)), fontsize=FONT_SIZE)
        for j, (panel, panel_axes) in enumerate(zip(row.panels, axes[i], strict=True)):
            placed = _place_along(chart, panel_axes, panel.frame, width - 0.2)
            _draw(panel_axes, placed, families[j % len(families)], scales[i][j], errors, dodge)
            panel_axes.tick_params(labelleft=own_scales or j == 0)
            if is_lowest(axes, i, j):
                panel_axes.set_xlabel(text(chart.naming.name(chart.x)), fontsize=FONT_SIZE, labelpad=3)
    add_legends(figure, strips, families, width)
    return figure


def _rows(chart: Chart, frame: pd.DataFrame, families: int) -> tuple[list[Row], Sizes, bool]:
    """Targets go down and plans across. Also gives whether each panel needs a scale of its own."""
    settings, targets = varying(frame, chart.settings()), varying(frame, chart.targets())
    across = [axis for axis in settings if axis in COMPARABLE and chart.varies(axis)][-1:]
    across = [] if families > 1 else across or targets or settings[-1:]
    down = [axis for axis in settings + targets if axis not in across]
    count = max(frame.groupby(across).ngroups if across else 1, families)
    columns = MOST_FAMILIES if families > 1 else MOST_COLUMNS if down and set(across) <= COMPARABLE else 3
    height = 2.7 if count == 1 and not down else 2.0 if not down else 1.55
    sizes = Sizes(lambda _: height, (2.1 if families > 1 else 1.5, 4.2 if count == 1 else 3.2))
    if not chart.naming.is_numeric(chart.x):
        inches = sizes.panel_width(min(count, columns)) - 0.2
        sizes = sizes._replace(label_room=slant_room(x_labels(chart, frame), inches))
    panels = by_axes(chart, across) if families == 1 else lambda part: [Panel("", part)] * families
    crowding = ["loss"] * (families > 1 and "loss" in chart.rivals()) + across * (count > columns)
    rows = rows_of(chart, frame, down, panels, sizes, crowding=crowding, columns=columns)
    return rows, sizes, not set(across) <= COMPARABLE


def flag_notes(rows: list[Row], scales: list[list[Scale]]) -> list[str]:
    pairs = [pair for row, s in zip(rows, scales, strict=True) for pair in zip(row.panels, s, strict=True)]
    flagged = any(is_flagged(panel.frame).any() for panel, _ in pairs)
    beyond = any(not scale.holds(panel.frame["value"].dropna().to_numpy()).all() for panel, scale in pairs)
    return [FLAGGED] * flagged + [OFF_SCALE] * beyond


def is_flagged(frame: pd.DataFrame) -> Array:
    return ((frame["failed"] > 0) | frame["dominated"]).to_numpy()


def _place_along(chart: Chart, axes: Axes, frame: pd.DataFrame, inches: float) -> pd.DataFrame:
    """Mark the x axis, and give each figure its place on it."""
    naming, x, labels = chart.naming, chart.x, x_labels(chart, frame)
    codes = np.unique(frame[x])
    if naming.is_numeric(x):
        places = np.array([naming.value(x, code) for code in codes], float)
        if (
            places[0] > 0
            and places[-1] >= 8 * places[0]
            and np.median(places) < 0.8 * (places[0] + places[-1]) / 2
        ):
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.minorticks_off()
        spaced = np.log(places) if axes.get_xscale() == "log" else places
        if len(codes) < 2 or np.diff(spaced).min() >= np.ptp(spaced) * max(map(len, labels)) / (12 * inches):
            axes.set_xticks(places, labels)
    else:
        places = np.arange(len(codes), dtype=float)
        set_categories(axes, labels, inches)
        axes.set_xlim(-0.4, len(codes) - 0.6)
    return frame.assign(**{PLACE: places[np.searchsorted(codes, frame[x])]}).sort_values(PLACE)


def _draw(
    axes: Axes, frame: pd.DataFrame, family: list[Series], scale: Scale, errors: str, dodge: float
) -> None:
    scale.apply(axes, "y")
    axes.grid(axis="y", color="#eeeeee", linewidth=0.6)
    axes.set_axisbelow(True)
    _draw_ideals(axes, frame)
    for level, part in frame.groupby("ideal") if errors == "level" else ():
        chance = Z * np.sqrt(level * (1 - level) / max(part["used"].median(), 1))
        axes.axhspan(level - chance, level + chance, color="black", alpha=0.07, linewidth=0, zorder=0)
    own = {series.number: (index, series.style) for index, series in enumerate(family)}
    for number, part in frame.groupby(SERIES):
        places, value = part[PLACE].to_numpy(), part["value"].to_numpy()
        if number not in own:
            axes.plot(places, value, color=FAINT, linewidth=0.7, zorder=0.8)
            continue
        index, style = own[number]
        # Where a few replicates dominate, the error is itself unknown.
        half = Z * part["mcse"].where(~part["dominated"]).to_numpy()
        low, high = scale.clip(value - half), scale.clip(value + half)
        if errors == "bands" and len(part) > 1:
            axes.fill_between(places, low, high, color=style["color"], alpha=0.13, linewidth=0)
        else:
            places = places + dodge * (index - (len(family) - 1) / 2)
            if errors != "level":
                axes.vlines(places, low, high, color=style["color"], alpha=0.6, linewidth=0.6)
        axes.plot(places, value, linewidth=1.0, **{**style, "marker": ""})
        mark_points(axes, places, value, is_flagged(part), scale, style["color"], style["marker"])


def _draw_ideals(axes: Axes, frame: pd.DataFrame) -> None:
    """A line for each level of coverage; or one through true values that change along x."""
    if frame.groupby(SERIES)["ideal"].nunique().max() <= 1:
        for ideal in frame["ideal"].dropna().unique():
            axes.axhline(ideal, **REFERENCE_LINE)
    else:
        ideals = frame.drop_duplicates(PLACE)
        axes.plot(ideals[PLACE], ideals["ideal"], **REFERENCE_LINE)


def mark_points(
    axes: Axes,
    places: Array,
    values: Array,
    flagged: Array,
    scale: Scale,
    colour: str,
    marker: str,
    *,
    upright: bool = True,
) -> None:
    """Markers: hollow where flagged, and an arrowhead at the edge for what lies beyond it."""
    inside = scale.holds(values)
    kinds = [
        (inside & ~flagged, marker, colour),
        (inside & flagged, marker, "white"),
        (values > scale.high, 6 if upright else 5, colour),  # matplotlib's carets
        (values < scale.low, 7 if upright else 4, colour),
    ]
    for chosen, shape, face in kinds:
        if chosen.any():
            points = (places[chosen], scale.clip(values[chosen]))[:: 1 if upright else -1]
            size = 7 if shape != marker else 2 if upright and len(places) > 20 else 3.5
            axes.plot(
                *points,
                linestyle="",
                marker=shape,
                ms=size,
                color=colour,
                mfc=face,
                mew=0.9,
                clip_on=False,
                zorder=3,
            )
