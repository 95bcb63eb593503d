"""Quantiles of a distribution that has no formula for them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from estimators.estimates import Array

if TYPE_CHECKING:
    from estimators.distributions.family import Distribution

_KNOTS = 512
_ITERATIONS = 120


def invert(distribution: "Distribution", log_hazard: Array, working: Sequence[Array]) -> Array:
    """The log time at which the log cumulative hazard is `log_hazard`; NaN where there is none."""
    shape = np.broadcast(log_hazard, *working).shape
    goal = np.broadcast_to(log_hazard, shape).ravel()
    parameters = [np.broadcast_to(u, shape).ravel() if np.ndim(u) else u for u in working]
    start = np.zeros(goal.size)
    if goal.size > 4 * _KNOTS and not any(map(np.ndim, working)):
        # Many draws from one distribution: a table brings each within two Newton steps.
        knots = np.linspace(-16, 3.5, _KNOTS)
        start = np.nan_to_num(np.interp(goal, knots, invert(distribution, knots, working)))
    return _solve(distribution, goal, parameters, start).reshape(shape)


def _solve(distribution: "Distribution", goal: Array, parameters: list[Array], y: Array) -> Array:
    """Newton's method, kept inside a bracket that grows until it holds the root."""
    curves = distribution.curves.pointwise(("survival", "density"))
    result = np.full(goal.size, np.nan)
    rows = np.arange(goal.size)
    low, high = np.full(goal.size, -np.inf), np.full(goal.size, np.inf)
    for iteration in range(_ITERATIONS):
        log_survival, log_density = curves(y, *parameters)
        reached = np.log(np.maximum(-log_survival, 0))
        # A formula that has overflowed is past the root on the side that we came from.
        below = np.where(np.isnan(reached), y < 0, reached < goal)
        low, high = np.where(below, y, low), np.where(below, high, y)
        slope = np.exp(y + log_density - log_survival - reached)
        # The step is taken in asinh of the hazard's log, which tames doubly exponential tails.
        miss = (np.arcsinh(goal) - np.arcsinh(reached)) * np.hypot(1, reached)
        reach = 2 + np.abs(y)
        newton = y + np.clip(miss / slope, -reach, reach)
        close = (np.abs(miss) < 1e-8) & np.isfinite(newton)
        usable = close | ((newton > low) & (newton < high) & (iteration < 12 or iteration % 2 == 0))
        halved = np.where(np.isinf(high - low), y + np.where(below, reach, -reach), (low + high) / 2)
        y = np.where(usable, newton, halved)
        done = close | ((high - low < 1e-15 * reach) & (np.abs(miss) < 1e-2))
        result[rows[done]] = y[done]
        keep = np.flatnonzero(~done & np.isfinite(goal) & (np.abs(y) < 1e15))
        if not keep.size:
            break
        if keep.size < rows.size:
            rows, goal, y, low, high = (each[keep] for each in (rows, goal, y, low, high))
            parameters = [u[keep] if np.ndim(u) else u for u in parameters]
    return result
