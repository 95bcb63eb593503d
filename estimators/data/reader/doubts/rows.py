"""Columns which show that the rows are not one sample: one unit each, of one endpoint, on one scale."""

import re

import numpy as np

from estimators.data.reader.cells import vocabulary
from estimators.data.reader.cells.codes import Fate
from estimators.data.reader.cells.numbers import numbered
from estimators.data.reader.column import MOST_CODES, Column
from estimators.data.reader.options import PREVIOUS
from estimators.data.reader.questions import Unreadable, answer, shown, together
from estimators.data.reader.roles import Choice
from estimators.data.reader.roles.evidence import BY_CHANCE
from estimators.data.reader.units import fates
from estimators.data.reader.units.ages import Ages

_TIME_UNITS = {
    spelling: spellings.split()[0]
    for spellings in (
        "seconds second secs sec s",
        "minutes minute mins min",
        "hours hour hrs hr h",
        "days day d",
        "weeks week wks wk w",
        "months month mos mo m",
        "years year yrs yr y",
        "cycles cycle",
        "miles mile mi",
        "km kms kilometers kilometres",
    )
    for spelling in spellings.split()
}
_OF_UNITS = {"unit", "units", "uom", "avalu", "scale"}
_OF_ENDPOINTS = {"param", "paramcd", "paramn", "endpoint", "analyte"}
_OF_KINDS = {"etype", "event", "outcome", "parameter", "variable", "measure"}
_ENDPOINT_CODES = {"os", "pfs", "dfs", "rfs", "efs", "dss", "ttp", "dor"}
_EVENT_CODES = {"death", "relapse", "recurrence", "progression"}
_IDS = {"id", "serial", "sn", "usubjid", "subjid", "patid", "ptid", "pid", "vin"}
_THINGS = vocabulary.LABELS - {"pair", "litter", "rank", "order"}
_MOST_ROWS = 5000
"""Enough to show a pattern in a column that is not named as the units' own."""


def as_mixed_units(choice: Choice, column: Column) -> str | None:
    if column.is_numeric or len(column.codes) > MOST_CODES or choice.time.is_dates:
        return None
    if column.name.words & _OF_UNITS:
        measures = {word for word in column.codes if re.fullmatch(r"\w+/\w+|pp[mb]|[kmg]?pa|[kp]si", word)}
        found = {_TIME_UNITS[word] for word in column.codes & _TIME_UNITS.keys()} | measures
        if all(len(word) == 1 for word in column.codes) and not column.codes <= _TIME_UNITS.keys():
            return None  # units A, B, C and D
    else:
        found = {*column.codes} if column.codes <= {*_TIME_UNITS.values()} else set()
    if len(found) < 2:
        return None
    return (
        f"{column.label} has several units of measure: {', '.join(map(shown, sorted(found)))}. "
        f"Convert {choice.time.label} to one of them, and delete {column.label}."
    )


def as_second_sample(choice: Choice, column: Column) -> str | None:
    """`time2` and `status2` beside `time` and `status`."""
    status, time = choice.roles.get("status"), choice.time.name.words
    suffix = column.name.words - time
    if status is None or choice.was_answered("time") or not time < column.name.words:
        return None
    if not all(len(word) == 1 for word in suffix):
        return None
    if all(each.name.words != status.name.words | suffix for each in choice.free):
        return None
    return f"{column.label} may hold the times of another sample.{choice.side_by_side()}"


def as_endpoints(choice: Choice, column: Column) -> str | None:
    """Each subject has a row for each of several events. Two eyes or two catheters are of one kind."""
    words = column.name.words
    if not 1 < len(column.codes) <= MOST_CODES:
        return None
    if not (words & _OF_ENDPOINTS and not column.is_flag) and len(column.codes & _ENDPOINT_CODES) < 2:
        if not (words & _OF_KINDS or column.codes <= _EVENT_CODES):
            return None
        size, ids = len(column.cells), (each for each in choice.free if _names_units(each))
        if not any(
            2 * len({*each.cells}) <= size == len({*zip(each.cells, column.cells, strict=True)})
            for each in ids
        ):
            return None
    return (
        f"{column.label} seems to name several endpoints, such as "
        f"{' and '.join(map(shown, sorted(column.codes)[:2]))}, which one fit would pool. "
        "Keep the rows of one."
    )


def as_repeated_units(choice: Choice, column: Column) -> str | None:
    """Rows that follow one unit through its life. Within a pair or a litter, any member may fail first."""
    status = choice.roles.get("status")
    if status is None or choice.roles.keys() & {"entry", "left", "right", "count"}:
        return None
    if not choice.is_open("unit"):
        return None
    is_named = _names_units(column)
    head = slice(None if is_named else _MOST_ROWS)
    unit = numbered(column.cells[head])
    if unit.max() + 1 == len(unit) or not unit.any() or column.blank.any():
        return None
    origin = choice.roles.get("origin")
    if origin and len({*zip(unit.tolist(), origin.cells[head], strict=True)}) > unit.max() + 1:
        return None  # each row is a spell of its own
    try:
        legend = fates.legend(status, choice.options)
        ages = Ages([choice.time], origin, choice.options).of(choice.time, "time") if origin else None
    except Unreadable:
        return None  # that is asked about first
    by_cell = {cell: legend[word] != Fate.CENSORED for cell, word in status.coded.items()}
    failed = np.array([by_cell[cell] for cell in status.cells[head]])
    times = (choice.time.values if ages is None else ages)[head]
    order = np.lexsort((times, unit))
    unit, failed, times = unit[order], failed[order], times[order]
    goes_on, sizes = np.append(unit[1:] == unit[:-1], False), np.bincount(unit)
    if not (np.diff(times)[goes_on[:-1]] > 0).all():
        return None
    if not (failed & goes_on).any():
        is_rare = -np.log(sizes[unit[failed]]).sum() < np.log(BY_CHANCE)
        is_followed = is_rare or (is_named and goes_on.sum() > 1)
    elif (failed == goes_on).all() and is_named and -np.log(sizes).sum() < np.log(BY_CHANCE):
        return (
            f"each unit of {column.label} has failures and then one censored time, as a repaired system has. "
            "If these are its ages, replace each by the time since its failure before."
        )
    else:  # a unit may be listed as failed at every later inspection
        recovers = (failed[:-1] & ~failed[1:] & goes_on[:-1]).any()
        is_scheduled = 2 * len(np.unique(times)) <= len(times) and sizes.max() > 2
        is_followed = is_named and is_scheduled and not recovers and (~failed & goes_on).sum() > 1
    if not is_followed:
        return None
    return (
        f"{column.label} repeats, as if a unit had a row for each inspection, and each row would count as a "
        f"unit. Give {together(column.taken_as('unit'), answer('left_column', PREVIOUS))} if it failed "
        f"since its row before; {column.taken_as('unit')} if the times of failure are exact."
    )


def _names_units(column: Column) -> bool:
    words = column.name.words
    is_of_groups = words & (vocabulary.COVARIATES - _IDS | {"subset", "family", "pair", "litter"})
    return bool(words & _IDS or (words and words <= _THINGS)) and not is_of_groups
