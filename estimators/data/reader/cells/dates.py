"""Dates, as seconds on one clock. They are only ever subtracted."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime

from estimators.data.reader.questions import Unreadable, answer, shown

SECONDS_A_DAY = 86_400

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR = r"(?:\d{4}|\d\d)"
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2{_YEAR}(?!\d)")
DATE = re.compile(
    rf"(?:{_YEAR_LAST.pattern}|\d{{4}}([-/.])\d\d?\4\d\d?|\d\d?[- /]?{_MONTH}[- /,]*{_YEAR}"
    rf"|{_MONTH} \d\d?,? \d{{4}})(?:[T ]+\d\d?:\d\d[\d:.]*\s?(?:[ap]m)?\s?(?:Z|UTC|GMT|[+-][\d:]+)?)?",
    re.IGNORECASE,
)
COMPACT = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:[0-2]\d(?:[0-5]\d){1,2})?")
"""20240131, perhaps with a time of day. A column of other numbers is hardly ever so throughout."""
MONTH = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])")


def day_comes_first(cells: Iterable[str], order: str | None) -> bool:
    """What the dates themselves prove. 01/02/2024 alone proves nothing."""
    if order is not None:
        return order == "dmy"
    proved: dict[bool, str] = {}
    doubtful = None
    firsts, lasts = set(), set()
    for cell in cells:
        if found := _YEAR_LAST.match(cell.strip()):
            first, second = int(found[1]), int(found[3])
            firsts.add(first)
            lasts.add(int(found[0].rpartition(found[2])[2]))
            if max(first, second) > 12 or found[2] == ".":  # only those who put the day first write points
                proved.setdefault(second <= 12, cell)
            elif first != second:
                doubtful = doubtful or cell
    if len(proved) == 2:
        raise Unreadable(
            None,
            f"{shown(proved[True])} has the day first, and {shown(proved[False])} the month. Use one order.",
        )
    if True in proved and max(lasts) <= 31 and len(firsts) < len(lasts):  # years vary less than days
        raise Unreadable(
            None,
            f"in {shown(proved[True])} the year may come first. If so, write it with four digits; "
            f"if not, give {answer('date_order', 'dmy')}.",
        )
    if doubtful and not proved:
        raise Unreadable(
            None,
            f"in {shown(doubtful)} the day or the month may come first. "
            f"Say which: {answer('date_order', 'dmy')} or {answer('date_order', 'mdy')}.",
        )
    return True in proved


def moment(cell: str, day_first: bool) -> datetime | None:
    """None if the cell is not a date."""
    from dateutil import parser

    cell = cell.strip()
    if not (DATE.fullmatch(cell) or COMPACT.fullmatch(cell)):
        return None
    try:
        return datetime.fromisoformat(f"{cell[:8]}T{cell[8:]}" if cell[8:] and cell.isdecimal() else cell)
    except ValueError:
        pass
    year_last = _YEAR_LAST.match(cell)
    try:
        found: datetime = parser.parse(cell, dayfirst=bool(year_last) and day_first)
    except (ValueError, OverflowError):
        return None
    # dateutil tries other orders where the one given makes no date.
    return found if not year_last or found.day == int(year_last[1 if day_first else 3]) else None


def seconds(when: datetime) -> float:
    return (when if when.tzinfo else when.replace(tzinfo=UTC)).timestamp()
