"""A summary as tidy rows."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from estimators.simulation import Estimator
from sweep.arrays import Array
from sweep.results.labels import DIMENSIONS, SCENARIO_LABELS
from sweep.results.measures import FAILURES, MEASURES, SWAYED
from sweep.results.selection import Selection
from sweep.results.summary import Summary

LABELS = (*SCENARIO_LABELS, *Estimator._fields, "target")
COLUMNS = (*LABELS, "measure", "value", "mcse", "used", "failed")
POSITIONS = {dimension: f"{dimension} position" for dimension in DIMENSIONS}
"""Column names that no axis can have."""
ROWS_AT_ONCE = 100_000


def figures(summary: Summary, measure: str, scenarios: slice = slice(None)) -> pd.DataFrame:
    """One row for each figure of a measure: its positions (-1 for none), value, error and counts."""
    kind, variables = MEASURES[measure].of, summary.variables
    done = variables["used"][scenarios] + variables["failed"][scenarios]
    value, mcse, used = (
        variables[name][scenarios] for name in (measure, f"{measure}_mcse", MEASURES[measure].counted_by)
    )
    cells: tuple[Any, ...]
    counts: dict[str, Any]
    if kind == "scenario":
        cells = np.nonzero(used)
        counts = {"failed": 0, "dominated": False}
    else:
        applies = done > 0
        if kind != "estimator":
            applies &= (summary.selection.is_interval == (kind == "interval"))[:, None]
        if MEASURES[measure].counted_by == "used_se":
            applies &= used > 0
        if measure == "bias_eliminated_coverage":
            applies &= ~np.isnan(value)
        cells = np.nonzero(applies)
        dominated = variables["dominated"][scenarios][cells] & (measure in SWAYED)
        counts = {"failed": done[cells] - used[cells], "dominated": dominated}
    positions = [cells[0] + (scenarios.start or 0), *(cells[1:] or (-1, -1))]
    found = {"measure": measure, "value": value[cells], "mcse": mcse[cells], "used": used[cells]}
    return pd.DataFrame(dict(zip(POSITIONS.values(), positions, strict=True)) | found | counts)


def true_values(selection: Selection, frame: pd.DataFrame) -> Array:
    return selection.truth[frame[POSITIONS["scenario"]], frame[POSITIONS["target"]]]


def with_labels(frame: pd.DataFrame, selection: Selection, axes: Sequence[str]) -> pd.DataFrame:
    """`frame` with a column for each of `axes`, empty where its position is -1."""
    columns = {}
    for axis in axes:
        labels = selection.column(axis).to_numpy()
        positions = frame[POSITIONS[selection.axes[axis].dimension]].to_numpy()
        if (positions < 0).any():
            labels = np.append(labels, "" if labels.dtype == object else np.nan)
        columns[axis] = pd.Series(labels[positions], frame.index, labels.dtype)
    return frame.assign(**columns)


def tidy_parts(summary: Summary) -> Iterator[pd.DataFrame]:
    """The tidy table, some scenarios at a time."""
    count, *rest = summary.variables["used"].shape
    step = max(ROWS_AT_ONCE // (int(np.prod(rest)) * len(summary.measures)), 1)
    for start in range(0, count, step):
        scenarios = slice(start, start + step)
        parts = []
        for measure in summary.measures:
            parts.append(figures(summary, measure, scenarios))
            if measure == "failed_share":
                parts += _by_status(summary, parts[-1])
        frame = pd.concat(parts, ignore_index=True)
        # A scenario's own measures have the position -1, and follow its estimators' measures.
        order = np.lexsort(
            [frame[name].to_numpy().astype(np.uint64) for name in reversed(POSITIONS.values())]
        )
        yield with_labels(frame.iloc[order], summary.selection, LABELS)[list(COLUMNS)]


def _by_status(summary: Summary, shares: pd.DataFrame) -> list[pd.DataFrame]:
    """A row for each status that occurs, with its count as the value."""
    shares = shares[shares["failed"] > 0]
    cells = tuple(shares[name].to_numpy() for name in POSITIONS.values())
    done = shares["used"] + shares["failed"]
    parts = []
    for name in FAILURES:
        count = summary.variables[name][cells]
        part = shares.assign(
            measure=name, value=count.astype(float), mcse=np.sqrt(count * (1 - count / done))
        )
        parts.append(part[count > 0])
    return parts


def tidy_rows(summary: Summary) -> Iterator[tuple[Any, ...]]:
    for part in tidy_parts(summary):
        yield from zip(*(part[name].tolist() for name in COLUMNS), strict=True)
