"""A base for the profiles of a maximum at a finite end of a range, or near a wall of the support.

There the working values have run off, and no slope is left by which an ascent could bring them back.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import Routine, mapped, take
from estimators.data.batch import Batch
from estimators.inference.estimates import Status
from estimators.inference.mle.criteria import Maximum
from estimators.inference.mle.delta import plug_in
from estimators.inference.mle.ends import (
    Chart,
    chart_of,
    charted,
    in_chart,
    inverse_softplus,
    unknown_ends,
    ways_of,
)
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
    axes[..., rows] = _freed(axes[..., rows], ended)
    return maximum._replace(point=point, axes=axes, status=maximum.status * ~moved), moved


class Walled(NamedTuple):
    """A likelihood and its maximum in a chart's variables, for ends that may or may not meet a wall."""

    objective: Objective
    maximum: Maximum
    chart: Chart

    @classmethod
    def of(cls, model: Model, batch: Batch, objective: Objective, maximum: Maximum) -> "Walled | None":
        either = [end.unknown for end in unknown_ends(model) if len(ways_of(model, batch, end)) == 2]
        if not either:
            return None
        chart = chart_of(model, batch)
        chart.is_end[:] &= np.isin(range(len(model.free)), either)[:, None]
        pinned, slope = maximum.pinned & chart.is_end, objective(maximum.point, None)[1]
        gap = np.where(
            pinned,
            np.minimum(_FALL / np.abs(slope * chart.reach), 1),
            (chart.wall - maximum.point) / chart.reach,
        )
        t = np.where(chart.is_end, inverse_softplus(gap), maximum.point)
        axes = maximum.axes / charted(chart, t)[1][:, None]
        rows = np.flatnonzero(pinned.any(axis=0) & np.isfinite(axes).all(axis=(0, 1)))
        axes[..., rows] = _freed(axes[..., rows], pinned[:, rows])
        return cls(Routine(in_chart, objective, chart), maximum._replace(point=t, axes=axes), chart)

    def working(self, t: FloatArray, rows: IntArray) -> FloatArray:
        """Of points shaped (unknown, ..., problem)."""
        shape = (len(t), *(1,) * (t.ndim - 2), -1)
        return charted(mapped(lambda each: each.reshape(shape), take(self.chart, rows)), t)[0]


def _freed(axes: FloatArray, which: BoolArray) -> FloatArray:
    """With an axis for each of these unknowns, which had none."""
    others = axes * ~which[:, None]
    covariance = np.einsum("iak,jak->kij", others, others) + np.eye(len(axes)) * _REACH**2 * which.T[:, None]
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))[:, None]).transpose(1, 2, 0)
