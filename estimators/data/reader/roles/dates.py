"""Which dates give the lifetimes. One is the origin, and the others are measured from it."""

import numpy as np

from estimators.data.reader.calendar import Calendar
from estimators.data.reader.cells import vocabulary
from estimators.data.reader.cells.vocabulary import Meaning
from estimators.data.reader.column import Column, listed
from estimators.data.reader.questions import Unreadable, answer
from estimators.data.reader.roles.choice import Choice
from estimators.data.reader.roles.evidence import is_difference


def find_dates(choice: Choice, hinted: list[Column]) -> bool:
    """Take the times from dates, if those are the likeliest. `hinted` are numbers that may be the times."""
    origin = choice.roles.get("origin")
    dates = [column for column in choice.free if column.is_dates]
    ends = [column for column in dates if "ended" in column.name.hints]
    numbers = [
        column
        for column in choice.free
        if column.is_numeric and not (column.is_empty or column.is_row_names or column.is_flag)
        if not column.name.is_covariate
    ]
    if not dates or (numbers and not ends and origin is None):
        return False
    if len(dates) == 1 and origin is None:
        if hinted:
            return False
        raise _no_origin(choice, dates[0])
    calendar = Calendar([*dates, *filter(None, [origin])], choice.options)
    starts = [origin] if origin else _earliest(dates, calendar)
    later = [column for column in dates if column not in starts]
    later.sort(key=lambda column: not column.name.words & vocabulary.FAILED)
    is_clear = len(later) == 1 or (len(later) == 2 and _share_the_units(*later))
    if len(starts) == 1 and is_clear and hinted and origin is None:
        spans = calendar.seconds(later[0]) - calendar.seconds(starts[0])
        if any(is_difference(column, spans) for column in hinted):
            choice.take("time", next(column for column in hinted if is_difference(column, spans)))
            return True
        is_clear = False
    if len(starts) != 1 or not is_clear:
        raise choice.ask(
            f"which columns give the lifetimes, of {listed([*dates, *hinted])}? Give "
            f"{answer('time_column')}, and for dates the {answer('origin_column')} too. A date of entry is "
            f"the {answer('entry_column')}, and one for units that did not fail is the "
            f"{answer('censored_time_column')}."
        )
    choice.roles |= {"origin": starts[0], "time": later[0]}
    choice.take_only("censored_time", later[1:])
    return True


def _share_the_units(failed: Column, seen: Column) -> bool:
    """A date of failure, and another for the units that have none."""
    are_named = (
        failed.name.words & vocabulary.FAILED
        and "ended" in seen.name.hints
        and "earlier" not in seen.name.hints
    )
    return bool(are_named and failed.blank.any() and not (failed.blank & seen.blank).any())


def find_origin(choice: Choice) -> None:
    """For dates that the user named."""
    time = choice.time
    if not time.is_dates or "origin" in choice.roles:
        return
    dates = [column for column in choice.free if column.is_dates]
    if len(dates) != 1 or not choice.is_open("origin"):
        raise choice.which("origin", dates) if len(dates) > 1 else _no_origin(choice, time)
    choice.take("origin", dates[0])


def _earliest(dates: list[Column], calendar: Calendar) -> list[Column]:
    """The one that is named as a start, so that a faulty row is refused; or else the one that comes first."""
    named = [column for column in dates if column.name.words & {"start", "begin", "install", "installed"}]
    if len(named) == 1 and len(dates) == 2:
        return named
    moments = np.array([calendar.seconds(column) for column in dates])
    return [
        column
        for column, own in zip(dates, moments, strict=True)
        if not column.blank.all() and np.mean((own > moments).any(axis=0) | column.blank) < 0.5
        if "ended" not in column.name.hints or column.meaning is Meaning.START
    ]


def _no_origin(choice: Choice, dates: Column) -> Unreadable:
    others = [
        column for column in choice.free if column.is_numeric and not column.is_empty and column is not dates
    ]
    instead = (
        f" If the times are in another column, name it, as in {others[0].taken_as('time')}." if others else ""
    )
    return choice.ask(
        f"{dates.label} holds dates, which are not lifetimes. Add a column of the dates on which the units "
        f"started.{instead}"
    )
