"""Morris, White and Crowther's zip plot: every interval, ranked by how nearly it misses."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.arrays import Array
from sweep.presentation.plots.chart import Chart
from sweep.presentation.plots.grid import MOST_COLUMNS, Panel, Sizes, groups, lay_out, rows_of, varying
from sweep.presentation.plots.line import COMPARABLE
from sweep.presentation.plots.replicates import (
    bulk,
    first_replicates,
    is_predicted,
    sample_note,
    scales_for,
    truth_in,
)
from sweep.presentation.plots.scales import Scale, Z
from sweep.presentation.plots.style import COLOURS, FONT_SIZE, INK, CaptionedFigure, wrapped
from sweep.presentation.tables import digits
from sweep.results.selection import Selection
from sweep.results.statistics.intervals import covers

MOST = 1000
PANEL_HEIGHT = 1.45
_MOST_COLUMNS = 6
REACH = 5
"""The axis goes at most this many times as far from the truth as the misses do, or they would be specks."""
SPECK = 0.01
"""A miss that takes less than this share of the axis gets a dot."""


class _Intervals(NamedTuple):
    """Those of one panel, without the replicates that failed."""

    lower: Array
    upper: Array
    truth: float

    @classmethod
    def of(cls, selection: Selection, frame: pd.DataFrame) -> "_Intervals":
        lower, upper = (ends[0] for ends in first_replicates(selection, frame, ("lower", "upper"), MOST))
        return cls(lower[~np.isnan(lower)], upper[~np.isnan(lower)], truth_in(selection, frame))

    @property
    def covered(self) -> Array:
        return covers(self.lower, self.upper, np.asarray(self.truth))

    def limits(self) -> tuple[float, float]:
        """Those of the bulk, drawn in towards the misses; with no miss, towards the median interval."""
        lower, upper, truth = self
        low, high = bulk(lower[None], upper[None], truth)
        if not len(lower):
            return low, high
        far, missed = np.maximum(upper - truth, truth - lower), ~self.covered
        usual = np.quantile(far[missed], 0.75, method="higher") if missed.any() else np.median(far)
        # Misses by rounding alone are too little for an axis.
        reach = REACH * usual if usual > 1e-13 * abs(truth) else np.inf
        return np.fmax(low, truth - reach), np.fmin(high, truth + reach)

    def specks(self, scale: Scale) -> Array:
        shown = scale.clip(self.upper) - scale.clip(self.lower)
        return ~self.covered & (shown < SPECK * (scale.high - scale.low))


def zip_plot(chart: Chart) -> CaptionedFigure:
    """`chart` is of the coverage."""
    chart.subject = "intervals"
    selection, frame = chart.summary.selection, chart.frame
    across = varying(frame, chart.rivals())
    wider = varying(frame, [axis for axis in chart.settings() if axis in COMPARABLE])[-1:]
    wider = wider if wider and frame.groupby(wider + across).ngroups <= MOST_COLUMNS else []
    down = [axis for axis in chart.settings() + chart.targets() if axis not in wider]
    order = wider + across

    def panels(frame: pd.DataFrame) -> list[Panel]:
        return [
            Panel("; ".join(filter(None, [setting, chart.rival_name(part) * bool(across)])), part)
            for codes, part in groups(frame, order)
            for setting in [chart.naming.caption({axis: codes[axis] for axis in wider})]
        ]

    sizes = Sizes(lambda _: PANEL_HEIGHT, (1.05, 2.6))
    rows = rows_of(chart, frame, down, panels, sizes, columns=_MOST_COLUMNS)
    drawn = [[_Intervals.of(selection, frame) for _, frame in row.panels] for row in rows]
    scales = [scales_for([each.limits() for each in row]) for row in drawn]
    pairs = [pair for row in zip(drawn, scales, strict=True) for pair in zip(*row, strict=True)]
    cut = any(not scale.holds(np.append(each.lower, each.upper)).all() for each, scale in pairs)
    dotted = any(each.specks(scale).any() for each, scale in pairs)
    chart.keys += [
        "Blue intervals cover the true value (upright line), and orange ones miss it. Dashed: the level. "
        "Under each panel: the coverage.",
        *["A dot is a miss too short or too far out to draw."] * dotted,
    ]
    chart.notes += [
        "Intervals are ranked by how nearly they miss. ± gives a 95% Monte Carlo interval.",
        *["The axis is limited, and cuts the intervals that reach its ends."] * cut,
        *sample_note(selection, MOST),
    ]
    figure, axes, _ = lay_out(chart, rows, sizes)
    for row, row_axes, row_intervals, row_scales in zip(rows, axes, drawn, scales, strict=True):
        less = ", less what happened" * is_predicted(selection, row.frame)
        row_axes[0].set_ylabel(wrapped(f"{row.target}{less}: rank", PANEL_HEIGHT + 0.3), fontsize=FONT_SIZE)
        for (_, frame), panel, intervals, scale in zip(
            row.panels, row_axes, row_intervals, row_scales, strict=True
        ):
            scale.apply(panel, "x")
            _draw(panel, intervals, scale)
            panel.tick_params(labelleft=panel is row_axes[0])
            panel.axhline(frame["ideal"].iloc[0], color=INK, linewidth=0.7, linestyle="--")
            panel.set_xlabel(wrapped(_coverage(frame.iloc[0]), 1.1), fontsize=FONT_SIZE - 1, labelpad=3)
    return figure


def _coverage(figure: pd.Series) -> str:
    failed = f"; {figure['failed']} failed" if figure["failed"] else ""
    return f"{digits.with_error(figure['value'], Z * figure['mcse'], -3)}{failed}"


def _draw(axes: Axes, intervals: _Intervals, scale: Scale) -> None:
    (lower, upper, truth), covered = intervals, intervals.covered
    with np.errstate(all="ignore"):
        # In half-widths from the middle: for a Wald interval this is the usual order, by p-value.
        order = np.lexsort([np.abs((lower + upper) / 2 - truth) / (upper - lower), ~covered])
    heights = (np.arange(len(order)) + 0.5) / max(len(order), 1)
    colours = np.where(covered[order], COLOURS[5], COLOURS[1])
    thickness = np.clip(72 * PANEL_HEIGHT / max(len(order), 1), 0.3, 2)
    starts, ends = scale.clip(lower[order]), scale.clip(upper[order])
    axes.hlines(heights, starts, ends, colors=colours.tolist(), linewidth=thickness, rasterized=True)
    if (specks := intervals.specks(scale)[order]).any():
        axes.plot(starts[specks], heights[specks], "o", ms=2.5, color=COLOURS[1], clip_on=False)
    axes.axvline(truth, color=INK, linewidth=0.8)
    axes.set(ylim=(0, 1.01), yticks=[0, 0.5, 1])
