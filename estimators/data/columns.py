"""What the names and status codes in a table of lifetimes mean, in a file or a DataFrame."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from estimators.errors import InputError

if TYPE_CHECKING:
    from estimators.data.samples import Sample

ROLES = ("status", "count", "removed", "time")
_BY_HAND = "Pass estimators.Sample(time, status) instead, with status 1 for a failure and 0 if censored."

_TIME = {"time", "times", "duration", "durations", "lifetime", "lifetimes", "life", "futime", "ttf", "tbf"}
_TIME |= {"hours", "hrs", "days", "weeks", "week", "months", "years", "minutes", "seconds", "cycles"}
_NOT_TIME = {"age", "start", "entry", "date", "stamp"}
_FAILED = {"status", "event", "failed", "failure", "fail", "dead", "death", "died", "observed", "delta"}
_FAILED |= {"state", "fustat", "uncensored"}
_CENSORED = {"censored", "suspended", "suspension"}
# Data sets use these for either: in MASS::gehan, cens = 1 is an observed relapse.
_EITHER = {"cens", "censor", "censoring", "cnsr"}
_COUNT = {"count", "counts", "frequency", "freq", "quantity", "qty"}
_REMOVED = {"removed", "removal", "removals", "withdrawn"}

MISSING = {"", ".", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none", "missing", "<na>"}
_TRUE, _FALSE = {"1", "true", "t", "yes", "y"}, {"0", "false", "no", "n"}
_FAILED_CODES = {"f", "fail", "failed", "failure", "dead", "death", "died", "event", "observed", "uncensored"}
_CENSORED_CODES = {"s", "c", "censored", "suspended", "suspension", "alive", "survived", "running", "runout"}


def _words(name: str) -> list[str]:
    """The words of SurvivalTime (days) are survival and time."""
    name = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", " ", name)
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def role_of(name: str) -> str | None:
    """The role that a column's name suggests."""
    words = _words(name)
    if words in (["t"], ["x"]) or (_TIME & {*words} and not _NOT_TIME & {*words}):
        return "time"
    if words in (["r"], ["ri"], ["r", "i"]) or _REMOVED & {*words}:
        return "removed"
    if len(words) <= 2 and _COUNT & {*words[-1:]}:
        return "count"
    return "status" if (_FAILED | _CENSORED | _EITHER) & {*words} and len(words) <= 3 else None


def is_plain_time(name: str) -> bool:
    return _words(name) == ["time"]


def one_means(name: str) -> str:
    """What 1 or TRUE means in a status column of this name."""
    words = {*_words(name)}
    if words & {"not", "non", "no"} or words & _EITHER or (words & _CENSORED and words & _FAILED):
        return "unknown"
    return "censored" if words & (_CENSORED | {"alive", "survived"}) else "failed"


def likeliest(role: str, names: Sequence[str], found: Sequence[int], free: Sequence[int]) -> list[int]:
    """Of the columns `found` for a role, the one with the role's own name; or all that are in doubt."""
    own = [index for index in found if _words(names[index]) == [role]]
    # "status" beside "censored" is not safe to choose between: they may disagree.
    rivals = [
        index for index in free if role == "status" and _words(names[index]) in (["censored"], ["event"])
    ]
    return sorted({*(own or found), *rivals})


def code(cell: str) -> str:
    """A status as it is compared: 1.0 is 1, and TRUE is true."""
    return re.sub(r"(?<=\d)[.,]0*$", "", cell.strip().casefold())


def looks_like_status(cells: Sequence[str]) -> bool:
    codes = {code(cell) for cell in set(cells)} - MISSING
    return bool(codes) and (
        codes <= _TRUE | _FALSE | _FAILED_CODES | _CENSORED_CODES or codes <= {"0", "1", "2"}
    )


def meaning(word: str, present: set[str], one_means: str) -> bool | None:
    """Whether a code is a failure, among the codes `present` in its column. None if that is unclear."""
    # F is FALSE beside T, and a failure beside S.
    if word == "f" and "t" in present:
        word = "false" if present == {"t", "f"} else ""
    if word in _FAILED_CODES | _CENSORED_CODES:
        return word in _FAILED_CODES
    if word in _TRUE | _FALSE and one_means != "unknown":
        return (word in _TRUE) == (one_means == "failed")
    return None


def sample_from_table(table: Any) -> "Sample":
    """From a DataFrame or a dict of columns. What is ambiguous is refused."""
    from estimators.data.samples import Sample

    keys = list(table.columns if hasattr(table, "columns") else table)
    names = list(map(str, keys))
    if len(set(names)) < len(names):
        raise InputError(f"Two columns have the same name. {_BY_HAND}")
    columns = [table[key] for key in keys]
    roles = _roles(names)
    time = columns[roles["time"]]
    count = columns[roles["count"]] if "count" in roles else None
    if "status" in roles:
        sample = Sample(time, _failures(names[roles["status"]], columns[roles["status"]]), count)
    else:
        sample = Sample(time, None, count)
        for index in sorted(set(range(len(names))) - set(roles.values())):
            if looks_like_status(_cells(columns[index])):
                raise InputError(f"The column '{names[index]}' may say which units failed. {_BY_HAND}")
    if "removed" not in roles:
        return sample
    if not ((sample.status == 1) & (sample.count == 1)).all():
        raise InputError(f"With a column of removals, each row must be a single failure. {_BY_HAND}")
    return Sample.progressive(time, columns[roles["removed"]])


def _roles(names: Sequence[str]) -> dict[str, int]:
    if len(names) == 1 and role_of(names[0]) is None:
        return {"time": 0}
    roles: dict[str, int] = {}
    for role in ROLES:
        free = [index for index in range(len(names)) if index not in roles.values()]
        found = likeliest(role, names, [index for index in free if role_of(names[index]) == role], free)
        if len(found) == 1:
            roles[role] = found[0]
        elif found or role == "time":
            listed = ", ".join(names[index] for index in (found or range(len(names)))[:12])
            raise InputError(f"It is not clear which column holds the {role}, of: {listed}. {_BY_HAND}")
    return roles


def _failures(name: str, column: Any) -> list[bool]:
    cells = _cells(column)
    codes = {cell: code(cell) for cell in dict.fromkeys(cells)}
    present = set(codes.values())
    meanings = {cell: meaning(word, present, one_means(name)) for cell, word in codes.items()}
    for cell, failed in meanings.items():
        if failed is None:
            place = f"In the column '{name}', value {cells.index(cell) + 1}"
            if codes[cell] in MISSING:
                raise InputError(f"{place} is missing. Fill it in, or drop the row.")
            raise InputError(f"{place} is {cell[:40]}, which may mean failed or censored. {_BY_HAND}")
    return [bool(meanings[cell]) for cell in cells]


def _cells(column: Any) -> list[str]:
    return list(map(str, np.asarray(column, dtype=object).ravel()))
