"""Modes and conditional modes of a log density, by Newton's method.

Derivatives are central differences, so that any prior or target will do. Modes only place nodes and
proposals: no estimate depends on their accuracy.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import Traced, iterate, per_problem, where
from estimators.inference.posteriors.density import LogDensity
from estimators.numerics import stencil
from estimators.numerics.cholesky import covariance_root
from estimators.numerics.newton import ascended

# On twice the gain in log density that a Newton step promises: the mode is then within 0.01 sd. It starts
# from a rough guess, and may have a long curved ridge to follow.
_TOLERANCE, _ITERATIONS = 1e-4, 150
# A conditional mode is found for each node, and need only lie in the bulk. It starts from a good guess, so
# a long search means that there is none.
_CONDITIONAL_TOLERANCE, _CONDITIONAL_ITERATIONS = 0.4, 30

# Near the fourth root of the rounding error, which suits second differences.
_STEP = 3e-4
# Beyond this size a coordinate's step is relative, so that rounding does not swallow it.
_LARGE_COORDINATE = 100
# The last Newton step is taken unchecked, so it is kept short.
_LONGEST_LAST_STEP = 0.5
# Stands in for an infinite log variance, so that one problem does not decide the mean of all.
_EXTREME_LOG_VARIANCE = 50
# The sd that curvature implies is believed up to this, plus the coordinate's size over the divisor.
_WIDEST_SD, _SIZE_DIVISOR = 3, 10


class Mode(NamedTuple):
    """The maximum of a log density over some free coordinates, with the others held."""

    point: FloatArray
    """Every coordinate, shaped (coordinate, problem)."""
    log_density: FloatArray
    """At the point, shaped (problem,)."""
    covariance_root: FloatArray
    """R, where R R' is minus the inverse Hessian, shaped (free coordinate, axis, problem)."""
    converged: BoolArray

    @property
    def mean_log_variances(self) -> FloatArray:
        """Each free coordinate's log variance, averaged over the problems."""
        logs = np.log((self.covariance_root**2).sum(axis=1))
        return np.nan_to_num(logs, posinf=_EXTREME_LOG_VARIANCE, neginf=-_EXTREME_LOG_VARIANCE).mean(axis=1)

    @property
    def sds(self) -> FloatArray:
        """Of each coordinate, where all are free."""
        return np.fmin(np.sqrt((self.covariance_root**2).sum(axis=1)), widest_sd(np.abs(self.point)))

    @property
    def axes(self) -> FloatArray:
        """The covariance root, shrunk wherever it would give more than `sds`."""
        return self.covariance_root * (self.sds / np.sqrt((self.covariance_root**2).sum(axis=1)))[:, None]

    @property
    def log_mass(self) -> FloatArray:
        """Laplace's approximation, up to a constant. The root is triangular."""
        diagonal = np.abs(np.einsum("ii...->i...", self.covariance_root))
        return self.log_density + np.log(np.fmin(diagonal, self.sds)).sum(axis=0)

    def take(self, problems: IntArray | BoolArray) -> "Mode":
        return Mode._make(each[..., problems] for each in self)


def widest_sd(size: FloatArray) -> FloatArray:
    """A cap on the sd at a mode whose coordinate has this absolute value: a flat top says little of width."""
    return _WIDEST_SD + size / _SIZE_DIVISOR


def find_mode(density: LogDensity, start: FloatArray, rows: IntArray) -> Mode:
    """Maximise over every coordinate."""
    return _climbed(density, density.hoisted, start, rows, tuple(range(len(start))), _TOLERANCE, _ITERATIONS)


@per_problem
def conditional_mode(
    density: LogDensity,
    hoisted: int | None,
    start: FloatArray,
    other_start: FloatArray,
    rows: IntArray,
    free: tuple[int, ...],
) -> Mode:
    """Over the `free` coordinates, with the rest at `start`. Where that fails, `other_start` is tried too."""

    def attempt(
        state: tuple[Mode, FloatArray], second: FloatArray, rows: IntArray
    ) -> tuple[Mode, FloatArray]:
        best, origin = state
        found = _climbed(
            density, hoisted, origin, rows, free, _CONDITIONAL_TOLERANCE, _CONDITIONAL_ITERATIONS
        )
        return where(found.log_density <= best.log_density, best, found), second

    unknown = np.full_like(start[0], np.nan)
    root = np.zeros_like(start, shape=(len(free), len(free), start.shape[-1]))
    state, second = (
        (Mode(start, unknown, root, unknown > 0), start),
        _placed(start, free, other_start[list(free)]),
    )
    return iterate(attempt, state, lambda state, *_: ~state[0].converged, 2, second, rows)[0]


@per_problem
def _climbed(
    density: LogDensity,
    hoisted: int | None,
    start: FloatArray,
    rows: IntArray,
    free: tuple[int, ...],
    tolerance: float,
    iterations: int,
) -> Mode:
    def objective(point: FloatArray, problem: Any) -> list[FloatArray]:
        steps = _STEP * np.maximum(1, np.abs(point) * (1 / _LARGE_COORDINATE))
        values = _around(density, hoisted, list(_placed(problem[0], free, point)), problem[1], free, steps)
        return stencil.from_values(values, steps)

    # The held coordinates travel with the rows, so that they drop out with them.
    problem: Any = start, rows
    found = ascended(objective, start[list(free)], problem, None, tolerance, False, iterations)
    last_step = np.where(found.converged, np.clip(found.step, -_LONGEST_LAST_STEP, _LONGEST_LAST_STEP), 0)
    log_density = found.value + np.where(found.converged, found.decrement / 2, 0)
    point = _placed(start, free, found.point + last_step)
    return Mode(point, log_density, covariance_root(found.hessian), found.converged)


def _placed(point: FloatArray, free: tuple[int, ...], values: FloatArray) -> FloatArray:
    result = point.copy()
    result[list(free)] = values
    return result


def _around(
    density: LogDensity,
    hoisted: int | None,
    point: list[FloatArray],
    rows: IntArray,
    free: tuple[int, ...],
    steps: FloatArray,
) -> Sequence[FloatArray] | FloatArray:
    """The log density at the stencil's points.

    Compiled code takes them one at a time, or three if they differ only in the `hoisted` coordinate.
    """

    def at(moves: Sequence[FloatArray | float] | FloatArray) -> FloatArray:
        moved = {j: point[j] + move * step for j, move, step in zip(free, moves, steps, strict=True)}
        return density.run([moved.get(j, z) for j, z in enumerate(point)], rows)[0]

    moves = stencil.moves(len(free))
    if not isinstance(steps, Traced):
        return at(moves[..., None])
    if hoisted not in free:
        return list(map(at, moves.T))
    k, line = free.index(hoisted), np.array([[-1.0], [0], [1]])
    # Equal calls are made once.
    return [at([*move[:k], line, *move[k + 1 :]])[int(move[k]) + 1] for move in moves.T]
