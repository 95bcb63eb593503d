"""The distribution of each estimator's estimates about the true value."""

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import gaussian_filter1d

from sweep.arrays import Array
from sweep.presentation.plots.chart import Chart
from sweep.presentation.plots.listing import Listing, failure_key, lines_of, name_row, note_failures
from sweep.presentation.plots.replicates import (
    bulk,
    first_replicates,
    is_predicted,
    sample_note,
    scales_for,
    truth_in,
)
from sweep.presentation.plots.scales import Scale
from sweep.presentation.plots.style import COLOURS, INK, CaptionedFigure

MOST = 10_000
BINS = 200


def distribution(chart: Chart) -> CaptionedFigure:
    """`chart` is of the mean."""
    selection = chart.summary.selection
    chart.subject = "estimates"
    listing = Listing.of(chart, 0.23, (1.4, 3.0))
    chart = listing.chart
    chart.keys += [
        "Bar: quartiles. Dot: median. Orange tick: mean. Dashed line: the true value.",
        *failure_key(listing.rows),
    ]
    chart.notes += ["Long tails are cut.", *sample_note(selection, MOST)]
    figure, axes = listing.lay_out()
    for row, row_axes in zip(listing.rows, axes, strict=True):
        predicted, truth = is_predicted(selection, row.frame), truth_in(selection, row.frame)
        estimates = [first_replicates(selection, frame, ("estimate",), MOST)[0] for _, frame in row.panels]
        scales = scales_for([bulk(each, each, truth) for each in estimates])
        label = row.of_target("prediction error" if predicted else "estimate")
        name_row(row_axes, label, listing.sizes.panel_width(len(row_axes)))
        for (_, frame), panel, values, scale in zip(row.panels, row_axes, estimates, scales, strict=True):
            scale.apply(panel, "x")
            panel.axvline(truth, color=INK, linewidth=0.8, linestyle="--")
            lines = lines_of(row, frame)
            _violins(panel, lines, values, scale)
            means = np.ma.masked_invalid(values).mean(axis=1) if predicted else frame["value"]
            panel.plot(means, lines, "|", color=COLOURS[1], ms=9, mew=1.3)
            note_failures(panel, lines, frame)
    return figure


def _violins(axes: Axes, lines: Array, estimates: Array, scale: Scale) -> None:
    quartiles = np.full((len(lines), 3), np.nan)
    edges = np.linspace(scale.low, scale.high, BINS + 1)
    for index, (line, row) in enumerate(zip(lines, estimates, strict=True)):
        if not len(values := row[~np.isnan(row)]):
            continue
        quartiles[index] = low, _, high = np.quantile(values, [0.25, 0.5, 0.75])
        bandwidth = 0.67 * (high - low) * len(values) ** -0.2  # Silverman's rule
        counts = np.histogram(values, edges)[0].astype(float)
        density = gaussian_filter1d(counts, np.clip(bandwidth / (edges[1] - edges[0]), 0.5, BINS / 4))
        half = 0.44 * density / max(density.max(), 1e-300)
        # The outline stops where the estimates do, so that it never suggests an impossible value.
        within = (edges[1:] >= values.min()) & (edges[:-1] <= values.max())
        centres = (edges[1:] + edges[:-1]) / 2
        axes.fill_between(
            centres, line - half, line + half, where=within, color=COLOURS[5], alpha=0.6, linewidth=0
        )
    axes.hlines(lines, quartiles[:, 0], quartiles[:, 2], color=COLOURS[7], linewidth=2.2)
    axes.plot(quartiles[:, 1], lines, "o", color=COLOURS[7], mfc="white", ms=3.5, mew=0.8, zorder=3)
