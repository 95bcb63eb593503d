"""Distances between the fitted F(x_i) and where the i-th failure is expected on the scale of probability."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from estimators.arrays import BoolArray, FloatArray
from estimators.compiler import elementwise
from estimators.data.batch import Batch
from estimators.inference.distances.ranks import Ranks
from estimators.inference.distances.sums import Distance, Sum, composed, summed
from estimators.models.distributions import Distribution

_TAILS = {"both": ("cdf", "survival"), "left": ("cdf",), "right": ("survival",)}
_ONE_TAIL_AT_ONE_HALF = np.log(2) - 0.5
"""Each tail's Anderson-Darling statistic for each unit, where F is 1/2 at every time."""


@dataclass(frozen=True)
class SquaredErrors(Distance):
    """The sum of w_i (F_i - p_i)^2."""

    form: Literal["plain", "weighted", "mid_steps"]

    @property
    def close(self) -> tuple[float, float]:  # type: ignore[override]
        return 0.04, 0.03 if self.form == "weighted" else 0.08

    def part(self, distribution: Distribution, free: tuple[int, ...], ranks: Ranks) -> tuple[Sum, FloatArray]:
        p = ranks.mid_steps if self.form == "mid_steps" else ranks.positions
        weights = np.where(ranks.seen > 0, 1 / ranks.variances, 0) if self.form == "weighted" else ranks.seen
        centre = np.nan_to_num((weights * p).sum(axis=0) / weights.sum(axis=0))
        # The first failure's own variance gives a size to a sample of one.
        size = (weights * (p - centre) ** 2).sum(axis=0) + weights[0] * ranks.variances[0]
        return Sum(_squared_errors(distribution, free), (weights, ranks.y, p)), size


@lru_cache(maxsize=256)
def _squared_errors(distribution: Distribution, free: tuple[int, ...]) -> Callable[..., FloatArray]:
    tail = min(("survival", "cdf"), key=lambda name: distribution.curves.logs[name].count_ops())
    curve = distribution.curves.pointwise((tail,), free, 2)

    def kernel(weights: FloatArray, y: FloatArray, p: FloatArray, *working: FloatArray) -> FloatArray:
        log = curve(y, *working)
        fitted = np.exp(log[0])
        miss = fitted - (p if tail == "cdf" else 1 - p)
        jet = composed(log, -miss * miss, -2 * fitted * miss, -2 * fitted * (fitted + miss))
        return summed([jet[0], *(np.where(fitted > 0, each, 0.0) for each in jet[1:])], weights)

    return elementwise(kernel, looped=3)


@dataclass(frozen=True)
class AndersonDarling(Distance):
    """At p_i = (2i - 1)/(2n), the left tail's statistic is 2 sum of (F_i - p_i - p_i log(F_i/p_i)).

    That is but for a constant. The right tail's has S and 1 - p for F and p. Their sum is the usual one.
    """

    tail: str
    close = 0.04, 0.1

    def is_highest(self, batch: Batch, value: FloatArray) -> BoolArray:
        """With both tails it is a likelihood, of units that are left- and right-censored at each failure."""
        return super().is_highest(batch, value) | (self.tail == "both")

    def part(self, distribution: Distribution, free: tuple[int, ...], ranks: Ranks) -> tuple[Sum, FloatArray]:
        p, tails = ranks.mid_steps, _TAILS[self.tail]
        best = sum(goal * (np.log(goal) - 1) for goal in (p if name == "cdf" else 1 - p for name in tails))
        columns = 2 * ranks.seen, ranks.y, p, np.asarray(best)
        size = len(tails) * _ONE_TAIL_AT_ONE_HALF * ranks.n
        return Sum(_anderson_darling(distribution, free, tails), columns), size


@lru_cache(maxsize=256)
def _anderson_darling(
    distribution: Distribution, free: tuple[int, ...], tails: tuple[str, ...]
) -> Callable[..., FloatArray]:
    curves = distribution.curves.pointwise(tails, free, 2)

    def kernel(
        weights: FloatArray, y: FloatArray, p: FloatArray, best: FloatArray, *working: FloatArray
    ) -> FloatArray:
        logs = curves(y, *working)
        if len(tails) == 2:  # F + S = 1
            half = len(logs) // 2
            jet = [p * left + (1 - p) * right for left, right in zip(logs[:half], logs[half:], strict=True)]
            return summed([jet[0] - 1 - best, *jet[1:]], weights)
        goal, fitted = p if tails == ("cdf",) else 1 - p, np.exp(logs[0])
        return summed(composed(logs, goal * logs[0] - fitted - best, goal - fitted, -fitted), weights)

    return elementwise(kernel, looped=4)
