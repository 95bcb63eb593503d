"""Logs of the incomplete beta and gamma functions, with derivatives in their log shapes.

SymPy has no closed form for those, so jets carry them through `beta_tail`. The gamma function is the beta's
limit as the second shape grows.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from estimators.arrays import BoolArray, FloatArray
from estimators.compiler import Traced, compiling, outlined, per_problem, where
from estimators.formulas.beta_tail import Limit, log_lower_tail
from estimators.formulas.gamma import log_beta, log_gamma
from estimators.formulas.jets import Jet, jets

Orders = tuple[int, ...]

_BEYOND = 46.0
"""A second shape that is e to this power times the first, and the limit, is as good as infinite."""
_HIGHEST_LOG = 600.0


def log_betainc(
    wanted: Sequence[Orders], log_a: FloatArray, log_b: FloatArray, log_x: FloatArray, log_rest: FloatArray
) -> list[FloatArray]:
    order, arguments = max(map(sum, wanted)), (log_a, log_b, log_x, log_rest)
    # The complete function is apart, so that it is found once for all observations.
    found = _applied(_beta, (order,), *arguments, *_applied(_log_beta, (order,), log_a, log_b))
    return [found[jets(2, order).powers.index(each)] for each in wanted]


def log_gammainc(
    wanted: Sequence[Orders], log_a: FloatArray, log_x: FloatArray, side: int
) -> list[FloatArray]:
    order = max(map(sum, wanted))
    found = _applied(_gamma, (order, side), log_a, log_x, *_applied(_log_gamma, (order,), log_a))
    return [found[each] for (each,) in wanted]


def _applied(
    function: Callable[..., list[FloatArray]], constants: tuple[int, ...], *arrays: FloatArray
) -> list[FloatArray]:
    """To arrays of any shapes that broadcast."""
    if any(isinstance(each, Traced) for each in arrays):
        return function(*constants, *(each if isinstance(each, Traced) else float(each) for each in arrays))
    full = np.broadcast_arrays(*arrays)
    # These long loops are slow in NumPy, and the same for every model, so even one fit has them compiled.
    with compiling():
        found = _called(
            *(each.astype(float).ravel() for each in full), function=function, constants=constants
        )
    return [each.reshape(full[0].shape) for each in found]


@per_problem
def _called(
    *arrays: FloatArray, function: Callable[..., list[FloatArray]], constants: tuple[int, ...]
) -> list[FloatArray]:
    return function(*constants, *arrays)


@outlined
def _log_gamma(order: int, log_a: FloatArray) -> list[FloatArray]:
    a = jets(1, order).exponential(np.exp(log_a), 0)
    return list(a.composed(lambda k: log_gamma(k, a.value) * a.value**k, 1 / a.value).rows)


@outlined
def _log_beta(order: int, log_a: FloatArray, log_b: FloatArray) -> list[FloatArray]:
    """As a jet's rows: Taylor's series in the relative changes of a and b."""
    kind, a, b = jets(2, order), np.exp(log_a), np.exp(log_b)
    changes, total = (
        [kind.exponential(np.full_like(a, 1.0), k).at(0.0) for k in range(2)],
        kind.of([log_beta(0, 0, a, b)]),
    )
    for i, j in kind.powers[1:]:
        term: Any = log_beta(i, j, a, b)
        for variable, count in enumerate((i, j)):
            for k in range(count):
                term = changes[variable] * (term * ((a, b)[variable] / (k + 1)))
        total = total + term
    return list(total.rows)


@outlined
def _beta(
    order: int,
    log_a: FloatArray,
    log_b: FloatArray,
    log_x: FloatArray,
    log_rest: FloatArray,
    *complete: FloatArray,
) -> list[FloatArray]:
    kind = jets(2, order)
    swapped = [kind.powers.index(each[::-1]) for each in kind.powers]
    a, b = np.exp(log_a), np.exp(log_b)
    flip, limit = _oriented(a, b, log_x, log_rest)
    p, q = (kind.exponential(np.where(flip, *pair), k) for k, pair in enumerate([(b, a), (a, b)]))
    rows = np.stack(complete)
    front = p * limit.log_u + q * limit.log_v - kind([np.where(flip, rows[swapped], rows)])
    tail = log_lower_tail(p, q, limit, front)
    found = where(flip, kind([_complement(tail).rows[swapped]]), tail)
    return [found.derivative(each) for each in kind.powers]


@outlined
def _gamma(
    order: int, side: int, log_a: FloatArray, log_x: FloatArray, *complete: FloatArray
) -> list[FloatArray]:
    kind, log_limit = jets(1, order), np.minimum(log_x, _HIGHEST_LOG)
    log_b = np.maximum(np.maximum(log_a, log_limit), 0) + _BEYOND
    a, b = kind.exponential(np.exp(log_a), 0), kind.of([np.exp(log_b)])
    share = np.exp(log_limit) / b.value
    flip, limit = _oriented(a.value, b.value, log_limit - log_b, -share, share)
    front = a * log_limit - np.exp(log_x) - kind.of(complete)
    tail = log_lower_tail(where(flip, b, a), where(flip, a, b), limit, front)
    found = where(flip if side > 0 else ~flip, _complement(tail), tail)
    return [found.derivative(each) for each in kind.powers]


def _oriented(
    a: FloatArray, b: FloatArray, log_x: FloatArray, log_rest: FloatArray, x: FloatArray | None = None
) -> tuple[BoolArray, Limit]:
    """Whether the upper tail is the one to compute, and the limit as that tail sees it."""
    x, rest = np.exp(log_x) if x is None else x, np.exp(log_rest)
    flip = (b + 1) * x > (a + 1) * rest
    return flip, where(flip, Limit(rest, x, log_rest, log_x), Limit(x, rest, log_x, log_rest))


def _complement(log_tail: Jet) -> Jet:
    tail, rest = np.exp(log_tail.value), -np.expm1(log_tail.value)
    found = log_tail.composed(lambda k: -tail if k else rest).log()
    found = found.at(np.where(tail < 0.5, np.log1p(-tail), found.value))
    # Beside a tail that has underflowed, the derivatives of its log may have overflowed.
    return where(tail == 0, type(found).of([np.zeros_like(tail)]), found)
