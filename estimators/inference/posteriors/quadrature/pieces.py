"""Cut a patch's grid into pieces that fit in cache, with a row for each replicate under each prior."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.inference.posteriors.collapsed import gamma_posterior
from estimators.inference.posteriors.density import Coordinates
from estimators.inference.posteriors.quadrature.frame import MOST_NODES, Patch
from estimators.inference.posteriors.quadrature.grid import Grid

Pair = tuple[Array, Array]


class Priors(NamedTuple):
    """Gamma priors that, one at a time, replace those of the unknowns in `which`."""

    which: tuple[int, ...]
    shapes: Array
    rates: Array


class Piece(NamedTuple):
    first: int
    """Its first row's number in the patch. Priors vary fastest."""
    replicates: Array
    grid: Grid
    gamma: Pair | None
    """The collapsed parameter's conditional shape and log rate."""


class Pieces:
    def __init__(self, coordinates: Coordinates, patch: Patch, grid: Grid, priors: Priors | None) -> None:
        self.coordinates, self.patch, self.grid, self.priors = coordinates, patch, grid, priors
        self.collapsed = next((j for j, z in enumerate(patch.point) if z is None), None)

    def whole(self, per_node: int) -> Iterator[Piece]:
        """With the gamma conditionals, and room for each node to become `per_node`."""
        return self._cut(self.grid, per_node, self._gamma)

    def over(self, values: Array) -> Iterator[Piece]:
        """Summed over the axes along which neither `values` nor the prior changes."""
        varied = [self.patch.point[j] for j in self.priors.which] if self.priors else []
        return self._cut(self.grid.over(np.broadcast(values, *varied).shape), 1, None)

    def _cut(self, grid: Grid, per_node: int, gamma: Pair | None) -> Iterator[Piece]:
        size, nodes = grid.weights.shape
        each = len(self.priors.shapes) if self.priors else 1
        step = max(MOST_NODES // (nodes * per_node), 1)
        bare = self._without_priors(grid) if self.priors else None
        for first in range(0, size * each, step):
            replicates, prior = np.divmod(np.arange(first, min(first + step, size * each)), each)
            mine = gamma and (gamma[0][replicates], gamma[1][replicates])
            if bare is None:
                yield Piece(first, replicates, grid if step >= size else grid.take(replicates), mine)
            else:
                reweighted, mine = self._under_priors(bare[replicates], replicates, prior, mine)
                reweighted.inherited = grid.inherited[replicates]
                yield Piece(first, replicates, reweighted, mine)

    @cached_property
    def _conditional(self) -> Pair:
        """The collapsed parameter's power and log exposure, made harmless where the formula failed."""
        alive, size = self.patch.log_weight > -np.inf, len(self.patch.log_weight)
        power, log_exposure = (np.where(alive, each, np.nan) for each in self.patch.details)
        flat = power.reshape(size, -1)
        most, least = np.fmax.reduce(flat, axis=1), np.fmin.reduce(flat, axis=1)
        if (most - least > 1e-6).any():
            return np.where(alive, power, 1.0), np.where(alive, log_exposure, 300.0)
        # Usually it is the number of failures, the same at every node.
        return most.reshape(size, *(1,) * (power.ndim - 1)), np.where(alive, log_exposure, 300.0)

    @cached_property
    def _gamma(self) -> Pair:
        assert self.collapsed is not None
        return gamma_posterior(*self._conditional, **self.coordinates.priors[self.collapsed].arguments)

    @cached_property
    def _varied(self) -> dict[int, Pair]:
        """The log and the value of each parameter that has nodes and whose prior varies."""
        assert self.priors
        which = [j for j in self.priors.which if j != self.collapsed]
        logs = {
            j: np.minimum(self.coordinates.ranges[j].log_natural(self.patch.point[j]), 600) for j in which
        }
        return {j: (log, np.exp(log)) for j, log in logs.items()}

    def _without_priors(self, grid: Grid) -> Array:
        assert self.priors
        bare = np.log(grid.weights).reshape(-1, *grid.shape)
        for j, (log, value) in self._varied.items():
            own = self.coordinates.priors[j].arguments
            bare -= own["shape"] * log - own["rate"] * value
        return bare - _log_normaliser(*self._gamma) if self.collapsed in self.priors.which else bare

    def _under_priors(
        self, log_weight: Array, replicates: Array, prior: Array, gamma: Pair | None
    ) -> tuple[Grid, Pair | None]:
        assert self.priors
        shape, rate = (each[prior].reshape(-1, *(1,) * (log_weight.ndim - 1)) for each in self.priors[1:])
        for log, value in self._varied.values():
            log_weight += shape * log[replicates] - rate * value[replicates]
        if self.collapsed in self.priors.which:
            power, log_exposure = self._conditional
            gamma = gamma_posterior(power[replicates], log_exposure[replicates], shape, rate)
            log_weight += _log_normaliser(*gamma)
        return Grid.normalised(log_weight)[0], gamma


def _log_normaliser(shape: Array, log_rate: Array) -> Array:
    from scipy.special import gammaln

    return gammaln(shape) - shape * log_rate
