"""A ranking as tables: one for each scenario, or for each model where scenarios are ranked."""

from typing import Any

import numpy as np
import pandas as pd

from sweep.presentation.tables import digits
from sweep.presentation.tables.layout import Cell, Table
from sweep.presentation.tables.marks import criterion
from sweep.results.frames import POSITIONS
from sweep.results.naming import BLANK, Spelling, capitalised, model_axes
from sweep.results.notes import failure_notes, table_notes
from sweep.results.ranking import CONTEST, HEAT, Ranking, contested_figures, held_axes, naming_for

SCENARIO, ESTIMATOR, TARGET = POSITIONS.values()
EXPLANATION = (
    "'behind' is the difference from the best on the replicates where both are ok, with its Monte Carlo "
    "standard error. One wild estimate can inflate that error, so the test also tries capping differences."
)


def standings(ranking: Ranking, spell: Spelling) -> list[Table]:
    summary, among = ranking
    selection, measure = summary.selection, summary.measures[0]
    naming = naming_for(selection, among, spell)
    held, frame = held_axes(naming, summary.measures), contested_figures(ranking)
    if selection.axes[among].dimension == "scenario":
        sections = [axis for axis in held if axis in model_axes(selection)]
        cases, rival = [*(axis for axis in held if axis not in sections), "target", "estimator"], among
    else:
        sections, cases, rival = held, ["target"], "estimator"
    own = pd.Series(digits.last_places(frame["mcse"].to_numpy()))
    usual = np.ceil(own.groupby([frame[name] for name in (HEAT, TARGET, CONTEST)]).transform("median"))
    frame["place"] = digits.shared_places(own.to_numpy(), usual.to_numpy())
    if measure in digits.SHARES:
        frame["place"] = own.groupby(frame[HEAT].to_numpy()).transform(digits.common_place).to_numpy()
    frame["difference_place"] = digits.last_places(frame["difference_mcse"].to_numpy())
    codes = naming.coded(frame[list(POSITIONS.values())], [*sections, *cases, rival])
    notes, tables = [EXPLANATION, *table_notes(summary)], []
    for _, coded in codes.groupby(sections or np.zeros(len(codes)), sort=False):
        rows = frame.loc[coded.index]
        stub = [a for a in cases if coded[a].nunique() > 1 or (a == "target" and coded[a].iloc[0] != BLANK)]
        caption = naming.caption(
            {axis: coded[axis].iloc[0] for axis in sections + cases if axis not in stub}, full=True
        )
        labels = [
            (*map(naming.text, stub, key), "" if pd.isna(rank) else str(rank), naming.text(rival, code))
            for (*key, code), rank in zip(coded[[*stub, rival]].to_numpy(), rows["rank"], strict=True)
        ]
        tables.append(
            Table(
                stub=[*map(naming.name, stub), "rank", naming.name(rival)],
                labels=labels,
                headings=[(summary.title(measure),), ("behind",)],
                cells=[_cells(row) for row in rows.to_dict("records")],
                title=capitalised(f"ranks: {caption}"),
                notes=[*naming.take_key(), *notes, *failure_notes(summary, rows["used"], rows["failed"])],
                judged_by=criterion(summary, measure),
            )
        )
    return tables


def _cells(row: dict[str, Any]) -> list[Cell]:
    mark: Any = row["verdict"] if row["verdict"] in ("best", "tied") else ""
    value = digits.figure(row["value"], row["place"])
    behind = digits.with_error(row["difference"], row["difference_mcse"], row["difference_place"])
    figure = Cell(value, True, "", mark, row["failed"], row["dominated"], ((row["value"], np.nan),))
    gap = Cell(behind, figures=((row["difference"], row["difference_mcse"]),))
    return [figure, Cell() if row["verdict"] in ("best", "failed") else gap]
