"""Prediction by a classical method: the future failure's quantiles, as if the estimates were true."""

from collections.abc import Callable
from functools import partial

import numpy as np

from estimators.arrays import FloatArray, StatusArray
from estimators.data.batch import Batch
from estimators.experiments.predictions import Prediction
from estimators.inference import estimates
from estimators.inference.estimates import Point, Status, first_failure, status_where
from estimators.inference.mle.criteria import Ridges
from estimators.models.model import Model
from estimators.models.targets import Target

_SETTLED = 0.003
"""On a ridge, a prediction's quartiles may move by this share of their distance."""


def quantiles(
    target: Target, model: Model, batch: Batch, point: FloatArray, status: StatusArray, ridges: Ridges | None
) -> Callable[[float], Point]:
    """They are BOUNDARY where they depend on how far along a ridge the search happened to stop."""
    drift = np.zeros_like(status)
    if ridges:
        rows, others = ridges
        points = np.concatenate([point[:, None, rows], others], axis=1)
        owners = np.tile(rows, points.shape[1])
        arguments = batch.take(owners), points.reshape(len(points), -1), drift[owners]
        low, high = (
            plug_in(target, model, *arguments, p).estimate.reshape(-1, rows.size) for p in (0.25, 0.75)
        )
        moved = np.maximum(np.ptp(low, axis=0), np.ptp(high, axis=0))
        drift[rows] = status_where(
            np.isfinite(low[0]) & ~(moved <= _SETTLED * (high[0] - low[0])), Status.BOUNDARY
        )
    return partial(plug_in, target, model, batch, point, first_failure(status, drift))


def plug_in(
    target: Target, model: Model, batch: Batch, point: FloatArray, status: StatusArray, p: float
) -> Point:
    """`point` holds the unknowns' working values in the batch's first replicates."""
    assert isinstance(target, Prediction)
    forecast = target.given(model, batch).take(slice(point.shape[1]))
    y = forecast.quantile(model.working(np.where(status == Status.OK, point, 0.0)), p)
    status = first_failure(status, status_where(~forecast.possible, Status.UNDEFINED))
    return estimates.point(forecast.support.natural(y), status)
