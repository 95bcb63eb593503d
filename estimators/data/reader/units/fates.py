"""What became of each row, by its status and the user's answers about the codes."""

import numpy as np

from estimators.arrays import IntArray
from estimators.data.reader.cells import codes
from estimators.data.reader.cells.codes import Fate
from estimators.data.reader.column import Column
from estimators.data.reader.options import NONE, Options
from estimators.data.reader.questions import Unreadable, answer, shown
from estimators.data.reader.roles import statuses

BLANK = "blank"
"""How an answer names the code of an empty cell."""


def legend(column: Column, options: Options) -> dict[str, Fate]:
    """The meaning of every code in the column."""
    present = dict.fromkeys(column.coded.values())
    found = statuses.meanings(column) if len(column.codes) == len(present.keys() - {""}) else {}
    if options.names_codes:
        found = _answered(column, options, found)
    meanings = {}
    for word in present:
        fate = found.get(word)
        if fate is None:
            row = next(row for row, cell in enumerate(column.cells) if column.coded[cell] == word)
            raise Unreadable(column.table.lines[row], _unclear(column, column.cells[row]))
        meanings[word] = fate
    return meanings


def of_rows(column: Column, meanings: dict[str, Fate]) -> IntArray:
    by_cell = {cell: int(meanings[word]) for cell, word in column.coded.items()}
    return np.fromiter(map(by_cell.__getitem__, column.cells), np.intp, len(column.cells))


def _answered(column: Column, options: Options, usual: dict[str, Fate | None]) -> dict[str, Fate | None]:
    present = set(column.coded.values())
    named: dict[str, Fate | None] = {}
    for texts, fate in (
        (options.failed_value, Fate.FAILED),
        (options.censored_value, Fate.CENSORED),
        (options.left_censored_value, Fate.LEFT_CENSORED),
    ):
        for text in (
            part for each in texts for part in ([each] if codes.code(each) in present else each.split(","))
        ):
            word = "" if codes.code(text) in {BLANK, NONE} - present else codes.code(text)
            if word not in present:
                held = ", ".join(shown(each or BLANK)[1:-1] for each in sorted(present)[:6])
                raise Unreadable(None, f"no row has the status {shown(text)}. The column holds: {held}.")
            if named.setdefault(word, fate) != fate:
                raise Unreadable(None, f"the status {shown(text)} is given two meanings.")
    # To say what an empty cell means does not make 0 and 1 mean the same.
    fills_gaps = named.keys() == {""} and {Fate.FAILED, Fate.CENSORED} <= {*usual.values()}
    if fills_gaps or bool(options.failed_value) == bool(options.censored_value):
        return usual | named
    others = Fate.CENSORED if options.failed_value else Fate.FAILED
    bounded = {
        word: fate for word, fate in usual.items() if fate in (Fate.LEFT_CENSORED, Fate.INTERVAL_CENSORED)
    }
    # An empty cell is a code only where no other is left for it to be a gap in.
    rest = present - named.keys() - {""} or present - named.keys()
    return (
        dict.fromkeys(rest, others)
        | {word: fate for word, fate in bounded.items() if not word.isdecimal()}
        | named
    )


def _unclear(column: Column, cell: str) -> str:
    word, present = column.coded[cell], column.codes
    if not word:
        return (
            "the status is missing. Fill it in, or delete the row. If an empty one marks a unit that did not "
            f"fail, give {answer('censored_value', BLANK)}; if a failure, {answer('failed_value', BLANK)}."
        )
    if present <= {"1", "2"} and "2" in present:
        return (
            f"a status coded 1/2 is ambiguous. Say which code is a failure: {answer('failed_value', 2)} "
            f"(as in R's survival package) or {answer('failed_value', 1)}.{_as_counts(column)}"
        )
    if column.is_flag:
        one = min(present & codes.TRUE, default=word)
        return (
            f"under the name {column.label}, {shown(one)} may mean failed or censored. Say which: "
            f"{answer('failed_value', one)} or {answer('censored_value', one)}."
        )
    return (
        f"the status {shown(cell)} may mean failed or censored. Correct it, or list the codes of failures "
        f"with {answer('failed_value')}, or those of censored units with {answer('censored_value')}; the "
        f"rest are then the opposite, and an empty cell is called {BLANK}. "
        "A code for a failure before its time is the "
        f"{answer('left_censored_value')}.{_as_counts(column)} "
        f"If {column.label} is no status and all failed, give {answer('status_column', NONE)}."
    )


def _as_counts(column: Column) -> str:
    of_censored = codes.one_means(column.name) == Fate.CENSORED
    if of_censored and column.is_numeric and len(column.codes) > 3:
        return (
            f" If {column.label} lists times, give {column.taken_as('censored_time')}; "
            f"if it counts units, {column.taken_as('removed')}."
        )
    if not column.is_whole or column.name.only("status"):
        return ""
    role = "removed" if of_censored else "count"
    return f" If {column.label} counts units, give {column.taken_as(role)}."
