"""Whether an integral exists, from its integrand on a sparse grid out to 1e17 times each parameter's mode.

A divergent integrand often has a deep valley before it rises again, so no quadrature or sampler would
notice. The grid is a product of offsets from the mode, and a *shell* is its points whose largest offset
has a given size. With M(s) the greatest log integrand on shell s, the integral is taken to diverge if

    M(40) > (the log integrand at the mode) - 14    and    M(40) >= M(12)

or if the integrand is infinite at any point. This is evidence, not proof: nothing further out is seen.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray
from estimators.inference.posteriors.density import Coordinates, JointDensity
from estimators.inference.posteriors.modes import Mode
from estimators.inference.summaries import Average
from estimators.models.targets import Target

_MIDDLE_SHELL, _OUTER_SHELL = _SHELLS = 12.0, 40.0
# Offsets by the most unknowns that can afford them. An integrand may diverge only in a narrow window of
# another parameter, so they are as close as the cost allows.
_CLOSE = (*map(float, np.arange(0.25, 3.1, 0.25)), 4.0, 6.0, *_SHELLS)
_SPARSE = (1.0, 4.0, *_SHELLS)
_OFFSETS = {2: _CLOSE, 3: _SPARSE, 5: _SHELLS}
_INNER_OFFSETS = {1: _CLOSE, 3: _SPARSE, 5: _SHELLS}
# An integrand this far below its value at the mode, in logs, is under 1e-6 of it.
_NEGLIGIBLE = 14.0
# A level integrand diverges too, so a fall this small is put down to rounding.
_ROUNDING_FALL = 1e-6
# A log factor is shrunk by more than the rounding error left when it cancels a huge log density.
_ROUNDING_SHARE = 1e-10


class TailCheck(NamedTuple):
    """What a `TailGrid` shows of one integrand."""

    diverges: BoolArray
    """Shaped (replicate,)."""
    excess: FloatArray
    """The greatest log integrand at any point, less that at the mode."""
    log_integrand: FloatArray
    """Shaped (point, replicate)."""


def _offsets(table: dict[int, tuple[float, ...]], unknowns: int) -> FloatArray:
    positive = np.array(next((each for most, each in table.items() if unknowns <= most), (_OUTER_SHELL,)))
    return np.concatenate([-positive[::-1], [0], positive])


class TailGrid:
    """Points round each mode, shaped (inner coordinate, the others in order, replicate).

    The likelihood is evaluated on them once, and serves every prior, target and loss.
    """

    def __init__(self, density: JointDensity, mode: Mode) -> None:
        self.centre, self.coordinates = mode.point, density.coordinates
        size, sd = len(mode.point), np.sqrt((mode.covariance_root**2).sum(axis=1))
        order = sorted(range(size), key=lambda j: j != density.inner)
        axes = [_offsets(_INNER_OFFSETS if j == density.inner else _OFFSETS, size) for j in order]
        self.point: list[FloatArray] = []
        for j, span in enumerate(self.coordinates.ranges):
            offsets = axes[order.index(j)].reshape((-1,) + (1,) * (size - order.index(j)))
            # A coordinate that is not a log is measured in its own sd, and stretched like one.
            self.point.append(mode.point[j] + (np.sinh(offsets) * sd[j] if np.isinf(span).all() else offsets))
        self.shape = (*map(len, axes), mode.point.shape[1])
        shell = np.abs(np.meshgrid(*axes, indexing="ij")).max(axis=0).ravel()
        self._outer, self._middle = shell == _OUTER_SHELL, shell == _MIDDLE_SHELL
        self._log_likelihood = density.likelihood.value(
            self.coordinates.all_working(self.point), density.inner
        )
        self._transformed: dict[Target, FloatArray] = {}

    def log_density(self, coordinates: Coordinates | None = None) -> FloatArray:
        """The log posterior density, under other priors on the same ranges if given."""
        log_prior = sum((coordinates or self.coordinates).log_prior(j, z) for j, z in enumerate(self.point))
        return self._log_likelihood + log_prior

    def transformed(self, target: Target) -> FloatArray:
        """The target's transformed value at each point; NaN where rounding may have swamped it."""
        if target not in self._transformed:
            model = self.coordinates.model
            working = model.working(self.coordinates.all_working(self.point))
            self._transformed[target] = target.transformed_or_nan(model.distribution, working)
        return self._transformed[target]

    def check(
        self, log_density: FloatArray, log_factor: FloatArray | float, at_mode: FloatArray
    ) -> TailCheck:
        """For the integrand exp(log_density + log_factor), whose log is about `at_mode` at the mode."""
        shrunk = np.minimum(log_factor, log_factor * (1 - _ROUNDING_SHARE))
        total = np.fmax(log_density + shrunk, -np.inf).reshape(-1, self.shape[-1])
        outer, middle = (total[shell].max(axis=0, initial=-np.inf) for shell in (self._outer, self._middle))
        greatest = total.max(axis=0)
        persists = (outer > at_mode - _NEGLIGIBLE) & (outer > middle - _ROUNDING_FALL)
        return TailCheck((greatest == np.inf) | persists, greatest - at_mode, total)

    def argmax(self, check: TailCheck) -> FloatArray:
        """The point at which the integrand is greatest, shaped (coordinate, replicate)."""
        place = np.unravel_index(check.log_integrand.argmax(axis=0), self.shape[:-1])
        index = (*place, np.arange(self.shape[-1]))
        return np.array([np.broadcast_to(z, self.shape)[index] for z in self.point])


def may_diverge(average: Average, target: Target) -> bool:
    """Whether the averaged function is unbounded over the target's range."""
    low, high = target.range
    if average.of_log:
        return low == 0 if average.rate > 0 else high == np.inf
    return (average.rate <= 0 and high == np.inf) or (average.rate >= 0 and low == -np.inf)


def log_averaged_function(average: Average, target: Target, transformed: FloatArray) -> FloatArray:
    """The log of the size of the function whose expectation `average` needs."""
    if average.rate == 0:
        return transformed if target.positive else np.log1p(np.abs(transformed))
    return -average.rate * (transformed if average.of_log else target.back_transform(transformed))
