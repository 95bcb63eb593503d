"""The data behind the report's tables that can be filtered and sorted."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sweep.presentation.tables import digits
from sweep.presentation.tables.notation import as_printed
from sweep.results.frames import POSITIONS, figures, true_values
from sweep.results.measures import FAILURES, MEASURES
from sweep.results.naming import MODEL_AXES, Naming
from sweep.results.ranking import ranked_figures
from sweep.results.summary import Summary

MOST_ROWS = 30_000
SCENARIO_AXES = (*MODEL_AXES, "censoring", "n")
CELL_AXES = (*SCENARIO_AXES, "target", "method", "loss", "interval")
POINT_MEASURES = ("mean", "bias", "mse", "empirical_se", "median_absolute_error")
INTERVAL_MEASURES = ("coverage", "bias_eliminated_coverage", "width")
SCENARIO_MEASURES = ("mean_failures", "mean_duration")
PLACE = list(POSITIONS.values())

Column = dict[str, Any]
"""Its `name`; `values` to sort by; and either `labels`, which the values index, or `texts`.

One that `folds` is named above the table, to save width, while all rows in view agree on it.
"""


def _sheet(
    summary: Summary, title: str, frame: pd.DataFrame, axes: Sequence[str], columns: list[Column]
) -> dict[str, Any]:
    naming = Naming(summary.selection, [], as_printed)
    coded = naming.coded(frame[:MOST_ROWS], axes)
    labels, shared = [], {}
    for axis in axes:
        codes, values = np.unique(coded[axis], return_inverse=True)
        if len(codes) > 1:
            texts = [naming.text(axis, code) for code in codes]
            labels.append(
                {
                    "name": naming.name(axis),
                    "values": values.tolist(),
                    "labels": texts,
                    "folds": axis in MODEL_AXES,
                }
            )
        elif len(codes):
            shared[axis] = codes[0]
    return {
        "title": title,
        "shared": naming.caption(shared),
        "size": len(coded),
        "left_out": len(frame) - len(coded),
        "columns": labels + columns,
    }


def _figure_column(
    name: str, value: pd.Series, mcse: pd.Series, dominated: pd.Series | None = None
) -> Column:
    value, mcse = value[:MOST_ROWS], mcse[:MOST_ROWS]
    texts = map(digits.with_error, value, mcse, digits.last_places(mcse.to_numpy()))
    flags = np.zeros(len(value), bool) if dominated is None else dominated[:MOST_ROWS].eq(True)
    return {
        "name": name,
        "values": [float(f"{number:.7g}") if np.isfinite(number) else None for number in value],
        "texts": [text + " †" * bool(flag) for text, flag in zip(texts, flags, strict=True)],
    }


def _count_column(name: str, counts: Any) -> Column:
    values = [None if pd.isna(count) else int(count) for count in counts[:MOST_ROWS]]
    return {
        "name": name,
        "values": values,
        "texts": ["" if count is None else str(count) for count in values],
    }


def measure_sheet(summary: Summary, title: str, measures: Sequence[str]) -> dict[str, Any]:
    first = figures(summary, measures[0]).sort_values([PLACE[0], PLACE[2]], kind="stable", ignore_index=True)
    columns = []
    for measure in measures:
        frame = first[:MOST_ROWS][PLACE].merge(figures(summary, measure), "left", on=PLACE)
        dominated = frame["dominated"] if measure in ("mse", "width") else None
        columns.append(_figure_column(summary.title(measure), frame["value"], frame["mcse"], dominated))
    if MEASURES[measures[0]].of == "scenario":
        return _sheet(
            summary, title, first, SCENARIO_AXES, [_count_column("replicates", first["used"]), *columns]
        )
    truth = true_values(summary.selection, first[:MOST_ROWS])
    true_value = {
        "name": "true value",
        "values": truth.tolist(),
        "texts": [f"{value:.4g}" for value in truth],
    }
    return _sheet(
        summary, title, first, CELL_AXES, [true_value, *columns, _count_column("failed", first["failed"])]
    )


def ranking_sheet(summary: Summary, which: int) -> dict[str, Any]:
    frame, name = ranked_figures(summary, which), summary.title(summary.rivals[which].measure)
    verdicts, labels = pd.factorize(frame["verdict"][:MOST_ROWS], sort=True)
    behind = _figure_column("behind the best", frame["difference"], frame["difference_mcse"])
    behind["texts"] = [
        "" if rank == 1 else text
        for text, rank in zip(behind["texts"], frame["rank"].fillna(0), strict=False)
    ]
    columns = [
        _count_column("rank", frame["rank"]),
        {"name": "verdict", "values": verdicts.tolist(), "labels": labels.tolist()},
        _figure_column(name, frame["value"], frame["mcse"], frame["dominated"]),
        behind,
        _count_column("failed", frame["failed"]),
    ]
    return _sheet(summary, f"Ranks by {name}", frame, CELL_AXES, columns)


def failure_sheet(summary: Summary) -> dict[str, Any]:
    frame = figures(summary, "failed_share")
    frame = frame[frame["failed"] > 0].sort_values("value", ascending=False, kind="stable")
    cells = tuple(frame[name].to_numpy() for name in PLACE)
    counts = {status.label: summary.variables[name][cells] for name, status in FAILURES.items()}
    columns = [
        _figure_column("share failed", frame["value"], frame["mcse"]),
        _count_column("ok", frame["used"].to_numpy()),
        *(_count_column(label, count) for label, count in counts.items() if count.any()),
    ]
    return _sheet(summary, "Where replicates failed", frame, CELL_AXES, columns)
