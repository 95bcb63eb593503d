"""Morris, White and Crowther's zip plot: every interval, ranked by how nearly it misses."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.arrays import Array
from sweep.presentation.plots.chart import Chart
from sweep.presentation.plots.grid import MOST_COLUMNS, Panel, Row, groups, lay_out, rows_of, varying
from sweep.presentation.plots.line import COMPARABLE
from sweep.presentation.plots.replicates import bulk, first_replicates, sample_note, scales_for
from sweep.presentation.plots.scales import Z
from sweep.presentation.plots.style import COLOURS, FONT_SIZE, INK
from sweep.presentation.tables import digits
from sweep.results.frames import true_values
from sweep.results.statistics.intervals import covers

MOST = 1000
PANEL_WIDTH, PANEL_HEIGHT = 2.3, 1.7


def zip_plot(chart: Chart) -> Figure:
    """`chart` is of the coverage."""
    naming, selection = chart.naming, chart.summary.selection
    chart.rename("Intervals")
    chart.name_constants()
    across = varying(chart.frame, naming.unplaced("estimator"))
    wider = varying(chart.frame, [axis for axis in chart.settings() if axis in COMPARABLE])[-1:] + across
    across = wider if wider and chart.frame.groupby(wider).ngroups <= MOST_COLUMNS else across
    down = [axis for axis in chart.settings() + chart.targets() if axis not in across]

    def panels(frame: pd.DataFrame) -> list[Panel]:
        return [Panel(naming.caption(codes, ", "), part) for codes, part in groups(frame, across)]

    rows = rows_of(chart.page, naming, chart.frame, down, panels, _height)
    chart.page.footnotes[:0] = [
        "Blue intervals cover the true value (the upright line), and orange ones, ranked last, miss it. "
        f"They should meet at the dashed line, {selection.level:.4g}; ± gives a 95% Monte Carlo interval.",
        *sample_note(selection, MOST),
    ]
    figure, axes, _ = lay_out(chart.page, rows, PANEL_WIDTH, _height)
    for row, row_axes in zip(rows, axes, strict=True):
        bounds = [first_replicates(selection, frame, ("lower", "upper"), MOST) for _, frame in row.panels]
        truths = [true_values(selection, frame)[0] for _, frame in row.panels]
        ends = [bulk(lower, upper, truth) for (lower, upper), truth in zip(bounds, truths, strict=True)]
        row_axes[0].set_ylabel("rank, as a share", fontsize=FONT_SIZE)
        panels_of_row = zip(row.panels, row_axes, bounds, truths, scales_for(ends), strict=True)
        for (_, frame), panel, (lower, upper), truth, scale in panels_of_row:
            scale.apply(panel, "x")
            _draw(panel, lower[0], upper[0], truth)
            panel.axhline(selection.level, color=INK, linewidth=0.7, linestyle="--")
            panel.set_xlabel(_coverage(frame.iloc[0]), fontsize=FONT_SIZE - 1, labelpad=4)
    return figure


def _height(row: Row) -> float:
    return PANEL_HEIGHT


def _coverage(figure: pd.Series) -> str:
    failed = f"; {figure['failed']} failed" if figure["failed"] else ""
    return f"coverage {digits.with_error(figure['value'], Z * figure['mcse'], -3)}{failed}"


def _draw(axes: Axes, lower: Array, upper: Array, truth: float) -> None:
    lower, upper = lower[~np.isnan(lower)], upper[~np.isnan(lower)]
    covered = covers(lower, upper, np.asarray(truth))
    with np.errstate(all="ignore"):
        # In half-widths from the middle: for a Wald interval this is the usual order, by p-value.
        order = np.lexsort([np.abs((lower + upper) / 2 - truth) / (upper - lower), ~covered])
    heights = (np.arange(len(order)) + 0.5) / max(len(order), 1)
    colours = np.where(covered[order], COLOURS[5], COLOURS[1])
    thickness = np.clip(72 * PANEL_HEIGHT / max(len(order), 1), 0.3, 2)
    starts, ends = np.clip([lower[order], upper[order]], *axes.get_xlim())
    axes.hlines(heights, starts, ends, colors=colours.tolist(), linewidth=thickness, rasterized=True)
    axes.axvline(truth, color=INK, linewidth=0.8)
    axes.set(ylim=(0, 1.01), yticks=[0, 0.5, 1])
