"""Where nothing says which units failed, no column that might is passed over, and no unexplained number."""

import re
from string import ascii_lowercase

import numpy as np

from estimators.data.reader.cells import codes
from estimators.data.reader.cells.codes import Fate
from estimators.data.reader.cells.vocabulary import Meaning
from estimators.data.reader.column import MOST_CODES, Column, listed
from estimators.data.reader.doubts.counts import could_be_counts, is_derived
from estimators.data.reader.doubts.times import is_the_time_again, row_times
from estimators.data.reader.options import NONE
from estimators.data.reader.questions import answer, together
from estimators.data.reader.roles import Choice
from estimators.data.reader.roles.labels import censored_by_cause
from estimators.data.reader.roles.statuses import may_be_status

_NUMBERED_LABEL = re.compile(r"[a-z]*[ _#-]?\d+[a-z]?|[ivx]+")
"""Codes such as B2, lot 7 and IV."""
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description"}
_FEW_CODES = 4
_MOST_OFFERED = 5


def are_known(choice: Choice) -> bool:
    """Whether something says which units failed. If not, all would be taken to have."""
    roles, time = choice.roles, choice.time
    if choice.was_answered("status") or roles.keys() & {"status", "censored_time", "at_risk", "tested"}:
        return True
    if censored_by_cause(choice) is not None:
        return True
    if right := roles.get("right"):
        return bool((right.blank | np.isinf(right.values) | ((right.values < 0) & (choice.floor == 0))).any())
    return not time.is_dates and "origin" not in roles and bool(np.isinf(time.times.high).any())


def refuse_split(choice: Choice, unread: list[Column]) -> None:
    """GraphPad Prism gives each group a column of statuses, which is empty in the other groups' rows."""
    status = choice.roles.get("status")
    if choice.was_answered("status") and status is None:
        return
    parts = [
        column
        for column in [*filter(None, [status]), *unread]
        if column.is_flag and column.blank.any() and not column.name.is_covariate
    ]
    if len(parts) < 2 or (status and status not in parts) or all(len(each.codes) == 1 for each in parts):
        return
    if (np.sum([~column.blank for column in parts], axis=0) == 1).all():
        raise choice.ask(
            f"{listed(parts)} seem to hold the statuses of one group each. Move them into one column called "
            "status, with 1 for a failure; to fit one group, keep only its rows. "
            f"If they are no statuses and all failed, give {answer('status_column', NONE)}."
        )


def refuse_all_failed(choice: Choice, unread: list[Column]) -> None:
    unread = [column for column in unread if not (column.is_serial or is_derived(choice, column))]
    flags = [column for column in unread if may_say_who_failed(column)]
    flags.sort(key=lambda column: (column.name.is_covariate, "status" not in column.name.hints))
    numbers = {column: ways for column in unread if column not in flags and (ways := _ways(choice, column))}
    if flags:
        offered = " or ".join(column.taken_as("status") for column in flags[:_MOST_OFFERED])
        ones = sorted(word for column in flags[:1] for word in column.codes & codes.TRUE if column.is_flag)
        polarity = (
            f", and {answer('censored_value', ones[0])} too if that marks a censored unit" if ones else ""
        )
        more = f" If {listed([*numbers])} holds counts or times, name its role too." if numbers else ""
        more += f" A code for a value below the one given is the {answer('left_censored_value')}."
        raise choice.ask(
            f"{listed(flags, _MOST_OFFERED)} may say which units failed. If so, give {offered}{polarity}; "
            f"if {'not' if 'removed' in choice.roles else 'all failed'}, "
            f"{answer('status_column', NONE)}.{more}"
        )
    for column, ways in numbers.items():
        raise choice.ask_about(column, f"{column.label} may bear on the fit. Give {'; '.join(ways)}.")


def may_say_who_failed(column: Column) -> bool:
    name, words = column.name, column.codes
    has_gaps = bool(column.blank.any())
    if column.is_dates:
        return has_gaps  # a date of failure, which only some units have
    if not has_gaps and all(codes.WORDS.get(word) == Fate.FAILED for word in words):
        return False
    if not column.is_numeric and any(map(codes.may_be_censored, set(column.coded.values()))):
        return True
    if column.meaning is Meaning.MODE or ("status" in name.hints and len(words) <= MOST_CODES):
        return not column.is_numeric or column.is_whole
    if name.is_covariate:
        return False
    if may_be_status(column):
        return True
    if column.is_numeric or name.words & _REMARKS:
        return False
    levels = len(words) + has_gaps
    are_letters = words == set(ascii_lowercase[: len(words)])
    are_labels = not has_gaps and (are_letters or all(map(_NUMBERED_LABEL.fullmatch, words)))
    are_names = 2 < levels == len(column.cells) and "f" not in words
    return 1 < levels <= MOST_CODES and not are_names and not are_labels


def _ways(choice: Choice, column: Column) -> list[str]:
    """The roles that an unexplained column of numbers could have."""
    time = choice.time
    if choice.was_answered("time", "left", "right") or choice.table.names is None:
        return []  # the user has gone through the columns
    if not column.is_numeric or column.name.is_covariate or is_the_time_again(choice, column):
        return []
    is_life_table = choice.roles.keys() >= {"count", "removed"}
    ways = []
    if could_be_counts(column) and len(column.codes) > 1:
        ways += [f"{column.taken_as('count')} if it counts the units of each row"] * choice.is_open("count")
        ways += [f"{column.taken_as('removed')} if it counts units that left"] * choice.is_open("removed")
        if len(column.codes) <= _FEW_CODES and not is_life_table:
            ways.append(f"{column.taken_as('status')} if it says which failed")
    if "count" in choice.roles and column.is_whole and (column.values >= choice.roles["count"].values).all():
        ways.append(f"{column.taken_as('at_risk')} if it counts those at risk")
        ways += [f"{column.taken_as('tested')} if those inspected once"] * (not is_life_table)
    if is_life_table or time.is_dates or "right" in choice.roles:
        return ways
    times = row_times(choice)
    # Numbers of another size than the times are above or below them all for no deeper reason.
    least, most = np.nanmin(column.values), np.nanmax(column.values)
    overlaps = bool((times <= most).any() and (times >= least).any()) or least == 0
    if overlaps and not (column.values > times).any():
        ways.append(f"{column.taken_as('entry')} if units came under observation at that age")
        ways.append(f"{column.taken_as('left')} if they failed between it and the time")
    elif overlaps and not (column.values < times).any():
        ways.append(f"{together(time.taken_as('left'), column.taken_as('right'))} if it is an upper bound")
        ways += ["a column of statuses if units that reached it did not fail"] * bool(
            (column.values == times).any()
        )
    if column.blank.any() or time.blank.any():
        ways.append(f"{column.taken_as('censored_time')} if it holds the times of units that did not fail")
    return ways
