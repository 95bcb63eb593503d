"""Find where each replicate's criterion is highest, and say what kind of place that is.

One ascent by Newton's method serves where the model is known to have one maximum, and that ascent ends at a
well-determined point. Every other replicate gets the global search.
"""

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import per_problem, put, take
from estimators.data.batch import Batch
from estimators.data.landmarks import landmarks
from estimators.inference.estimates import Status, status_where
from estimators.inference.mle.criteria import LIKELIHOOD, Criterion, Maximum
from estimators.inference.mle.ends import highest_with_ends, unknown_ends, walls
from estimators.inference.mle.flatness import can_be_flat, flat_unknowns
from estimators.inference.starts import (
    Marks,
    along_line,
    rival_starts,
    search_manifold,
    starting_point,
    units,
)
from estimators.models.model import Model
from estimators.models.region import is_distribution, region
from estimators.models.structure import structure
from estimators.numerics.cholesky import covariance_root
from estimators.numerics.newton import ascended
from estimators.numerics.objective import Objective, in_units
from estimators.numerics.ranges import REAL_LINE
from estimators.numerics.supremum import supremum

_ITERATIONS = 15
"""From a start that fits the landmarks, Newton's method needs three to six."""
_ALONE = 1e-13
"""The tolerance for one sample. Standard errors come from before the last step, and a fit prints them."""
_CLIMB, _CRAWL = 8, 400
"""Steps towards a criterion's further maxima, and along a valley that the global search left."""
_SLICE, _MANY = 1000, 4
"""The global search takes this many replicates at a time, or a quarter as many from that many unknowns on."""
EDGE = 6.0
"""A working value beyond this, on a ridge, is running to the end of its range."""
_STEP = 1e-4
_CLOSE = 1e-3
"""A point whose log-likelihood is this near the supremum draws the same curve."""
_WEAK = 10.0
"""A working value whose standard error is above this may lie on a plateau."""


def maximum_likelihood(model: Model, batch: Batch, count: int | None = None) -> Maximum:
    return best_fit(LIKELIHOOD, model, batch, range(batch.size if count is None else count))


@np.errstate(all="ignore")
def best_fit(
    criterion: Criterion, model: Model, batch: Batch, wanted: range, guess: FloatArray | None = None
) -> Maximum:
    """Replicates that are not `wanted` may be left NOT_CONVERGED. A `guess` starts only a single ascent.

    The search keeps within the bounds that the formula implies. Where it is no distribution at the maximum,
    or the maximum lies at such a bound, the status is UNDEFINED.
    """
    everywhere, bounded = region(model)[:2]
    found = _highest(criterion, bounded, batch, wanted, guess if bounded.ranges == model.ranges else None)
    if everywhere and all(each.curves.always_rises for each in model.distribution.lifetimes):
        return found
    refused = np.zeros(batch.size, bool)
    for j, (own, declared) in enumerate(zip(bounded.ranges, model.ranges, strict=True)):
        u = found.point[j].copy()
        beyond = ((u > EDGE) & (own.high < declared.high)) | ((u < -EDGE) & (own.low > declared.low))
        refused |= beyond & (found.status != Status.OK)
        if own != declared:
            ahead, behind = (own.convert(u + step, declared) for step in (_STEP, -_STEP))
            found.axes[j] *= (ahead - behind) / (2 * _STEP)
            found.ties[j], found.point[j] = own.convert(found.ties[j], declared), own.convert(u, declared)
    refused |= ~is_distribution(model, found.point, landmarks(batch).log_time[1])
    refused &= found.status != Status.TOO_FEW_FAILURES
    found.status[refused], found.settled[refused] = Status.UNDEFINED, False
    return found


def _highest(
    criterion: Criterion, model: Model, batch: Batch, wanted: range, guess: FloatArray | None
) -> Maximum:
    unknowns, size = len(model.free), batch.size
    enough = criterion.has_enough_failures(model, batch)
    rows = np.flatnonzero(enough)
    unique = not (criterion.reaches_ends and unknown_ends(model)) and criterion.has_one_maximum(model, batch)
    if unique and rows.size == size:
        result = _local(criterion, model, batch, guess)
    else:
        blank = np.full((unknowns, unknowns, size), np.nan)
        status = np.where(enough, Status.NOT_CONVERGED, Status.TOO_FEW_FAILURES).astype(np.int8)
        result = Maximum.at(blank[0].copy(), blank[0, 0].copy(), status, blank)
        if unique and rows.size:
            guess = None if guess is None else guess[:, rows]
            put(result, rows, _local(criterion, model, batch.take(rows), guess))
    if not result.status.any():
        return result
    rest = np.flatnonzero(result.status == Status.NOT_CONVERGED)
    if rest.size and criterion.is_lanewise(model, batch):
        rest = rest[(rest >= wanted.start) & (rest < wanted.stop)]
    width = _SLICE if unknowns < _MANY else _SLICE // 4
    for first in range(wanted.start // width * width, wanted.stop, width):
        for rows in _alike(criterion, model, batch, rest[(rest >= first) & (rest < first + width)]):
            # NumPy sums a lone column in another order.
            rows = rows.repeat(2) if rows.size == 1 < size else rows
            found = _global(criterion, model, batch.take(rows))
            if can_be_flat(model) and (ridges := np.flatnonzero(found.status == Status.BOUNDARY)).size:
                own = batch.take(rows[ridges])
                found.flat[:, ridges] = flat_unknowns(model, own, starting_point(model, Marks.of(model, own)))
            if result.ties.shape[1] == 1:
                result = result._replace(ties=np.repeat(result.ties, found.ties.shape[1], axis=1))
            put(result, rows, found)
    return result


def _alike(criterion: Criterion, model: Model, batch: Batch, rows: IntArray) -> list[IntArray]:
    """Groups of these replicates that one global search can serve. A sample with no failure sets no wall."""
    if not (rows.size and criterion.reaches_ends and unknown_ends(model)):
        return [rows] if rows.size else []
    kinds = np.unique(walls(model, batch.take(rows)), axis=1, return_inverse=True)[1].ravel()
    return [rows[kinds == each] for each in range(kinds.max() + 1)]


def _local(criterion: Criterion, model: Model, batch: Batch, guess: FloatArray | None) -> Maximum:
    if (start := guess) is None and criterion.is_surely_unique and (line := structure(model).line):
        start = along_line(model, line, landmarks(batch))
    elif start is None:
        start = starting_point(model, Marks.of(model, batch))
    # On the whole line, a location has the data's own units.
    unit = units(model, Marks.of(model, batch), start) if batch.support == REAL_LINE else None
    objective, rows = criterion.objective(model, batch, False), np.arange(batch.size)
    tolerance = _ALONE if batch.size == 1 and criterion.is_surely_unique else criterion.tolerance
    found = _nearest(objective, model, start, rows, unit, tolerance, _ITERATIONS)
    if criterion.is_surely_unique:
        return found
    found.settled[:] &= criterion.is_highest(batch, found.value)
    return found._replace(status=status_where(~found.settled, Status.NOT_CONVERGED))


def _nearest(
    objective: Objective,
    model: Model,
    start: FloatArray,
    rows: IntArray,
    unit: FloatArray | None,
    tolerance: float,
    steps: int,
) -> Maximum:
    """By one ascent. It is OK if that ends at a well-determined point."""
    redundant = structure(model).redundant
    held = np.repeat(redundant[:, None], rows.size, axis=1) if redundant.any() else None
    if unit is not None:
        objective, unit = in_units(objective, unit), unit[:, rows]
        start = start / unit
    point, value, axes, sure = _ascent(objective, start, rows, held, tolerance, steps)
    if unit is not None:
        point, axes = point * unit, axes * unit[:, None]
    return Maximum.at(point, value, status_where(~sure, Status.NOT_CONVERGED), axes)


@per_problem
def _ascent(
    objective: Objective,
    start: FloatArray,
    rows: IntArray,
    held: BoolArray | None,
    tolerance: float,
    steps: int,
) -> tuple[FloatArray, FloatArray, FloatArray, BoolArray]:
    found = ascended(objective, start, rows, held, tolerance, True, steps)
    axes = covariance_root(found.hessian)
    axes = axes if held is None else axes * ~held[:, None]
    is_firm = (axes * axes).sum(axis=1).max(axis=0) < _WEAK**2
    return found.point + found.step, found.value, axes, found.converged & is_firm


def _global(criterion: Criterion, model: Model, batch: Batch) -> Maximum:
    marks, spikes = Marks.of(model, batch), criterion.degenerate(model, batch)
    manifold = search_manifold(
        model, marks, criterion.objective(model, batch, True), starting_point(model, marks)
    )
    starts = rival_starts(model, marks, manifold)
    if further := criterion.further_starts(model, marks):
        # Their maxima are narrow, and close to the others in the manifold's terms, so they are climbed first.
        rows = np.tile(np.arange(batch.size), len(further))
        climbed = ascended(
            manifold.objective, np.hstack(further), rows, None, criterion.tolerance, False, _CLIMB
        ).point
        starts = np.concatenate([starts, climbed.reshape(len(starts), len(further), -1)], axis=1)
    if criterion.reaches_ends and unknown_ends(model):
        return highest_with_ends(model, batch, manifold, starts, spikes)
    rough = criterion.rough(model, batch)
    found = supremum(
        manifold, starts, structure(model).redundant, rough and manifold._replace(objective=rough), spikes
    )
    result = Maximum.of(found, manifold)
    rows = np.flatnonzero(~found.attained & ~found.distant.any(axis=0))
    if rows.size and not criterion.reaches_ends:
        # A fit may leave a landmark outside its support, or far in its tail. The manifold then has a crease.
        again = _nearest(
            manifold.objective, model, found.point[:, rows], rows, manifold.unit, Criterion.tolerance, _CRAWL
        )
        put(result, rows[again.settled], take(again, np.flatnonzero(again.settled)))
    return criterion.finished(model, batch, result)


@np.errstate(all="ignore")
def representable(model: Model, batch: Batch, maximum: Maximum) -> FloatArray:
    """The most likely working values whose natural values fit in a double. Far on a ridge they do not."""
    limits = np.array([[span.working_limit] for span in model.ranges])
    clipped, plain = np.clip(maximum.point, -limits, limits), LIKELIHOOD.objective(model, batch, True)
    if (clipped == maximum.point).all() or (plain(clipped, None)[0] > maximum.value - _CLOSE).all():
        return clipped

    def walled(point: FloatArray, rows: IntArray | None) -> list[FloatArray]:
        value, *derivatives = plain(point, rows)
        return [np.where((np.abs(point) < limits).all(axis=0), value, -np.inf), *derivatives]

    marks = Marks.of(model, batch)
    manifold = search_manifold(model, marks, walled, starting_point(model, marks))
    starts = np.clip(rival_starts(model, marks, manifold), -limits[..., None] / 2, limits[..., None] / 2)
    return supremum(
        manifold, starts, structure(model).redundant, None, LIKELIHOOD.degenerate(model, batch)
    ).point
