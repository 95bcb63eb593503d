"""The log incomplete beta function and its first two derivatives in the log shapes, from one power series.

    I(x; a, b) = x^a (1 - x)^b / (a B(a, b)) * sum over n of t_n
    t_n = prod over k < n of (a + b + k) x / (a + 1 + k)

The terms are positive, and each one's log has derivatives that are running sums. That is
quicker than differences, which matters because a search along a ridge needs many of them.
"""

import numpy as np

from estimators.arrays import FloatArray
from estimators.formulas.kernels import log_beta

ORDERS: list[tuple[int, ...]] = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
_SWAPPED = [ORDERS.index(orders[::-1]) for orders in ORDERS]
_TERMS, _ROUNDS = 16, 6
_LEAST_COMPLEMENT = 1e-5


def log_betainc_jet(
    log_a: FloatArray, log_b: FloatArray, log_x: FloatArray, log_rest: FloatArray, second: bool
) -> FloatArray:
    """Rows in the order of ORDERS (the first three, unless `second`); NaN where the series will not do."""
    # The series is summed in the smaller of x and 1 - x, where it converges at least as 2^-n.
    flip = log_x > log_rest
    a, b = np.exp(np.where(flip, log_b, log_a)), np.exp(np.where(flip, log_a, log_b))
    log_near, log_far = np.minimum(log_x, log_rest), np.maximum(log_x, log_rest)
    jet = _log_sum(a, b, np.exp(log_near), second)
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
        other[3:] -= jet[[1, 1, 2]] * jet[[1, 2, 2]] * ((1 - complement) / complement**2)
    # Near 1, the tail's log and its complement have both lost digits.
    return np.where(complement > _LEAST_COMPLEMENT, np.where(flip, other[_SWAPPED[: len(jet)]], jet), np.nan)


def _log_sum(a: FloatArray, b: FloatArray, x: FloatArray, second: bool) -> FloatArray:
    size = a.size
    sums = np.zeros((6 if second else 3, size))
    sums[0] = 1
    rows = np.flatnonzero((a + b) * x < a + 40)
    unfinished = np.ones(size, bool)
    term, carried = np.ones(rows.size), np.zeros((len(sums) - 1, rows.size))
    for first in range(0, _TERMS * _ROUNDS, _TERMS):
        if not rows.size:
            break
        p, q, k = a[rows], b[rows], np.arange(first, first + _TERMS)[:, None]
        top, bottom = p + q + k, p + 1 + k
        terms = term * _running(np.multiply, top * x[rows] / bottom)
        # Each factor's log, differentiated in log a and log b; then summed along the product.
        by_a, by_b, under = p / top, q / top, p / bottom
        steps = [by_a - under, by_b]
        if second:
            steps += [by_a * (1 - by_a) - under * (1 - under), -by_a * by_b, by_b * (1 - by_b)]
        logs = carried + _running(np.add, np.stack(steps, axis=1))
        parts = np.einsum("kb,kib->ib", terms, logs)
        if second:
            parts[2:] += [
                np.einsum("kb,kb,kb->b", terms, logs[:, i], logs[:, j]) for i, j in ((0, 0), (0, 1), (1, 1))
            ]
        sums[0, rows] += terms.sum(axis=0)
        sums[1:, rows] += parts
        done = terms[-1] < 1e-16 * sums[0, rows]
        unfinished[rows[done]] = False
        rows, term, carried = rows[~done], terms[-1, ~done], logs[-1][:, ~done]
    jet = sums / sums[0]
    jet[0] = np.where(unfinished, np.nan, np.log(sums[0]))
    if second:
        jet[3:] -= jet[[1, 1, 2]] * jet[[1, 2, 2]]
    return jet


def _running(operation: np.ufunc, values: FloatArray) -> FloatArray:
    """Accumulated down the first axis, in place. For wide arrays a loop over rows is several times faster."""
    if values[0].size < 256:
        return operation.accumulate(values, axis=0)
    for row in range(1, len(values)):
        operation(values[row], values[row - 1], out=values[row])
    return values
