"""A column's cells as times, counts or statuses."""

import re
from collections.abc import Sequence

import numpy as np

from estimators.data import MISSING, code, meaning
from sweep.arrays import Array
from sweep.fitting.files.records import Unreadable, shown

NUMBER = re.compile(r"[<>+-]?\s?[.,]?\d[\d.,'’]*(?:[eE][+-]?\d+)?\s?[+*]?")
"""What is meant as a number, whether or not it is a usable one."""
MOST_UNITS = 10**12

_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|[+-]?inf(?:inity)?", re.IGNORECASE)


def grouped(mark: str) -> re.Pattern[str]:
    """A whole number with `mark`, a set of characters, between its thousands."""
    return re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+")


def times(
    cells: Sequence[str], lines: Sequence[int], decimal: str | None, delimiter: str
) -> tuple[Array, Array]:
    """The times, and which are marked as censored, as 12+ or >12."""
    marked = np.zeros(len(cells), bool)
    bare = cells
    if re.search("[+>]", "".join(cells)):
        bare = [cell.strip() for cell in cells]
        marked = np.array([cell.endswith("+") or cell.startswith(">") for cell in bare])
        bare = [cell.removesuffix("+").removeprefix(">") for cell in bare]
    values = _numbers(bare, lines, decimal, delimiter, "time")
    if (bad := ~(np.isfinite(values) & (values > 0))).any():
        row = int(bad.argmax())
        others = f" ({bad.sum() - 1} more like it follow.)" if bad.sum() > 1 else ""
        raise Unreadable(lines[row], f"a time must be positive and finite, not {shown(cells[row])}.{others}")
    return values, marked


def counts(
    cells: Sequence[str], lines: Sequence[int], decimal: str | None, delimiter: str, role: str
) -> Array:
    values = _numbers(cells, lines, decimal, delimiter, role)
    if (bad := ~((values >= 0) & (values <= MOST_UNITS) & (values == np.floor(values)))).any():
        row = int(bad.argmax())
        raise Unreadable(
            lines[row], f"{role} must be a whole number from 0 to 1e12, not {shown(cells[row])}."
        )
    return values.astype(np.int64)


def _numbers(
    cells: Sequence[str], lines: Sequence[int], decimal: str | None, delimiter: str, role: str
) -> Array:
    joined = "".join(cells)
    decimal = decimal or _decimal_mark(cells, joined, lines, delimiter)
    if not re.search("[_nN]" if decimal == "." else "[_nN.]", joined):  # float() takes 1_0 and nan
        try:
            return np.array([float(cell.replace(decimal, ".")) for cell in cells])
        except ValueError:
            pass
    thousands = ",' ’" if decimal == "." else ".' ’"
    whole = grouped(thousands)
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        before, mark, after = cell.strip().partition(decimal)
        if whole.fullmatch(before):
            before = re.sub(f"[{thousands}]", "", before)
        text = f"{before}.{after}" if mark else before
        if "." in before or not _PLAIN.fullmatch(text):
            raise Unreadable(lines[row], _not_a_number(cell, role, decimal))
        values[row] = float(text)
    return values


def _not_a_number(cell: str, role: str, decimal: str) -> str:
    cell = cell.strip()
    if cell.casefold() in MISSING:
        return f"the {role} is missing{f' ({cell})' if cell else ''}. Fill it in, or delete the row."
    if cell == "=formula":
        return "this formula has no saved result. Open the workbook and save it, or paste its values."
    if cell.startswith("<"):
        return f"{shown(cell)} is censored on the left, and only censoring on the right is supported."
    if cell.endswith("*"):
        return f"{shown(cell)} is not a number. If the star marks a censored time, write + in its place."
    if NUMBER.fullmatch(cell):
        return f"{shown(cell)} is not a number with the decimal mark '{decimal}'. Use one mark throughout."
    return (
        f"the {role} {shown(cell)} is not a number. Correct it, or start the line with '# ' to leave it out."
    )


def _decimal_mark(cells: Sequence[str], joined: str, lines: Sequence[int], delimiter: str) -> str:
    """The mark that the column itself proves. 1,234 alone proves nothing."""
    if "," not in joined and delimiter != ";":
        return "."
    thousands = {mark: grouped(mark) for mark in ".,"}
    both_occur = "," in joined and "." in joined
    doubtful: dict[str, int] = {}
    proved: dict[str, int] = {}
    for row, cell in enumerate(cells):
        if proved and not both_occur:
            break
        marks = re.findall("[.,]", cell)
        if not marks or not NUMBER.fullmatch(cell.replace(" ", "")):
            continue
        last = marks[-1]
        if len(marks) > 1:  # so one of them separates thousands
            return last if marks[0] != last else ".,".replace(last, "")
        (doubtful if thousands[last].fullmatch(cell.strip()) else proved).setdefault(last, row)
    seen = doubtful | proved
    if len(seen) == 2:
        row, other = sorted(seen.values(), reverse=True)
        cause = (
            f"{shown(cells[row])} has another decimal mark than {shown(cells[other])} on line {lines[other]}"
        )
    elif proved or not seen or (delimiter == ";" and "," in seen):
        return next(iter(seen), ".")
    else:
        ((mark, row),) = seen.items()
        cause = f"the '{mark}' in {shown(cells[row])} may mark decimals or thousands"
    raise Unreadable(lines[row], f"{cause}. Say which is the decimal mark: --decimal . or --decimal ,")


def failures(cells: Sequence[str], lines: Sequence[int], one_means: str, failed_value: str | None) -> Array:
    """Which rows are failures. `one_means` is what the column's name says: failed, censored or unknown."""
    codes = {cell: code(cell) for cell in dict.fromkeys(cells)}
    present = set(codes.values())
    if failed_value is not None and code(failed_value) not in present:
        listed = ", ".join(sorted(present)[:6])
        raise Unreadable(None, f"no row has the status '{failed_value}'. The column holds: {listed}.")
    meanings = {}
    for cell, word in codes.items():
        if word in MISSING:
            raise Unreadable(
                lines[cells.index(cell)], "the status is missing. Fill it in, or delete the row."
            )
        meanings[cell] = (
            word == code(failed_value) if failed_value is not None else meaning(word, present, one_means)
        )
        if meanings[cell] is None:
            raise Unreadable(lines[cells.index(cell)], _unclear(cell, present, one_means))
    return np.array([meanings[cell] for cell in cells], bool)


def _unclear(cell: str, present: set[str], one_means: str) -> str:
    if present <= {"1", "2"} and "2" in present:
        return (
            "a status coded 1/2 is ambiguous. Say which code is a failure: --failed-value 2 "
            "(as in R's survival package) or --failed-value 1."
        )
    if one_means == "unknown" and meaning(code(cell), present, "failed") is not None:
        return (
            f"under this column's name, {shown(cell)} may mean failed or censored. "
            "Say which code is a failure, as in --failed-value 1."
        )
    return (
        f"the status {shown(cell)} is not 1/0, TRUE/FALSE or F/S. Correct it, or name the code of a failure "
        "with --failed-value; every other code is then censored."
    )
