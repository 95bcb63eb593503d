"""Plots in which a good fit is a straight line: P-P, Q-Q, probability paper, and total time on test."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter
from scipy.integrate import cumulative_trapezoid

from sweep.arrays import Array
from sweep.presentation.plots.fitted.empirical import time_on_test
from sweep.presentation.plots.fitted.view import Curve, View, thinned
from sweep.presentation.plots.style import GREY, INK, name_axes

_PERCENTS = (50, 10, 90, 1, 99, 0.1, 99.9, 0.01, 99.99, 5, 30, 70, 2, 20, 95, 0.5, 80, 40, 60)
"""The ticks of probability paper, most wanted first."""
_TICK_GAP = 0.07
"""The least distance between two of them, as a share of the axis."""
_ASTRAY = 3
"""A fitted quantile this many times the last observation would flatten the rest on a linear axis."""
_MANY = 60
"""More points than this are drawn small."""
_INTEGRATED = 2000
"""Points of the trapezoid rule for a fitted curve's time on test."""


def pp(axes: Axes, view: View) -> None:
    times, positions = view.positions
    for curve in view.curves:
        _points(axes, positions, 1 - curve.at("survival", times) / view.reached(curve), curve)
    _diagonal(axes, -0.02, 1.02)
    name_axes(axes, "empirical probability", "fitted probability")


def qq(axes: Axes, view: View) -> None:
    times, positions = view.positions
    fitted = [curve.at("quantile", _unconditional(view, curve, positions)) for curve in view.curves]
    for curve, quantiles in zip(view.curves, fitted, strict=True):
        _points(axes, quantiles, times, curve)
    values = np.concatenate([times, *fitted])
    values = values[np.isfinite(values)]
    if values.size and values.min() > 0 and (view.logarithmic or values.max() > _ASTRAY * times.max()):
        axes.set(xscale="log", yscale="log")
        _diagonal(axes, values.min() / 1.5, values.max() * 1.5)
    elif values.size:
        pad = 0.04 * np.ptp(values) or 0.05 * abs(values[0]) or 1
        _diagonal(axes, values.min() - pad, values.max() + pad)
    name_axes(axes, "fitted quantile", f"observed {view.unit}")


def paper(axes: Axes, view: View) -> None:
    """Probabilities are spaced so that the first curve is straight: for a Weibull, that is Weibull paper."""
    (times, positions), name = view.positions, view.unit
    name_axes(axes, name, "percent failed")
    if not view.curves or not times.size:
        return
    first = view.curves[0]
    logarithmic = first.family.support.span.low == 0 and view.steps.origin >= 0

    def height(p: Array) -> Array:
        quantiles = first.at("quantile", p)
        return np.log(quantiles) if logarithmic else quantiles

    points = height(_unconditional(view, first, positions))
    axes.plot(times, points, "o", ms=_size(times), color=INK, mfc="none", mew=0.7)
    axes.set_xscale("log" if logarithmic else "linear")
    left, right = axes.get_xlim()
    x = (np.geomspace if logarithmic else np.linspace)(left, right, 200)
    low, high = axes.get_ylim()
    for curve in view.curves:
        shares = curve.at("cdf", x)
        axes.plot(
            x, height(np.where((shares > 0) & (shares < 1), shares, np.nan)), linewidth=1.3, **curve.style
        )
    ticks: dict[float, str] = {}
    for percent, at in zip(_PERCENTS, height(np.array(_PERCENTS) / 100), strict=True):
        if low <= at <= high and all(abs(at - other) > _TICK_GAP * (high - low) for other in ticks):
            ticks[at] = f"{percent:g}"
    axes.set_yticks(list(ticks), ticks.values())
    axes.set(xlim=(left, right), ylim=(low, high))
    axes.grid(which="both", color="#eeeeee", linewidth=0.5)
    axes.set_axisbelow(True)
    if logarithmic:
        plain = FuncFormatter(lambda value, _: f"{value:g}")
        few = FuncFormatter(
            lambda value, _: f"{value:g}" if f"{value:e}"[0] in "25" or right < 4 * left else ""
        )
        axes.xaxis.set(major_formatter=plain, minor_formatter=few if right < 100 * left else NullFormatter())


def ttt(axes: Axes, view: View) -> None:
    """The integral of the survival curve against the share failed, each over its value at the last failure.

    An exponential gives the diagonal, a rising hazard a concave curve, and a falling one a convex curve.
    """
    times, left, exposure = time_on_test(view)
    _diagonal(axes, -0.02, 1.02)
    name_axes(axes, "share of the failures", "scaled total time on test")
    if len(times) < 2:
        return
    shown = thinned(len(times))
    x, y = _scaled(-left)[shown], _scaled(exposure)[shown]
    axes.plot(x, y, "o-", ms=_size(x) - 1, color=INK, linewidth=0.7, mfc="none", mew=0.7)
    # Dense near the start, where a hazard may be infinite, and wherever the data are.
    grid = np.union1d(times[0] + (times[-1] - times[0]) * np.linspace(0, 1, _INTEGRATED) ** 4, times[shown])
    for curve in view.curves:
        fitted = curve.at("survival", grid)
        integral = cumulative_trapezoid(fitted, grid, initial=0)
        axes.plot(_scaled(-fitted), _scaled(integral), linewidth=1.3, **curve.style)


def _scaled(rising: Array) -> Array:
    return (rising - rising[0]) / (rising[-1] - rising[0])


def _unconditional(view: View, curve: Curve, positions: Array) -> Array:
    """After late entry, the curve itself supplies the chance of having failed before the first entry."""
    return 1 - (1 - positions) * view.reached(curve)


def _size(points: Array) -> float:
    return 2.2 if len(points) > _MANY else 3.5


def _points(axes: Axes, x: Array, y: Array, curve: Curve) -> None:
    axes.plot(
        x, y, linestyle="", marker=curve.marker, ms=_size(x), color=curve.style["color"], mfc="none", mew=0.6
    )


def _diagonal(axes: Axes, low: float, high: float) -> None:
    axes.plot([low, high], [low, high], color=GREY, linewidth=0.7, zorder=1)
    axes.set(xlim=(low, high), ylim=(low, high))
