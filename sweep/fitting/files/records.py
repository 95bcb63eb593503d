"""What the steps of reading a data file pass to each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class DataOptions:
    """The user's answers where a file does not speak for itself. A column is a name or a number from 1."""

    time_column: str | None = None
    status_column: str | None = None
    count_column: str | None = None
    removed_column: str | None = None
    failed_value: str | None = None
    group_size: int = 1
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None

    @property
    def columns(self) -> dict[str, str]:
        """The columns that were named, by role."""
        named = {role: getattr(self, f"{role}_column") for role in ("time", "status", "count", "removed")}
        return {role: name for role, name in named.items() if name is not None}


class Lines(NamedTuple):
    """The lines that are not empty, with their numbers in the file."""

    numbers: Sequence[int]
    texts: Sequence[str]

    def after(self, count: int) -> "Lines":
        return Lines(self.numbers[count:], self.texts[count:])


class Table(NamedTuple):
    names: Sequence[str] | None
    """None for a file without a header."""
    columns: Sequence[Sequence[str]]
    lines: Sequence[int]
    """The line of each row."""
    delimiter: str = ""
    header_line: int | None = None


class Unreadable(Exception):
    """A cause and its mend, to which the file's name is yet to be added."""

    def __init__(self, line: int | None, message: str) -> None:
        super().__init__(message)
        self.line = line


def shown(text: str) -> str:
    """A cell as a message quotes it: short, and without control characters."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")
