"""Targets that are failures yet to come.

Each is the j-th to fail of m units that are running at time y0, which is -inf for new ones. Given the
parameters, the share 1 - S(y)/S(y0) that has failed by then is Beta(j, m - j + 1).
"""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple, Self

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.data.batch import Batch
from estimators.errors import InputError
from estimators.experiments.plan import ONLY, Plan
from estimators.experiments.scheme import Lifetimes
from estimators.language.components import argument, component, whole
from estimators.models.distributions import Distribution
from estimators.models.model import Model
from estimators.models.targets import Target
from estimators.numerics.ranges import Range


class Forecast(NamedTuple):
    """A future failure, given each replicate's data. Arguments broadcast, with replicates last."""

    lifetime: Distribution
    order: int
    running: FloatArray
    since: FloatArray

    @property
    def support(self) -> Range:
        """Its times y are this range's working values."""
        return self.lifetime.support.span

    @property
    def possible(self) -> BoolArray:
        """Whether so many units are left. Elsewhere its numbers mean nothing."""
        return self.running >= self.order

    @property
    def _outlasting(self) -> FloatArray:
        """m - j + 1."""
        return np.maximum(self.running - self.order, 0) + 1

    def take(self, replicates: slice | IntArray) -> "Forecast":
        return self._replace(running=self.running[replicates], since=self.since[replicates])

    def cdf(self, working: Sequence[FloatArray], y: FloatArray) -> FloatArray:
        from scipy.special import betainc

        hazard = Lifetimes(self.lifetime, working).hazard
        return betainc(self.order, self._outlasting, -np.expm1(np.minimum(hazard(self.since) - hazard(y), 0)))

    def quantile(self, working: Sequence[FloatArray], p: FloatArray | float) -> FloatArray:
        from scipy.special import betainccinv, betaincinv

        failed, survived = (
            betaincinv(self.order, self._outlasting, p),
            betainccinv(self._outlasting, self.order, p),
        )
        # Whichever share is near 1 has lost its digits.
        return self._after(working, np.where(failed < 0.5, -np.log1p(-failed), -np.log(survived)))

    def sample(
        self, working: Sequence[FloatArray], shape: tuple[int, ...], rng: np.random.Generator
    ) -> FloatArray:
        odds = rng.standard_gamma(self.order, shape) / rng.standard_gamma(self._outlasting, shape)
        return self._after(working, np.log1p(odds))

    def _after(self, working: Sequence[FloatArray], further: FloatArray) -> FloatArray:
        """The time by which the cumulative hazard has grown so much."""
        lifetimes = Lifetimes(self.lifetime, working)
        return lifetimes.log_time(lifetimes.hazard(self.since) + further)


class Prediction(Target):
    is_random: ClassVar[bool] = True
    order: int

    def range_for(self, lifetime: Distribution) -> Range:
        return lifetime.support.span

    def check(self, plan: Plan) -> None:
        """Refuse a plan under which there is never such a failure."""

    def given(self, model: Model, batch: Batch) -> Forecast:
        return self.after(model.distribution, batch)

    def after(self, distribution: Distribution, batch: Batch) -> Forecast:
        raise NotImplementedError

    @np.errstate(all="ignore")
    def draw(self, lifetimes: Lifetimes, batch: Batch, rng: np.random.Generator) -> FloatArray:
        """The time at which it comes in each replicate; NaN where too few units are left."""
        forecast = self.after(lifetimes.distribution, batch)
        y = forecast.sample(lifetimes.working, (batch.size,), rng)
        return np.where(forecast.possible, forecast.support.natural(y), np.nan)


@component("future")
class Future(Prediction):
    """The order-th smallest lifetime in a new sample of that size."""

    order: int = argument(whole(1))
    size: int = argument(whole(1))

    def validate(self) -> None:
        self.require(self.order <= self.size, "order must be at most size")

    def after(self, distribution: Distribution, batch: Batch) -> Forecast:
        running, since = np.full(batch.size, float(self.size)), np.full(batch.size, -np.inf)
        return Forecast(self.part(distribution), self.order, running, since)


@component("next_failure")
class NextFailure(Prediction):
    """The time of the order-th failure among the units still running when the test stopped."""

    order: int = argument(whole(1))

    def on(self, distribution: Distribution) -> Self:
        self.require(not (self.of and distribution.has_causes), "this is from any cause, so leave out `of`")
        return super().on(distribution)

    def check(self, plan: Plan) -> None:
        if (most := plan.most_running(self.of or ONLY)) < self.order:
            left = f"at most {most} units" if most else "no units of one age"
            raise InputError(
                f"{self} has no failure to predict: {plan.schemes_label} leaves {left} running when the "
                f"test stops. Choose another scheme, or predict a new sample with future(order, size)."
            )

    def after(self, distribution: Distribution, batch: Batch) -> Forecast:
        """The test stopped at the last time in the data."""
        if self.of is not None and self.of not in batch.parts:
            return Forecast(self.part(distribution), self.order, np.zeros(batch.size), np.zeros(batch.size))
        units = (batch if self.of is None else batch.parts[self.of]).units()
        last = np.where(units.counts > 0, units.log_exit, -np.inf).max(axis=0, initial=-np.inf)
        running = (units.counts * (units.log_left == last) * (units.log_right == np.inf)).sum(axis=0)
        return Forecast(self.part(distribution), self.order, running, last)
