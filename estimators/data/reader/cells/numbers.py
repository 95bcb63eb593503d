"""Cells as numbers, whichever marks they have for decimals and thousands."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.data.reader.cells.codes import MISSING
from estimators.data.reader.questions import EITHER_DECIMAL, Unreadable, shown

NUMBER = re.compile(r"(?:(?:[<>]=?|[≤≥])\s?-?|[+-]?\s?)[.,]?\d[\d.,'’]*(?:[eE][+-]?\d+)?\s?[+*-]?")
"""What is meant as a number, whether or not it is a usable one."""

NON_DETECT = re.compile(
    r"n\.?d\.?|bdl|blq|bql|(?:non|not)[ -]?detect(?:ed)?|(?:<|below) ?(?:l?lo[dq]|m?dl|rl|detection.*)",
    re.IGNORECASE,
)
AS_A_BOUND = "If only a bound is known, write it as <150 or >150: to leave such units out biases the fit."

_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|[+-]?inf(?:inity)?", re.IGNORECASE)


class NumberCells(Sequence[str]):
    """The cells of a column that holds numbers already, which are spelt only when asked for."""

    def __init__(self, values: FloatArray) -> None:
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> Any:
        return NumberCells(self.values[rows]) if isinstance(rows, slice) else _spelt(float(self.values[rows]))

    def __iter__(self) -> Iterator[str]:
        return map(_spelt, self.values.tolist())


class Durations(NumberCells):
    """Spans of time, in days."""


def _spelt(value: float) -> str:
    return repr(value).removesuffix(".0")


def distinct(cells: Sequence[str]) -> list[str]:
    if isinstance(cells, NumberCells):
        return list(NumberCells(np.unique(cells.values)))
    return list(dict.fromkeys(cells))


def numbered(cells: Sequence[str]) -> IntArray:
    """Equal cells get the same number, from 0 up."""
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(cell.strip(), len(numbers)) for cell in cells], np.intp)


def blanks(cells: Sequence[str]) -> BoolArray:
    if isinstance(cells, NumberCells):
        return np.isnan(cells.values)
    missing = {cell for cell in set(cells) if cell.strip().casefold() in MISSING}
    return np.array([cell in missing for cell in cells]) if missing else np.zeros(len(cells), bool)


def is_numbering(cells: Sequence[str]) -> bool:
    """Whether the cells count up from 0 or 1."""
    start = int(cells[0].strip() != "0")
    return len(cells) > 1 and all(cell.strip() == str(number) for number, cell in enumerate(cells, start))


def grouped(mark: str) -> re.Pattern[str]:
    """A whole number with `mark`, a set of characters, between its thousands."""
    return re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+")


def numbers(
    cells: Sequence[str], lines: Sequence[int], decimal: str | None, delimiter: str, role: str
) -> FloatArray:
    """NaN where a cell is missing."""
    if isinstance(cells, NumberCells):
        return cells.values.copy()
    try:
        return _parse(cells, lines, decimal, delimiter, role)
    except Unreadable:
        rows = np.flatnonzero(~blanks(cells)).tolist()
        if len(rows) == len(cells):
            raise
    values = np.full(len(cells), np.nan)
    values[rows] = _parse(
        [cells[row] for row in rows], [lines[row] for row in rows], decimal, delimiter, role
    )
    return values


def _parse(
    cells: Sequence[str], lines: Sequence[int], decimal: str | None, delimiter: str, role: str
) -> FloatArray:
    joined = "".join(cells)
    decimal = decimal or _decimal_mark(cells, joined, lines, delimiter)
    if not re.search("[_aA]" if decimal == "." else "[_aA.]", joined):  # float() takes 1_0 and nan
        try:
            return np.array([float(cell.replace(decimal, ".")) for cell in cells])
        except ValueError:
            pass
    thousands = ",' ’" if decimal == "." else ".' ’"
    whole = grouped(thousands)
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        before, mark, after = cell.strip().replace("∞", "inf").partition(decimal)
        if whole.fullmatch(before):
            before = re.sub(f"[{thousands}]", "", before)
        text = f"{before}.{after}" if mark else before
        if "." in before or not _PLAIN.fullmatch(text):
            raise Unreadable(lines[row], _not_a_number(cell, role, decimal))
        values[row] = float(text)
    return values


def _not_a_number(cell: str, role: str, decimal: str) -> str:
    cell = cell.strip()
    if cell == "=formula":
        return "this formula has no saved result. Open the workbook and save it, or paste its values."
    if re.fullmatch(r"-?\d+ (?:days?,? [\d:.]+|(?:nano|micro|milli)?seconds)|\d+:\d\d[\d:.]*", cell):
        return f"{shown(cell)} is a span of time, and only plain numbers are fitted. Convert it to one unit."
    if cell.endswith("*"):
        return f"{shown(cell)} is not a number. If the star marks a censored time, write + in its place."
    if NUMBER.fullmatch(cell) and re.search("[.,]", cell):
        return f"{shown(cell)} is not a number with the decimal mark '{decimal}'. Use one mark throughout."
    if re.fullmatch(r"[\d.,]+ ?(?:h|hrs?|hours?|d|days?|min|s|wks?|weeks?|months?|years?|km|miles)", cell):
        return f"{shown(cell)} has a unit in it. Write plain numbers, all in one unit."
    if NON_DETECT.fullmatch(cell):
        return (
            f"{shown(cell)} marks a value below a limit. Write each with its own limit, as in <0.5: "
            "to leave them out biases the fit."
        )
    mend = f"Correct it. {AS_A_BOUND}" if role == "time" else "Correct it, or delete the row."
    return f"the {role} {shown(cell)} is not a number. {mend}"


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
    raise Unreadable(lines[row], f"{cause}. Say which is the decimal mark: {EITHER_DECIMAL}")
