"""From the columns of times and statuses to the bounds of each row's lifetime."""

from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.data.reader.cells import codes
from estimators.data.reader.cells.codes import Fate
from estimators.data.reader.cells.numbers import AS_A_BOUND, numbered
from estimators.data.reader.column import Column
from estimators.data.reader.options import NONE
from estimators.data.reader.questions import Unreadable, answer, together
from estimators.data.reader.roles import Choice, labels, statuses
from estimators.data.reader.units import fates
from estimators.data.reader.units.ages import Ages

TIMED = ("time", "left", "right", "entry", "censored_time")
_UNSAID = -1
"""The fate of a row without a status."""


class Bounds(NamedTuple):
    """Open ends are the choice's floor and inf. A row that stands for no unit may hold anything."""

    left: FloatArray
    right: FloatArray
    entry: FloatArray
    legend: dict[str, Fate]
    """What the codes of the status were taken to mean."""


def bounds(choice: Choice, ages: Ages, used: BoolArray) -> Bounds:
    """`used` marks the rows that stand for some unit. The others need no times."""
    roles, time, floor = choice.roles, choice.time, choice.floor
    low, high, entry = _as_written(choice, ages, used)
    legend = _legend(choice, low, high)
    fate = _fates(choice, legend)
    if "right" in roles and "status" in roles and statuses.is_from_surv(roles["status"]):
        high = np.where(fate == Fate.INTERVAL_CENSORED, high, np.nan)
    low, high = _with_survivors(choice, ages, low, high, fate)
    empty = np.isnan(low) & np.isnan(high)
    is_dated = ages.origin is not None and "censored_time" not in roles
    still_running = (
        f" If such units are still running, say when they were last seen: {answer('censored_at')}."
    )
    mend = still_running if is_dated else f" {AS_A_BOUND}" * ("right" not in roles)
    time.refuse(empty & used, f"the time is missing. Fill it in, or delete the row.{mend}")
    if "left" in roles or "right" in roles:
        left, right = _between(choice, low, high, fate, used)
    else:
        left, right = _at_one_time(choice, low, high, fate, used)
    if choice.since_previous and "unit" not in roles:
        left = np.where(left == right, _inspection_before(choice, left), left)
    is_valid = (left < np.inf) & (left >= floor) & (right > floor) & ((left > floor) | np.isfinite(right))
    if ages.origin:
        time.refuse(
            used & (~is_valid | (right <= 0)), f"a time must be after {ages.origin.label}, not {{cell}}."
        )
    refuse_times(choice, time, ~is_valid & used)
    time.refuse((left > right) & used, "the upper bound in {cell} is below the lower one.")
    if "entry" in roles:
        entry = np.nan_to_num(ages.of(roles["entry"], "entry time"), nan=floor, posinf=np.inf, neginf=floor)
    late = (entry < floor) | (entry >= right) | ((entry > left) & (left > floor))
    roles.get("entry", time).refuse(
        late & used,
        f"the entry {{cell}} is not {'before' if floor else 'between 0 and'} the unit's time. "
        "Both must be ages, from the same start. "
        f"If the times are counted from entry, give {answer('entry_column', NONE)}.",
    )
    return Bounds(left, right, entry, legend)


def refuse_times(choice: Choice, column: Column, rows: BoolArray) -> None:
    rule = "finite" if choice.floor else "positive and finite"
    column.refuse(rows, f"a time must be {rule}, not {{cell}}.{_if_signed(choice, column.values[rows])}")


def _if_signed(choice: Choice, values: FloatArray) -> str:
    if choice.floor or not ((values <= 0) & np.isfinite(values)).any():
        return ""
    has_model = choice.options.labels is not None
    mend = "fit a distribution on the whole line" if has_model else f"give {answer('signed', True)}"
    return f" If these are no lifetimes, {mend}."


def _inspection_before(choice: Choice, times: FloatArray) -> FloatArray:
    """Each sample has its own inspections."""
    column, before = choice.roles.get("sample"), np.empty_like(times)
    samples = numbered(column.cells) if column else np.zeros(len(times), np.intp)
    for rows in (samples == each for each in range(samples.max() + 1)):
        inspections = np.r_[choice.floor, np.unique(times[rows & (times > choice.floor)])]
        before[rows] = inspections[np.searchsorted(inspections, times[rows]) - 1]
    return before


def _as_written(choice: Choice, ages: Ages, used: BoolArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The two ends, NaN where a cell is empty, and any entry that the cells of times hold."""
    roles = choice.roles
    low = high = np.full(len(used), np.nan)
    entry = np.full(len(used), choice.floor)
    if "time" in roles and ages.origin is None:
        low, high, entered = roles["time"].times
        entry = entry if entered is None else np.where(np.nan_to_num(entered), entered, entry)
        refuse_times(choice, roles["time"], used & (low == np.inf))
        if choice.floor and not (high < 0).any() and not choice.table.from_r:
            roles["time"].refuse(
                np.char.endswith(np.char.strip(list(roles["time"].cells)), "-") & (low == -np.inf),
                "{cell} may be negative or left-censored. Put the minus first, or write it as in <5.",
            )
    elif "time" in roles:
        low = high = ages.of(roles["time"], "time")
    # Beside both bounds, a time serves the rows that have neither. Beside one, it is the other.
    is_apart = {"time", "left", "right"} <= roles.keys()
    if "left" in roles:
        left = ages.of(roles["left"], "left bound")
        low = np.where(np.isnan(left) & is_apart, low, left)
    if "right" in roles:
        right = ages.of(roles["right"], "right bound")
        is_open = (right == -1) & (ages.origin is None and choice.floor == 0)
        high = np.where(np.isnan(right) & is_apart, high, np.where(is_open, np.nan, right))
    return low, high, entry


def _legend(choice: Choice, low: FloatArray, high: FloatArray) -> dict[str, Fate]:
    status, options = choice.roles.get("status"), choice.options
    if status is None:
        if options.names_codes:
            raise Unreadable(
                None, f"codes need a column of statuses. Name it with {answer('status_column')}."
            )
        return {}
    is_settled = options.names_codes or statuses.is_signed(status) or statuses.is_from_surv(status)
    if "right" not in choice.roles or is_settled:
        return fates.legend(status, options)
    kind = np.select(
        [~np.isfinite(high), low == high, ~(low > choice.floor)],
        [Fate.CENSORED, Fate.EXACT, Fate.LEFT_CENSORED],
        Fate.INTERVAL_CENSORED,
    )
    pairs = set(zip(kind.tolist(), map(status.coded.__getitem__, status.cells), strict=True))
    has_r_codes = status.codes <= codes.SURV.keys() and not status.blank.any()
    if has_r_codes and {word for each, word in pairs if each == Fate.INTERVAL_CENSORED} == {"3"}:
        return {word: codes.SURV[word] for word in status.codes}
    if len(pairs) == len(dict(pairs)) > 1 and _repeats_the_bounds(status, dict(pairs)):
        choice.redundant.append(choice.roles.pop("status"))
        return {}
    legend = fates.legend(status, options)
    open_codes = {word for each, word in pairs if each == Fate.CENSORED}
    if status.is_flag and open_codes and all(legend[word] == Fate.FAILED for word in open_codes):
        status.refuse(
            kind == Fate.CENSORED,
            "the status says failed, but the right bound is open. If such units failed at the left one, give "
            f"{answer('failed_value', min(open_codes))}; if they did not, {answer('status_column', NONE)}.",
        )
    return legend


def _repeats_the_bounds(status: Column, by_kind: dict[int, str]) -> bool:
    """`by_kind` gives the one code of each kind of row. `censored` may then mean any that is not exact."""
    meanings = statuses.meanings(status)
    if Fate.EXACT in by_kind and meanings.get(by_kind[Fate.EXACT]) in (Fate.FAILED, Fate.EXACT):
        others = [word for kind, word in by_kind.items() if kind != Fate.EXACT]
        if all(meanings.get(word) == Fate.CENSORED for word in others):
            return True
    in_words = status.codes & {*codes.WORDS, "left", "right"}
    return Fate.CENSORED in by_kind and meanings.get(by_kind[Fate.CENSORED]) != Fate.FAILED and not in_words


def _fates(choice: Choice, legend: dict[str, Fate]) -> IntArray:
    roles = choice.roles
    fate = fates.of_rows(roles["status"], legend) if legend else np.full(len(choice.table.lines), _UNSAID)
    if (censored := labels.censored_by_cause(choice)) is not None:
        fate = np.where(censored, Fate.CENSORED, Fate.FAILED)
    if marks := roles.get("left_censored"):
        marks.refuse(
            ~np.array([marks.coded[cell] in codes.TRUE | codes.FALSE | {"f"} for cell in marks.cells]),
            "a mark of left censoring is 1 or 0, not {cell}.",
        )
        fate = np.where([marks.coded[cell] in codes.TRUE for cell in marks.cells], Fate.LEFT_CENSORED, fate)
    return fate


def _with_survivors(
    choice: Choice, ages: Ages, low: FloatArray, high: FloatArray, fate: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Give the units that did not fail the time at which they were last seen, if that stands elsewhere."""
    column = choice.roles.get("censored_time")
    last_seen = ages.of(column, "time") if column and not is_second_list(choice) else ages.at_end(len(low))
    if last_seen is None:
        return low, high
    survived = ((np.isnan(low) & np.isnan(high)) | ((fate == Fate.CENSORED) & bool(column))) & ~np.isnan(
        last_seen
    )
    return np.where(survived, last_seen, low), np.where(survived, np.inf, high)


def is_second_list(choice: Choice) -> bool:
    """Whether the censoring times are other units', rather than those of the rows that they stand in."""
    roles = choice.roles
    if "censored_time" not in roles or "time" not in roles:
        return False
    time, censored = roles["time"], roles["censored_time"]
    if roles.keys() & {"origin", "status", "entry", "left", "right"}:
        return False
    has_gaps = (np.diff(time.blank.astype(int)) < 0).any()
    is_shared = (~time.blank & ~censored.blank).any()
    return "removed" in roles or bool(is_shared and not (has_gaps and not censored.blank.any()))


def _at_one_time(
    choice: Choice, low: FloatArray, high: FloatArray, fate: IntArray, used: BoolArray
) -> tuple[FloatArray, FloatArray]:
    time = choice.time
    is_plain, says_failed = low == high, (fate != _UNSAID) & (fate != Fate.CENSORED)
    time.refuse(
        used & says_failed & (high == np.inf), "the time is marked as censored, but the status is failed."
    )
    time.refuse(
        used & is_plain & (fate == Fate.INTERVAL_CENSORED),
        f"the status says that this unit failed in an interval, and {{cell}} is only one of its ends. "
        f"Name the other with {answer('left_column')} or {answer('right_column')}.",
    )
    # A censored unit left at the end of its interval. Under <5, "censored" means on the left.
    is_censored = (fate == Fate.CENSORED) & np.isfinite(low) & np.isfinite(high)
    left = np.where(
        is_censored,
        high,
        np.where((low == -np.inf) | (is_plain & (fate == Fate.LEFT_CENSORED)), choice.floor, low),
    )
    return left, np.where(is_censored, np.inf, high)


def _between(
    choice: Choice, low: FloatArray, high: FloatArray, fate: IntArray, used: BoolArray
) -> tuple[FloatArray, FloatArray]:
    roles, floor = choice.roles, choice.floor
    lower, upper = roles.get("left") or roles["time"], roles.get("right") or roles["time"]
    censored, said = fate == Fate.CENSORED, fate != _UNSAID
    no_low, no_high = np.isnan(low) | (low == -np.inf), ~np.isfinite(high) | ((high == floor) & censored)
    upper.refuse(used & ~no_high & (low > high), f"the upper bound {{cell}} is below that in {lower.label}.")
    negative = used & ~no_low & (low < floor)
    lower.refuse(
        negative, f"a bound must not be negative, as {{cell}} is.{_if_signed(choice, low[negative])}"
    )
    upper.refuse(
        used & no_high & (fate == Fate.INTERVAL_CENSORED), "the status says interval, but it has no end."
    )
    if upper is roles.get("time"):
        upper.require_filled("time", used & said & ~censored)
    if upper is roles.get("time") and not choice.was_answered("left"):
        lower.refuse(
            used & no_low & ~censored & (fate != Fate.EXACT) & (fate != Fate.LEFT_CENSORED),
            f"{lower.label} is empty for a failure. If its time is exact, repeat it there; "
            f"if it failed at any time before, give {lower.taken_as('left')}.",
        )
    is_span = ~no_low & ~no_high & (low < high) & (low > floor)
    if "time" not in roles:
        upper.refuse(
            used & censored & ~no_high & (low != high),
            f"this unit is censored, but has a right bound. If such units were last seen there, give "
            f"{together(lower.taken_as('left'), upper.taken_as('time'))}; if at the left, "
            f"{together(lower.taken_as('time'), upper.taken_as('right'))}; if the first column is the age at "
            f"entry, {together(lower.taken_as('entry'), upper.taken_as('time'))}. "
            f"If the bounds say it all, give {answer('status_column', NONE)}.",
        )
    upper.refuse(
        used
        & is_span
        & ((fate == Fate.EXACT) | (fate == Fate.LEFT_CENSORED))
        & (upper is not roles.get("time")),
        f"the status does not fit the interval from {lower.label} to {{cell}}.",
    )
    end = np.where(no_high, low, high)
    last_seen = np.where(~no_low & (lower is roles.get("time")), low, end)
    is_exact = (fate == Fate.EXACT) | ((fate == Fate.FAILED) & no_high)
    left = np.select(
        [censored, is_exact, no_low | (fate == Fate.LEFT_CENSORED)], [last_seen, end, floor], low
    )
    return left, np.where(censored | (no_high & ~said), np.inf, end)
