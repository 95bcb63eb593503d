"""A grid's weights under its own prior or under each of several others, a few of those at a time.

Under another gamma prior, a node's weight is multiplied by the ratio of the two priors there. For a
parameter that was integrated out, it is multiplied by the ratio of Gamma(a + K) / (b + T)^(a + K).
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import elementwise
from estimators.compiler.trees import mapped
from estimators.inference.posteriors.coordinates import Coordinates
from estimators.inference.posteriors.density import PartialPoint
from estimators.inference.posteriors.marginal import gamma_posterior, log_normaliser
from estimators.inference.posteriors.quadrature.nodes import Nodes
from estimators.numerics.grid import Grid

# So many weights are made at a time.
_MOST_REWEIGHTED = 400_000
# Powers that differ by less than this differ by rounding.
_SAME_POWER = 1e-6
# Finite stand-ins at a node where the formula failed. The huge exposure keeps its weight nil.
_FAILED_POWER, _FAILED_LOG_EXPOSURE = 1.0, 300.0
# Keeps a parameter's value, and its product with a rate, from overflowing.
_LARGEST_LOG = 600


class GammaPriors(NamedTuple):
    """Gamma priors that, one at a time, replace those of the unknowns in `which`."""

    which: tuple[int, ...]
    shapes: FloatArray
    """Shaped (prior,), as are the rates."""
    rates: FloatArray


class GammaConditional(NamedTuple):
    """At each node, the gamma posterior of the parameter that was integrated out."""

    shape: FloatArray
    log_rate: FloatArray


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
        return self._chunks(self.grid, per_node, None if self.integrated_out is None else self._gamma)

    def marginal_chunks(self, values: FloatArray) -> Iterator[Chunk]:
        """The grid summed over the axes along which neither `values` nor a replaced prior changes."""
        varied = [self.point[j] for j in self.priors.which] if self.priors else []
        shape = np.broadcast(values, *(z for z in varied if z is not None)).shape
        return self._chunks(self.grid.marginal(shape), 1, None)

    def _chunks(self, grid: Grid, per_node: int, gamma: GammaConditional | None) -> Iterator[Chunk]:
        if not self.priors:
            yield Chunk(slice(0, 1), grid, gamma)
            return
        bare = self._log_weights_without_priors(grid)
        step = max(_MOST_REWEIGHTED // (grid.weights.size * per_node), 1)
        for first in range(0, len(self.priors.shapes), step):
            chunk = self._with_priors(bare, slice(first, first + step), gamma)
            chunk.grid.inherited_error += grid.inherited_error
            yield chunk

    @cached_property
    def _statistics(self) -> tuple[FloatArray, FloatArray]:
        """The power K and the log exposure log T at each node."""
        power, log_exposure = _usable(self.nodes.log_weight, *self.nodes.statistics)
        flat = power.reshape(-1, power.shape[-1])
        most, least = np.fmax.reduce(flat), np.fmin.reduce(flat)
        if (most - least > _SAME_POWER).any():
            return np.where(np.isnan(power), _FAILED_POWER, power), log_exposure
        # Usually K is the number of failures, the same at every node.
        return most.reshape(*(1,) * (power.ndim - 1), -1), log_exposure

    @cached_property
    def _gamma(self) -> GammaConditional:
        assert self.integrated_out is not None
        prior = self.coordinates.priors[self.integrated_out]
        return GammaConditional(*gamma_posterior(*self._statistics, **prior.arguments))

    @cached_property
    def _varied(self) -> dict[int, tuple[FloatArray, FloatArray]]:
        """The log and the value of each parameter that has nodes and whose prior is replaced."""
        assert self.priors
        logs = {
            j: np.minimum(self.coordinates.ranges[j].log_natural(self.coordinate(j)), _LARGEST_LOG)
            for j in self.priors.which
            if j != self.integrated_out
        }
        return {j: (log, np.exp(log)) for j, log in logs.items()}

    def _log_weights_without_priors(self, grid: Grid) -> FloatArray:
        assert self.priors
        bare = np.log(grid.weights)
        for j, (log, value) in self._varied.items():
            own = self.coordinates.priors[j].arguments
            bare -= own["shape"] * log - own["rate"] * value
        return bare - log_normaliser(*self._gamma) if self.integrated_out in self.priors.which else bare

    def _with_priors(self, log_weight: FloatArray, which: slice, gamma: GammaConditional | None) -> Chunk:
        """Multiply each of these priors into the weights."""
        assert self.priors
        shape, rate = self.priors.shapes[which, None], self.priors.rates[which, None]
        for log, value in self._varied.values():
            log_weight = _times_kernel(log_weight, shape, log, rate, value)
        if self.integrated_out in self.priors.which:
            power, log_exposure = self._statistics
            posterior_shape, exposure = power + shape, np.exp(log_exposure)
            log_weight, log_rate = _times_normaliser(
                log_weight,
                exposure,
                log_exposure,
                rate,
                posterior_shape,
                log_normaliser(posterior_shape, 0.0),
            )
            gamma = GammaConditional(posterior_shape, log_rate)
        return Chunk(which, Grid.from_logs(log_weight)[0], gamma)


@elementwise
def _usable(log_weight: FloatArray, power: FloatArray, log_exposure: FloatArray) -> list[FloatArray]:
    usable = log_weight > -np.inf
    return [np.where(usable, power, np.nan), np.where(usable, log_exposure, _FAILED_LOG_EXPOSURE)]


@elementwise
def _times_kernel(
    log_weight: FloatArray, shape: FloatArray, log: FloatArray, rate: FloatArray, value: FloatArray
) -> FloatArray:
    return log_weight + (shape * log - rate * value)


@elementwise
def _times_normaliser(
    log_weight: FloatArray,
    exposure: FloatArray,
    log_exposure: FloatArray,
    rate: FloatArray,
    shape: FloatArray,
    log_gamma: FloatArray,
) -> list[FloatArray]:
    """And log(b + T). Every rate b is positive here, so only an overflow of T needs care."""
    log_rate = np.where(exposure < np.inf, np.log(exposure + rate), log_exposure)
    return [log_weight + (log_gamma - shape * log_rate), log_rate]
