"""Modes and conditional modes of a log density, by Newton's method.

Derivatives are central differences, so that any prior or target will do. Modes only place nodes and
proposals: no estimate depends on their accuracy.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.inference.posteriors.density import ConditionalDensity, LogDensity
from estimators.numerics.cholesky import factorize
from estimators.numerics.newton import maximize
from estimators.numerics.objective import Objective
from estimators.numerics.records import put

MODE_TOLERANCE = 1e-4
"""On twice the gain in log density that a Newton step promises: the mode is then within 0.01 sd."""
MODE_ITERATIONS = 150
"""A joint mode starts from a rough guess, and may have a long curved ridge to follow."""
CONDITIONAL_TOLERANCE = 0.4
"""The same, for a conditional mode. One is found for each node, and it need only lie in the bulk."""
CONDITIONAL_ITERATIONS = 30
"""A conditional mode starts from a good guess, so a long search means that there is none."""
_ITERATIONS = 60

# Near the fourth root of the rounding error, which suits second differences.
_STEP = 3e-4
# Beyond this size a coordinate's step is relative, so that rounding does not swallow it.
_LARGE_COORDINATE = 100
_STENCIL = np.array([-1.0, 0.0, 1.0])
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


def find_mode(
    density: LogDensity,
    start: FloatArray,
    free: Sequence[int],
    tolerance: float,
    conditional: ConditionalDensity | None = None,
    iterations: int = _ITERATIONS,
) -> Mode:
    """Maximise over the coordinates in `free`, which include the inner one. The rest stay at `start`.

    Where only the inner one is free, a caller that has `density.conditional(start)` may pass it on.
    """
    free = list(free)
    if len(free) == 1:
        objective = _univariate_objective(conditional or density.conditional(start))
    else:
        objective = _multivariate_objective(density, start, free)
    found = maximize(objective, start[free], tolerance, iterations=iterations)
    point = start.copy()
    last_step = np.clip(found.step, -_LONGEST_LAST_STEP, _LONGEST_LAST_STEP)
    point[free] = found.point + np.where(found.converged, last_step, 0)
    log_density = found.value + np.where(found.converged, found.decrement / 2, 0)
    return Mode(point, log_density, factorize(-found.hessian).axes(), found.converged)


def retry_from(density: LogDensity, mode: Mode, other_start: FloatArray, free: Sequence[int]) -> None:
    """Where a conditional mode was not found, try another start, and keep the higher result in `mode`."""
    rows = np.flatnonzero(~mode.converged)
    if rows.size:
        start = mode.point[:, rows]
        start[free] = other_start[:, rows][free]
        other = find_mode(
            density.take(rows), start, free, CONDITIONAL_TOLERANCE, iterations=CONDITIONAL_ITERATIONS
        )
        higher = other.log_density > mode.log_density[rows]
        put(mode, rows[higher], other.take(higher))


def _steps(point: FloatArray) -> FloatArray:
    return _STEP * np.maximum(1, np.abs(point) / _LARGE_COORDINATE)


def _univariate_objective(conditional: ConditionalDensity) -> Objective:
    """The value and two derivatives in the inner coordinate, from three points."""

    def objective(point: FloatArray, rows: IntArray | None) -> list[FloatArray]:
        step = _steps(point[0])
        behind, here, ahead = conditional.take(rows).value(point + _STENCIL[:, None] * step)
        slope, curvature = (ahead - behind) / (2 * step), (ahead + behind - 2 * here) / step**2
        return [here, slope[None], curvature[None, None]]

    return objective


def _multivariate_objective(density: LogDensity, start: FloatArray, free: list[int]) -> Objective:
    """The value, gradient and Hessian in d free coordinates, from a tensor of 3^d points.

    The full tensor is cheap, because the inner coordinate seldom costs a pass over the data.
    """
    size = len(free)
    axis_order = sorted(range(size), key=lambda k: free[k] != density.inner)

    def at(values: FloatArray, *moves: tuple[int, int]) -> FloatArray:
        offsets = dict(moves)
        return values[tuple(1 + offsets.get(k, 0) for k in axis_order)]

    def objective(point: FloatArray, rows: IntArray | None) -> list[FloatArray]:
        steps = _steps(point)
        tensor = list(start if rows is None else start[:, rows])
        for axis, k in enumerate(axis_order):
            tensor[free[k]] = point[k] + _STENCIL.reshape((-1,) + (1,) * (size - axis)) * steps[k]
        values = density.take(rows).conditional(tensor).value(tensor[density.inner])
        here, gradient, hessian = at(values), np.empty_like(point), np.empty((size, *point.shape))
        for i in range(size):
            ahead, behind = at(values, (i, 1)), at(values, (i, -1))
            gradient[i] = (ahead - behind) / (2 * steps[i])
            hessian[i, i] = (ahead + behind - 2 * here) / steps[i] ** 2
            for j in range(i):
                corners = sum(a * b * at(values, (i, a), (j, b)) for a in (1, -1) for b in (1, -1))
                hessian[i, j] = hessian[j, i] = corners / (4 * steps[i] * steps[j])
        return [here, gradient, hessian]

    return objective
