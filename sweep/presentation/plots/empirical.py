"""A sample as it is drawn beneath fitted curves: its nonparametric survival curve, and bars of its mass."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from estimators import Sample
from estimators.fitting import goodness
from sweep.arrays import Array
from sweep.presentation.plots.style import FAINT, INK

_MOST_POINTS = 2000
_MOST_BARS = 60
_HATCH = "#aaaaaa"
"""Boxes are hatched, so that their key in the legend is not taken for the histogram's."""
_LONG_TAIL = 30
"""A last time this many medians out would squeeze most of the data into the first bar of a linear axis."""


def time_axis(steps: goodness.Steps) -> tuple[Array, float, bool]:
    """The times at which to draw curves, where the axis starts, and whether it is logarithmic."""
    times = steps.time if steps.time.size else np.array([2 * steps.origin])
    first, last = times[[0, -1]]
    opening = steps.since[0] if steps.time.size else first
    if last > _LONG_TAIL * np.median(times):
        start = max(steps.origin, first / 1.5)
        return np.geomspace(start, last * 1.2, 400), start, True
    start = max(steps.origin, opening - 0.25 * (last - opening) if last > opening else 0)
    return np.linspace(start, last + 0.04 * (last - start), 401)[1:], start, False


def draw_histogram(
    axes: Axes, steps: goodness.Steps, sample: Sample, start: float, logarithmic: bool
) -> float:
    """Bars of the curve's mass, so that they estimate the density under censoring too. Gives the tallest."""
    if not steps.time.size:
        return 0.0
    scale = np.log if logarithmic else np.asarray
    mass, exact = steps.before - steps.survival, steps.since == steps.time
    # Mass that reaches down to 0 has no density on a log axis.
    spread = ~exact & ((steps.since > 0) | (not logarithmic))
    low, high, where = scale(steps.since[spread]), scale(steps.time[spread]), scale(steps.time)
    bottom = low.min(initial=where[0]) if logarithmic or start > steps.origin else start
    if low.size and not mass[exact].any() and len(where) <= _MOST_BARS and goodness.can_be_redrawn(sample):
        edges = np.unique(np.append(where, bottom))  # The inspections are the data's own bins.
    else:
        bins = int(np.clip(np.ceil(2 * sample.failures ** (1 / 3)) + 1, 4, _MOST_BARS))
        edges = np.histogram_bin_edges(where, bins, (bottom, where[-1]))
    totals = np.histogram(where[exact], edges, weights=mass[exact])[0]
    totals = totals + np.diff(((edges[:, None] - low) / (high - low)).clip(0, 1) @ mass[spread])
    heights = totals / np.diff(edges)
    edges = np.exp(edges) if logarithmic else edges
    axes.bar(edges[:-1], heights, np.diff(edges), align="edge", color=FAINT, edgecolor="white", linewidth=0.6)
    return float(heights.max())


def draw_steps(axes: Axes, steps: goodness.Steps, sample: Sample, start: float) -> list[Artist]:
    """The curve, with a box wherever the data do not say how it falls. Gives the boxes, for a legend."""
    shown = thinned(len(steps.time))
    since, time, after = np.maximum(steps.since[shown], start), steps.time[shown], steps.survival[shown]
    before, vague = np.append(1, after)[:-1], since < time
    x = np.append(start, np.column_stack([since, time, time]))
    y = np.append(1, np.column_stack([before, np.where(vague, np.nan, after), after]))
    label = "data" if sample.is_complete else goodness.curve_name(sample)
    # Between two boxes that touch, the curve is one point.
    points = [3 * index + 3 for index in np.flatnonzero(vague)]
    marked = {"marker": ".", "markersize": 4, "markevery": points} if points else {}
    axes.plot(x, y, color=INK, linewidth=0.9, label=label, **marked)  # type: ignore[arg-type]
    censored = np.intersect1d(sample.left[(sample.right == np.inf) & (sample.count > 0)], steps.time)
    if censored.size:
        censored = censored[thinned(len(censored))]
        at = steps.survival[np.searchsorted(steps.time, censored)]
        axes.plot(censored, at, "|", color=INK, markersize=7, markeredgewidth=0.8, label="censored")
    if not points:
        return []
    boxes = [each[vague] for each in (since, before - after, time - since, after)]
    (box, *_) = axes.bar(*boxes, align="edge", fill=False, hatch="////", edgecolor=_HATCH, linewidth=0.6)
    box.set_label("falls somewhere here")
    return [box]


def thinned(size: int) -> Array:
    """Evenly spaced positions, few enough to draw."""
    return np.unique(np.linspace(0, size - 1, min(size, _MOST_POINTS)).round().astype(int))
