"""A text file or a workbook as numbered lines."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

from sweep.fitting.files.records import DataOptions, Lines, Unreadable
from sweep.text import MEGABYTE, decode, read_bytes

MOST_BYTES = 100 * MEGABYTE
MOST_ROWS = 2_000_000
TOO_MANY_ROWS = f"it is over the limit of {MOST_ROWS:,} rows. Give equal times once, with a count column."
_MOST_UNPACKED = 3 * MOST_BYTES
_MOST_COLUMNS = 1000

# Nothing but separators, Markdown's rules and fences, or a comment. "#N/A" and "#12" are not comments.
_IGNORED = re.compile(r"[\s,;|]*$|[\s|:+]*[-=]{3}[-=\s|:+]*$|```\w*$|\s*#(?:[\s#]|$)|(?:\"\"[,;\t])+\"\"$")


def read_lines(path: str, options: DataOptions) -> Lines:
    content = read_bytes(path, MOST_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise Unreadable(None, "this is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        texts = _sheet_lines(content, options.sheet)
    elif options.sheet is not None:
        raise Unreadable(None, "this is not a workbook. Leave out --sheet.")
    else:
        text = _narrow(decode(content, path, options.encoding))
        if text.count("\n") > 2 * MOST_ROWS + 1000:  # before it takes memory; every other line may be empty
            raise Unreadable(None, TOO_MANY_ROWS)
        texts = text.split("\n")
    numbers = [number for number, text in enumerate(texts, 1) if not _IGNORED.match(text)]
    if not numbers:
        raise Unreadable(None, "the file holds no data.")
    if len(numbers) > MOST_ROWS + 1:
        raise Unreadable(None, TOO_MANY_ROWS)
    return Lines(numbers, [texts[number - 1] for number in numbers])


def _narrow(text: str) -> str:
    """East Asian keyboards type full-width digits and punctuation."""
    return (
        text if text.isascii() else re.sub("[\uff01-\uff5e]", lambda wide: chr(ord(wide[0]) - 0xFEE0), text)
    )


def _sheet_lines(content: bytes, wanted: str | None) -> list[str]:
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
    return _narrow(decode("\n".join(lines).encode(), "")).split("\n")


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
        shown = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        found = [sheet for sheet in shown if _holds_numbers(sheet)] or shown[:1]
    else:
        found = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
    if len(found) != 1:
        cause = "several sheets hold numbers" if found else f"there is no sheet '{wanted}'"
        raise Unreadable(None, f"{cause}. Choose with --sheet from: {', '.join(s.title for s in sheets)}.")
    return found[0]


def _holds_numbers(sheet: Any) -> bool:
    values = (value for row in _values(sheet) for value in row if value is not None)
    return any(_is_formula(value) or re.fullmatch(r"[\d.,e+-]+", str(value)) for value in values)


def _is_formula(value: Any) -> bool:
    return value.startswith("=") if isinstance(value, str) else type(value).__name__.endswith("Formula")


def _text(value: Any) -> str:
    return "" if value is None else " ".join(str(value).replace('"', "").split())
