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
from functools import partial
from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.compiler import elementwise, total
from estimators.inference.likelihood import Likelihood
from estimators.inference.posteriors.density import LogDensity, unless_failed
from estimators.inference.posteriors.modes import Mode, conditional_mode
from estimators.inference.posteriors.profiles import bracket_profile, inner_coordinate
from estimators.inference.posteriors.quadrature.rules import Rule
from estimators.numerics.grid import Grid
from estimators.numerics.sinh_rule import nodes_over_peaks

# So many nodes, and so many conditional modes, are handled at a time: fewer leave more to Python.
MOST_NODES = 262_144
_MOST_PROBLEMS = 30_000
# A sketch is compared with the true likelihood at so few nodes that their mean gap is taken ten times over.
_SKETCH_CHECKS, _SKETCH_MARGIN = 8, 10.0


class Nodes(NamedTuple):
    """Those of consecutive replicates, shaped (innermost axis, ..., outermost, 1, replicate)."""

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
    """The integrals that are left once the outer coordinates are held: one problem per node and replicate."""

    start: FloatArray
    """The held coordinates, and a guess at the others' mode. Shaped (coordinate, track, problem)."""
    parent_mode: FloatArray
    """The mode before the last coordinate was held: a second start, where the guess overshot."""
    log_weight: FloatArray
    """The sum of the outer rules' log weights."""
    rows: IntArray
    """Of its replicates, which vary fastest among the problems."""
    first_replicate: int
    outer_counts: tuple[int, ...]
    """Nodes along each held coordinate, outermost last."""

    def parts(self, most: int) -> Iterator[slice]:
        """Of the replicates, each with about `most` problems or fewer."""
        count = math.ceil(self.log_weight.size / most)
        step = math.ceil(self.rows.size / count)
        return (slice(first, min(first + step, self.rows.size)) for first in range(0, self.rows.size, step))

    def cut(self, array: FloatArray, replicates: slice) -> FloatArray:
        return array.reshape(*array.shape[:-1], -1, self.rows.size)[..., replicates].reshape(
            *array.shape[:-1], -1
        )

    def part(self, replicates: slice) -> "_InnerIntegrals":
        start, parent_mode, log_weight = (self.cut(each, replicates) for each in self[:3])
        first = self.first_replicate + replicates.start
        return _InnerIntegrals(
            start, parent_mode, log_weight, self.rows[replicates], first, self.outer_counts
        )


def build_grids(
    density: LogDensity, modes: Sequence[Mode], rows: IntArray, rule: Rule, sketch: Likelihood | None
) -> Iterator[tuple[Nodes, Grid, FloatArray]]:
    """For some of the replicates in `rows` at a time: the nodes, their weights, and the log of the integral.

    A `sketch` stands in for the likelihood, and the error that it brings is added to the grid's.
    """
    used, start = density.with_likelihood(sketch), np.stack([mode.point for mode in modes], axis=1)
    whole = _InnerIntegrals(start, start, np.zeros(rows.size), rows, 0, ())
    # The widest coordinate goes outermost, since given it the others are well determined.
    inner = inner_coordinate(density, modes[0])
    order = sorted(map(int, np.argsort(-modes[0].mean_log_variances)), key=lambda j: j == inner)
    for nodes in _place_nodes(used, whole, order, rule):
        grid, log_integral = Grid.from_logs(nodes.log_weight)
        if sketch:
            grid.inherited_error[0] = _sketch_error(density, used, rows[nodes.replicates], nodes, grid)
        yield nodes, grid, log_integral[0]


def _place_nodes(
    density: LogDensity, integrals: _InnerIntegrals, order: list[int], rule: Rule
) -> Iterator[Nodes]:
    """Steps 1 to 3 for the outermost free coordinate, and then, by recursion, for those inside it."""
    held, (_, tracks, size) = len(integrals.outer_counts), integrals.start.shape
    j, free, count = order[held], tuple(sorted(order[held:])), rule.counts[held]
    # Tracks are searched together: first every problem's first, then every problem's second.
    rows = np.tile(integrals.rows, tracks * size // integrals.rows.size)
    start, parent_mode = (each.reshape(len(order), -1) for each in (integrals.start, integrals.parent_mode))
    mode = conditional_mode(density, density.hoisted, start, parent_mode, rows, free)
    if tracks > 1:
        mode = _without_low_tracks(mode, tracks, rule.drop)
    bracket = bracket_profile(density, mode, rows, j, free, rule.drop)
    summits = mode.point.reshape(-1, tracks, size)
    peaks = _Peaks(summits[j], bracket.distances.reshape(2, tracks, size), bracket.sd.reshape(tracks, size))
    if len(free) == 1:
        for replicates in integrals.parts(max(MOST_NODES // count, 1)):
            own = _Peaks._make(integrals.cut(each, replicates) for each in peaks)
            yield _innermost_nodes(density, integrals.part(replicates), own, order, count)
        return
    z, log_weight = nodes_over_peaks(*peaks, count)
    guesses = bracket.predicted_modes(mode.point, np.tile(z, tracks) - mode.point[j])
    guesses[j] = np.tile(z, tracks)
    inner = integrals._replace(
        start=guesses.reshape(-1, count, tracks, size).transpose(0, 2, 1, 3).reshape(len(order), tracks, -1),
        parent_mode=np.tile(summits, count),
        log_weight=(integrals.log_weight + log_weight).ravel(),
        outer_counts=(count, *integrals.outer_counts),
    )
    for replicates in inner.parts(_MOST_PROBLEMS):
        yield from _place_nodes(density, inner.part(replicates), order, rule)


def _without_low_tracks(mode: Mode, tracks: int, drop: float) -> Mode:
    """A track that has fallen `drop` below the highest takes that one's place, and so gets no nodes."""
    heights = mode.log_density.reshape(tracks, -1)
    track = np.where(heights > heights.max(axis=0) - drop, np.arange(tracks)[:, None], heights.argmax(axis=0))
    return mode.take((track * heights.shape[1] + np.arange(heights.shape[1])).ravel())


def _innermost_nodes(
    density: LogDensity, integrals: _InnerIntegrals, peaks: _Peaks, order: list[int], count: int
) -> Nodes:
    """Step 3 for the last coordinate, and the density at every node."""
    shape = -1, *integrals.outer_counts, 1, integrals.rows.size
    inner, rule_log_weight = (each.reshape(shape) for each in nodes_over_peaks(*peaks, count))
    point = [inner] * len(order)
    for place, j in enumerate(order[:-1]):
        # An outer coordinate is constant along the axes inside it.
        point[j] = integrals.start[j, 0].reshape(shape)[(slice(0, 1),) * (len(order) - 1 - place)]
    log_density, *statistics = density.on_tensor(point, integrals.rows)
    log_weight = _log_weights(log_density, rule_log_weight, integrals.log_weight.reshape(shape))
    replicates = slice(integrals.first_replicate, integrals.first_replicate + integrals.rows.size)
    return Nodes(replicates, point, log_weight, statistics)


@elementwise
def _log_weights(log_density: FloatArray, inner: FloatArray, outer: FloatArray) -> FloatArray:
    return unless_failed(log_density + (outer + inner))


def _sketch_error(
    exact: LogDensity, sketched: LogDensity, rows: IntArray, nodes: Nodes, grid: Grid
) -> FloatArray:
    """From the gap in log density at a few nodes. They are picked by root weight, so that tails count."""
    running = np.sqrt(grid.weights).reshape(-1, rows.size).cumsum(axis=0)
    marks = (np.arange(_SKETCH_CHECKS)[:, None] + 0.5) / _SKETCH_CHECKS * running[-1]
    place = np.unravel_index(_count_below(running[:, None], marks).astype(np.intp), grid.shape)
    point = [np.broadcast_to(z, grid.weights.shape)[(*place, 0, np.arange(rows.size))] for z in nodes.point]
    return _SKETCH_MARGIN * np.abs(exact.at(point, rows) - sketched.at(point, rows)).mean(axis=0)


@partial(elementwise, looped=1)
def _count_below(values: FloatArray, mark: FloatArray) -> FloatArray:
    return total(np.where(values < mark, 1.0, 0.0), None)
