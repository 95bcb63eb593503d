"""A summary as tidy rows."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estimators.simulation import Estimator
from sweep.arrays import Array
from sweep.results.labels import DIMENSIONS, OCCASIONAL, SCENARIO_LABELS
from sweep.results.measures import FAILURES, MEASURES, NEED_NO_TRUTH, SWAYED
from sweep.results.selection import Selection
from sweep.results.summary import Summary

LABELS = (*SCENARIO_LABELS, *Estimator._fields, "target")
COLUMNS = (*LABELS, "measure", "value", "mcse", "used", "failed")
POSITIONS = {dimension: f"{dimension} position" for dimension in DIMENSIONS}
"""Column names that no axis can have."""
ROWS_AT_ONCE = 100_000


def figures(summary: Summary, measure: str, scenarios: slice = slice(None)) -> pd.DataFrame:
    """One row for each figure of a measure: its positions (-1 for none), value, error and counts."""
    about, variables, selection = MEASURES[measure], summary.variables, summary.selection
    done = variables["used"][scenarios] + variables["failed"][scenarios]
    value, mcse, used = (
        variables[name][scenarios] for name in (measure, f"{measure}_mcse", about.counted_by)
    )
    dominated = np.zeros(used.shape, bool)
    if about.of == "scenario":
        done, applies = variables["replications"][scenarios], used > 0
    elif about.of == "curve":
        done = done.max(axis=2)
        applies = (done > 0) & ~selection.is_interval
    else:
        applies, dominated = done > 0, variables["dominated"][scenarios] & (measure in SWAYED)
        if about.of != "estimator":
            applies &= (selection.is_interval == (about.of == "interval"))[:, None]
        if measure not in NEED_NO_TRUTH:
            applies &= selection.has_truth[scenarios, None]
        if about.counted_by == "used_se":
            applies &= used > 0
        if measure == "bias_eliminated_coverage":
            applies &= ~np.isnan(value)
    cells = np.nonzero(applies)
    positions = [cells[0] + (scenarios.start or 0), *cells[1:], -1, -1]
    found = {"measure": measure, "value": value[cells], "mcse": mcse[cells], "used": used[cells]}
    counts = {"failed": done[cells] - used[cells], "dominated": dominated[cells]}
    return pd.DataFrame(dict(zip(POSITIONS.values(), positions, strict=False)) | found | counts)


def true_values(selection: Selection, frame: pd.DataFrame) -> Array:
    return selection.truth[frame[POSITIONS["scenario"]], frame[POSITIONS["target"]]]


def distance_from_ideal(selection: Selection, frame: pd.DataFrame) -> Array:
    """For each of a frame's figures, a number that is lower the better it is."""
    ideal = frame["measure"].map({name: about.ideal for name, about in MEASURES.items()}).to_numpy()
    value, levels = frame["value"].to_numpy(float), selection.levels[frame[POSITIONS["estimator"]]]
    aim = np.select([ideal == "truth", ideal == "level"], [true_values(selection, frame), levels], 0.0)
    return np.where(ideal == "high", -value, np.abs(value - aim))


class Column(NamedTuple):
    dimension: str
    labels: Array


def further_columns(selection: Selection, taken: Collection[str]) -> dict[str, Column]:
    """What follows the released columns: the parts of a scenario's labels, and the user's names."""
    axes, columns = selection.axes, {}
    chosen = [axis for axis in OCCASIONAL if axis in selection.main_axes("scenario")]
    chosen += [name for name, axis in axes.items() if axis.dimension == "scenario" and axis.whole]
    for axis in chosen + ["interval_level"] * ("interval_level" in axes):
        options = axes[axis].short, axis, f"parameter_{axis}"
        labels = selection.column(axis).to_numpy()
        columns[next(name for name in options if name not in taken)] = Column(axes[axis].dimension, labels)
    return columns | {name: Column(*each) for name, each in selection.name_columns.items()}


def with_labels(
    frame: pd.DataFrame, selection: Selection, axes: Sequence[str], further: Mapping[str, Column]
) -> pd.DataFrame:
    """`frame` with a column for each of `axes` and `further`, empty where its position is -1."""
    columns = {
        axis: Column(selection.axes[axis].dimension, selection.column(axis).to_numpy()) for axis in axes
    }
    added = {}
    for name, (dimension, labels) in (columns | dict(further)).items():
        positions = frame[POSITIONS[dimension]].to_numpy()
        if (positions < 0).any():
            labels = np.append(labels, "" if labels.dtype == object else np.nan)
        added[name] = pd.Series(labels[positions], frame.index, labels.dtype)
    return pd.concat([frame.drop(columns=added.keys() & set(frame)), pd.DataFrame(added)], axis=1)


def tidy_columns(selection: Selection) -> list[str]:
    return [*COLUMNS, *further_columns(selection, COLUMNS)]


def tidy_parts(summary: Summary) -> Iterator[pd.DataFrame]:
    """The tidy table, some scenarios at a time."""
    count, *rest = summary.variables["used"].shape
    step = max(ROWS_AT_ONCE // (int(np.prod(rest)) * len(summary.measures)), 1)
    further = further_columns(summary.selection, COLUMNS)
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
        yield with_labels(frame.iloc[order], summary.selection, LABELS, further)[[*COLUMNS, *further]]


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


def rows_of(frames: Iterable[pd.DataFrame], labels: Collection[str]) -> Iterator[tuple[Any, ...]]:
    """As Python's own values, with None for what is missing. Among `labels`, r = 20.0 is 20."""
    for frame in frames:
        columns = []
        for name, column in frame.items():
            values = column.to_numpy(object, na_value=None).tolist()
            if name in labels and column.dtype.kind == "f":
                values = [
                    int(x) if x is not None and x.is_integer() and abs(x) < 2**53 else x for x in values
                ]
            columns.append(values)
        yield from zip(*columns, strict=True)
