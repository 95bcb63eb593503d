"""Priors for one parameter. One that reaches beyond its parameter's range is cut to that range."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from estimators.arrays import FloatArray
from estimators.language.components import (
    NON_NEGATIVE,
    POSITIVE,
    REAL,
    Component,
    argument,
    component,
    whole,
)
from estimators.numerics.ranges import POSITIVE_LINE, REAL_LINE, Range

# Fewer pilot samples give no useful variance, and more change it by under 1%.
_PILOT_SAMPLES = whole(10, 100_000)


class Prior(Component):
    kind: ClassVar[str] = "prior"

    @property
    def support(self) -> Range:
        return POSITIVE_LINE

    @property
    def typical(self) -> float:
        """A central value to start a search from; NaN if there is none."""
        return math.nan

    @property
    def as_gamma(self) -> "Gamma | None":
        """The same density in the gamma's form, if it has that form. It may then be conjugate."""
        return None

    def is_proper_on(self, span: Range) -> bool:
        """Whether its integral over a parameter's range is finite."""
        return self.as_gamma is None or self.as_gamma.is_proper_on(span)

    def log_density(self, value: FloatArray, log_value: FloatArray) -> FloatArray:
        """Up to a constant. `log_value` is there because `value` may have underflowed."""
        assert self.as_gamma
        return self.as_gamma.log_density(value, log_value)


@component("gamma")
class Gamma(Prior):
    """Density v^(shape - 1) exp(-rate v); zeros give the improper limit."""

    shape: float = argument(NON_NEGATIVE)
    rate: float = argument(NON_NEGATIVE)

    @property
    def typical(self) -> float:
        return self.shape / self.rate if min(self.shape, self.rate) > 0 else math.nan

    @property
    def as_gamma(self) -> "Gamma":
        return self

    def is_proper_on(self, span: Range) -> bool:
        at_infinity = self.rate > 0 or span.high < math.inf or self.shape < 0
        return (self.shape > 0 or span.low > 0) and at_infinity

    def log_density(self, value: FloatArray, log_value: FloatArray) -> FloatArray:
        power = (self.shape - 1) * log_value
        return power - self.rate * value if self.rate else power


class GammaKernel(Gamma):
    def __post_init__(self) -> None:
        """The shape and the rate may have any sign."""


@component("exponential", "exp")
class Exponential(Prior):
    """Density exp(-rate v)."""

    rate: float = argument(POSITIVE)

    @property
    def typical(self) -> float:
        return 1 / self.rate

    @property
    def as_gamma(self) -> Gamma:
        return Gamma(shape=1, rate=self.rate)


@component("power", "quasi")
class Power(Prior):
    """The improper v^-c: c = 1 is Jeffreys's prior for a scale or a rate, and c = 3 Hartigan's."""

    c: float = argument(REAL)

    @property
    def as_gamma(self) -> Gamma:
        return GammaKernel(shape=1 - self.c, rate=0.0)


@component("inverse_gamma", "inverted_gamma", "inv_gamma", "ig")
class InverseGamma(Prior):
    """Density v^(-shape - 1) exp(-scale / v); zeros give the improper limit."""

    shape: float = argument(NON_NEGATIVE)
    scale: float = argument(NON_NEGATIVE)

    @property
    def typical(self) -> float:
        return self.scale / self.shape if min(self.shape, self.scale) > 0 else math.nan

    def is_proper_on(self, span: Range) -> bool:
        return (self.shape > 0 or span.high < math.inf) and (self.scale > 0 or span.low > 0)

    def log_density(self, value: FloatArray, log_value: FloatArray) -> FloatArray:
        power = (-self.shape - 1) * log_value
        return power - self.scale * np.exp(-log_value) if self.scale else power


@component("beta")
class Beta(Prior):
    """Density v^(a - 1) (1 - v)^(b - 1), between 0 and 1."""

    a: float = argument(POSITIVE)
    b: float = argument(POSITIVE)

    @property
    def support(self) -> Range:
        return Range(0.0, 1.0)

    @property
    def typical(self) -> float:
        return self.a / (self.a + self.b)

    def log_density(self, value: FloatArray, log_value: FloatArray) -> FloatArray:
        # The log keeps the distance from 1 long after the value has rounded to 1.
        return (self.a - 1) * log_value + (self.b - 1) * np.log(-np.expm1(log_value))


@component("half_normal", "halfnormal")
class HalfNormal(Prior):
    """Density exp(-(v / scale)^2 / 2), above 0."""

    scale: float = argument(POSITIVE)

    @property
    def typical(self) -> float:
        return self.scale

    def log_density(self, value: FloatArray, log_value: FloatArray) -> FloatArray:
        return -((value / self.scale) ** 2) / 2


@component("half_cauchy", "halfcauchy")
class HalfCauchy(Prior):
    """Density 1 / (1 + (v / scale)^2), above 0."""

    scale: float = argument(POSITIVE)

    @property
    def typical(self) -> float:
        return self.scale

    def log_density(self, value: FloatArray, log_value: FloatArray) -> FloatArray:
        return -np.logaddexp(0, 2 * (log_value - math.log(self.scale)))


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


@dataclass(frozen=True, kw_only=True)
class Flat(Prior):
    """Over the whole range: the own prior of an unknown that only a joint density speaks of."""

    name: ClassVar[str] = "flat"

    @property
    def support(self) -> Range:
        return REAL_LINE

    def is_proper_on(self, span: Range) -> bool:
        return math.isfinite(span.high - span.low)

    def log_density(self, value: FloatArray, log_value: FloatArray) -> FloatArray:
        return np.zeros_like(value)


class Simulated(Prior):
    """A prior that only a simulation can settle. `inference.elicitation` puts another in its place."""

    @property
    def support(self) -> Range:
        return REAL_LINE


@component("centred", "centered")
class Centred(Simulated):
    """In a study: a gamma prior whose mean is the true value; normal, if the parameter can be negative."""

    variance: float = argument(POSITIVE)


@component("elicited")
class Elicited(Simulated):
    """In a study: like centred, with the mean and variance of the MLEs of pilot samples."""

    samples: int = argument(_PILOT_SAMPLES, default=1000)


def with_moments(mean: float, variance: float, span: Range) -> Prior:
    """The gamma prior with this mean and variance; for a parameter that can be negative, the normal."""
    if span.low < 0:
        return Normal(mu=mean, sigma=math.sqrt(variance))
    return Gamma(shape=mean * (mean / variance), rate=mean / variance)
