"""Fitted distributions over their data, and a sampler's draws."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from estimators import Distribution, Fit, Sample
from estimators.fitting import goodness
from sweep.arrays import Array
from sweep.presentation.plots.empirical import draw_histogram, draw_steps, thinned, time_axis
from sweep.presentation.plots.style import (
    COLOURS,
    DASHES,
    FONT_SIZE,
    GREY,
    INK,
    new_figure,
    quieten,
    text,
)

_MOST_COMPARED = 4
_WIDTH, _HEIGHT, _DRAWS_HEIGHT = 7.2, 3.3, 1.5


class _Curve(NamedTuple):
    label: str
    family: Distribution
    parameters: Mapping[str, float]


def fit_figure(fit: Fit, name: str, known: Mapping[str, float]) -> Figure:
    """The density and survival curve at each method's estimates, above any traces and posteriors."""
    draws = [(method, *item) for method, sampled in fit.draws.items() for item in sampled.items()]
    heights = [_HEIGHT - 0.7, *[_DRAWS_HEIGHT - 0.3] * len(draws)]
    figure = new_figure(_WIDTH, _HEIGHT + _DRAWS_HEIGHT * len(draws))
    rows = figure.subplots(len(heights), 2, squeeze=False, height_ratios=heights)
    _draw_over_data(
        figure, rows[0], fit.sample, _curves(fit, known), f"{fit.distribution.name} fitted to {name}"
    )
    for pair, (method, parameter, values) in zip(rows[1:], draws, strict=True):
        _draw_draws(pair, method, parameter, values)
    return figure


def comparison_figure(fits: Sequence[Fit], sample: Sample, name: str) -> Figure:
    """The first few of `fits` that have a curve."""
    curves = [_Curve(fit.distribution.name, fit.distribution, fit.fitted) for fit in fits if fit.fitted]
    figure = new_figure(_WIDTH, _HEIGHT)
    _draw_over_data(
        figure, figure.subplots(1, 2), sample, curves[:_MOST_COMPARED], f"The best fits to {name}"
    )
    return figure


def _curves(fit: Fit, known: Mapping[str, float]) -> list[_Curve]:
    """The likelihood's best, and for each other method the first loss under which every parameter is ok."""
    family = fit.distribution
    curves = (
        [_Curve("mle" if fit.parameters else "supremum of the likelihood", family, fit.fitted)]
        if fit.fitted
        else []
    )
    estimates: dict[tuple[str, str | None], dict[str, float]] = {}
    for row in fit.rows:
        if row.method != "mle" and row.estimate is not None and row.target in family.parameters:
            estimates.setdefault((row.method, row.loss), dict(known))[row.target] = row.estimate
    drawn = set()
    for (method, loss), values in estimates.items():
        spans = zip(family.parameters, family.ranges, strict=True)
        if method not in drawn and all(name in values and span.holds(values[name]) for name, span in spans):
            drawn.add(method)
            curves.append(_Curve(f"{method}, {loss}" if loss else method, family, values))
    return curves


def _draw_over_data(figure: Figure, pair: Any, sample: Sample, curves: Sequence[_Curve], title: str) -> None:
    density, survival = pair
    steps = goodness.survival_curve(sample)
    x, start, logarithmic = time_axis(steps)
    top = tallest = draw_histogram(density, steps, sample, start, logarithmic)
    marks = draw_steps(survival, steps, sample, start)
    for index, (label, family, parameters) in enumerate(curves):
        style: dict[str, Any] = {
            "color": COLOURS[index % len(COLOURS)],
            "linestyle": DASHES[index % len(DASHES)],
        }
        reached = family.survival(steps.origin, **parameters) or np.nan
        heights = family.pdf(x, **parameters) / reached * (x if logarithmic else 1)
        density.plot(x, heights, linewidth=1.4, **style)
        survival.plot(
            x, family.survival(x, **parameters) / reached, linewidth=1.4, label=text(label), **style
        )
        top = max(top, np.nan_to_num(heights, posinf=0).max())
    density.set_ylim(0, 1.1 * min(top, 3 * tallest or top) or 1)  # a density may be infinite at 0
    survival.set_ylim(-0.02, 1.02)
    for axes, name in (
        (density, "density of log time" if logarithmic else "density"),
        (survival, "survival"),
    ):
        axes.set(xscale="log" if logarithmic else "linear", xlim=(start, x[-1]))
        _label(axes, "time", f"{name}, if alive at {steps.origin:.4g}" if steps.origin else name)
    figure.suptitle(
        text(title if curves else f"{title}: no estimate to draw"), fontsize=FONT_SIZE + 1.5, color=INK
    )
    lines = [*survival.get_lines(), *marks]
    # Given in full, since a legend that finds its own entries skips names that start with _.
    labels = [str(line.get_label()) for line in lines]
    columns = 2 if max(map(len, labels)) > 32 else 3
    figure.legend(lines, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize=FONT_SIZE)


def _draw_draws(pair: Any, method: str, parameter: str, draws: Array) -> None:
    trace, posterior = pair
    finite = draws[np.isfinite(draws)]
    shown = thinned(draws.shape[1])
    for index, chain in enumerate(draws):
        trace.plot(shown + 1, chain[shown], color=COLOURS[index % len(COLOURS)], linewidth=0.35, alpha=0.8)
    _label(trace, f"draw of {method}", parameter)
    _label(posterior, parameter, "posterior")
    posterior.set_yticks([])
    if not finite.size:
        return
    low, middle, high = np.quantile(finite, [0.001, 0.5, 0.999])
    logarithmic = low > 0 and high > 15 * middle
    edges = np.geomspace(low, high, 41) if logarithmic else np.linspace(low, high, 41)
    posterior.hist(finite, edges if high > low else 1, color=COLOURS[0], alpha=0.6)
    posterior.axvline(middle, color=GREY, linewidth=0.8)
    if logarithmic:
        trace.set_yscale("log")
        posterior.set_xscale("log")


def _label(axes: Axes, x: str, y: str) -> None:
    axes.set_xlabel(text(x), fontsize=FONT_SIZE)
    axes.set_ylabel(text(y), fontsize=FONT_SIZE)
    quieten(axes)
