"""Quantiles and shortest intervals, from a posterior CDF tabulated on a scale where it is nearly normal."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.inference.posteriors.density import Coordinates
from estimators.inference.readings import Quantile, Shortest
from estimators.models.targets import Parameter, Target

QuantileFunction = Callable[[Array], Array]
"""Probabilities shaped (k, replicate) -> quantiles."""

_ZOOMS, _TRIALS = 5, 9


class Scale(NamedTuple):
    """An increasing, unbounded transform of a target."""

    coordinates: Coordinates
    target: Target

    @property
    def coordinate(self) -> int | None:
        """Which coordinate the target is, if it is a parameter."""
        return (
            self.coordinates.model.free.index(self.target.index)
            if isinstance(self.target, Parameter)
            else None
        )

    def of(self, own_coordinate: Array | None, level: Array) -> Array:
        if self.coordinate is not None and own_coordinate is not None:
            return own_coordinate
        return -np.log(-level) if self.target.range.high == 1 else level

    def value(self, z: Array) -> Array:
        if self.coordinate is not None:
            return self.coordinates.ranges[self.coordinate].natural(z)
        return np.exp(-np.exp(-z)) if self.target.range.high == 1 else np.exp(z)


def tabulated(knots: Array, cdf: Array, centre: Array, spread: Array, scale: Scale) -> QuantileFunction:
    """From `cdf`, shaped (replicate, knot), at the points centre + spread * knots."""
    from scipy.special import ndtri

    size, count = cdf.shape
    rising = np.maximum.accumulate(np.clip(np.nan_to_num(cdf), 1e-12, 1 - 1e-12), axis=1).ravel()
    rows = np.arange(size)
    searchable = rising + np.repeat(rows, count)

    def quantile(p: Array) -> Array:
        right = np.clip(np.searchsorted(searchable, p + rows) - rows * count, 1, count - 1)
        low, high = (ndtri(rising[rows * count + index]) for index in (right - 1, right))
        share = np.clip((ndtri(p) - low) / (high - low), 0, 1)
        found = scale.value(centre + spread * (knots[right - 1] + share * (knots[right] - knots[right - 1])))
        return np.where(p > rising[rows * count + count - 1], np.inf, found)

    return quantile


def answer(request: Quantile | Shortest, quantile: QuantileFunction, size: int) -> Array:
    if isinstance(request, Quantile):
        return quantile(np.full((1, size), request.probability))[0]
    # Search over the probability left out below, on ever finer ladders.
    spare = 1 - request.level
    low, high = np.full(size, 1e-5 * spare), np.full(size, (1 - 1e-5) * spare)
    ladder, columns = np.linspace(0, 1, _TRIALS)[:, None], np.arange(size)
    for _ in range(_ZOOMS):
        below = low + (high - low) * ladder
        ends = np.array([quantile(below), quantile(below + request.level)])
        best = np.argmin(np.fmin(ends[1] - ends[0], np.inf), axis=0)
        low, high = below[np.maximum(best - 1, 0), columns], below[np.minimum(best + 1, _TRIALS - 1), columns]
    return ends[:, best, columns]
