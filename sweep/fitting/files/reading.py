"""From DATA, a file or a bundled data set, to a sample."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from estimators import InputError
from estimators.data import code, datasets, one_means
from estimators.language import suggestion
from sweep.arrays import Array
from sweep.fitting.files import columns, values
from sweep.fitting.files.layout import read_table
from sweep.fitting.files.lines import read_lines
from sweep.fitting.files.records import DataOptions, Table, Unreadable

if TYPE_CHECKING:
    from estimators import Sample

_LARGEST_GROUP = 10**6


class Data(NamedTuple):
    name: str
    sample: "Sample"
    notes: tuple[str, ...]
    """The credit of a bundled set; for a file, each choice in reading it that its user should see."""
    removed: Array | None = None
    """The removals at each failure, if the test was progressive."""
    group_size: int = 1


def read_data(source: str, options: DataOptions | None = None) -> Data:
    """A file of the user's comes before a bundled data set of the same name."""
    options = options or DataOptions()
    if options.decimal not in (None, ".", ","):
        raise InputError(f"--decimal is . or , and not '{options.decimal}'.")
    if not 1 <= options.group_size <= _LARGEST_GROUP:
        raise InputError(f"--group-size is from 1 to {_LARGEST_GROUP:,}, not {options.group_size}.")
    path = Path(source).expanduser()
    if not path.exists() or path.is_dir():
        return _bundled(source, path, options)
    try:
        table = read_table(read_lines(str(path), options), options)
        return _from_table(path.name, table, options)
    except Unreadable as error:
        raise InputError(f"{source}{f', line {error.line}' if error.line else ''}: {error}") from None


def _bundled(source: str, path: Path, options: DataOptions) -> Data:
    try:
        credit = datasets.credit(source)
    except InputError:
        if path.is_dir():
            raise InputError(f"{source}: this is a folder. Name a file.") from None
        nearby = [str(file) for suffix in ("csv", "tsv", "xlsx") for file in path.parent.glob(f"*.{suffix}")]
        hint = suggestion(source, [*nearby[:20], *datasets.NAMES])
        raise InputError(f"{source}: there is no such file or bundled data set. {hint}") from None
    if options != DataOptions():
        raise InputError(
            f"{source} is a bundled, complete sample: the options for reading a file do not apply."
        )
    return Data(source, datasets.dataset(source), (credit,))


def _from_table(name: str, table: Table, options: DataOptions) -> Data:
    from estimators import Sample

    if options.time_column == columns.ALL:
        if options.columns.keys() - {"time"}:
            raise Unreadable(None, "with --time-column all, no other column can be named.")
        roles = {"time": 0}
    else:
        roles = columns.assign(table, options)
    cells = {role: table.columns[index] for role, index in roles.items()}
    spelling = (table.lines, options.decimal, table.delimiter)
    time, marked = values.times(cells["time"], *spelling)
    failed = _failed(table, roles, marked, options)
    count = values.counts(cells["count"], *spelling, "count") if "count" in roles else np.ones(len(time), int)
    notes = _notes(table, roles, options)
    if "removed" not in roles and options.group_size == 1:
        if not count.any():
            raise Unreadable(None, "every count is 0.")
        return Data(name, Sample(time[count > 0], failed[count > 0].astype(int), count[count > 0]), notes)
    if (odd := ~failed | (count != 1)).any():
        raise Unreadable(
            table.lines[int(odd.argmax())],
            "with removals or --group-size, each row must be a single failure.",
        )
    removed = values.counts(cells["removed"], *spelling, "removed") if "removed" in roles else 0 * count
    order = np.argsort(time, kind="stable")
    sample = Sample.progressive(time[order], removed[order], options.group_size)
    return Data(name, sample, notes, removed[order], options.group_size)


def _failed(table: Table, roles: dict[str, int], marked: Array, options: DataOptions) -> Array:
    if "status" not in roles:
        if options.failed_value is not None:
            raise Unreadable(None, "--failed-value needs a column of statuses. Name it with --status-column.")
        return ~marked
    polarity = one_means(table.names[roles["status"]] if table.names else "")
    failed = values.failures(table.columns[roles["status"]], table.lines, polarity, options.failed_value)
    if (both := failed & marked).any():
        raise Unreadable(
            table.lines[int(both.argmax())], "the time is marked as censored, but the status is failed."
        )
    return failed


def _notes(table: Table, roles: dict[str, int], options: DataOptions) -> tuple[str, ...]:
    """Nothing for a file with the usual header."""
    names = table.names or [""] * len(table.columns)
    notes = []
    if table.names is None and len(table.columns) == 1:
        notes.append(f"Took all {len(table.lines):,} numbers from line {table.lines[0]} on as times.")
    elif any(not columns.same_name(names[index], role) for role, index in roles.items()):
        ordered = sorted(roles.items(), key=lambda item: item[1])
        notes.append(
            f"Took {', '.join(f'{columns.label(table, index)} as {role}' for role, index in ordered)}."
        )
    if "status" in roles and options.failed_value is not None:
        others = sorted(
            {code(cell) for cell in set(table.columns[roles["status"]])} - {code(options.failed_value)}
        )
        notes += [f"Took the status {', '.join(others[:10])} as censored."] if others else []
    elif "status" in roles and one_means(names[roles["status"]]) == "censored":
        notes.append("There, 1 or TRUE means censored.")
    if unused := [columns.label(table, index) for index in columns.unused(table, roles) if index or names[0]]:
        notes.append(f"Not used: {', '.join(unused[:10])}{', ...' if len(unused) > 10 else ''}.")
    return (" ".join(notes),) if notes else ()
