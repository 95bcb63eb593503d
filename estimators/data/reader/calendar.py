"""Columns of dates, as seconds on one clock."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.reader.cells import dates
from estimators.data.reader.cells.numbers import distinct
from estimators.data.reader.column import Column
from estimators.data.reader.options import Options
from estimators.data.reader.questions import Unreadable, answer, shown


def is_written_out(column: Column) -> bool:
    """Whether it holds dates proper, and not a spreadsheet's serial numbers or a count of years."""
    first = column.cells[int(column.blank.argmin())].strip()
    return column.is_dates and bool(dates.COMPACT.fullmatch(first) or not _is_number(first))


def _is_number(cell: str) -> bool:
    return cell.replace(",", ".").replace(".", "", 1).lstrip("-").isdecimal()


class Calendar:
    """Columns of dates, which are read together so that all agree on the order of day and month."""

    def __init__(self, columns: Sequence[Column], options: Options) -> None:
        written = [column for column in columns if is_written_out(column)]
        cells = [cell for column in written for cell in distinct(column.cells)]
        cells += filter(None, [options.censored_at])
        day_first = dates.day_comes_first(cells, options.date_order)
        self._moments: dict[str, datetime | None] = {cell: dates.moment(cell, day_first) for cell in cells}
        zoned = {
            when.tzinfo is None: cell
            for cell, when in self._moments.items()
            if when and cell != options.censored_at
        }
        if len(zoned) == 2:
            raise Unreadable(
                None,
                f"{shown(zoned[False])} has a time zone, and {shown(zoned[True])} has none. "
                "Give all one, or none.",
            )

    def seconds(self, column: Column) -> FloatArray:
        """NaN where a date is missing. Serial numbers stay as they are."""
        if not is_written_out(column):
            return column.numbers("date")
        known = {cell: dates.seconds(when) for cell, when in self._moments.items() if when}
        values = np.array([known.get(cell, np.nan) for cell in column.cells])
        column.refuse(np.isnan(values) & ~column.blank, "{cell} is not a date. Write it as 2024-01-31.")
        return values

    def moment(self, text: str) -> float:
        if (when := self._moments[text]) is None:
            raise Unreadable(
                None, f"{answer('censored_at')}: {shown(text)} is not a date such as 2024-01-31."
            )
        return dates.seconds(when)
