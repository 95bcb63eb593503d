"""The kinds of plot, by name."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from estimators import InputError
from estimators.language import suggestion
from sweep.presentation.plots.chart import Chart
from sweep.presentation.plots.distribution import distribution
from sweep.presentation.plots.grid import TooLargeError
from sweep.presentation.plots.heatmap import heatmap
from sweep.presentation.plots.line import line
from sweep.presentation.plots.lollipop import lollipop
from sweep.presentation.plots.nested_loop import nested_loop
from sweep.presentation.plots.style import PAGE_HEIGHT, CaptionedFigure
from sweep.presentation.plots.zip import zip_plot
from sweep.results.labels import shown
from sweep.results.selection import Selection
from sweep.results.statistics.points import LossFunction
from sweep.results.summary import summarise
from sweep.results.together import varying_parts

TALLEST = 60.0
"""Inches, for one who asks for everything. Beyond this a picture is too large to open."""


class Kind(NamedTuple):
    draw: Callable[[Chart], CaptionedFigure]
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
    whole: bool = False,
    caption: bool = False,
) -> tuple[CaptionedFigure, list[str]]:
    """A figure that fits a page unless it is to be `whole`, and what whoever asked for it should be told."""
    kind = kind_name(kind)
    plain = "coverage" if selection.is_interval.all() else "mse"
    usual = KINDS[kind].measure or ("efficiency" if reference else "risk" if risk else plain)
    chosen = selection.measures(measure or usual, risk=risk is not None, reference=reference is not None)
    if len(chosen) > 1:
        raise InputError(f"A plot shows one measure, not {len(chosen)}. Draw one plot for each.")
    if KINDS[kind].measure not in ("", chosen[0]):
        raise InputError(f"A {kind} plot draws the replicates themselves, so it takes no measure.")
    if x is not None and not KINDS[kind].has_x:
        raise InputError(f"A {kind} plot has no choice of x axis; line and heatmap have.")
    x = None if x is None else selection.axis(x)
    summary = summarise(selection.measured_by(chosen), chosen, risk=risk, reference=reference)

    def along(axis: str | None) -> Chart:
        return Chart.of(summary, chosen[0], axis, TALLEST if whole else PAGE_HEIGHT, caption)

    if x or not KINDS[kind].has_x:
        return _fitted_to_page(KINDS[kind], along(x))
    for chart in map(along, _x_axes(summary.selection)):
        # Models may vary different settings, and a panel of single points would show nothing.
        if not all(
            replace(chart, frame=part).varies(chart.x) for _, part in chart.frame.groupby("distribution")
        ):
            chart = chart.narrowed(["distribution"])
        if chart.varies(chart.x):
            return _fitted_to_page(KINDS[kind], chart)
    if kind == "heatmap":
        return _fitted_to_page(KINDS[kind], along("n"))
    figure, notes = _fitted_to_page(KINDS["lollipop"], along(None))
    return figure, ["No setting varies here for a line to run along, so this is a lollipop plot.", *notes]


def _x_axes(selection: Selection) -> Iterator[str]:
    """Those that a reader would expect, the likeliest first."""
    for whole in ("n", "censoring", "parameters", "prior", "fit", "known"):
        if whole in selection.axes and selection.column(whole).nunique() > 1:
            parts = varying_parts(selection, whole) if whole in ("censoring", "parameters") else []
            yield from (part for part in parts if selection.column(part).map(shown).all())
            yield whole


def _fitted_to_page(kind: Kind, chart: Chart) -> tuple[CaptionedFigure, list[str]]:
    while True:
        chart = replace(chart, notes=[], keys=[], advice=[])
        try:
            return kind.draw(chart), [*chart.warnings(), *chart.narrowing_advice(), *chart.advice]
        except TooLargeError as error:
            chart.naming.take_key()
            chart = chart.narrowed(error.axes)
