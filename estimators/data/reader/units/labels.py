"""Each row's sample and cause."""

import re

import numpy as np

from estimators.arrays import BoolArray
from estimators.data.reader.column import Column
from estimators.data.reader.roles import Choice
from estimators.data.reader.roles.labels import without_cause
from estimators.data.samples import UNKNOWN


def texts(column: Column) -> np.ndarray:
    """As written, but with 1.0 as 1, and empty where a cell is missing."""
    spelt = {
        cell: re.sub(r"^(\d+)[.,]0*$", r"\1", cell.strip()) if word else ""
        for cell, word in column.coded.items()
    }
    return np.array([spelt[cell] for cell in column.cells], dtype=str)


def labels(choice: Choice, failed: BoolArray, used: BoolArray) -> dict[str, np.ndarray]:
    """By role. `failed` marks the rows that hold failures, and `used` those that hold any unit."""
    found: dict[str, np.ndarray] = {
        role: texts(choice.roles[role]) for role in ("sample", "cause") if role in choice.roles
    }
    if "sample" in found:
        choice.roles["sample"].refuse(
            used & (found["sample"] == ""), "the sample is missing. Fill it in, or delete the row."
        )
    if "cause" in found.keys() - choice.passing:
        column, causes = choice.roles["cause"], found["cause"]
        column.refuse(
            failed & without_cause(column),
            f"this unit failed, but its cause is {{cell}}. If the cause was not seen, write {UNKNOWN}.",
        )
        named = np.setdiff1d(causes[failed], ["", UNKNOWN])
        column.refuse(
            used & ~failed & np.isin(causes, named) & ("removed" not in choice.roles),
            "this unit did not fail, but it has the cause {cell}. The status must count every cause.",
        )
    return found
