"""Each estimator's figure as a lollipop from its ideal value."""

import numpy as np

from sweep.presentation.plots.chart import Chart
from sweep.presentation.plots.grid import Row
from sweep.presentation.plots.line import flag_notes, is_flagged, mark_points
from sweep.presentation.plots.listing import Listing, failure_key, lines_of, name_row, note_failures
from sweep.presentation.plots.scales import REFERENCE_LINE, Scale, Z, scale_for
from sweep.presentation.plots.style import COLOURS, CaptionedFigure


def lollipop(chart: Chart) -> CaptionedFigure:
    listing = Listing.of(chart, 0.16, (1.4, 3.0))
    chart, rows = listing.chart, listing.rows
    scales = [_scales(row, chart.measure) for row in rows]
    chart.notes.append("Bars: 95% Monte Carlo intervals.")
    chart.keys += [*flag_notes(rows, scales), *failure_key(rows)]
    figure, axes = listing.lay_out()
    for row, row_axes, row_scales in zip(rows, axes, scales, strict=True):
        name_row(row_axes, row.of_target(chart.label), listing.sizes.panel_width(len(row_axes)))
        for (_, frame), panel, scale in zip(row.panels, row_axes, row_scales, strict=True):
            scale.apply(panel, "x")
            lines, value = lines_of(row, frame), frame["value"].to_numpy()
            half = Z * frame["mcse"].where(~frame["dominated"]).to_numpy()
            root = frame["ideal"].fillna(scale.low).to_numpy()
            for ideal in np.unique(root):
                panel.axvline(ideal, **REFERENCE_LINE)
            panel.hlines(
                lines,
                root,
                np.where(np.isnan(value), root, scale.clip(value)),
                color="#999999",
                linewidth=0.7,
            )
            panel.hlines(
                lines, scale.clip(value - half), scale.clip(value + half), COLOURS[0], linewidth=4, alpha=0.35
            )
            mark_points(panel, lines, value, is_flagged(frame), scale, COLOURS[0], "o", upright=False)
            note_failures(panel, lines, frame)
    return figure


def _scales(row: Row, measure: str) -> list[Scale]:
    """One scale for a row, unless its panels differ so much that the estimators would look alike."""
    shared = scale_for(row.frame, measure, from_zero=True)
    return [scale_for(panel.frame, measure, from_zero=True) if shared.log else shared for panel in row.panels]
