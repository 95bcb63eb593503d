"""Nodes for an iterated integral, placed so that they follow a curved ridge of the density.

    integral of p(z) dz = integral dz_1 integral dz_2 ... integral p(z_1, ..., z_d) dz_d

For each coordinate in turn, and for each node of the coordinates outside it:

1. find the conditional mode of the coordinates that are still free (`modes`);
2. bracket this coordinate, out to where its profile has fallen by the rule's `drop` (`profiles`);
3. put a trapezoid rule on the bracket (`numerics.sinh_rule`).

A node's weight is the density times the weights of its d rules.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.inference.likelihood import Likelihood
from estimators.inference.posteriors.density import ConditionalDensity, LogDensity, log_density_at
from estimators.inference.posteriors.modes import (
    CONDITIONAL_ITERATIONS,
    CONDITIONAL_TOLERANCE,
    Mode,
    find_mode,
    retry_from,
)
from estimators.inference.posteriors.profiles import Bracket, bracket_profile
from estimators.inference.posteriors.quadrature.rules import Rule
from estimators.numerics.grid import Grid
from estimators.numerics.sinh_rule import sinh_nodes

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


class _InnerIntegrals(NamedTuple):
    """The integrals that are left once the outer coordinates are held: one problem per replicate and node."""

    density: LogDensity
    start: FloatArray
    """The held coordinates, and a guess at the others' conditional mode. Shaped (coordinate, problem)."""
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
            self.start[:, rows],
            self.parent_mode[:, rows],
            self.log_weight[rows],
            self.first_replicate + start,
            self.outer_counts,
        )


def build_grids(
    density: LogDensity, mode: Mode, rule: Rule, sketch: Likelihood | None
) -> Iterator[tuple[Nodes, Grid, FloatArray]]:
    """For a few replicates at a time: the nodes, their normalised weights, and the log of the integral.

    A `sketch` stands in for the likelihood, and the error that it brings is added to the grid's.
    """
    used = density.with_likelihood(sketch) if sketch else density
    whole = _InnerIntegrals(used, mode.point, mode.point, np.zeros(mode.log_density.size), 0, ())
    # The widest coordinate goes outermost, since given it the others are well determined.
    order = sorted(map(int, np.argsort(-mode.mean_log_variances)), key=lambda j: j == used.inner)
    for nodes in _place_nodes(whole, order, rule):
        grid, log_integral = Grid.normalised(nodes.log_weight)
        if sketch:
            grid.inherited_error = _sketch_error(density, used, nodes, grid)
        yield nodes, grid, log_integral


def _place_nodes(integrals: _InnerIntegrals, order: list[int], rule: Rule) -> Iterator[Nodes]:
    """Steps 1 to 3 for the outermost free coordinate, and then, by recursion, for those inside it."""
    density, held = integrals.density, len(integrals.outer_counts)
    free, count = order[held:], rule.counts[held]
    conditional = density.conditional(integrals.start) if len(free) == 1 else None
    mode = find_mode(
        density, integrals.start, free, CONDITIONAL_TOLERANCE, conditional, CONDITIONAL_ITERATIONS
    )
    retry_from(density, mode, integrals.parent_mode, free)
    bracket = bracket_profile(density, mode, free, rule.drop, conditional)
    if conditional is not None:
        yield from _innermost_nodes(integrals, conditional, mode, bracket, order, count)
        return
    offset, log_weight = sinh_nodes(bracket.distances, bracket.sd, count)
    rows = np.repeat(np.arange(mode.log_density.size), count)
    inner = _InnerIntegrals(
        density.take(rows),
        bracket.predicted_modes(mode.point, offset).transpose(0, 2, 1).reshape(len(order), -1),
        mode.point[:, rows],
        (integrals.log_weight + log_weight).T.ravel(),
        integrals.first_replicate,
        (*integrals.outer_counts, count),
    )
    step = max(_MOST_PROBLEMS // inner.per_replicate, 1)
    for first in range(0, inner.replicates, step):
        yield from _place_nodes(inner.part(first, first + step), order, rule)


def _innermost_nodes(
    integrals: _InnerIntegrals,
    conditional: ConditionalDensity,
    mode: Mode,
    bracket: Bracket,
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
        offset, rule_log_weight = sinh_nodes(bracket.distances[:, rows], bracket.sd[rows], count)
        inner = mode.point[order[-1], rows] + offset
        log_density, *statistics = conditional.take(rows).value_and_statistics(inner)
        log_weight = np.fmax(log_density + (integrals.log_weight[rows] + rule_log_weight), -np.inf)
        point = [inner] * len(order)
        for place, j in enumerate(order):
            z = by_replicate(inner if place == held else mode.point[j, rows][None])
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
