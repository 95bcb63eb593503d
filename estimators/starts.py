"""Starting values from the data alone: match the distribution to a few empirical quantiles."""

from typing import NamedTuple

import numpy as np

from estimators.estimates import Array
from estimators.model import Model
from estimators.samples import Batch
from estimators.solvers.newton import holding, maximize
from estimators.structure import structure


class Landmarks(NamedTuple):
    """Points of the empirical distribution, shaped (point, replicate)."""

    log_time: Array
    probability: Array

    def take(self, replicates: Array) -> "Landmarks":
        return Landmarks(self.log_time[:, replicates], self.probability[:, replicates])


def landmarks(batch: Batch) -> Landmarks:
    """The first, middle and last failures: a start that fits the extremes cannot overflow between them."""
    failed, censored = batch.failed, batch.censored
    failures = failed.totals()
    n = failures + censored.totals()
    before = np.floor(np.array([[0.0], [0.5], [1.0]]) * np.maximum(failures - 1, 0))
    if not len(failed.log_time):
        return Landmarks(np.repeat(censored.log_time.max(axis=0)[None], 3, axis=0), (before + 0.5) / (n + 1))
    if failed.counts is None:
        index = before.astype(np.intp)
    else:
        running = failed.counts.cumsum(axis=0)
        index = np.minimum([(running <= each).sum(axis=0) for each in before], len(running) - 1)
    log_time = np.take_along_axis(failed.log_time, index, axis=0)
    counts = 1.0 if censored.counts is None else censored.counts
    left = np.array([((censored.log_time < each) * counts).sum(axis=0) for each in log_time])
    # Units that left earlier were at risk for part of the time.
    return Landmarks(log_time, (before + 0.6) / (n - 0.6 * left + 0.2))


def starting_point(model: Model, marks: Landmarks) -> Array:
    """The model's reference distribution, rescaled to the data and then bent to fit it."""
    facts = structure(model)
    log_hazard = np.log(-np.log1p(-marks.probability[1]))
    shift = marks.log_time[1] - np.interp(log_hazard, facts.log_hazards, facts.log_times)
    start = facts.reference[:, None] + facts.scaling[:, None] * shift
    if not facts.scales_exactly:
        objective = _Mismatch(model, marks)
        for share in (0.5, 0.0):
            other = facts.reference[:, None] + share * facts.scaling[:, None] * shift
            start = np.where(
                objective(start, None)[0] >= np.fmax(objective(other, None)[0], -1e300), start, other
            )
    return matched(model, marks, start)


def matched(
    model: Model, marks: Landmarks, start: Array, held: Array | None = None, iterations: int = 40
) -> Array:
    """`start`, moved until the distribution passes near the landmarks."""
    objective = _Mismatch(model, marks)
    return maximize(
        objective if held is None else holding(objective, held), start, 0.15, iterations=iterations
    ).point


class _Mismatch:
    """Gauss-Newton least squares in asinh of the logit, where doubly exponential tails are straight."""

    def __init__(self, model: Model, marks: Landmarks) -> None:
        self.model, self.log_time = model, marks.log_time
        self.goal = np.arcsinh(np.log(marks.probability / (1 - marks.probability)))
        self.curves = model.distribution.curves.pointwise(("cdf", "survival"), model.free, 1)

    def __call__(self, point: Array, rows: Array | None) -> list[Array]:
        y, goal = (self.log_time, self.goal) if rows is None else (self.log_time[:, rows], self.goal[:, rows])
        found = self.curves(y, *self.model.working(point))
        logit, *slopes = (
            a - b for a, b in zip(found[: len(found) // 2], found[len(found) // 2 :], strict=True)
        )
        residual = goal - np.arcsinh(logit)
        flatten = 1 / (np.sqrt(1 + np.minimum(logit * logit, 1e300)) + np.maximum(np.abs(logit) - 1e150, 0))
        jacobian = np.array([slope * flatten for slope in slopes])
        hessian = -np.einsum("ikb,jkb->ijb", jacobian, jacobian)
        for j in range(len(point)):
            # Three landmarks cannot place more parameters than that: those they leave free stay put.
            hessian[j, j] *= 1 + 1e-5
        return [-(residual * residual).sum(axis=0) / 2, (jacobian * residual).sum(axis=1), hessian]
