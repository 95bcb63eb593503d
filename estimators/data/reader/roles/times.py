"""Which columns hold the times: one, a pair of bounds, an entry and an exit, or dates."""

from estimators.data.reader.cells import vocabulary
from estimators.data.reader.cells.vocabulary import Meaning
from estimators.data.reader.column import Column
from estimators.data.reader.questions import answer
from estimators.data.reader.roles import dates, pairs, statuses
from estimators.data.reader.roles.choice import Choice
from estimators.data.reader.roles.evidence import is_ordered
from estimators.data.reader.roles.tallies import lists_suspensions


def find(choice: Choice) -> None:
    pairs.find(choice, _named_times(choice))
    if not choice.has_times:
        _find_time(choice)
    dates.find_origin(choice)
    _find_companions(choice)
    _find_entry(choice)


def _named_times(choice: Choice) -> list[Column]:
    """Even if their values are faulty, which must be refused rather than passed over."""
    free = [column for column in choice.free if not column.is_dates]
    clocks = [column for column in free if column.meaning is Meaning.TIME]
    clocks = [column for column in clocks if column.is_numeric and not column.is_empty] or clocks
    usages = [column for column in choice.numeric(Meaning.USAGE) if not (column.is_flag or column.is_empty)]
    # `hours` and `time to failure` come before `miles`, but `test days` may be only a circumstance.
    is_plain = any(len(column.name.words) == 1 or column.name.words & vocabulary.FAILED for column in clocks)
    return [column for column in clocks if column.name.only("time")] or clocks + usages * (not is_plain)


def _find_time(choice: Choice) -> None:
    named, ends = _named_times(choice), choice.numeric(Meaning.END, Meaning.RIGHT)
    entries = choice.numeric(Meaning.ENTRY) if choice.is_open("entry") else []
    entries += [choice.roles[role] for role in ("entry", "origin") if role in choice.roles]
    if entries:  # then the age at exit rivals the time since entry
        ends += [
            column for column in choice.free if column.name.only("age") and "age" in entries[0].name.words
        ]
        named += [column for column in ends if column.is_numeric and is_ordered(entries[0], column)]
    found = named or ends
    if not found and "status" in choice.roles:
        found = choice.numeric(Meaning.CENSORED_TIME)
    if not found and dates.find_dates(choice, _hinted(choice)):
        return
    found = found or _by_elimination(choice)
    if len(found) != 1:
        raise choice.which("time", found or choice.columns, _OTHER_ROLES if len(found) > 1 else "")
    choice.take("time", found[0])


_OTHER_ROLES = (
    f" For two bounds give {answer('left_column')} and {answer('right_column')}. Another column may be the "
    f"{answer('entry_column')}, the {answer('count_column')} or the {answer('censored_time_column')}."
)


def _candidates(choice: Choice) -> list[Column]:
    return [
        column
        for column in choice.free
        if column.is_numeric
        and not column.is_empty
        and column.meaning in (None, Meaning.FAILURES, Meaning.STATUS)
        if not column.is_row_names or (column.name.words & vocabulary.PERIODS and column.heading != "X")
    ]


def _hinted(choice: Choice) -> list[Column]:
    return [
        column
        for column in _candidates(choice)
        if "time" in column.name.hints or (column.name.words and column.name.words <= vocabulary.PERIODS)
        if not column.name.is_covariate
    ]


def _by_elimination(choice: Choice) -> list[Column]:
    """The columns of numbers that nothing else explains."""
    numeric = _candidates(choice)
    numeric = [column for column in numeric if not statuses.may_be_status(column)] or numeric
    numeric = [column for column in numeric if not column.name.words & {"id", "serial"}] or numeric
    hinted = _hinted(choice)
    status = choice.roles.get("status")
    sure = [
        column
        for column in hinted
        if column.name.only("x")
        or (status and column.name.subject and column.name.subject == status.name.subject)
    ]
    if len(sure) == 1:
        return sure
    if len(hinted) == 1 and all(column.name.is_covariate for column in numeric if column not in hinted):
        return hinted
    if len(hinted) > 1:
        return [column for column in numeric if not column.name.is_covariate] or hinted
    lone = [column for column in choice.free if len(choice.free) == 1 and not lists_suspensions(column)]
    return numeric or lone


def _find_companions(choice: Choice) -> None:
    """What may stand beside one column of times: the last inspection before it, or censoring times."""
    time = choice.roles.get("time")
    if time is None or time.is_dates:
        return
    inspected = [column for column in choice.numeric(Meaning.LAST_INSPECTED) if is_ordered(column, time)]
    choice.take_only("left", inspected)
    if "status" not in choice.roles or time.blank.any():
        choice.take_only("censored_time", choice.numeric(Meaning.CENSORED_TIME))


def _find_entry(choice: Choice) -> None:
    """An age at entry is an entry time only beside another age. Beside other times it is a covariate."""
    time = choice.time
    if time.is_dates or "origin" in choice.roles:
        return

    def is_on_the_scale(entry: Column) -> bool:
        units = entry.name.time_unit, time.name.time_unit
        if "year" in entry.name.words and not is_ordered(entry, time):
            return False
        is_age = "age" not in entry.name.words or "age" in time.name.words
        return is_age and (None in units or units[0] == units[1]) and entry.codes != {"0", "1"}

    choice.take_only("entry", [column for column in choice.numeric(Meaning.ENTRY) if is_on_the_scale(column)])
