"""Which axes go down a pivot table, which across it, and which give a table each."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.simulation import Estimator
from sweep.lists import listed
from sweep.results.frames import POSITIONS, figures
from sweep.results.naming import MODEL_AXES, Naming, Spelling, spread
from sweep.results.selection import Selection
from sweep.results.summary import Summary

MEASURE = "measure"
"""An axis too, though not of the store."""
DEFAULT_ROWS = ("target", "censoring", "n")
ESTIMATOR = POSITIONS["estimator"]
GROUP = "rival group"


@dataclass(frozen=True)
class Arrangement:
    naming: Naming
    sections: list[str]
    rows: list[str]
    columns: list[str]
    entries: pd.DataFrame
    """Where each estimator is shown: its position, its axes' codes, and the group that it is judged in."""

    @classmethod
    def of(
        cls,
        selection: Selection,
        rows: str | Iterable[str] | None,
        columns: str | Iterable[str] | None,
        spell: Spelling,
    ) -> "Arrangement":
        down, across = (
            [MEASURE if text.lower() == MEASURE else selection.axis(text) for text in listed(texts)]
            for texts in (rows, columns)
        )
        naming = Naming(selection, down + across, spell, join=False)

        def whole(axis: str) -> str:
            return "" if axis == MEASURE else selection.axes[axis].whole or axis

        def of_estimator(axes: list[str]) -> list[str]:
            return [axis for axis in axes if whole(axis) in ("estimator", *Estimator._fields)]

        sections = []
        unplaced = naming.unplaced("scenario") + naming.unplaced("target")
        for axis in (axis for axis in (*MODEL_AXES, *DEFAULT_ROWS) if axis in unplaced):
            home = next((home for home in (down, across) if axis in map(whole, home)), None)
            if home is not None:  # the rest of a label goes just before the part that was placed
                home.insert([*map(whole, home)].index(axis), axis)
            elif rows is None and axis in DEFAULT_ROWS:
                down.append(axis)
            else:
                sections.append(axis)
        home = down if across and of_estimator(down) and not of_estimator(across) else across
        for axis in naming.unplaced("estimator"):
            later = Estimator._fields[Estimator._fields.index(axis) :]
            home.insert(next((i for i, a in enumerate(home) if whole(a) in later), len(home)), axis)
        return cls(naming, sections, down, across, _entries(naming, of_estimator(down), of_estimator(across)))

    def cells(self, summary: Summary, measure: str) -> pd.DataFrame:
        """A measure's figures with the codes of every axis, once for each place where they are shown."""
        frame = figures(summary, measure).merge(self.entries, on=ESTIMATOR, how="left")
        axes = [axis for axis in self.sections + self.rows + self.columns if axis != MEASURE]
        frame = self.naming.coded(frame, [axis for axis in axes if axis not in self.entries])
        frame[MEASURE] = summary.measures.index(measure)
        coded = list(self.entries.columns)
        return frame.assign(**frame[coded].fillna(-1).astype(int))


def _entries(naming: Naming, down: list[str], across: list[str]) -> pd.DataFrame:
    selection = naming.selection
    entries = naming.coded(
        pd.DataFrame({ESTIMATOR: np.arange(len(selection.frames["estimator"]))}), down + across
    )
    for axis in down:
        if selection.axes[axis].part:
            entries = spread(entries, axis, across)
    # Rivals are the estimators of one row; where a row has but one, all that are shown.
    is_interval = selection.is_interval[entries[ESTIMATOR]]
    groups = entries.groupby([is_interval, *down]).ngroup()
    entries[GROUP] = groups if groups.duplicated().any() else is_interval.astype(int)
    return entries
