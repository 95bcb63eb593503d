"""A lower and an upper column: two bounds, an entry and an exit, or a start and an end on a calendar."""

import numpy as np

from estimators.data.reader.cells.codes import Fate
from estimators.data.reader.cells.vocabulary import Meaning
from estimators.data.reader.column import Column
from estimators.data.reader.questions import together
from estimators.data.reader.roles import statuses
from estimators.data.reader.roles.choice import Choice
from estimators.data.reader.roles.evidence import is_difference, is_ordered

_FAR_FROM_ZERO = 0.8
"""Where every start is above this share of the last end, as with years, zero is hardly the units' own."""


def find(choice: Choice, times: list[Column]) -> None:
    """`times` are the columns that are named as the one time of each row."""
    roles = choice.roles
    lows = choice.numeric(Meaning.LEFT, Meaning.LAST_INSPECTED) or choice.numeric(Meaning.START)
    highs = choice.numeric(Meaning.RIGHT) or choice.numeric(Meaning.END)
    highs = highs or [column for column in choice.numeric(Meaning.REMOVED) if column.name.only("r")]
    if "status" in roles and statuses.is_from_surv(roles["status"]):
        lows = [column for column in choice.free if column.heading in ("time", "time1")]
        highs = [column for column in choice.free if column.heading == "time2"]
        times = []
    if "time" in roles:
        if (
            roles["time"].meaning is Meaning.END
            and len(lows) == 1
            and not choice.was_answered("left", "right")
        ):
            _take(choice, lows[0], roles.pop("time"))
    elif "left" in roles:
        choice.take_only("right", highs)
    elif "right" in roles:
        choice.take_only("left", lows)
    elif not lows or not highs or choice.was_answered("left", "right"):
        return
    elif len(lows) == len(highs) == 1:
        if times:
            _beside_a_time(choice, lows[0], highs[0], times)
        else:
            _take(choice, lows[0], highs[0])
    elif not times:
        raise choice.which("left", lows) if len(lows) > 1 else choice.which("right", highs)


def ways_to_read(low: Column, high: Column) -> str:
    return (
        f"Give {together(low.taken_as('left'), high.taken_as('right'))} if units failed between the two; "
        f"{together(low.taken_as('entry'), high.taken_as('time'))} if they were watched from one age to the "
        f"other; {together(low.taken_as('origin'), high.taken_as('time'))} if the lifetime is the difference."
    )


def _beside_a_time(choice: Choice, low: Column, high: Column, times: list[Column]) -> None:
    time = times[0]
    if low.meaning is Meaning.START and any(is_difference(each, high.values - low.values) for each in times):
        choice.redundant += [low, high]
    elif len(times) == 1 and (time.blank != (low.blank & high.blank)).all():  # exact times stand apart
        choice.roles |= {"time": time, "left": low, "right": high}
    elif is_ordered(low, high) and not high.is_flag:
        raise choice.ask(
            f"the times may be in {time.label}, or in {low.label} and {high.label}. "
            f"{ways_to_read(low, high)} For {time.label} alone, give "
            f"{together(time.taken_as('time'), choice.ignoring(low, high))}."
        )


def _take(choice: Choice, low: Column, high: Column) -> None:
    is_start = low.meaning is Meaning.START
    is_calendar = is_start and np.nan_to_num(low.values).min() > _FAR_FROM_ZERO * _last(high)
    if low.meaning is Meaning.LAST_INSPECTED and high.meaning is Meaning.END:
        choice.roles |= {"left": low, "time": high}
    elif not is_start or (_are_bounds(choice, low, high) and not is_calendar):
        choice.roles |= {"left": low, "right": high}
    elif choice.was_answered("entry", "origin"):
        choice.take("time", high)
    elif _is_counting_process(choice, low, high) and not is_calendar:
        choice.roles |= {"entry": low, "time": high}
    else:
        raise choice.ask(
            f"{low.label} and {high.label} can be read in several ways. {ways_to_read(low, high)}"
        )


def _last(column: Column) -> float:
    return float(column.values[np.isfinite(column.values)].max(initial=0))


def _are_bounds(choice: Choice, start: Column, end: Column) -> bool:
    """Minitab's Start and End: some end is open, or the rows count failures between inspections."""
    is_open = end.blank | np.isinf(end.values) | (start.values == end.values)
    if status := choice.roles.get("status"):
        if statuses.BOUNDED & {*statuses.meanings(status).values()}:
            return True
        censored = statuses.rows(status, Fate.CENSORED)
        return bool(is_open[censored].all() if censored.any() else end.blank.any())
    is_chain = len(is_open) > 2 and np.isin(start.values, end.values).sum() >= len(is_open) - 1
    return bool(is_open.any() or start.blank.any() or is_chain or "count" in choice.roles)


def _is_counting_process(choice: Choice, start: Column, stop: Column) -> bool:
    """R's start, stop and event. `End` is as often a day of the calendar or of an inspection."""
    is_named = bool(stop.name.words & {"stop", "exit"}) and not choice.numeric(Meaning.ENTRY)
    return "status" in choice.roles and (is_named or not np.nan_to_num(start.values).any())
