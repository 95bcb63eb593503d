"""Apply one rule: build its grid, and approximate on it every summary that was requested."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.inference.likelihood import Likelihood
from estimators.inference.posteriors.coordinates import Coordinates
from estimators.inference.posteriors.density import LogDensity, filled
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.posteriors.predictive import predicted, probability_nodes
from estimators.inference.posteriors.quadrature.expectations import TargetOnGrid, gamma_mixture_average
from estimators.inference.posteriors.quadrature.nodes import build_grids
from estimators.inference.posteriors.quadrature.quantiles import CdfSeries
from estimators.inference.posteriors.quadrature.reweighting import Chunk, GammaPriors, WeightedNodes
from estimators.inference.posteriors.quadrature.rules import Approximation, Rule
from estimators.inference.posteriors.scales import UnboundedScale
from estimators.inference.summaries import Average, Minimiser, Quantile, Request, Requests, Shortest
from estimators.models.targets import Target
from estimators.numerics.grid import Grid
from estimators.numerics.sinh_rule import log_gamma_nodes

Approximations: TypeAlias = dict[tuple[Target, Request], Approximation]

# Arrays of this many nodes keep a worker within its memory.
_MOST_PREDICTIVE_NODES = 2_500_000


class _Values(NamedTuple):
    """A target over one chunk."""

    first_row: int
    replicates: IntArray
    grid: Grid
    transformed: FloatArray
    coordinate: FloatArray | None
    """Its own, if it is a parameter."""


class Evaluation(NamedTuple):
    """What one rule gives."""

    approximations: Approximations
    """With one entry per replicate and prior, the priors varying fastest."""
    log_integral: FloatArray
    """The log of each replicate's normalising constant."""
    error: FloatArray
    """The constant's relative error."""
    sketch_error: FloatArray
    """The part of it that a sketch brought."""
    messages: dict[tuple[Target, Request, int], str]
    """What a user's loss raised, and for which replicate."""


def evaluate(
    posterior: Posterior,
    rows: IntArray,
    rule: Rule,
    requests: Requests,
    priors: GammaPriors | None,
    sketch: Likelihood | None,
) -> Evaluation:
    """For the replicates in `rows`, under the posterior's own prior, or else under each of `priors`."""
    sketch = sketch.take(rows) if sketch else None
    density: LogDensity = posterior.density.take(rows)
    modes = posterior.modes.take(rows)
    scales = {target: UnboundedScale(posterior.coordinates.take(rows), target) for target in requests}
    peaks = {
        target: np.stack([scale.peak(mode.point, mode.axes) for mode in modes], axis=1)
        for target, scale in scales.items()
        if len(modes) > 1 and not target.is_random
    }
    marginal = posterior.marginal if len(rule.counts) > 1 else None
    if marginal:
        density, modes = marginal.take(rows).with_modes([mode.point for mode in modes], sketch)
    collector, integrals = _Collector(posterior, rule, rows, peaks), []
    for nodes, grid, log_integral in build_grids(density, modes, rule, sketch):
        integrals.append((log_integral, grid.error, grid.inherited_error))
        point = marginal.with_gap(nodes.point) if marginal else nodes.point
        weighted = WeightedNodes(
            posterior.coordinates.take(_column(rows[nodes.replicates], nodes.log_weight)),
            nodes,
            point,
            grid,
            priors,
        )
        for target, wanted in requests.items():
            collector.add(weighted, scales[target], wanted)
    approximations = {key: Approximation(*_joined(each)) for key, each in collector.approximations.items()}
    for target, chunks in collector.series.items():
        ends = [request for request in requests[target] if isinstance(request, Quantile | Shortest)]
        scale = scales[target].take(np.arange(rows.size).repeat(len(priors.shapes) if priors else 1))
        found = CdfSeries(*_joined(chunks)).quantiles(ends, scale, rule.interval_error_share)
        approximations |= {(target, request): each for request, each in zip(ends, found, strict=True)}
    log_integral, error, sketch_error = _joined(integrals)
    return Evaluation(approximations, log_integral, error, sketch_error, collector.messages)


class _Collector:
    """Gathers results chunk by chunk. A CDF is kept as its series, and inverted once for all the chunks."""

    def __init__(
        self, posterior: Posterior, rule: Rule, rows: IntArray, peaks: dict[Target, FloatArray]
    ) -> None:
        self.posterior, self.rule, self.rows, self.peaks = posterior, rule, rows, peaks
        self.approximations: dict[tuple[Target, Request], list[Approximation]] = defaultdict(list)
        self.series: dict[Target, list[CdfSeries]] = defaultdict(list)
        self.messages: dict[tuple[Target, Request, int], str] = {}

    def add(self, weighted: WeightedNodes, scale: UnboundedScale, wanted: list[Request]) -> None:
        """Sum over these nodes for one target. The integrated parameter's averages are exact at each node."""
        target, averages = scale.target, [request for request in wanted if isinstance(request, Average)]

        def keep(request: Request, found: Approximation, grid: Grid) -> None:
            # Reweighting may move the mass to where the grid is poor.
            error = found.error + grid.error if weighted.priors else found.error
            self.approximations[target, request].append(found._replace(error=error))

        if averages and weighted.integrated_out is not None and scale.coordinate == weighted.integrated_out:
            for _, _, grid, gamma in weighted.chunks(1):
                assert gamma
                for average in averages:
                    keep(average, gamma_mixture_average(average, gamma, grid), grid)
            wanted = [request for request in wanted if request not in averages]
        for first_row, on_grid in self._target_on_grids(weighted, scale) if wanted else ():
            if any(isinstance(request, Quantile | Shortest) for request in wanted):
                self.series[target].append(on_grid.cdf_series())
            for request in wanted:
                if isinstance(request, Average):
                    keep(request, on_grid.average(request), on_grid.grid)
                elif isinstance(request, Minimiser):
                    raised: dict[int, str] = {}
                    keep(request, on_grid.minimiser(request, raised), on_grid.grid)
                    replicates = self.rows[weighted.nodes.replicates]
                    for row, text in raised.items():
                        replicate = int(replicates[(first_row + row) // weighted.rows_per_replicate])
                        self.messages[target, request, replicate] = text

    def _target_on_grids(
        self, weighted: WeightedNodes, scale: UnboundedScale
    ) -> Iterator[tuple[int, TargetOnGrid]]:
        """Each chunk's first row, and the target's values on the smallest grid over which it varies."""
        target, own = scale.target, scale.coordinate
        for first_row, replicates, grid, values, coordinate in self._values(weighted, target, own):
            among_rows = np.arange(self.rows.size)[weighted.nodes.replicates][replicates]
            peaks = self.peaks[target][..., among_rows] if target in self.peaks else None
            yield (
                first_row,
                TargetOnGrid(scale.take(among_rows), values, coordinate, grid, self.rule.terms, peaks),
            )

    def _values(self, weighted: WeightedNodes, target: Target, own: int | None) -> Iterator[_Values]:
        if target.is_random:
            yield from self._predictions(weighted, target)
        elif weighted.integrated_out is None or own not in (None, weighted.integrated_out):
            # The target does not depend on a parameter that was integrated out, so any value serves for it.
            point = filled(weighted.point, np.zeros(()))
            transformed = weighted.coordinates.transformed_or_typical(target, point, 0)
            for first_row, replicates, grid, _ in weighted.marginal_chunks(transformed):
                values = np.broadcast_to(transformed[replicates], (len(replicates), *grid.shape))
                coordinate = None if own is None else weighted.coordinate(own)[replicates]
                yield _Values(first_row, replicates, grid, values, coordinate)
        else:
            for (first_row, replicates, grid, _), point in self._whole_grids(weighted, 1):
                inner = point[weighted.integrated_out]
                values = self._coordinates(weighted, replicates, inner).transformed_or_typical(
                    target, point, 0
                )
                yield _Values(first_row, replicates, grid, np.broadcast_to(values, inner.shape), inner)

    def _whole_grids(
        self, weighted: WeightedNodes, per_node: int
    ) -> Iterator[tuple[Chunk, list[FloatArray]]]:
        """Over every coordinate. An integrated one comes back as an innermost axis, known in closed form."""
        if weighted.integrated_out is None:
            for chunk in weighted.chunks(per_node):
                yield chunk, [weighted.coordinate(j)[chunk.replicates] for j in range(len(weighted.point))]
            return
        count = self.rule.counts[-1]
        for first_row, replicates, grid, gamma in weighted.chunks(count * per_node):
            assert gamma
            offset, probability = log_gamma_nodes(gamma.shape, count, self.rule.drop)
            inner = (np.log(gamma.shape) - gamma.log_rate)[:, None] + offset
            extended = Grid(grid.weights.reshape(-1, 1, *grid.shape) * probability)
            point = [inner if z is None else z[replicates, None] for z in weighted.point]
            yield Chunk(first_row, replicates, extended, None), point

    def _predictions(self, weighted: WeightedNodes, target: Target) -> Iterator[_Values]:
        """A future failure's own randomness is one more axis. A grid too large for that gives no value."""
        affordable = math.prod(self.rule.counts) * self.rule.predictive_count <= _MOST_PREDICTIVE_NODES
        p, chance = probability_nodes(self.rule.predictive_count if affordable else 1, self.rule.drop)
        for (first_row, replicates, grid, _), point in self._whole_grids(weighted, p.size):
            working = self._coordinates(weighted, replicates, point[0]).all_working(point)
            forecast = self.posterior.forecast(target).take(self.rows[weighted.nodes.replicates][replicates])
            # A forecast takes its replicates last.
            every = self.posterior.model.working([u[:, None].T for u in working])
            values = predicted(target, forecast, every, p[:, None]).T + (0 if affordable else np.nan)
            extended = Grid(
                grid.weights.reshape(-1, 1, *grid.shape) * chance.reshape(-1, *(1,) * len(grid.shape))
            )
            values = np.broadcast_to(values, (len(replicates), *extended.shape))
            yield _Values(first_row, replicates, extended, values, None)

    def _coordinates(self, weighted: WeightedNodes, replicates: IntArray, like: FloatArray) -> Coordinates:
        return self.posterior.coordinates.take(
            _column(self.rows[weighted.nodes.replicates][replicates], like)
        )


def _column(rows: IntArray, like: FloatArray) -> IntArray:
    """Shaped to broadcast with an array that has its replicates first."""
    return rows.reshape(-1, *(1,) * (like.ndim - 1))


def _joined(records: Iterable[tuple[FloatArray, ...]]) -> list[FloatArray]:
    return [np.concatenate(column, axis=-1) for column in zip(*records, strict=True)]
