"""A grid's weights under its own prior or under each of several others, in chunks that fit in cache.

Under another gamma prior, a node's weight is multiplied by the ratio of the two priors there. For a
parameter that was integrated out, it is multiplied by the ratio of Gamma(a + K) / (b + T)^(a + K).
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.inference.posteriors.coordinates import Coordinates
from estimators.inference.posteriors.density import PartialPoint
from estimators.inference.posteriors.marginal import gamma_posterior
from estimators.inference.posteriors.quadrature.nodes import MOST_NODES, Nodes
from estimators.numerics.grid import Grid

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

    @property
    def log_normaliser(self) -> FloatArray:
        from scipy.special import gammaln

        return gammaln(self.shape) - self.shape * self.log_rate


class Chunk(NamedTuple):
    """Consecutive rows, one for each replicate under each prior. Priors vary fastest."""

    first_row: int
    replicates: IntArray
    """Each row's replicate, counted within the nodes."""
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
        """`point` is that of the nodes, with None for a parameter that was integrated out.

        `coordinates` are those of the nodes' replicates, along a first axis.
        """
        self.coordinates, self.nodes, self.point, self.grid, self.priors = (
            coordinates,
            nodes,
            point,
            grid,
            priors,
        )
        self.integrated_out = next((j for j, z in enumerate(point) if z is None), None)
        self.rows_per_replicate = len(priors.shapes) if priors else 1

    def coordinate(self, j: int) -> FloatArray:
        """A coordinate that has nodes."""
        z = self.point[j]
        assert z is not None
        return z

    def chunks(self, per_node: int) -> Iterator[Chunk]:
        """The whole grid with any gamma conditionals, and room for each node to become `per_node` nodes."""
        return self._chunks(self.grid, per_node, None if self.integrated_out is None else self._gamma)

    def marginal_chunks(self, values: FloatArray) -> Iterator[Chunk]:
        """The grid summed over the axes along which neither `values` nor a replaced prior changes."""
        varied = [self.point[j] for j in self.priors.which] if self.priors else []
        shape = np.broadcast(values, *(z for z in varied if z is not None)).shape
        return self._chunks(self.grid.marginal(shape), 1, None)

    def _chunks(self, grid: Grid, per_node: int, gamma: GammaConditional | None) -> Iterator[Chunk]:
        size, nodes = grid.weights.shape
        rows, step = size * self.rows_per_replicate, max(MOST_NODES // (nodes * per_node), 1)
        bare = self._log_weights_without_priors(grid) if self.priors else None
        for first in range(0, rows, step):
            replicates, prior = np.divmod(np.arange(first, min(first + step, rows)), self.rows_per_replicate)
            own = GammaConditional(gamma.shape[replicates], gamma.log_rate[replicates]) if gamma else None
            if bare is None:
                yield Chunk(first, replicates, grid if step >= size else grid.take(replicates), own)
            else:
                reweighted, own = self._with_priors(bare[replicates], replicates, prior, own)
                reweighted.inherited_error = grid.inherited_error[replicates]
                yield Chunk(first, replicates, reweighted, own)

    @cached_property
    def _statistics(self) -> tuple[FloatArray, FloatArray]:
        """The power K and the log exposure log T at each node."""
        usable, size = self.nodes.log_weight > -np.inf, len(self.nodes.log_weight)
        power, log_exposure = (np.where(usable, each, np.nan) for each in self.nodes.statistics)
        log_exposure = np.where(usable, log_exposure, _FAILED_LOG_EXPOSURE)
        flat = power.reshape(size, -1)
        most, least = np.fmax.reduce(flat, axis=1), np.fmin.reduce(flat, axis=1)
        if (most - least > _SAME_POWER).any():
            return np.where(usable, power, _FAILED_POWER), log_exposure
        # Usually K is the number of failures, the same at every node.
        return most.reshape(size, *(1,) * (power.ndim - 1)), log_exposure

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
        bare = np.log(grid.weights).reshape(-1, *grid.shape)
        for j, (log, value) in self._varied.items():
            own = self.coordinates.priors[j].arguments
            bare -= own["shape"] * log - own["rate"] * value
        return bare - self._gamma.log_normaliser if self.integrated_out in self.priors.which else bare

    def _with_priors(
        self, log_weight: FloatArray, replicates: IntArray, prior: IntArray, gamma: GammaConditional | None
    ) -> tuple[Grid, GammaConditional | None]:
        """Multiply each row's prior into its weights. `prior` holds each row's place among the priors."""
        assert self.priors
        column = (-1, *(1,) * (log_weight.ndim - 1))
        shape, rate = self.priors.shapes[prior].reshape(column), self.priors.rates[prior].reshape(column)
        for log, value in self._varied.values():
            log_weight += shape * log[replicates] - rate * value[replicates]
        if self.integrated_out in self.priors.which:
            power, log_exposure = (each[replicates] for each in self._statistics)
            gamma = GammaConditional(*gamma_posterior(power, log_exposure, shape, rate))
            log_weight += gamma.log_normaliser
        return Grid.normalised(log_weight)[0], gamma
