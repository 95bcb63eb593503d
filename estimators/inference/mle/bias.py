"""The first-order bias of the MLE of a complete sample (Cox and Snell 1968), for any target.

With l a unit's log density, K = -E[sum of l_rs] and S its inverse, the working values have the bias
b_r = S_rs S_tu E[sum of (l_st l_u + l_stu / 2)], and a target g has the bias g_r b_r + g_rs S_rs / 2.
"""

import itertools
import math
from functools import partial
from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray
from estimators.data.batch import Batch
from estimators.formulas.indices import derivative_indices
from estimators.models.distributions import Distribution
from estimators.models.distributions.expectations import Nodes, expectations
from estimators.models.model import Model
from estimators.models.structure import structure
from estimators.models.targets import Target
from estimators.numerics.cholesky import factorize
from estimators.numerics.objective import hold

_DIFFERENCE = 1e-2
"""The step for a target's derivatives, in standard errors."""


class Bias(NamedTuple):
    working: FloatArray
    """Shaped (unknown, replicate)."""
    axes: FloatArray
    """A square root of the inverse expected information, shaped (unknown, axis, replicate)."""
    is_known: BoolArray

    def of(self, model: Model, point: FloatArray, target: Target) -> FloatArray:
        moves = _DIFFERENCE * np.concatenate([self.working[:, None], self.axes], axis=1)
        here, ahead, behind = (
            target.back_transform(model.transformed(target, each))
            for each in (point, point[:, None] + moves, point[:, None] - moves)
        )
        curvature = (ahead[1:] + behind[1:] - 2 * here).sum(axis=0) / _DIFFERENCE**2
        return (ahead[0] - behind[0]) / (2 * _DIFFERENCE) + curvature / 2


def first_order_bias(model: Model, batch: Batch, point: FloatArray, usable: BoolArray) -> Bias:
    unknowns, facts = len(point), structure(model)
    working = model.working(np.where(usable, point, facts.reference[:, None]))
    means = sum(
        piece.failed.totals() * expectations(lifetime, working, partial(_cumulants, lifetime, model.free))
        for lifetime, piece in model.pieces(batch)
    )
    pairs = np.zeros((unknowns, unknowns), int)
    pairs[np.triu_indices(unknowns)] = pairs.T[np.triu_indices(unknowns)] = range(math.comb(unknowns + 1, 2))
    cumulants = np.reshape(means, (-1, unknowns + 1, batch.size))[pairs]
    held = np.broadcast_to(facts.redundant[:, None], point.shape)
    factors = factorize(-hold(point, cumulants[:, :, 0], held)[1])
    axes = factors.axes() * ~held[:, None]
    inverse = np.einsum("rak,sak->rsk", axes, axes)
    bias = np.einsum("rsk,sk->rk", inverse, np.einsum("stuk,tuk->sk", cumulants[:, :, 1:], inverse))
    return Bias(bias, axes, usable & factors.definite & np.isfinite(bias).all(axis=0))


def _cumulants(lifetime: Distribution, free: tuple[int, ...], at: Nodes) -> list[FloatArray]:
    """For each s <= t, the mean of l_st, and then of l_st l_u + l_stu / 2 for each u."""
    jet = lifetime.curves.pointwise(("density",), free, 3)(at.y, *at.working)
    d = dict(zip(derivative_indices(free, 3), np.broadcast_arrays(*jet, at.y), strict=False))
    return [
        at.mean(each)
        for pair in itertools.combinations_with_replacement(free, 2)
        for each in (d[pair], *(d[pair] * d[u,] + d[tuple(sorted((*pair, u)))] / 2 for u in free))
    ]
