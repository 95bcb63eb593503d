"""Nodes for an iterated integral, placed so that they follow a curved ridge of the density.

    integral of p(z) dz = integral dz_1 integral dz_2 ... integral p(z_1, ..., z_d) dz_d

For each coordinate in turn, and for each node of the coordinates outside it:

1. find the conditional mode of the coordinates that are still free (`modes`);
2. bracket this coordinate, out to where its profile has fallen by the rule's `drop` (`profiles`);
3. put a trapezoid rule on the bracket (`numerics.sinh_rule`).

A node's weight is the density times the weights of its d rules.

A density with several modes has a *track* for each. Steps 1 and 2 follow every track, and the rule of step 3
spans all their brackets, with its nodes gathered at each track's conditional mode.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.inference.likelihood import Likelihood
from estimators.inference.posteriors.density import (
    ConditionalDensity,
    LogDensity,
    log_density_at,
    unless_failed,
)
from estimators.inference.posteriors.modes import (
    CONDITIONAL_ITERATIONS,
    CONDITIONAL_TOLERANCE,
    Mode,
    find_mode,
    retry_from,
)
from estimators.inference.posteriors.profiles import bracket_profile
from estimators.inference.posteriors.quadrature.rules import Rule
from estimators.numerics.grid import Grid
from estimators.numerics.records import take
from estimators.numerics.sinh_rule import nodes_over_peaks

# So many nodes, and so many conditional modes, are handled at a time: their arrays then fit in cache.
MOST_NODES = 65_536
_MOST_PROBLEMS = 20_000
# A sketch is compared with the true likelihood at so few nodes that their mean gap is taken ten times over.
_SKETCH_CHECKS, _SKETCH_MARGIN = 8, 10.0


class Nodes(NamedTuple):
    """The nodes of consecutive replicates. Arrays are shaped (replicate, innermost axis, ..., outermost)."""

    replicates: slice
    point: list[FloatArray]
    """Each coordinate. An outer one has length 1 along the axes inside it."""
    log_weight: FloatArray
    """Unnormalised; -inf where the formula failed."""
    statistics: list[FloatArray]
    """For a marginal density, the power and log exposure of the parameter integrated out; else empty."""


class _Peaks(NamedTuple):
    """One coordinate's conditional mode and bracket on each track. Shaped (..., track, problem)."""

    centres: FloatArray
    distances: FloatArray
    sd: FloatArray


class _InnerIntegrals(NamedTuple):
    """The integrals that are left once the outer coordinates are held: one problem per replicate and node."""

    density: LogDensity
    start: FloatArray
    """The held coordinates, and a guess at the others' mode. Shaped (coordinate, track, problem)."""
    parent_mode: FloatArray
    """The mode before the last coordinate was held: a second start, where the guess overshot."""
    log_weight: FloatArray
    """The sum of the outer rules' log weights."""
    first_replicate: int
    outer_counts: tuple[int, ...]
    """Nodes along each held coordinate."""

    @property
    def per_replicate(self) -> int:
        return math.prod(self.outer_counts)

    @property
    def replicates(self) -> int:
        return self.log_weight.size // self.per_replicate

    def part(self, start: int, stop: int) -> "_InnerIntegrals":
        rows = np.arange(start * self.per_replicate, min(stop, self.replicates) * self.per_replicate)
        return _InnerIntegrals(
            self.density.take(rows),
            self.start[..., rows],
            self.parent_mode[..., rows],
            self.log_weight[rows],
            self.first_replicate + start,
            self.outer_counts,
        )


def build_grids(
    density: LogDensity, modes: Sequence[Mode], rule: Rule, sketch: Likelihood | None
) -> Iterator[tuple[Nodes, Grid, FloatArray]]:
    """For a few replicates at a time: the nodes, their normalised weights, and the log of the integral.

    A `sketch` stands in for the likelihood, and the error that it brings is added to the grid's.
    """
    used = density.with_likelihood(sketch) if sketch else density
    start = np.stack([mode.point for mode in modes], axis=1)
    whole = _InnerIntegrals(used, start, start, np.zeros(start.shape[-1]), 0, ())
    # The widest coordinate goes outermost, since given it the others are well determined.
    order = sorted(map(int, np.argsort(-modes[0].mean_log_variances)), key=lambda j: j == used.inner)
    for nodes in _place_nodes(whole, order, rule):
        grid, log_integral = Grid.normalised(nodes.log_weight)
        if sketch:
            grid.inherited_error = _sketch_error(density, used, nodes, grid)
        yield nodes, grid, log_integral


def _place_nodes(integrals: _InnerIntegrals, order: list[int], rule: Rule) -> Iterator[Nodes]:
    """Steps 1 to 3 for the outermost free coordinate, and then, by recursion, for those inside it."""
    held, (_, tracks, size) = len(integrals.outer_counts), integrals.start.shape
    free, count = order[held:], rule.counts[held]
    # Tracks are searched together: first every problem's first, then every problem's second.
    density = integrals.density.take(np.tile(np.arange(size), tracks) if tracks > 1 else None)
    start, parent_mode = (each.reshape(len(order), -1) for each in (integrals.start, integrals.parent_mode))
    conditional = density.conditional(start) if len(free) == 1 else None
    mode = find_mode(density, start, free, CONDITIONAL_TOLERANCE, conditional, CONDITIONAL_ITERATIONS)
    retry_from(density, mode, parent_mode, free)
    if tracks > 1:
        mode = _without_low_tracks(mode, tracks, rule.drop)
    bracket = bracket_profile(density, mode, free, rule.drop, conditional)
    summits = mode.point.reshape(-1, tracks, size)
    peaks = _Peaks(
        summits[free[0]], bracket.distances.reshape(2, tracks, size), bracket.sd.reshape(tracks, size)
    )
    if conditional is not None:
        yield from _innermost_nodes(integrals, conditional, peaks, order, count)
        return
    z, log_weight = nodes_over_peaks(*peaks, count)
    guesses = bracket.predicted_modes(mode.point, np.tile(z, tracks) - mode.point[free[0]])
    guesses[free[0]] = np.tile(z, tracks)
    rows = np.repeat(np.arange(size), count)
    inner = _InnerIntegrals(
        integrals.density.take(rows),
        guesses.transpose(0, 2, 1).reshape(len(order), tracks, -1),
        summits[..., rows],
        (integrals.log_weight + log_weight).T.ravel(),
        integrals.first_replicate,
        (*integrals.outer_counts, count),
    )
    step = max(_MOST_PROBLEMS // inner.per_replicate, 1)
    for first in range(0, inner.replicates, step):
        yield from _place_nodes(inner.part(first, first + step), order, rule)


def _without_low_tracks(mode: Mode, tracks: int, drop: float) -> Mode:
    """A track that has fallen `drop` below the highest takes that one's place, and so gets no nodes."""
    heights = mode.log_density.reshape(tracks, -1)
    track = np.where(heights > heights.max(axis=0) - drop, np.arange(tracks)[:, None], heights.argmax(axis=0))
    return mode.take((track * heights.shape[1] + np.arange(heights.shape[1])).ravel())


def _innermost_nodes(
    integrals: _InnerIntegrals,
    conditional: ConditionalDensity,
    peaks: _Peaks,
    order: list[int],
    count: int,
) -> Iterator[Nodes]:
    """Step 3 for the last coordinate, and the density at every node."""
    per_replicate, held = integrals.per_replicate, len(integrals.outer_counts)
    step = max(MOST_NODES // (per_replicate * count), 1)

    def by_replicate(flat: FloatArray) -> FloatArray:
        """From (node, problem) to (replicate, innermost axis, ..., outermost)."""
        nested = flat.reshape(len(flat), -1, *integrals.outer_counts)
        return np.ascontiguousarray(nested.transpose(1, 0, *range(held + 1, 1, -1)))

    for first in range(0, integrals.replicates, step):
        last = min(first + step, integrals.replicates)
        rows = np.arange(first * per_replicate, last * per_replicate)
        inner, rule_log_weight = nodes_over_peaks(*take(peaks, rows), count)
        log_density, *statistics = conditional.take(rows).value_and_statistics(inner)
        log_weight = unless_failed(log_density + (integrals.log_weight[rows] + rule_log_weight))
        point = [inner] * len(order)
        for place, j in enumerate(order):
            z = by_replicate(inner if place == held else integrals.start[j, :1][:, rows])
            # An outer coordinate is constant along the axes inside it.
            point[j] = np.ascontiguousarray(z[(slice(None), *(slice(0, 1),) * (held - place))])
        replicates = slice(integrals.first_replicate + first, integrals.first_replicate + last)
        yield Nodes(replicates, point, by_replicate(log_weight), list(map(by_replicate, statistics)))


def _sketch_error(exact: LogDensity, sketched: LogDensity, nodes: Nodes, grid: Grid) -> FloatArray:
    """From the gap in log density at a few nodes. They are picked by root weight, so that tails count."""
    running = np.sqrt(grid.weights).cumsum(axis=1)
    marks = (np.arange(_SKETCH_CHECKS)[:, None] + 0.5) / _SKETCH_CHECKS * running[:, -1]
    place = np.unravel_index((running >= marks[..., None]).argmax(axis=2), grid.shape)
    picked = (np.arange(len(running)), *place)
    point = [np.broadcast_to(z, nodes.log_weight.shape)[picked] for z in nodes.point]
    rows = np.arange(nodes.replicates.start, nodes.replicates.stop)
    gap = log_density_at(exact.take(rows), point) - log_density_at(sketched.take(rows), point)
    return _SKETCH_MARGIN * np.abs(gap).mean(axis=0)
