"""Find each replicate's highest likelihood, and say what kind of place it is.

One ascent by Newton's method serves where the model is known to have one maximum, and that ascent ends at a
well-determined point. Every other replicate gets the global search.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray, StatusArray
from estimators.data.landmarks import has_enough_failures, landmarks
from estimators.data.outline import outline
from estimators.data.samples import Batch
from estimators.inference.estimates import Status, status_where
from estimators.inference.likelihood import Likelihood
from estimators.inference.mle.spikes import spike_test
from estimators.inference.mle.uniqueness import has_one_maximum
from estimators.inference.starts import rival_starts, search_manifold, starting_point
from estimators.models.model import Model
from estimators.models.region import is_distribution, region
from estimators.models.structure import structure
from estimators.numerics.cholesky import covariance_root
from estimators.numerics.newton import maximize
from estimators.numerics.objective import Objective, holding
from estimators.numerics.records import put
from estimators.numerics.supremum import supremum

_TOLERANCE = 1e-9
"""On the squared Newton decrement. The last step is still taken, which squares the error."""
_ITERATIONS = 15
"""From a start that fits the landmarks, Newton's method needs three to six."""
_SLICE, _MANY = 500, 4
"""The global search takes this many replicates at a time, or half as many from that many unknowns on."""
_EDGE = 6.0
"""A working value beyond this, on a ridge, is running to the end of its range."""
_STEP = 1e-4
_CLOSE = 1e-3
"""A point whose log-likelihood is this near the supremum draws the same curve."""
_WEAK = 10.0
"""A working value whose standard error is above this may lie on a plateau."""


class Maximum(NamedTuple):
    point: FloatArray
    """Working values, shaped (unknown, replicate). On a boundary, a point far along the ridge."""
    log_likelihood: FloatArray
    status: StatusArray
    settled: BoolArray
    """Whether the likelihood had stopped rising, or very nearly."""
    axes: FloatArray
    """A square root of the inverse information, shaped (unknown, axis, replicate)."""
    ties: FloatArray
    """On a boundary, other points that are as likely, shaped (unknown, tie, replicate)."""
    distant: BoolArray
    """Which working values lie far from where the search began."""


@np.errstate(all="ignore")
def maximum_likelihood(model: Model, batch: Batch, count: int | None = None) -> Maximum:
    """Replicates from `count` on are not wanted, and may be left NOT_CONVERGED.

    The search keeps within the bounds that the formula implies. Where it is no distribution at the maximum,
    or the maximum lies at such a bound, the status is UNDEFINED.
    """
    everywhere, bounded, _ = region(model)
    found = _highest(bounded, batch, batch.size if count is None else count)
    if everywhere and model.distribution.curves.always_rises:
        return found
    refused = np.zeros(batch.size, bool)
    for j, (own, declared) in enumerate(zip(bounded.ranges, model.ranges, strict=True)):
        u = found.point[j].copy()
        beyond = ((u > _EDGE) & (own.high < declared.high)) | ((u < -_EDGE) & (own.low > declared.low))
        refused |= beyond & (found.status != Status.OK)
        if own != declared:
            ahead, behind = (own.convert(u + step, declared) for step in (_STEP, -_STEP))
            found.axes[j] *= (ahead - behind) / (2 * _STEP)
            found.ties[j], found.point[j] = own.convert(found.ties[j], declared), own.convert(u, declared)
    refused |= ~is_distribution(model, found.point, landmarks(batch).log_time[1])
    refused &= found.status != Status.TOO_FEW_FAILURES
    found.status[refused], found.settled[refused] = Status.UNDEFINED, False
    return found


def _highest(model: Model, batch: Batch, count: int) -> Maximum:
    unknowns, size = len(model.free), batch.size
    enough = has_enough_failures(batch, unknowns)
    rows, unique = np.flatnonzero(enough), has_one_maximum(model, batch.kinds)
    if unique and rows.size == size:
        result = _local(model, batch)
    else:
        blank = np.full((unknowns, unknowns, size), np.nan)
        status = np.where(enough, Status.NOT_CONVERGED, Status.TOO_FEW_FAILURES).astype(np.int8)
        point, nowhere = blank[0].copy(), np.zeros((unknowns, size), bool)
        result = Maximum(point, point[0].copy(), status, enough & False, blank, blank[:, :1].copy(), nowhere)
        if unique and rows.size:
            put(result, rows, _local(model, batch.take(rows)))
    rest = np.flatnonzero(result.status == Status.NOT_CONVERGED)
    width = _SLICE if unknowns < _MANY else _SLICE // 2
    for first in range(0, count, width) if rest.size else ():
        if (rows := rest[(rest >= first) & (rest < first + width)]).size:
            found = _global(model, batch.take(rows))
            if result.ties.shape[1] == 1:
                result = result._replace(ties=np.repeat(result.ties, found.ties.shape[1], axis=1))
            put(result, rows, found)
    return result


def log_likelihood(model: Model, batch: Batch, cautious: bool) -> Objective:
    return Likelihood.of(model, batch).objective(cautious=cautious)


def _local(model: Model, batch: Batch) -> Maximum:
    objective, redundant = log_likelihood(model, batch, False), structure(model).redundant
    if redundant.any():
        objective = holding(objective, np.repeat(redundant[:, None], batch.size, axis=1))
    start = starting_point(model, landmarks(batch))
    found = maximize(objective, start, _TOLERANCE, strict=True, iterations=_ITERATIONS)
    axes = covariance_root(found.hessian) * ~redundant[:, None, None]
    sure = found.converged & ((axes * axes).sum(axis=1).max(axis=0) < _WEAK**2)
    point, status = found.point + found.step, status_where(~sure, Status.NOT_CONVERGED)
    return Maximum(point, found.value, status, sure, axes, point[:, None].copy(), np.zeros(point.shape, bool))


@np.errstate(all="ignore")
def representable(model: Model, batch: Batch, maximum: Maximum) -> FloatArray:
    """The most likely working values whose natural values fit in a double. Far on a ridge they do not."""
    limits = np.array([[span.working_limit] for span in model.ranges])
    clipped, plain = np.clip(maximum.point, -limits, limits), log_likelihood(model, batch, True)
    if (clipped == maximum.point).all() or (plain(clipped, None)[0] > maximum.log_likelihood - _CLOSE).all():
        return clipped

    def walled(point: FloatArray, rows: IntArray | None) -> list[FloatArray]:
        value, *derivatives = plain(point, rows)
        return [np.where((np.abs(point) < limits).all(axis=0), value, -np.inf), *derivatives]

    marks = landmarks(batch)
    manifold = search_manifold(model, marks, walled, starting_point(model, marks))
    starts = np.clip(rival_starts(model, marks, manifold), -limits[..., None] / 2, limits[..., None] / 2)
    return supremum(manifold, starts, structure(model).redundant, None, spike_test(model, batch)).point


def _global(model: Model, batch: Batch) -> Maximum:
    marks, condensed = landmarks(batch), outline(batch)
    manifold = search_manifold(model, marks, log_likelihood(model, batch, True), starting_point(model, marks))
    rough = (
        None if condensed is batch else manifold._replace(objective=log_likelihood(model, condensed, True))
    )
    starts = rival_starts(model, marks, manifold)
    found = supremum(manifold, starts, structure(model).redundant, rough, spike_test(model, batch))
    status = np.select([found.attained, found.at_limit], [Status.OK, Status.BOUNDARY], Status.NOT_CONVERGED)
    return Maximum(
        found.point, found.value, status.astype(np.int8), found.settled, found.axes, found.ties, found.distant
    )
