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
from estimators.numerics.cholesky import Factors, factorize
from estimators.numerics.objective import Objective, finite_value, hold, inner

Features: TypeAlias = Callable[[FloatArray, IntArray, int], Sequence[FloatArray]]
"""(points, rows, order) -> f shaped (feature, k), then its derivatives, with the variables' axes first."""

_BEND = 3.0
"""B: within this many units of the origin, v is nearly u."""
_LEAST_DAMPING = 1e-4
"""Of mu, which follows the gradient's size: features are held loosely at first, and tightly on a ridge."""
_RESTORATIONS = 4
"""Gauss-Newton steps of a retraction, at most."""
_RESTORED = 0.1
"""They end once the features move by less than this times the root of mu; the next would be its square."""
_FLAT = 1e-9
"""A curvature below this is rounding error."""


class Iterate(NamedTuple):
    point: FloatArray
    """v."""
    value: FloatArray
    basis: FloatArray
    """Tangent vectors of unit length on the surface, shaped (variable, direction, k)."""
    gradient: FloatArray
    curvature: FloatArray
    """Minus the Hessian. Both are in that basis."""
    features: FloatArray
    jacobian: FloatArray
    second: FloatArray
    damping: FloatArray


class Manifold(NamedTuple):
    objective: Objective
    features: Features
    origin: FloatArray
    unit: FloatArray
    """Both are shaped (variable, problem)."""

    def variables(self, point: FloatArray, rows: IntArray) -> FloatArray:
        return self.origin[:, rows] + self.unit[:, rows] * _BEND * np.sinh(point / _BEND)

    def coordinates(self, variables: FloatArray, rows: IntArray) -> FloatArray:
        return _BEND * np.arcsinh((variables - self.origin[:, rows]) / (_BEND * self.unit[:, rows]))

    def stretch(self, point: FloatArray, rows: IntArray) -> FloatArray:
        """du/dv."""
        return self.unit[:, rows] * np.cosh(point / _BEND)

    def evaluate(self, point: FloatArray, rows: IntArray, held: BoolArray | None = None) -> Iterate:
        variables, stretch = self.variables(point, rows), self.stretch(point, rows)
        bend = (variables - self.origin[:, rows]) / _BEND**2
        value, gradient, hessian = self.objective(variables, rows)
        features, jacobian, second = self.features(variables, rows, 2)
        gradient, hessian = _chain(gradient, hessian, stretch, bend)
        jacobian, second = _chain(jacobian, second, stretch[:, None], bend[:, None])
        if not (usable := np.isfinite(features + second.sum(axis=(0, 1)))).all():
            features, jacobian, second = (np.where(usable, each, 0) for each in (features, jacobian, second))
        if held is not None:
            gradient, hessian = hold(gradient, hessian, held)
            jacobian, second = jacobian * ~held[:, None], second * ~(held | held[:, None])[:, :, None]
        identity = np.eye(len(point))[..., None]
        basis = factorize(identity + np.einsum("ifk,jfk->ijk", jacobian, jacobian)).axes()
        slopes = np.einsum("iak,ik->ak", basis, gradient)
        damping = np.clip(np.sqrt(inner(slopes, slopes)), _LEAST_DAMPING, 1)
        multipliers = _normal_equations(jacobian, damping).solve(np.einsum("ifk,ik->fk", jacobian, gradient))
        curvature = np.einsum("ijfk,fk->ijk", second, multipliers) - hessian
        curvature = np.einsum("iak,ibk->abk", basis, np.einsum("ijk,jbk->ibk", curvature, basis))
        value = finite_value(value, slopes, curvature)
        return Iterate(point, value, basis, slopes, curvature, features, jacobian, second, damping)

    def retract(
        self, here: Iterate, step: FloatArray, rows: IntArray, held: BoolArray | None = None
    ) -> FloatArray:
        """The point that a tangent step, given in `here.basis`, leads to."""
        move = np.einsum("iak,ak->ik", here.basis, step)
        straight, goal = here.point + move, here.features + np.einsum("ifk,ik->fk", here.jacobian, move)
        limit = np.sqrt(inner(step, step))
        # The first miss is known without evaluating anything.
        jacobian, miss = here.jacobian, np.einsum("ijfk,ik,jk->fk", here.second, move, move) / 2
        correction, going = np.zeros_like(move), np.arange(len(limit))
        for restoration in range(_RESTORATIONS):
            last, damping = correction[:, going], here.damping[going]
            if restoration:
                point = straight[:, going] + last
                features, jacobian = self.features(self.variables(point, rows[going]), rows[going], 1)
                jacobian = jacobian * self.stretch(point, rows[going])[:, None]
                jacobian = jacobian if held is None else jacobian * ~held[:, None, going]
                miss = features - goal[:, going] - np.einsum("ifk,ik->fk", jacobian, last)
            new = -np.einsum("ifk,fk->ik", jacobian, _normal_equations(jacobian, damping).solve(miss))
            new *= np.minimum(1, limit[going] / (np.sqrt(inner(new, new)) + 1e-300))
            shift = np.abs(np.einsum("ifk,ik->fk", jacobian, new - last)).max(axis=0)
            correction[:, going] = np.where(np.isfinite(shift), new, last)
            going = going[shift > _RESTORED * np.sqrt(damping)]
            if not going.size:
                break
        return straight + correction


def _chain(
    first: FloatArray, second: FloatArray, stretch: FloatArray, bend: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Derivatives in v, from those in u, du/dv and d2u/dv2."""
    second = second * (stretch * stretch[:, None])
    second[np.diag_indices(len(first))] += first * bend
    return first * stretch, second


def _normal_equations(jacobian: FloatArray, damping: FloatArray) -> Factors:
    return factorize(np.einsum("ifk,igk->fgk", jacobian, jacobian), [damping] * jacobian.shape[1])


def principal_axes(curvature: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Eigenvalues, ascending, and eigenvectors shaped (direction, axis, k). NaN is taken as 0."""
    values, vectors = np.linalg.eigh(np.nan_to_num(curvature, posinf=0, neginf=0).transpose(2, 0, 1))
    return values.T, vectors.transpose(1, 2, 0)


def trust_step(here: Iterate, radius: FloatArray, horizon: float) -> tuple[FloatArray, FloatArray]:
    """The best step within `radius` along each principal axis, and g' s for the best within `horizon`.

    The second measures what is left to gain. Near a maximum it is the squared Newton decrement.
    """
    factors = factorize(here.curvature)
    step = factors.solve(here.gradient)
    promise = inner(step, here.gradient)
    rest = np.flatnonzero(~(factors.definite & (inner(step, step) < np.minimum(radius, horizon) ** 2)))
    if rest.size:
        values, vectors = principal_axes(here.curvature.take(rest, axis=-1))
        slopes = np.einsum("iak,ik->ak", vectors, here.gradient[:, rest])
        within, ahead = (
            slopes / np.maximum(np.maximum(values, _FLAT), np.abs(slopes) / reach)
            for reach in (radius[rest], horizon)
        )
        step[:, rest], promise[rest] = np.einsum("iak,ak->ik", vectors, within), inner(ahead, slopes)
    return step, promise
