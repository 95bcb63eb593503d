"""Where searches start, from the data alone: distributions that pass near the landmarks."""

import itertools

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.data.landmarks import Landmarks
from estimators.inference.landmark_curves import Marks, features, mismatch
from estimators.models.model import Model
from estimators.models.structure import Line, structure
from estimators.numerics.manifold import Manifold
from estimators.numerics.newton import ascended
from estimators.numerics.objective import Objective, in_units
from estimators.numerics.ranges import REAL_LINE

__all__ = ["Marks", "along_line", "rival_starts", "search_manifold", "starting_point", "units"]

_MATCHED = 0.15
"""A match to the landmarks ends when a step would lower the sum of squared misses by less than this."""
_FAIR_MATCH = 1.0
"""Half the sum of squared misses of a distribution that passes near the landmarks."""
_MATCH_ITERATIONS, _RIVAL_ITERATIONS = 40, 12
_DISPLACEMENTS = (3.0, 6.0)
"""A rival start moves one working value this far: by a factor of 20 or 400."""
_DISTANT = 300.0
"""Or this far, to cross the valley before a limit at infinity."""
_PAIR_DISPLACEMENT, _PAIRS_FROM = 4.5, 4
"""With this many unknowns, two can set the shape together, so every pair is displaced too."""
_UPPER_WEIGHT = 8.0
"""Of the rise from the middle landmark, against that from the first, in the slope of a line."""
_CLEARANCE = 0.05
"""An end of the support starts at least this share of the data's range beyond them."""
_UNIT_RANGE = 1e3
"""On the whole line, a unit is within this factor of the data's range or its inverse, or between those."""


def starting_point(model: Model, marks: Marks, stretched: bool = False) -> FloatArray:
    """The model's reference distribution, moved to the data and then bent to fit them.

    If `stretched`, it first takes their spread, as it always does where times have units of their own.
    """
    facts, misses = structure(model), mismatch(model, marks)
    log_hazards = [np.log(-np.log1p(-own.probability)) for own in marks.points]
    parts = dict(zip(model.distribution.parts.values(), facts.part_log_times.values(), strict=True))
    times = [
        np.interp(log_hazard, facts.log_hazards, parts.get(lifetime, facts.log_times))
        for lifetime, log_hazard in zip(marks.lifetimes, log_hazards, strict=True)
    ]
    origin = facts.reference[:, None]
    if stretched or _is_unscaled(marks):
        spread = sum(own.log_time[2] - own.log_time[0] for own in marks.points)
        ratio = np.log(spread / sum(own[2] - own[0] for own in times))
        origin = origin + facts.stretching[:, None] * np.nan_to_num(ratio, posinf=0, neginf=0)
        times = [
            np.nan_to_num(lifetime.log_curve("quantile", log_hazard, model.working(origin)))
            for lifetime, log_hazard in zip(marks.lifetimes, log_hazards, strict=True)
        ]
    shift = sum(own.log_time[1] - y[1] for own, y in zip(marks.points, times, strict=True)) / len(times)
    start = _cleared(model, marks, origin + facts.scaling[:, None] * shift)
    for share in () if facts.scales_exactly else (0.5, 0.0):
        other = _cleared(model, marks, origin + share * facts.scaling[:, None] * shift)
        better = misses(start, None)[0] >= np.fmax(misses(other, None)[0], -np.finfo(float).max)
        start = np.where(better, start, other)
    rows = np.arange(start.shape[1])
    return _cleared(model, marks, _matched(model, marks, misses, start, rows, None, _MATCH_ITERATIONS)[0])


def along_line(model: Model, line: Line, marks: Landmarks) -> FloatArray:
    """A line near the landmarks, which needs no matching. The first is the least sure, and counts least."""
    facts, y, p = structure(model), marks.log_time, marks.probability
    p = p[:, :1] if (p == p[:, :1]).all() else p
    own = np.interp(np.log(-np.log1p(-p)), facts.log_hazards, facts.log_times - line.pivot)
    ratio = _rise(y) / _rise(own) if line.stretching.any() else np.ones(1)
    ratio = np.where((ratio > 0) & (ratio < np.inf), ratio, 1)
    shift = (y[1] + y[2] - ratio * (own[1] + own[2])) / 2 - line.pivot
    return (
        facts.reference[:, None] + line.stretching[:, None] * np.log(ratio) + facts.scaling[:, None] * shift
    )


def _rise(points: FloatArray) -> FloatArray:
    return (points[2] - points[0]) + _UPPER_WEIGHT * (points[2] - points[1])


def _is_unscaled(marks: Marks) -> bool:
    return any(lifetime.support.span == REAL_LINE for lifetime in marks.lifetimes)


def _cleared(model: Model, marks: Marks, point: FloatArray) -> FloatArray:
    """With each end of a support that is an unknown put clear of the data, if it is not already."""
    for lifetime, batch in zip(marks.lifetimes, marks.batches, strict=True):
        if not (support := lifetime.support).moves:
            continue
        seen = batch.units()
        low = np.where(seen.counts > 0, seen.log_right, np.inf).min(axis=0)
        high = np.where(seen.counts > 0, seen.log_left, -np.inf).max(axis=0)
        gap = _CLEARANCE * np.where(np.isfinite(high - low) & (high > low), high - low, 1)
        for side, index, y in ((-1, support.lower, low), (1, support.upper, high)):
            if index in model.free:
                j, edge = model.free.index(index), support.parameter_at(side, y)
                clear = support.parameter_at(side, y + side * gap)
                clear = np.where(np.isfinite(clear), clear, edge + side)
                point[j] = np.where(np.isfinite(edge) & ~(side * (point[j] - edge) > 0), clear, point[j])
    return point


def units(model: Model, marks: Marks, point: FloatArray) -> FloatArray:
    """The change in each working value that moves the distribution about as much as a factor of e in a scale.

    It is 1 but for a parameter on the whole line, whose units may be those of time, or of its inverse.
    """
    unit = np.ones_like(point)
    if real := [j for j, span in enumerate(model.ranges) if span == REAL_LINE]:
        slopes = np.abs(features(model, marks)(point, None, 1)[1][real])
        first, middle, last = np.array([own.log_time for own in marks.points]).transpose(1, 0, 2)
        if _is_unscaled(marks):
            spread = np.where((last > first).any(axis=0), (last - first).max(axis=0), 1)
            extreme = _UNIT_RANGE * np.maximum(spread, 1 / spread)
        else:
            extreme = np.exp(np.abs(middle).max(axis=0))
        typical = slopes.sum(axis=1) / np.maximum((slopes > 0).sum(axis=1), 1)
        unit[real] = np.nan_to_num(np.clip(1 / typical, 1 / extreme, extreme), nan=1)
    return unit


def _matched(
    model: Model,
    marks: Marks,
    misses: Objective,
    start: FloatArray,
    rows: IntArray,
    held: BoolArray | None,
    iterations: int,
    unit: FloatArray | None = None,
) -> tuple[FloatArray, FloatArray]:
    """`start`, moved until the distribution passes near the landmarks; and the mismatch that is left."""
    if not _is_unscaled(marks):
        return ascended(misses, start, rows, held, _MATCHED, False, iterations)[:2]
    unit = units(model, marks, start) if unit is None else unit
    found = ascended(in_units(misses, unit), start / unit[:, rows], rows, held, _MATCHED, False, iterations)
    return found.point * unit[:, rows], found.value


def rival_starts(model: Model, marks: Marks, manifold: Manifold, limits: bool = True) -> FloatArray:
    """Starts that pass near the landmarks in different ways, shaped (unknown, start, replicate).

    The first is the manifold's origin. In each other, one or two working values are displaced and held, and
    the rest are fitted to the landmarks. One that is not worth trying is NaN. Without `limits`, none is
    distant, as suits an objective that falls away towards infinity.
    """
    unknowns, size = manifold.origin.shape
    axes = np.eye(unknowns)
    distances = (*_DISPLACEMENTS, _DISTANT) if limits else _DISPLACEMENTS
    pushes = [side * distance * axis for distance in distances for side in (-1, 1) for axis in axes]
    for first, second in itertools.combinations(axes, 2) if unknowns >= _PAIRS_FROM else ():
        pushes += [_PAIR_DISPLACEMENT * (a * first + b * second) for a in (-1, 1) for b in (-1, 1)]
    offsets = np.array(pushes).T
    held = np.repeat(offsets != 0, size, axis=1)
    rivals = (manifold.origin[:, None] + manifold.unit[:, None] * offsets[..., None]).reshape(unknowns, -1)
    misses, rows = mismatch(model, marks), np.tile(np.arange(size), len(pushes))
    rivals, value = _matched(model, marks, misses, rivals, rows, held, _RIVAL_ITERATIONS, manifold.unit)
    # Most unknowns cannot be as far out as that, and such a start is left out.
    distant = np.repeat(np.abs(offsets).max(axis=0) == _DISTANT, size)
    rivals = np.where(distant & ~(value > -_FAIR_MATCH), np.nan, rivals)
    return np.concatenate([manifold.origin[:, None], rivals.reshape(unknowns, -1, size)], axis=1)


def search_manifold(model: Model, marks: Marks, objective: Objective, origin: FloatArray) -> Manifold:
    """For any objective that sees the parameters through the distribution at the sample's times."""
    return Manifold(objective, features(model, marks), origin, units(model, marks, origin))
