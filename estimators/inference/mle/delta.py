"""Estimates and standard errors of targets at the maximum."""

import numpy as np

from estimators.arrays import Array
from estimators.inference.estimates import Point, Status, first_failure, point, status_where
from estimators.inference.mle.search import Maximum
from estimators.models.model import Model
from estimators.models.structure import structure
from estimators.models.targets import Parameter, Target
from estimators.numerics.ranges import POSITIVE_LINE

_STEP = 1e-4
_DRIFT = 0.01


def plug_in(model: Model, maximum: Maximum, target: Target) -> Point:
    """The target at the MLE, with its standard error by the delta method."""
    transformed = model.transformed(target, maximum.point)
    if isinstance(target, Parameter) and target.span == POSITIVE_LINE:
        slopes = maximum.axes[model.free.index(target.index)]
    else:
        slopes = _slopes(model, maximum, target)
    estimate = target.back_transform(transformed)
    se = np.sqrt((slopes * slopes).sum(axis=0)) * (estimate if target.positive else 1)
    return point(
        estimate, _status(model, maximum, target, transformed), np.where(np.isfinite(se), se, np.nan)
    )


def _slopes(model: Model, maximum: Maximum, target: Target) -> Array:
    """Differences along the axes of the covariance, so that strong correlation cancels nothing."""
    lengths = np.sqrt((maximum.axes**2).sum(axis=0))
    step = _STEP / np.where(maximum.status == Status.OK, 1, np.maximum(lengths, 1))
    moves = np.array([1.0, -1.0])[:, None, None] * (maximum.axes * step)[:, None]
    ahead, behind = model.transformed(target, maximum.point[:, None, None] + moves)
    return (ahead - behind) / (2 * step)


def _status(model: Model, maximum: Maximum, target: Target, transformed: Array) -> Array:
    status = maximum.status
    if (on_ridge := status == Status.BOUNDARY).any():
        drift = np.abs(transformed - model.transformed(target, maximum.neighbour))
        if isinstance(target, Parameter):
            # A bounded parameter comes to rest as it reaches its bound; its working value does not.
            drift = np.abs(maximum.point - maximum.neighbour)[model.free.index(target.index)]
        still = np.where(maximum.settled, Status.OK, Status.NOT_CONVERGED)
        status = np.where(on_ridge & ~(drift > _DRIFT), still, status).astype(np.int8)
    if isinstance(target, Parameter) and structure(model).unidentified[model.free.index(target.index)]:
        status = np.where(status == Status.TOO_FEW_FAILURES, status, np.int8(Status.NOT_IDENTIFIED))
    return first_failure(status, status_where(np.isnan(transformed), Status.NOT_CONVERGED))
