"""Gamma priors whose own shape a and rate b are uncertain: a is uniform on (0, 1), and b lies in (0, upper).

E-Bayes averages finished estimates over them. Hierarchical Bayes averages the prior itself. With
w = upper v, y = b / upper, and h the hyperprior's density of y,

    v prior(v) = integral over a of  w^a / Gamma(a)  integral over y of  y^a exp(-w y) h(y)

The inner integral is an incomplete gamma function, and the outer is interpolated once, against log w.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from estimators.arrays import FloatArray
from estimators.errors import InputError
from estimators.models.model import Model
from estimators.models.prior_set import Priors
from estimators.models.priors import Prior

HYPERPRIORS = {"decreasing": (2.0, -2.0), "uniform": (1.0, 0.0), "increasing": (0.0, 2.0)}
"""Each density h(y) is a straight line. These are its intercept and slope."""

# A Chebyshev series in asinh(log w), out to a log of 120, errs by under 1e-8 at this degree.
_REACH, _DEGREE = 5.5, 176
# Nodes for a. They cover only those values at which w^a is above exp(-_DEPTH).
_SHAPES, _DEPTH = 48, 45.0
# Beyond this log w, the incomplete gamma functions are complete.
_COMPLETE = 6.0


@dataclass(frozen=True, kw_only=True)
class HierarchicalGamma(Prior):
    name: ClassVar[str] = "hierarchical_gamma"
    hyperprior: str
    upper: float

    @property
    def typical(self) -> float:
        return 1 / self.upper

    def log_density(self, value: FloatArray, log_value: FloatArray) -> FloatArray:
        log_w = log_value + math.log(self.upper)
        remainder = _series(self.hyperprior, np.clip(np.arcsinh(log_w) / _REACH, -1, 1))
        return remainder + _asymptote(self.hyperprior, log_w) - log_value


def _asymptote(hyperprior: str, log_w: FloatArray) -> FloatArray:
    """The log of v prior(v) at both extremes, but for constants: 1 / log(w)^2, and 1 / w or 1 / w^2."""
    power = 1 if HYPERPRIORS[hyperprior][0] else 2
    return -power * np.logaddexp(0, log_w) - np.log1p(np.logaddexp(0, -log_w) ** 2)


def _series(hyperprior: str, t: FloatArray) -> FloatArray:
    """By Clenshaw's recurrence, which unlike NumPy's own can be compiled."""
    first, *others = _coefficients(hyperprior)
    twice, current, later = 2 * t, 0 * t, 0 * t
    for coefficient in reversed(others):
        current, later = twice * current - later + coefficient, current
    return t * current - later + first


@cache
def _coefficients(hyperprior: str) -> list[float]:
    nodes = np.polynomial.chebyshev.chebpts1(_DEGREE + 1)
    return np.polynomial.chebyshev.chebfit(nodes, _remainder(nodes, hyperprior), _DEGREE).tolist()


def _remainder(t: FloatArray, hyperprior: str) -> FloatArray:
    """The rest of that log, which is bounded, at t = asinh(log w) / _REACH."""
    from scipy.special import gammainc, gammaln, hyp1f1, logsumexp

    log_w, (nodes, weights) = np.sinh(_REACH * t)[:, None], np.polynomial.legendre.leggauss(_SHAPES)
    length = _DEPTH / np.maximum(-log_w, _DEPTH)
    a, w = (nodes + 1) / 2 * length, np.exp(np.minimum(log_w, _COMPLETE))

    def log_moment(c: FloatArray) -> FloatArray:
        """Of the integral of y^(c - 1) exp(-w y), over (0, 1)."""
        series = np.log(hyp1f1(c, c + 1, -np.minimum(w, 1)) / c)
        return np.where(log_w < 0, series, gammaln(c) + np.log(gammainc(c, np.maximum(w, 1))) - c * log_w)

    logs = np.array([log_moment(a + 1), log_moment(a + 2)]) + a * log_w - gammaln(a)
    total = logsumexp(
        logs, axis=(0, 2), b=np.array(HYPERPRIORS[hyperprior])[:, None, None] * weights * length
    )
    return total - _asymptote(hyperprior, log_w[:, 0])


def with_priors(model: Model, changed: Mapping[str, Prior]) -> Model:
    """`model`, with these priors in place of all that its own say of those unknowns."""
    own, linked = dict(model.prior or {}), model.prior.linked if model.prior else []
    replaced, kept = (
        [name for name in linked if name in changed],
        [name for name in linked if name not in changed],
    )
    if replaced and kept:
        raise InputError(
            f"The prior of {replaced[0]} is to be replaced by gamma priors, but the joint density ties it to "
            f"{kept[0]}. For this method, give each parameter a prior of its own."
        )
    each = own | dict(changed)
    if missing := [name for name in model.unknown if name not in each]:
        raise InputError(
            f"{missing[0]} can be negative, so it has no gamma prior. Give it one such as normal(0, 10)."
        )
    density = model.prior.density if model.prior and kept else None
    priors = Priors(model.distribution, {name: each[name] for name in model.unknown}, density)
    return Model(model.distribution, model.known, priors)
