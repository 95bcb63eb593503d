"""The kinds of plot, by name."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from estimators import InputError
from estimators.language import suggestion
from sweep.presentation.plots.chart import Chart
from sweep.presentation.plots.distribution import distribution
from sweep.presentation.plots.heatmap import heatmap
from sweep.presentation.plots.line import line
from sweep.presentation.plots.lollipop import lollipop
from sweep.presentation.plots.nested_loop import nested_loop
from sweep.presentation.plots.zip import zip_plot
from sweep.results.measures import choose_measures
from sweep.results.selection import Selection
from sweep.results.statistics.points import LossFunction
from sweep.results.summary import Summary, summarise

MOST_HEIGHT = 24.0
"""Inches."""


class Kind(NamedTuple):
    draw: Callable[[Chart], Figure]
    has_x: bool = False
    measure: str = ""
    """The only measure that it shows, if it takes no other."""


KINDS = {
    "line": Kind(line, has_x=True),
    "lollipop": Kind(lollipop),
    "heatmap": Kind(heatmap, has_x=True),
    "nested-loop": Kind(nested_loop),
    "zip": Kind(zip_plot, measure="coverage"),
    "distribution": Kind(distribution, measure="mean"),
}


def kind_name(text: str) -> str:
    letters = "".join(filter(str.isalpha, text.lower()))
    for name in KINDS:
        if letters == name.replace("-", ""):
            return name
    raise InputError(f"There is no kind of plot '{text}'. {suggestion(text, KINDS)}")


def draw(
    selection: Selection,
    kind: str,
    measure: str | None = None,
    *,
    x: str | None = None,
    risk: str | LossFunction | None = None,
    reference: str | Mapping[str, Any] | None = None,
) -> tuple[Figure, list[str]]:
    """A figure, and what its reader should be warned of."""
    kind = kind_name(kind)
    usual = KINDS[kind].measure or ("efficiency" if reference else "risk" if risk else "mse")
    chosen = choose_measures(measure or usual, risk=risk is not None, reference=reference is not None)
    if len(chosen) > 1:
        raise InputError(f"A plot shows one measure, not {len(chosen)}. Draw one plot for each.")
    if KINDS[kind].measure not in ("", chosen[0]):
        raise InputError(f"A {kind} plot draws the replicates themselves, so it takes no measure.")
    if x is not None and not KINDS[kind].has_x:
        raise InputError(f"A {kind} plot has no choice of x axis; line and heatmap have.")
    x = None if x is None else selection.axis(x)
    summary = summarise(selection.measured_by(chosen), chosen, risk=risk, reference=reference)
    return draw_summary(summary, kind, chosen[0], x=x)


def draw_summary(
    summary: Summary, kind: str, measure: str, *, x: str | None = None, most_height: float = MOST_HEIGHT
) -> tuple[Figure, list[str]]:
    if KINDS[kind].has_x and x is None:
        axes = ("n", "censoring", "parameters", "prior", "known")
        x = next((axis for axis in axes if summary.selection.column(axis).nunique() > 1), "n")
    chart = Chart.of(summary, measure, most_height, x)
    return KINDS[kind].draw(chart), chart.page.warnings
