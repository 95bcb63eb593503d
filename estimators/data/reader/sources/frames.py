"""Tables in memory: pandas, polars, pyarrow, dicts and structured arrays. None of those is imported."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import timedelta
from typing import Any

import numpy as np

from estimators.data.reader.cells import names, vocabulary
from estimators.data.reader.cells.numbers import NUMBER, Durations, NumberCells
from estimators.data.reader.options import Options
from estimators.data.reader.questions import Unreadable, answer, shown
from estimators.data.reader.sources.layout import read_table, refuse_totals
from estimators.data.reader.sources.lines import lines_of
from estimators.data.reader.sources.lists import padded
from estimators.data.reader.table import Table

_MOST_UNNAMED = 3
"""Columns that people pass without names: times, statuses and counts."""


def named_columns(data: Any) -> list[tuple[Any, Any]] | None:
    """Each column with its key. None if `data` is no table."""
    if hasattr(data, "collect_schema") and hasattr(data, "collect"):  # a lazy frame of polars
        data = data.collect()
    if isinstance(data, Mapping):
        return list(data.items())
    if hasattr(data, "column_names"):
        return list(zip(data.column_names, data.columns, strict=True))
    if isinstance(data, np.ndarray) and data.dtype.names:
        return [(name, data[name]) for name in data.dtype.names]
    if hasattr(data, "iloc"):
        return _from_pandas(data)
    if hasattr(data, "columns"):
        return [(name, data[name]) for name in data.columns]
    if isinstance(data, list | tuple) and data:
        return _from_records(data) if isinstance(data[0], Mapping) or hasattr(data[0], "_asdict") else None
    return None


def _from_records(data: Sequence[Any]) -> list[tuple[Any, Any]]:
    rows = [row._asdict() if hasattr(row, "_asdict") else row for row in data]
    for number, row in enumerate(rows, 1):
        if not isinstance(row, Mapping):
            raise Unreadable(number, "this is no dict of names and values, as the first row is.")
    keys = dict.fromkeys(key for row in rows for key in row)
    return [(key, [row.get(key) for row in rows]) for key in keys]


def unnamed_columns(data: Any) -> list[Any] | None:
    """Those of a matrix, of a list of rows, or of a tuple such as (times, status). None for one sequence."""
    if isinstance(data, np.ndarray):
        return list(data.T) if data.ndim == 2 and data.size else None
    if not isinstance(data, list | tuple) or not data or not all(map(_is_sequence, data)):
        return None
    if len(set(map(len, data))) > 1:
        raise Unreadable(
            None,
            "the sequences differ in length. Name them, as in {'time': ..., 'status': ...} or "
            "{'failures': ..., 'suspensions': ...}.",
        )
    is_wide = len(data) <= _MOST_UNNAMED < len(data[0])
    is_bundle = isinstance(data, tuple) and not isinstance(data[0], tuple) and len(data) <= _MOST_UNNAMED
    return list(data) if is_wide or is_bundle else list(map(list, zip(*data, strict=True))) or None


def _is_sequence(item: Any) -> bool:
    return hasattr(item, "__len__") and not isinstance(item, str | bytes) and getattr(item, "ndim", 1) == 1


def refuse_mask(data: Any) -> None:
    if np.ma.is_masked(data):
        raise Unreadable(
            None,
            "a mask may mean censored or missing. Pass estimators.Sample(a.data, ~a.mask) if the masked "
            "units were still running, or a.compressed() to leave them out.",
        )


def _from_pandas(data: Any) -> list[tuple[Any, Any]] | None:
    """An index counts as a column if it is named like one, as after `groupby` or `value_counts`."""
    columns = list(data.items()) if data.ndim == 2 else [(data.name, data)]
    index = (
        [
            (name, data.index.get_level_values(level))
            for level, name in enumerate(data.index.names)
            if isinstance(name, str) and name not in [key for key, _ in columns]
            if names.parse(name).meaning
            or names.parse(name).words & vocabulary.PERIODS
            or str(columns[0][0]) == "count"
        ]
        if columns
        else []
    )
    is_tally = index and names.parse(str(columns[0][0])).meaning not in (None, vocabulary.Meaning.TIME)
    return [*index, *columns] if data.ndim == 2 or is_tally else None


def table_of(columns: Sequence[tuple[Any, Any]], options: Options) -> Table:
    headings = [" ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key, _ in columns]
    if not columns:
        raise Unreadable(None, "the table has no columns, so which column holds the time is not clear.")
    if len(set(headings)) < len(headings):
        raise Unreadable(None, "two columns have the same name. Rename one.")
    cells = [cells_of(values, heading) for heading, (_, values) in zip(headings, columns, strict=True)]
    if len(set(map(len, cells))) > 1:
        cells = list(padded(headings, cells))
    if (text := _unparsed(headings, cells)) is not None:
        return read_table(lines_of(text), options)
    if not len(cells[0]):
        raise Unreadable(None, "the table has no rows.")
    _refuse_data_as_names([key for key, _ in columns], options)
    table = Table(headings, cells, range(1, len(cells[0]) + 1))
    refuse_totals(table)
    return table


def holds_text(values: Any) -> bool:
    """Whether a sequence has more than numbers in it, such as "12+" or dates."""
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        return False
    first = array[0] if array.ndim == 1 and array.size else None
    if array.dtype.kind == "O" and first is not None:
        return (
            hasattr(first, "isoformat")
            or isinstance(first, timedelta)
            or hasattr(first, "closed")
            or any(isinstance(each, str) for each in array)
        )
    return first is not None and array.dtype.kind in "USMm"


def cells_of(values: Any, heading: str) -> Sequence[str]:
    array = np.asarray(values)
    if array.ndim != 1:
        raise Unreadable(None, f"{shown(heading)} must be one sequence, not of shape {array.shape}.")
    if array.dtype.kind in "iuf":
        return NumberCells(
            np.ma.filled(np.ma.asarray(values if np.ma.isMA(values) else array, float), np.nan)
        )
    if array.dtype.kind == "M":
        return list(np.datetime_as_string(array.astype("M8[us]")).tolist())
    if array.dtype.kind == "O" and isinstance(next((x for x in array if x is not None), None), timedelta):
        with suppress(TypeError, ValueError):
            array = np.array([each if each == each else None for each in array], "m8[us]")
    if array.dtype.kind == "m":
        if np.datetime_data(array.dtype)[0] in ("Y", "M", "generic"):  # these have no length in days
            return NumberCells(np.where(np.isnat(array), np.nan, array.astype(float)))
        return Durations(array / np.timedelta64(1, "D"))
    items = values.to_pylist() if hasattr(values, "to_pylist") else values if np.ma.isMA(values) else array
    return [
        "" if item is None else item.decode(errors="replace") if isinstance(item, bytes) else str(item)
        for item in (items if isinstance(items, list) else items.tolist())
    ]


def _unparsed(headings: Sequence[str], columns: Sequence[Sequence[str]]) -> str | None:
    """The text behind a frame that `read_csv` made of something other than a CSV file."""
    is_listed = not len(columns[0]) and any(re.search(r"\d", heading) for heading in headings)
    if is_listed and not any(_is_renamed(heading, headings) for heading in headings):
        return ",".join(headings)
    if (
        len(columns) > 1
        or isinstance(columns[0], NumberCells)
        or not any(map(NUMBER.fullmatch, re.split(r"[\s;|]", " ".join(columns[0][:5]))))
    ):
        return None
    lines = [headings[0], *columns[0]]
    is_printed = any(re.match(r"\s*\[1\]\s", line) for line in lines[:2])
    is_unsplit = any(all(mark in line.strip() for line in lines[:5]) for mark in ";\t| ")
    return "\n".join(lines).replace("\0", "") if is_printed or is_unsplit else None


def _is_renamed(heading: str, headings: Sequence[str]) -> bool:
    """pandas calls a second 12 in a header 12.1."""
    first, dot, copy = heading.rpartition(".")
    return bool(dot) and copy.isdecimal() and first in headings


def _refuse_data_as_names(keys: Sequence[Any], options: Options) -> None:
    is_default = [str(key) for key in keys] == [str(number) for number in range(len(keys))]
    if is_default or "time" in options.columns or not isinstance(keys[0], str):
        return
    if all(NUMBER.fullmatch(str(key).strip()) for key in keys):
        raise Unreadable(
            None,
            f"the name {shown(keys[0])} may be the first time. If so, read the file with header=None, "
            f"or pass its path; if it is a name, give {answer('time_column', keys[0])}.",
        )
