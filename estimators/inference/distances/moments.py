"""Matching a sample's first k raw moments, or its unbiased L-moments, to a distribution's.

The equations are put as those for the location, the log of the spread, and ratios such as the skewness. They
have the same roots, and are far better conditioned. Gauss and Newton's method minimises the squared misses.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.data.batch import Batch
from estimators.inference.distances.ranks import Ranks
from estimators.inference.distances.sums import Distance
from estimators.inference.estimates import Status
from estimators.inference.mle.criteria import Criterion, Maximum
from estimators.inference.mle.uniqueness import scattered
from estimators.models.distributions import Distribution
from estimators.models.distributions.expectations import Nodes, expectations
from estimators.models.distributions.moments import l_moments, raw_moments
from estimators.models.model import Model
from estimators.models.structure import structure
from estimators.numerics.objective import Objective
from estimators.numerics.ranges import REAL_LINE

_STEP = 1e-5
"""Of the central differences. Their error slows the ascent to a root, and does not move it."""
_SOLVED = 1e-7
"""Half the sum of squared misses, times n, at what counts as a root."""
_PROBES, _SPREAD = 200, 1.5
_SHIFTS = 1e-6
"""A parameter on the whole line is a location if it moves by more than this with a shift of y."""


@dataclass(frozen=True)
class MomentErrors(Distance):
    """Each sample of a model matches as many moments as its own distribution has unknowns."""

    linear: bool
    keeps: bool
    """Whether the nearest approach to a root will do, where that is at an end of a range."""
    tolerance, windows = Criterion.tolerance, ()

    def objective(self, model: Model, batch: Batch, cautious: bool) -> Objective:
        parts, unknowns = [], len(model.free)
        for distribution, piece in model.pieces(batch):
            x = distribution.support.natural(Ranks.of(piece).y)
            goal = self._of_sample(x, _equations(model, distribution))
            # With one equation, the sample may be one value.
            spread = (
                goal[1]
                if len(goal) > 1
                else np.where(x[-1] > x[0], x.std(axis=0), np.abs(x[0]) + (x[0] == 0))
            )
            parts.append((distribution, goal, spread, math.sqrt(len(x))))
        steps = _steps(model, batch)
        moves = np.hstack([np.zeros((unknowns, 1)), np.eye(unknowns), -np.eye(unknowns)])[..., None]

        def objective(point: FloatArray, rows: IntArray | None) -> list[FloatArray]:
            at = slice(None) if rows is None else rows
            working = model.working(point[:, None] + moves * steps[:, None, at])
            misses = np.concatenate(
                [
                    weight * _misses(self._of_family(each, len(goal), working), goal[:, None, at], spread[at])
                    for each, goal, spread, weight in parts
                ]
            )
            miss = misses[:, 0]
            jacobian = (misses[:, 1 : unknowns + 1] - misses[:, unknowns + 1 :]) / (2 * steps[:, at])
            gradient, hessian = (
                np.einsum("eik,ek->ik", jacobian, miss),
                np.einsum("eik,ejk->ijk", jacobian, jacobian),
            )
            return [-(miss * miss).sum(axis=0) / 2, -gradient, -hessian]

        return objective

    def _of_sample(self, x: FloatArray, count: int) -> FloatArray:
        """The mean, the spread and the ratios, shaped (equation, replicate)."""
        mean = x.mean(axis=0)
        if not self.linear:
            return _standardised(
                [mean, *(((x - mean) ** order).mean(axis=0) for order in range(2, count + 1))]
            )
        # Hosking (1990), from the unbiased probability-weighted moments.
        n, weights, weighted = len(x), np.ones(len(x)), []
        for order in range(count):
            weighted.append(weights @ (x - mean) / n)
            weights = weights * (np.arange(n) - order) / max(n - 1 - order, 1)
        higher = [
            sum((-1) ** (r - j) * math.comb(r, j) * math.comb(r + j, j) * weighted[j] for j in range(r + 1))
            for r in range(1, count)
        ]
        return _ratios(np.array([mean, *higher]))

    def _of_family(self, distribution: Distribution, count: int, working: list[FloatArray]) -> FloatArray:
        if self.linear:
            return _ratios(l_moments(distribution, count, working))
        if distribution.support.span.low < 0 or distribution.support.moves:
            # The mean may be vast beside the spread, and would cancel from the raw moments.
            return _standardised(
                list(expectations(distribution, working, partial(_central, distribution, count)))
            )
        raw: list[Any] = [1.0, *raw_moments(distribution, count, working)]
        central: list[Any] = [
            sum(math.comb(order, j) * raw[j] * (-raw[1]) ** (order - j) for j in range(order + 1))
            for order in range(2, count + 1)
        ]
        return _standardised([raw[1], *central])

    def has_one_maximum(self, model: Model, batch: Batch) -> bool:
        """Not so, but nothing is higher than a root."""
        return True

    def is_highest(self, batch: Batch, value: FloatArray) -> BoolArray:
        return value > -_SOLVED

    def finished(self, model: Model, batch: Batch, found: Maximum) -> Maximum:
        """Short of a root there is no estimate, unless shared unknowns leave equations over."""
        if not (found.value > -_SOLVED).any() and not self._ever_exist(model, batch):
            return found._replace(
                status=np.full_like(found.status, Status.UNDEFINED), settled=found.settled & False
            )
        equations = sum(_equations(model, each) for each, _ in model.pieces(batch))
        if equations > (~structure(model).redundant).sum():
            return found
        unsolved = (found.value < -_SOLVED) & (found.settled | (found.status == Status.BOUNDARY))
        if self.keeps:
            unsolved &= found.status != Status.BOUNDARY
        found.status[unsolved & (found.status != Status.BOUNDARY)] = Status.UNDEFINED
        return found._replace(settled=found.settled & ~unsolved)

    def _ever_exist(self, model: Model, batch: Batch) -> bool:
        """Whether the moments are finite at any of many parameters. A mean's existence serves L-moments."""
        working = model.working(scattered(model, _PROBES, _SPREAD))
        return all(
            np.isfinite(
                raw_moments(each, 1 if self.linear else max(_equations(model, each), 1), working)[-1]
            ).any()
            for each, _ in model.pieces(batch)
        )


def _central(distribution: Distribution, count: int, at: Nodes) -> list[FloatArray]:
    mean = at.mean(x := distribution.support.natural(at.y))
    return [mean, *(at.mean((x - mean) ** order) for order in range(2, count + 1))]


def _equations(model: Model, part: Distribution) -> int:
    return int((~structure(Model(part, model.known)).redundant).sum())


def _steps(model: Model, batch: Batch) -> FloatArray:
    """A location is stepped in the sample's own units. Shaped (unknown, replicate)."""
    y, shifts = batch.failed.log_time, np.abs(structure(model).scaling)[:, None]
    is_location = np.array([[span == REAL_LINE] for span in model.ranges]) & (shifts > _SHIFTS)
    return _STEP * np.where(is_location & (y[-1] > y[0]), shifts * (y[-1] - y[0]), 1)


def _standardised(moments: list[FloatArray]) -> FloatArray:
    """From the mean and the central moments."""
    if len(moments) == 1:
        return np.array(moments)
    sd = np.sqrt(moments[1])
    return np.array([moments[0], sd, *(each / sd**order for order, each in enumerate(moments[2:], start=3))])


def _ratios(linear: FloatArray) -> FloatArray:
    return np.concatenate([linear[:2], linear[2:] / linear[1:2]])


def _misses(fitted: FloatArray, goal: FloatArray, spread: FloatArray) -> FloatArray:
    """asinh makes a moment that grows exponentially with a working value grow in step with it."""
    location = np.arcsinh((fitted[:1] - goal[:1]) / spread)
    return np.concatenate(
        [location, np.log(fitted[1:2] / goal[1:2]), np.arcsinh(fitted[2:]) - np.arcsinh(goal[2:])]
    )
