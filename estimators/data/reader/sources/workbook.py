"""One sheet of an .xlsx workbook, as text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

from estimators.data.reader.questions import Unreadable, answer, shown
from estimators.data.reader.sources.limits import MOST_BYTES, MOST_ROWS, TOO_MANY_ROWS
from estimators.data.text import MEGABYTE, decode

_MOST_UNPACKED = 3 * MOST_BYTES
_MOST_COLUMNS = 1000


def sheet_text(content: bytes, wanted: str | None) -> str:
    """A sheet as tab-separated text, with a line for each row."""
    if find_spec("openpyxl") is None:
        raise Unreadable(None, "reading .xlsx needs lifesweep's 'excel' extra: pip install openpyxl")
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > _MOST_UNPACKED:
            raise Unreadable(None, f"unpacked, it is over the limit of {_MOST_UNPACKED // MEGABYTE} MB.")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that do not matter here
            rows = _rows(content, wanted)
    except Unreadable:
        raise
    except Exception:  # a damaged workbook can make openpyxl raise anything
        raise Unreadable(
            None, "this is not an .xlsx workbook, or is damaged. Save it again, or as CSV."
        ) from None
    used = sorted({index for row in rows for index, value in enumerate(row) if value is not None})
    lines = ("\t".join(_text(row[index]) for index in used if index < len(row)) for row in rows)
    return decode("\n".join(lines).encode(), "")


def _rows(content: bytes, wanted: str | None) -> list[tuple[Any, ...]]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(content), read_only=True)
    sheet = _choose(book.worksheets, wanted)
    rows = list(_values(sheet))
    if not any(_is_formula(value) for row in rows for value in row):
        return rows
    results = list(_values(load_workbook(io.BytesIO(content), read_only=True, data_only=True)[sheet.title]))
    # A formula that was never calculated has no result. It must not pass for an empty cell.
    return [
        tuple(
            "=formula" if result is None and _is_formula(value) else result
            for value, result in zip(*pair, strict=True)
        )
        for pair in zip(rows, results, strict=True)
    ]


def _values(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs record too few rows, and the rest would be dropped
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > MOST_ROWS:
            raise Unreadable(None, TOO_MANY_ROWS)
        if any(value is not None for value in row[_MOST_COLUMNS:]):
            raise Unreadable(number, f"it is over the limit of {_MOST_COLUMNS:,} columns.")
        yield tuple(row[:_MOST_COLUMNS])


def _choose(sheets: list[Any], wanted: str | None) -> Any:
    if wanted is None:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        found = [sheet for sheet in visible if _holds_numbers(sheet)] or visible[:1]
    else:
        found = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
    if len(found) != 1:
        cause = "several sheets hold numbers" if found else f"there is no sheet {shown(wanted or '')}"
        raise Unreadable(
            None, f"{cause}. Choose with {answer('sheet')} from: {', '.join(s.title for s in sheets)}."
        )
    return found[0]


def _holds_numbers(sheet: Any) -> bool:
    values = (value for row in _values(sheet) for value in row if value is not None)
    return any(_is_formula(value) or re.fullmatch(r"[\d.,e<>+: -]*\d[+-]?", str(value)) for value in values)


def _is_formula(value: Any) -> bool:
    return value.startswith("=") if isinstance(value, str) else type(value).__name__.endswith("Formula")


def _text(value: Any) -> str:
    return "" if value is None else " ".join(str(value).replace('"', "").split())
