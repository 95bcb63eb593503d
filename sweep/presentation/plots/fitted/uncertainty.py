"""Plots of one quantity at a time: its profile likelihood, and a sampler's trace and posterior."""

from statistics import NormalDist

import numpy as np
from matplotlib.axes import Axes

from estimators import Fit
from sweep.arrays import Array
from sweep.presentation.plots.fitted.view import thinned
from sweep.presentation.plots.style import COLOURS, FONT_SIZE, GREY, INK, name_axes

_SKEWED = 15
"""Positive values that reach this many times their middle get a log axis."""
_BINS = 40


def profile(axes: Axes, fit: Fit, target: str, name: str) -> None:
    """The dashed line cuts the curve at the ends of the profile interval."""
    values, heights = fit.profile(target)
    name_axes(axes, name, "profile log-likelihood")
    if not np.isfinite(heights).any():
        axes.text(0.5, 0.5, "no profile", ha="center", transform=axes.transAxes, fontsize=FONT_SIZE)
        axes.set(xticks=[], yticks=[])
        return
    fall = NormalDist().inv_cdf((1 + fit.level) / 2) ** 2 / 2
    axes.plot(values, heights, color=COLOURS[0], linewidth=1.3)
    axes.axhline(fit.log_likelihood - fall, color=GREY, linewidth=0.8, linestyle="--")
    for row in fit.rows:
        if (row.method, row.target) == ("mle", target) and row.estimate is not None:
            axes.plot(row.estimate, fit.log_likelihood, "o", ms=3.5, color=INK)
    axes.set_ylim(fit.log_likelihood - 2 * fall, fit.log_likelihood + 0.15 * fall)
    axes.ticklabel_format(axis="y", useOffset=False)
    if values[0] > 0 and values[-1] > _SKEWED * values[0]:
        axes.set_xscale("log")


def trace(axes: Axes, draws: Array, method: str, name: str) -> None:
    shown = thinned(draws.shape[1])
    for index, chain in enumerate(draws):
        axes.plot(shown + 1, chain[shown], color=COLOURS[index % len(COLOURS)], linewidth=0.3, alpha=0.7)
    name_axes(axes, f"draw of {method}", name)
    if _is_skewed(draws):
        axes.set_yscale("log")


def posterior(axes: Axes, draws: Array, name: str) -> None:
    """The upright line is the median."""
    name_axes(axes, name, "posterior")
    axes.set_yticks([])
    if not (finite := draws[np.isfinite(draws)]).size:
        return
    low, middle, high = np.quantile(finite, [0.001, 0.5, 0.999])
    edges = (np.geomspace if _is_skewed(draws) else np.linspace)(low, high, _BINS + 1)
    axes.hist(finite, edges.tolist() if high > low else 1, color=COLOURS[0], alpha=0.6)
    axes.axvline(middle, color=INK, linewidth=0.8)
    if _is_skewed(draws):
        axes.set_xscale("log")


def _is_skewed(draws: Array) -> bool:
    finite = draws[np.isfinite(draws)]
    return bool(finite.size and finite.min() > 0 and np.quantile(finite, 0.999) > _SKEWED * np.median(finite))
