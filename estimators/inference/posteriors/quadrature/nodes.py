"""Nodes for an iterated integral, placed so that they follow a curved ridge of the density.

    integral of p(z) dz = integral dz_1 integral dz_2 ... integral p(z_1, ..., z_d) dz_d

For each coordinate in turn, and for each node of the coordinates outside it:

1. find the conditional mode of the coordinates that are still free;
2. bracket this coordinate, out to where its profile has fallen by the rule's `drop` (both in `peaks`);
3. put a trapezoid rule on the bracket (`numerics.sinh_rule`).

A node's weight is the density times the weights of its d rules.

A density with several modes has a *track* for each. Steps 1 and 2 follow every track, and the rule of step 3
spans all their brackets, with its nodes gathered at each track's conditional mode.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.compiler import elementwise
from estimators.inference.likelihood import Likelihood
from estimators.inference.posteriors.density import LogDensity, unless_failed
from estimators.inference.posteriors.modes import Mode
from estimators.inference.posteriors.profiles import inner_coordinate
from estimators.inference.posteriors.quadrature.peaks import Peaks, innermost_peaks, search_peaks
from estimators.inference.posteriors.quadrature.rules import Rule
from estimators.inference.posteriors.quadrature.sketching import sketch_error
from estimators.numerics.grid import Grid
from estimators.numerics.sinh_rule import nodes_over_peaks

# So many nodes, and so many conditional modes, are handled at a time: fewer leave more to Python.
MOST_NODES = 262_144
_MOST_PROBLEMS = 30_000


class Nodes(NamedTuple):
    """Those of consecutive replicates, shaped (innermost axis, ..., outermost, 1, replicate)."""

    replicates: slice
    point: list[FloatArray]
    """Each coordinate. An outer one has length 1 along the axes inside it."""
    log_weight: FloatArray
    """Unnormalised; -inf where the formula failed."""
    statistics: list[FloatArray]
    """For a marginal density, its `GammaConditional`; else empty."""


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
            grid.inherited_error[0] = sketch_error(density, used, rows[nodes.replicates], nodes.point, grid)
        yield nodes, grid, log_integral[0]


def _place_nodes(
    density: LogDensity, integrals: _InnerIntegrals, order: list[int], rule: Rule
) -> Iterator[Nodes]:
    """Steps 1 to 3 for the outermost free coordinate, and then, by recursion, for those inside it."""
    held, tracks = len(integrals.outer_counts), integrals.start.shape[1]
    j, free, count = order[held], tuple(sorted(order[held:])), rule.counts[held]
    problems = integrals.start, integrals.parent_mode, np.resize(integrals.rows, integrals.log_weight.size)
    if len(free) == 1:
        line = integrals.outer_counts[0] if held else 1
        peaks = innermost_peaks(density, *problems, j, rule, line)
        for replicates in integrals.parts(max(MOST_NODES // count, 1)):
            own = Peaks._make(integrals.cut(each, replicates) for each in peaks)
            yield _innermost_nodes(density, integrals.part(replicates), own, order, count)
        return
    peaks, mode, bracket = search_peaks(density, *problems, j, free, rule.drop)
    summits, size = mode.point.reshape(len(order), tracks, -1), integrals.log_weight.size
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


def _innermost_nodes(
    density: LogDensity, integrals: _InnerIntegrals, peaks: Peaks, order: list[int], count: int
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
