"""Logs of the incomplete beta and gamma functions, with derivatives in their log shapes.

SymPy has no closed form for those derivatives, so they come from central differences of SciPy's values,
or, where it converges well, from the beta function's series.
"""

import itertools
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy import special

from estimators.arrays import FloatArray
from estimators.compiler import opaque
from estimators.formulas.beta_series import ORDERS, log_betainc_jet
from estimators.formulas.gamma import log_beta
from estimators.numerics.differences import CENTRAL

Orders = tuple[int, ...]

_UNDERFLOW = 1e-280
_STEP = 4e-3


@opaque
def log_betainc(
    wanted: Sequence[Orders], log_a: FloatArray, log_b: FloatArray, log_x: FloatArray, log_rest: FloatArray
) -> list[FloatArray]:
    order = max(map(sum, wanted))
    if order not in (1, 2):
        return _beta_differences(wanted, log_a, log_b, log_x, log_rest)
    shape = np.broadcast(log_a, log_b, log_x).shape
    flat = [np.broadcast_to(each, shape).ravel() for each in (log_a, log_b, log_x, log_rest)]
    found = log_betainc_jet(flat[0], flat[1], flat[2], flat[3], order == 2)[
        [ORDERS.index(each) for each in wanted]
    ]
    if (rest := np.flatnonzero(~np.isfinite(found.sum(axis=0)))).size:
        found[:, rest] = _beta_differences(wanted, *(each[rest] for each in flat))
    return list(found.reshape(-1, *shape))


def _beta_differences(
    wanted: Sequence[Orders], log_a: FloatArray, log_b: FloatArray, log_x: FloatArray, log_rest: FloatArray
) -> list[FloatArray]:
    def value(log_a: FloatArray, log_b: FloatArray) -> FloatArray:
        return _beta_tail(np.exp(log_a), np.exp(log_b), log_x, log_rest)

    return _differences(value, wanted, [log_a, log_b], np.broadcast(log_a, log_b, log_x).ndim)


@opaque
def log_gammainc(
    wanted: Sequence[Orders], log_a: FloatArray, log_x: FloatArray, side: int
) -> list[FloatArray]:
    def value(log_a: FloatArray) -> FloatArray:
        return _gamma_tail(np.exp(log_a), log_x, side)

    return _differences(value, wanted, [log_a], np.broadcast(log_a, log_x).ndim)


def _differences(
    value: Callable[..., FloatArray], wanted: Sequence[Orders], shapes: list[FloatArray], ndim: int
) -> list[FloatArray]:
    if not any(map(any, wanted)):
        return [value(*shapes)]
    offsets, weights = _stencil(tuple(wanted))
    # The function sharpens as the square root of its smaller shape.
    step = _STEP / np.sqrt(1 + 1 / sum(np.exp(-shape) for shape in shapes))
    along = (-1,) + (1,) * ndim
    values = value(
        *(shape + step * offset.reshape(along) for shape, offset in zip(shapes, offsets.T, strict=True))
    )
    changes = np.einsum("ws,s...->w...", weights, values - values[0])
    return [
        change / step ** sum(orders) if any(orders) else values[0]
        for change, orders in zip(changes, wanted, strict=True)
    ]


@cache
def _stencil(wanted: tuple[Orders, ...]) -> tuple[FloatArray, FloatArray]:
    """The offsets that the wanted derivatives need, the centre first, and each derivative's weights."""
    rules = [_rule(orders) for orders in wanted]
    offsets = list(dict.fromkeys([(0,) * len(wanted[0]), *itertools.chain(*rules)]))
    return np.array(offsets), np.array([[rule.get(offset, 0.0) for offset in offsets] for rule in rules])


def _rule(orders: Orders) -> dict[Orders, float]:
    if orders == (1, 1):
        # From second derivatives along the diagonal and the axes: four new points in place of sixteen.
        rule: dict[Orders, float] = {(0, 0): -CENTRAL[2, 2] / 2}
        for k in (-2, -1, 1, 2):
            half = CENTRAL[2, k + 2] / 2
            rule |= {(k, k): half, (k, 0): -half, (0, k): -half}
        return rule
    grid = itertools.product(range(-2, 3), repeat=len(orders))
    product = {at: float(np.prod(CENTRAL[list(orders), np.add(at, 2)])) for at in grid}
    return {at: weight for at, weight in product.items() if weight}


def _beta_tail(a: FloatArray, b: FloatArray, log_x: FloatArray, log_rest: FloatArray) -> FloatArray:
    shape = np.broadcast(a, b, log_x).shape
    a, b, log_x, log_rest = (np.broadcast_to(each, shape).ravel() for each in (a, b, log_x, log_rest))
    # SciPy is given the smaller of x and 1 - x, since the other has lost digits.
    flip = log_x > log_rest
    p, q = np.where(flip, b, a), np.where(flip, a, b)
    log_near, log_far = np.minimum(log_x, log_rest), np.maximum(log_x, log_rest)
    near = np.exp(log_near)
    below = special.betainc(p, q, near)
    log_below = np.log(below)
    if (at := np.flatnonzero((below < _UNDERFLOW) | (near < _UNDERFLOW))).size:
        log_below[at] = _beta_fraction(p[at], q[at], log_near[at], log_far[at])
        below[at] = np.exp(log_below[at])
    log_above = np.log1p(-below)
    if (at := np.flatnonzero((below > 0.999) & (near >= _UNDERFLOW))).size:
        above = special.betainc(q[at], p[at], 1 - near[at])
        # betaincc is twenty times slower, so it is kept for where 1 - near has lost digits.
        close = at[small := near[at] < 0.01]
        above[small] = special.betaincc(p[close], q[close], near[close])
        log_below[at], log_above[at] = np.log1p(-above), np.log(above)
        if (at := at[above < _UNDERFLOW]).size:
            log_above[at] = _beta_fraction(q[at], p[at], log_far[at], log_near[at])
    return np.where(flip, log_above, log_below).reshape(shape)


def _beta_fraction(a: FloatArray, b: FloatArray, log_x: FloatArray, log_rest: FloatArray) -> FloatArray:
    """Didonato and Morris's continued fraction, which needs few terms as far out as underflow.

    It takes 1 - x as given, so a huge `a` with x next to 1 cancels nothing.
    """
    x, gap, tail = np.exp(log_x), a * np.exp(log_rest) - b * np.exp(log_x) + 1, np.zeros_like(a)
    for m in range(12, 0, -1):
        side = m * (b - m) * x / (a + 2 * m - 1)
        under = m + side + (a + m) / (a + 2 * m + 1) * (gap + m * (2 - x)) + tail
        tail = side * x * ((a + m - 1) / (a + 2 * m - 1)) * ((a + b + m - 1) / under)
    return a * log_x + b * log_rest - log_beta(0, 0, a, b) - np.log(a / (a + 1) * gap + tail)


def _gamma_tail(a: FloatArray, log_x: FloatArray, side: int) -> FloatArray:
    shape = np.broadcast(a, log_x).shape
    a, log_x = (np.broadcast_to(each, shape).ravel() for each in (a, log_x))
    x = np.exp(log_x)
    lower = special.gammainc(a, x)
    log_lower = np.log(lower)
    if (at := np.flatnonzero((lower < _UNDERFLOW) | (x < _UNDERFLOW))).size:
        series = special.hyp1f1(1, a[at] + 1, x[at])
        log_lower[at] = a[at] * log_x[at] - x[at] - special.gammaln(a[at] + 1) + np.log(series)
        lower[at] = np.exp(log_lower[at])
    log_upper = np.log1p(-lower)
    if (at := np.flatnonzero((lower > 0.999) & (x >= _UNDERFLOW))).size:
        upper = special.gammaincc(a[at], x[at])
        log_lower[at], log_upper[at] = np.log1p(-upper), np.log(upper)
        if (at := at[upper < _UNDERFLOW]).size:
            log_upper[at] = _gamma_fraction(a[at], x[at], log_x[at])
    return (log_lower if side > 0 else log_upper).reshape(shape)


def _gamma_fraction(a: FloatArray, x: FloatArray, log_x: FloatArray) -> FloatArray:
    """The upper tail by Legendre's continued fraction."""
    tail = x + 25 - a
    for m in range(12, 0, -1):
        tail = x + 2 * m - 1 - a - m * (m - a) / tail
    return a * log_x - x - special.gammaln(a) - np.log(tail)
