"""Where searches start, from the data alone, and the features by which they follow ridges.

Both rest on the landmarks: the first, middle and last failures, with their empirical probabilities.
"""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import Routine, per_problem
from estimators.data.landmarks import Landmarks, landmarks
from estimators.data.samples import Batch
from estimators.formulas.indices import unpack
from estimators.inference.likelihood import known, with_known
from estimators.models.distributions import Distribution
from estimators.models.model import Model
from estimators.models.structure import structure
from estimators.numerics.manifold import Manifold
from estimators.numerics.newton import ascended
from estimators.numerics.objective import Objective
from estimators.numerics.ranges import REAL_LINE

_MATCHED = 0.15
"""A match to the landmarks ends when a step would lower the sum of squared misses by less than this."""
_FAIR_MATCH = 1.0
"""Half the sum of squared misses of a distribution that passes near the landmarks."""
_MATCH_ITERATIONS, _RIVAL_ITERATIONS = 40, 12
_DAMPING, _RIDGE = 0.05, 1e-5
"""A match would run off along any direction that hardly moves the landmarks. These hold it back: the first in
every direction but that of the time scale, and the second in proportion to each variable's own effect."""
_DISPLACEMENTS = (3.0, 6.0)
"""A rival start moves one working value this far: by a factor of 20 or 400."""
_DISTANT = 300.0
"""Or this far, to cross the valley before a limit at infinity."""
_PAIR_DISPLACEMENT, _PAIRS_FROM = 4.5, 4
"""With this many unknowns, two can set the shape together, so every pair is displaced too."""
_COMPRESSION = 3.0
"""A feature is the log cumulative hazard within about this distance of 0, and its log beyond."""


class Marks(NamedTuple):
    """The landmarks of each lifetime that the data tell of: one, unless the model has parts."""

    lifetimes: tuple[Distribution, ...]
    points: tuple[Landmarks, ...]

    @classmethod
    def of(cls, model: Model, batch: Batch) -> "Marks":
        pieces = model.pieces(batch) if hasattr(model, "pieces") else [(model.distribution, batch)]
        # Masked failures are no sample of anything.
        pieces = [piece for piece in pieces if piece[0] is not model.distribution] or pieces
        return cls(tuple(lifetime for lifetime, _ in pieces), tuple(landmarks(own) for _, own in pieces))


def _marks(model: Model, marks: Any) -> Marks:
    return marks if isinstance(marks, Marks) else Marks((model.distribution,), (marks,))


def starting_point(model: Model, marks: Marks | Landmarks) -> FloatArray:
    """The model's reference distribution, rescaled to the data and then bent to fit it."""
    marks = _marks(model, marks)
    facts, mismatch = structure(model), _mismatch(model, marks)
    log_hazard = np.log(-np.log1p(-marks.points[0].probability[1]))
    shift = marks.points[0].log_time[1] - np.interp(log_hazard, facts.log_hazards, facts.log_times)
    start = facts.reference[:, None] + facts.scaling[:, None] * shift
    if not facts.scales_exactly:
        for share in (0.5, 0.0):
            other = facts.reference[:, None] + share * facts.scaling[:, None] * shift
            better = mismatch(start, None)[0] >= np.fmax(mismatch(other, None)[0], -np.finfo(float).max)
            start = np.where(better, start, other)
    return ascended(mismatch, start, np.arange(shift.size), None, _MATCHED, False, _MATCH_ITERATIONS).point


def rival_starts(
    model: Model, marks: Marks | Landmarks, manifold: Manifold, limits: bool = True
) -> FloatArray:
    """Starts that pass near the landmarks in different ways, shaped (unknown, start, replicate).

    The first is the manifold's origin. In each other, one or two working values are displaced and held, and
    the rest are fitted to the landmarks. One that is not worth trying is NaN. Without `limits`, none is
    distant, as suits an objective that falls away towards infinity.
    """
    unknowns, size = manifold.origin.shape
    axes = np.eye(unknowns)
    limits = limits and not model.distribution.curves.has_incomplete_function
    distances = (*_DISPLACEMENTS, _DISTANT) if limits else _DISPLACEMENTS
    pushes = [side * distance * axis for distance in distances for side in (-1, 1) for axis in axes]
    for first, second in itertools.combinations(axes, 2) if unknowns >= _PAIRS_FROM else ():
        pushes += [_PAIR_DISPLACEMENT * (a * first + b * second) for a in (-1, 1) for b in (-1, 1)]
    offsets = np.array(pushes).T
    held = np.repeat(offsets != 0, size, axis=1)
    rivals = (manifold.origin[:, None] + manifold.unit[:, None] * offsets[..., None]).reshape(unknowns, -1)
    mismatch, rows = _mismatch(model, _marks(model, marks)), np.tile(np.arange(size), len(pushes))
    found = ascended(mismatch, rivals, rows, held, _MATCHED, False, _RIVAL_ITERATIONS)
    # Most unknowns cannot be as far out as that, and such a start is left out.
    distant = np.repeat(np.abs(offsets).max(axis=0) == _DISTANT, size)
    rivals = np.where(distant & ~(found.value > -_FAIR_MATCH), np.nan, found.point)
    return np.concatenate([manifold.origin[:, None], rivals.reshape(unknowns, -1, size)], axis=1)


def search_manifold(
    model: Model, marks: Marks | Landmarks, objective: Objective, origin: FloatArray
) -> Manifold:
    """For any objective that sees the parameters through the distribution at the sample's times."""
    marks, curves = _marks(model, marks), []
    for lifetime, ((first, middle, last), _) in zip(*marks, strict=True):
        between = np.linspace(first, last, max(-(-len(model.free) // len(marks.points)) - 2, 2))[1:-1]
        curves.append(
            _curves(model, lifetime, ("cumulative_hazard",), np.array([first, middle, last, *between]))
        )
    features = Routine(_compressed_log_hazard, curves)
    unit = np.ones_like(origin)
    if real := [j for j, span in enumerate(model.ranges) if span == REAL_LINE]:
        # A parameter on the whole line has units of its own: perhaps those of time, or of its inverse.
        slopes = features(origin, np.arange(origin.shape[1]), 1)[1][real]
        extreme = np.exp(np.abs(middle))
        unit[real] = np.nan_to_num(np.clip(1 / np.abs(slopes).mean(axis=1), 1 / extreme, extreme), nan=1)
    return Manifold(objective, features, origin, unit)


def _curves(model: Model, lifetime: Distribution, names: tuple[str, ...], y: FloatArray) -> Routine:
    """(point, rows, order) -> each log curve and its derivatives, shaped (total, time, problem)."""
    return Routine(_curves_at, y, known(model), curves=lifetime.curves, names=names, free=model.free)


def _curves_at(
    y: FloatArray,
    held: list[Any],
    point: FloatArray,
    order: int,
    curves: Any,
    names: tuple[str, ...],
    free: tuple[int, ...],
) -> FloatArray:
    found = curves.pointwise(names, free, order)(y, *with_known(held, point))
    stack = np.zeros_like(point, shape=(len(found), len(y), point.shape[-1]))
    for row, values in enumerate(found):
        stack[row] = values
    return stack


def _joined(curves: list[Callable[..., FloatArray]], point: FloatArray, order: int) -> FloatArray:
    return np.concatenate([each(point, order) for each in curves], axis=1)


def _compressed_log_hazard(
    curves: list[Callable[..., FloatArray]], point: FloatArray, order: int
) -> list[FloatArray]:
    """c asinh(log H(y) / c) and its derivatives. In it, even doubly exponential tails are straight."""
    return _compress(*unpack(_joined(curves, point, order), len(point), order))


@per_problem
def _compress(log_hazard: FloatArray, first: FloatArray, *second: FloatArray) -> list[FloatArray]:
    root = np.hypot(_COMPRESSION, log_hazard)
    slope = _COMPRESSION / root
    seconds = [slope * (each - first * first[:, None] * (log_hazard / root**2)) for each in second]
    return [_COMPRESSION * np.arcsinh(log_hazard / _COMPRESSION), slope * first, *seconds]


def _mismatch(model: Model, marks: Marks) -> Objective:
    """Gauss-Newton least squares in asinh of the logit, where doubly exponential tails are straight."""
    scaling = structure(model).scaling / (np.linalg.norm(structure(model).scaling) + 1e-300)
    free = np.array([span == REAL_LINE for span in model.ranges])  # Their units are not known.
    damping = _DAMPING * ((np.eye(len(scaling)) - np.outer(scaling, scaling)) * ~(free | free[:, None]))
    curves = [
        _curves(model, lifetime, ("cdf", "survival"), own.log_time)
        for lifetime, own in zip(*marks, strict=True)
    ]
    goal = _straightened(np.concatenate([own.probability for own in marks.points]))
    return Routine(_misses, curves, goal, damping[..., None])


@per_problem
def _straightened(probability: FloatArray) -> FloatArray:
    return np.arcsinh(np.log(probability / (1 - probability)))


def _misses(
    curves: list[Callable[..., FloatArray]], goal: FloatArray, damping: FloatArray, point: FloatArray
) -> list[FloatArray]:
    logs = _joined(curves, point, 1)
    value, gradient, hessian = _least_squares(logs[: len(point) + 1] - logs[len(point) + 1 :], goal)
    return [value, gradient, hessian - damping]


def _least_squares(logit: FloatArray, goal: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """`logit` holds the distribution's, and then its derivatives."""
    residual, jacobian = goal - np.arcsinh(logit[0]), logit[1:] / np.hypot(1, logit[0])
    hessian = -np.einsum("ikb,jkb->ijb", jacobian, jacobian) * (1 + _RIDGE * np.eye(len(jacobian))[..., None])
    return -(residual * residual).sum(axis=0) / 2, (jacobian * residual).sum(axis=1), hessian
