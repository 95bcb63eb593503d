"""Prediction by a classical method: the future failure's quantiles, as if the estimates were true."""

import numpy as np

from estimators.arrays import FloatArray, StatusArray
from estimators.data.batch import Batch
from estimators.experiments.predictions import Prediction
from estimators.inference import estimates
from estimators.inference.estimates import Point, Status, first_failure, status_where
from estimators.models.model import Model
from estimators.models.targets import Target


def plug_in(
    target: Target, model: Model, batch: Batch, point: FloatArray, status: StatusArray, p: float
) -> Point:
    """`point` holds the unknowns' working values in the batch's first replicates."""
    assert isinstance(target, Prediction)
    forecast = target.given(model, batch).take(slice(point.shape[1]))
    y = forecast.quantile(model.working(np.where(status == Status.OK, point, 0.0)), p)
    status = first_failure(status, status_where(~forecast.possible, Status.UNDEFINED))
    return estimates.point(forecast.support.natural(y), status)
