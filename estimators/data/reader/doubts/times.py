"""Columns that might be a second time: an entry, a bound, or an origin."""

import re

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.reader.cells import codes, vocabulary
from estimators.data.reader.cells.codes import Fate
from estimators.data.reader.cells.vocabulary import Meaning
from estimators.data.reader.column import Column
from estimators.data.reader.doubts.counts import is_derived
from estimators.data.reader.options import NONE, PREVIOUS
from estimators.data.reader.questions import answer
from estimators.data.reader.roles import Choice, statuses
from estimators.data.reader.roles.evidence import is_bounded_by, is_difference
from estimators.data.reader.roles.pairs import ways_to_read

_MARKED = re.compile(r"[<>≤≥].*|.*\+")
_MOST_CLASSES = 5
"""A covariate may have a few classes, such as <50 and 50+."""
_INSPECTIONS = {"inspection", "inspections", "readout"}
_VISITS = {
    "exam",
    "examination",
    "examined",
    "inspected",
    "screening",
    "visit",
    "check",
    "checked",
    "checkup",
}
_VISITS |= {"survey", "interview", "assessment", "sacrifice", "necropsy"}
_SPANS = {"to", "since", "from", "between", "last", "until", "after", "duration"}
"""`time to first visit` is a lifetime like any other."""
_LOWER_BOUNDS = (Meaning.LEFT, Meaning.LAST_INSPECTED)


def as_truncation(choice: Choice, column: Column) -> str | None:
    words = column.name.words
    if not (words & {"truncation", "truncated", "trunc", "trun"} or words == {"tr"}):
        return None
    if "right" in column.codes or (words & {"right", "tr"} and not column.codes <= {"0", "inf"}):
        return f"{column.label} speaks of truncation on the right, which cannot be fitted."
    if column.is_flag and column.codes & codes.TRUE and choice.is_open("entry"):
        return (
            f"{column.label} may mark the units that entered late, without saying when. Add a column called "
            f"entry; or, if these are their ages, give {column.taken_as('entry')}."
        )
    return None


def as_other_censoring(choice: Choice, column: Column) -> str | None:
    """Columns that tell of censoring which the chosen ones do not show."""
    name, status = column.name, choice.roles.get("status")
    if name.is_covariate or choice.roles.keys() & {"left", "right"}:
        return None
    of_censoring = name.words & (vocabulary.CENSORED | vocabulary.EITHER)
    if of_censoring and name.words & {"interval", "left"} and column.codes - codes.FALSE:
        return (
            f"{column.label} speaks of units whose failures are known only within bounds. "
            "Give each such row its bounds, in columns called left and right."
        )
    if not column.is_numeric:
        has_left = column.codes & {"<", "left censored"} or (of_censoring and "left" in column.codes)
        if has_left and status and Fate.LEFT_CENSORED not in statuses.meanings(status).values():
            return (
                f"{column.label} marks left censoring. If it is the status, give {column.taken_as('status')}."
            )
    elif not choice.was_answered("time") and any(map(_MARKED.fullmatch, column.codes)):
        is_rival = len(column.codes) > _MOST_CLASSES and not choice.time.name.only("time")
        if is_rival or (status is None and np.array_equal(column.values, choice.time.values)):
            return f"{column.label} has censored values. If they are times, give {column.taken_as('time')}."
    return None


def row_times(choice: Choice) -> FloatArray:
    """One time for each row."""
    first, *others = (choice.roles[role] for role in ("time", "right", "left") if role in choice.roles)
    values = first.values
    for column in others:
        values = np.where(np.isfinite(values) & (values > 0), values, column.values)
    return values


def is_the_time_again(choice: Choice, column: Column) -> bool:
    """In another unit, perhaps."""
    is_whole = len(column.cells) > 2 and not column.blank.any()
    return (
        is_whole
        and column.name.hints.isdisjoint({"earlier", "later"})
        and is_difference(column, row_times(choice))
    )


def _may_be_times(choice: Choice, column: Column) -> bool:
    if choice.time.is_dates or not column.is_numeric or column.is_serial or is_derived(choice, column):
        return False
    if column.is_flag and column.meaning not in (Meaning.ENTRY, Meaning.START):
        return False
    if column.name.is_covariate and "age" not in column.name.words:
        return False
    return bool(np.nan_to_num(column.values).any()) and not is_the_time_again(choice, column)


def _is_numbered(column: Column, time: Column) -> bool:
    """As time1 is beside time2, or time2 beside time."""
    rest = column.name.words - {"0", "1", "2"}
    return rest != column.name.words and bool(rest) and rest <= time.name.words | {"t"}


def as_earlier(choice: Choice, column: Column) -> str | None:
    time, name = choice.time, column.name
    if NONE in (choice.options.columns.get("entry"), choice.options.columns.get("left")):
        return None
    if time.is_dates and column.is_dates and name.words & vocabulary.ENTRY_WORDS and choice.is_open("entry"):
        return f"{column.label} may be the start of observation. If so, give {column.taken_as('entry')}."
    roles = [role for role in ("entry", "left") if choice.is_open(role)]
    if "entry" not in roles and column.meaning not in _LOWER_BOUNDS:
        return None
    if not roles or not _may_be_times(choice, column) or (column.values > (times := row_times(choice))).any():
        return None
    is_timed = "time" in name.hints
    is_hinted = "earlier" in name.hints or column.meaning in (*_LOWER_BOUNDS, Meaning.START)
    if not (is_hinted or _is_numbered(column, time) or (is_timed and name.words & vocabulary.BEFORE)):
        # In choosing the time, the user has passed over the other columns that are named like one.
        is_passed_over = is_timed and (choice.was_answered("time") or _has_own_status(choice, column))
        if is_passed_over or column.blank.any() or not is_bounded_by(column.values, times):
            return None
    ways = {
        "entry": f"{column.taken_as('entry')} if units came under observation at that age",
        "left": f"{column.taken_as('left')} if they failed between the two",
    }
    return (
        f"{column.label} is never above {time.label}, so it may be a second time. Give "
        f"{'; '.join(ways[role] for role in roles)}; {column.taken_as('origin')} if it is their start."
    )


def _has_own_status(choice: Choice, column: Column) -> bool:
    """The time to another event, such as a relapse, is the whole follow-up wherever its flag is 0."""
    is_shorter = column.values < row_times(choice)
    flags = (each for each in choice.free if each.codes == {"0", "1"} and "later" not in each.name.hints)
    return bool(column.name.subject) and any(flag.values[is_shorter].all() for flag in flags)


def as_later(choice: Choice, column: Column) -> str | None:
    time, name = choice.time, column.name
    if not _may_be_times(choice, column):
        return None
    times = row_times(choice)
    is_before = ((column.values < times) & (column.values > 0)).any()
    if column.meaning is Meaning.CENSORED_TIME and is_before and choice.is_open("censored_time"):
        return (
            f"{column.label} is sometimes before {time.label}. "
            f"If it is the time of the units that did not fail, give {column.taken_as('censored_time')}."
        )
    if is_before or not choice.is_open("right"):
        return None
    if column.meaning is not Meaning.RIGHT and not _is_numbered(column, time):
        if choice.was_answered("left", "entry", "origin", "time"):
            return None
        is_endpoint = "time" in name.hints and any(each.codes == {"0", "1"} for each in choice.free)
        is_unnamed = column.meaning is None and not is_endpoint and not name.is_covariate
        if column.meaning is not Meaning.END and not (is_unnamed and is_bounded_by(times, column.values)):
            return None
    ways = ways_to_read(time, column)
    return f"{column.label} is never below {time.label}, so it may be a second time. {ways}"


def ask_about_transforms(choice: Choice) -> None:
    time = choice.time
    if time.name.is_transformed and not time.is_dates and not choice.was_answered("time", "right"):
        role = "time" if "time" in choice.roles else "right"
        raise choice.ask(
            f"{time.label} seems to hold transformed times, such as logarithms. A distribution is fitted to "
            "the times themselves: transform them back, and call the column time. "
            f"To fit the numbers as they stand, give {time.taken_as(role)}."
        )


def ask_about_inspections(choice: Choice) -> None:
    """A failure that is found at an inspection happened before it."""
    time, status = choice.time, choice.roles.get("status")
    words = time.name.words
    is_named = words & _INSPECTIONS or (words & _VISITS and not words & _SPANS and "time" in choice.roles)
    if not is_named or not choice.is_open("left"):
        return
    if choice.roles.keys() & {"right", "tested", "left_censored"} or choice.options.left_censored_value:
        return
    if status and Fate.LEFT_CENSORED in statuses.meanings(status).values():
        return
    if time.is_dates or not (np.isfinite(time.times.high) & (time.times.low < time.times.high)).any():
        fates = statuses.meanings(status) if status else {}
        failed = [word for word in fates if fates[word] == Fate.FAILED]
        is_clear = bool(failed) and not choice.options.names_codes
        code = answer("left_censored_value", ",".join(sorted(failed)) if is_clear else None)
        once = f"; if each unit was inspected once, {code}{' with the code of a failure' * (not is_clear)}"
        raise choice.ask(
            f"failures found at {time.label} happened before it. If they happened since the one before, "
            f"give {answer('left_column', PREVIOUS)}{once if status else ''}; "
            f"if the times are exact, {answer('left_column', NONE)}."
        )
