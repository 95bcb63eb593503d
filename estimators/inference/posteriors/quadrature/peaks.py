"""Where one coordinate's conditional density peaks, and how far it reaches, at each node of those outside it.

Both change smoothly from node to node. So a rule may search at only some nodes of a line, and interpolate
between them. Poor nodes would show in the grid's error, as a poor rule does.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.compiler import put
from estimators.inference.posteriors.density import LogDensity
from estimators.inference.posteriors.modes import Mode, conditional_mode
from estimators.inference.posteriors.profiles import Bracket, bracket_profile
from estimators.inference.posteriors.quadrature.rules import Rule

# Interpolation is by the cubic through the nearest four.
_NEAREST = 4
# It is trusted while third differences stay below these: of the peak in sds, and of the log of a width.
_ROUGHEST_PEAK, _ROUGHEST_WIDTH = 4.0, 1.5


class Peaks(NamedTuple):
    """One coordinate's conditional mode and bracket on each track. Shaped (..., track, problem)."""

    centres: FloatArray
    distances: FloatArray
    sd: FloatArray


def search_peaks(
    density: LogDensity,
    start: FloatArray,
    other_start: FloatArray,
    rows: IntArray,
    j: int,
    free: tuple[int, ...],
    drop: float,
) -> tuple[Peaks, Mode, Bracket]:
    """Of coordinate j, maximising over `free`. The starts are shaped (coordinate, track, problem)."""
    tracks = start.shape[1]
    # Tracks are searched together: first every problem's first, then every problem's second.
    rows = np.tile(rows, tracks)
    start, other_start = (each.reshape(len(each), -1) for each in (start, other_start))
    mode = conditional_mode(density, density.hoisted, start, other_start, rows, free)
    if tracks > 1:
        mode = _without_low_tracks(mode, tracks, drop)
    bracket = bracket_profile(density, mode, rows, j, free, drop)
    found = mode.point[j], bracket.distances, bracket.sd
    return Peaks._make(each.reshape(*each.shape[:-1], tracks, -1) for each in found), mode, bracket


def _without_low_tracks(mode: Mode, tracks: int, drop: float) -> Mode:
    """A track that has fallen `drop` below the highest takes that one's place, and so gets no nodes."""
    heights = mode.log_density.reshape(tracks, -1)
    track = np.where(heights > heights.max(axis=0) - drop, np.arange(tracks)[:, None], heights.argmax(axis=0))
    return mode.take((track * heights.shape[1] + np.arange(heights.shape[1])).ravel())


def innermost_peaks(
    density: LogDensity,
    start: FloatArray,
    other_start: FloatArray,
    rows: IntArray,
    j: int,
    rule: Rule,
    line: int,
) -> Peaks:
    """With all the others held. The problems are those of `line` nodes in a row, which vary slowest."""

    def search(problems: IntArray | slice) -> tuple[Peaks, Mode, Bracket]:
        own = start[..., problems], other_start[..., problems], rows[problems]
        return search_peaks(density, *own, j, (j,), rule.drop)

    if start.shape[1] > 1 or rule.spacing == 1 or line < _NEAREST * rule.spacing:
        return search(slice(None))[0]
    searched, matrix = _interpolation(line, rule.spacing)
    problems = np.arange(rows.size).reshape(line, -1)
    (centres, distances, sd), mode, _ = search(some := problems[searched].ravel())
    smooth = np.array([centres - start[j][:, some], *np.log([*distances, sd])]).reshape(4, searched.size, -1)
    shift, *log_widths = (matrix @ smooth).reshape(len(smooth), 1, -1)
    widths = np.exp(log_widths)
    peaks = Peaks(start[j] + shift, widths[:2], widths[2])

    rough, sd = np.abs(np.diff(smooth, _NEAREST - 1, axis=1)), sd.reshape(searched.size, -1)
    trusted = (rough[0] < _ROUGHEST_PEAK * np.minimum(sd[1:-2], sd[2:-1])).all(axis=0)
    trusted &= (rough[1:] < _ROUGHEST_WIDTH).all(axis=(0, 1)) & mode.converged.reshape(sd.shape).all(axis=0)
    if not trusted.all():
        put(peaks, again := problems[:, ~trusted].ravel(), search(again)[0])
    return peaks


@cache
def _interpolation(count: int, spacing: int) -> tuple[IntArray, FloatArray]:
    """The nodes to search, and the matrix from their values to all. Beyond them it is linear."""
    searched = np.arange((count - 1) % spacing // 2, count, spacing)
    matrix = np.zeros((count, searched.size))
    for node, row in enumerate(matrix):
        near = np.argsort(np.abs(searched - node))[: _NEAREST if searched[0] <= node <= searched[-1] else 2]
        row[near] = np.linalg.inv(np.vander(searched[near] - node))[-1]
    return searched, matrix
