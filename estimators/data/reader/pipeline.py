"""From any source to a reading."""

from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from estimators.data import datasets
from estimators.data.reader import doubts, roles
from estimators.data.reader.cells import codes, names, vocabulary
from estimators.data.reader.cells.numbers import Durations
from estimators.data.reader.column import listed
from estimators.data.reader.options import ALL, ROLES, Options
from estimators.data.reader.questions import Unreadable, shown
from estimators.data.reader.reading import Reading
from estimators.data.reader.roles import labels
from estimators.data.reader.sources import frames
from estimators.data.reader.sources.layout import read_table
from estimators.data.reader.sources.lines import read_lines
from estimators.data.reader.table import Table
from estimators.data.reader.units.fates import BLANK
from estimators.data.reader.units.sample import Units, units
from estimators.data.samples import Sample
from estimators.errors import InputError, suggestion

_MOST_SHOWN = 10


def read(data: Any, **answers: Any) -> Reading:
    """Read life data, and say how they were read.

    `data` is the path of a file or a workbook; a bundled data set's name; a table of pandas, polars or
    pyarrow; a dict of columns; a list of rows; a structured array; `scipy.stats.CensoredData`; a Sample;
    or a sequence of times. What is ambiguous raises an InputError that names its answer. The `answers` are
    spelt as the options of `sweep fit` are: `status_column="arrest"`, `failed_value=2`.
    """
    return read_with(data, Options.of(**answers))


def read_with(data: Any, options: Options, *, as_flags: bool = False) -> Reading:
    """`as_flags` spells the answers in a question as the command's options."""
    is_path = isinstance(data, str | PathLike)
    try:
        options.check()
        return _from_path(fspath(data), options) if is_path else _from_memory(data, options)
    except Unreadable as error:
        message = error.spelt(as_flags)
        if is_path:
            raise InputError(f"{data}{f', line {error.line}' if error.line else ''}: {message}") from None
        raise InputError(f"In {f'row {error.line} of ' if error.line else ''}the data: {message}") from None


def _from_path(source: str, options: Options) -> Reading:
    """A file of the user's comes before a bundled data set of the same name."""
    path = Path(source).expanduser()
    if path.exists() and not path.is_dir():
        return _from_table(path.name, read_table(read_lines(str(path), options), options), options)
    try:
        credit = datasets.credit(source)
    except InputError:
        if path.is_dir():
            raise InputError(f"{source}: this is a folder. Name a file.") from None
        nearby = [str(file) for suffix in ("csv", "tsv", "xlsx") for file in path.parent.glob(f"*.{suffix}")]
        hint = suggestion(source, [*nearby[:20], *datasets.NAMES])
        raise InputError(f"{source}: there is no such file or bundled data set. {hint}") from None
    if options.are_given:
        raise InputError(
            f"{source} is a bundled, complete sample: the options for reading a file do not apply."
        )
    return Reading(source, datasets.dataset(source), notes=(credit,))


def _from_memory(data: Any, options: Options) -> Reading:
    if isinstance(data, Reading | Sample) or hasattr(data, "num_censored"):
        if options.are_given:
            raise Unreadable(None, "they have been read already, so the options for reading do not apply.")
        if isinstance(data, Reading):
            return data
        return Reading("", data if isinstance(data, Sample) else _from_scipy(data))
    columns = frames.named_columns(data)
    is_pooled = options.columns.get("time") == ALL
    if columns is not None and not is_pooled:
        return _from_table("", frames.table_of(columns, options), _for_scikit_survival(data, options))
    frames.refuse_mask(data)
    unnamed = [values for _, values in columns] if columns else frames.unnamed_columns(data)
    if unnamed is None and not options.are_given and not frames.holds_text(data):
        return Reading("", Sample(data))
    cells = [frames.cells_of(values, "time") for values in unnamed or [data]]
    if is_pooled and len(cells) > 1:
        cells = [[cell for column in cells for cell in column if cell.casefold() not in codes.MISSING]]
    if not len(cells[0]):
        raise InputError("The sample is empty.")
    reading = _from_table("", Table(None, cells, range(1, len(cells[0]) + 1)), options)
    if len(cells) > 1:
        return reading
    return replace(reading, notes=("Times are in days.",) * isinstance(cells[0], Durations))


def _from_scipy(data: Any) -> Sample:
    # CensoredData has no public accessors.
    exact, after, before, between = data._uncensored, data._right, data._left, data._interval
    if not len(before) and not len(between):
        return Sample(np.concatenate([exact, after]), np.repeat([1, 0], [len(exact), len(after)]))
    left = np.concatenate([exact, after, np.full(len(before), -np.inf), between[:, 0]])
    return Sample.between(left, np.concatenate([exact, np.full(len(after), np.inf), before, between[:, 1]]))


def _for_scikit_survival(data: Any, options: Options) -> Options:
    """Its arrays have two fields, whatever their names: True for a failure, and then the time."""
    fields = data.dtype.names if isinstance(data, np.ndarray) else None
    if not fields or len(fields) != 2 or data.dtype[0].kind != "b" or options.are_given:
        return options
    columns = {"status": fields[0], "time": fields[1]}
    if names.parse(fields[0]).words & vocabulary.CENSORED:
        return replace(options, columns=columns)
    if data[fields[0]].any():
        return replace(options, columns=columns, failed_value=("true",))
    return replace(options, columns=columns, censored_value=("false",))


@np.errstate(all="ignore")  # evidence is drawn from any numbers at all
def _from_table(name: str, table: Table, options: Options) -> Reading:
    """Times are lifetimes if they can be, since a 0 or a -1 may then stand for an open end."""
    try:
        return _reading(name, roles.assign(table, options, 0.0))
    except Unreadable:
        if not options.signed:
            raise
    return _reading(name, roles.assign(table, options, -np.inf))


def _reading(name: str, choice: roles.Choice) -> Reading:
    doubts.settle(choice)
    labels.find_others(choice)
    found = units(choice)
    columns = {role: column.key for role, column in choice.roles.items()}
    return Reading(
        name, found.sample, columns, (_account(choice, found),), found.removed, choice.options.group_size
    )


def _account(choice: roles.Choice, found: Units) -> str:
    table = choice.table
    if table.names is None and len(table.columns) == 1:
        return f"Took all {len(table.lines):,} numbers from line {table.lines[0]} on as times."
    taken = []
    for role, column in sorted(choice.roles.items(), key=lambda item: item[1].index):
        taken.append(f"{column.label} as {ROLES[role].taken_as}{_legend(found) if role == 'status' else ''}")
    unused = [
        column
        for column in choice.columns
        if column not in choice.roles.values()
        and not column.is_empty
        and (column.heading or not column.is_row_names)
    ]
    remarks = [*found.remarks, *["Failures happened since the time before."] * choice.since_previous]
    remarks += [f"Not used: {listed(unused, _MOST_SHOWN)}."] if unused else []
    return " ".join([f"Took {', '.join(taken)}.", *remarks])


def _legend(found: Units) -> str:
    """As in (failed: 1; censored: 0)."""
    parts = []
    for fate in sorted(set(found.legend.values())):
        words = sorted(shown(word or BLANK)[1:-1] for word, each in found.legend.items() if each == fate)
        parts.append(f"{fate.label}: {', '.join(words[:_MOST_SHOWN])}{', ...' * (len(words) > _MOST_SHOWN)}")
    return f" ({'; '.join(parts)})"
