"""Rows in full precision, for other programs: CSV and JSON."""

import csv
import json
import math
from collections.abc import Iterable, Sequence
from io import StringIO
from numbers import Integral, Real
from typing import Any, TextIO

FORMULA_STARTS = ("=", "+", "-", "@")


def plain(value: Any) -> str | int | float | bool | None:
    """A built-in value, or None for one that is missing."""
    kind = type(value)
    if kind is str or kind is int or kind is bool or value is None:
        return None if value == "" else value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    return plain(value.item() if hasattr(value, "item") else str(value))


def _csv_field(value: Any) -> Any:
    value = plain(value)
    if isinstance(value, str) and (value.lstrip().startswith(FORMULA_STARTS) or value[0] in "\t\r"):
        return "'" + value  # or a spreadsheet would run it as a formula
    return str(value).lower() if isinstance(value, bool) else value


def csv_line(row: Iterable[Any]) -> str:
    csv.writer(file := StringIO(), lineterminator="\n").writerow(map(_csv_field, row))
    return file.getvalue()[:-1]


def write_csv(columns: Sequence[str], rows: Iterable[Sequence[Any]], file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_csv_field, columns))
    writer.writerows(map(_csv_field, row) for row in rows)


def write_json(columns: Sequence[str], rows: Iterable[Sequence[Any]], file: TextIO) -> None:
    """An array of objects, one to a line. Strict JSON: what is missing is null."""
    file.write("[")
    separator = "\n"
    for row in rows:
        record = json.dumps(dict(zip(columns, map(plain, row), strict=True)))
        # Escaped so that the text is also safe inside a web page.
        file.write(separator + record.replace("<", "\\u003c"))
        separator = ",\n"
    file.write("\n]\n")
