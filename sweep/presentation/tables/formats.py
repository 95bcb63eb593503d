"""The output formats, and which writer serves each."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from enum import StrEnum
from os import PathLike
from pathlib import Path

from estimators import InputError
from estimators.language import suggestion
from sweep.presentation.tables.notation import as_printed, as_typed
from sweep.results.files import library, writable


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    MARKDOWN = "markdown"
    LATEX = "latex"
    JSON = "json"
    HTML = "html"
    WORD = "docx"
    EXCEL = "xlsx"

    @classmethod
    def named(cls, name: str) -> "Format":
        try:
            return _OTHER_NAMES.get(name.lower()) or cls(name.lower())
        except ValueError:
            raise InputError(f"There is no format '{name}'. {suggestion(name, cls)}") from None

    @property
    def for_programs(self) -> bool:
        """Whether it holds full precision and no notes."""
        return self in (Format.CSV, Format.JSON)

    @property
    def has_pages(self) -> bool:
        return self in (Format.LATEX, Format.WORD)

    @property
    def is_binary(self) -> bool:
        return self in (Format.WORD, Format.EXCEL)


SUFFIXES = {
    ".docx": Format.WORD,
    ".xlsx": Format.EXCEL,
    ".html": Format.HTML,
    ".htm": Format.HTML,
    ".tex": Format.LATEX,
    ".md": Format.MARKDOWN,
    ".csv": Format.CSV,
    ".json": Format.JSON,
    ".txt": Format.TABLE,
}
_OTHER_NAMES = {"word": Format.WORD, "excel": Format.EXCEL, "tex": Format.LATEX, "md": Format.MARKDOWN}
_LIBRARIES = {Format.WORD: ("docx", "word"), Format.EXCEL: ("openpyxl", "excel")}
MOST_DIGITS = 15
"""All that a double holds."""


@dataclass(frozen=True)
class Output:
    """How and where tables are written."""

    format: Format = Format.TABLE
    path: Path | None = None
    """None for standard output."""
    digits: int | None = None
    """Decimal places for every figure."""
    width: int | None = None
    standalone: bool = False

    @classmethod
    def of(
        cls,
        format: str | None = None,
        path: str | PathLike[str] | None = None,
        digits: int | None = None,
        width: int | None = None,
        standalone: bool = False,
    ) -> "Output":
        """From a user's options, checked before anything is computed. A file's name implies its format."""
        file = None if path is None else writable(path)
        implied = SUFFIXES.get(file.suffix.lower()) if file else Format.TABLE
        chosen = Format.named(format) if format else implied
        if chosen is None:
            raise InputError(f"The name {path} implies no format. End it in one of {', '.join(SUFFIXES)}.")
        if file and implied not in (chosen, Format.TABLE, None):
            raise InputError(f"The format is {chosen}, but the name {path} implies {implied}. Give only one.")
        if chosen.is_binary and not file:
            raise InputError(f"A .{chosen} table needs a file: give -o table.{chosen} (path= in Python).")
        if chosen.is_binary:
            library(*_LIBRARIES[chosen], f"Writing .{chosen}")
        if digits is not None and (isinstance(digits, bool) or digits not in range(MOST_DIGITS + 1)):
            raise InputError(f"The digits must be a whole number from 0 to {MOST_DIGITS}, not {digits}.")
        return cls(chosen, file, None if digits is None else int(digits), width, standalone)

    @property
    def spell(self) -> Callable[[str, str, Collection[str]], str]:
        """A manuscript gets the literature's names; elsewhere a label can be copied into `--where`."""
        return (
            as_typed
            if self.format.for_programs or self.format in (Format.TABLE, Format.MARKDOWN)
            else as_printed
        )
