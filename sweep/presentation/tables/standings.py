"""A ranking as tables: one for each scenario."""

from typing import Any

import numpy as np
import pandas as pd

from sweep.presentation.tables import digits
from sweep.presentation.tables.layout import Cell, Table
from sweep.presentation.tables.marks import criterion
from sweep.results.frames import POSITIONS
from sweep.results.naming import Naming, Spelling, capitalised
from sweep.results.notes import correction_note, failure_note, model_note, partial_note, remainder_note
from sweep.results.ranking import ranked_figures
from sweep.results.summary import Summary

SCENARIO, ESTIMATOR, TARGET = POSITIONS.values()
EXPLANATION = (
    "'behind' is the difference from the best on the replicates where both are ok, with its Monte Carlo "
    "standard error."
)


def standings(ranking: Summary, spell: Spelling) -> list[Table]:
    naming, measure = Naming(ranking.selection, [], spell), ranking.measures[0]
    frame = ranked_figures(ranking)
    own = pd.Series(digits.last_places(frame["mcse"].to_numpy()))
    usual = np.ceil(own.groupby([frame[SCENARIO], frame[TARGET]]).transform("median"))
    frame["place"] = digits.shared_places(own.to_numpy(), usual.to_numpy())
    if measure in digits.SHARES:
        frame["place"] = own.groupby(frame[SCENARIO].to_numpy()).transform(digits.common_place).to_numpy()
    frame["difference_place"] = digits.last_places(frame["difference_mcse"].to_numpy())
    frame = naming.coded(frame, ["target", "estimator", *naming.unplaced("scenario")])
    notes = [EXPLANATION, *partial_note(ranking), *correction_note(ranking), *failure_note(ranking)]
    notes += model_note(ranking)
    tables = []
    for _, rows in frame.groupby(SCENARIO):
        caption = naming.caption({axis: rows[axis].iloc[0] for axis in naming.unplaced("scenario")})
        tables.append(
            Table(
                stub=["target", "rank", "estimator"],
                labels=[
                    (
                        naming.text("target", target),
                        "" if pd.isna(rank) else str(rank),
                        naming.text("estimator", code),
                    )
                    for target, rank, code in zip(
                        rows["target"], rows["rank"], rows["estimator"], strict=True
                    )
                ],
                headings=[(ranking.title(measure),), ("behind",)],
                cells=[_cells(row) for row in rows.to_dict("records")],
                title=capitalised(f"ranks: {caption}"),
                notes=notes + remainder_note(rows["used"], rows["failed"]),
                judged_by=criterion(ranking, measure),
            )
        )
    return tables


def _cells(row: dict[str, Any]) -> list[Cell]:
    mark: Any = row["verdict"] if row["verdict"] in ("best", "tied") else ""
    value = digits.figure(row["value"], row["place"])
    behind = digits.with_error(row["difference"], row["difference_mcse"], row["difference_place"])
    return [
        Cell(value, mark=mark, failed=row["failed"], dominated=row["dominated"]),
        Cell("" if row["verdict"] in ("best", "failed") else behind),
    ]
