"""A summary pivoted into the tables that papers print."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sweep.presentation.tables import digits
from sweep.presentation.tables.arrangement import ESTIMATOR, MEASURE, SCENARIO, TARGET, Arrangement
from sweep.presentation.tables.layout import MISSING, Cell, Table
from sweep.presentation.tables.marks import criterion, deciding, marks, rivalries
from sweep.quantities import counted
from sweep.results.measures import MEASURES
from sweep.results.naming import BLANK, Spelling, capitalised
from sweep.results.notes import failure_note, failure_notes, table_notes
from sweep.results.ranking import HEAT
from sweep.results.selection import Selection
from sweep.results.statistics.points import LossFunction
from sweep.results.summary import Summary, summarise
from sweep.results.together import sample_sizes


class Pivot:
    """Two measures of one kind share a cell, as in "mean (MSE)"; more than two take a row each."""

    def __init__(
        self,
        selection: Selection,
        measures: Sequence[str],
        rows: str | Iterable[str] | None,
        columns: str | Iterable[str] | None,
        spell: Spelling,
        *,
        risk: str | LossFunction | None = None,
        reference: str | Mapping[str, Any] | None = None,
        for_people: bool = True,
        paged: bool = False,
    ) -> None:
        selection = selection.measured_by(measures)
        self.arrangement = arrangement = Arrangement.of(
            selection, rows, columns, spell, for_people=for_people, paged=paged
        )
        self.naming = arrangement.naming
        kinds: dict[str, list[str]] = {}
        for measure in measures:
            kinds.setdefault(MEASURES[measure].of, []).append(measure)
        self._kinds = list(kinds.values())
        judges = [judge for same_kind in self._kinds for judge in self._judges(same_kind)]
        self._contests = rivalries(arrangement, judges, measures) if for_people else {}
        rivals = list(self._contests.values())
        self.summary: Summary = summarise(selection, measures, risk=risk, reference=reference, rivals=rivals)

    def _shares_cells(self, measures: list[str]) -> bool:
        return len(measures) <= 2 and MEASURE not in self.naming.placed

    def _judges(self, measures: list[str]) -> list[str]:
        if self._shares_cells(measures) or len(measures) == 1:
            return [deciding(measures)]
        return [measure for measure in measures if measure != "mean"]

    def tables(self, *, mcse: bool = False, own_digits: bool = True) -> list[Table]:
        notes, counts = table_notes(self.summary), np.unique(self.summary.variables["replications"])
        if len(counts) == 1:
            notes.insert(0, f"From {counted(int(counts[0]), 'replication')}.")
        if mcse or own_digits:
            notes.insert(
                0,
                "± gives the Monte Carlo standard error." if mcse else "Digits follow the Monte Carlo error.",
            )
        return [table for measures in self._kinds for table in self._tables_of(measures, mcse, notes)]

    def _written(self, measure: str, mcse: bool, judged: bool) -> pd.DataFrame:
        cells = self.arrangement.cells(self.summary, measure)
        own = pd.Series(digits.last_places(cells["mcse"].to_numpy()))
        tables = [np.zeros(len(cells)), *(cells[axis] for axis in self.arrangement.sections)]
        usual = np.ceil(own.groupby([cells[HEAT], cells[TARGET]]).transform("median"))
        # A row also takes one more digit where that lines it up with the others of its target.
        finest = usual.groupby([*tables, cells[TARGET]]).transform("min")
        places = digits.shared_places(own.to_numpy(), usual.to_numpy())
        places = np.where((places == usual) & (usual - finest == 1), finest, places)
        if measure in digits.SHARES:
            places = own.groupby(tables).transform(digits.common_place).to_numpy()
        errors = cells["mcse"] if mcse else np.full(len(cells), np.nan)
        cells["cell text"] = pd.Series(map(digits.with_error, cells["value"], errors, places), dtype=object)
        cells["cell figures"] = pd.Series(
            [(pair,) for pair in zip(cells["value"], errors, strict=True)], dtype=object
        )
        judged = judged and len(cells) > 0
        cells["cell mark"] = (
            marks(cells, measure, self.summary, self.arrangement, self._contests) if judged else ""
        )
        return cells

    def _tables_of(self, measures: list[str], mcse: bool, notes: list[str]) -> Iterator[Table]:
        arrangement, judges = self.arrangement, self._judges(measures)
        parts = [self._written(measure, mcse, measure in judges) for measure in measures]
        titles = [self.summary.title(measure) for measure in measures]
        rows = arrangement.rows
        if self._shares_cells(measures):
            heading = titles[0] if len(titles) == 1 else f"{titles[0]} ({titles[1]})"
            cells = _in_one_cell(parts, [*arrangement.entries.columns, SCENARIO, TARGET])
        else:
            heading, cells = ", ".join(titles), pd.concat(parts).assign(**{"cell aside": ""})
            rows = rows if MEASURE in self.naming.placed else [*rows, MEASURE]
        judged_by = ", or ".join(filter(None, (criterion(self.summary, judge) for judge in judges)))
        for _, section in cells.groupby(arrangement.sections or np.zeros(len(cells))):
            yield self._table(
                section, rows, capitalised(heading), judged_by, notes + self._failures(section, measures)
            )

    def _failures(self, cells: pd.DataFrame, measures: list[str]) -> list[str]:
        """A case may fill several cells, and a measure that needs pairs may leave out more replicates."""
        if MEASURES[measures[0]].of not in ("point", "interval", "curve"):
            return failure_note(self.summary) * (measures == ["failed_share"])
        cases = cells.sort_values("failed").drop_duplicates([SCENARIO, ESTIMATOR, TARGET], keep="last")
        done = self.summary.done[cases[SCENARIO], cases[ESTIMATOR]]
        done = np.where(cases[TARGET] < 0, done.max(axis=1), done[np.arange(len(cases)), cases[TARGET]])
        return failure_notes(self.summary, done - cases["failed"], cases["failed"])

    def _table(
        self, cells: pd.DataFrame, rows: list[str], heading: str, judged_by: str, notes: list[str]
    ) -> Table:
        arrangement, naming = self.arrangement, self.naming

        def needed(axis: str) -> bool:
            return cells[axis].nunique() > 1 or (axis in arrangement.asked and cells[axis].iloc[0] != BLANK)

        down, across = ([axis for axis in axes if needed(axis)] for axes in (rows, arrangement.columns))
        constant = [
            axis for axis in arrangement.sections + rows + arrangement.columns if axis not in down + across
        ]
        title = naming.title(heading, {axis: cells[axis].iloc[0] for axis in constant if axis != MEASURE})
        if (sizes := set(sample_sizes(naming.selection))) and sizes <= {
            *down,
            *across,
        }:  # they say all that n does
            down, across = ([axis for axis in axes if axis != "n"] for axes in (down, across))
        (row_keys, row_of), (column_keys, column_of) = (_keys(cells, axes) for axes in (down, across))
        grid = [[Cell()] * len(column_keys) for _ in row_keys]
        contents = cells[
            ["cell text", "cell aside", "cell mark", "failed", "dominated", "cell figures"]
        ].itertuples(index=False)
        for row, column, (text, aside, mark, failed, dominated, figures) in zip(
            row_of, column_of, contents, strict=True
        ):
            grid[row][column] = Cell(text, True, aside, mark, int(failed), bool(dominated), figures)
        return Table(
            stub=[MEASURE if axis == MEASURE else naming.name(axis) for axis in down],
            labels=[tuple(map(self._label, down, key)) for key in row_keys],
            headings=[tuple(map(self._heading, across, key)) or (heading,) for key in column_keys],
            cells=grid,
            title=title,
            notes=[*naming.take_key(), *notes],
            judged_by=judged_by,
        )

    def _label(self, axis: str, code: int) -> str:
        return (
            self.summary.title(self.summary.measures[code])
            if axis == MEASURE
            else self.naming.text(axis, code)
        )

    def _heading(self, axis: str, code: int) -> str:
        if axis == MEASURE:
            return self._label(axis, code)
        return self.naming.phrase(axis, code) or self.naming.text(axis, code).replace("none", f"{axis}: none")

    def records(self) -> tuple[list[str], list[list[Any]]]:
        """The same layout as one table in full precision, each figure followed by its error and failures."""
        arrangement, naming, measures = self.arrangement, self.naming, self.summary.measures
        cells = pd.concat([arrangement.cells(self.summary, measure) for measure in measures])
        down = arrangement.sections + arrangement.rows
        across = list(dict.fromkeys(arrangement.columns + [MEASURE] * (MEASURE not in down)))
        (row_keys, row_of), (column_keys, column_of) = (_keys(cells, axes) for axes in (down, across))
        grid = np.full((len(row_keys), len(column_keys), 3), None, object)
        grid[row_of, column_of] = cells[["value", "mcse", "failed"]].astype(object)

        def value(axis: str, code: int) -> object:
            return measures[code] if axis == MEASURE else naming.value(axis, code)

        names = [MEASURE if axis == MEASURE else naming.name(axis) for axis in down]
        names = [axis if names.count(name) > 1 else name for axis, name in zip(down, names, strict=True)]
        for key in column_keys:
            words = (
                measures[c] if a == MEASURE else self._heading(a, c) for a, c in zip(across, key, strict=True)
            )
            stem = " ".join(filter(None, words)) or "value"
            names += [stem, f"{stem}_mcse", f"{stem}_failed"]
        return names, [
            [*map(value, down, key), *row.ravel()] for key, row in zip(row_keys, grid, strict=True)
        ]


def _keys(cells: pd.DataFrame, axes: list[str]) -> tuple[list[list[int]], list[int]]:
    """The distinct combinations of codes, in order, and which of them each cell has."""
    if not axes:
        return [[]], [0] * len(cells)
    keys, which = np.unique(cells[axes].to_numpy(int), axis=0, return_inverse=True)
    return keys.tolist(), which.tolist()


def _in_one_cell(parts: list[pd.DataFrame], place: list[str]) -> pd.DataFrame:
    """The first measure's cells, with the second's figures in brackets."""
    cells = pd.concat(parts).drop_duplicates(place).set_index(place).assign(**{"cell aside": ""})
    if len(parts) == 2:
        first, second = (part.set_index(place).reindex(cells.index) for part in parts)
        cells["cell text"] = first["cell text"].fillna(MISSING)
        neither = first["value"].isna() & second["value"].isna()
        cells["cell aside"] = second["cell text"].fillna("").mask(neither, "")
        cells["cell mark"] = first["cell mark"].fillna("") + second["cell mark"].fillna("")
        pairs = zip(first["cell figures"], second["cell figures"], strict=True)
        cells["cell figures"] = [
            tuple(each[0] if isinstance(each, tuple) else (np.nan, np.nan) for each in pair) for pair in pairs
        ]
        cells["failed"] = np.fmax(first["failed"], second["failed"])
        cells["dominated"] = first["dominated"].eq(True) | second["dominated"].eq(True)
    return cells.reset_index()
