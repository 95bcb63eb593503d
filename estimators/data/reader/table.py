"""What a source gives: cells in columns, and the line of each row."""

from collections.abc import Sequence
from typing import NamedTuple

BRACKETS = "brackets"
"""The name of the column that holds the 3 of a pasted 7(3)."""


class Lines(NamedTuple):
    """The lines that are not empty, with their numbers in the file."""

    numbers: Sequence[int]
    texts: Sequence[str]

    def after(self, count: int) -> "Lines":
        return Lines(self.numbers[count:], self.texts[count:])


class Table(NamedTuple):
    names: Sequence[str] | None
    """None without a header."""
    columns: Sequence[Sequence[str]]
    lines: Sequence[int]
    """The line of each row; in memory, its number from 1."""
    delimiter: str = ""
    header_line: int | None = None
    from_r: bool = False
    """Whether R printed it. There (2,5] is an entry and a failure, and elsewhere an interval."""
