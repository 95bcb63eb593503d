"""The figures behind the report's chart, in columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sweep.presentation.plots.plans import with_matched_plans
from sweep.presentation.tables import digits
from sweep.presentation.tables.notation import as_printed
from sweep.results.frames import POSITIONS, figures, true_values
from sweep.results.measures import MEASURES
from sweep.results.naming import Naming, capitalised
from sweep.results.summary import Summary
from sweep.results.together import varying_parts

MOST_FIGURES = 30_000
"""Of each measure. More would make a page of tens of megabytes."""
_PLACE = list(POSITIONS.values())
_ALONG_FIRST = ("n", "censoring", "parameters", "prior")
"""The axes that a chart starts along, the likeliest first."""


def chart_data(summary: Summary) -> dict[str, Any]:
    """Measures of one kind have the same rows, and share a group's axes."""
    selection, plans = with_matched_plans(summary.selection)
    alone = selection.column("distribution").nunique() == 1
    naming = Naming(selection, varying_parts(selection, "parameters") * alone, as_printed)
    scenario = [
        axis
        for axis in naming.placed
        if axis in naming.joined or not any(axis in g for g in naming.joined.values())
    ]
    axes = ["estimator", "target", *naming.unplaced("scenario"), *scenario]
    kinds: dict[str, list[str]] = {}
    for measure in summary.measures:
        kinds.setdefault(MEASURES[measure].of, []).append(measure)
    groups = [group for names in kinds.values() if (group := _group(summary, naming, axes, names))]
    return {"groups": groups, "key": [*naming.take_key(), *plans.values()]}


def _group(
    summary: Summary, naming: Naming, axes: Sequence[str], measures: list[str]
) -> dict[str, Any] | None:
    frames = {measure: figures(summary, measure) for measure in measures}
    every = pd.concat([frame[_PLACE] for frame in frames.values()]).drop_duplicates().sort_values(_PLACE)
    if every.empty:
        return None
    rows = naming.coded(every[:MOST_FIGURES].reset_index(drop=True), axes)
    columns = {axis: _axis(naming, axis, rows[axis]) for axis in axes}
    several = [axis for axis, column in columns.items() if len(column["labels"]) > 1]
    found = {name: rows[_PLACE].merge(frame, "left", on=_PLACE) for name, frame in frames.items()}
    wholes = {axis: naming.selection.axes[axis].whole or axis for axis in several}
    along = [axis for first in _ALONG_FIRST for axis in several if wholes[axis] == first] + several[::-1]
    kept = several or ["n"]
    return {
        "size": len(rows),
        "left_out": len(every) - len(rows),
        "axes": [columns[axis] for axis in kept],
        "along": columns[(along or kept)[0]]["name"],
        "shared": naming.caption({axis: rows[axis].iloc[0] for axis in axes if axis not in kept}, full=True),
        "failed": found[measures[0]]["failed"].fillna(0).astype(int).tolist(),
        "measures": [
            _measure(summary, name, frame) for name, frame in found.items() if frame["value"].notna().any()
        ],
    }


def _axis(naming: Naming, axis: str, column: pd.Series) -> dict[str, Any]:
    codes, places = np.unique(column, return_inverse=True)
    values = [naming.value(axis, code) for code in codes]
    to_scale = naming.is_numeric(axis) and None not in values
    return {
        "name": naming.name(axis),
        "labels": [naming.text(axis, code) or "(none)" for code in codes],
        "numbers": values if to_scale else None,
        "codes": places.tolist(),
    }


def _measure(summary: Summary, name: str, frame: pd.DataFrame) -> dict[str, Any]:
    """`ideal` is one number, or one for each row. A figure that a few replicates dominate has no error."""
    kind, selection = MEASURES[name].ideal, summary.selection
    ideal: Any = 0 if kind == "zero" else None
    if kind in ("truth", "level"):
        ideal = _rounded(
            true_values(selection, frame) if kind == "truth" else selection.levels[frame[_PLACE[1]]]
        )
    return {
        "name": capitalised(summary.title(name)),
        "values": _rounded(frame["value"], 6),
        "errors": _rounded(frame["mcse"].mask(frame["dominated"].eq(True)), 2),
        "ideal": ideal,
        "share": name in digits.SHARES,
    }


def _rounded(values: Any, significant: int = 6) -> list[float | None]:
    return [float(f"{value:.{significant}g}") if np.isfinite(value) else None for value in values]
