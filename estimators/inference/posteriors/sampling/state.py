"""The density that a sampler explores, and the state that it keeps at each point.

A conditionally gamma parameter is integrated out, and drawn exactly afterwards given the others. This is
the collapsing of Liu (1994, Journal of the American Statistical Association 89, 958-966).
"""

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import elementwise
from estimators.inference.posteriors.density import filled, unless_failed
from estimators.inference.posteriors.marginal import gamma_posterior
from estimators.inference.posteriors.posterior import Posterior

# A state's last rows. The first two are there only if a parameter was integrated out.
_POWER, _LOG_EXPOSURE, LOG_DENSITY = -3, -2, -1


def state_of(point: FloatArray, found: list[FloatArray]) -> FloatArray:
    """From what a `LogDensity` gives there."""
    return np.stack([*point, *found[1:], unless_failed(found[0])])


class SampledDensity:
    """A state is shaped (row, ..., problem). Its first rows are the coordinates listed in `sampled`."""

    def __init__(self, posterior: Posterior, copies: int = 1) -> None:
        """The problems are the replicates, once for each of the `copies`."""
        self.posterior, self.marginal = posterior, posterior.marginal
        self.log_density, self.rows = posterior.marginal or posterior.density, np.tile(posterior.rows, copies)
        integrated_out = self.marginal.index if self.marginal else None
        self.sampled = [j for j in range(len(posterior.model.free)) if j != integrated_out]

    def state_at(self, point: FloatArray) -> FloatArray:
        found = self.log_density.on_tensor(point, self.rows)
        return state_of(point, [np.broadcast_to(each, point.shape[1:]) for each in found])

    def all_coordinates(self, states: FloatArray, rng: np.random.Generator) -> list[FloatArray]:
        """Every coordinate, after a Gibbs step for the conditionally gamma one."""
        sampled = list(states[: len(self.sampled)])
        if not self.marginal:
            return sampled
        prior = np.array(self.marginal.prior.shape), np.array(self.marginal.prior.rate)
        shape, log_rate = _usable_gamma(states[_POWER], states[_LOG_EXPOSURE], *prior)
        if shape.min() >= 1:
            log_gamma = np.log(rng.standard_gamma(shape))
        else:
            # A gamma variable of small shape underflows; its log does not.
            log_gamma = np.log(rng.standard_gamma(shape + 1)) - rng.standard_exponential(shape.shape) / shape
        return filled(self.marginal.with_gap(sampled), log_gamma - log_rate)


@elementwise
def _usable_gamma(*statistics_and_prior: FloatArray) -> list[FloatArray]:
    """The shape and the log rate, with stand-ins where the formula failed."""
    shape, log_rate = gamma_posterior(*statistics_and_prior)
    return [np.where(shape > 0, shape, 1.0), np.nan_to_num(log_rate, posinf=0, neginf=0)]
