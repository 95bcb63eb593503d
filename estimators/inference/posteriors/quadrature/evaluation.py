"""Apply one rule: build its grid, and approximate on it every summary that was requested."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.inference.likelihood import Likelihood
from estimators.inference.posteriors.density import LogDensity, filled
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.posteriors.quadrature.expectations import TargetOnGrid, gamma_mixture_average
from estimators.inference.posteriors.quadrature.nodes import build_grids
from estimators.inference.posteriors.quadrature.quantiles import CdfSeries
from estimators.inference.posteriors.quadrature.reweighting import GammaPriors, WeightedNodes
from estimators.inference.posteriors.quadrature.rules import Approximation, Rule
from estimators.inference.posteriors.scales import UnboundedScale
from estimators.inference.summaries import Average, Minimiser, Quantile, Request, Requests, Shortest
from estimators.models.targets import Target
from estimators.numerics.grid import Grid
from estimators.numerics.sinh_rule import log_gamma_nodes

Approximations: TypeAlias = dict[tuple[Target, Request], Approximation]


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
    scales = {target: UnboundedScale(posterior.coordinates, target) for target in requests}
    peaks = {
        target: np.stack([scale.peak(mode.point, mode.axes) for mode in modes], axis=1)
        for target, scale in scales.items()
        if len(modes) > 1
    }
    marginal = posterior.marginal if len(rule.counts) > 1 else None
    if marginal:
        density, modes = marginal.take(rows).with_modes([mode.point for mode in modes], sketch)
    collector, integrals = _Collector(rule, rows, peaks), []
    for nodes, grid, log_integral in build_grids(density, modes, rule, sketch):
        integrals.append((log_integral, grid.error, grid.inherited_error))
        point = marginal.with_gap(nodes.point) if marginal else nodes.point
        weighted = WeightedNodes(posterior.coordinates, nodes, point, grid, priors)
        for target, wanted in requests.items():
            collector.add(weighted, scales[target], wanted)
    approximations = {key: Approximation(*_joined(each)) for key, each in collector.approximations.items()}
    for target, chunks in collector.series.items():
        ends = [request for request in requests[target] if isinstance(request, Quantile | Shortest)]
        found = CdfSeries(*_joined(chunks)).quantiles(ends, scales[target], rule.interval_error_share)
        approximations |= {(target, request): each for request, each in zip(ends, found, strict=True)}
    log_integral, error, sketch_error = _joined(integrals)
    return Evaluation(approximations, log_integral, error, sketch_error, collector.messages)


class _Collector:
    """Gathers results chunk by chunk. A CDF is kept as its series, and inverted once for all the chunks."""

    def __init__(self, rule: Rule, rows: IntArray, peaks: dict[Target, FloatArray]) -> None:
        self.rule, self.rows, self.peaks = rule, rows, peaks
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
            for _, _, grid, gamma in weighted.chunks_with_gamma(1):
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
        own, terms = scale.coordinate, self.rule.terms

        def peaks(replicates: IntArray) -> FloatArray | None:
            if not self.peaks:
                return None
            return self.peaks[scale.target][..., weighted.nodes.replicates][..., replicates]

        if weighted.integrated_out is None or own not in (None, weighted.integrated_out):
            # The target does not depend on a parameter that was integrated out, so any value serves for it.
            point = filled(weighted.point, np.zeros(()))
            transformed = scale.coordinates.transformed_or_typical(scale.target, point, 0)
            for first_row, replicates, grid, _ in weighted.marginal_chunks(transformed):
                values = np.broadcast_to(transformed[replicates], (len(replicates), *grid.shape))
                coordinate = None if own is None else weighted.coordinate(own)[replicates]
                yield first_row, TargetOnGrid(scale, values, coordinate, grid, terms, peaks(replicates))
            return
        # The integrated parameter comes back as an innermost axis, whose nodes are known in closed form.
        count = self.rule.counts[-1]
        for first_row, replicates, grid, gamma in weighted.chunks_with_gamma(count):
            assert gamma
            offset, probability = log_gamma_nodes(gamma.shape, count, self.rule.drop)
            inner = (np.log(gamma.shape) - gamma.log_rate)[:, None] + offset
            point = [inner if z is None else z[replicates, None] for z in weighted.point]
            values = np.broadcast_to(
                scale.coordinates.transformed_or_typical(scale.target, point, 0), inner.shape
            )
            extended = Grid(grid.weights.reshape(-1, 1, *grid.shape) * probability)
            yield first_row, TargetOnGrid(scale, values, inner, extended, terms, peaks(replicates))


def _joined(records: Iterable[tuple[FloatArray, ...]]) -> list[FloatArray]:
    return [np.concatenate(column, axis=-1) for column in zip(*records, strict=True)]
