"""One column of a table, with the evidence that its name and its values give."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from estimators.arrays import BoolArray, FloatArray
from estimators.data.reader.cells import codes, dates, names, numbers, times, vocabulary
from estimators.data.reader.questions import Unreadable, answer, shown
from estimators.data.reader.table import Table

MOST_CODES = 12
"""A column with more distinct values is no column of statuses."""
_DECIMAL_COMMA = re.compile(r"\d+,(?:\d\d?|\d{4,})")
_MOST_UNITS = 10**12
_SAMPLE = 200
"""Cells that show what a column holds."""


class Column:
    def __init__(self, table: Table, index: int, decimal: str | None) -> None:
        self.table, self.index, self.decimal = table, index, decimal
        self.cells = table.columns[index]
        self.heading = table.names[index] if table.names else ""
        self.name = names.parse(self.heading)
        self.meaning = self.name.meaning

    @property
    def label(self) -> str:
        return shown(self.heading) if self.heading.strip() else f"column {self.index + 1}"

    @property
    def key(self) -> str | int:
        """How Python's user would name it."""
        is_unique = self.heading and list(self.table.names or []).count(self.heading) == 1
        return self.heading if is_unique else self.index + 1

    def taken_as(self, role: str) -> str:
        """The answer that gives it this role."""
        return answer(f"{role}_column", self.index + 1, self.key)

    @cached_property
    def blank(self) -> BoolArray:
        return numbers.blanks(self.cells)

    @cached_property
    def is_empty(self) -> bool:
        return not self._sample

    @cached_property
    def _sample(self) -> list[str]:
        head = [cell.strip() for cell in self.cells[:_SAMPLE] if cell.strip().casefold() not in codes.MISSING]
        return head or [self.cells[row].strip() for row in np.flatnonzero(~self.blank)[:_SAMPLE]]

    @cached_property
    def coded(self) -> dict[str, str]:
        """The code of each distinct cell."""
        return {cell: codes.code(cell) for cell in numbers.distinct(self.cells)}

    @cached_property
    def codes(self) -> frozenset[str]:
        """The distinct codes, without that of a missing cell; of the first rows only, if those have many."""
        head = frozenset(map(codes.code, set(self._sample)))
        return head if len(head) > MOST_CODES else frozenset(self.coded.values()) - {""}

    def rows_with(self, word: str) -> BoolArray:
        """The rows that have this code."""
        cells = {cell for cell, each in self.coded.items() if each == word}
        return np.fromiter(map(cells.__contains__, self.cells), bool, len(self.cells))

    @property
    def is_flag(self) -> bool:
        return bool(self.codes) and (self.codes <= codes.TRUE | codes.FALSE or self.codes == {"t", "f"})

    @cached_property
    def is_dates(self) -> bool:
        """Under a name such as `start date`, numbers are dates too."""
        if self.name.words & vocabulary.DATE_WORDS and self.name.words.isdisjoint({"to", "since", "from"}):
            return not self.is_empty and not self.is_flag
        return self.is_mostly(dates.DATE) or (len(self._sample) > 1 and self.is_mostly(dates.COMPACT))

    def is_mostly(self, pattern: re.Pattern[str]) -> bool:
        return 2 * sum(bool(pattern.fullmatch(cell)) for cell in self._sample) > len(self._sample)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it is meant to hold numbers, though some cells may be faulty."""
        found = sum(
            bool(numbers.NUMBER.fullmatch(cell.replace(" ", "")) or times.is_interval(cell))
            or cell.casefold().lstrip("+-") in ("inf", "infinity", "∞")
            for cell in self._sample
        )
        if found:
            found += sum(bool(numbers.NON_DETECT.fullmatch(cell)) for cell in self._sample)
        return not self.is_dates and 2 * found >= len(self._sample)

    @cached_property
    def values(self) -> FloatArray:
        """Good enough as evidence, though not to fit: marks are dropped, and what is no number is NaN."""
        try:
            return self.numbers("value")
        except Unreadable:
            found = (re.search(r"\d+(?:[.,]\d+)?", cell) for cell in self.cells)
            return np.array([float(each[0].replace(",", ".")) if each else np.nan for each in found])

    @cached_property
    def is_whole(self) -> bool:
        """Whether it could hold counts."""
        if not self.is_numeric or self.is_empty:
            return False
        values = self.values[~self.blank]
        return bool((np.isfinite(values) & (values >= 0) & (values == np.floor(values))).all())

    @cached_property
    def is_row_names(self) -> bool:
        if self.index or len(self.table.columns) == 1:
            return False
        unnamed = self.table.names is not None and bool(re.fullmatch(r"|Unnamed: 0|rownames", self.heading))
        return unnamed or (self.meaning is None and numbers.is_numbering(self.cells))

    @property
    def is_serial(self) -> bool:
        """Whether it counts up for too long to do so by chance."""
        return len(self.cells) > 6 and numbers.is_numbering(self.cells)

    @cached_property
    def _delimiter(self) -> str:
        """Decimal commas in another column cast the doubt on this one's 2.000 that semicolons do."""
        if isinstance(self.cells, numbers.NumberCells) or any("," in cell for cell in self._sample):
            return self.table.delimiter
        cells = (cell for column in self.table.columns for cell in column[:_SAMPLE])
        return ";" if any(map(_DECIMAL_COMMA.fullmatch, cells)) else self.table.delimiter

    def numbers(self, role: str) -> FloatArray:
        """NaN where a cell is missing."""
        return numbers.numbers(self.cells, self.table.lines, self.decimal, self._delimiter, role)

    @cached_property
    def times(self) -> times.Times:
        table = self.table
        return times.times(self.cells, table.lines, self.decimal, self._delimiter, table.from_r)

    def counts(self, role: str, if_blank: int | None = None) -> FloatArray:
        values = self.numbers(role)
        if if_blank is None:
            self.require_filled(role, np.ones(len(values), bool))
        values = np.where(np.isnan(values), if_blank or 0, values)
        bad = ~((values >= 0) & (values <= _MOST_UNITS) & (values == np.floor(values)))
        self.refuse(
            bad,
            f"{role} must be a whole number from 0 to 1e12, not {{cell}}. "
            f"If {self.label} does not count units, give {answer(f'{role}_column', 'none')}.",
        )
        return values

    def require_filled(self, role: str, rows: BoolArray, mend: str = "") -> None:
        self.refuse(self.blank & rows, f"the {role} is missing. Fill it in, or delete the row.{mend}")

    def refuse(self, rows: BoolArray, message: str) -> None:
        """Stop at the first of `rows`, if there is any. Its cell takes the place of {cell}."""
        if rows.any():
            row = int(rows.argmax())
            others = f" ({rows.sum() - 1:,} more like it follow.)" if rows.sum() > 1 else ""
            raise Unreadable(
                self.table.lines[row], message.replace("{cell}", shown(self.cells[row]), 1) + others
            )


def listed(columns: Sequence[Column], most: int = 12) -> str:
    return ", ".join(column.label for column in columns[:most]) + ", ..." * (len(columns) > most)
