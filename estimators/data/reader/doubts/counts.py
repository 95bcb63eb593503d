"""Columns that might count units."""

import numpy as np

from estimators.data.reader.cells import vocabulary
from estimators.data.reader.cells.codes import Fate
from estimators.data.reader.cells.vocabulary import Meaning
from estimators.data.reader.column import Column
from estimators.data.reader.options import NONE
from estimators.data.reader.questions import answer
from estimators.data.reader.roles import Choice, statuses
from estimators.data.reader.roles.evidence import is_bounded_by
from estimators.data.reader.roles.tallies import is_another_r
from estimators.data.reader.table import BRACKETS

_OF_FAILURES = (Meaning.FAILURE_COUNT, Meaning.FAILURES)
_FAR_MORE = 5
_PERSONAL = {"age", "size", "height", "bmi", "tumor", "nodes"}
_TOTALS = {"n", "total", "units", "size", "sample", "number", "of"}


def as_removals(choice: Choice, column: Column) -> str | None:
    name, removed = column.name, choice.roles.get("removed")
    is_named = column.meaning in (Meaning.SUSPENSIONS, Meaning.REMOVED)
    is_named = is_named or (
        column.meaning is Meaning.STATUS and bool(name.words & vocabulary.CENSORED) and not column.is_flag
    )
    is_hinted = "removed" in name.hints and "time" not in name.hints and not column.is_flag
    if not (is_named or is_hinted) or not column.is_numeric or not np.nan_to_num(column.values).any():
        return None
    if choice.options.columns.get("removed") == NONE or is_derived(choice, column):
        return None
    if is_another_r(choice, column):
        return None
    status = choice.roles.get("status")
    if status and column.is_flag and not column.values[statuses.rows(status, Fate.FAILED)].any():
        return None  # it only says why a censored unit left
    if removed:
        return f"{column.label} may count more units that left. If so, add it to {removed.label}."
    if name.words & vocabulary.REMAINING and "count" not in choice.roles:
        return f"{column.label} may count the units still running. Add a column of the failures in each row."
    return (
        f"{column.label} may count units that left unfailed at each row. If so, give "
        f"{column.taken_as('removed')}; if it lists their times, {column.taken_as('censored_time')}."
    )


def as_a_count(choice: Choice, column: Column) -> str | None:
    name = column.name
    if column.heading == BRACKETS:
        return (
            "a number in brackets may say how many units share a time, or how many were removed at it. "
            f"Give {answer('count_column', BRACKETS)} or {answer('removed_column', BRACKETS)}."
        )
    if not column.is_whole or column.is_serial or is_derived(choice, column):
        return None
    if "count" in choice.roles:
        return _as_a_second_count(choice, column)
    if not choice.is_open("count") or column.codes == {"1"}:
        return None
    if name.words & {"cum", "cumulative"} and "status" not in choice.roles:
        return f"{column.label} may hold running totals. Add a column of the failures in each row."
    status = choice.roles.get("status")
    if (
        status
        and column.meaning in _OF_FAILURES
        and (column.values[statuses.rows(status, Fate.FAILED)] == 0).any()
    ):
        return None  # a unit that failed has none, so these are failures of another kind
    is_hinted = "count" in name.hints and "time" not in name.hints and not name.counts_other_things
    # `number of repairs` is sometimes 0, and a row hardly stands for no units.
    is_hinted = is_hinted and could_be_counts(column) and not (name.subject and "0" in column.codes)
    is_hinted = is_hinted and not (status and name.only("number") and _describes_individuals(choice))
    if not (
        column.meaning in (Meaning.COUNT, *_OF_FAILURES) or is_hinted or _groups_survivors(choice, column)
    ):
        return None
    question = f"{column.label} may say how many units share a row. If so, give {column.taken_as('count')}"
    if column.is_flag and choice.is_open("status"):
        question += f"; if it says which failed, {column.taken_as('status')}"
    elif choice.is_open("entry") and _lies_among_and_below(column, choice.time):
        question += f"; if units came under observation at that age, {column.taken_as('entry')}"
    return f"{question}."


def _lies_among_and_below(column: Column, time: Column) -> bool:
    """Too weakly for a question of its own."""
    if time.is_dates or (column.values > time.values).any() or is_bounded_by(column.values, time.values):
        return False
    return bool((time.values <= np.nanmax(column.values)).any())


def _describes_individuals(choice: Choice) -> bool:
    """Among several covariates is a measurement that the units of a group would hardly share."""
    described = [column for column in choice.free if column.name.is_covariate]
    return len(described) > 1 and any(
        column.name.words <= _PERSONAL and column.is_numeric and len(column.codes) > 3 for column in described
    )


def _groups_survivors(choice: Choice, column: Column) -> bool:
    """Failures come singly or by a few, and survivors by the dozen: the mark of counts under any name."""
    status = choice.roles.get("status")
    if status is None or column.name.is_covariate or "time" in column.name.hints or column.values.min() != 1:
        return False
    failed, censored = (column.values[statuses.rows(status, fate)] for fate in (Fate.FAILED, Fate.CENSORED))
    return bool(failed.size and censored.max(initial=0) >= _FAR_MORE * failed.max())


def _as_a_second_count(choice: Choice, column: Column) -> str | None:
    name = column.name
    if "status" in choice.roles or choice.was_answered("at_risk", "tested", "status"):
        return None
    if "censored_time" in choice.roles:
        if "count" in name.hints and not name.counts_other_things and choice.is_open("removed"):
            return f"{column.label} may count the censored units. If so, give {column.taken_as('removed')}."
    elif column.meaning in (Meaning.AT_RISK, Meaning.TESTED, Meaning.COUNT) or (
        name.words and name.words <= _TOTALS
    ):
        return (
            f"{column.label} may include units that did not fail. Give {column.taken_as('tested')} if each "
            f"row has its own units, inspected once; {column.taken_as('at_risk')} if the same are followed."
        )
    return None


def could_be_counts(column: Column) -> bool:
    """Weights of bodies and counts of cells keep well away from 1, as numbers of units hardly do."""
    least, most = np.nanmin(column.values), np.nanmax(column.values)
    return column.is_whole and not (least >= 100 or (least >= 15 and most <= 5 * least))


def is_derived(choice: Choice, column: Column) -> bool:
    """Whether it is a sum that a life table prints beside its counts."""
    if "count" not in choice.roles or not column.is_numeric:
        return False
    failed = np.nan_to_num(choice.roles["count"].values)
    removed = np.nan_to_num(choice.roles["removed"].values) if "removed" in choice.roles else 0 * failed
    sums = [failed.cumsum(), removed.cumsum(), *([failed + removed] if "removed" in choice.roles else [])]
    return any((column.values == each).all() for each in sums)
