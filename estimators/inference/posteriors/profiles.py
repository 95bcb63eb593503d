"""The interval of one coordinate in which its profile log density stays within `drop` of the mode.

    profile(z_j) = the maximum of log p(z) over the other free coordinates

The interval bounds that coordinate's nodes. If it has no end, the integral is taken to diverge.
"""

from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import per_problem
from estimators.inference.posteriors.density import LogDensity
from estimators.inference.posteriors.modes import Mode, conditional_mode, widest_sd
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
    density: LogDensity, mode: Mode, rows: IntArray, j: int, free: tuple[int, ...], drop: float
) -> Bracket:
    """Bracket coordinate j, maximising over the rest of `free`. `mode` is over all of `free`."""
    sd, tangent = _regression(mode, j, free)
    drops = np.full_like(sd, drop)
    sides = [
        _one_side(density, density.hoisted, mode, rows, sd, tangent, np.full_like(sd, side), drops, j, free)
        for side in (-1, 1)
    ]
    distances, unbounded, chords = zip(*sides, strict=True)
    return Bracket(sd, np.array(distances), tangent, np.stack(chords, axis=1), unbounded[0] | unbounded[1])


@per_problem
def _regression(mode: Mode, j: int, free: tuple[int, ...]) -> tuple[FloatArray, FloatArray]:
    """Under the normal approximation: the sd of z_j, and the slope of the conditional mode in it."""
    own = free.index(j)
    covariance = (mode.covariance_root * mode.covariance_root[own]).sum(axis=1)
    sd, tangent = np.sqrt(covariance[own]), np.zeros_like(mode.point)
    tangent[list(free)] = np.nan_to_num(covariance / covariance[own], posinf=0, neginf=0)
    tangent[j] = 1
    return np.where(sd > 0, np.minimum(sd, widest_sd(np.abs(mode.point[j]))), 1.0), tangent


@per_problem
def _one_side(
    density: LogDensity,
    hoisted: int | None,
    mode: Mode,
    rows: IntArray,
    sd: FloatArray,
    tangent: FloatArray,
    side: FloatArray,
    drop: FloatArray,
    j: int,
    free: tuple[int, ...],
) -> tuple[FloatArray, BoolArray, FloatArray]:
    """The distance to the end, whether there is none, and the chord out to it."""
    others = tuple(k for k in free if k != j)

    def fall(distance: FloatArray, chord: FloatArray, *fixed: Any) -> tuple[FloatArray, FloatArray]:
        origin, top, rows, side, drop = fixed
        guess = origin + side * distance * chord
        if not others:
            return top - density(list(guess), rows)[0], chord
        profile = conditional_mode(density, hoisted, guess, origin, rows, others)
        usable = profile.log_density > top - _MOST_DROPS * drop
        return top - profile.log_density, np.where(
            usable, (profile.point - origin) / (side * distance), chord
        )

    top = mode.log_density
    return distance_to_drop(fall, sd, drop, top > -np.inf, tangent, mode.point, top, rows, side, drop)


def is_improper(density: LogDensity, mode: Mode, rows: IntArray, drop: float) -> BoolArray:
    """Whether some profile of the log density never falls `drop` below its mode. Shaped (problem,).

    The inner coordinate is followed with the others held at the mode.
    """
    everything, inner = tuple(range(len(mode.point))), inner_coordinate(density, mode)
    improper = np.zeros(rows.size, bool)
    for j in everything:
        free = (j,) if j == inner else everything
        top = conditional_mode(density, density.hoisted, mode.point, mode.point, rows, free)
        improper |= bracket_profile(density, top, rows, j, free, drop).unbounded
    return improper


def inner_coordinate(density: LogDensity, mode: Mode) -> int:
    """The cheapest to vary, or else the narrowest."""
    return int(mode.mean_log_variances.argmin()) if density.inner is None else density.inner
