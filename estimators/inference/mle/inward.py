"""A base for the profiles of a maximum that lies at a finite end of some parameters' ranges.

There the working values have run off, and no slope is left by which an ascent could bring them back.
"""

import numpy as np

from estimators.arrays import BoolArray
from estimators.inference.estimates import Status
from estimators.inference.mle.criteria import Maximum
from estimators.inference.mle.delta import plug_in
from estimators.models.model import Model
from estimators.models.structure import structure
from estimators.numerics.objective import Objective

_FALL, _BISECTIONS = 0.01, 24
"""They are drawn back until the log-likelihood has fallen this far, which is well within any interval."""
_REACH = 0.5
"""Their new axes' length."""


def drawn_inward(model: Model, objective: Objective, maximum: Maximum) -> tuple[Maximum, BoolArray]:
    """With each such maximum replaced by an OK point beside it; and which those are."""
    moved = (maximum.status == Status.BOUNDARY) & maximum.settled & ~structure(model).redundant.any()
    if not moved.any():
        return maximum, moved
    kept = [plug_in(model, maximum, each, keep=True) for each in model.targets()]
    at_end = np.array([np.isnan(each.se) for each in kept if each.se is not None])
    moved &= ~np.any([each.status for each in kept], axis=0) & at_end.any(axis=0)
    moved &= ~maximum.pinned.any(axis=0) & np.isfinite(maximum.axes).all(axis=(0, 1))
    if not (rows := np.flatnonzero(moved)).size:
        return maximum, moved
    point, axes, ended = maximum.point.copy(), maximum.axes.copy(), at_end[:, rows]
    # As far as the other side of where the search began.
    way = -np.where(ended, maximum.travel[:, rows] + np.sign(maximum.travel[:, rows]), 0)
    near, far = np.zeros(rows.size), np.ones(rows.size)
    for _ in range(_BISECTIONS):
        share = (near + far) / 2
        high = objective(point[:, rows] + share * way, rows)[0] > maximum.value[rows] - _FALL
        near, far = np.where(high, share, near), np.where(high, far, share)
    point[:, rows] += near * way
    others = axes[..., rows] * ~ended[:, None]
    covariance = np.einsum("iak,jak->kij", others, others) + np.eye(len(point)) * _REACH**2 * ended.T[:, None]
    values, vectors = np.linalg.eigh(covariance)
    axes[..., rows] = (vectors * np.sqrt(np.maximum(values, 0))[:, None]).transpose(1, 2, 0)
    return maximum._replace(point=point, axes=axes, status=maximum.status * ~moved), moved
