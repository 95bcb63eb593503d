"""A model's curves at the landmarks of its data: how far it misses them, and the features of a search.

The landmarks are the first, middle and last failures, with their empirical probabilities.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import Routine, per_problem
from estimators.data.batch import Batch
from estimators.data.landmarks import Landmarks, landmarks
from estimators.formulas.indices import unpack
from estimators.inference.term_totals import known, with_known
from estimators.models.distributions import Distribution
from estimators.models.model import Model
from estimators.models.structure import structure
from estimators.numerics.objective import Objective
from estimators.numerics.ranges import REAL_LINE, Range

_DAMPING, _RIDGE = 0.05, 1e-5
"""A match would run off along any direction that hardly moves the landmarks. These hold it back: the first in
every direction but that of the time scale, and the second in proportion to each variable's own effect."""
_COMPRESSION = 3.0
"""A feature is the log cumulative hazard within about this distance of 0, and its log beyond."""

_VAST = 40.0
"""Beyond this log H on either side, those limits hold to the last digit."""
_HUGE = 1e150
"""The square of this is near overflow."""

_Curves = list[Callable[..., FloatArray]]


class Marks(NamedTuple):
    """The landmarks of each lifetime that the data tell of: one, unless the model has parts."""

    lifetimes: tuple[Distribution, ...]
    batches: tuple[Batch, ...]
    points: tuple[Landmarks, ...]

    @classmethod
    def of(cls, model: Model, batch: Batch) -> "Marks":
        pieces = model.pieces(batch)
        # Masked failures are no sample of anything.
        lifetimes, batches = zip(
            *([p for p in pieces if p[0] is not model.distribution] or pieces), strict=True
        )
        return cls(lifetimes, batches, tuple(map(landmarks, batches)))


def features(model: Model, marks: Marks) -> Routine:
    """c asinh(log H / c) and its derivatives, at three times of each part, or more with many unknowns.

    In it, even doubly exponential tails are straight.
    """
    curves, count = [], -(-len(model.free) // len(marks.points))
    for lifetime, ((first, middle, last), _) in zip(marks.lifetimes, marks.points, strict=True):
        y = np.array([first, middle, last, *np.linspace(first, last, max(count - 2, 2))[1:-1]])
        curves.append(_log_hazards(model, lifetime, y))
    return Routine(_compressed_log_hazard, curves)


def mismatch(model: Model, marks: Marks) -> Objective:
    """Gauss-Newton least squares in asinh of the logit, where doubly exponential tails are straight."""
    pairs = zip(marks.lifetimes, marks.points, strict=True)
    curves = [_log_hazards(model, lifetime, own.log_time) for lifetime, own in pairs]
    probability = np.concatenate([own.probability for own in marks.points])
    goal = np.arcsinh(np.log(probability / (1 - probability)))
    return Routine(_misses, curves, goal, _damping(tuple(structure(model).scaling), model.ranges))


@lru_cache(maxsize=256)
def _damping(scaling: tuple[float, ...], ranges: tuple[Range, ...]) -> FloatArray:
    along = np.array(scaling) / (np.linalg.norm(scaling) + 1e-300)
    free = np.array([span == REAL_LINE for span in ranges])  # Their units are not known.
    return (_DAMPING * (np.eye(len(along)) - np.outer(along, along)) * ~(free | free[:, None]))[..., None]


def _log_hazards(model: Model, lifetime: Distribution, y: FloatArray) -> Routine:
    """(point, rows, order) -> log H and its derivatives, shaped (total, time, problem)."""
    return Routine(_log_hazards_at, y, known(model), curves=lifetime.curves, free=model.free)


def _log_hazards_at(
    y: FloatArray, held: list[Any], point: FloatArray, order: int, curves: Any, free: tuple[int, ...]
) -> FloatArray:
    found = curves.pointwise(("cumulative_hazard",), free, order)(y, *with_known(held, point))
    stack = np.zeros_like(point, shape=(len(found), len(y), point.shape[-1]))
    for row, values in enumerate(found):
        stack[row] = values
    return stack


def _joined(curves: _Curves, point: FloatArray, order: int) -> FloatArray:
    return np.concatenate([each(point, order) for each in curves], axis=1)


def _compressed_log_hazard(curves: _Curves, point: FloatArray, order: int) -> list[FloatArray]:
    return _compress(*unpack(_joined(curves, point, order), len(point), order))


@per_problem
def _compress(log_hazard: FloatArray, first: FloatArray, *second: FloatArray) -> list[FloatArray]:
    compressed, slope = _arcsinh(log_hazard * (1 / _COMPRESSION))
    bend = log_hazard * slope * slope * (1 / _COMPRESSION**2)
    seconds = [slope * (each - first * first[:, None] * bend) for each in second]
    return [_COMPRESSION * compressed, slope * first, *seconds]


def _arcsinh(x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """And its slope, from one root. Near 0 it has fewer digits than NumPy's, which no search needs."""
    size = np.abs(x)
    root = np.where(size > _HUGE, size, np.sqrt(1 + x * x))
    return np.copysign(np.log(0.5 * size + 0.5 * root) + np.log(2), x), 1 / root


@per_problem
def _residuals(logs: FloatArray, goal: FloatArray) -> tuple[FloatArray, FloatArray]:
    """And their Jacobian. The logit, log(exp(H) - 1), tends to log H at one end, and H at the other."""
    hazard = np.exp(np.minimum(logs[0], _VAST))
    ratio = np.where(logs[0] < -_VAST, 1, hazard / -np.expm1(-hazard))
    logit = logs[0] + hazard - np.log(ratio)
    straight, slope = _arcsinh(logit)
    return goal - (straight + np.maximum(logs[0] - _VAST, 0)), logs[1:] * (ratio * slope)


def _misses(curves: _Curves, goal: FloatArray, damping: FloatArray, point: FloatArray) -> list[FloatArray]:
    logs = _joined(curves, point, 1)
    residual, jacobian = _residuals(logs, goal)
    hessian = np.einsum("ikb,jkb->ijb", jacobian, jacobian) * (1 + _RIDGE * np.eye(len(point))[..., None])
    return [-(residual * residual).sum(axis=0) / 2, (jacobian * residual).sum(axis=1), -hessian - damping]
