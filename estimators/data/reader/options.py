"""The roles that a column can have, and the user's answers where data do not speak for themselves."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

from estimators.data.reader.questions import Unreadable, answer, shown
from estimators.errors import suggestion


class Role(NamedTuple):
    taken_as: str
    """How a reading speaks of the column."""
    help: str


ROLES = {
    "time": Role("the time", "The column of times, by name or number; `all` if every number is a time."),
    "status": Role("the status", "The column that says which units failed; `none` if all did."),
    "count": Role("the count", "The column that says how many units share a row, or failed in it."),
    "removed": Role("the number removed", "The column that says how many units left unfailed at each row."),
    "left": Role("the left bound", "The column of times after which units failed; or `previous`."),
    "right": Role("the right bound", "The column of times by which units had failed."),
    "entry": Role("the entry time", "The column of ages at which units came under observation."),
    "origin": Role("the origin", "The column from which times are measured, such as a start date."),
    "censored_time": Role("censoring times", "A separate column for the times of units that did not fail."),
    "left_censored": Role("marks of left censoring", "The column that is 1 for a failure before its time."),
    "at_risk": Role("the number at risk", "A life table's column of units still running before each row."),
    "tested": Role("the number tested", "The column of units that were each inspected once, at this time."),
    "unit": Role("the unit's name", "The column that names each unit, if it has a row for each inspection."),
    "sample": Role("the sample", "The column that says which of a model's samples each row is of."),
    "cause": Role("the cause", "The column of each failure's cause, which is `unknown` if it was masked."),
}
"""Each has the option ROLE_column."""

ALL, NONE, PREVIOUS = "all", "none", "previous"
"""In place of a column: every number is a time; no column has the role; the time of the row before."""

_LARGEST_GROUP = 10**6


@dataclass(frozen=True)
class Options:
    columns: Mapping[str, str] = field(default_factory=dict)
    """By role: a name, or a number from 1."""
    ignore_column: tuple[str, ...] = ()
    failed_value: tuple[str, ...] = ()
    censored_value: tuple[str, ...] = ()
    left_censored_value: tuple[str, ...] = ()
    censored_at: str | None = None
    date_order: str | None = None
    group_size: int = 1
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    signed: bool = False
    """Whether times may be 0 or negative."""
    labels: str | None = None
    """No answer, but what the model to be fitted needs: "sample", "cause" or "". None without a model."""

    @classmethod
    def of(cls, **answers: Any) -> "Options":
        """From keywords that are named as the command's options are."""
        defaults = {each.name: each.default for each in fields(cls)[1:-1]}
        roles = {f"{role}_column": role for role in ROLES}
        cls.check_keywords(answers)
        given = {name: value for name, value in answers.items() if value is not None}
        columns = {roles[name]: str(given.pop(name)) for name in roles if name in given}
        for name, value in given.items():
            if defaults[name] == ():
                given[name] = tuple(map(str, value if isinstance(value, list | tuple | set) else [value]))
            elif defaults[name] is None:
                given[name] = str(value)
        return cls(columns, **given)

    @classmethod
    def check_keywords(cls, given: Iterable[str], others: Iterable[str] = ()) -> None:
        """`others` are the caller's own keywords, of which one may have been meant."""
        known = [*others, *(f"{role}_column" for role in ROLES), *(each.name for each in fields(cls)[1:-1])]
        if unknown := sorted({*given} - {*known}):
            longer = [name for name in known if name.startswith(unknown[0])]
            hint = f"Did you mean '{longer[0]}'?" if longer else suggestion(unknown[0], known)
            raise TypeError(f"unexpected keyword argument '{unknown[0]}'. {hint}")

    @property
    def are_given(self) -> bool:
        """Whether there is any answer that only a table could need."""
        return replace(self, signed=False, labels=None) != Options()

    @property
    def names_codes(self) -> bool:
        return bool(self.failed_value or self.censored_value or self.left_censored_value)

    def check(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise Unreadable(None, f"{answer('decimal')} is . or , and not {shown(self.decimal)}.")
        if self.date_order not in (None, "dmy", "mdy"):
            raise Unreadable(None, f"{answer('date_order')} is dmy or mdy, not {shown(self.date_order)}.")
        if self.group_size not in range(1, _LARGEST_GROUP + 1):
            raise Unreadable(
                None, f"{answer('group_size')} is from 1 to {_LARGEST_GROUP:,}, not {self.group_size!r}."
            )
