"""Moments and entropies of a lifetime: from a built-in's closed form where it has one, else as integrals.

Each takes every parameter's working value, as arrays that broadcast together. A result is infinite where it
does not exist, and NaN where the integral fails its check.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Legendre

from estimators.arrays import FloatArray
from estimators.compiler import elementwise
from estimators.models.distributions.expectations import Nodes, expectations
from estimators.models.distributions.family import Distribution
from estimators.models.distributions.validity import on_its_own_support

_LEAST_EXCESS = np.exp(-18)
"""A squared coefficient of variation below this is lost in the difference of two moments."""


def _has_moments(family: Distribution) -> bool:
    return "moment" in family.curves.logs


def log_moment(family: Distribution, order: float, working: Sequence[FloatArray]) -> FloatArray:
    """log E[X^order], of a positive lifetime."""
    if _has_moments(family):
        return family.curves.log("moment", np.log(order), working)
    if order == 1 and (closed := family.closed_form("mean")):
        return closed.log(working)
    family = on_its_own_support(family)
    log_time = family.support.span.log_natural
    return expectations(family, working, lambda at: [at.log_mean(order * log_time(at.y))])[0]


def mean(family: Distribution, working: Sequence[FloatArray]) -> FloatArray:
    closed = family.closed_form("mean")
    return closed.value(working) if closed else raw_moments(family, 1, working)[0]


def raw_moments(family: Distribution, count: int, working: Sequence[FloatArray]) -> FloatArray:
    """E[X], E[X^2] and so on, shaped (count, ...)."""
    orders = range(1, count + 1)
    if _has_moments(family):
        return np.exp(
            np.broadcast_arrays(*(log_moment(family, k, working) for k in orders), *working)[:count]
        )
    family = on_its_own_support(family)
    span = family.support.span

    def powers(at: Nodes) -> list[FloatArray]:
        if span.low >= 0:
            return [np.exp(at.log_mean(k * span.log_natural(at.y))) for k in orders]
        return [at.mean(span.natural(at.y) ** k) for k in orders]

    return expectations(family, working, powers)


def l_moments(family: Distribution, count: int, working: Sequence[FloatArray]) -> FloatArray:
    """E[X P_r(F(X))] for the shifted Legendre polynomials P_0, P_1 and so on, shaped (count, ...)."""
    family = on_its_own_support(family)

    def weighted(at: Nodes) -> list[FloatArray]:
        x, cdf = family.support.natural(at.y), np.exp(family.log_curve("cdf", at.y, at.working))
        centre = at.mean(x)
        return [
            centre,
            *(at.mean((x - centre) * Legendre.basis(r, domain=(0, 1))(cdf)) for r in range(1, count)),
        ]

    return expectations(family, working, weighted)


@elementwise
def _log_expm1(x: FloatArray) -> FloatArray:
    return x + np.log(-np.expm1(-x))


def log_variance(family: Distribution, working: Sequence[FloatArray], relative: bool = False) -> FloatArray:
    """If `relative`, over the squared mean of a positive lifetime."""
    if closed := family.closed_form("variance"):
        return closed.log(working) - (2 * log_moment(family, 1, working) if relative else 0)
    if _has_moments(family):
        first, excess = _excess(family, working)
        return _log_expm1(excess) + (0 if relative else 2 * first)
    family = on_its_own_support(family)
    span = family.support.span

    def central(at: Nodes) -> list[FloatArray]:
        if span.low >= 0:
            first = at.log_mean(logs := span.log_natural(at.y))
            spread = at.log_mean(2 * _log_distance(logs - first, 0.0)) + (0 if relative else 2 * first)
        else:
            first = at.mean(x := span.natural(at.y))
            spread = np.log(at.mean((x - first) ** 2))
        infinite = (first == np.inf) | (spread == np.inf)
        at.error[infinite] = 0
        return [np.where(infinite, np.inf, spread)]

    return expectations(family, working, central)[0]


def _excess(family: Distribution, working: Sequence[FloatArray]) -> tuple[FloatArray, FloatArray]:
    """The logs of the mean, and of the second moment over its square."""
    first, second = (log_moment(family, k, working) for k in (1, 2))
    return first, np.where(second == np.inf, np.inf, second - 2 * first)


def variance_is_lost(family: Distribution, working: Sequence[FloatArray]) -> FloatArray | bool:
    from_moments = _has_moments(family) and not family.closed_form("variance")
    return from_moments and ~(_excess(family, working)[1] > _LEAST_EXCESS)


def _log_distance(a: FloatArray, b: FloatArray | float) -> FloatArray:
    """log |exp(a) - exp(b)|."""
    return np.maximum(a, b) + np.log(-np.expm1(-np.abs(a - b)))


def log_residual_life(family: Distribution, t: float, working: Sequence[FloatArray]) -> FloatArray:
    """log E[X - t | X > t], taken as 0 where no unit outlasts t."""
    family = on_its_own_support(family)
    span, start = family.support.span, float(family.support.working(t))

    def remaining(at: Nodes) -> list[FloatArray]:
        if span.low >= 0 and t > 0:
            return [at.log_mean(_log_distance(span.log_natural(at.y), np.log(t)))]
        return [at.log_mean(np.log(np.abs(span.natural(at.y) - t)))]

    found = expectations(family, working, remaining, after=start)[0]
    return np.where(start >= family.support.ends(working)[1], -np.inf, found)


def shannon_entropy(family: Distribution, working: Sequence[FloatArray]) -> FloatArray:
    if closed := family.closed_form("entropy"):
        return closed.value(working)
    family = on_its_own_support(family)
    return expectations(family, working, lambda at: [at.mean(-_log_density(family, at))])[0]


def log_density_power(family: Distribution, order: float, working: Sequence[FloatArray]) -> FloatArray:
    """The log of the integral of f^order."""
    family = on_its_own_support(family)
    return expectations(family, working, lambda at: [at.log_mean((order - 1) * _log_density(family, at))])[0]


def _log_density(family: Distribution, at: Nodes) -> FloatArray:
    return family.log_curve("density", at.y, at.working)
