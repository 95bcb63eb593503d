"""From rows to units: counts, removals, life tables and second lists, and so the sample."""

from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.data.reader.cells.codes import Fate
from estimators.data.reader.cells.numbers import numbered
from estimators.data.reader.cells.vocabulary import Meaning
from estimators.data.reader.column import Column
from estimators.data.reader.options import NONE
from estimators.data.reader.questions import Unreadable, answer, together
from estimators.data.reader.roles import Choice
from estimators.data.reader.roles.labels import censored_by_cause
from estimators.data.reader.roles.tallies import at_risk
from estimators.data.reader.table import BRACKETS
from estimators.data.reader.units.ages import Ages
from estimators.data.reader.units.bounds import TIMED, Bounds, bounds, is_second_list, refuse_times
from estimators.data.reader.units.labels import labels
from estimators.data.samples import Sample

_OF_A_LIST = {"times", "suspension", "suspended", "suspensions"}


class Units(NamedTuple):
    sample: Sample
    legend: dict[str, Fate]
    remarks: list[str]
    """Conventions that the reading rests on."""
    removed: IntArray | None = None


def units(choice: Choice) -> Units:
    roles = choice.roles
    ages = Ages([roles[role] for role in TIMED if role in roles], roles.get("origin"), choice.options)
    if is_second_list(choice):
        return _two_lists(choice, ages)
    is_table = (
        "count" in roles and "status" not in roles and bool(roles.keys() & {"removed", "at_risk", "tested"})
    )
    if ages.origin is None:
        _ = choice.time.times  # a row of words is refused for its time, before its count
    count, removed = _counts(choice, is_table)
    found = bounds(choice, ages, count + removed > 0)
    remarks = ["Times are in days."] * (ages.in_days or ages.are_durations)
    if censored_by_cause(choice) is not None:
        remarks.append("Units without a cause are censored.")
    named = labels(choice, (count > 0) & np.isfinite(found.right), count + removed > 0)
    if "unit" in roles:
        remarks.append("The rows of each unit were joined.")
        return Units(_followed(choice, found, named), found.legend, remarks)
    are_single = (
        (count == 1).all() and (found.left == found.right).all() and (found.entry == choice.floor).all()
    )
    if choice.options.group_size > 1 or ("removed" in roles and (are_single or not is_table)):
        return _progressive(choice, found, count, removed, named, remarks)
    left, right = found.left, found.right
    if "tested" in roles:
        left = np.where(left == right, choice.floor, left)
        remarks.append("Each unit was inspected once.")
    elif removed.any() and (left < right)[removed > 0].any():
        remarks.append("Units were removed at the end of their interval.")
    last_seen = np.where(np.isinf(right), found.left, right)
    sample = _sample(
        choice, [left, last_seen], [right, np.inf + 0 * removed], [count, removed], [found.entry] * 2, **named
    )
    return Units(sample, found.legend, remarks)


def _sample(choice: Choice, *parts: list[FloatArray], **named: np.ndarray) -> Sample:
    """Each row of the table gives two: its own units, and those that were censored beside them."""
    left, right, count, entry = map(np.concatenate, parts)
    rows = count > 0
    if not rows.any():
        raise Unreadable(None, "every count is 0.")
    named = {role: np.tile(each, 2)[rows] for role, each in named.items()}
    return Sample.between(
        left[rows], right[rows], count[rows], entry=entry[rows], signed=choice.floor < 0, **named
    )


def _followed(choice: Choice, found: Bounds, named: dict[str, np.ndarray]) -> Sample:
    """A unit with a row for each inspection ends at its first failure, or else at its last row."""
    column = choice.roles["unit"]
    if choice.roles.keys() & {"count", "removed"} or choice.options.group_size > 1:
        raise Unreadable(None, f"with {column.taken_as('unit')}, a row cannot stand for several units.")
    column.require_filled("unit's name", np.ones(len(column.cells), bool))
    unit, failed = numbered(column.cells), np.isfinite(found.right)
    if "sample" in named:  # each may number its units from 1
        unit = numbered([f"{each} {sample}" for each, sample in zip(unit, named["sample"], strict=True)])
    size = unit.max() + 1
    (seen, left), (right, entry) = np.full((2, size), choice.floor), np.full((2, size), np.inf)
    np.maximum.at(seen, unit[~failed], found.left[~failed])
    np.minimum.at(right, unit, found.right)
    np.minimum.at(entry, unit, found.entry)
    column.refuse(
        ~failed & (found.left >= right[unit]), "{cell} is running in this row, though it had failed by then."
    )
    first = failed & (found.right == right[unit])
    if not choice.since_previous:
        left[unit[first]] = found.left[first]
    row = np.unique(unit, return_index=True)[1]
    row[unit[first]] = np.flatnonzero(first)
    named = {role: each[row] for role, each in named.items()}
    return Sample.between(np.maximum(left, seen), right, entry=entry, signed=choice.floor < 0, **named)


def _counts(choice: Choice, is_table: bool) -> tuple[FloatArray, FloatArray]:
    """The units of each row, and those that left at it. A life table may leave its zeros out."""
    roles = choice.roles
    size = len(choice.table.lines)

    def read(role: str, default: int) -> FloatArray:
        if role not in roles:
            return np.full(size, float(default))
        return roles[role].counts(
            role, default if roles[role].heading == BRACKETS else 0 if is_table else None
        )

    count, removed = read("count", 1), read("removed", 0)
    for role in roles.keys() & {"tested", "at_risk"}:
        if not is_table:
            raise Unreadable(
                None, f"{roles[role].label} needs the numbers that failed: {answer('count_column')}."
            )
        total = roles[role].counts(role)
        if role == "at_risk" and (balance := at_risk(choice, roles[role])) is not None:
            total = balance
        roles[role].refuse(
            total < count + removed, "{cell} units are fewer than failed and left in this row."
        )
        removed = (
            total - count if role == "tested" else _left_the_risk_set(choice, total - count, total, removed)
        )
    return count, removed


def _left_the_risk_set(
    choice: Choice, survivors: FloatArray, at_risk: FloatArray, removed: FloatArray
) -> FloatArray:
    """Those who survive the last row are censored there."""
    column = choice.roles["at_risk"]
    gone = survivors - np.append(at_risk[1:], 0)
    is_inner = np.arange(len(gone)) < len(gone) - 1
    column.refuse(
        gone < removed,
        "more are at risk in the next row than survive this one. If units entered late, give each a row with "
        f"its entry, time and status. If none did, and the column is faulty, give {choice.ignoring(column)}.",
    )
    if not choice.was_answered("at_risk"):
        column.refuse(
            is_inner & (gone != removed),
            "fewer are at risk in the next row than survive this one, and the table does not say when "
            f"they left. If they left at this row's time, give {column.taken_as('at_risk')}.",
        )
    return gone


def _progressive(
    choice: Choice,
    found: Bounds,
    count: FloatArray,
    removed: FloatArray,
    named: dict[str, np.ndarray],
    remarks: list[str],
) -> Units:
    roles = choice.roles
    column = roles.get("removed") or choice.time
    instead = f" If {column.label} does not count removals, give {answer('removed_column', NONE)}." * (
        "removed" in roles
    )
    column.refuse(
        (found.left != found.right) | (count != 1) | (found.entry > choice.floor),
        f"with removals or {answer('group_size')}, each row must be a single failure.{instead}",
    )
    order = np.argsort(found.left, kind="stable")
    times, leaving = [found.left] * 2, choice.options.group_size * (removed + 1) - 1
    sample = _sample(
        choice, times, [found.right, np.inf + 0 * removed], [count, leaving], [found.entry] * 2, **named
    )
    return Units(
        sample.rows(np.lexsort((sample.right, sample.left))),
        found.legend,
        remarks,
        removed[order].astype(np.intp),
    )


def _two_lists(choice: Choice, ages: Ages) -> Units:
    """The times of failures and those of suspensions, each perhaps with its counts."""
    roles = choice.roles
    time, censored = roles["time"], roles["censored_time"]
    _ask_if_rows_are_units(choice, time, censored)
    count = roles.get("count")
    if count and count.meaning is not Meaning.FAILURE_COUNT and choice.is_open("removed"):
        raise choice.ask(
            f"{count.label} counts the units of only one list. If the failures, give "
            f"{answer('removed_column', NONE)}; if the others, "
            f"{together(count.taken_as('removed'), answer('count_column', NONE))}."
        )
    counts: list[FloatArray] = []
    for role, column in (("count", time), ("removed", censored)):
        if role in roles:
            roles[role].require_filled(role, ~column.blank)
        counts.append(np.where(column.blank, 0.0, roles[role].counts(role, 0) if role in roles else 1.0))
    found = bounds(choice, ages, counts[0] > 0)
    times = ages.of(censored, "time")
    refuse_times(choice, censored, (counts[1] > 0) & ~(np.isfinite(times) & (times > choice.floor)))
    named = labels(choice, (counts[0] > 0) & np.isfinite(found.right), counts[0] + counts[1] > 0)
    sample = _sample(
        choice,
        [found.left, times],
        [found.right, np.full(len(times), np.inf)],
        counts,
        [found.entry] * 2,
        **named,
    )
    return Units(sample, found.legend, ["The two columns are separate lists."])


def _ask_if_rows_are_units(choice: Choice, time: Column, censored: Column) -> None:
    """`failure time` and `censoring time` may both be one unit's, of which the earlier was seen."""
    is_named = censored.meaning is not Meaning.CENSORED_TIME or censored.name.words & _OF_A_LIST
    is_evident = censored.blank.any() or "removed" in choice.roles
    if not (is_named or is_evident or choice.was_answered("censored_time")):
        raise choice.ask(
            f"{time.label} and {censored.label} may be separate lists, or two times of each unit. "
            f"For lists, give {censored.taken_as('censored_time')}. Else give each row a time and a status."
        )
