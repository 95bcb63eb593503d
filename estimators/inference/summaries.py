"""The summaries of a target's posterior that a loss or an interval can request, and what comes back.

Losses and intervals only make requests, and Bayes methods only answer them. So each loss is written once.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np

from estimators.arrays import FloatArray, StatusArray
from estimators.compiler import elementwise
from estimators.models.distributions import Distribution
from estimators.models.targets import Target
from estimators.numerics.ranges import REAL_LINE, Range


@dataclass(frozen=True)
class Average:
    """-log(E[exp(-rate z)]) / rate, where z is the target or its log; at rate 0, the mean of z.

    Expectations travel in this form, on the scale of z, because exp(-rate z) itself may overflow.
    """

    rate: float = 0.0
    of_log: bool = False

    def is_positive(self, target: Target) -> bool:
        """Whether the function that is averaged is."""
        return bool(self.rate) or (target.positive and not self.of_log)

    def blend(self, average: FloatArray, mle: FloatArray, omega: float) -> FloatArray:
        """The same average over a mixture: the MLE with weight omega, and the posterior."""
        if omega == 0:
            return average
        anchor = np.log(mle) if self.of_log else mle
        if self.rate == 0:
            return omega * anchor + (1 - omega) * average
        return _blended(average, anchor, np.array(self.rate), np.array(omega))


@elementwise
def _blended(average: FloatArray, anchor: FloatArray, rate: FloatArray, omega: FloatArray) -> FloatArray:
    gap = -rate * (anchor - average)
    # From the larger term, through expm1: neither a huge rate nor a tiny one loses digits.
    larger, other_weight = np.where(gap > 0, anchor, average), np.where(gap > 0, 1 - omega, omega)
    return larger - np.log1p(other_weight * np.expm1(-np.abs(gap))) / rate


MEAN = Average()
# A loss is measured against that of halving or doubling the value.
_MODEST_ERRORS = np.array([0.5, 2.0])


@dataclass(frozen=True)
class Quantile:
    """The value below which the posterior holds `probability`."""

    probability: float


MEDIAN = Quantile(0.5)


@dataclass(frozen=True)
class Shortest:
    """The ends of the shortest interval that holds `level`, along a first axis of two."""

    level: float


@dataclass(frozen=True)
class Minimiser:
    """The estimate with the least expected `loss(estimate, value)`."""

    label: str
    """The loss's, which alone tells two requests apart."""
    loss: Callable[[FloatArray, FloatArray, dict[int, str]], FloatArray] = field(compare=False)
    """(estimates, values shaped (replicate, point), a place for what each replicate raises) -> losses."""

    def log_relative_loss(self, estimate: FloatArray, values: FloatArray) -> FloatArray:
        """The log of the loss at `values`, which have replicates last, over that of a modest error."""
        flat = np.broadcast_to(values, (*values.shape[:-1], estimate.size)).reshape(-1, estimate.size).T
        modest = self.loss(estimate, estimate[:, None] * _MODEST_ERRORS, {}).max(axis=1, keepdims=True)
        return np.log(np.abs(self.loss(estimate, flat, {}) / modest)).T.reshape(*values.shape[:-1], -1)


@dataclass(frozen=True, kw_only=True)
class SquaredDeviation(Target):
    """(v - centre)^2, whose mean gives a posterior variance. It is not taken in logs, since it reaches 0."""

    name: ClassVar[str] = "squared_deviation"
    target: Target
    centre: float

    @property
    def range(self) -> Range:
        return REAL_LINE

    @property
    def definition(self) -> dict[str, str]:
        return self.target.definition

    def transformed(self, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        return self._of(self.target.transformed(distribution, working))

    def transformed_or_nan(self, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        """Far out, a square that only overflows must not pass for an infinite one."""
        transformed = self.target.transformed_or_nan(distribution, working)
        return np.where(
            np.isinf(transformed),
            self._of(transformed),
            np.minimum(self._of(transformed), np.finfo(float).max),
        )

    def _of(self, transformed: FloatArray) -> FloatArray:
        return (self.target.back_transform(transformed) - self.centre) ** 2


Request: TypeAlias = Average | Quantile | Shortest | Minimiser
Requests: TypeAlias = Mapping[Target, list[Request]]


class Summary(NamedTuple):
    """The answer to one request."""

    value: FloatArray
    """Replicates lie along the last axis. It means nothing where the status is not OK."""
    status: StatusArray


class Summaries(NamedTuple):
    """A method's answers for one slice of replicates."""

    by_request: dict[tuple[Target, Request], Summary]
    diagnostics: dict[str, FloatArray]
    """By name, each shaped (replicate,)."""
    messages: dict[tuple[Request, int], str]
    """What a user's loss raised, by request and replicate."""
