"""What a classical estimator maximises, and what the search for that maximum returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray, StatusArray
from estimators.data.batch import Batch
from estimators.data.landmarks import has_enough_failures
from estimators.data.outline import outline
from estimators.data.samples import UNKNOWN
from estimators.inference.estimates import Status
from estimators.inference.likelihood import Likelihood
from estimators.inference.mle.spikes import spike_test
from estimators.inference.mle.uniqueness import has_one_maximum
from estimators.inference.spacings import spaced
from estimators.inference.starts import Marks
from estimators.models.model import Model
from estimators.numerics.manifold import Manifold
from estimators.numerics.multistart import Degenerate
from estimators.numerics.objective import Objective
from estimators.numerics.supremum import Supremum

Ridges = tuple[IntArray, FloatArray]
"""The replicates on a ridge, and other points of it, shaped (unknown, point, those replicates)."""


class Maximum(NamedTuple):
    point: FloatArray
    """Working values, shaped (unknown, replicate). On a boundary, a point far along the ridge."""
    value: FloatArray
    status: StatusArray
    settled: BoolArray
    """Whether the objective had stopped rising, or very nearly."""
    axes: FloatArray
    """A square root of the inverse information, shaped (unknown, axis, replicate)."""
    ties: FloatArray
    """On a boundary, other points that are as high, shaped (unknown, tie, replicate)."""
    travel: FloatArray
    """How far a global search took each working value from where it began, in that value's own units."""
    distant: BoolArray
    """Which working values lie so far from there that rounding may hide their drift along a ridge."""
    pinned: BoolArray
    """Which are ends of the support that lie at an observation. They have no standard error."""
    flat: BoolArray
    """Which this sample does not identify."""

    @property
    def log_likelihood(self) -> FloatArray:
        return self.value

    @property
    def fit_status(self) -> StatusArray:
        """Of the fitted distribution, which may be the limit along a ridge."""
        return self.status * ~self.settled

    @property
    def ridges(self) -> Ridges | None:
        rows = np.flatnonzero(self.status * self.settled)
        return (rows, self.ties[..., rows]) if rows.size else None

    @classmethod
    def at(cls, point: FloatArray, value: FloatArray, status: StatusArray, axes: FloatArray) -> "Maximum":
        """Of points that lie on no ridge."""
        distant, pinned, flat = np.zeros((3, *point.shape), bool)
        return cls(
            point,
            value,
            status,
            ~status.astype(bool),
            axes,
            point[:, None].copy(),
            np.zeros(point.shape),
            distant,
            pinned,
            flat,
        )

    @classmethod
    def of(cls, found: Supremum, manifold: Manifold) -> "Maximum":
        status = np.select(
            [found.attained, found.at_limit], [Status.OK, Status.BOUNDARY], Status.NOT_CONVERGED
        )
        travel = (found.point - manifold.origin) / manifold.unit
        plain = cls.at(found.point, found.value, status.astype(np.int8), found.axes)
        return plain._replace(settled=found.settled, ties=found.ties, travel=travel, distant=found.distant)


class Criterion:
    """A smooth function of the parameters for each replicate, about as curved as a log-likelihood."""

    tolerance = 1e-9
    """On the squared Newton decrement. The last step is still taken, which squares the error."""
    reaches_ends = False
    """Whether it can be highest where an end of the support meets an observation."""
    is_surely_unique = False
    """Whether `has_one_maximum` is a theorem, so that the start of a single ascent does not matter."""

    def objective(self, model: Model, batch: Batch, cautious: bool) -> Objective:
        """A `cautious` value is lowered by its rounding error, where that can be large."""
        raise NotImplementedError

    def has_enough_failures(self, model: Model, batch: Batch) -> BoolArray:
        return has_enough_failures(batch, len(model.free))

    def has_one_maximum(self, model: Model, batch: Batch) -> bool:
        """Whether a single ascent is worth trying before the global search."""
        return has_one_maximum(model, batch.kinds, masked=UNKNOWN in batch.parts)

    def is_highest(self, batch: Batch, value: FloatArray) -> BoolArray | bool:
        """Whether a maximum of this value, which that ascent found, needs no global search."""
        return True

    def is_lanewise(self, model: Model, batch: Batch) -> bool:
        """Whether no bit of a replicate's search depends on which others are searched with it."""
        return False

    def further_starts(self, model: Model, marks: Marks) -> list[FloatArray]:
        """For maxima of a kind that the likelihood does not have."""
        return []

    def rough(self, model: Model, batch: Batch) -> Objective | None:
        """A cheaper objective that is nearly the same, if there is one."""
        return None

    def degenerate(self, model: Model, batch: Batch) -> Degenerate | None:
        return None

    def finished(self, model: Model, batch: Batch, found: Maximum) -> Maximum:
        """The estimates, where those take more than the maximum of `objective`."""
        return found


@dataclass(frozen=True)
class LogLikelihood(Criterion):
    reaches_ends = is_surely_unique = True

    def objective(self, model: Model, batch: Batch, cautious: bool) -> Objective:
        return Likelihood.of(model, batch).objective(2, cautious)

    def is_lanewise(self, model: Model, batch: Batch) -> bool:
        moves = any(each.support.moves for each in model.distribution.lifetimes)
        objective = Likelihood.of(model, batch).objective(2, True)
        return not moves and objective.is_compiled(np.empty((len(model.free), 1)))

    def rough(self, model: Model, batch: Batch) -> Objective | None:
        return None if (condensed := outline(batch)) is batch else self.objective(model, condensed, True)

    def degenerate(self, model: Model, batch: Batch) -> Degenerate | None:
        return spike_test(model, batch)


@dataclass(frozen=True)
class LogSpacings(Criterion):
    is_surely_unique = True

    def objective(self, model: Model, batch: Batch, cautious: bool) -> Objective:
        return LIKELIHOOD.objective(model, spaced(batch), cautious)

    def degenerate(self, model: Model, batch: Batch) -> Degenerate | None:
        return spike_test(model, spaced(batch))


LIKELIHOOD, SPACINGS = LogLikelihood(), LogSpacings()
