"""Panels that list the estimators down their side, which stays legible however many there are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.presentation.plots.chart import Chart
from sweep.presentation.plots.grid import Row, by_axes, groups, lay_out, rows_of, varying
from sweep.presentation.plots.style import FAINT, FONT_SIZE, text

LINE = "line number"
"""An estimator's place down a panel."""


class Listing(NamedTuple):
    chart: Chart
    rows: list[Row]
    line_height: float

    @classmethod
    def of(cls, chart: Chart, line_height: float, *, across: Sequence[str] | None = None) -> "Listing":
        """By default the last setting that varies, n as a rule, goes across."""
        chart.name_constants()
        axes = chart.naming.unplaced("estimator")
        frame = chart.frame.assign(**{LINE: chart.frame.groupby(axes).ngroup()})
        across = varying(frame, chart.settings())[-1:] if across is None else across
        down = [axis for axis in chart.settings() + chart.targets() if axis not in across]
        listing = cls(chart, [], line_height)
        listing.rows.extend(
            rows_of(chart.page, chart.naming, frame, down, by_axes(chart.naming, across), listing.height)
        )
        return listing

    def height(self, row: Row) -> float:
        return self.line_height * row.frame[LINE].nunique() + 0.25

    def lay_out(self, panel_width: float, *, extra: float = 0.0) -> tuple[Figure, list[list[Axes]]]:
        naming = self.chart.naming
        names = [
            [naming.caption(codes, ", ") for codes, _ in groups(row.frame, naming.unplaced("estimator"))]
            for row in self.rows
        ]
        margin = extra + 0.3 + max(len(name) for row in names for name in row) / 16
        figure, axes, _ = lay_out(self.chart.page, self.rows, panel_width, self.height, margin=margin)
        for row, row_axes, labels in zip(self.rows, axes, names, strict=True):
            methods = row.frame.groupby(LINE)["method"].first().to_numpy()
            for panel in row_axes:
                panel.set(ylim=(len(labels) - 0.5, -0.5), yticks=[])
                panel.spines["left"].set_visible(False)
                for boundary in np.flatnonzero(np.diff(methods)):
                    panel.axhline(boundary + 0.5, color=FAINT, linewidth=0.7, zorder=2)
            row_axes[0].set_yticks(range(len(labels)), map(text, labels), fontsize=FONT_SIZE - 1)
            row_axes[0].tick_params(axis="y", length=0)
        return figure, axes


def lines_of(row: Row, frame: pd.DataFrame) -> np.ndarray:
    """How far down its row's panels each figure of `frame` goes."""
    return np.searchsorted(np.unique(row.frame[LINE]), frame[LINE])


def note_failures(axes: Axes, lines: np.ndarray, frame: pd.DataFrame) -> None:
    """Write the number of failed replicates at the right of each line that has any."""
    beside = axes.get_yaxis_transform()
    for line, failed in zip(lines, frame["failed"], strict=True):
        if failed:
            axes.text(1.01, line, f"[{failed}]", transform=beside, va="center", fontsize=FONT_SIZE - 2)


def failure_key(rows: list[Row]) -> list[str]:
    failed = any((panel.frame["failed"] > 0).any() for row in rows for panel in row.panels)
    return ["[k]: k replicates failed."] * failed
