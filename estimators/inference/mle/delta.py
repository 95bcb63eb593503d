"""Estimates and standard errors of targets at the maximum.

The standard error of v is sqrt(g' I^-1 g), with g its gradient and I the observed information. On a
boundary, I is that of the limiting model, and only a target that is constant along the ridge is a result.
"""

import numpy as np

from estimators.arrays import FloatArray, StatusArray
from estimators.inference.estimates import Point, Status, first_failure, point, status_where
from estimators.inference.mle.criteria import Maximum
from estimators.inference.mle.search import EDGE
from estimators.models.model import Model
from estimators.models.structure import structure
from estimators.models.targets import Parameter, Target
from estimators.numerics.ranges import POSITIVE_LINE

_STEP = 1e-4
"""Of the differences in a target, in standard errors."""
_DRIFT = 0.003
"""A target has settled if its log varies along the ridge by less than this, and this share of its error."""


def plug_in(model: Model, maximum: Maximum, target: Target, keep: bool = False) -> Point:
    """The target at the maximum, with its standard error by the delta method.

    With `keep`, a parameter that runs to a finite end of its range is estimated by that end.
    """
    transformed = model.transformed(target, maximum.point)
    if isinstance(target, Parameter) and target.span == POSITIVE_LINE:
        slopes = maximum.axes[model.free.index(target.index)]
    else:
        slopes = _slopes(model, maximum, target)
    estimate, spread = target.back_transform(transformed), np.sqrt((slopes * slopes).sum(axis=0))
    se = spread * (estimate if target.positive else 1)
    status = _status(model, maximum, target, transformed, spread)
    low, high = target.span
    if isinstance(target, Parameter) and not (low < estimate.min() and estimate.max() < high):
        rounded = (estimate == low) | (estimate == high)
        # The maximum is inside the range, but too near its end for a double to tell.
        status = first_failure(status, status_where(rounded, Status.UNDEFINED))
    if maximum.pinned.any():
        se[maximum.pinned.any(axis=0) & (spread == 0)] = np.nan
    if keep and isinstance(target, Parameter):
        travel = maximum.travel[model.free.index(target.index)]
        end = np.where(travel < 0, target.span.low, target.span.high)
        kept = (status == Status.BOUNDARY) & maximum.settled & (np.abs(travel) > EDGE) & np.isfinite(end)
        estimate, se[kept], status[kept] = np.where(kept, end, estimate), np.nan, Status.OK
    return point(estimate, status, se if se.max() < np.inf else np.where(np.isfinite(se), se, np.nan))


def _slopes(model: Model, maximum: Maximum, target: Target) -> FloatArray:
    """Differences along the axes of the covariance, so that strong correlation cancels nothing."""
    lengths = np.sqrt((maximum.axes**2).sum(axis=0))
    step = _STEP / np.where(maximum.status == Status.OK, 1, np.maximum(lengths, 1))
    moves = np.array([1.0, -1.0])[:, None, None] * (maximum.axes * step)[:, None]
    ahead, behind = model.transformed(target, maximum.point[:, None, None] + moves)
    return (ahead - behind) / (2 * step)


def _status(
    model: Model, maximum: Maximum, target: Target, transformed: FloatArray, spread: FloatArray
) -> StatusArray:
    status = maximum.status.copy()
    if not (status.any() or structure(model).redundant.any() or np.isnan(transformed).any()):
        return status
    rows = np.flatnonzero((status == Status.BOUNDARY) & maximum.settled)
    if isinstance(target, Parameter):
        j = model.free.index(target.index)
        if structure(model).unidentified[j]:
            return np.where(status == Status.TOO_FEW_FAILURES, status, np.int8(Status.NOT_IDENTIFIED))
        # A bounded parameter comes to rest as it reaches its bound; its working value does not.
        drift = maximum.ties[j][:, rows] - maximum.point[j, rows]
        scale = np.sqrt((maximum.axes[j][:, rows] ** 2).sum(axis=0))
        limit = scale if np.isinf(target.span).all() else np.minimum(scale, 1)
        still = (np.abs(drift).max(axis=0) < _DRIFT * limit) & ~maximum.distant[j, rows]
        status[rows[still | maximum.pinned[j, rows]]] = Status.OK
    elif rows.size:
        ties = model.transformed(target, maximum.ties[..., rows])
        drift = np.where(ties == transformed[rows], 0, ties - transformed[rows])
        status[rows[np.abs(drift).max(axis=0) <= _DRIFT * np.fmin(spread[rows], 1)]] = Status.OK
    flat = maximum.flat[j] if isinstance(target, Parameter) else maximum.flat.any(axis=0)
    status[flat & (status == Status.BOUNDARY)] = Status.NOT_IDENTIFIED
    # A formula is NaN where it has no meaning; a built-in target, where its integral failed.
    missing = Status.UNDEFINED if target.definition else Status.NOT_CONVERGED
    return first_failure(status, status_where(np.isnan(transformed), missing))
