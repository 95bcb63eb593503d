"""An objective on a curved surface along which its ridges run straight.

Flexible models have ridges that are narrow and curved in their variables u, and that may rise for ever.
Along one, what the model predicts hardly changes. So the caller supplies a few such predictions, the
features f(u), and the search moves on the surface (v, f(v)), where v = B asinh((u - origin)/(B unit)) also
turns a variable that grows as the exp of another into one that grows in step with it.

A step s in the tangent plane is brought back to the surface by restoring the features to f + J s, where J is
their Jacobian. The Hessian that matches this retraction is H - sum of m_k f_k'', with the multipliers
m = (J J' + mu I)^-1 J g. At a maximum it is H itself. See Absil, Mahony and Sepulchre, Optimization
Algorithms on Matrix Manifolds, chapters 4 and 7.

Points are shaped (variable, k), and `rows` gives the problem that each belongs to.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import Routine, elementwise, iterate, per_problem
from estimators.numerics.cholesky import Factors, factorize
from estimators.numerics.jacobi import principal_axes
from estimators.numerics.objective import Objective, finite_value, hold, inner

Features: TypeAlias = Callable[[FloatArray, IntArray, int], Sequence[FloatArray]]
"""(points, rows, order) -> f shaped (feature, k), then its derivatives, with the variables' axes first."""

HORIZON = 2.0
"""The distance over which what is left to gain is measured."""
_BEND = 3.0
"""B: within this many units of the origin, v is nearly u."""
_LEAST_DAMPING = 1e-4
"""Of mu, which follows the gradient's size: features are held loosely at first, and tightly on a ridge."""
_RESTORATIONS = 3
"""Gauss-Newton steps of a retraction, at most, after the first."""
_RESTORED = 0.1
"""They end once the features move by less than this times the root of mu; the next would be its square."""
_FLAT = 1e-9
"""A curvature below this is rounding error."""


class Iterate(NamedTuple):
    point: FloatArray
    """v."""
    value: FloatArray
    basis: FloatArray
    """The Hessian's principal axes, of unit length on the surface, shaped (variable, axis, k)."""
    slopes: FloatArray
    curvatures: FloatArray
    """Along those axes: the gradient, and minus the Hessian."""
    features: FloatArray
    jacobian: FloatArray
    second: FloatArray
    damping: FloatArray

    def flattest_first(self) -> "Iterate":
        order = self.curvatures.argsort(axis=0, kind="stable")
        slopes, curvatures = (np.take_along_axis(each, order, 0) for each in (self.slopes, self.curvatures))
        basis = np.take_along_axis(self.basis, order[None], 1)
        return self._replace(basis=basis, slopes=slopes, curvatures=curvatures)


class Manifold(NamedTuple):
    objective: Objective
    features: Features
    origin: FloatArray
    unit: FloatArray
    """Both are shaped (variable, problem)."""

    def variables(self, point: FloatArray, rows: IntArray) -> FloatArray:
        """In these three, points may have further axes before the last."""
        return self.unbent(point, rows)[0]

    def unbent(self, point: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """u, du/dv and d2u/dv2."""
        return _unbent(point, *self._chart(point.ndim, rows))

    def coordinates(self, variables: FloatArray, rows: IntArray) -> FloatArray:
        return _bent(variables, *self._chart(variables.ndim, rows))

    def _chart(self, axes: int, rows: IntArray) -> list[FloatArray]:
        shape = len(self.origin), *(1,) * (axes - 2), rows.size
        return [each.take(rows, axis=1).reshape(shape) for each in (self.origin, self.unit)]

    def surface(self, held: BoolArray | None = None) -> "Surface":
        """Where the `held` variables, shaped (variable, problem), do not move."""
        chart = self.origin, self.unit, np.zeros(self.origin.shape, bool) if held is None else held
        return Surface(
            Routine(_evaluated, self.objective, self.features, *chart),
            Routine(_predicted, self.features, *chart),
        )


class Surface(NamedTuple):
    """A manifold, as compiled code takes it."""

    evaluate: Callable[[FloatArray, IntArray], Iterate]
    predict: Callable[[FloatArray, IntArray], tuple[FloatArray, FloatArray]]
    """The features, and their Jacobian in v."""


def _evaluated(
    objective: Callable[..., Sequence[FloatArray]],
    features: Callable[..., Sequence[FloatArray]],
    origin: FloatArray,
    unit: FloatArray,
    held: BoolArray,
    point: FloatArray,
) -> Iterate:
    variables, stretch, bend = _unbent(point, origin, unit)
    (value, gradient, hessian), (found, jacobian, second) = objective(variables), features(variables, 2)
    return _iterate(point, stretch, bend, value, gradient, hessian, found, jacobian, second, held)


def _predicted(
    features: Callable[..., Sequence[FloatArray]],
    origin: FloatArray,
    unit: FloatArray,
    held: BoolArray,
    point: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    variables, stretch, _ = _unbent(point, origin, unit)
    found, jacobian = features(variables, 1)
    return found, jacobian * (stretch * ~held)[:, None]


@per_problem
def retract(surface: Surface, here: Iterate, step: FloatArray, rows: IntArray) -> FloatArray:
    """The point that a tangent step, given in `here.basis`, leads to."""

    def restore(
        state: tuple[FloatArray, BoolArray], line: _Line, rows: IntArray
    ) -> tuple[FloatArray, BoolArray]:
        return _next_correction(line, state[0], *surface.predict(state[0], rows))

    line, point, unfinished = _first_correction(here, step)
    return iterate(restore, (point, unfinished), lambda state, *_: state[1], _RESTORATIONS, line, rows)[0]


class _Line(NamedTuple):
    """What a tangent step aims at."""

    end: FloatArray
    features: FloatArray
    length: FloatArray
    damping: FloatArray


@elementwise
def _bent(variables: FloatArray, origin: FloatArray, unit: FloatArray) -> FloatArray:
    return _BEND * np.arcsinh((variables - origin) / (_BEND * unit))


@elementwise
def _unbent(
    point: FloatArray, origin: FloatArray, unit: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    sinh = np.sinh(point * (1 / _BEND))
    return origin + unit * _BEND * sinh, unit * np.sqrt(1 + sinh * sinh), unit * sinh * (1 / _BEND)


@per_problem
def _iterate(
    point: FloatArray,
    stretch: FloatArray,
    bend: FloatArray,
    value: FloatArray,
    gradient: FloatArray,
    hessian: FloatArray,
    features: FloatArray,
    jacobian: FloatArray,
    second: FloatArray,
    held: BoolArray,
) -> Iterate:
    gradient, hessian = _chain(gradient, hessian, stretch, bend)
    jacobian, second = _chain(jacobian, second, (stretch * ~held)[:, None], (bend * ~held)[:, None])
    usable = np.isfinite(features + second.sum(axis=(0, 1)))
    features, jacobian, second = (np.where(usable, each, 0) for each in (features, jacobian, second))
    gradient, hessian = hold(gradient, hessian, held)
    identity = np.eye(len(point))[..., None]
    basis = factorize(identity + np.einsum("ifk,jfk->ijk", jacobian, jacobian), definite=True).axes()
    slopes = np.einsum("iak,ik->ak", basis, gradient)
    damping = np.clip(np.sqrt(inner(slopes, slopes)), _LEAST_DAMPING, 1)
    multipliers = _normal_equations(jacobian, damping).solve(np.einsum("ifk,ik->fk", jacobian, gradient))
    curvature = np.einsum("ijfk,fk->ijk", second, multipliers) - hessian
    curvature = np.einsum("iak,ibk->abk", basis, np.einsum("ijk,jbk->ibk", curvature, basis))
    value = finite_value(value, slopes, curvature)
    curvatures, axes = principal_axes(curvature)
    basis, slopes = np.einsum("iak,abk->ibk", basis, axes), np.einsum("abk,ak->bk", axes, slopes)
    return Iterate(point, value, basis, slopes, curvatures, features, jacobian, second, damping)


@per_problem
def _first_correction(here: Iterate, step: FloatArray) -> tuple[_Line, FloatArray, BoolArray]:
    """By how much a straight step misses the features is known without evaluating anything."""
    move = np.einsum("iak,ak->ik", here.basis, step)
    goal = here.features + np.einsum("ifk,ik->fk", here.jacobian, move)
    line = _Line(here.point + move, goal, np.sqrt(inner(step, step)), here.damping)
    miss = np.einsum("ifk,ik->fk", np.einsum("ijfk,jk->ifk", here.second, move), move) / 2
    return line, *_corrected(line, line.end, here.jacobian, miss)


@per_problem
def _next_correction(
    line: _Line, last: FloatArray, features: FloatArray, jacobian: FloatArray
) -> tuple[FloatArray, BoolArray]:
    miss = features - line.features - np.einsum("ifk,ik->fk", jacobian, last - line.end)
    return _corrected(line, last, jacobian, miss)


def _corrected(
    line: _Line, last: FloatArray, jacobian: FloatArray, miss: FloatArray
) -> tuple[FloatArray, BoolArray]:
    """The line's end, moved by at most its length to undo the miss; and whether that took a long step."""
    correction = -np.einsum("ifk,fk->ik", jacobian, _normal_equations(jacobian, line.damping).solve(miss))
    new = line.end + correction * np.fmin(1, line.length / np.sqrt(inner(correction, correction)))
    shift = np.abs(np.einsum("ifk,ik->fk", jacobian, new - last)).max(axis=0)
    return np.where(np.isfinite(shift), new, last), shift > _RESTORED * np.sqrt(line.damping)


def _chain(
    first: FloatArray, second: FloatArray, stretch: FloatArray, bend: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Derivatives in v, from those in u, du/dv and d2u/dv2."""
    second = second * (stretch * stretch[:, None])
    second[np.diag_indices(len(first))] += first * bend
    return first * stretch, second


def _normal_equations(jacobian: FloatArray, damping: FloatArray) -> Factors:
    return factorize(
        np.einsum("ifk,igk->fgk", jacobian, jacobian), [damping] * jacobian.shape[1], definite=True
    )


def trust_step(here: Iterate, radius: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The best step within `radius` along each principal axis, where it is heading, and the promise.

    That is g' s for the best step s within HORIZON. Near a maximum it is the squared Newton decrement.
    """
    step, ahead = (
        here.slopes / np.maximum(np.maximum(here.curvatures, _FLAT), np.abs(here.slopes) / reach)
        for reach in (radius, HORIZON)
    )
    return step, here.point + np.einsum("iak,ak->ik", here.basis, step), inner(ahead, here.slopes)
