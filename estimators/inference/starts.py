"""Starting values from the data alone: match the distribution to a few empirical quantiles."""

import numpy as np

from estimators.arrays import Array
from estimators.data.landmarks import Landmarks
from estimators.models.model import Model
from estimators.models.structure import structure
from estimators.numerics.newton import holding, maximize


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
