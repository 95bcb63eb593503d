"""A scale on which a target's posterior is nearly normal. CDFs are tabulated on it, and quantiles read off.

It is the target's own coordinate for a parameter, -log(-log v) for a probability, log v for any other
positive target, and otherwise v itself. A failure yet to come is measured from the end of the test.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.compiler import elementwise
from estimators.inference.posteriors.coordinates import Coordinates
from estimators.inference.posteriors.ends import CutRange
from estimators.inference.summaries import Quantile, Shortest
from estimators.models.targets import Target
from estimators.numerics.cosine_series import unstandardised
from estimators.numerics.quantile_functions import QuantileFunction, from_cdf_table, shortest_interval


class UnboundedScale(NamedTuple):
    """An increasing map z of a target onto the whole real line."""

    coordinates: Coordinates
    target: Target
    span: CutRange | None = None
    """The target's range, where the data cut it."""

    @property
    def coordinate(self) -> int | None:
        """Which coordinate the target is, if it is a parameter."""
        return self.coordinates.index_of(self.target)

    @property
    def is_probability(self) -> bool:
        return self.target.positive and self.target.range.high == 1

    def take(self, replicates: IntArray) -> "UnboundedScale":
        return UnboundedScale(
            self.coordinates.take(replicates), self.target, self.span and self.span.take(replicates)
        )

    def tiled(self, times: int, size: int) -> "UnboundedScale":
        """For its `size` replicates under each of several priors."""
        return self.take(np.tile(np.arange(size), times))

    def z(self, own_coordinate: FloatArray | None, transformed: FloatArray) -> FloatArray:
        """From the target's own coordinate, if it is a parameter, or else from its log."""
        if self.coordinate is not None and own_coordinate is not None:
            return own_coordinate
        if self.span:
            return self.span.working(np.maximum(self.target.back_transform(transformed), self.span.low))
        # Where a formula is no distribution, a probability may pass 1.
        return _double_log(transformed) if self.is_probability else transformed

    def value(self, z: FloatArray) -> FloatArray:
        if self.coordinate is not None:
            return self.coordinates.ranges[self.coordinate].natural(z)
        if self.span:
            return self.span.natural(z)
        return np.exp(-np.exp(-z)) if self.is_probability else self.target.back_transform(z)

    def quantile_function(
        self, knots: FloatArray, cdf: FloatArray, centres: FloatArray, sds: FloatArray
    ) -> QuantileFunction:
        """The target's, from its `cdf`, shaped (knot, replicate), at knots standardised about its peaks."""
        return from_cdf_table(knots, cdf, lambda standard: self.value(unstandardised(standard, centres, sds)))

    def peak(self, point: FloatArray, axes: FloatArray) -> tuple[FloatArray, FloatArray]:
        """z at a mode, and its sd there. `axes` is a root of the covariance."""
        moved = point[:, None] + np.concatenate([axes, -axes, 0 * axes[:, :1]], axis=1)
        z = self.z(moved[self.coordinate or 0], self.coordinates.transformed(self.target, moved))
        ahead, behind = np.split(z[:-1], 2)
        sd = np.sqrt((np.nan_to_num(ahead - behind, posinf=0, neginf=0) ** 2).sum(axis=0)) / 2
        return z[-1], np.where(sd > 0, sd, 1)


@elementwise
def _double_log(log_probability: FloatArray) -> FloatArray:
    return -np.log(np.maximum(-log_probability, 0))


def from_quantiles(request: Quantile | Shortest, quantile: QuantileFunction, size: int) -> FloatArray:
    """One quantile of each of `size` replicates, or the two ends of its shortest interval."""
    if isinstance(request, Quantile):
        return quantile(np.full((1, size), request.probability))[0]
    return shortest_interval(quantile, request.level, size)
