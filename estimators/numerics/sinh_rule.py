"""The trapezoid rule after the substitution x = b sinh(t).

    integral of f(x) dx  ~  sum over k of f(b sinh t_k) b cosh(t_k) h,     t_k = t_0 + k h

Nodes are nearly even within b of the origin, and spread geometrically beyond, so one rule serves a
normal peak and a heavy tail. For an analytic integrand that has died out at both ends, the error falls
geometrically with the number of nodes (Trefethen and Weideman 2014, SIAM Review 56, 385-458).
"""

import numpy as np

from estimators.arrays import FloatArray

# b covers the bulk of a normal peak, but stays inside the nearer end, so that both tails are stretched.
_EVEN_SDS = 3
_EVEN_SHARE_OF_NEARER_END = 0.9
# The ends of a log gamma density start close to their roots, and need not be exact.
_NEWTON_STEPS = 3


def sinh_nodes(distances: FloatArray, sd: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    """Nodes from -distances[0] to distances[1], and their log weights, both shaped (node, problem).

    `sd` is the width of each integrand's peak, which lies at 0.
    """
    b = np.minimum(_EVEN_SDS * sd, _EVEN_SHARE_OF_NEARER_END * distances.min(axis=0))
    left, right = np.arcsinh(distances / b)
    h = (left + right) / (count - 1)
    growth = np.exp(np.arange(count)[:, None] * h - left)
    decay = 1 / growth
    return b / 2 * (growth - decay), np.log(b * h / 2 * (growth + decay))


def log_gamma_nodes(shapes: FloatArray, count: int, drop: float) -> tuple[FloatArray, FloatArray]:
    """Offsets x of the log of a gamma variable from its mode, and their probabilities, on a new second axis.

    The log density lies shape (exp(x) - 1 - x) below its mode. The nodes end where that equals `drop`.
    """
    shape = shapes.ravel()
    ratio = drop / shape
    ends = np.array([-np.sqrt(2 * ratio) - ratio, np.log1p(ratio + np.sqrt(2 * ratio))])
    for _ in range(_NEWTON_STEPS):
        ends -= (np.expm1(ends) - ends - ratio) / np.expm1(ends)
    offset, log_weight = sinh_nodes(np.abs(ends), 1 / np.sqrt(shape), count)
    mass = np.exp(log_weight + shape * (offset - np.expm1(offset)))
    offset, probability = (
        np.moveaxis(each.reshape(count, *shapes.shape), 0, 1) for each in (offset, mass / mass.sum(axis=0))
    )
    return offset, probability
