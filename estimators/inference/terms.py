"""The terms of a log-likelihood: weighted sums of a log curve, or of the log probability of intervals."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from estimators.arrays import FloatArray
from estimators.data.batch import Batch
from estimators.data.observations import Intervals, Observations
from estimators.inference.interval_probability import IntervalSum
from estimators.models.distributions import Distribution

CURVES = {
    "exact": "density",
    "right": "survival",
    "left": "cdf",
    "late_entry": "survival",
    "right_truncated": "cdf",
}
"""The curve that each kind of observation contributes. An interval has none."""
_CONDITIONS = "late_entry", "right_truncated"
"""The likelihood is divided by the probability of these."""


class Program(Protocol):
    """Sums a term and its derivatives in two steps, so that little is done for each observation."""

    @property
    def sums(self) -> Callable[..., list[FloatArray]]:
        """(*the data's arrays, *parameters) -> the sufficient sums."""

    @property
    def single(self) -> Callable[..., list[FloatArray]]:
        """The same for one observation, whose arrays have no axis to sum over."""

    @property
    def in_logs(self) -> tuple[bool, ...]:
        """Which of those are logs of sums."""

    @property
    def finish(self) -> Callable[..., list[FloatArray]]:
        """(total weight, *sums, *parameters) -> the totals."""

    @property
    def whole(self) -> Callable[..., FloatArray]:
        """(*the data's arrays, total weight, *parameters) -> the totals in one step, for compiled code."""

    @property
    def needs(self) -> tuple[bool, ...]:
        """Which parameters the sufficient sums depend on."""


class Term(NamedTuple):
    distribution: Distribution
    curve: str | None
    """Any of its log curves, at Observations; None for the probability of Intervals."""
    data: Observations | Intervals
    totals: FloatArray
    """The weight of each replicate's data."""
    subtracted: bool = False
    """As is the log probability of whatever the data are conditional on."""

    @classmethod
    def of(
        cls,
        distribution: Distribution,
        curve: str | None,
        data: Observations | Intervals,
        subtracted: bool = False,
    ) -> "Term":
        return cls(distribution, curve, data, data.totals(), subtracted)

    def program(
        self, free: tuple[int, ...], order: int, hoisted: int | None, with_size: bool = False
    ) -> Program:
        """For the derivatives up to `order`, and last, `with_size`, about 1e15 times the rounding error."""
        if self.curve is None:
            return IntervalSum(self.distribution, free, order, with_size)
        return self.distribution.curves.summed(self.curve, free, order, hoisted, with_size)


def terms_of(distribution: Distribution, batch: Batch) -> tuple[Term, ...]:
    """One for each kind of observation that the batch has."""
    parts = {
        "exact": batch.failed,
        "right": batch.censored,
        "left": batch.early,
        "interval": batch.between,
        "late_entry": batch.entered,
        "right_truncated": batch.capped,
    }
    return tuple(
        Term.of(distribution, CURVES.get(kind), data, kind in _CONDITIONS)
        for kind, data in parts.items()
        if data and len(data[0])
    )
