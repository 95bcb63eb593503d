"""The output formats, and which writer serves each."""

from collections.abc import Sequence
from enum import StrEnum

from estimators import InputError
from estimators.language import suggestion
from sweep.presentation.tables.layout import Table


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    MARKDOWN = "markdown"
    LATEX = "latex"
    JSON = "json"

    @classmethod
    def named(cls, name: str) -> "Format":
        try:
            return cls(name.lower())
        except ValueError:
            raise InputError(f"There is no format '{name}'. {suggestion(name, cls)}") from None

    @property
    def for_programs(self) -> bool:
        """Whether it holds full precision and no notes."""
        return self in (Format.CSV, Format.JSON)


def typeset(
    tables: Sequence[Table], format: Format, width: int | None = None, standalone: bool = False
) -> str:
    """Tables in one of the formats that people read."""
    from sweep.presentation.tables import latex, markdown, terminal

    if format is Format.LATEX:
        return latex.render(tables, width, standalone=standalone)
    if format is Format.MARKDOWN:
        return markdown.render(tables)
    return terminal.render(tables, width).plain


def print_tables(
    tables: Sequence[Table], format: Format, width: int | None = None, standalone: bool = False
) -> None:
    """Write tables to standard output, with emphasis on a terminal."""
    from sweep.presentation.tables import terminal

    if format is Format.TABLE:
        terminal.show(tables, width)
    else:
        print(typeset(tables, format, width, standalone), end="")
