"""Measures that need a replicate's sample as well as its estimates. Samples are redrawn for them."""

from collections.abc import Collection, Mapping

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import compiling
from estimators.data.batch import Batch
from estimators.inference.likelihood import Likelihood
from estimators.models.distributions import Distribution
from estimators.models.model import Model


@np.errstate(all="ignore")
def sample_measures(
    model: Model,
    drawn: Distribution,
    parameters: Mapping[str, float],
    batch: Batch,
    estimates: Mapping[str, FloatArray],
    names: Collection[str],
) -> dict[str, FloatArray]:
    """Any of d_abs, d_max, a_optimality and d_optimality, for each replicate; NaN where it has no estimate.

    `estimates` are of the model's unknowns, for the first replicates of `batch`.
    """
    point = np.array(
        [span.working(estimates[name]) for name, span in zip(model.unknown, model.ranges, strict=True)]
    )
    batch, found = batch.take(slice(0, point.shape[1])), {}
    with compiling():
        if {"d_abs", "d_max"} & set(names):
            errors, counts = _cdf_errors(model, point, drawn, drawn.working(parameters), batch)
            found["d_abs"] = (errors * counts).sum(axis=0) / counts.sum(axis=0)
            found["d_max"] = np.where(counts.any(axis=0), errors.max(axis=0), np.nan)
        if {"a_optimality", "d_optimality"} & set(names):
            found["a_optimality"], found["d_optimality"] = _optimality(model, point, batch)
    return {name: found[name] for name in names}


def _cdf_errors(
    model: Model, point: FloatArray, drawn: Distribution, truth: list[FloatArray], batch: Batch
) -> tuple[FloatArray, FloatArray]:
    """abs(true F - fitted F) where failures were seen, and how many were; shaped (time, replicate)."""
    errors, counts = [], []
    # Causes make up one lifetime, and it is that which is compared.
    for name, piece in batch.parts.items() if model.distribution.has_samples else [("", batch)]:
        fitted, true = (each.parts[name] if name else each for each in (model.distribution, drawn))
        units = piece.units()
        y, found = units.log_exit, np.exp(fitted.log_curve("cdf", units.log_exit, model.working(point)))
        if true.has_samples:  # They were pooled, so there is no one F.
            errors.append(found * np.nan)
        else:
            y = (
                y
                if true.support.span == fitted.support.span
                else true.support.working(fitted.support.natural(y))
            )
            errors.append(np.abs(np.exp(true.log_curve("cdf", y, truth)) - found))
        counts.append(units.counts * (units.log_right < np.inf))
    return np.where(np.concatenate(counts) > 0, np.concatenate(errors), 0), np.concatenate(counts)


def _optimality(model: Model, point: FloatArray, batch: Batch) -> tuple[FloatArray, FloatArray]:
    """The trace and determinant of the inverse information, in the natural parameters t(u).

    That information is -(H - diag(g t''/t')) / (t' t'^T), from the gradient and Hessian in u.
    """
    _, gradient, hessian = Likelihood.of(model, batch).derivatives(point)
    pairs = list(zip(model.ranges, point, strict=True))
    bends = np.array([span.log_jacobian_slope(u) for span, u in pairs])
    widths = [span.high - span.low if np.isfinite(span.high - span.low) else 1.0 for span in model.ranges]
    slopes = np.array([np.exp(span.log_jacobian(u)) for span, u in pairs]).T * widths
    information = (np.eye(len(point))[..., None] * (gradient * bends) - hessian).transpose(2, 0, 1)
    finite = np.isfinite(information).all(axis=(1, 2), keepdims=True)
    curvatures, axes = np.linalg.eigh(np.where(finite, information, 0))
    variances = np.where(curvatures[:, :1] > 0, 1 / curvatures, np.nan)
    trace = ((slopes[..., None] * axes) ** 2 * variances[:, None]).sum(axis=(1, 2))
    return trace, (variances * slopes**2).prod(axis=1)
