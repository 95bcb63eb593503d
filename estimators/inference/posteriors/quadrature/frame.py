"""Lay nodes over a surface, one coordinate inside another, so that they follow a curved ridge.

Along each coordinate the nodes run from the summit, given the outer coordinates, out to where the
density has fallen by `depth`. They spread as sinh does. The trapezoid rule on them converges geometrically.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.inference.posteriors.density import Line, Surface
from estimators.inference.posteriors.modes import Summit, climb, climb_again

_TOLERANCE = 0.4
_MOST_PROBLEMS = 20_000
MOST_NODES = 65_536
_EXPANSIONS = 24


class Patch(NamedTuple):
    """Nodes of consecutive replicates, shaped (replicate, innermost axis, ..., outermost)."""

    replicates: slice
    point: list[Any]
    log_weight: Array
    details: list[Array]
    """Whatever else the surface found at each node."""


class _Level(NamedTuple):
    """Problems at one depth of nesting: replicates times the nodes of the coordinates outside."""

    surface: Surface
    start: Array
    parent: Array
    """The summit that these problems branch from: a second start, where a guess at the crest overshot."""
    log_weight: Array
    first: int
    counts: tuple[int, ...]

    @property
    def each(self) -> int:
        return math.prod(self.counts)

    @property
    def replicates(self) -> int:
        return self.log_weight.size // self.each

    def part(self, start: int, stop: int) -> "_Level":
        rows = np.arange(start * self.each, min(stop, self.replicates) * self.each)
        return _Level(
            self.surface.take(rows),
            self.start[:, rows],
            self.parent[:, rows],
            self.log_weight[rows],
            self.first + start,
            self.counts,
        )


def lay(surface: Surface, summit: Summit, counts: Sequence[int], depth: float) -> Iterator[Patch]:
    """`counts` nodes along each coordinate, in patches that fit in cache."""
    top = _Level(surface, summit.point, summit.point, np.zeros(summit.value.size), 0, ())
    # The widest coordinate goes outermost, since given it the others are well determined.
    order = sorted(map(int, np.argsort(-summit.widths)), key=lambda j: j == surface.inner)
    yield from _descend(top, order, tuple(counts), depth)


def has_no_end(surface: Surface, summit: Summit, depth: float) -> Array:
    """Whether the density stays within `depth` of its summit for ever along some coordinate's crest."""
    size = len(summit.point)
    line = surface.line(summit.point)
    inner = climb(surface, summit.point, [surface.inner], _TOLERANCE, line)
    endless = _extent(surface, inner, [surface.inner], depth, line).endless
    for j in set(range(size)) - {surface.inner}:
        free = [j, *(k for k in range(size) if k != j)]
        endless |= _extent(surface, climb(surface, summit.point, free, _TOLERANCE), free, depth, None).endless
    return endless


def _descend(level: _Level, order: list[int], counts: tuple[int, ...], depth: float) -> Iterator[Patch]:
    free, count = order[len(level.counts) :], counts[len(level.counts)]
    line = level.surface.line(level.start) if len(free) == 1 else None
    summit = climb(level.surface, level.start, free, _TOLERANCE, line, 30)
    climb_again(level.surface, summit, level.parent, free, _TOLERANCE)
    extent = _extent(level.surface, summit, free, depth, line)
    if line is not None:
        yield from _finish(level, line, summit, extent, order, count)
        return
    offset, log_width = spaced(extent.reach, extent.scale, count)
    start = extent.crest(summit.point, offset).transpose(0, 2, 1).reshape(len(order), -1)
    rows = np.repeat(np.arange(summit.value.size), count)
    log_weight = (level.log_weight + log_width).T.ravel()
    deeper = _Level(
        level.surface.take(rows),
        start,
        summit.point[:, rows],
        log_weight,
        level.first,
        (*level.counts, count),
    )
    step = max(_MOST_PROBLEMS // deeper.each, 1)
    for first in range(0, deeper.replicates, step):
        yield from _descend(deeper.part(first, first + step), order, counts, depth)


def _finish(
    level: _Level, line: Line, summit: Summit, extent: "_Extent", order: list[int], count: int
) -> Iterator[Patch]:
    each, outer = level.each, len(level.counts)
    step = max(MOST_NODES // (each * count), 1)

    def arranged(flat: Array) -> Array:
        nested = flat.reshape(len(flat), -1, *level.counts)
        return np.ascontiguousarray(nested.transpose(1, 0, *range(outer + 1, 1, -1)))

    for first in range(0, level.replicates, step):
        last = min(first + step, level.replicates)
        rows = np.arange(first * each, last * each)
        offset, log_width = spaced(extent.reach[:, rows], extent.scale[rows], count)
        inner = summit.point[order[-1], rows] + offset
        value, *details = line.take(rows).details(inner)
        log_weight = np.fmax(value + (level.log_weight[rows] + log_width), -np.inf)
        point = [inner] * len(order)
        for depth, j in enumerate(order):
            nodes = arranged(inner if depth == outer else summit.point[j, rows][None])
            # An outer coordinate is constant along the axes inside it.
            point[j] = np.ascontiguousarray(nodes[(slice(None), *(slice(0, 1),) * (outer - depth))])
        yield Patch(
            slice(level.first + first, level.first + last),
            point,
            arranged(log_weight),
            list(map(arranged, details)),
        )


def spaced(reach: Array, scale: Array, count: int) -> tuple[Array, Array]:
    """Offsets from -reach[0] to reach[1], and the logs of their widths, shaped (node, problem)."""
    bend = np.minimum(3 * scale, 0.9 * reach.min(axis=0))
    left, right = np.arcsinh(reach / bend)
    stride = (left + right) / (count - 1)
    growth = np.exp(np.arange(count)[:, None] * stride - left)
    decay = 1 / growth
    return bend / 2 * (growth - decay), np.log(bend * stride / 2 * (growth + decay))


class _Extent(NamedTuple):
    coordinate: int
    scale: Array
    slope: Array
    """How every coordinate of the crest moves with this one, at the summit."""
    reach: Array
    """The distance to the left end and to the right, shaped (side, problem)."""
    chords: Array
    """How every coordinate moves with this one, on average, out to each end."""
    endless: Array

    def crest(self, summit: Array, offset: Array) -> Array:
        """A guess at the crest: on each side a parabola, tangent at the summit, through the end."""
        right = offset > 0
        chord = np.where(right, self.chords[:, 1, None], self.chords[:, 0, None])
        share = np.abs(offset) / np.where(right, self.reach[1], self.reach[0])
        return summit[:, None] + offset * (self.slope[:, None] + share * (chord - self.slope[:, None]))


def _extent(surface: Surface, summit: Summit, free: list[int], depth: float, line: Line | None) -> _Extent:
    size, j = summit.value.size, free[0]
    covariance = (summit.axes * summit.axes[0]).sum(axis=1)
    scale = np.sqrt(covariance[0])
    scale = np.where(scale > 0, np.minimum(scale, 3 + np.abs(summit.point[j]) / 10), 1.0)
    slope = np.zeros_like(summit.point)
    slope[free] = np.nan_to_num(covariance / covariance[0], posinf=0, neginf=0)
    slope[j] = 1
    owner, side = np.tile(np.arange(size), 2), np.repeat([-1.0, 1.0], size)
    chords = np.tile(slope, 2)

    def fall(rows: Array, distance: Array) -> Array:
        mine, offset = owner[rows], side[rows] * distance
        if line is not None:
            return summit.value[mine] - line.take(mine).value(summit.point[j, mine] + offset)
        origin = summit.point[:, mine]
        crest = climb(
            surface.take(mine), origin + offset * chords[:, rows], free[1:], _TOLERANCE, iterations=30
        )
        climb_again(surface.take(mine), crest, origin, free[1:], _TOLERANCE)
        usable = crest.value > summit.value[mine] - 4 * depth
        chords[:, rows[usable]] = ((crest.point - origin) / offset)[:, usable]
        return summit.value[mine] - crest.value

    reach, endless = _reach(fall, np.tile(scale, 2), depth, np.tile(summit.value > -np.inf, 2))
    return _Extent(
        j,
        scale,
        slope,
        reach.reshape(2, size),
        chords.reshape(-1, 2, size),
        endless[:size] | endless[size:],
    )


def _reach(
    fall: Callable[[Array, Array], Array], scale: Array, depth: float, alive: Array
) -> tuple[Array, Array]:
    """The distance at which `fall` is `depth`, by secants in logs, where a fall is nearly a straight line."""
    reach, endless = scale * np.sqrt(2 * depth), np.zeros(scale.size, bool)
    rows = np.flatnonzero(alive)
    x, last_x, last_y = np.log(reach[rows]), np.log(scale[rows]), np.full(rows.size, np.log(0.5 / depth))
    short, long = np.full(rows.size, -np.inf), np.full(rows.size, np.inf)
    for _ in range(_EXPANSIONS):
        if not rows.size:
            break
        y = np.log(np.clip(np.fmin(fall(rows, np.exp(x)), np.inf), 1e-3, 1e9) / depth)
        short, long = np.where(y < 0, x, short), np.where(y < 0, long, x)
        power = np.clip(np.nan_to_num((y - last_y) / (x - last_x)), 0.5, 12)
        new = x + np.clip(-y / power, -1.2, 1.2)
        new = np.where((new >= short) & (new <= long), new, (short + long) / 2)
        reach[rows] = np.exp(new)
        # A sheer cliff far out is where the formula overflowed, not where the density fell.
        cliff = long - short < 0.01
        endless[rows[cliff]] = np.exp(new[cliff]) > 100 * np.minimum(scale[rows[cliff]], 3)
        level = (
            (y < 0)
            & (x > np.log(1000 * np.maximum(scale[rows] / 3, 1)))
            & (np.exp(y) - np.exp(last_y) < 1 / depth)
        )
        endless[rows[level]] = True
        going = np.flatnonzero((np.abs(y) > 0.4) & ~cliff & ~level)
        rows, last_x, last_y, x, short, long = (each[going] for each in (rows, x, y, new, short, long))
    endless[rows] = True
    return reach, endless
