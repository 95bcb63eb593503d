"""Censoring on the left that would pass for censoring on the right, or for none: non-detects, mostly."""

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.reader.cells import codes, names, vocabulary
from estimators.data.reader.cells.codes import Fate
from estimators.data.reader.column import Column
from estimators.data.reader.doubts.statuses import are_known, may_say_who_failed
from estimators.data.reader.options import NONE
from estimators.data.reader.questions import answer, shown, together
from estimators.data.reader.roles import Choice, statuses
from estimators.data.reader.units.fates import BLANK

_EARLIER = {"before", "already", "by", "found", "first", "prevalent", *vocabulary.BEFORE}
_BELOW = {"below", "nd", "nondetect", "bdl", "blq", *vocabulary.LIMITS}
_MOST_QUALIFIERS = 4


def as_marks(choice: Choice, column: Column) -> str | None:
    """A flag such as `failed before first visit`, beside the status."""
    words, status = column.name.words, choice.roles.get("status")
    is_named = words & _BELOW or (words & _EARLIER and "status" in column.name.hints)
    if not (is_named and status and column.is_flag and choice.is_open("left_censored")):
        return None
    marked = np.any([column.rows_with(word) for word in column.codes & codes.TRUE], axis=0)
    # Earlier failures of another kind are found among the survivors too.
    if not marked.any() or sum(status.rows_with(word)[marked].any() for word in status.codes) > 1:
        return None
    return (
        f"{column.label} may mark units that had failed before their time. "
        f"If so, give {column.taken_as('left_censored')}."
    )


def as_limits(choice: Choice, column: Column) -> str | None:
    """Values that reach no higher than their row's limit, with nothing to mark them."""
    time = choice.time
    if not column.name.words & vocabulary.LIMITS or not column.is_numeric or column.is_flag or time.is_dates:
        return None
    others = (each for each in choice.free if each is not column and not each.is_empty)
    if choice.roles.keys() & {"status", "left", "left_censored"} or any(map(may_say_who_failed, others)):
        return None
    if not ((time.times.low == time.times.high) & (time.values <= column.values)).any():
        return None
    return (
        f"{time.label} is not always above {column.label}, which may be a detection limit. "
        "Write each non-detect with its limit, as in <0.5."
    )


def ask_about_non_detects(choice: Choice, unread: list[Column]) -> None:
    """The quantity is no time, and one code goes with its low values."""
    time, options, status = choice.time, choice.options, choice.roles.get("status")
    is_timed = time.meaning or "time" in time.name.hints or time.name.words & vocabulary.PERIODS - {"x"}
    if is_timed or time.is_dates or options.failed_value or options.censored_value:
        return
    if choice.roles.keys() & {"left", "right", "left_censored"}:
        return
    is_analysed = bool(time.name.words & vocabulary.ANALYSED) or (
        "/" in time.name.aside and names.is_measured(time.name.aside)
    )
    flags = [status] if status else [] if are_known(choice) else filter(may_say_who_failed, unread)
    for flag in flags:
        if len(flag.codes) > _MOST_QUALIFIERS or flag.is_dates:
            continue
        present, fates = sorted({*flag.coded.values()}), statuses.meanings(flag)
        is_clear = flag is status and (flag.meaning is not None or not flag.is_flag)
        if is_clear and Fate.LEFT_CENSORED in fates.values() and "" not in present:
            continue
        for word in present:
            others = [each for each in present if each != word]
            says_censored = is_clear and fates.get(word) == Fate.CENSORED
            if is_clear and fates.get(word) and not (flag.is_flag or word.startswith("cens")):
                continue  # `suspended` and `alive` are on the right
            if not others or (is_clear and fates.get(word) == Fate.FAILED):
                continue
            if options.left_censored_value and all(fates.get(each) == Fate.FAILED for each in others):
                continue
            rows = flag.rows_with(word)
            if _are_limits(time.values[rows], time.values[~rows], says_censored, is_analysed):
                raise choice.ask(_question(time, flag, word or BLANK, others, flag is status))


def _are_limits(marked: FloatArray, others: FloatArray, says_censored: bool, is_analysed: bool) -> bool:
    middle = np.median(others)
    if not marked.min() <= middle or others.min() == others.max():
        return False
    are_few = 2 * len(np.unique(marked)) <= len(marked) and marked.max() < others.max()
    are_low = marked.max() <= (others.min() if len(marked) < 4 else middle)
    if is_analysed:
        return bool(says_censored or np.median(marked) < middle)
    # Rounded values repeat under any code.
    are_few = are_few and len(np.unique(others)) / len(others) > len(np.unique(marked)) / len(marked)
    are_few = are_few and (says_censored or np.median(marked) <= middle)
    return bool(are_few or (says_censored and are_low and len(marked) > 1))


def _question(time: Column, flag: Column, word: str, others: list[str], is_status: bool) -> str:
    column = [] if is_status else [flag.taken_as("status")]
    measured = answer("failed_value", ",".join(each or BLANK for each in others))
    return (
        f"where {flag.label} is {shown(word)}, {time.label} is low or at a few limits, as non-detects are. "
        f"If the true values are below those given, give "
        f"{together(*column, answer('left_censored_value', word), measured)}; "
        f"if above, {together(*column, answer('censored_value', word))}; "
        f"if it is the others that are above, {together(*column, answer('failed_value', word))}; "
        f"if all are exact, {answer('status_column', NONE)}."
    )
