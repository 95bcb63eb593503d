"""Columns that count units, and the separate lists of failures and suspensions that are named like them."""

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.reader.cells import codes, vocabulary
from estimators.data.reader.cells.codes import Fate
from estimators.data.reader.cells.numbers import is_numbering
from estimators.data.reader.cells.vocabulary import Meaning
from estimators.data.reader.column import Column
from estimators.data.reader.questions import together
from estimators.data.reader.roles.choice import Choice

_TIMES = (Meaning.TIME, Meaning.USAGE, Meaning.RIGHT, Meaning.END)
_SHIPPED = {"shipped", "shipment", "shipments", "sold", "sales", "produced", "delivered"}
_LEADING = 3
"""Columns among which a warranty chart has its sizes."""
_SLOWEST_TEST = 5
"""Cycles a second. Counts that repeat are mostly smaller."""


def lists_suspensions(column: Column) -> bool:
    return column.meaning in (Meaning.SUSPENSIONS, Meaning.CENSORED_TIME)


def refuse_warranty_chart(choice: Choice) -> None:
    """A row for each shipment, with its size and then its returns in each period: a triangle of counts."""
    if choice.roles or any(column.meaning in (*_TIMES, Meaning.STATUS) for column in choice.free[1:]):
        return
    for shipped in choice.free[:_LEADING]:
        periods = [column for column in choice.free[shipped.index + 1 :] if not column.is_empty]
        if len(periods) < 2 or not all(column.is_whole for column in (shipped, *periods)):
            continue
        returns = np.array([column.values for column in periods])
        steps = np.diff(np.isnan(returns).sum(axis=0))
        is_triangle = len(steps) > 1 and (steps == 1).all()
        is_named = shipped.name.words & _SHIPPED and not any(column.meaning for column in periods)
        if (is_triangle or is_named) and (np.nansum(returns, axis=0) <= shipped.values).all():
            raise choice.ask(
                f"this looks like a warranty (Nevada) chart, with the units shipped in {shipped.label} and "
                "their returns by period. Make a table with the columns time, status and count. Give each "
                "cell of returns a row: the periods since shipment, 1, and the cell. Give each shipment one "
                "more: its age in the last period, 0, and the units not returned."
            )


def find_failures_and_suspensions(choice: Choice) -> None:
    """`Failures` and `Suspensions` are counts beside a column of times, and else lists of times."""
    failures = _named_for(choice, Meaning.FAILURES, Fate.FAILED)
    suspensions = _named_for(choice, Meaning.SUSPENSIONS, Fate.CENSORED)
    both = [*failures, *suspensions]
    has_totals = bool(
        choice.numeric(Meaning.AT_RISK, Meaning.TESTED) or choice.roles.keys() & {"at_risk", "tested"}
    )
    are_statuses = all(column.is_flag and column.meaning is Meaning.STATUS for column in both)
    has_status = any(column.meaning is Meaning.STATUS for column in choice.free if column not in both)
    if len(failures) > 1 or len(suspensions) > 1 or (are_statuses and not has_totals):
        return
    if has_status or "status" in choice.roles:
        return
    has_counts = bool(choice.numeric(Meaning.FAILURE_COUNT) or "count" in choice.roles)
    times = _times_beside(choice, both)
    if not times:
        if failures and (
            suspensions or "censored_time" in choice.roles or choice.numeric(Meaning.CENSORED_TIME)
        ):
            choice.take_only("time", failures)
            choice.take_only("censored_time", suspensions)
    elif suspensions and not suspensions[0].is_flag and not failures and len(times) == 1:
        _beside_times(choice, suspensions[0], times[0], has_counts)
    elif suspensions and (failures or has_counts):
        is_timed = times[0].meaning or times[0].name.words <= vocabulary.PERIODS - {"age"}
        if failures and not is_timed and not any(column.codes & {"0", "1"} for column in both):
            _ask_if_lists(choice, failures[0], suspensions[0])
        choice.take_only("count", failures)
        choice.take_only("removed", [column for column in suspensions if not _are_remaining(column)])
    elif failures:
        # One of plural, many-valued and beside removals may be chance: `failed` may be coded 1/2.
        signs = failures[0].meaning is Meaning.FAILURES, not failures[0].is_flag, _has_removals(choice)
        if has_totals or sum(signs) > 1:
            choice.take_only("count", failures)


def _ask_if_lists(choice: Choice, failures: Column, suspensions: Column) -> None:
    if not choice.was_answered("time", "count", "removed"):
        raise choice.ask(
            f"{failures.label} and {suspensions.label} may be lists of times, or count units. Give "
            f"{together(failures.taken_as('time'), suspensions.taken_as('censored_time'))} for lists, or "
            f"{together(failures.taken_as('count'), suspensions.taken_as('removed'))} for counts."
        )


def _has_removals(choice: Choice) -> bool:
    return bool(choice.numeric(Meaning.REMOVED) or "removed" in choice.roles)


def _named_for(choice: Choice, plural: Meaning, fate: Fate) -> list[Column]:
    return [
        column
        for column in choice.numeric(plural, Meaning.STATUS)
        if column.meaning is plural
        or (
            column.name.words & (vocabulary.FAILED | vocabulary.CENSORED)
            and codes.one_means(column.name) == fate
        )
    ]


def _times_beside(choice: Choice, tallies: list[Column]) -> list[Column]:
    """The other columns that may hold the times. One that is not named so yields to evident lists."""
    if given := [choice.roles[role] for role in ("time", "right") if role in choice.roles]:
        return given
    others = [column for column in choice.free if column not in tallies and not column.is_empty]
    named = [column for column in others if column.meaning in _TIMES]
    has_list = "censored_time" in choice.roles or choice.numeric(Meaning.CENSORED_TIME)
    if named or has_list or any(map(_is_list, tallies)):
        return named
    return [
        column
        for column in others
        if column.meaning is None and column.is_numeric
        if column.name.words <= vocabulary.PERIODS or not (column.name.is_covariate or column.is_row_names)
        if column.name.words
    ]


def _is_list(column: Column) -> bool:
    """Counts are whole, and often 0. A list may end before the table does."""
    ends_early = column.blank[-1] and (np.diff(column.blank.astype(int)) >= 0).all()
    return not column.is_empty and "0" not in column.codes and bool(ends_early or not column.is_whole)


def _beside_times(choice: Choice, column: Column, times: Column, has_counts: bool) -> None:
    """Suspensions beside the times of failures, which are either a second list or numbers removed."""
    values, failed = column.values[~column.blank], times.values[~times.blank]
    if not (choice.is_open("censored_time") and choice.is_open("removed") and values.size and failed.size):
        return
    is_ragged = times.blank.any() or (column.blank.any() and values.min() >= failed.min() and not has_counts)
    each_has_counts = has_counts and _has_removals(choice)
    if (not column.is_whole or is_ragged or each_has_counts) and values.min() > 0:
        choice.take("censored_time", column)
    elif _are_remaining(column):
        return
    elif column.is_whole and (has_counts or (column.meaning is Meaning.SUSPENSIONS and values.min() == 0)):
        choice.take("removed", column)
    elif values.max() > 2 and values.min() > 0:
        raise choice.ask(
            f"{column.label} may be a list of times, or count units. Give "
            f"{column.taken_as('censored_time')} for a list, or {column.taken_as('removed')} for counts."
        )


def find_counts(choice: Choice) -> None:
    _find_removals(choice)
    has_status = "status" in choice.roles
    in_table = "removed" in choice.roles or choice.numeric(Meaning.AT_RISK, Meaning.TESTED)
    failures = [
        column
        for column in choice.numeric(Meaning.FAILURE_COUNT)
        if ("0" not in column.codes if has_status else in_table or not column.is_flag)
    ]
    counts = [column for column in choice.numeric(Meaning.COUNT) if not _is_test_frequency(column)]
    if len(failures) == len(counts) == 1 and choice.is_open("count") and not has_status:
        raise choice.ask(
            f"{counts[0].label} and {failures[0].label} both count units. Give "
            f"{together(counts[0].taken_as('tested'), failures[0].taken_as('count'))} if each row has its "
            f"own units; {together(counts[0].taken_as('at_risk'), failures[0].taken_as('count'))} "
            "if the same units are followed."
        )
    choice.take_only("count", [column for column in [*counts, *failures] if not column.is_empty])
    choice.take_only("count", [column for column in choice.free if _is_n(column)])
    if "count" in choice.roles and not has_status:
        _find_totals(choice)


def _find_removals(choice: Choice) -> None:
    has_left = choice.numeric(Meaning.LEFT) or "left" in choice.roles
    found = [
        column
        for column in choice.numeric(Meaning.REMOVED)
        if not (column.is_empty or _are_remaining(column) or (has_left and column.name.only("r")))
        if not is_another_r(choice, column)
    ]
    if (status := choice.roles.get("status")) and len(status.codes) > 1:
        found = [column for column in found if not column.is_flag or column.name.only("removed")]
    if len(found) > 1 and choice.is_open("removed") and not any(each.name.only("removed") for each in found):
        raise choice.which("removed", found, " If several do, add them up in one column.")
    choice.take_only("removed", found)


def is_another_r(choice: Choice, column: Column) -> bool:
    """A progressive test lists its failures in order, so `R` is no removal beside scattered survivors."""
    status = choice.roles.get("status")
    if not column.name.only("r") or status is None or len(status.codes) < 2:
        return False
    times = [each for each in choice.columns if each.meaning in _TIMES and each.is_numeric]
    is_unordered = bool(times) and all((np.diff(each.values) < 0).any() for each in times)
    return is_unordered and all(status.rows_with(word).sum() > 1 for word in status.codes)


def _find_totals(choice: Choice) -> None:
    """The numbers at risk or tested, beside the numbers that failed."""
    if choice.was_answered("tested"):
        return
    choice.take_only("at_risk", choice.numeric(Meaning.AT_RISK))
    failed = choice.roles["count"].values
    for column in filter(_are_remaining, choice.free):
        if column.is_whole and len(failed) > 1 and at_risk(choice, column) is not None:
            if "at_risk" in choice.roles:
                choice.redundant.append(column)
            choice.take_only("at_risk", [column])
    for column in choice.numeric(Meaning.TESTED):
        # If no row has more units than survived the one before, the same may have been inspected again.
        again = len(failed) > 1 and ((column.values - failed)[:-1] >= column.values[1:]).all()
        if not again and not choice.roles.keys() & {"removed", "at_risk"}:
            choice.take_only("tested", [column])


def _are_remaining(column: Column) -> bool:
    return bool(column.name.words & vocabulary.REMAINING)


def at_risk(choice: Choice, column: Column) -> FloatArray | None:
    """The units before each row, if the column is a balance that is struck either before or after it."""
    gone = np.zeros(len(column.cells))
    for role in choice.roles.keys() & {"count", "removed"}:
        gone += np.nan_to_num(choice.roles[role].values)
    before, after = column.values, column.values + gone
    for units in (after, before) if _are_remaining(column) else (before,):
        if ((units - gone)[:-1] == units[1:]).all():
            return units
    return None


def _is_test_frequency(column: Column) -> bool:
    """A fatigue test's few levels of cycles a second, rather than numbers of units."""
    is_named = column.name.only("frequency") or column.name.only("freq")
    has_levels = 0 < 2 * len(column.codes) <= len(column.cells) and len(column.codes) <= 4
    return is_named and has_levels and bool(np.nanmin(column.values) >= _SLOWEST_TEST)


def _is_n(column: Column) -> bool:
    """`n` is the count, unless it may number the rows, be a sample's size, or be the number at risk."""
    if column.heading.strip() != "n" or not column.is_whole or column.blank.any():
        return False
    if "c" in (column.table.names or ()) and {"x", "xl"} & {*(column.table.names or ())}:
        return True
    values = column.values
    falls = len(values) > 3 and (np.diff(values) < 0).all()
    is_constant = values.min() == values.max() > 1
    return bool(values.min() > 0 and not (falls or is_constant or is_numbering(column.cells)))
