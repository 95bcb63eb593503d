"""Times that carry their own censoring: 12+, >12, <5, under 5, 5-, [6, 10], 6-10 and R's (2,12+]."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.reader.cells.numbers import NumberCells, numbers
from estimators.data.reader.questions import Unreadable, shown

_END = r"(?:-?[\d.]+(?:[eE][+-]?\d+)?|-?inf|∞|NA)"
BRACKETED = re.compile(rf"([(\[])\s*({_END})\s*[,;]\s*({_END})\s*(\+?)\s*([)\]])", re.IGNORECASE)
_RANGE = re.compile(r"(\d[\d.,]*)\s*(?:-|–|—|to)\s*<?(\d[\d.,]*|inf|∞)", re.IGNORECASE)
_MARKED = re.compile(
    rf"(?:>=?|≥)(?P<above>.*\d)|(?:<=?|≤)(?P<below>.*\d)|(?P<minus>.*\d)-|{_RANGE.pattern}|{BRACKETED.pattern}",
    re.IGNORECASE,
)
_IN_WORDS = {
    re.compile(pattern, re.IGNORECASE): mark
    for pattern, mark in {
        r"(?:under|below|before|less than|up to|at most) +(\d[\d.,]*)": "<",
        r"(\d[\d.,]*) +(?:or|and) (?:less|fewer|under|below)": "<",
        r"(?:over|above|beyond|more than|greater than|at least) +(\d[\d.,]*)": ">",
        r"(\d[\d.,]*) +(?:or|and) (?:more|over|above|up)": ">",
    }.items()
}


class Times(NamedTuple):
    """Equal for a plain time, and NaN where the cell is missing. Open ends are -inf and inf."""

    low: FloatArray
    high: FloatArray
    entry: FloatArray | None = None


def is_interval(cell: str) -> bool:
    return bool(BRACKETED.fullmatch(cell) or _RANGE.fullmatch(cell)) or _with_mark(cell) != cell


def _with_mark(cell: str) -> str:
    """`under 150` is <150."""
    if " " in cell:
        for pattern, mark in _IN_WORDS.items():
            if found := pattern.fullmatch(cell):
                return mark + found[1]
    return cell


def times(
    cells: Sequence[str], lines: Sequence[int], decimal: str | None, delimiter: str, from_r: bool
) -> Times:
    if isinstance(cells, NumberCells) or not re.search(r"(?i)(?<!e)[+-]|[<>≤≥–—(\[a-df-z]", "".join(cells)):
        values = numbers(cells, lines, decimal, delimiter, "time")
        return Times(values, values.copy())
    cells = [_with_mark(cell.strip()) for cell in cells]
    counting = from_r or bool(re.search(r"\+\s*\]", "".join(cells)))
    parts = [_parts(cell, counting) for cell in cells]
    # Read together, so that all agree on the decimal mark.
    flat = [text for part in parts for text in part]
    low, high, entry = (
        numbers(flat, np.repeat(lines, 3).tolist(), decimal, delimiter, "time").reshape(-1, 3).T
    )
    _refuse_classes(cells, lines, low, high)
    return Times(low, high, entry if entry.any() else None)


def _refuse_classes(cells: Sequence[str], lines: Sequence[int], low: FloatArray, high: FloatArray) -> None:
    """0-4, 5-9, 10-14 are classes of rounded times, whose true ends lie somewhere in the gaps."""
    rows = np.flatnonzero(np.isfinite(low) & np.isfinite(high) & (low < high))
    starts, ends = np.unique(low[rows]), np.unique(high[rows])
    if len(starts) == len(ends) > 2 and (starts[1:] == ends[:-1] + 1).all():
        raise Unreadable(
            lines[rows[0]],
            f"classes such as {shown(cells[rows[0]])} leave gaps. Let each start where the one before ends.",
        )


def _parts(cell: str, counting: bool) -> tuple[str, str, str]:
    """The two ends, and the entry."""
    if cell.endswith("+") and len(cell) > 1:
        return cell[:-1].removeprefix(">"), "inf", "0"
    found = _MARKED.fullmatch(cell)
    if found is None:
        return cell, cell, "0"
    if found["above"]:
        return found["above"], "inf", "0"
    if below := found["below"] or found["minus"]:
        return "-inf", below, "0"
    if found := _RANGE.fullmatch(cell):
        return found[1], found[2], "0"
    opening, low, high, plus, closing = BRACKETED.findall(cell)[0]
    if counting and opening + closing == "(]":
        return high, "inf" if plus else high, low
    if plus:
        return cell, cell, "0"
    return "-inf" if low.upper() == "NA" else low, "inf" if high.upper() == "NA" else high, "0"
