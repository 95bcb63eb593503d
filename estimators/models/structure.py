"""Facts about a model that hold for every sample, found by evaluating its formula at a reference point."""

import itertools
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray
from estimators.compiler import compiling
from estimators.models.distributions import Distribution
from estimators.models.distributions.validity import find_fault, refusal
from estimators.models.model import Model
from estimators.models.targets import Parameter, Target
from estimators.numerics.ranges import REAL_LINE

_LOG_HAZARDS = np.linspace(-5, 2, 24)
"""The formula is looked at from its 0.7% point to its 99.9% point."""
_DEPENDENT = 1e-10
"""Unit columns of a Jacobian are linearly dependent if a singular value is below this."""
_FAR, _FAR_ON_THE_LINE, _MOVED = (
    np.array([3.0, 10, 25, 100]),
    np.array([1e2, 1e5, 1e9, 1e13, 1e17, 1e30]),
    1e-4,
)
"""A fixed target changes by less than the last when a working value moves by any of the others."""
_PER_PIECE = 8
_TRIED_STRETCH, _TRIED_SHIFT = -1.5, 3.0
_RESCALINGS, _MOST_SHIFT, _NEARLY = 30, 1.0, 0.2
"""The reference is moved by this much in y at a time, while its parameters can nearly rescale it."""


class Line(NamedTuple):
    """Of a family whose probability plot is straight, and whose working values move it by these steps."""

    stretching: FloatArray
    """Of the working values, when the log of every time's distance from the pivot rises by 1. It may be 0."""
    pivot: float


class Structure(NamedTuple):
    reference: FloatArray
    """Working values at which the formula is a distribution."""
    log_times: FloatArray
    """Its quantiles at `log_hazards`, as working times; with several samples, those of the first."""
    log_hazards: FloatArray
    scaling: FloatArray
    """How the working values move, as nearly as they can, when every working time rises by 1."""
    scales_exactly: bool
    unidentified: BoolArray
    """Which unknowns can change while the distribution stays the same."""
    redundant: BoolArray
    """Enough of those that fixing them identifies the rest."""
    cheapest: int
    """The unknown that can vary with the least work on the data."""
    stretching: FloatArray
    """How they move when the log of every working time's distance from the median rises by 1."""
    part_log_times: dict[str, FloatArray]
    """`log_times` for each part."""
    line: Line | None = None


def structure(model: Model) -> Structure:
    return _structure(model.distribution, tuple(model.known.items()))


@lru_cache(maxsize=1024)
@np.errstate(all="ignore")
@compiling(False)
def _structure(distribution: Distribution, known: tuple[tuple[str, float], ...]) -> Structure:
    model = Model(distribution, dict(known))
    reference = _across_breaks(model, _reference(model))
    working = model.working(reference)
    parts = distribution.lifetimes
    times = [part.log_curve("quantile", _LOG_HAZARDS, working) for part in parts]
    slopes = np.hstack([_slopes(model, part, y, working) for part, y in zip(parts, times, strict=True)])
    jacobian, in_time = slopes[:-1].T, slopes[-1]
    # A parameter may act in one piece alone, which those quantiles can miss.
    further = np.hstack([_slopes(model, part, times_in_pieces(part), working) for part in parts])[:-1].T
    further /= np.linalg.norm(further, axis=1, keepdims=True)
    y = distribution.log_curve("quantile", _LOG_HAZARDS, working) if distribution.has_causes else times[0]
    scaling = np.linalg.lstsq(jacobian, -in_time, rcond=1e-9)[0]
    from_median = np.concatenate(times) - np.interp(np.log(np.log(2)), _LOG_HAZARDS, y)
    found = Structure(
        reference,
        y,
        _LOG_HAZARDS,
        scaling,
        np.allclose(jacobian @ scaling, -in_time, rtol=1e-6),
        *_identification(np.vstack([jacobian, further[np.isfinite(further).all(axis=1)]])),
        _cheapest(model),
        np.linalg.lstsq(jacobian, -in_time * from_median, rcond=1e-9)[0],
        dict(zip(distribution.parts, times, strict=False)),
    )
    return (
        found._replace(line=_line(model, found)) if found.scales_exactly and not distribution.parts else found
    )


def _line(model: Model, facts: Structure) -> Line | None:
    if len(model.free) > 2 or model.distribution.support.moves:
        return None
    shift = facts.stretching @ facts.scaling / (facts.scaling @ facts.scaling)
    pivot = float(np.interp(np.log(np.log(2)), _LOG_HAZARDS, facts.log_times) + shift)
    stretching = (facts.stretching - shift * facts.scaling) * (len(model.free) > 1)
    moved = facts.reference + _TRIED_STRETCH * stretching + _TRIED_SHIFT * facts.scaling
    expected = pivot + _TRIED_SHIFT + np.exp(_TRIED_STRETCH * stretching.any()) * (facts.log_times - pivot)
    y = model.distribution.log_curve("quantile", _LOG_HAZARDS, model.working(moved))
    return Line(stretching, pivot) if np.allclose(y, expected, atol=1e-6) else None


def times_in_pieces(lifetime: Distribution) -> FloatArray:
    """A few working times within each piece of a formula that has break points; else none."""
    if not (breaks := lifetime.curves.breaks):
        return np.empty(0)
    ends = [breaks[0] - 1, *breaks, breaks[-1] + 1]
    return np.concatenate([np.linspace(*pair, 2 + _PER_PIECE)[1:-1] for pair in itertools.pairwise(ends)])


def _across_breaks(model: Model, reference: FloatArray) -> FloatArray:
    """Rescaled until the median is among the break points, as it is in a test that was planned with them."""
    if not (part := next((each for each in model.distribution.lifetimes if each.curves.breaks), None)):
        return reference
    goal = float(np.median(part.curves.breaks))
    for _ in range(_RESCALINGS):
        working = model.working(reference)
        y = part.log_curve("quantile", _LOG_HAZARDS, working)
        shift = np.clip(goal - np.interp(np.log(np.log(2)), _LOG_HAZARDS, y), -_MOST_SHIFT, _MOST_SHIFT)
        slopes = _slopes(model, part, y, working)
        if not np.isfinite(slopes).all() or abs(shift) < _MOST_SHIFT / 4:
            break
        scaling = np.linalg.lstsq(slopes[:-1].T, -slopes[-1], rcond=1e-9)[0]
        moved = reference + scaling * shift
        rescales = np.allclose(scaling @ slopes[:-1], -slopes[-1], rtol=_NEARLY)
        if not rescales or find_fault(model.distribution, model.working(moved)):
            break
        reference = moved
    return reference


def _slopes(model: Model, lifetime: Distribution, y: FloatArray, working: list[FloatArray]) -> FloatArray:
    """Of the log cumulative hazard, in each unknown and last in y."""
    log_hazard, *slopes = lifetime.curves.pointwise(("cumulative_hazard",), model.free, 1)(y, *working)
    in_time = np.exp(
        lifetime.support.log_jacobian(y) + lifetime.curves.log("hazard", y, working) - log_hazard
    )
    return np.array(np.broadcast_arrays(*slopes, in_time))


@np.errstate(all="ignore")
@compiling(False)
def is_fixed(model: Model, target: Target) -> bool:
    """Whether the known parameters alone settle the target, as they do the exponential's cv."""
    if isinstance(target, Parameter) or target.is_random:
        return False
    size, reference = len(model.free), structure(model).reference[:, None]
    near = model.transformed(target, reference + np.hstack([np.zeros((size, 1)), np.eye(size) / 2]))
    if not np.ptp(near) < 1e-9 * np.abs(near[0]) + (1e-11 if target.range.high > 1 else 0):
        return False
    # At a time far from the reference's, a target may be an asymptote that the unknowns seem not to move.
    steps = [_FAR_ON_THE_LINE if span == REAL_LINE else _FAR for span in model.ranges]
    moves = np.hstack(
        [np.outer(axis, [*step, *-step]) for axis, step in zip(np.eye(size), steps, strict=True)]
    )
    far = target.transformed_or_nan(model.distribution, model.working(reference + moves))
    return not np.any(np.abs(far - near[0]) > _MOVED * (np.abs(near[0]) + (target.range.high > 1)))


def _cheapest(model: Model) -> int:
    def passes(j: int) -> list[int]:
        index, parts = model.free[j], model.distribution.lifetimes
        return [
            sum(part.curves.summed(name, (), 0, index).needs[index] for part in parts)
            for name in ("density", "survival")
        ]

    return min(range(len(model.free)), key=passes)


def _reference(model: Model) -> FloatArray:
    """Near 0, but off it: formulas often have a removable singularity where a parameter is 1."""
    size = len(model.free)
    rng = np.random.default_rng(0)
    candidates = [0.11 + 0.043 * np.arange(size), *(rng.normal(0, 0.5 + k / 10, size) for k in range(40))]
    for candidate in candidates:
        if not find_fault(model.distribution, model.working(candidate)):
            return candidate
    raise refusal(model.distribution, model.working(candidates[0]), "any parameters tried")


def _identification(jacobian: FloatArray) -> tuple[BoolArray, BoolArray]:
    columns = jacobian / (np.linalg.norm(jacobian, axis=0) + 1e-300)
    size = columns.shape[1]

    def rank(kept: BoolArray) -> int:
        return int(np.linalg.matrix_rank(columns[:, kept], tol=_DEPENDENT)) if kept.any() else 0

    full = rank(np.ones(size, bool))
    unidentified = np.array([rank(np.arange(size) != j) == full for j in range(size)])
    kept = np.ones(size, bool)
    for j in np.flatnonzero(unidentified):
        kept[j] = rank(kept & (np.arange(size) != j)) < full
    return unidentified, ~kept
