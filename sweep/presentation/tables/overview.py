"""A study of any size on one screen: each estimator across all its scenarios and targets."""

import numpy as np
import pandas as pd

from sweep.presentation.tables.digits import number_cell
from sweep.presentation.tables.layout import MISSING, Cell, Table
from sweep.presentation.tables.marks import criterion
from sweep.quantities import counted
from sweep.results.frames import POSITIONS
from sweep.results.measures import MEASURES
from sweep.results.naming import Naming, Spelling, capitalised
from sweep.results.notes import all_notes
from sweep.results.ranking import CONTEST, HEAT, Ranking, contested_figures, naming_for, ranked_figures
from sweep.results.summary import Summary

SCENARIO, ESTIMATOR, TARGET = POSITIONS.values()
CASE = "A case is one target in one scenario."
OR_TIED = " 'Or tied' adds the cases where one cannot be told from the best."
MOST_ROWS = 40


def overview(ranking: Summary, spell: Spelling, among: str = "estimator") -> list[Table]:
    """A table for each set of rival estimators, or one for the labels of another axis."""
    if among == "estimator":
        frames = [ranked_figures(ranking, which) for which in range(len(ranking.rivals))]
        naming = Naming(ranking.selection, [], spell)
    else:
        frames, naming = (
            [contested_figures(Ranking(ranking, among))],
            naming_for(ranking.selection, among, spell),
        )
    frames = [naming.coded(frame, [among, "target", "n"]) for frame in frames]
    return [_table(ranking, naming, frame, among) for frame in frames if len(frame)]


def _table(ranking: Summary, naming: Naming, frame: pd.DataFrame, among: str) -> Table:
    measure = frame["measure"].iloc[0]
    title = ranking.title(measure)
    axes = [among]
    contested = frame[among].nunique() > 1
    relative = contested and MEASURES[measure].ideal == "low"
    if relative:
        frame["value"] /= frame.groupby([HEAT, TARGET, CONTEST])["value"].transform("first")
    if contested:
        heading = criterion(ranking, measure)
    else:  # with nothing to rank, show how the figures go with the target and n
        heading = f"{title} of {naming.text('estimator', frame['estimator'].iloc[0])}"
        axes = ["target", "n"] if frame.groupby(["target", "n"]).ngroups <= MOST_ROWS else ["target"]
    frame = frame.assign(all=1, best=frame["verdict"] == "best")
    groups = frame.assign(**{"or tied": frame["best"] | (frame["verdict"] == "tied")}).groupby(axes)
    totals = groups[["all", "best", "or tied", "used", "failed"]].sum()
    totals = totals.join(groups["value"].agg(["min", "median", "max"])).reset_index()
    if contested:
        totals = totals.assign(order=-totals["or tied"] / totals["all"]).sort_values(["order", "median"])
    alike = totals["all"].nunique() == 1
    counts = ["all"] * (not alike or not contested) + ["best", "or tied"] * contested
    spread = ["median", "max"] if relative else ["min", "median", "max"]
    cases = f"{totals['all'].iloc[0]:,} cases" if alike and contested else "cases"
    scenarios = len(ranking.selection.frames["scenario"])
    case = CASE if among == "estimator" else "A case is one ranking."
    return Table(
        stub=list(map(naming.name, axes)),
        labels=[tuple(map(naming.text, axes, codes)) for codes in totals[axes].to_numpy()],
        headings=[
            *((cases, name) for name in counts),
            *((f"{title} / best" if relative else title, name) for name in spread),
            ("", "failed"),
        ],
        cells=[
            [
                *(Cell(str(row[name])) for name in counts),
                *(_rough(row[name], relative) for name in spread),
                Cell(_percentage(row["failed"], row["used"] + row["failed"])),
            ]
            for row in totals.to_dict("records")
        ],
        title=f"{capitalised(heading)}, over {counted(scenarios, 'scenario')}",
        notes=[" ".join([case + OR_TIED * contested, *naming.take_key()]), *all_notes(ranking)],
    )


def _rough(value: float, is_ratio: bool) -> Cell:
    if not np.isfinite(value):
        return Cell(MISSING)
    return Cell(">100") if is_ratio and value >= 100 else number_cell(value, "#.3g")


def _percentage(part: int, whole: int) -> str:
    return "0" if part == 0 else "<0.1%" if 1000 * part < whole else f"{part / whole:.1%}"
