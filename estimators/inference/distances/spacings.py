"""The sum of abs(r_i), where r_i is (n + 1) D_i - 1 or log((n + 1) D_i) for the spacings D_i.

It has a kink wherever an r_i is 0, and its minimum is usually at one. So abs(r) is replaced by
sqrt(r^2 + e^2), which is smooth, and the minimum is followed as e falls to nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import elementwise
from estimators.data.batch import Batch
from estimators.inference.distances.ranks import Ranks
from estimators.inference.distances.sums import Distance, Sum, composed, exponential, summed
from estimators.inference.estimates import Status
from estimators.inference.mle.criteria import Maximum
from estimators.models.distributions import Distribution
from estimators.models.model import Model
from estimators.models.structure import structure
from estimators.numerics.newton import LocalMaximum, ascended
from estimators.numerics.objective import in_units

_FIRST_ROUNDING = 0.3
"""The e at which the global search is made. Each r_i is of the order of 1."""
_EXPLORING, _POLISHING = (0.03, 0.003), (3e-4, 3e-5, 3e-6, 3e-7)
"""Its later values: at the first two, rival minima are followed too."""
_REACHES = (1.0, 2.5)
"""Those start this many of the smooth minimum's standard errors from it, along each axis."""
_POLISHING_STEPS, _EXPLORING_STEPS = 80, 15
_TOLERANCE = 1e-9
_CLOSE, _SHORT_STEP = 1e-5, 0.01
"""The most that may be left of the sum, and of the way in standard errors, at what counts as a minimum."""


@dataclass(frozen=True)
class SpacingErrors(Distance):
    in_logs: bool
    rounding: float = _FIRST_ROUNDING

    def part(self, distribution: Distribution, free: tuple[int, ...], ranks: Ranks) -> tuple[Sum, FloatArray]:
        y, rank = ranks.y, np.arange(len(ranks.y) + 1.0)[:, None]
        left, right = np.concatenate([y[:1], y]), np.concatenate([y, y[-1:]])
        side = 1.0 * (rank == len(y)) - (rank == 0)
        constants = (np.full(rank.shape, each) for each in (len(rank), self.rounding**2))
        kernel = _kernel(distribution, free, self.in_logs, bool((y[1:] == y[:-1]).any()))
        return Sum(kernel, (np.ones_like(rank), left, right, side, *constants)), ranks.n / 2

    def has_one_maximum(self, model: Model, batch: Batch) -> bool:
        """Even the right distribution leaves the r_i large, so their sum vouches for no ascent."""
        return False

    def finished(self, model: Model, batch: Batch, found: Maximum) -> Maximum:
        """The axes stay those of the smooth minimum, as a kink has no curvature."""
        # On a ridge, what settles for the smooth sum need not for the true one.
        rows, settled = np.flatnonzero(found.status == Status.OK), found.status == Status.OK
        if not rows.size:
            return found._replace(settled=settled)
        batch, axes = batch.take(rows), found.axes[..., rows]
        unit = np.where(axes.any(axis=1), np.sqrt((axes * axes).sum(axis=1)), 1)
        offsets = [
            np.zeros_like(axes[:, :1]),
            *(side * reach * axes for reach in _REACHES for side in (-1, 1)),
        ]
        starts = (found.point[:, None, rows] + np.concatenate(offsets, axis=1)) / unit[:, None]
        explored = self._followed(
            model, batch, unit, starts.reshape(len(unit), -1), _EXPLORING, _EXPLORING_STEPS
        )
        best = explored.value.reshape(-1, rows.size).argmax(axis=0) * rows.size + np.arange(rows.size)
        last = self._followed(model, batch, unit, explored.point[:, best], _POLISHING, _POLISHING_STEPS)
        sure = (last.decrement < _CLOSE) & (np.abs(last.step).max(axis=0) < _SHORT_STEP)
        found.point[:, rows], found.value[rows], settled[rows] = last.point * unit, last.value, sure
        found.status[rows[~sure]] = Status.NOT_CONVERGED
        return found._replace(settled=settled)

    def _followed(
        self,
        model: Model,
        batch: Batch,
        unit: FloatArray,
        point: FloatArray,
        roundings: tuple[float, ...],
        steps: int,
    ) -> LocalMaximum:
        """Points are in this `unit`, and hold one start for every replicate, then another, and so on."""
        rows = np.arange(point.shape[1]) % batch.size
        held = np.repeat(structure(model).redundant[:, None], rows.size, axis=1)
        for rounding in roundings:
            objective = in_units(replace(self, rounding=rounding).objective(model, batch, True), unit)
            found = ascended(objective, point, rows, held, _TOLERANCE, False, steps)
            point = found.point
        return found


@lru_cache(maxsize=256)
def _kernel(
    distribution: Distribution, free: tuple[int, ...], in_logs: bool, has_ties: bool
) -> Callable[..., FloatArray]:
    survival, density = (distribution.curves.pointwise((name,), free, 2) for name in ("survival", "density"))

    def kernel(
        weights: FloatArray,
        left: FloatArray,
        right: FloatArray,
        side: FloatArray,
        count: FloatArray,
        squared_rounding: FloatArray,
        *working: FloatArray,
    ) -> FloatArray:
        """`side` is -1 for the first spacing, 1 for the last and 0 for the others."""
        before = [np.where(side < 0, 0.0, each) for each in survival(left, *working)]
        log, *slopes = survival(right, *working)
        after = [np.where(side > 0, -np.inf, log), *slopes]
        upper, lower = exponential(before), exponential(after)
        # By expm1, a spacing keeps its digits where S is nearly 1.
        width = np.where(upper[0] > 0, -upper[0] * np.expm1(after[0] - before[0]), 0.0)
        spacing = [width, *(a - b for a, b in zip(upper[1:], lower[1:], strict=True))]
        if has_ties:
            tied, instead = (left == right) & (side == 0), exponential(density(left, *working))
            spacing = [np.where(tied, a, b) for a, b in zip(instead, spacing, strict=True)]
        if in_logs:
            inverse = 1 / spacing[0]
            r = composed(spacing, np.log(count * spacing[0]), inverse, -inverse * inverse)
        else:
            r = [count * spacing[0] - 1, *(count * each for each in spacing[1:])]
        size = np.sqrt(r[0] * r[0] + squared_rounding)
        return summed(composed(r, -size, -r[0] / size, -squared_rounding / size**3), weights)

    return elementwise(kernel, looped=6)
