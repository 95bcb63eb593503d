"""Maxima of a surface over some of its coordinates.

Derivatives are central differences, so that any prior, target or tilt will do. They only place nodes
and proposals: no estimate depends on their accuracy.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.inference.posteriors.density import Line, Surface
from estimators.numerics.cholesky import factorize
from estimators.numerics.newton import Objective, maximize
from estimators.numerics.records import put

_STEP = 3e-4
_AROUND = np.array([-1.0, 0.0, 1.0])


class Summit(NamedTuple):
    point: Array
    """Every coordinate, shaped (coordinate, problem)."""
    value: Array
    axes: Array
    """A square root of the covariance of the coordinates that were free, from the curvature."""
    reached: Array

    @property
    def widths(self) -> Array:
        """Each coordinate's typical log variance."""
        return np.nan_to_num(np.log((self.axes**2).sum(axis=1)), posinf=50, neginf=-50).mean(axis=1)

    def take(self, problems: Array | slice) -> "Summit":
        return Summit(*(each[..., problems] for each in self))


def climb(
    surface: Surface,
    start: Array,
    free: Sequence[int],
    tolerance: float,
    line: Line | None = None,
    iterations: int = 60,
) -> Summit:
    """Maximise over `free`, which includes the inner coordinate. `line` may serve when it is the only one."""
    free = list(free)
    objective = _along(line or surface.line(start)) if len(free) == 1 else _across(surface, start, free)
    peak = maximize(objective, start[free], tolerance, iterations=iterations)
    point = start.copy()
    point[free] = peak.point + np.where(peak.regular, np.clip(peak.step, -0.5, 0.5), 0)
    value = peak.value + np.where(peak.regular, peak.gain / 2, 0)
    return Summit(point, value, factorize(-peak.hessian).axes(), peak.regular)


def climb_again(
    surface: Surface, summit: Summit, other_start: Array, free: Sequence[int], tolerance: float
) -> None:
    """Where the climb failed, try from another start, and keep the higher result in `summit`."""
    rows = np.flatnonzero(~summit.reached)
    if rows.size:
        start = summit.point[:, rows]
        start[free] = other_start[:, rows][free]
        other = climb(surface.take(rows), start, free, tolerance, iterations=30)
        higher = other.value > summit.value[rows]
        put(summit, rows[higher], other.take(higher))


def _steps(point: Array) -> Array:
    return _STEP * np.maximum(1, np.abs(point) / 100)


def _along(line: Line) -> Objective:
    def objective(point: Array, rows: Array | None) -> list[Array]:
        step = _steps(point[0])
        behind, here, ahead = line.take(rows).value(point + _AROUND[:, None] * step)
        return [
            here,
            ((ahead - behind) / (2 * step))[None],
            ((ahead + behind - 2 * here) / step**2)[None, None],
        ]

    return objective


def _across(surface: Surface, start: Array, free: list[int]) -> Objective:
    size = len(free)
    # A full tensor of points is cheap, because the inner coordinate seldom costs a pass over the data.
    axis_of = sorted(range(size), key=lambda k: free[k] != surface.inner)

    def at(values: Array, *moves: tuple[int, int]) -> Array:
        offsets = dict(moves)
        return values[tuple(1 + offsets.get(k, 0) for k in axis_of)]

    def objective(point: Array, rows: Array | None) -> list[Array]:
        steps = _steps(point)
        everything = list(start if rows is None else start[:, rows])
        for axis, k in enumerate(axis_of):
            everything[free[k]] = point[k] + _AROUND.reshape((3,) + (1,) * (size - axis)) * steps[k]
        values = surface.take(rows).line(everything).value(everything[surface.inner])
        here, gradient, hessian = at(values), np.empty_like(point), np.empty((size, *point.shape))
        for i in range(size):
            ahead, behind = at(values, (i, 1)), at(values, (i, -1))
            gradient[i], hessian[i, i] = (
                (ahead - behind) / (2 * steps[i]),
                (ahead + behind - 2 * here) / steps[i] ** 2,
            )
            for j in range(i):
                twist = sum(a * b * at(values, (i, a), (j, b)) for a in (1, -1) for b in (1, -1))
                hessian[i, j] = hessian[j, i] = twist / (4 * steps[i] * steps[j])
        return [here, gradient, hessian]

    return objective
