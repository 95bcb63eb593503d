"""The columns that say which sample a row is of, and what caused a failure."""

import numpy as np

from estimators.arrays import BoolArray
from estimators.data.reader.cells import codes
from estimators.data.reader.cells.codes import Fate
from estimators.data.reader.cells.vocabulary import Meaning
from estimators.data.reader.column import Column
from estimators.data.reader.roles.choice import Choice

_MOST_LABELS = 50
"""A column with more names the units, or describes them."""


def find_needed(choice: Choice) -> None:
    """The label that the model needs comes before any other role, so that nothing is asked about it."""
    if role := choice.options.labels:
        choice.take_only(role, _named(role, choice.free))


def find_others(choice: Choice) -> None:
    """With no model in view, labels come last and change nothing else: a plain model passes them over."""
    if choice.options.labels is not None:
        return
    spare = [*choice.free, *choice.redundant]
    samples = [each for each in _named("sample", spare) if not each.blank.any() and _repeats(each)]
    causes = _named("cause", [*spare, *filter(None, [choice.roles.get("status")])])
    for role, found in (("sample", samples), ("cause", [each for each in causes if not each.is_empty])):
        if len(found) == 1 and choice.is_open(role):
            choice.take(role, found[0])
            choice.passing.add(role)


def _named(role: str, columns: list[Column]) -> list[Column]:
    return [
        each for each in columns if each.name.only(role) or (role == "cause" and each.meaning is Meaning.MODE)
    ]


def _repeats(column: Column) -> bool:
    return len(column.codes) <= _MOST_LABELS and len(set(column.coded.values())) < len(column.cells)


def without_cause(column: Column) -> BoolArray:
    """The rows that say in so many words, or by a 0, that the unit did not fail."""
    words = {
        word
        for word in column.coded.values()
        if word in ("0", "none") or codes.WORDS.get(word) == Fate.CENSORED
    }
    return np.array([column.coded[cell] in words for cell in column.cells])


def censored_by_cause(choice: Choice) -> BoolArray | None:
    """Where nothing else says which units failed, those with no cause did not. None if something does."""
    roles = choice.roles
    if "cause" not in roles.keys() - choice.passing or choice.was_answered("status"):
        return None
    if roles.keys() & {"status", "right", "censored_time", "at_risk", "tested"}:
        return None
    if "origin" not in roles and not choice.time.is_dates and np.isinf(choice.time.times.high).any():
        return None
    censored = without_cause(roles["cause"]) | roles["cause"].blank
    return censored if censored.any() else None
