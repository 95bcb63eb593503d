"""Where searches start, from the data alone, and the features by which they follow ridges.

Both rest on the landmarks: the first, middle and last failures, with their empirical probabilities.
"""

import itertools

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import per_problem
from estimators.data.landmarks import Landmarks
from estimators.formulas.indices import unpack
from estimators.models.model import Model
from estimators.models.structure import structure
from estimators.numerics.manifold import Manifold
from estimators.numerics.newton import LocalMaximum, maximize
from estimators.numerics.objective import Objective, holding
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


def starting_point(model: Model, marks: Landmarks) -> FloatArray:
    """The model's reference distribution, rescaled to the data and then bent to fit it."""
    facts = structure(model)
    log_hazard = np.log(-np.log1p(-marks.probability[1]))
    shift = marks.log_time[1] - np.interp(log_hazard, facts.log_hazards, facts.log_times)
    start = facts.reference[:, None] + facts.scaling[:, None] * shift
    if not facts.scales_exactly:
        mismatch = _Mismatch(model, marks)
        for share in (0.5, 0.0):
            other = facts.reference[:, None] + share * facts.scaling[:, None] * shift
            better = mismatch(start, None)[0] >= np.fmax(mismatch(other, None)[0], -np.finfo(float).max)
            start = np.where(better, start, other)
    return _matched(model, marks, start, None, _MATCH_ITERATIONS).point


def rival_starts(model: Model, marks: Landmarks, manifold: Manifold, limits: bool = True) -> FloatArray:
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
    found = _matched(model, marks.take(np.arange(held.shape[1]) % size), rivals, held, _RIVAL_ITERATIONS)
    # Most unknowns cannot be as far out as that, and such a start is left out.
    distant = np.repeat(np.abs(offsets).max(axis=0) == _DISTANT, size)
    rivals = np.where(distant & ~(found.value > -_FAIR_MATCH), np.nan, found.point)
    return np.concatenate([manifold.origin[:, None], rivals.reshape(unknowns, -1, size)], axis=1)


def search_manifold(model: Model, marks: Landmarks, objective: Objective, origin: FloatArray) -> Manifold:
    """For any objective that sees the parameters through the distribution at the sample's times."""
    unknowns = len(model.free)
    first, middle, last = marks.log_time
    between = np.linspace(first, last, max(unknowns - 2, 2))[1:-1]
    log_time = np.array([first, middle, last, *between])

    def features(point: FloatArray, rows: IntArray, order: int) -> list[FloatArray]:
        return _compressed_log_hazard(model, log_time[:, rows], point, order)

    unit = np.ones_like(origin)
    if real := [j for j, span in enumerate(model.ranges) if span == REAL_LINE]:
        # A parameter on the whole line has units of its own: perhaps those of time, or of its inverse.
        slopes = features(origin, np.arange(origin.shape[1]), 1)[1][real]
        extreme = np.exp(np.abs(middle))
        unit[real] = np.nan_to_num(np.clip(1 / np.abs(slopes).mean(axis=1), 1 / extreme, extreme), nan=1)
    return Manifold(objective, features, origin, unit)


def _compressed_log_hazard(model: Model, y: FloatArray, point: FloatArray, order: int) -> list[FloatArray]:
    """c asinh(log H(y) / c) and its derivatives. In it, even doubly exponential tails are straight."""
    curve = model.distribution.curves.pointwise(("cumulative_hazard",), model.free, order)
    return _compress(*unpack(_stacked(curve(y, *model.working(point)), y.shape), len(point), order))


def _stacked(arrays: list[FloatArray], shape: tuple[int, ...]) -> FloatArray:
    stack = np.empty((len(arrays), *shape))
    for row, values in enumerate(arrays):
        stack[row] = values
    return stack


@per_problem
def _compress(log_hazard: FloatArray, first: FloatArray, *second: FloatArray) -> list[FloatArray]:
    root = np.hypot(_COMPRESSION, log_hazard)
    slope = _COMPRESSION / root
    seconds = [slope * (each - first * first[:, None] * (log_hazard / root**2)) for each in second]
    return [_COMPRESSION * np.arcsinh(log_hazard / _COMPRESSION), slope * first, *seconds]


def _matched(
    model: Model, marks: Landmarks, start: FloatArray, held: BoolArray | None, iterations: int
) -> LocalMaximum:
    """`start`, moved until the distribution passes near the landmarks."""
    mismatch: Objective = _Mismatch(model, marks)
    objective = mismatch if held is None else holding(mismatch, held)
    return maximize(objective, start, _MATCHED, iterations=iterations)


class _Mismatch:
    """Gauss-Newton least squares in asinh of the logit, where doubly exponential tails are straight."""

    def __init__(self, model: Model, marks: Landmarks) -> None:
        self.model, self.log_time = model, marks.log_time
        self.goal = np.arcsinh(np.log(marks.probability / (1 - marks.probability)))
        scaling = structure(model).scaling / (np.linalg.norm(structure(model).scaling) + 1e-300)
        free = np.array([span == REAL_LINE for span in model.ranges])  # Their units are not known.
        self.damping = _DAMPING * (
            (np.eye(len(scaling)) - np.outer(scaling, scaling)) * ~(free | free[:, None])
        )
        self.curves = model.distribution.curves.pointwise(("cdf", "survival"), model.free, 1)

    def __call__(self, point: FloatArray, rows: IntArray | None) -> list[FloatArray]:
        y, goal = (self.log_time, self.goal) if rows is None else (self.log_time[:, rows], self.goal[:, rows])
        logs = _stacked(self.curves(y, *self.model.working(point)), y.shape)
        value, gradient, hessian = _least_squares(logs.reshape(2, -1, *y.shape), goal)
        return [value, gradient, hessian - self.damping[..., None]]


@per_problem
def _least_squares(logs: FloatArray, goal: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """`logs` holds the log CDF and the log survival, each followed by its derivatives."""
    logit = logs[0] - logs[1]
    residual, jacobian = goal - np.arcsinh(logit[0]), logit[1:] / np.hypot(1, logit[0])
    hessian = -np.einsum("ikb,jkb->ijb", jacobian, jacobian) * (1 + _RIDGE * np.eye(len(jacobian))[..., None])
    return -(residual * residual).sum(axis=0) / 2, (jacobian * residual).sum(axis=1), hessian
