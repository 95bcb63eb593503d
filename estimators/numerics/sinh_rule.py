"""The trapezoid rule after the substitution x = b sinh(t).

    integral of f(x) dx  ~  sum over k of f(b sinh t_k) b cosh(t_k) h,     t_k = t_0 + k h

Nodes are nearly even within b of the origin, and spread geometrically beyond, so one rule serves a
normal peak and a heavy tail. For an analytic integrand that has died out at both ends, the error falls
geometrically with the number of nodes (Trefethen and Weideman 2014, SIAM Review 56, 385-458).

For several peaks c_j, t is the sum of asinh((x - c_j) / b_j). Nodes then gather at each peak, and thin out
between them. The map is still analytic, so the error falls in the same way.
"""

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import elementwise, per_problem

# b covers the bulk of a normal peak, but stays inside the nearer end, so that both tails are stretched.
_EVEN_SDS = 3
_EVEN_SHARE_OF_NEARER_END = 0.9
# The ends of a log gamma density start close to their roots, and need not be exact.
_NEWTON_STEPS = 3
# A sum of asinh is tabulated at so many points for each peak, from which those steps invert it to rounding.
_KNOTS = 24


def sinh_nodes(
    distances: FloatArray, sd: FloatArray, count: int, peak: FloatArray | float = 0.0
) -> tuple[FloatArray, FloatArray]:
    """Nodes out to these distances on each side, and their log weights, both shaped (node, problem).

    `sd` is the width of each integrand's `peak`.
    """
    b, left, right = _substitution(distances, sd)
    return _nodes(np.arange(count, dtype=float)[:, None], b, (left + right) / (count - 1), left, peak)


@per_problem
def _substitution(distances: FloatArray, sd: FloatArray) -> list[FloatArray]:
    """b, and how far t goes on each side."""
    b = _even_width(distances, sd)
    return [b, *np.arcsinh(distances / b)]


@elementwise
def _nodes(
    k: FloatArray, b: FloatArray, h: FloatArray, left: FloatArray, peak: FloatArray | float
) -> tuple[FloatArray, FloatArray]:
    growth = np.exp(k * h - left)
    decay = 1 / growth
    return peak + b / 2 * (growth - decay), np.log(b * h / 2 * (growth + decay))


def _even_width(distances: FloatArray, sd: FloatArray) -> FloatArray:
    return np.minimum(_EVEN_SDS * sd, _EVEN_SHARE_OF_NEARER_END * distances.min(axis=0))


def nodes_over_peaks(
    peaks: FloatArray, distances: FloatArray, sd: FloatArray, count: int
) -> tuple[FloatArray, FloatArray]:
    """Nodes that span every peak's own interval, and their log weights, both shaped (node, problem).

    `peaks` and `sd` are shaped (peak, problem), and `distances` (side, peak, problem).
    """
    if len(peaks) == 1:
        return sinh_nodes(distances[:, 0], sd[0], count, peaks[0])
    b, size = _even_width(distances, sd), peaks.shape[1]

    def mapped(x: FloatArray) -> tuple[FloatArray, FloatArray]:
        scaled = (x - peaks[:, None]) / b[:, None]
        return np.arcsinh(scaled).sum(axis=0), (1 / (b[:, None] * np.sqrt(1 + scaled * scaled))).sum(axis=0)

    ends = (peaks - distances[0]).min(axis=0), (peaks + distances[1]).max(axis=0)
    left, right = (np.arcsinh((end - peaks) / b) for end in ends)
    knots = np.sort((peaks + b * np.sinh(np.linspace(left, right, _KNOTS))).reshape(-1, size), axis=0)
    table = mapped(knots)[0]
    # An even count puts one node beyond the end: on mirrored peaks, its alternating sum would always be 0.
    steps = count - 1 - (count % 2 == 0)
    h, shares = (table[-1] - table[0]) / steps, np.arange(count)[:, None] / steps
    # Raised by twice its number, every problem's table is searched in one call.
    raised = 2.0 * np.arange(size)
    rising = np.clip(np.nan_to_num((table - table[0]) / (h * steps)), 0, 1) + raised
    x = np.interp(np.minimum(shares, 1) + raised, rising.T.ravel(), np.nan_to_num(knots).T.ravel())
    for _ in range(_NEWTON_STEPS):
        t, slope = mapped(x)
        x -= (t - table[0] - shares * (h * steps)) / slope
    return x, np.log(h / mapped(x)[1])


def log_gamma_nodes(shapes: FloatArray, count: int, drop: float) -> tuple[FloatArray, FloatArray]:
    """Offsets x of the log of a gamma variable from its mode, and their probabilities, on a new first axis.

    The log density lies shape (exp(x) - 1 - x) below its mode. The nodes end where that equals `drop`.
    """
    shape = shapes.ravel()
    ratio = drop / shape
    ends = np.array([-np.sqrt(2 * ratio) - ratio, np.log1p(ratio + np.sqrt(2 * ratio))])
    for _ in range(_NEWTON_STEPS):
        ends -= (np.expm1(ends) - ends - ratio) / np.expm1(ends)
    offset, log_weight = sinh_nodes(np.abs(ends), 1 / np.sqrt(shape), count)
    mass = np.exp(log_weight + shape * (offset - np.expm1(offset)))
    return offset.reshape(count, *shapes.shape), (mass / mass.sum(axis=0)).reshape(count, *shapes.shape)
