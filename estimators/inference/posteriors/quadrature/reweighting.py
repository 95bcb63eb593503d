"""A grid's weights under its own prior or under each of several others, a few of those at a time.

Under another gamma prior, a node's weight is multiplied by the ratio of the two priors there. For a
parameter that was integrated out, it is multiplied by the ratio of Gamma(a + K) / (b + T)^(a + K).
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import elementwise, mapped
from estimators.inference.posteriors.coordinates import Coordinates
from estimators.inference.posteriors.density import PartialPoint
from estimators.inference.posteriors.marginal import GammaConditional, log_normaliser
from estimators.inference.posteriors.quadrature.nodes import Nodes
from estimators.numerics.grid import Grid

# So many weights are made at a time, for as many replicates as fill whole vectors of this width.
_MOST_REWEIGHTED, _LANES = 400_000, 8
# Finite stand-ins at a node where the formula failed. The huge rate keeps its weight nil.
_FAILED_SHAPE, _FAILED_LOG_RATE = 1.0, 300.0
# Keeps a parameter's value, and its product with a rate, from overflowing.
_LARGEST_LOG = 600


class GammaPriors(NamedTuple):
    """Gamma priors that, one at a time, replace those of the unknowns in `which`."""

    which: tuple[int, ...]
    shapes: FloatArray
    rates: FloatArray
    """Each shape goes with each rate, and rates vary fastest. None is below the grid's own."""

    @property
    def size(self) -> int:
        return self.shapes.size * self.rates.size


class Chunk(NamedTuple):
    """The grid under consecutive priors."""

    priors: slice
    grid: Grid
    gamma: GammaConditional | None


class WeightedNodes:
    """Nodes, their grid, and the priors to reweight it to, if any."""

    def __init__(
        self,
        coordinates: Coordinates,
        nodes: Nodes,
        point: PartialPoint,
        grid: Grid,
        priors: GammaPriors | None,
    ) -> None:
        """`point` is that of the nodes, with None for a parameter that was integrated out."""
        self.coordinates, self.nodes, self.point = coordinates, nodes, point
        self.grid, self.priors = grid, priors
        self.integrated_out = next((j for j, z in enumerate(point) if z is None), None)

    def coordinate(self, j: int) -> FloatArray:
        """A coordinate that has nodes."""
        z = self.point[j]
        assert z is not None
        return z

    def parts(self, per_node: int) -> Iterator["WeightedNodes"]:
        """Of few enough replicates that each node can become `per_node` nodes."""
        size = self.grid.weights.shape[-1]
        if (
            per_node == 1
            or (step := max(_MOST_REWEIGHTED * size // (self.grid.weights.size * per_node), 1)) >= size
        ):
            yield self
            return
        step -= step % _LANES if step > _LANES else 0
        for start in range(0, size, step):
            yield self._part(slice(start, min(start + step, size)))

    def _part(self, own: slice) -> "WeightedNodes":
        first, grid = self.nodes.replicates.start, Grid(self.grid.weights[..., own])
        grid.inherited_error = self.grid.inherited_error[..., own]
        point, *arrays = mapped(lambda each: each[..., own], (self.point, *self.nodes[1:]))
        nodes = Nodes(slice(first + own.start, first + own.stop), *arrays)
        return WeightedNodes(
            self.coordinates.take(np.arange(own.start, own.stop)), nodes, point, grid, self.priors
        )

    def chunks(self, per_node: int) -> Iterator[Chunk]:
        """The whole grid with any gamma conditionals, and room for each node to become `per_node` nodes."""
        return self._chunks(self.grid, per_node, None if self.integrated_out is None else self.gamma)

    def marginal_chunks(self, values: FloatArray) -> Iterator[Chunk]:
        """The grid summed over the axes along which neither `values` nor a replaced prior changes."""
        varied = [self.point[j] for j in self.priors.which] if self.priors else []
        shape = np.broadcast(values, *(z for z in varied if z is not None)).shape
        return self._chunks(self.grid.marginal(shape), 1, None)

    def _chunks(self, grid: Grid, per_node: int, gamma: GammaConditional | None) -> Iterator[Chunk]:
        if not self.priors:
            yield Chunk(slice(0, 1), grid, gamma)
            return
        log_weight = np.log(grid.weights)
        if self.integrated_out in self.priors.which:
            log_weight -= log_normaliser(*self.gamma)
        step = max(_MOST_REWEIGHTED // (grid.weights.size * per_node), 1)
        for first in range(0, self.priors.size, step):
            chunk = self._with_priors(log_weight, slice(first, first + step), gamma)
            chunk.grid.inherited_error += grid.inherited_error
            yield chunk

    @cached_property
    def gamma(self) -> GammaConditional:
        """Under the grid's own prior."""
        shape, log_rate = self.nodes.statistics
        usable = self.nodes.log_weight > -np.inf
        if usable.all():
            return GammaConditional(shape, log_rate)
        shape = shape if shape.ndim == 1 else np.where(usable, shape, _FAILED_SHAPE)
        return GammaConditional(shape, np.where(usable, log_rate, _FAILED_LOG_RATE))

    def changes(self, j: int) -> tuple[FloatArray, FloatArray]:
        """What the priors add to the shape and to the rate of that unknown's own."""
        assert self.priors
        own = self.coordinates.priors[j].arguments
        return self.priors.shapes - own["shape"], self.priors.rates - own["rate"]

    @cached_property
    def varied(self) -> dict[int, tuple[FloatArray, FloatArray]]:
        """The log and the value of each parameter that has nodes and whose prior is replaced."""
        assert self.priors
        logs = {
            j: np.minimum(self.coordinates.ranges[j].log_natural(self.coordinate(j)), _LARGEST_LOG)
            for j in self.priors.which
            if j != self.integrated_out
        }
        return {j: (log, np.exp(log)) for j, log in logs.items()}

    def _with_priors(self, log_weight: FloatArray, which: slice, gamma: GammaConditional | None) -> Chunk:
        """Multiply the weights by the ratio of each of these priors to the grid's own."""

        def changes(j: int) -> list[FloatArray]:
            return [each.reshape(-1, 1)[which] for each in np.meshgrid(*self.changes(j), indexing="ij")]

        assert self.priors
        for j, (log, value) in self.varied.items():
            log_weight = _times_kernel(log_weight, log, value, *changes(j))
        if self.integrated_out is not None and self.integrated_out in self.priors.which:
            more_shape, more_rate = changes(self.integrated_out)
            shape = self.gamma.shape + more_shape
            log_weight, log_rate = _times_normaliser(
                log_weight, self.gamma.log_rate, more_rate, shape, log_normaliser(shape, 0.0)
            )
            gamma = GammaConditional(shape, log_rate)
        return Chunk(which, Grid.from_logs(log_weight)[0], gamma)


@elementwise
def _times_kernel(
    log_weight: FloatArray, log: FloatArray, value: FloatArray, shape: FloatArray, rate: FloatArray
) -> FloatArray:
    return log_weight + (shape * log - rate * value)


@elementwise
def _times_normaliser(
    log_weight: FloatArray,
    log_rate: FloatArray,
    more_rate: FloatArray,
    shape: FloatArray,
    log_gamma: FloatArray,
) -> list[FloatArray]:
    """And the new log(b + T)."""
    log_rate = log_rate + np.log1p(more_rate * np.exp(-log_rate))
    return [log_weight + (log_gamma - shape * log_rate), log_rate]
