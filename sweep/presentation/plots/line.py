"""A measure against n or any other axis, with Monte Carlo error bands."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.arrays import Array
from sweep.presentation.plots.chart import Chart
from sweep.presentation.plots.grid import (
    MOST_COLUMNS,
    Panel,
    Row,
    by_axes,
    lay_out,
    rows_of,
    set_categories,
    varying,
    wrapped,
)
from sweep.presentation.plots.scales import REFERENCE_LINE, Scale, Z, scale_for
from sweep.presentation.plots.series import SERIES, Series, add_legends, legend_height, number_series
from sweep.presentation.plots.style import FAINT, FONT_SIZE, text
from sweep.results.labels import is_numeric

PANEL_WIDTH, PANEL_HEIGHT = 2.7, 1.8
COMPARABLE = {"censoring", "n", "prior"}
"""Axes whose panels can share a scale."""
FLAGGED = "Hollow: some replicates failed, or a few dominate the figure."
OFF_SCALE = "Arrowhead: off the scale."


def line(chart: Chart) -> Figure:
    naming, page, x = chart.naming, chart.page, chart.naming.placed[0]
    frame, families = number_series(naming, chart.frame)
    families = within_reach(chart, families)
    chart.name_constants()
    chart.leave_room_for_x(PANEL_WIDTH - 0.4)
    settings, targets = chart.settings(), chart.targets()
    if len(families) > 1:
        rows = rows_of(
            page, naming, frame, settings + targets, lambda part: [Panel("", part)] * len(families), _height
        )
    else:
        across = [axis for axis in varying(frame, settings)[-1:] if axis in COMPARABLE]
        across = across or varying(frame, targets) or varying(frame, settings)[-1:]
        down = [axis for axis in settings + targets if axis not in across]
        rows = rows_of(page, naming, frame, down, by_axes(naming, across), _height)
    own_scales = len(families) == 1 and not set(across) <= COMPARABLE
    scales = [
        [scale_for((p if own_scales else row).frame, chart.measure) for p in row.panels] for row in rows
    ]
    page.footnotes[:0] = ["Bands: 95% Monte Carlo intervals.", *flag_notes(rows, scales)]
    columns = max(len(row.panels) for row in rows)
    strip = legend_height(families, PANEL_WIDTH, columns)
    figure, axes, strips = lay_out(page, rows, PANEL_WIDTH, _height, strip=strip)
    for row, row_axes, row_scales in zip(rows, axes, scales, strict=True):
        row_axes[0].set_ylabel(wrapped(chart.label, PANEL_HEIGHT), fontsize=FONT_SIZE)
        for index, (panel, panel_axes, scale) in enumerate(
            zip(row.panels, row_axes, row_scales, strict=True)
        ):
            placed = _place_along(chart, panel_axes, panel.frame, x)
            _draw(panel_axes, placed, families[index % len(families)], scale)
    add_legends(strips, families, PANEL_WIDTH)
    return figure


def _height(row: Row) -> float:
    return PANEL_HEIGHT


def within_reach(chart: Chart, families: list[list[Series]]) -> list[list[Series]]:
    if len(families) > MOST_COLUMNS:
        drawn, total = ({s.number for f in part for s in f} for part in (families[:MOST_COLUMNS], families))
        chart.page.warnings.append(
            f"Only {len(drawn)} of {len(total)} estimators are named. "
            "Choose others with --where, or draw a heatmap."
        )
    chart.page.footnotes[:0] = ["Pale grey: the estimators of the other columns."] * (len(families) > 1)
    return families[:MOST_COLUMNS]


def flag_notes(rows: list[Row], scales: list[list[Scale]]) -> list[str]:
    pairs = [pair for row, s in zip(rows, scales, strict=True) for pair in zip(row.panels, s, strict=True)]
    flagged = any(is_flagged(panel.frame).any() for panel, _ in pairs)
    beyond = any(not scale.holds(panel.frame["value"].dropna().to_numpy()).all() for panel, scale in pairs)
    return [FLAGGED] * flagged + [OFF_SCALE] * beyond


def is_flagged(frame: pd.DataFrame) -> Array:
    return ((frame["failed"] > 0) | frame["dominated"]).to_numpy()


def _place_along(chart: Chart, axes: Axes, frame: pd.DataFrame, x: str) -> pd.DataFrame:
    """Label the x axis, and give each figure its place on it."""
    naming, codes = chart.naming, np.unique(frame[x])
    labels = [naming.text(x, code) for code in codes]
    axes.set_xlabel(text(naming.name(x)), fontsize=FONT_SIZE, labelpad=2)
    if is_numeric(naming.selection.column(x)):
        places = np.array([naming.value(x, code) for code in codes], float)
        if (
            places[0] > 0
            and places[-1] >= 8 * places[0]
            and np.median(places) < 0.8 * (places[0] + places[-1]) / 2
        ):
            axes.set_xscale("log")
            axes.minorticks_off()
        spaced = np.log(places) if axes.get_xscale() == "log" else places
        if len(codes) < 2 or np.diff(spaced).min() >= np.ptp(spaced) * max(map(len, labels)) / 30:
            axes.set_xticks(places, labels)
    else:
        places = np.arange(len(codes), dtype=float)
        set_categories(axes, labels, PANEL_WIDTH - 0.4)
        axes.set_xlim(-0.4, len(codes) - 0.6)
    return frame.assign(**{"x place": places[np.searchsorted(codes, frame[x])]}).sort_values("x place")


def _draw(axes: Axes, frame: pd.DataFrame, family: list[Series], scale: Scale) -> None:
    scale.apply(axes, "y")
    axes.grid(axis="y", color="#eeeeee", linewidth=0.6)
    axes.set_axisbelow(True)
    ideal = frame.drop_duplicates("x place")
    if ideal["ideal"].nunique() == 1:
        axes.axhline(ideal["ideal"].iloc[0], **REFERENCE_LINE)
    else:
        axes.plot(ideal["x place"], ideal["ideal"], **REFERENCE_LINE)
    styles = {series.number: series.style for series in family}
    for number, part in frame.groupby(SERIES):
        places, value, half = (
            part["x place"].to_numpy(),
            part["value"].to_numpy(),
            Z * part["mcse"].to_numpy(),
        )
        if number not in styles:
            axes.plot(places, scale.clip(value), color=FAINT, linewidth=0.7, zorder=0.8)
            continue
        style = styles[number]
        half = np.where(part["dominated"], np.nan, half)  # there the error is itself unknown
        low, high = scale.clip(value - half), scale.clip(value + half)
        if len(part) > 1:
            axes.fill_between(places, low, high, color=style["color"], alpha=0.13, linewidth=0)
        else:
            axes.vlines(places, low, high, color=style["color"], alpha=0.3, linewidth=4)
        axes.plot(places, scale.clip(value), linewidth=1.2, **{**style, "marker": ""})
        mark_points(axes, places, value, is_flagged(part), scale, style["color"], style["marker"])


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
            size = 7 if shape != marker else 2 if upright and len(places) > 20 else 4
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
