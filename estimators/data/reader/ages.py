"""Columns of times as ages: as they stand, or measured from a column of origins."""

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


class Ages:
    def __init__(self, timed: Sequence[Column], origin: Column | None, options: Options) -> None:
        self.origin, self._options = origin, options
        self.in_days = origin is not None and is_written_out(origin)
        for column in timed:
            if not column.is_empty and (
                is_written_out(column) != self.in_days or (column.is_dates and not origin)
            ):
                other = origin or column
                raise Unreadable(
                    None,
                    f"{column.label} and {other.label} must both hold dates, or both numbers."
                    if origin
                    else f"{column.label} holds dates, which are not lifetimes. "
                    f"Name the dates on which the units started, with {answer('origin_column')}.",
                )
        self._calendar = Calendar([*timed, origin] if origin else [], options)
        self._start: FloatArray | float = 0.0
        if origin is not None:
            origin.require_filled("origin", np.ones(len(origin.cells), bool))
            self._start = self._calendar.seconds(origin)

    def of(self, column: Column, role: str) -> FloatArray:
        """NaN where a cell is missing."""
        return self._since_origin(self._calendar.seconds(column) if self.in_days else column.numbers(role))

    def at_end(self, size: int) -> FloatArray | None:
        """The age of each row at `censored_at`."""
        text = self._options.censored_at
        if text is None:
            return None
        try:
            return self._since_origin(
                np.full(size, self._calendar.moment(text) if self.in_days else float(text))
            )
        except ValueError:
            raise Unreadable(None, f"{answer('censored_at')}: {shown(text)} is not a number.") from None

    def _since_origin(self, values: FloatArray) -> FloatArray:
        return (values - self._start) / (dates.SECONDS_A_DAY if self.in_days else 1)
