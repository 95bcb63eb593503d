"""The log of a beta distribution's lower tail, I(u; p, q), as a jet in the shapes.

The limit u must be on the near side of the mean, (q + 1) u <= (p + 1) v, where v = 1 - u. Three forms cover
all shapes: a continued fraction; a series where p is so small that the tail is 1 - O(p); and a normal limit
where both are so large that the fraction would be slow. Arrays are shaped (problem,).
"""

import math
from typing import NamedTuple

import numpy as np

from estimators.arrays import ROUNDOFF, BoolArray, FloatArray
from estimators.compiler import iterate, when, where
from estimators.formulas.gamma import log_gamma
from estimators.formulas.jets import Jet

_TINY, _VAST = 1e-3, 1e5
"""Below the first, the fraction would leave 1 - I fewer than 13 digits. Above the second, it would take 250
terms, and the normal limit is within 1e-9."""
_MOST_TERMS = 400
_GAUSS_NODES = (1 - 3**-0.5) / 2, (1 + 3**-0.5) / 2
_NEAR = 0.1
_DEVIANCE_SERIES = [2 * (-1) ** (k + 1) / (k + 3) for k in range(18)]
"""(2 (d - log(1 + d)) / d^2 - 1) / d, to rounding where |d| < _NEAR."""
_LOG_SERIES = [(-1) ** k / (k + 1) for k in range(18)]
"""log(1 + d) / d, likewise."""


class Limit(NamedTuple):
    u: FloatArray
    v: FloatArray
    log_u: FloatArray
    log_v: FloatArray


def log_lower_tail(p: Jet, q: Jet, limit: Limit, front: Jet) -> Jet:
    """`front` is log(u^p v^q / B(p, q))."""
    tiny, vast = p.value < _TINY, np.minimum(p.value, q.value) > _VAST
    vast &= front.value != -np.inf
    found = when(~(tiny | vast), lambda front, *rest: front - _fraction(*rest).log(), front, p, q, limit)
    found = when(tiny, lambda _, *rest: _series(*rest), found, p, q, limit)
    return when(vast, lambda _, *rest: _normal_limit(*rest), found, p, q, limit)


class _Steed(NamedTuple):
    """The state of Steed's method, which sums a continued fraction as a series."""

    total: Jet
    change: Jet
    ratio: Jet
    over: Jet
    """1 / (p + 2 m - 1)."""
    m: FloatArray


def _fraction(p: Jet, q: Jet, limit: Limit) -> Jet:
    """DiDonato and Morris's (ACM TOMS 18, 1992). It takes v as given, so a huge p cancels nothing."""

    def terms(over: Jet, m: FloatArray, p: Jet, q: Jet, gap: Jet, u: FloatArray) -> tuple[Jet, Jet, Jet]:
        side, following = (q - m) * (m * u) * over, (p + (2 * m + 1)).inverse()
        numerator = side * (1 - over * m) * ((p + q + (m - 1)) * u)
        return numerator, side + m + (1 - following * (m + 1)) * (gap + m * (2 - u)), following

    def step(state: _Steed, *fixed: Jet) -> _Steed:
        numerator, denominator, over = terms(state.over, state.m, *fixed)  # type: ignore[arg-type]
        carried = numerator * state.ratio
        ratio = (denominator + carried).inverse()
        change = carried * ratio * state.change * -1
        return _Steed(state.total + change, change, ratio, over, state.m + 1)

    fixed, one = (p, q, p * limit.v - q * limit.u + 1, limit.u), np.full_like(limit.u, 1.0)
    numerator, denominator, over = terms(first := (p + 1).inverse(), one, *fixed)
    change = numerator * (ratio := denominator.inverse())
    state = _Steed(p * first * fixed[2] + change, change, ratio, over, one + 1)
    return iterate(
        step, state, lambda state, *_: _matters(state.change, state.total), _MOST_TERMS, *fixed
    ).total


def _matters(change: Jet, total: Jet) -> BoolArray:
    return np.abs(change.rows).sum(axis=0) > ROUNDOFF * np.abs(total.value)


def _series(p: Jet, q: Jet, limit: Limit) -> Jet:
    """I = u^p (1 + p S) / (p B(p, q)), with S the sum over n > 0 of (1 - q)_n u^n / (n! (p + n))."""

    def step(
        state: tuple[Jet, Jet, FloatArray], p: Jet, q: Jet, u: FloatArray
    ) -> tuple[Jet, Jet, FloatArray]:
        total, term, n = state
        term = term * ((n - q) * (u / n))
        return total + term * (p + n).inverse(), term, n + 1

    def rise(start: Jet | float) -> Jet:
        """log Gamma(start + p) - log Gamma(start), by the Gauss rule, which keeps its digits as p falls."""
        low, high = (_digamma(p * node + start) for node in _GAUSS_NODES)
        return (low + high) * p * 0.5

    zero = type(p).of([np.zeros_like(limit.u)])
    first = zero, zero + 1, np.full_like(limit.u, 1.0)
    total = iterate(
        step,
        first,
        lambda state, *_: np.abs(state[1].rows).sum(axis=0) > ROUNDOFF,
        _MOST_TERMS,
        p,
        q,
        limit.u,
    )[0]
    return p * limit.log_u + rise(q + 1) - rise(1.0) - (p * q.inverse()).log1p() + (p * total).log1p()


def _digamma(argument: Jet) -> Jet:
    value = argument.value
    return argument.composed(lambda k: log_gamma(k + 1, value) * value**k, 1 / value)


def _normal_limit(p: Jet, q: Jet, limit: Limit) -> Jet:
    """log Phi(r + log(t / r) / r): Barndorff-Nielsen's r*.

    With t the Wald statistic, the deviance is r^2 = t^2 (1 + t k), and k is smooth through t = 0.
    """
    from scipy import special

    over_p, over_q, share = p.inverse(), q.inverse(), (p + q).inverse()
    gap, root = q * limit.u - p * limit.v, (p * share * q).sqrt()
    t, k, ratio = gap * root.inverse(), gap * 0, gap * 0
    for own, weight, scale, log_limit in (
        (p, q * share, over_p, limit.log_u),
        (q, p * share, over_q * -1, limit.log_v),
    ):
        d = gap * scale
        near, over_d, series = np.abs(d.value) < _NEAR, d.inverse(), d.polynomial(_DEVIANCE_SERIES)
        direct = (d + (own * share).log() - log_limit) * over_d * over_d * 2
        ratio = ratio + weight * where(near, series * d + 1, direct)
        k = k + weight * (scale * root) * where(near, series, (direct - 1) * over_d)
    excess, stretch = t * k, ratio.sqrt()
    log_ratio = where(
        np.abs(excess.value) < _NEAR, excess.polynomial(_LOG_SERIES) * k, ratio.log() * t.inverse()
    )
    z = t * stretch - log_ratio * stretch.inverse() * 0.5
    # The slope of log Phi is a ratio m, with m' = -m (z + m).
    m = math.sqrt(2 / math.pi) / special.erfcx(-z.value / math.sqrt(2))
    bend = np.where(z.value < -(_VAST**0.5), -1 / z.value, z.value + m)
    derivatives = [special.log_ndtr(z.value), m, -m * bend, m * (bend * (bend + m) - 1)]
    return z.composed(derivatives.__getitem__)
