"""Panels that list the estimators down their side, which stays legible however many there are."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.presentation.plots.chart import Chart
from sweep.presentation.plots.grid import MOST_COLUMNS, Row, Sizes, by_axes, lay_out, rows_of, varying
from sweep.presentation.plots.line import COMPARABLE
from sweep.presentation.plots.style import FAINT, FONT_SIZE, PAGE_WIDTH, CaptionedFigure, text, wrapped

LINE = "line number"
"""An estimator's place down a panel."""
_MOST_FOLDED = 10
"""A list longer than this is not lengthened by a second prior."""


class Listing(NamedTuple):
    chart: Chart
    rows: list[Row]
    sizes: Sizes
    names: dict[int, str]
    """By LINE."""

    @classmethod
    def of(
        cls,
        chart: Chart,
        line_height: float,
        widths: tuple[float, float],
        *,
        margin: float = 0.0,
        room: float = 0.0,
        wraps: bool = True,
    ) -> "Listing":
        """The last setting that varies, n as a rule, goes across: over several rows, if it `wraps`."""
        chart = chart.fold(_MOST_FOLDED)
        frame = chart.frame.assign(**{LINE: chart.frame.groupby(chart.rivals()).ngroup()})
        names = {line: chart.rival_name(part) for line, part in frame.groupby(LINE)}
        margin += 0.3 + max(map(len, names.values())) / 17
        sizes = Sizes(lambda row: line_height * row.frame[LINE].nunique() + 0.1, widths, margin, room)
        columns = int(np.clip((PAGE_WIDTH + 0.2 - margin) // widths[0], 1, MOST_COLUMNS))
        settings = varying(frame, chart.settings())
        across = [axis for axis in settings if axis in COMPARABLE and chart.varies(axis)][-1:]
        across = [axis for axis in across if chart.count(axis) <= columns or (wraps and columns > 2)]
        down = [axis for axis in settings + chart.targets() if axis not in across]
        crowding = [axis for axis in across if chart.count(axis) > columns]
        crowding += [axis for axis in chart.rivals() if not chart.can_narrow([*down, *crowding])]
        rows = rows_of(chart, frame, down, by_axes(chart, across), sizes, crowding=crowding, columns=columns)
        return cls(chart, rows, sizes, names)

    def lay_out(self) -> tuple[CaptionedFigure, list[list[Axes]]]:
        figure, axes, _ = lay_out(self.chart, self.rows, self.sizes)
        for row, row_axes in zip(self.rows, axes, strict=True):
            methods = row.frame.groupby(LINE)["method"].first()
            boundaries = np.flatnonzero(np.diff(methods) * methods.duplicated().any())
            for panel in row_axes:
                panel.set(ylim=(len(methods) - 0.5, -0.5), yticks=[])
                panel.spines["left"].set_visible(False)
                for boundary in boundaries:
                    panel.axhline(boundary + 0.5, color=FAINT, linewidth=0.7, zorder=2)
            labels = [text(self.names[line]) for line in methods.index]
            row_axes[0].set_yticks(range(len(labels)), labels, fontsize=FONT_SIZE - 1)
            row_axes[0].tick_params(axis="y", length=0)
        return figure, axes


def name_row(row_axes: list[Axes], label: str, panel_width: float) -> None:
    """Beneath the middle panel, if there is one; else beneath each."""
    count = len(row_axes)
    for panel in [row_axes[count // 2]] if count % 2 else row_axes:
        panel.set_xlabel(
            wrapped(label, panel_width * (count if count % 2 else 1)), fontsize=FONT_SIZE, labelpad=2
        )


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
