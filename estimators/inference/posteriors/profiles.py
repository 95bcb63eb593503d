"""The interval of one coordinate in which its profile log density stays within `drop` of the mode.

    profile(z_j) = the maximum of log p(z) over the other free coordinates

The interval bounds that coordinate's nodes. If it has no end, the integral is taken to diverge.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.inference.posteriors.density import ConditionalDensity, LogDensity
from estimators.inference.posteriors.modes import (
    CONDITIONAL_ITERATIONS,
    CONDITIONAL_TOLERANCE,
    Mode,
    find_mode,
    retry_from,
    widest_sd,
)
from estimators.numerics.bracketing import distance_to_drop

# A conditional mode this many times `drop` below the mode is too far out to guide the next search.
_MOST_DROPS = 4


class Bracket(NamedTuple):
    """One coordinate's interval, and the path that the others' conditional mode takes across it."""

    sd: FloatArray
    """The coordinate's, from the curvature at the mode. Shaped (problem,)."""
    distances: FloatArray
    """From the mode to the left end and to the right, shaped (side, problem)."""
    tangent: FloatArray
    """The path's slope at the mode, shaped (coordinate, problem)."""
    chords: FloatArray
    """Its mean slope out to each end, shaped (coordinate, side, problem)."""
    unbounded: BoolArray
    """Whether, on either side, the profile never falls that far."""

    def predicted_modes(self, mode: FloatArray, offset: FloatArray) -> FloatArray:
        """Guesses at the conditional modes, shaped (coordinate, node, problem), at these offsets.

        On each side they lie on the parabola that has the tangent at the mode, and passes through the end.
        Beyond the end they stay there.
        """
        offset = np.clip(offset, -self.distances[0], self.distances[1])
        right = offset > 0
        chord = np.where(right, self.chords[:, 1, None], self.chords[:, 0, None])
        share = np.abs(offset) / np.where(right, self.distances[1], self.distances[0])
        return mode[:, None] + offset * (self.tangent[:, None] + share * (chord - self.tangent[:, None]))


def bracket_profile(
    density: LogDensity, mode: Mode, free: list[int], drop: float, conditional: ConditionalDensity | None
) -> Bracket:
    """Bracket the coordinate `free[0]`, maximising over the rest of `free`. `mode` is over all of `free`.

    `conditional` is given when the inner coordinate is the only free one, and is then its own profile.
    """
    size, j = mode.log_density.size, free[0]
    covariance = (mode.covariance_root * mode.covariance_root[0]).sum(axis=1)
    sd = np.sqrt(covariance[0])
    sd = np.where(sd > 0, np.minimum(sd, widest_sd(np.abs(mode.point[j]))), 1.0)
    # Under the normal approximation, the conditional mode is the regression on z_j.
    tangent = np.zeros_like(mode.point)
    tangent[free] = np.nan_to_num(covariance / covariance[0], posinf=0, neginf=0)
    tangent[j] = 1
    # Both sides are searched at once: first every problem's left, then every problem's right.
    problem_of, side = np.tile(np.arange(size), 2), np.repeat([-1.0, 1.0], size)
    chords = np.tile(tangent, 2)

    def fall(rows: IntArray, distance: FloatArray) -> FloatArray:
        problems, offset = problem_of[rows], side[rows] * distance
        top = mode.log_density[problems]
        if conditional is not None:
            return top - conditional.take(problems).value(mode.point[j, problems] + offset)
        origin, chosen = mode.point[:, problems], density.take(problems)
        guess = origin + offset * chords[:, rows]
        profile = find_mode(chosen, guess, free[1:], CONDITIONAL_TOLERANCE, iterations=CONDITIONAL_ITERATIONS)
        retry_from(chosen, profile, origin, free[1:])
        usable = profile.log_density > top - _MOST_DROPS * drop
        chords[:, rows[usable]] = ((profile.point - origin) / offset)[:, usable]
        return top - profile.log_density

    distances, unbounded = distance_to_drop(
        fall, np.tile(sd, 2), drop, np.tile(mode.log_density > -np.inf, 2)
    )
    either = unbounded[:size] | unbounded[size:]
    return Bracket(sd, distances.reshape(2, size), tangent, chords.reshape(-1, 2, size), either)


def is_improper(density: LogDensity, mode: Mode, drop: float) -> BoolArray:
    """Whether some profile of the log density never falls `drop` below its mode. Shaped (problem,).

    The inner coordinate is followed with the others held at the mode.
    """
    size, inner = len(mode.point), [density.inner]
    conditional = density.conditional(mode.point)
    top = find_mode(density, mode.point, inner, CONDITIONAL_TOLERANCE, conditional)
    improper = bracket_profile(density, top, inner, drop, conditional).unbounded
    for j in set(range(size)) - {density.inner}:
        free = [j, *(k for k in range(size) if k != j)]
        top = find_mode(density, mode.point, free, CONDITIONAL_TOLERANCE)
        improper |= bracket_profile(density, top, free, drop, None).unbounded
    return improper
