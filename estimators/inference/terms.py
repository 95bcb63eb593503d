"""The terms of a log-likelihood: weighted sums of a log curve, or of the log probability of intervals."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from estimators.arrays import FloatArray
from estimators.data.observations import Intervals, Observations
from estimators.data.samples import Batch
from estimators.inference.interval_probability import IntervalSum
from estimators.models.distributions import Distribution

CURVES = {"exact": "density", "right": "survival", "left": "cdf", "late_entry": "survival"}
"""The curve that each kind of observation contributes. An interval has none."""


class Program(Protocol):
    """Sums a term and its derivatives in two steps, so that little is done for each observation."""

    @property
    def sums(self) -> Callable[..., list[FloatArray]]:
        """(*the data's arrays, *parameters) -> the sufficient sums."""

    @property
    def in_logs(self) -> tuple[bool, ...]:
        """Which of those are logs of sums."""

    @property
    def finish(self) -> Callable[..., list[FloatArray]]:
        """(total weight, *sums, *parameters) -> the totals."""

    @property
    def needs(self) -> tuple[bool, ...]:
        """Which parameters the sufficient sums depend on."""


class Term(NamedTuple):
    curve: str | None
    """Any of a distribution's log curves, at Observations; None for the probability of Intervals."""
    data: Observations | Intervals
    totals: FloatArray
    """The weight of each replicate's data."""
    subtracted: bool = False
    """As is the log probability of whatever the data are conditional on."""

    @classmethod
    def of(cls, curve: str | None, data: Observations | Intervals, subtracted: bool = False) -> "Term":
        return cls(curve, data, data.totals(), subtracted)

    def program(
        self,
        distribution: Distribution,
        free: tuple[int, ...],
        order: int,
        hoisted: int | None,
        with_size: bool = False,
    ) -> Program:
        """For the derivatives up to `order`, and last, `with_size`, about 1e15 times the rounding error."""
        if self.curve is None:
            return IntervalSum(distribution, free, order, with_size)
        return distribution.curves.summed(self.curve, free, order, hoisted, with_size)


def terms_of(batch: Batch) -> tuple[Term, ...]:
    """One for each kind of observation that the batch has. A late entry divides by its survival."""
    parts = {
        "exact": batch.failed,
        "right": batch.censored,
        "left": batch.early,
        "interval": batch.between,
        "late_entry": batch.entered,
    }
    return tuple(
        Term.of(CURVES.get(kind), data, subtracted=kind == "late_entry")
        for kind, data in parts.items()
        if data and len(data[0])
    )
