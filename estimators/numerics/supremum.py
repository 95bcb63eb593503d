"""The highest value of each of many objectives, and whether it is a maximum or a limit.

The highest of several ascents is a maximum if Newton's method converged there, the curvature is positive in
every direction, and the profile along the flattest direction falls on both sides. Otherwise it lies on a
ridge, and other points of that ridge are returned with it, so that a caller can tell what they share.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import mapped, put, take
from estimators.numerics.manifold import HORIZON, Iterate, Manifold, Surface, retract, trust_step
from estimators.numerics.multistart import NEARLY_THERE, OPTIMISM, Candidates, Degenerate, ascend

_ROUGH_ITERATIONS, _ITERATIONS, _RESTART_ITERATIONS, _PROFILE_ITERATIONS = 24, 120, 12, 6
_ROUGH_SLACK = 1.0
"""A stand-in for the objective may rank two maxima wrongly if they are closer than this."""
_TIE = 1e-6
"""Values that differ by less than this are equally high."""
_LEVEL = 1e-4
"""Points of ridges that differ by less than this may be on their way to the same limit."""
_CONVERGED = 1e-7
"""The most that a maximum may still promise. Rounding can keep an ascent from its own tolerance."""
_FLAT = 1e-4
"""On a ridge, a direction of less curvature than this is one along which the ridge runs."""
_ALONG = 0.25
"""The step to a neighbour on a ridge."""
_WEAK = 0.05
"""A maximum of less curvature than this must show that its profile falls."""
_FAR = 6.0
"""A point this far out, which is 11 units in the variables, is on its way to infinity."""
_FAR_FALL = 1e-3
"""Unless its profile falls by this much on both sides."""
_PULLS = (1.5, 4.0)
"""A search that ended on a ridge starts again from that point, drawn in to these distances."""


class Supremum(NamedTuple):
    point: FloatArray
    """Shaped (variable, problem). On a ridge, a point far along it."""
    value: FloatArray
    attained: BoolArray
    """Whether this is a strict maximum."""
    at_limit: BoolArray
    """Whether the objective rises, or stays level, towards an end of the variables' range."""
    settled: BoolArray
    """Whether `value` is the supremum, or close below it."""
    axes: FloatArray
    """A square root of the inverse of minus the Hessian, shaped (variable, axis, problem).

    On a ridge, the directions along it are left out.
    """
    ties: FloatArray
    """Other points of the ridge, shaped (variable, tie, problem); for a maximum, the point itself."""
    distant: BoolArray
    """Which variables have run far out, where rounding may hide that they move along the ridge."""


def find_candidates(
    manifold: Manifold,
    starts: FloatArray,
    rough: Manifold | None,
    degenerate: Degenerate | None,
    slack: float,
) -> Candidates:
    """The ends of ascents from `starts`, which are shaped (variable, start, problem).

    All that come within `slack` of the best are kept. A `rough` objective, cheaper and nearly the same, takes
    the first steps.
    """
    problems = np.arange(starts.shape[-1])

    def run(on: Manifold, start: FloatArray, rows: IntArray, steps: int, slack: float) -> Candidates:
        return ascend(on, Candidates.at(start), rows, steps, slack=slack, degenerate=degenerate)

    points = manifold.coordinates(starts, problems)
    if rough:
        first = run(rough, points, problems, _ROUGH_ITERATIONS, slack + _ROUGH_SLACK)
        # A leader that owes its place to the stand-in's own detail may have ruled out a better candidate.
        leader = _best(first._replace(value=np.where(first.promise < NEARLY_THERE, first.value, -np.inf)))
        exact = manifold.objective(manifold.variables(leader.point, problems), problems)[0]
        misled = ~(exact > leader.value - _ROUGH_SLACK) | (first.value == -np.inf).all(axis=0)
        points = np.where(misled, points, np.where(first.value > -np.inf, first.point, np.nan))
    found = run(manifold, points, problems, _ITERATIONS, slack)

    # A long step can land on a plateau, where the slope back towards a maximum is too slight to follow.
    best = _best(found)
    restarts = Candidates.at(np.full((len(points), len(_PULLS), problems.size), np.nan))
    if (rows := np.flatnonzero(np.abs(best.point).max(axis=0) > max(_PULLS))).size:
        pulled = np.stack([np.clip(best.point[:, rows], -pull, pull) for pull in _PULLS], axis=1)
        again = run(manifold, pulled, rows, _RESTART_ITERATIONS, slack)
        higher = np.where(again.value > best.value[rows] + _TIE, again.point, np.nan)
        put(restarts, rows, run(manifold, higher, rows, _ITERATIONS, slack))
    return Candidates(*(np.concatenate(pair, axis=-2) for pair in zip(found, restarts, strict=True)))


def _best(found: Candidates) -> Candidates:
    """Of equally high candidates, the first."""
    index = (found.value >= found.value.max(axis=0) - _TIE / 10).argmax(axis=0)
    return mapped(lambda each: each[..., index, np.arange(index.size)], found)


def supremum(
    manifold: Manifold,
    starts: FloatArray,
    redundant: BoolArray,
    rough: Manifold | None = None,
    degenerate: Degenerate | None = None,
) -> Supremum:
    """`redundant` variables add nothing to the others, and are held once the search is over.

    Where the objective is unbounded, as `degenerate` tells, the highest of its other maxima is taken.
    """
    found = find_candidates(manifold, starts, rough, degenerate, _LEVEL)
    best, rows = _best(found), np.arange(starts.shape[-1])
    held = np.repeat(redundant[:, None], rows.size, axis=1)
    surface = manifold.surface(held)
    here = surface.evaluate(best.point, rows).flattest_first()
    curvatures = here.curvatures
    _, heading, promise = trust_step(here, np.full(rows.size, HORIZON))
    usable, far = best.value > -np.inf, np.abs(here.point).max(axis=0) > _FAR
    attained = usable & (promise < _CONVERGED) & (curvatures[0] > np.where(far, _FAR_FALL, _TIE))
    if (weak := np.flatnonzero(attained & ((curvatures[0] < _WEAK) | far))).size:
        attained[weak] = _profile_falls(manifold, take(here, weak), weak, held)
    settled = usable & (promise < np.where(far, NEARLY_THERE, _LEVEL))
    at_limit = ~attained & (settled | (usable & far) | (~usable & found.degenerate.any(axis=0)))

    along = ~attained & ((curvatures < _FLAT) | (np.arange(len(curvatures)) == 0)[:, None])
    point = np.where(attained, heading, here.point)
    axes = here.basis * np.where(along, 0, 1 / np.sqrt(curvatures))
    axes *= (manifold.unbent(point, rows)[1] * ~held)[:, None]
    level = ~attained & (found.value > best.value - _LEVEL) & (found.promise < NEARLY_THERE)
    ties = list(np.where(level, found.point, point[:, None]).transpose(1, 0, 2))
    for axis, flat in enumerate(along):
        for side in (_ALONG, -_ALONG):
            ties.append(point.copy())
            if (at := np.flatnonzero(flat & usable)).size:
                moved = _along(surface, take(here, at), axis, side, at)
                value = manifold.objective(manifold.variables(moved, at), at)[0]
                # A ridge of several dimensions may end within the step.
                stays = (value > best.value[at] - NEARLY_THERE) | (axis == 0)
                ties[-1][:, at[stays]] = moved[:, stays]
    return Supremum(
        manifold.variables(point, rows),
        best.value,
        attained,
        at_limit,
        settled,
        axes,
        manifold.variables(np.stack(ties, axis=1), rows),
        np.abs(here.point) > _FAR,
    )


def _along(surface: Surface, here: Iterate, axis: int, distance: float, rows: IntArray) -> FloatArray:
    step = np.zeros_like(here.point)
    step[axis] = distance
    return retract(surface, here, step, rows)


def _profile_falls(manifold: Manifold, here: Iterate, rows: IntArray, held: BoolArray) -> BoolArray:
    """Whether it does on both sides, in the variable that moves most along the first axis."""
    moves = np.abs(here.basis[:, 0])
    fixed = held.copy()
    fixed[:, rows] |= moves == moves.max(axis=0)
    falls, far = np.ones(rows.size, bool), np.abs(here.point).max(axis=0) > _FAR
    for side in (HORIZON, -HORIZON):
        start = Candidates.at(_along(manifold.surface(held), here, 0, side, rows)[:, None])
        profile = ascend(manifold, start, rows, _PROFILE_ITERATIONS, slack=0, held=fixed)
        value, promise = profile.value[0], profile.promise[0]
        # Far out, a profile also seems to fall where the arithmetic gives out.
        falls &= np.where(far, value + OPTIMISM * promise < here.value - _FAR_FALL, value < here.value - _TIE)
        falls &= ~far | (value > -np.inf)
    return falls
