"""Whether an expectation exists, judged from its integrand at points out to 1e17 times the mode.

A divergent integral often has a deep valley before it rises again, so no grid or sampler would notice.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.inference.posteriors.density import Coordinates, Density
from estimators.inference.posteriors.modes import Summit
from estimators.inference.readings import Average
from estimators.models.targets import Target

_OUTER, _MIDDLE = 40.0, 12.0
_SHELLS = (_MIDDLE, _OUTER)
# An integrand may diverge only in a narrow window of another parameter, so rungs are close.
_RUNGS = {2: (*np.arange(0.25, 3.1, 0.25), 4, 6, *_SHELLS), 3: (1, 4, *_SHELLS), 5: _SHELLS}
_INNER_RUNGS = {1: _RUNGS[2], 3: (1, 4, *_SHELLS), 5: _SHELLS}
NEGLIGIBLE = 14.0
"""An integrand this far below its peak, in logs, carries no mass that matters."""


class Verdict(NamedTuple):
    diverges: Array
    peak: Array
    """The integrand's greatest log value at any probe, less that at the mode."""
    heights: Array


def _ladder(table: dict[int, tuple[float, ...]], unknowns: int) -> Array:
    rungs = np.array(next((each for most, each in table.items() if unknowns <= most), (_OUTER,)))
    return np.concatenate([-rungs[::-1], [0], rungs])


class Probes:
    def __init__(self, density: Density, summit: Summit) -> None:
        mode, spread = summit.point, np.sqrt((summit.axes**2).sum(axis=1))
        size = len(mode)
        axes = sorted(range(size), key=lambda j: j != density.inner)
        ladders = [_ladder(_INNER_RUNGS if j == density.inner else _RUNGS, size) for j in axes]
        self.point: list[Array] = []
        for j, span in enumerate(density.coordinates.ranges):
            offsets = ladders[axes.index(j)].reshape((-1,) + (1,) * (size - axes.index(j)))
            # A coordinate that is not a log is measured in its own spread, and stretched like one.
            self.point.append(mode[j] + (np.sinh(offsets) * spread[j] if np.isinf(span).all() else offsets))
        self.shape = (*map(len, ladders), mode.shape[1])
        shell = np.abs(np.meshgrid(*ladders, indexing="ij")).max(axis=0).ravel()
        self._outer, self._middle = shell == _OUTER, shell == _MIDDLE
        self.centre = mode
        self.coordinates = density.coordinates
        self._likelihood = density.likelihood.value(self.coordinates.all_working(self.point), density.inner)
        self._levels: dict[Target, Array] = {}

    def heights(self, coordinates: Coordinates | None = None) -> Array:
        """The log posterior density, under other priors on the same ranges if given."""
        priors = sum((coordinates or self.coordinates).log_prior(j, z) for j, z in enumerate(self.point))
        return self._likelihood + priors

    def transformed(self, target: Target) -> Array:
        if target not in self._levels:
            model = self.coordinates.model
            working = model.working(self.coordinates.all_working(self.point))
            self._levels[target] = target.transformed_or_nan(model.distribution, working)
        return self._levels[target]

    def judge(self, heights: Array, log_factor: Array | float, reference: Array) -> Verdict:
        """For the integrand exp(heights + log_factor), whose log is about `reference` near the mode."""
        # Less the rounding error of two huge terms that may cancel.
        total = np.fmax(heights + np.minimum(log_factor, log_factor * (1 - 1e-10)), -np.inf).reshape(
            -1, self.shape[-1]
        )
        outer, middle = (total[shell].max(axis=0, initial=-np.inf) for shell in (self._outer, self._middle))
        peak = total.max(axis=0)
        diverges = (peak == np.inf) | ((outer > reference - NEGLIGIBLE) & (outer > middle - 1e-6))
        return Verdict(diverges, peak - reference, total)

    def highest(self, verdict: Verdict) -> Array:
        """The probe at which the integrand peaks."""
        index = (
            *np.unravel_index(verdict.heights.argmax(axis=0), self.shape[:-1]),
            np.arange(self.shape[-1]),
        )
        return np.array([np.broadcast_to(z, self.shape)[index] for z in self.point])


def may_diverge(average: Average, target: Target) -> bool:
    """Whether the averaged function is unbounded over the target's range."""
    low, high = target.range
    if average.of_log:
        return low == 0 if average.rate > 0 else high == np.inf
    return (average.rate <= 0 and high == np.inf) or (average.rate >= 0 and low == -np.inf)


def log_integrand(average: Average, target: Target, level: Array) -> Array:
    """The log of the size of the averaged function."""
    if average.rate == 0:
        return level if target.positive else np.log1p(np.abs(level))
    return -average.rate * (level if average.of_log else target.back_transform(level))
