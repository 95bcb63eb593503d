"""Fitted curves of time, each over its nonparametric estimate: the density, survival, CDF and hazard."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from estimators.fitting import goodness
from sweep.arrays import Array
from sweep.presentation.plots.fitted.view import View, thinned
from sweep.presentation.plots.style import FAINT, INK, name_axes

_MOST_BARS = 60
_MOST_HAZARD_BINS = 12
_HATCH = "#aaaaaa"
"""Boxes are hatched, so that their key in the legend is not taken for the histogram's."""
_HEADROOM = 3
"""A fitted curve may be infinite at an end, so the axis stops at this many times the data's highest."""


def density(axes: Axes, view: View) -> None:
    x, tallest = view.times, _histogram(axes, view)
    heights = [
        curve.at("pdf", x) / view.reached(curve) * (x if view.logarithmic else 1) for curve in view.curves
    ]
    _draw(axes, view, heights, view.given("density of the log" if view.logarithmic else "density"))
    _limit(axes, heights, tallest)


def survival(axes: Axes, view: View, *, flipped: bool = False) -> None:
    _steps(axes, view, flipped)
    heights = [curve.at("survival", view.times) / view.reached(curve) for curve in view.curves]
    name = "distribution function" if flipped else "survival"
    _draw(axes, view, [1 - each if flipped else each for each in heights], view.given(name))
    axes.set_ylim(-0.02, 1.02)


def cdf(axes: Axes, view: View) -> None:
    survival(axes, view, flipped=True)


def hazard(axes: Axes, view: View) -> None:
    """The data's is constant between times that part its steps evenly: the mass, over the time at risk."""
    times, left, exposure = time_on_test(view)
    tallest = 0.0
    if len(times) > 1:
        bins = int(np.clip(round(view.sample.failures ** (1 / 3) * 1.5), 1, _MOST_HAZARD_BINS))
        ends = np.unique(np.linspace(0, len(times) - 1, bins + 1).round().astype(int))
        # The last piece runs on to the last time observed, since units were at risk until then.
        exposure[-1] += left[-1] * (view.steps.time[-1] - times[-1])
        times[-1] = view.steps.time[-1]
        rates = -np.diff(left[ends]) / np.diff(exposure[ends])
        edges = np.maximum(times[ends], view.limits[0])
        axes.stairs(rates, edges, baseline=None, color=INK, linewidth=0.9, label=_label(view))
        tallest = rates.max()
    heights = [curve.at("hazard", view.times) for curve in view.curves]
    _draw(axes, view, heights, "hazard")
    _limit(axes, heights, tallest)


def time_on_test(view: View) -> tuple[Array, Array, Array]:
    """A start and each time at which the data's curve falls; the curve then; and its integral until then.

    On the whole line the start is the first such time.
    """
    steps = view.steps
    falls = steps.survival < steps.before
    times, left, since = (each[falls] for each in (steps.time, steps.survival, steps.since))
    if steps.origin > -np.inf:
        times, left, since = (
            np.append(steps.origin, times),
            np.append(1, left),
            np.append(steps.origin, since),
        )
    areas = left[:-1] * np.diff(times) + np.diff(left) * (times - since)[1:] / 2
    return times, left, np.append(0, areas.cumsum())


def _draw(axes: Axes, view: View, heights: list[Array], name: str) -> None:
    for curve, each in zip(view.curves, heights, strict=True):
        axes.plot(view.times, each, linewidth=1.3, **curve.style)
    axes.set(xscale="log" if view.logarithmic else "linear", xlim=view.limits)
    name_axes(axes, view.unit, name)


def _limit(axes: Axes, heights: list[Array], tallest: float) -> None:
    top = max([tallest, *(np.nan_to_num(each, posinf=0).max() for each in heights)])
    axes.set_ylim(0, 1.1 * min(top, _HEADROOM * tallest or top) or 1)


def _label(view: View) -> str:
    return "data" if view.sample.is_complete else f"data ({goodness.curve_name(view.sample)})"


def _histogram(axes: Axes, view: View) -> float:
    """Bars of the curve's mass, so that they estimate the density under censoring too. Gives the tallest."""
    steps, start, logarithmic = view.steps, view.limits[0], view.logarithmic
    if not steps.time.size:
        return 0.0
    scale = np.log if logarithmic else np.asarray
    mass, exact = steps.before - steps.survival, steps.since == steps.time
    # Mass that reaches down to the axis's infinite end has no density.
    spread = ~exact & (steps.since > (0 if logarithmic else -np.inf))
    low, high, where = scale(steps.since[spread]), scale(steps.time[spread]), scale(steps.time)
    bottom = low.min(initial=where[0]) if logarithmic or start > steps.origin else start
    if (
        low.size
        and not mass[exact].any()
        and len(where) <= _MOST_BARS
        and goodness.can_be_redrawn(view.sample)
    ):
        edges = np.unique(np.append(where, bottom))  # The inspections are the data's own bins.
    else:
        bins = int(np.clip(np.ceil(2 * view.sample.failures ** (1 / 3)) + 1, 4, _MOST_BARS))
        edges = np.histogram_bin_edges(where, bins, (bottom, where[-1]))
    totals = np.histogram(where[exact], edges, weights=mass[exact])[0]
    totals = totals + np.diff(((edges[:, None] - low) / (high - low)).clip(0, 1) @ mass[spread])
    heights = totals / np.diff(edges)
    edges = np.exp(edges) if logarithmic else edges
    axes.bar(edges[:-1], heights, np.diff(edges), align="edge", color=FAINT, edgecolor="white", linewidth=0.6)
    return float(heights.max())


def _steps(axes: Axes, view: View, flipped: bool) -> None:
    """The data's curve, with a box wherever they do not say how it falls."""
    steps, sample, start = view.steps, view.sample, view.limits[0]
    curve, top = (1 - steps.survival, 0) if flipped else (steps.survival, 1)
    shown = thinned(len(steps.time))
    since, time, after = np.maximum(steps.since[shown], start), steps.time[shown], curve[shown]
    before, vague = np.append(top, after)[:-1], since < time
    x = np.append(start, np.column_stack([since, time, time]))
    y = np.append(top, np.column_stack([before, np.where(vague, np.nan, after), after]))
    # Between two boxes that touch, the curve is one point.
    points = [3 * index + 3 for index in np.flatnonzero(vague)]
    marked: dict[str, Any] = {"marker": ".", "markersize": 4, "markevery": points} if points else {}
    axes.plot(x, y, color=INK, linewidth=0.9, label=_label(view), **marked)
    censored = np.intersect1d(sample.left[(sample.right == np.inf) & (sample.count > 0)], steps.time)
    if censored.size:
        censored = censored[thinned(len(censored))]
        at = curve[np.searchsorted(steps.time, censored)]
        axes.plot(censored, at, "|", color=INK, markersize=6, markeredgewidth=0.7, label="censored")
    if points:
        boxes = [each[vague] for each in (since, before - after, time - since, after)]
        (box, *_) = axes.bar(*boxes, align="edge", fill=False, hatch="////", edgecolor=_HATCH, linewidth=0.6)
        box.set_label("data, between inspections")
