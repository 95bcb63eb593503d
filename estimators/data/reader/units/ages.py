"""Columns of times as ages: as they stand, or measured from a column of origins."""

from collections.abc import Sequence

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.reader.calendar import Calendar, is_written_out
from estimators.data.reader.cells import dates
from estimators.data.reader.cells.numbers import Durations
from estimators.data.reader.column import Column
from estimators.data.reader.options import Options
from estimators.data.reader.questions import Unreadable, answer, shown


def _holds_months(column: Column) -> bool:
    return len(column.cells) > 1 and column.is_mostly(dates.MONTH)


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
        if origin is not None and not self.in_days and all(map(_holds_months, [origin, *timed])):
            raise Unreadable(
                None,
                f"{origin.label} seems to hold years and months, which cannot be subtracted as numbers. "
                "Write dates as 2024-01-31, or add a column of the lifetimes.",
            )
        spans = {isinstance(column.cells, Durations): column for column in timed if not column.is_empty}
        if len(spans) == 2:
            raise Unreadable(
                None,
                f"{spans[True].label} and {spans[False].label} must both hold durations, or both numbers.",
            )
        self.are_durations = True in spans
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
