"""The profile of a log-likelihood along any target, and where it has fallen by a given amount.

With g the target, mapped from its range to the whole line, the maximum of l(u) - rho (g(u) - v)^2 / 2
lies exactly on the profile, close to g = v, where the profile's slope is rho (g - v). So no constraint has to
be solved. v is then moved by Newton's method on the signed root of twice the fall, within a bracket.

The variables are w, with u = the maximum + axes w, in which the log-likelihood is about -w'w / 2.
"""

import itertools
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray, StatusArray
from estimators.compiler import take
from estimators.data.batch import Batch
from estimators.data.landmarks import landmarks
from estimators.inference.estimates import Bounds, Status, first_failure, status_where
from estimators.inference.mle.criteria import Criterion, Maximum
from estimators.inference.mle.inward import Walled, drawn_inward
from estimators.models.model import Model
from estimators.models.region import is_distribution, region
from estimators.models.targets import Parameter, Target
from estimators.numerics.newton import maximize
from estimators.numerics.ranges import POSITIVE_LINE, REAL_LINE, Range

_STIFFNESS = 100.0
"""rho, times g's variance. The maximum then misses v by a hundredth of the way from the estimate."""
_LONGEST_AXIS = 0.5
"""In a log or logit. A step of a larger standard error could land on a plateau, and find no way back."""
_STEP = 1e-3
"""Of the differences in g, in standard errors."""
_TOLERANCE, _ITERATIONS = 1e-9, 30
_STALLED = 1e-6
"""Rounding can keep an ascent from its tolerance. With a decrement below this it still counts."""
_ROOT_TOLERANCE, _MOST_STEPS = 1e-4, 60
"""On the signed root. Newton's last step is still taken, which squares the error."""
_GROWTH = 2.0
"""A try is at most this many times as far out as the last, so that it starts near its ridge."""
_FAR, _LEVEL = 100.0, 1e-4
"""Beyond so many standard errors, a profile whose root rises by less than this in a try has levelled off."""
_STUCK, _STUCK_RISE = 10.0, 1e-3
"""A target that stays so far short of its aim, as its root rises by less than this, can go no further."""
_LOST = 30.0
"""A log or logit this far from the estimate's has reached the end of the target's range."""
_COLLAPSED = 1e-7
"""A bracket of this relative width holds a jump, or the edge of what can be computed."""
_RIVAL = 1e-4
"""A profile that rises by more than this above the maximum shows that to be none."""
_CURVE_STEPS, _CURVE_CORRECTIONS = 8, 3
_CURVE_MISS = 0.01
"""A value that is missed by more standard errors than this lies beyond what the parameters can give."""


class _Trace(NamedTuple):
    """Points of profiles."""

    w: FloatArray
    distance: FloatArray
    """From the estimate, in standard errors of g."""
    fall: FloatArray
    slope: FloatArray
    """Of the fall in that distance."""
    converged: BoolArray

    @property
    def root(self) -> FloatArray:
        return np.sqrt(2 * np.maximum(self.fall, 0))

    def step_to(self, z: float) -> FloatArray:
        """Newton's, in the distance."""
        return (z - self.root) * self.root / self.slope


class _Search(NamedTuple):
    """For where the root is z, on one side of each estimate."""

    place: IntArray
    aim: FloatArray
    w: FloatArray
    """The next try, and its start."""
    low: FloatArray
    high: FloatArray
    """Aims that fell short, and that went too far or failed."""
    inner_w: FloatArray
    inner_root: FloatArray
    """What was found at `low`."""
    last_aim: FloatArray
    last_distance: FloatArray

    def after(self, found: _Trace, z: float, heading: FloatArray) -> "_Search":
        aim, sound, step = self.aim, found.converged, found.step_to(z)
        inside = sound & (found.root < z)
        low, high = np.where(inside, aim, self.low), np.where(inside, self.high, aim)
        inner = np.where(inside, found.w, self.inner_w), np.where(inside, found.root, self.inner_root)
        last = np.where(sound, aim, self.last_aim), np.where(sound, found.distance, self.last_distance)
        # Where the profile is steep, as beside an end of the support, the aim outruns the distance.
        lag = np.fmax((aim - self.last_aim) / (found.distance - self.last_distance), 1)
        new = np.minimum(np.where(inside & ~(step > 0), np.inf, aim + step * lag), _GROWTH * aim)
        new = np.where(sound & (new > low) & (new < high), new, (low + high) / 2)
        along = np.where(sound, found.w / aim, np.where(low > 0, inner[0] / low, heading))
        return _Search(self.place, new, along * new, low, high, *inner, *last)


class Profile:
    def __init__(
        self, criterion: Criterion, model: Model, batch: Batch, maximum: Maximum, target: Target
    ) -> None:
        self.objective = criterion.objective(model, batch, True)
        self.value = self.objective(maximum.point, None)[0]
        maximum, self.is_inward = drawn_inward(model, self.objective, maximum)
        self.walled = Walled.of(model, batch, self.objective, maximum) if criterion.reaches_ends else None
        if self.walled:
            self.objective, maximum, chart = self.walled
            self.is_inward = self.is_inward | chart.is_end.any(axis=0)
        logs = np.array([span != REAL_LINE for span in model.ranges])[:, None, None]
        axes = maximum.axes / np.maximum(np.abs(maximum.axes * logs).max(axis=0) / _LONGEST_AXIS, 1)
        self.model, self.batch, self.maximum, self.target = model, batch, maximum._replace(axes=axes), target
        self._use(target.range)

    def _use(self, span: Range) -> None:
        """Make g the target's working value in this range."""
        self.span, everyone = span, np.arange(self.batch.size)
        self.centre, slopes, _ = self._target_jet(np.zeros_like(self.maximum.point), everyone)
        self.se = np.sqrt((slopes * slopes).sum(axis=0))
        self.direction = slopes / self.se

    def ends(self, tail: float, status: StatusArray) -> Bounds:
        """`status` is that of the estimates. An end that is never reached is that of the target's range.

        If that is infinite the status is BOUNDARY, and both ends are still given.
        """
        status = first_failure(status, self.maximum.status, status_where(~(self.se > 0), Status.UNDEFINED))
        ends = np.full((2, status.size), np.nan)
        statuses = np.where(status, status, np.full(ends.shape, Status.NOT_CONVERGED, np.int8))
        # A formula may attain the end of its range, as a square does 0, and then its log is of no use.
        for span in dict.fromkeys([self.span, REAL_LINE] if self.target.definition else [self.span]):
            sides, rows = np.nonzero((statuses == Status.NOT_CONVERGED) & (status == Status.OK))
            if rows.size:
                self._use(span)
                distances, statuses[sides, rows] = self._reach(
                    rows, 2.0 * sides - 1, NormalDist().inv_cdf(1 - tail)
                )
                ends[sides, rows] = span.natural(
                    self.centre[rows] + self.se[rows] * (2 * sides - 1) * distances
                )
        lower, upper = np.clip(ends, *self.target.range)
        endless = status_where(np.isinf(lower) | np.isinf(upper), Status.BOUNDARY)
        return Bounds(lower, upper, first_failure(*statuses, endless))

    def curve(self, values: FloatArray) -> FloatArray:
        """The first replicate's profile at these values of the target; NaN where it was not found."""
        goal, rows = (
            (self.span.working(values) - self.centre[0]) / self.se[0],
            np.zeros(len(values), int),
        )
        w = self.direction[:, rows] * goal / _CURVE_STEPS
        for step in range(1, _CURVE_STEPS + 1):
            found = self._at(w * step / max(step - 1, 1), w * (step > 1), rows, goal * step / _CURVE_STEPS)
            w = found.w
        for _ in range(_CURVE_CORRECTIONS):
            found = self._at(found.w, found.w, rows, goal + found.slope / _STIFFNESS)
        miss = goal - found.distance
        profile = self.value[0] - found.fall - found.slope * miss
        return np.where(found.converged & (np.abs(miss) < _CURVE_MISS), profile, np.nan)

    def _reach(self, rows: IntArray, sides: FloatArray, z: float) -> tuple[FloatArray, StatusArray]:
        """How many standard errors to each side the signed root reaches `z`, and a status."""
        result, status = np.full(rows.size, np.nan), np.full(rows.size, Status.NOT_CONVERGED, np.int8)
        zero, heading = np.zeros(rows.size), self.direction[:, rows] * sides
        now = _Search(
            np.arange(rows.size), zero + z, heading * z, zero, zero + np.inf, 0 * heading, zero, zero, zero
        )
        for _ in range(_MOST_STEPS):
            own, side = rows[now.place], sides[now.place]
            found = self._at(now.w, now.inner_w, own, side * now.aim)
            found = found._replace(distance=side * found.distance, slope=side * found.slope)
            root, step = found.root, found.step_to(z)
            met = found.converged & (np.abs(root - z) < _ROOT_TOLERANCE) & np.isfinite(step)
            short, rise = found.converged & (root < z) & (now.high == np.inf) & ~met, root - now.inner_root
            # The target has an extreme value within the interval, or else runs to the end of its range.
            stuck = short & (now.aim - found.distance > _STUCK) & (rise < _STUCK_RISE)
            endless = short & self._is_far(own, found.distance) & (rise < _LEVEL)
            done, reached = (
                met | stuck | endless,
                np.select([met, stuck], [found.distance + step, found.distance], np.inf),
            )
            result[now.place[done]], status[now.place[done]] = (
                reached[done],
                self._validity(found.w, own)[done],
            )
            hopeless = (found.fall < -_RIVAL) | (now.high - now.low < _COLLAPSED * now.low)
            if not (going := np.flatnonzero(~done & ~hopeless)).size:
                break
            now = take(now.after(found, z, heading[:, now.place]), going)
        return result, status

    def _is_far(self, rows: IntArray, distance: FloatArray) -> BoolArray:
        return ((distance * self.se[rows] > _LOST) & (self.span != REAL_LINE)) | (distance > _FAR)

    def _validity(self, w: FloatArray, rows: IntArray) -> StatusArray:
        if region(self.model).everywhere:
            return np.zeros(rows.size, np.int8)
        point = self.walled.working(self._point(w, rows), rows) if self.walled else self._point(w, rows)
        valid = is_distribution(self.model, point, landmarks(self.batch).log_time[1, rows])
        return status_where(~valid, Status.UNDEFINED)

    def _point(self, w: FloatArray, rows: IntArray) -> FloatArray:
        return self.maximum.point[:, rows] + np.einsum("iak,ak->ik", self.maximum.axes[..., rows], w)

    def _at(self, start: FloatArray, safe: FloatArray, owners: IntArray, aim: FloatArray) -> _Trace:
        """Near `aim` standard errors from each estimate. `safe` stands in for a start that is impossible."""

        def penalised(w: FloatArray, problems: IntArray | None) -> list[FloatArray]:
            rows, goal = (owners, aim) if problems is None else (owners[problems], aim[problems])
            axes, se = self.maximum.axes[..., rows], self.se[rows]
            value, gradient, hessian = self.objective(self._point(w, rows), rows)
            g, slopes, bends = self._target_jet(w, rows)
            miss, slopes, bends = (g - self.centre[rows]) / se - goal, slopes / se, bends / se
            hessian = np.einsum("iak,ibk->abk", axes, np.einsum("ijk,jbk->ibk", hessian, axes))
            # An unknown that is held has no axis, and no step is taken along that.
            hessian -= np.eye(len(w))[..., None] * ~axes.any(axis=0)
            return [
                value - _STIFFNESS * miss * miss / 2,
                np.einsum("iak,ik->ak", axes, gradient) - _STIFFNESS * miss * slopes,
                hessian - _STIFFNESS * (slopes * slopes[:, None] + miss * bends),
            ]

        # An unknown that slid to the end of its range at the last try may have to leave it at this one.
        start = np.where(self.is_inward[owners], self.direction[:, owners] * aim, start)
        start = np.where(self.objective(self._point(start, owners), owners)[0] > -np.inf, start, safe)
        found = maximize(penalised, start, _TOLERANCE, iterations=_ITERATIONS)
        distance = (self._target(self._point(found.point, owners), owners) - self.centre[owners]) / self.se[
            owners
        ]
        miss = distance - aim
        fall = self.value[owners] - found.value - _STIFFNESS * miss * miss / 2
        return _Trace(
            found.point,
            distance,
            fall,
            -_STIFFNESS * miss,
            (found.decrement < _STALLED) & (found.value > -np.inf),
        )

    def _target(self, point: FloatArray, rows: IntArray) -> FloatArray:
        point = self.walled.working(point, rows) if self.walled else point
        target, span = self.target, self.span
        if isinstance(target, Parameter):
            return point[self.model.free.index(target.index)]
        transformed = self.model.transformed(target, point)
        if span == POSITIVE_LINE:
            return transformed
        if span == Range(0.0, 1.0):  # from the log, which keeps the digits of a probability near 1
            return transformed - np.log(-np.expm1(transformed))
        return span.working(target.back_transform(transformed))

    def _target_jet(self, w: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """g, with its gradient and Hessian in w."""
        size, point, axes = len(w), self._point(w, rows), self.maximum.axes[..., rows]
        bends = np.zeros((size, size, rows.size))
        if isinstance(self.target, Parameter) and not self.walled:
            return self._target(point, rows), axes[self.model.free.index(self.target.index)], bends
        pairs, unit = list(itertools.combinations(range(size), 2)), np.eye(size)
        moves = np.array([np.zeros(size), *unit, *-unit, *(unit[i] + unit[j] for i, j in pairs)])
        g = self._target(point[:, None] + _STEP * np.einsum("iak,ma->imk", axes, moves), rows)
        ahead, behind = g[1 : size + 1], g[size + 1 : 2 * size + 1]
        bends[np.diag_indices(size)] = ahead + behind - 2 * g[0]
        for (i, j), both in zip(pairs, g[2 * size + 1 :], strict=True):
            bends[i, j] = bends[j, i] = both - ahead[i] - ahead[j] + g[0]
        return g[0], (ahead - behind) / (2 * _STEP), bends / _STEP**2
