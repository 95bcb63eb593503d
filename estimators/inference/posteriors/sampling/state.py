"""The density that a sampler explores, and the state that it keeps at each point.

A conditionally gamma parameter is integrated out, and drawn exactly afterwards given the others. This is
the collapsing of Liu (1994, Journal of the American Statistical Association 89, 958-966).

A sketch stands in for the data while it agrees with them at the points that the sampler reports.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import elementwise
from estimators.inference.estimates import Status
from estimators.inference.likelihood import Likelihood
from estimators.inference.posteriors.density import filled, unless_failed
from estimators.inference.posteriors.posterior import Posterior
from estimators.numerics.variates import log_gamma_variates

_Result = TypeVar("_Result")
# A state's last rows. The first two are there only if a parameter was integrated out, and its shape only if
# that is not fixed.
_SHAPE, _LOG_RATE, LOG_DENSITY = -3, -2, -1
# A sketch's mean gap in log density, about its bias in sds, may be this share of the Monte Carlo error.
_ERROR_SHARE = 0.03
# Gaps are averaged over at least so many points, so that the first few do not decide alone.
_LEAST_AUDITS = 4


class _PoorSketchError(Exception):
    pass


def sampled(posterior: Posterior, draws: int, sampler: Callable[["SampledDensity"], _Result]) -> _Result:
    """What a `sampler` of so many draws finds, on the smallest sketch that serves every replicate."""
    # With one unknown that is integrated out, the data are read only once.
    is_exact = posterior.marginal and len(posterior.model.free) == 1
    for sketch in () if is_exact else posterior.evidence.sketches():
        with suppress(_PoorSketchError):
            return sampler(SampledDensity(posterior, sketch, _ERROR_SHARE / np.sqrt(draws)))
    return sampler(SampledDensity(posterior))


def state_of(point: Sequence[FloatArray], found: list[FloatArray], keeps_shape: bool) -> list[FloatArray]:
    """From what a `LogDensity` gives there."""
    return [*point, *found[1 if keeps_shape else 2 :], _unless_failed(found[0])]


_unless_failed = elementwise(unless_failed)


class SampledDensity:
    """A state lists arrays shaped (..., problem). The first are the coordinates in `sampled`.

    The problems are the replicates, once or several times over.
    """

    def __init__(
        self, posterior: Posterior, sketch: Likelihood | None = None, tolerance: float = 0.0
    ) -> None:
        self.posterior, self.marginal, self.tolerance = posterior, posterior.marginal, tolerance
        self._exact = posterior.marginal or posterior.density
        self.log_density = self._exact.with_likelihood(sketch)
        integrated_out = self.marginal.index if self.marginal else None
        self.sampled = [j for j in range(len(posterior.model.free)) if j != integrated_out]
        self.keeps_shape = self.marginal is not None and self.marginal.power is None
        self._gaps, self._audits = np.zeros(posterior.size), 0

    def state_at(self, point: Sequence[FloatArray], shape: tuple[int, ...] | None = None) -> list[FloatArray]:
        """`shape` is that of each coordinate, and is needed if there is none."""
        shape = shape or point[0].shape
        found = self.log_density.on_tensor(point, np.arange(shape[-1]) % self.posterior.size)
        return state_of(point, [np.broadcast_to(each, shape) for each in found], self.keeps_shape)

    def audit(self, state: Sequence[FloatArray], log_weights: FloatArray | None = None) -> None:
        """Compare the sketch with the data at a state of each chain, or at the heaviest of weighted ones."""
        if self.log_density is self._exact:
            return
        if log_weights is not None:
            state = [each[log_weights.argmax(axis=0), self.posterior.rows] for each in state]
        exact = self._exact.at(state[: len(self.sampled)], np.resize(self.posterior.rows, state[0].size))
        gaps = np.abs(exact - state[LOG_DENSITY]).reshape(-1, self.posterior.size)
        self._gaps += np.where(self.posterior.status == Status.OK, gaps.sum(axis=0), 0)
        self._audits += len(gaps)
        if not self._gaps.max() < self.tolerance * max(self._audits, _LEAST_AUDITS):
            raise _PoorSketchError

    def all_coordinates(self, states: Sequence[FloatArray], rng: np.random.Generator) -> list[FloatArray]:
        """Every coordinate, after a Gibbs step for the conditionally gamma one."""
        point, size = list(states[: len(self.sampled)]), states[LOG_DENSITY].shape
        if not (marginal := self.marginal):
            return point
        fixed = None if marginal.power is None else np.resize(marginal.power + marginal.prior.shape, size[-1])
        shape = states[_SHAPE] if fixed is None else fixed
        # Where the formula failed, any finite draw will do.
        log_gamma = log_gamma_variates(np.where(shape > 0, shape, 1.0), size, rng)
        return filled(marginal.with_gap(point), _over_rate(log_gamma, states[_LOG_RATE]))


@elementwise
def _over_rate(log_gamma: FloatArray, log_rate: FloatArray) -> FloatArray:
    return log_gamma - np.nan_to_num(log_rate, posinf=0, neginf=0)
