"""The coordinates that a sampler moves in: all of them, less one that can be drawn exactly."""

import numpy as np

from estimators.arrays import Array
from estimators.inference.posteriors.collapsed import gamma_posterior
from estimators.inference.posteriors.density import height
from estimators.inference.posteriors.posterior import Posterior


class Space:
    """A state is shaped (row, ..., replicate): the moving coordinates, then what `evaluate` adds."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior, self.collapsed = posterior, posterior.collapsed
        self.moving = [
            j for j in range(len(posterior.model.free)) if not self.collapsed or j != self.collapsed.index
        ]

    def evaluate(self, point: Array) -> Array:
        """`point`, then the exact coordinate's conditional shape and log rate, then the log density."""
        if not self.collapsed:
            return np.array([*point, height(self.posterior.density, point)])
        prior = self.collapsed.prior
        found = self.collapsed.conditional(point)
        rows = (
            *point,
            *gamma_posterior(found.power, found.log_exposure, prior.shape, prior.rate),
            np.fmax(found.marginal(prior.shape, prior.rate), -np.inf),
        )
        return np.array([np.broadcast_to(row, point.shape[1:]) for row in rows])

    def complete(self, states: Array, rng: np.random.Generator) -> list[Array]:
        """Every coordinate, after a Gibbs step for the conditionally gamma one."""
        moving = list(states[: len(self.moving)])
        if not self.collapsed:
            return moving
        shape, log_rate = (
            np.where(states[-3] > 0, states[-3], 1.0),
            np.nan_to_num(states[-2], posinf=0, neginf=0),
        )
        if shape.min() >= 1:
            log_gamma = np.log(rng.standard_gamma(shape))
        else:
            # A gamma variable of small shape underflows; its log does not.
            log_gamma = np.log(rng.standard_gamma(shape + 1)) - rng.standard_exponential(shape.shape) / shape
        return self.collapsed.complete(moving, log_gamma - log_rate)
