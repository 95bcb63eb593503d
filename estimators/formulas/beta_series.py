"""The log incomplete beta function and its first two derivatives in the log shapes, from one power series.

    I(x; a, b) = x^a (1 - x)^b / (a B(a, b)) * sum over n of t_n
    t_n = prod over k < n of (a + b + k) x / (a + 1 + k)

The terms are positive, and each one's log has derivatives that are running sums. That is
quicker than differences, which matters because a search along a ridge needs many of them.
"""

import numpy as np

from estimators.arrays import ROUNDOFF, BoolArray, FloatArray
from estimators.compiler import per_problem
from estimators.formulas.gamma import log_beta

ORDERS: list[tuple[int, ...]] = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
_SWAPPED = [ORDERS.index(orders[::-1]) for orders in ORDERS]
_TERMS, _ROUNDS = 16, 6
"""Terms are added this many at a time, for at most this many rounds."""
_MOST_GROWING = 40
"""If about this many terms grow before they fall, the series would not end in time."""
_LEAST_COMPLEMENT = 1e-5
_PAIRS = [1, 1, 2], [1, 2, 2]
"""The rows of the first derivatives whose product goes with each second derivative."""


def log_betainc_jet(
    log_a: FloatArray, log_b: FloatArray, log_x: FloatArray, log_rest: FloatArray, second: bool
) -> FloatArray:
    """Rows in the order of ORDERS (the first three, unless `second`); NaN where the series will not do."""
    arguments, state, feasible = _begin(log_a, log_b, log_x, log_rest, second=second)
    rows, unfinished = np.flatnonzero(feasible), np.ones(feasible.size, bool)
    for first in range(0, _TERMS * _ROUNDS, _TERMS):
        if not rows.size:
            break
        mine = arguments.take(rows, axis=1), state.take(rows, axis=1), np.full(rows.size, float(first))
        state[:, rows], done = _add_terms(*mine)
        unfinished[rows[done]] = False
        rows = rows[~done]
    return _finish(arguments, state, log_x, log_rest, unfinished)


@per_problem
def _begin(
    log_a: FloatArray, log_b: FloatArray, log_x: FloatArray, log_rest: FloatArray, *, second: bool
) -> tuple[FloatArray, FloatArray, BoolArray]:
    """(a, b, x), in the smaller of x and 1 - x, where the series converges at least as 2^-n; and its state.

    That is the last term, the derivatives of its log, and the sums of the terms and of their derivatives.
    """
    flip = log_x > log_rest
    a, b = np.exp(np.where(flip, log_b, log_a)), np.exp(np.where(flip, log_a, log_b))
    x, rows = np.exp(np.minimum(log_x, log_rest)), 6 if second else 3
    state = np.zeros_like(x, shape=(2 * rows, *x.shape))
    state[0] = state[rows] = 1
    return np.stack([a, b, x]), state, (a + b) * x < a + _MOST_GROWING


@per_problem
def _add_terms(arguments: FloatArray, state: FloatArray, first: FloatArray) -> tuple[FloatArray, BoolArray]:
    (a, b, x), rows = arguments, len(state) // 2
    k = first + np.arange(_TERMS)[:, None]
    top, under = a + b + k, 1 / (a + 1 + k)
    terms, over = state[0] * np.cumprod(top * x * under, axis=0), 1 / top
    # Each factor's log, differentiated in log a and log b; then summed along the product.
    by_a, by_b, below = a * over, b * over, a * under
    steps = [by_a - below, by_b, by_a * (1 - by_a) - below * (1 - below), -by_a * by_b, by_b * (1 - by_b)]
    logs = state[1:rows, None] + np.cumsum(np.stack(steps[: rows - 1]), axis=1)
    shares = logs.copy()
    if rows > 3:
        shares[2:] += logs[[0, 0, 1]] * logs[[0, 1, 1]]
    sums = state[rows:] + np.stack([terms.sum(axis=0), *np.einsum("kb,ikb->ib", terms, shares)])
    return np.stack([terms[-1], *logs[:, -1], *sums]), terms[-1] < ROUNDOFF * sums[0]


@per_problem
def _finish(
    arguments: FloatArray, state: FloatArray, log_x: FloatArray, log_rest: FloatArray, unfinished: BoolArray
) -> FloatArray:
    (a, b, _), sums = arguments, state[len(state) // 2 :]
    log_near, log_far, second = np.minimum(log_x, log_rest), np.maximum(log_x, log_rest), len(sums) > 3
    jet = sums / sums[0]
    jet[0] = np.where(unfinished, np.nan, np.log(sums[0]))
    if second:
        jet[3:] -= jet[_PAIRS[0]] * jet[_PAIRS[1]]
    jet[0] += a * log_near + b * log_far - np.log(a) - log_beta(0, 0, a, b)
    in_a, in_b = a * (log_near - log_beta(1, 0, a, b)), b * (log_far - log_beta(0, 1, a, b))
    jet[1] += in_a - 1
    jet[2] += in_b
    if second:
        jet[3] += in_a - a * a * log_beta(2, 0, a, b)
        jet[4] -= a * b * log_beta(1, 1, a, b)
        jet[5] += in_b - b * b * log_beta(0, 2, a, b)
    complement = -np.expm1(jet[0])
    other = jet * ((complement - 1) / complement)
    other[0] = np.log1p(-np.exp(jet[0]))
    if second:
        other[3:] -= jet[_PAIRS[0]] * jet[_PAIRS[1]] * ((1 - complement) / complement**2)
    # Near 1, the tail's log and its complement have both lost digits.
    chosen = np.where(log_x > log_rest, other[_SWAPPED[: len(jet)]], jet)
    return np.where(complement > _LEAST_COMPLEMENT, chosen, np.nan)
