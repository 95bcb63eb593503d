"""Which column holds the times, the statuses, the counts and the removals."""

from collections.abc import Sequence

from estimators.data import ROLES, likeliest, looks_like_status, role_of
from estimators.language import suggestion
from sweep.fitting.files.records import DataOptions, Table, Unreadable, shown
from sweep.fitting.files.values import NUMBER

ALL, NONE = "all", "none"
"""`--time-column all`: every number is a time. `--status-column none`: every unit failed."""


def same_name(name: str, wanted: str) -> bool:
    return " ".join(name.casefold().split()) == " ".join(wanted.casefold().split())


def label(table: Table, index: int) -> str:
    return shown(table.names[index]) if table.names and table.names[index] else f"column {index + 1}"


def assign(table: Table, options: DataOptions) -> dict[str, int]:
    """The index of the column for each role that has one."""
    declined = {role for role, name in options.columns.items() if name == NONE and role != "time"}
    roles = {role: _find(table, role, name) for role, name in options.columns.items() if role not in declined}
    if len(set(roles.values())) < len(roles):
        raise Unreadable(None, "one column is named for two roles.")
    if table.names is None:
        _by_position(table, roles, declined)
    else:
        _by_name(table, table.names, roles, declined)
    if "status" not in {*roles, *declined}:
        for index in unused(table, roles):
            if looks_like_status(table.columns[index]) and not _is_row_names(table, index):
                raise Unreadable(
                    table.header_line or table.lines[0],
                    f"{label(table, index)} may say which units failed. If so, give --status-column "
                    f"{index + 1}; if all failed, --status-column none.",
                )
    return roles


def unused(table: Table, roles: dict[str, int]) -> list[int]:
    return [index for index, cells in enumerate(table.columns) if index not in roles.values() and any(cells)]


def _find(table: Table, role: str, wanted: str) -> int:
    names = table.names or []
    found = [index for index, name in enumerate(names) if same_name(name, wanted)]
    if len(found) == 1:
        return found[0]
    if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(table.columns):
        return int(wanted) - 1
    numbers = f"Give a number from 1 to {len(table.columns)}."
    mend = suggestion(wanted, filter(None, names)) if names and not found else numbers
    cause = "several columns are called" if found else "there is no column"
    raise Unreadable(table.header_line, f"--{role}-column: {cause} '{wanted}'. {mend}")


def _by_name(table: Table, names: Sequence[str], roles: dict[str, int], declined: set[str]) -> None:
    for role in ROLES:
        if role in roles or role in declined:
            continue
        free = [index for index in range(len(names)) if index not in roles.values()]
        found = [index for index in free if role_of(names[index]) == role]
        if role == "time":
            found = _time_candidates(table, found, free)
        found = likeliest(role, names, found, free)
        if len(found) == 1:
            roles[role] = found[0]
        elif found or role == "time":
            listed = ", ".join(label(table, index) for index in (found or range(len(names)))[:12])
            raise Unreadable(
                table.header_line,
                f"which column holds the {role}? Choose with --{role}-column from: {listed}.",
            )


def _time_candidates(table: Table, named: list[int], free: list[int]) -> list[int]:
    """Those named like a time, or else the only column of numbers that is left."""
    names = table.names or []
    # R calls its row names X when it has read them back.
    named = [index for index in named if len(names[index]) > 1 or not _is_row_names(table, index)]
    if named or len(free) == 1:
        return named or free
    numeric = [index for index in free if NUMBER.fullmatch(table.columns[index][0].strip())]
    return [index for index in numeric if not _is_row_names(table, index)]


def _by_position(table: Table, roles: dict[str, int], declined: set[str]) -> None:
    """Without a header, only "time" and "time, status" are clear. Otherwise the user names what is used."""
    width = len(table.columns)
    if "time" in roles:
        return
    if 0 not in roles.values():
        roles["time"] = 0
        is_open = width > 1 and 1 not in roles.values() and "status" not in {*roles, *declined}
        if is_open and looks_like_status(table.columns[1]):
            roles["status"] = 1
        if len(roles) + len(declined) >= width:
            return
    example = "--time-column 1"
    if "status" in roles:
        example += " --status-column 2" + " --count-column 3" * (width == 3)
    commas = " If the comma marks decimals, give --decimal ," * (width == 2 and table.delimiter == ",")
    raise Unreadable(
        table.lines[0],
        f"there are {width} columns and no header. Add one, or number those to use, as in {example}. "
        f"If every number is a time, give --time-column all.{commas}",
    )


def is_numbering(cells: Sequence[str]) -> bool:
    """Whether the cells count up from 0 or 1."""
    start = int(cells[0].strip() != "0")
    return len(cells) > 1 and all(cell.strip() == str(number) for number, cell in enumerate(cells, start))


def _is_row_names(table: Table, index: int) -> bool:
    if index or len(table.columns) == 1:
        return False
    return bool(table.names and not table.names[0]) or is_numbering(table.columns[0])
