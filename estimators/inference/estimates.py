"""What a method returns for a batch: one array entry per replicate."""

import math
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray, StatusArray

_MOST_FAILED = 0.1
"""The share of a bootstrap's refits that may fail. They fail mostly in one tail, so few can be spared."""


class Status(IntEnum):
    """Why a number is, or is not, a result. The codes are stored, so they never change."""

    OK = 0
    BOUNDARY = 1
    NOT_IDENTIFIED = 2
    TOO_FEW_FAILURES = 3
    UNDEFINED = 4
    NOT_CONVERGED = 5
    ERROR = 6

    @property
    def label(self) -> str:
        return self.name.lower()


class Estimator(NamedTuple):
    """Labels of one row of results; "" where one does not apply.

    ("mle", "", "") and ("quadrature", "linex(c=1)", "") give points; ("mle", "", "wald") gives bounds.
    """

    method: str
    loss: str = ""
    interval: str = ""


class Point(NamedTuple):
    """Estimates, NaN wherever the status is not OK. `se` is None for a method that has none."""

    estimate: FloatArray
    se: FloatArray | None
    status: StatusArray

    def first(self, count: int) -> "Point":
        return Point(self.estimate[:count], None if self.se is None else self.se[:count], self.status[:count])


class Bounds(NamedTuple):
    """Interval ends, NaN wherever the status is not OK."""

    lower: FloatArray
    upper: FloatArray
    status: StatusArray

    def first(self, count: int) -> "Bounds":
        return Bounds(self.lower[:count], self.upper[:count], self.status[:count])


class Refits(NamedTuple):
    """A bootstrap's estimates and standard errors, shaped (replicate, resample). NaN marks a failure."""

    estimate: FloatArray
    se: FloatArray

    def first(self, resamples: int) -> "Refits":
        return Refits(self.estimate[:, :resamples], self.se[:, :resamples])

    @property
    def usable(self) -> IntArray:
        return np.isfinite(self.estimate).sum(axis=1)

    @property
    def mean(self) -> FloatArray:
        return np.nansum(self.estimate, axis=1) / self.usable

    @property
    def status(self) -> StatusArray:
        return status_where(self.usable < (1 - _MOST_FAILED) * self.estimate.shape[1], Status.NOT_CONVERGED)

    def quantiles(self, *probabilities: FloatArray | float) -> list[FloatArray]:
        """The i-th of B is taken to lie at i/(B + 1), which makes an interval from a pivot exact."""
        ordered, count, rows = np.sort(self.estimate, axis=1), self.usable, np.arange(len(self.estimate))
        found = []
        for p in probabilities:
            place = np.clip(np.nan_to_num(p * (count + 1)) - 1, 0, np.maximum(count - 1, 0))
            below, above = (ordered[rows, rounded(place).astype(int)] for rounded in (np.floor, np.ceil))
            found.append(np.where(np.isnan(p), np.nan, below + place % 1 * (above - below)))
        return found


@dataclass
class Estimates:
    """Everything that an analysis found in a batch."""

    cells: dict[tuple[Estimator, str], Point | Bounds] = field(default_factory=dict)
    """By estimator and target label."""
    diagnostics: dict[tuple[str, str], FloatArray] = field(default_factory=dict)
    """By method label and diagnostic name; the same whatever the losses and targets."""
    messages: dict[tuple[Estimator, int], str] = field(default_factory=dict)
    """What a user's code raised, by estimator and replicate."""


def status_where(condition: BoolArray, status: Status) -> StatusArray:
    """`status` where `condition` holds, and OK elsewhere."""
    return condition.astype(np.int8) * np.int8(status)


def first_failure(*statuses: StatusArray) -> StatusArray:
    """The first status that is not OK, entry by entry."""
    result = statuses[0]
    for status in statuses[1:]:
        result = np.where(result, result, status)
    return result


def point(estimate: FloatArray, status: StatusArray, se: FloatArray | None = None) -> Point:
    """A Point that shows no number without an OK status, and no OK status without a number."""
    if not status.any() and status.shape == estimate.shape and math.isfinite(estimate.sum()):
        return Point(estimate, se, status)
    status = first_failure(status, status_where(~np.isfinite(estimate), Status.UNDEFINED))
    ok = status == Status.OK
    return Point(np.where(ok, estimate, np.nan), None if se is None else np.where(ok, se, np.nan), status)


def bounds(lower: FloatArray, upper: FloatArray, status: StatusArray) -> Bounds:
    """Bounds under the same rule as `point`."""
    if not status.any() and status.shape == lower.shape and math.isfinite(lower.sum() + upper.sum()):
        return Bounds(lower, upper, status)
    usable = np.isfinite(lower) & np.isfinite(upper)
    status = first_failure(status, status_where(~usable, Status.UNDEFINED))
    ok = status == Status.OK
    return Bounds(np.where(ok, lower, np.nan), np.where(ok, upper, np.nan), status)
