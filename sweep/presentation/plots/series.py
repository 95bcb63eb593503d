"""Estimators as lines. No panel has more than ten, so thirty are spread over several."""

from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sweep.presentation.plots.chart import Chart
from sweep.presentation.plots.grid import groups, varying
from sweep.presentation.plots.style import (
    COLOURS,
    DASHES,
    FONT_SIZE,
    INK,
    MARKERS,
    add_legend,
    legend_shape,
    line_count,
    text,
    wrapped,
)
from sweep.results.labels import split_label
from sweep.results.naming import BLANK, Naming

SERIES = "series number"
MOST_LINES = len(COLOURS)
MOST_FAMILIES = 6


class Series(NamedTuple):
    number: int
    label: str
    """Less the method, where that heads the family's legend."""
    heading: str
    style: dict[str, Any]


def number_series(chart: Chart) -> tuple[pd.DataFrame, list[list[Series]]]:
    """The chart's frame with each figure's series, and the families of series that share a panel."""
    naming, axes = chart.naming, varying(chart.frame, chart.rivals())
    frame = chart.frame.assign(**{SERIES: chart.frame.groupby(axes).ngroup() if axes else 0})
    keys, parts = map(list, zip(*groups(frame, axes), strict=True))
    plain = [i for i, key in enumerate(keys) if {key[axis] for axis in axes if axis != "method"} <= {BLANK}]
    # One estimator without a loss, the MLE as a rule, is the yardstick in every panel.
    yardstick = plain[:1] if len(keys) > 1 else []
    runs = _packed(naming, keys, [i for i in range(len(keys)) if i not in yardstick])

    def family(numbers: list[int]) -> list[Series]:
        styles = [{"color": INK, "marker": "o", "linestyle": "-"} for _ in yardstick]
        styles += _styles([keys[i] for i in numbers], chart.folded, len(yardstick))
        methods = {keys[i].get("method", BLANK) for i in numbers}
        heading = naming.text("method", methods.pop()) if len(methods) == 1 and len(runs) > 1 else ""
        labels = [chart.rival_name(parts[i]).removeprefix(f"{heading}, ") for i in yardstick + numbers]
        if heading and yardstick:
            labels[0] += ", for comparison"
        return [
            Series(*each[:2], heading, each[2])
            for each in zip(yardstick + numbers, labels, styles, strict=True)
        ]

    if len(runs) > MOST_FAMILIES:
        named = sum(map(len, runs[:MOST_FAMILIES])) + len(yardstick)
        chart.advice.append(
            f"Only {named} of {len(keys)} estimators are named. Choose with --where, or draw a heatmap."
        )
    chart.keys += ["Pale grey: the estimators of the other columns."] * (len(runs) > 1)
    return frame, [family(numbers) for numbers in runs[:MOST_FAMILIES]]


def _styles(keys: list[dict[str, int]], folded: tuple[str, ...], skipped: int) -> list[dict[str, Any]]:
    """Beside several priors or fits, an estimator keeps its colour, and the dashes tell those apart."""
    estimators = [tuple(code for axis, code in key.items() if axis not in folded) for key in keys]
    analyses = [tuple(code for axis, code in key.items() if axis in folded) for key in keys]
    hues, dashes = (list(dict.fromkeys(each)) for each in (estimators, analyses))
    paired = len(hues) > 1 and 1 < len(dashes) <= len(DASHES)
    return [
        {
            "color": COLOURS[hues.index(estimators[i]) if paired else i],
            "marker": MARKERS[i + skipped],
            "linestyle": DASHES[dashes.index(analyses[i]) if paired else (i + skipped) % len(DASHES)],
        }
        for i in range(len(keys))
    ]


def _packed(naming: Naming, keys: list[dict[str, int]], numbers: list[int]) -> list[list[int]]:
    """Runs that have a colour each, cut between methods and then between families of losses."""
    most = len(COLOURS)
    if len(numbers) <= most:
        return [numbers]
    kin: dict[tuple[str, str], list[int]] = {}
    for number in numbers:
        method, loss = (str(naming.value(axis, keys[number].get(axis, BLANK))) for axis in ("method", "loss"))
        kin.setdefault((method, split_label(loss)[0]), []).append(number)
    for keep_methods_apart in (True, False):
        runs: list[list[int]] = []
        last_method = None
        for (method, _), members in kin.items():
            size = -(-len(members) // -(-len(members) // most))
            for start in range(0, len(members), size):
                part = members[start : start + size]
                if (
                    runs
                    and len(runs[-1] + part) <= most
                    and (method == last_method or not keep_methods_apart)
                ):
                    runs[-1] += part
                else:
                    runs.append(part)
                last_method = method
        if len(runs) <= MOST_FAMILIES - 2:
            break
    return runs


def legend_room(families: list[list[Series]], width: float, columns: int) -> dict[str, float]:
    """What `lay_out` must leave for the legends, above panels of this width."""
    if len(families) == 1:
        rows = legend_shape([series.label for series in families[0]], width * columns)[1]
        return {"legend": 0.1 + 0.16 * rows if len(families[0]) > 1 else 0}
    lines = max(sum(line_count(wrapped(each.label, width - 0.3)) for each in family) for family in families)
    return {"strip": 0.2 + 0.16 * lines}


def add_legends(
    figure: Figure, strips: list[Axes], families: list[list[Series]], width: float, *, markers: bool = True
) -> None:
    """One legend across the figure, or one above each family's column."""

    def handles(family: list[Series]) -> list[Line2D]:
        return [Line2D([], [], markersize=4 * markers, linewidth=1.1, **series.style) for series in family]

    if len(families) == 1 and len(families[0]) > 1:
        add_legend(figure, handles(families[0]), [series.label for series in families[0]])
    for strip, family in zip(strips, families, strict=False):
        legend = strip.legend(
            handles(family),
            [wrapped(series.label, width - 0.3) for series in family],
            loc="upper left",
            frameon=False,
            title=text(family[0].heading),
            title_fontproperties={"size": FONT_SIZE, "weight": "bold"},
            alignment="left",
            fontsize=FONT_SIZE - 1,
            handlelength=2.8,
            borderpad=0,
            borderaxespad=0,
            labelspacing=0.35,
        )
        legend.set_in_layout(False)
