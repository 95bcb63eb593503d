"""The density that a sampler explores, and the state that it keeps at each point.

A conditionally gamma parameter is integrated out, and drawn exactly afterwards given the others. This is
the collapsing of Liu (1994, Journal of the American Statistical Association 89, 958-966).
"""

import numpy as np

from estimators.arrays import FloatArray
from estimators.inference.posteriors.density import filled, log_density_at, unless_failed
from estimators.inference.posteriors.marginal import gamma_posterior
from estimators.inference.posteriors.posterior import Posterior

# A state's last rows. The first two are there only if a parameter was integrated out.
_GAMMA_SHAPE, _GAMMA_LOG_RATE, LOG_DENSITY = -3, -2, -1


class SampledDensity:
    """A state is shaped (row, ..., replicate). Its first rows are the coordinates listed in `sampled`."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior, self.marginal = posterior, posterior.marginal
        integrated_out = self.marginal.index if self.marginal else None
        self.sampled = [j for j in range(len(posterior.model.free)) if j != integrated_out]

    def state_at(self, point: FloatArray) -> FloatArray:
        if not self.marginal:
            return np.array([*point, log_density_at(self.posterior.density, point)])
        prior, found = self.marginal.prior, self.marginal.statistics(point)
        rows = (
            *point,
            *gamma_posterior(found.power, found.log_exposure, prior.shape, prior.rate),
            unless_failed(found.log_marginal(prior)),
        )
        return np.array([np.broadcast_to(row, point.shape[1:]) for row in rows])

    def all_coordinates(self, states: FloatArray, rng: np.random.Generator) -> list[FloatArray]:
        """Every coordinate, after a Gibbs step for the conditionally gamma one."""
        sampled = list(states[: len(self.sampled)])
        if not self.marginal:
            return sampled
        shape = np.where(states[_GAMMA_SHAPE] > 0, states[_GAMMA_SHAPE], 1.0)
        log_rate = np.nan_to_num(states[_GAMMA_LOG_RATE], posinf=0, neginf=0)
        if shape.min() >= 1:
            log_gamma = np.log(rng.standard_gamma(shape))
        else:
            # A gamma variable of small shape underflows; its log does not.
            log_gamma = np.log(rng.standard_gamma(shape + 1)) - rng.standard_exponential(shape.shape) / shape
        return filled(self.marginal.with_gap(sampled), log_gamma - log_rate)
