"""Which axes go down a pivot table, which across it, and which give a table each."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.simulation import Estimator
from sweep.arrays import Array
from sweep.lists import listed
from sweep.results.frames import POSITIONS, figures
from sweep.results.naming import BLANK, Naming, Spelling, model_axes, spread
from sweep.results.ranking import HEAT, numbered
from sweep.results.selection import Selection
from sweep.results.summary import Summary
from sweep.results.together import companions, varying_parts

MEASURE = "measure"
"""An axis too, though not of the store."""
DEFAULT_ROWS = ("target", "censoring", "n", "sizes")
ANALYSES = ("fit", "known", "prior")
"""Scenarios that differ only in these share their samples, so side by side their estimators are rivals."""
SCENARIO, ESTIMATOR, TARGET = POSITIONS.values()
GROUP = "rival group"
FEWEST_ROWS, MOST_ROWS = 5, 16
"""What is worth a table of its own, and what fits a page when each row takes two lines."""


@dataclass(frozen=True)
class Arrangement:
    naming: Naming
    sections: list[str]
    rows: list[str]
    columns: list[str]
    entries: pd.DataFrame
    """Where each estimator is shown: its position, its axes' codes, and the group that it is judged in."""
    asked: list[str]
    """The axes that the user placed, which are shown even where they do not vary."""
    heats: Array | None = None
    """A number for each scenario, shared by those whose estimators are rivals; None if no two do."""
    repeats: Array | None = None
    """Boolean (scenario, estimator): what needs no prior, and is shown already beside an earlier one."""

    @classmethod
    def of(
        cls,
        selection: Selection,
        rows: str | Iterable[str] | None,
        columns: str | Iterable[str] | None,
        spell: Spelling,
        *,
        for_people: bool = True,
        paged: bool = False,
    ) -> "Arrangement":
        """Programs get just the axes that they name, and whole labels for the rest.

        On pages, a table that would run over one becomes a table for each target.
        """
        down, across = (
            [MEASURE if text.lower() == MEASURE else selection.axis(text) for text in listed(texts)]
            for texts in (rows, columns)
        )
        named = Naming(
            selection, down + across, spell, join=False
        ).placed  # refuses an axis that is placed twice
        if for_people:
            _as_papers_do(selection, down, across, rows is None, columns is None)
        naming = Naming(selection, down + across, spell, join=False)
        named = [axis for axis in named if axis in naming.placed]
        sections = _place_the_rest(naming, down, across, rows is None)
        if paged and rows is None and "target" in down and _is_long(naming, sections, down):
            down.remove("target")
            sections.append("target")
        entries = _entries(naming, _of_estimator(selection, down), _of_estimator(selection, across))
        beside = [axis for axis in across if axis in ANALYSES]
        if not beside or not for_people:
            return cls(naming, sections, down, across, entries, named)
        held = [axis for axis in selection.main_axes("scenario") if axis not in beside]
        whole = Naming(selection, [], spell, join=False)
        repeats = None
        if "prior" in beside:
            same = numbered(whole, [axis for axis in selection.main_axes("scenario") if axis != "prior"])
            asked = selection.asked.any(axis=2)
            repeats = (pd.DataFrame(asked).groupby(same).cumsum().to_numpy() > 1) & ~selection.uses_prior
        return cls(naming, sections, down, across, entries, named, numbered(whole, held), repeats)

    def cells(self, summary: Summary, measure: str) -> pd.DataFrame:
        """A measure's figures with the codes of every axis, once for each place where they are shown."""
        frame = figures(summary, measure).merge(self.entries, on=ESTIMATOR, how="left")
        axes = [axis for axis in self.sections + self.rows + self.columns if axis != MEASURE]
        frame = self.naming.coded(frame, [axis for axis in axes if axis not in self.entries])
        frame[MEASURE] = summary.measures.index(measure)
        frame[HEAT] = frame[SCENARIO] if self.heats is None else self.heats[frame[SCENARIO]]
        frame = frame.assign(**frame[list(self.entries.columns)].fillna(BLANK).astype(int))
        if self.repeats is None:
            return frame
        # A scenario's own measures need no prior either.
        frame.loc[~np.append(summary.selection.uses_prior, False)[frame[ESTIMATOR]], "prior"] = BLANK
        return frame.drop_duplicates([*axes, ESTIMATOR], ignore_index=True)


def _whole(selection: Selection, axis: str) -> str:
    return "" if axis == MEASURE else selection.axes[axis].whole or axis


def _of_estimator(selection: Selection, axes: list[str]) -> list[str]:
    return [axis for axis in axes if _whole(selection, axis) in ("estimator", *Estimator._fields)]


def design_columns(selection: Selection) -> list[str]:
    """n, what varies with it, and the rest of the scheme: by its arguments, if those say all."""
    tied = companions(selection, "n")
    schemes = selection.frames["scenario"]
    one_family = "censoring_family" in schemes and schemes["censoring_family"].nunique() == 1
    if one_family and not selection.names.keys() & set(schemes["censoring"]):
        return list(dict.fromkeys(["n", *tied, *varying_parts(selection, "censoring")]))
    return ["n", *tied, "censoring"] if tied else ["censoring", "n"]


def _as_papers_do(
    selection: Selection, down: list[str], across: list[str], own_rows: bool, own_columns: bool
) -> None:
    """Give r a column beside n, and put the priors and fitted models side by side."""
    scenarios, design = selection.frames["scenario"], design_columns(selection)

    def free(axes: Iterable[str]) -> list[str]:
        return [axis for axis in axes if axis not in down + across]

    def varies(axis: str, *within: str) -> bool:
        if axis not in selection.main_axes("scenario"):
            return False
        return bool(scenarios.groupby(["distribution", "parameters", *within])[axis].nunique().max() > 1)

    if "scenario" in down + across:
        return
    if own_rows and design[0] == "n":
        down += free(["n"])
        down += free(["censoring"] * ("censoring" not in design and len(design) > 1))
    for home in (down, across):
        if "n" in home:
            home[home.index("n") + 1 : home.index("n") + 1] = free(companions(selection, "n"))
    for home in (down, across):
        if "censoring" in home and "censoring" not in design and len(design) > 1:
            home[home.index("censoring") : home.index("censoring") + 1] = free(design[1:])
    levels = np.unique(selection.levels[selection.is_interval])
    if own_rows and len(levels) > 1 and "interval" not in down + across:
        down[:0] = free(["interval_level"])
    if own_columns and not _of_estimator(selection, [axis for axis in down if axis != "interval_level"]):
        if varies("fit"):  # a rival model knows nothing, and has a prior of its own
            across += free(axis for axis in ANALYSES if varies(axis))
        elif varies("prior", "known"):
            across += free(["prior"])
        across += ["estimator"] * selection.names_estimators
    if not selection.uses_prior.any():  # across, all priors are then one column without a heading
        across += free(["prior"])


def _place_the_rest(naming: Naming, down: list[str], across: list[str], own_rows: bool) -> list[str]:
    """Add to `down` and `across` what they must still tell apart. Returns the axes that give a table each."""
    selection, sections = naming.selection, []
    unplaced, tied = naming.unplaced("scenario") + naming.unplaced("target"), companions(selection, "n")
    for axis in (axis for axis in (*model_axes(selection), *DEFAULT_ROWS) if axis in unplaced):
        home = next((each for each in (down, across) if axis in (_whole(selection, a) for a in each)), None)
        if home is not None:
            # The rest of a label goes just before its placed parts, or after those that are tied to n.
            parts = [i for i, part in enumerate(home) if _whole(selection, part) == axis]
            home.insert(next((i for i in parts if home[i] not in tied), parts[-1] + 1), axis)
        elif own_rows and axis in DEFAULT_ROWS:
            down.insert(0 if axis == "target" else len(down), axis)
        else:
            sections.append(axis)
    vertical = _of_estimator(selection, [axis for axis in down if axis != "interval_level"])
    home = down if across and vertical and not _of_estimator(selection, across) else across
    for axis in naming.unplaced("estimator"):
        later = Estimator._fields[Estimator._fields.index(axis) :]
        home.insert(next((i for i, a in enumerate(home) if _whole(selection, a) in later), len(home)), axis)
    return sections


def _is_long(naming: Naming, sections: list[str], down: list[str]) -> bool:
    selection = naming.selection
    settings = [axis for axis in down if axis != MEASURE and selection.axes[axis].dimension == "scenario"]
    rows = pd.Series(numbered(naming, settings)).groupby(numbered(naming, sections)).nunique().max()
    return bool(rows >= FEWEST_ROWS and rows * selection.asked.any(axis=1).sum(axis=1).max() > MOST_ROWS)


def _entries(naming: Naming, down: list[str], across: list[str]) -> pd.DataFrame:
    selection = naming.selection
    entries = naming.coded(pd.DataFrame({ESTIMATOR: np.arange(len(selection.levels))}), down + across)
    for axis in down:
        if selection.axes[axis].part and selection.axes[axis].whole != "interval":
            entries = spread(entries, axis, across)
    # Rivals are the estimators of one row and one level; where a row has but one, all that are shown.
    levels = np.nan_to_num(selection.levels)[entries[ESTIMATOR]]
    groups = entries.groupby([levels, *down]).ngroup()
    entries[GROUP] = groups if groups.duplicated().any() else pd.factorize(levels)[0]
    return entries
