"""Apply one rule: build its grid, and approximate on it every summary that was requested."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.compiler import is_compiling, mapped
from estimators.inference.likelihood import Likelihood
from estimators.inference.posteriors.density import LogDensity
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.posteriors.predictive import predicted, probability_nodes
from estimators.inference.posteriors.quadrature.expectations import TargetOnGrid, gamma_mixture_average
from estimators.inference.posteriors.quadrature.nodes import build_grids
from estimators.inference.posteriors.quadrature.own_prior import averages_under_priors
from estimators.inference.posteriors.quadrature.predictions import predictive_quantile
from estimators.inference.posteriors.quadrature.quantiles import CdfSeries
from estimators.inference.posteriors.quadrature.reweighting import Chunk, GammaPriors, WeightedNodes
from estimators.inference.posteriors.quadrature.rules import Approximation, Rule
from estimators.inference.summaries import Average, Minimiser, Quantile, Request, Requests, Shortest
from estimators.models.targets import Target
from estimators.numerics.grid import Grid
from estimators.numerics.sinh_rule import log_gamma_nodes

Approximations: TypeAlias = dict[tuple[Target, Request], Approximation]
_Record = TypeVar("_Record", Approximation, CdfSeries)

# Arrays of this many nodes keep a worker within its memory.
_MOST_PREDICTIVE_NODES = 2_500_000


class _Values(NamedTuple):
    """A target over one chunk."""

    priors: slice
    grid: Grid
    transformed: FloatArray
    coordinate: FloatArray | None
    """Its own, if it is a parameter."""


class Evaluation(NamedTuple):
    """What one rule gives."""

    approximations: Approximations
    """Shaped (..., prior, replicate)."""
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
    density: LogDensity = posterior.density
    modes = posterior.modes.take(rows)
    peaks = {
        target: np.stack(
            [posterior.scale(target).take(rows).peak(mode.point, mode.axes) for mode in modes], axis=1
        )
        for target in requests
        if len(modes) > 1 and not target.is_random
    }
    if marginal := posterior.marginal if len(rule.counts) > 1 else None:
        density = marginal
        modes = marginal.with_likelihood(sketch).modes([mode.point for mode in modes], rows)
    collector = _Collector(posterior, rule, rows, peaks, priors.size if priors else 1)
    log_integral, error, sketch_error = integrals = np.empty((3, rows.size))
    for nodes, grid, found in build_grids(density, modes, rows, rule, sketch):
        integrals[:, nodes.replicates] = found, grid.error[0], grid.inherited_error[0]
        point = marginal.with_gap(nodes.point) if marginal else nodes.point
        weighted = WeightedNodes(
            posterior.coordinates.take(rows[nodes.replicates]), nodes, point, grid, priors
        )
        for target, wanted in requests.items():
            collector.add(weighted, target, wanted)
    for target, series in collector.series.items():
        ends = _from_series(target, requests[target])
        scale = posterior.scale(target).take(rows).tiled(*collector.shape)
        parts = [
            list(part.quantiles(ends, scale.take(places), rule.interval_error_share))
            for places, part in series.flat().parts()
        ]
        for request, *pieces in zip(ends, *parts, strict=True):
            collector.approximations[target, request] = Approximation._make(
                map(collector.by_prior, zip(*pieces, strict=True))
            )
    return Evaluation(collector.approximations, log_integral, error, sketch_error, collector.messages)


def _from_series(target: Target, wanted: list[Request]) -> list[Quantile | Shortest]:
    """A future failure's quantiles need none."""
    ends = [each for each in wanted if isinstance(each, Quantile | Shortest)]
    return [each for each in ends if not (target.is_random and isinstance(each, Quantile))]


class _Collector:
    """Gathers results chunk by chunk. A CDF is kept as its series, and inverted once for all the chunks."""

    def __init__(
        self, posterior: Posterior, rule: Rule, rows: IntArray, peaks: dict[Target, FloatArray], priors: int
    ) -> None:
        self.posterior, self.rule, self.rows, self.peaks = posterior, rule, rows, peaks
        self.shape = priors, rows.size
        self.approximations: Approximations = {}
        self.series: dict[Target, CdfSeries] = {}
        self.messages: dict[tuple[Target, Request, int], str] = {}

    def by_prior(self, parts: Sequence[FloatArray]) -> FloatArray:
        return np.concatenate(parts, axis=-1).reshape(*parts[0].shape[:-1], *self.shape)

    def add(self, weighted: WeightedNodes, target: Target, wanted: list[Request]) -> None:
        """Sum over these nodes for one target. The integrated parameter's averages are exact at each node."""
        averages = [each for each in wanted if isinstance(each, Average)]
        own = weighted.coordinates.index_of(target)
        special = weighted.priors.which if weighted.priors else (weighted.integrated_out,)
        if averages and own is not None and own in special:
            self._add_own_averages(weighted, target, averages)
            wanted = [request for request in wanted if request not in averages]
        idle = [None, *self.posterior.ignored_by(target)]
        has_gamma_axis = weighted.integrated_out not in idle and own in (None, weighted.integrated_out)
        per_node = self.rule.counts[-1] if has_gamma_axis else 1
        if target.is_random:
            quantiles = [each for each in wanted if isinstance(each, Quantile)]
            for part in weighted.parts(per_node) if quantiles else ():
                self._add_predictive_quantiles(part, target, quantiles)
            wanted, per_node = [each for each in wanted if each not in quantiles], per_node * self._chances
        for part in weighted.parts(per_node) if wanted else ():
            for values in self._values(part, target, has_gamma_axis):
                self._add_values(part, target, wanted, values)

    def _add_own_averages(self, weighted: WeightedNodes, target: Target, averages: list[Average]) -> None:
        """Of the parameter whose prior is replaced, or else of the one that was integrated out."""
        # Compiled code keeps nothing for each prior at each node.
        for part in weighted.parts(1 if is_compiling() else self.shape[0]):
            if part.priors:
                found = averages_under_priors(part, averages)
            else:
                found = {each: gamma_mixture_average(each, part.gamma, part.grid) for each in averages}
            for average, each in found.items():
                self._put(self.approximations, (target, average), each, slice(None), part.nodes.replicates)

    def _add_predictive_quantiles(
        self, weighted: WeightedNodes, target: Target, wanted: list[Quantile]
    ) -> None:
        posterior, rows = self.posterior, self.rows[weighted.nodes.replicates]
        given = posterior.scale(target).take(rows), posterior.evidence.forecast(target).take(rows)
        for (priors, grid, _), point in self._whole_grids(weighted, 1):
            working = posterior.model.working(weighted.coordinates.all_working(point))
            found = {each: predictive_quantile(each.probability, *given, working, grid) for each in wanted}
            self._keep(weighted, priors, grid, target, found)

    def _add_values(
        self, weighted: WeightedNodes, target: Target, wanted: list[Request], values: _Values
    ) -> None:
        (priors, grid, transformed, coordinate), replicates = values, weighted.nodes.replicates
        peaks = self.peaks[target][..., replicates] if target in self.peaks else None
        scale = self.posterior.scale(target).take(self.rows[replicates])
        terms = self._chances if target.is_random else self.rule.terms
        on_grid = TargetOnGrid(scale, transformed, coordinate, grid, terms, peaks)
        if _from_series(target, wanted):
            self._put(self.series, target, on_grid.cdf_series(), priors, replicates)
        averages = on_grid.averages([each for each in wanted if isinstance(each, Average)])
        self._keep(weighted, priors, grid, target, averages)
        for request in (each for each in wanted if isinstance(each, Minimiser)):
            raised: dict[int, str] = {}
            self._keep(weighted, priors, grid, target, {request: on_grid.minimiser(request, raised)})
            rows = self.rows[replicates]
            self.messages |= {
                (target, request, int(rows[at % rows.size])): text for at, text in raised.items()
            }

    def _keep(
        self,
        weighted: WeightedNodes,
        priors: slice,
        grid: Grid,
        target: Target,
        found: Mapping[Any, Approximation],
    ) -> None:
        for request, each in found.items():
            # Reweighting may move the mass to where the grid is poor.
            whole = each._replace(error=each.error + grid.error) if weighted.priors else each
            self._put(self.approximations, (target, request), whole, priors, weighted.nodes.replicates)

    def _put(
        self, table: dict[Any, _Record], key: object, record: _Record, priors: slice, replicates: slice
    ) -> None:
        if key not in table:
            table[key] = mapped(lambda each: np.empty((*each.shape[:-2], *self.shape)), record)
        for whole, part in zip(table[key], record, strict=True):
            whole[..., priors, replicates] = part

    def _values(self, weighted: WeightedNodes, target: Target, has_gamma_axis: bool) -> Iterator[_Values]:
        """On the smallest grid over which the target varies."""
        coordinates, own = weighted.coordinates, weighted.coordinates.index_of(target)
        if target.is_random:
            yield from self._predictions(weighted, target)
        elif has_gamma_axis:
            for (priors, grid, _), point in self._whole_grids(weighted, 1):
                coordinate = None if own is None else point[own]
                yield _Values(priors, grid, coordinates.transformed_or_typical(target, point), coordinate)
        else:
            # Any value serves for a coordinate that the target ignores, such as one that was integrated out.
            ignored, mode = self.posterior.ignored_by(target), self.posterior.mode.point
            typical = mode[:, self.rows[weighted.nodes.replicates]]
            point = [typical[j] if z is None or j in ignored else z for j, z in enumerate(weighted.point)]
            transformed = coordinates.transformed_or_typical(target, point)
            for priors, grid, _ in weighted.marginal_chunks(transformed):
                yield _Values(priors, grid, transformed, None if own is None else weighted.coordinate(own))

    def _whole_grids(
        self, weighted: WeightedNodes, per_node: int
    ) -> Iterator[tuple[Chunk, list[FloatArray]]]:
        """Over every coordinate. An integrated one comes back as an innermost axis, known in closed form."""
        count = 1 if weighted.integrated_out is None else self.rule.counts[-1]
        for priors, grid, gamma in weighted.chunks(count * per_node):
            if gamma is None:
                yield Chunk(priors, grid, None), list(map(weighted.coordinate, range(len(weighted.point))))
                continue
            offset, probability = log_gamma_nodes(
                np.array(gamma.shape, ndmin=grid.weights.ndim), count, self.rule.drop
            )
            inner = np.add(np.log(gamma.shape) - gamma.log_rate, offset, order="C")
            point = [inner if z is None else z[None] for z in weighted.point]
            yield Chunk(priors, Grid(np.multiply(grid.weights, probability, order="C")), None), point

    @property
    def _chances(self) -> int:
        """Nodes for a future failure's own randomness; 1 if the grid is too large for them."""
        count = self.rule.predictive_count
        return count if math.prod(self.rule.counts) * count <= _MOST_PREDICTIVE_NODES else 1

    def _predictions(self, weighted: WeightedNodes, target: Target) -> Iterator[_Values]:
        """That randomness is one more axis. Without it there is no value."""
        nodes = probability_nodes(self._chances, self.rule.drop)
        forecast = self.posterior.evidence.forecast(target).take(self.rows[weighted.nodes.replicates])
        for (priors, grid, _), point in self._whole_grids(weighted, self._chances):
            p, chance = (each.reshape(-1, *(1,) * grid.weights.ndim) for each in nodes)
            working = self.posterior.model.working(weighted.coordinates.all_working(point))
            values = predicted(target, forecast, working, p if p.size > 1 else p * np.nan)
            yield _Values(priors, Grid(grid.weights * chance), values, None)
