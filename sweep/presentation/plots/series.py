"""Estimators as lines. No panel colours more than eight, so thirty are spread over several."""

from itertools import repeat
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sweep.presentation.plots.grid import MOST_COLUMNS, groups, varying, wrapped
from sweep.presentation.plots.style import COLOURS, DASHES, FONT_SIZE, INK, MARKERS, text
from sweep.results.labels import split_label
from sweep.results.naming import BLANK, Naming

SERIES = "series number"


class Series(NamedTuple):
    number: int
    label: str
    """Less the method, where that heads the family's legend."""
    heading: str
    style: dict[str, Any]


def number_series(naming: Naming, frame: pd.DataFrame) -> tuple[pd.DataFrame, list[list[Series]]]:
    """`frame` with each figure's series, and the families of series that share a panel."""
    axes = varying(frame, naming.unplaced("estimator"))
    frame = frame.assign(**{SERIES: frame.groupby(axes).ngroup() if axes else 0})
    keys = [codes for codes, _ in groups(frame, axes)]
    plain = [i for i, key in enumerate(keys) if len(key) > 1 and set(list(key.values())[1:]) == {BLANK}]
    # One estimator without a loss, the MLE as a rule, is the yardstick in every panel.
    yardstick = plain[:1] if len(keys) > 1 else []
    others = [i for i in range(len(keys)) if i not in yardstick]

    def family(numbers: list[int]) -> list[Series]:
        styles = [{"color": INK, "marker": "o", "linestyle": "-"} for _ in yardstick] + [
            {
                "color": COLOURS[i],
                "marker": MARKERS[(i + len(yardstick)) % 8],
                "linestyle": DASHES[i % len(DASHES)],
            }
            for i in range(len(numbers))
        ]
        methods = {keys[i].get("method", BLANK) for i in numbers}
        heading = naming.text("method", methods.pop()) if len(methods) == 1 and len(runs) > 1 else ""
        labels = [naming.caption(keys[i], ", ").removeprefix(f"{heading}, ") for i in yardstick + numbers]
        if heading and yardstick:
            labels[0] += ", for comparison"
        return list(map(Series, yardstick + numbers, labels, repeat(heading), styles))

    runs = _packed(naming, keys, others)
    return frame, [family(numbers) for numbers in runs]


def _packed(naming: Naming, keys: list[dict[str, int]], numbers: list[int]) -> list[list[int]]:
    """Runs of at most eight, cut between methods and then between families of losses."""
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
        if len(runs) <= MOST_COLUMNS - 2:
            break
    return runs


def legend_height(families: list[list[Series]], width: float, columns: int) -> float:
    """Inches for the legends above the panels."""
    if len(families) == 1:
        return (
            0.19
            * -(-len(families[0]) // _legend_columns(families[0], width * columns))
            * (len(families[0]) > 1)
        )
    return 0.2 + 0.17 * max(
        sum(wrapped(s.label, width - 0.5).count("\n") + 1 for s in family) for family in families
    )


def _legend_columns(family: list[Series], width: float) -> int:
    return max(int(max(width, 4.8) // (0.7 + max(len(series.label) for series in family) / 15)), 1)


def add_legends(
    strips: list[Axes], families: list[list[Series]], width: float, *, markers: bool = True
) -> None:
    """One legend across the figure, or one above each family's column."""
    alone = len(families) == 1
    for strip, family in zip(strips, families, strict=False):
        handles = [Line2D([], [], markersize=4 * markers, linewidth=1.2, **series.style) for series in family]
        labels = [wrapped(series.label, 99 if alone else width - 0.5) for series in family]
        columns = _legend_columns(family, width * len(strips)) if alone else 1
        legend = strip.legend(
            handles,
            labels,
            loc="upper left",
            ncols=columns,
            frameon=False,
            title=text(family[0].heading),
            title_fontproperties={"size": FONT_SIZE, "weight": "bold"},
            alignment="left",
            fontsize=FONT_SIZE - 0.5,
            handlelength=3,
            borderpad=0,
            borderaxespad=0,
            labelspacing=0.35,
        )
        legend.set_in_layout(False)
