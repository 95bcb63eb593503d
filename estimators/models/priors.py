"""Priors for one parameter. One that reaches beyond its parameter's range is cut to that range."""

import math
from typing import ClassVar

from estimators.arrays import FloatArray
from estimators.language.components import NON_NEGATIVE, POSITIVE, REAL, Component, argument, component
from estimators.numerics.ranges import POSITIVE_LINE, REAL_LINE, Range


class Prior(Component):
    kind: ClassVar[str] = "prior"

    @property
    def support(self) -> Range:
        return POSITIVE_LINE

    @property
    def typical(self) -> float:
        """A central value to start a search from; NaN if there is none."""
        raise NotImplementedError

    def log_density(self, value: FloatArray, log_value: FloatArray) -> FloatArray:
        """Up to a constant. `log_value` is there because `value` may have underflowed."""
        raise NotImplementedError


@component("gamma")
class Gamma(Prior):
    """Density v^(shape - 1) exp(-rate v); zeros give the improper limit."""

    shape: float = argument(NON_NEGATIVE)
    rate: float = argument(NON_NEGATIVE)

    @property
    def typical(self) -> float:
        return self.shape / self.rate if self.shape * self.rate else math.nan

    def log_density(self, value: FloatArray, log_value: FloatArray) -> FloatArray:
        power = (self.shape - 1) * log_value
        return power - self.rate * value if self.rate else power


@component("lognormal", "log_normal")
class Lognormal(Prior):
    """The log of the parameter is normal(mu, sigma)."""

    mu: float = argument(REAL)
    sigma: float = argument(POSITIVE)

    @property
    def typical(self) -> float:
        return math.exp(min(self.mu, 700))

    def log_density(self, value: FloatArray, log_value: FloatArray) -> FloatArray:
        return -log_value - ((log_value - self.mu) / self.sigma) ** 2 / 2


@component("normal")
class Normal(Prior):
    """Normal, cut to the parameter's range."""

    mu: float = argument(REAL)
    sigma: float = argument(POSITIVE)

    @property
    def support(self) -> Range:
        return REAL_LINE

    @property
    def typical(self) -> float:
        return self.mu

    def log_density(self, value: FloatArray, log_value: FloatArray) -> FloatArray:
        return -(((value - self.mu) / self.sigma) ** 2) / 2


@component("uniform")
class Uniform(Prior):
    """Flat between low and high."""

    low: float = argument(REAL)
    high: float = argument(REAL)

    def validate(self) -> None:
        self.require(self.low < self.high, "low must be below high")

    @property
    def support(self) -> Range:
        return Range(self.low, self.high)

    @property
    def typical(self) -> float:
        return (self.low + self.high) / 2

    def log_density(self, value: FloatArray, log_value: FloatArray) -> FloatArray:
        return value * 0.0
