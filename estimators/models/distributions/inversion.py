"""Quantiles of a distribution that has no formula for them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray
from estimators.compiler import Traced, compiling, elementwise, iterate, per_problem
from estimators.formulas.indices import derivative_indices
from estimators.models.distributions.support import Support

if TYPE_CHECKING:
    from estimators.formulas.curves import Curves

_ITERATIONS = 120
_FARTHEST = 1e20
"""Beyond the log quantiles at a shape of exp(-40), where the tails of a posterior are probed."""
_OTHER_STARTS = (-60.0, 60.0)
"""A formula that cancels may be mere noise far out in one tail, and so a search begins again in each."""
_TRUSTED = 12
"""After so many steps, every other one halves the bracket."""
_MET, _SHORT = 1e-14, 1e-3
"""A miss that is rounding error, and the longest last step, as a share of any step's reach."""
_FIRST, _SPACING, _INTERVALS = -12.0, 1 / 256, 15 * 256


def log_quantile(
    curves: "Curves",
    support: Support,
    log_hazard: FloatArray,
    working: Sequence[FloatArray],
    near: FloatArray | None = None,
) -> FloatArray:
    """The working time at which the log cumulative hazard is `log_hazard`; NaN where there is none.

    Given a time `near` it to start from, this can be part of compiled code.
    """
    if "quantile" in curves.logs:
        return curves.log("quantile", log_hazard, working)
    if isinstance(near, Traced):
        ends = (np.full_like(near, end) for end in (-np.inf, np.inf))
        return _root(log_hazard, working, near, *ends, curves=curves, support=support)
    starts = 0.0 if near is None else near
    shape = np.broadcast(log_hazard, starts, *working).shape
    goal = np.broadcast_to(log_hazard, shape).ravel()
    parameters = [np.broadcast_to(u, shape).ravel() if np.ndim(u) else u for u in working]
    if goal.size < _INTERVALS // 2 or any(map(np.ndim, working)):
        return _solve(curves, support, goal, parameters, np.broadcast_to(starts, shape).ravel()).reshape(
            shape
        )
    # Many draws from one distribution come from a table. It holds NaN wherever it is not accurate.
    position = (goal - _FIRST) / _SPACING + 1
    index = np.fmin(np.maximum(position, 0), _INTERVALS + 1).astype(np.intp)
    position -= index
    found, *lower = (each.take(index) for each in _cubics(curves, support, tuple(map(float, working))))
    for coefficient in lower:
        found *= position
        found += coefficient
    if (rest := np.flatnonzero(np.isnan(found))).size:
        with compiling(False):  # for a few in a hundred thousand
            found[rest] = _solve(curves, support, goal[rest], parameters, np.zeros(rest.size))
    return found.reshape(shape)


def time_at_hazard(
    curves: "Curves", support: Support, hazard: FloatArray, working: Sequence[FloatArray]
) -> FloatArray:
    """`log_quantile` of many draws. A formula takes them in one pass."""
    if "quantile" in curves.logs:
        return np.asarray(_formula_at_hazard(hazard, *working, curves=curves))
    return log_quantile(curves, support, np.log(hazard), working)


@elementwise
def _formula_at_hazard(hazard: FloatArray, *working: FloatArray, curves: "Curves") -> FloatArray:
    return curves.pointwise(("quantile",))(np.log(hazard), *working)[0]


def quantile_derivatives(
    curves: "Curves",
    support: Support,
    log_hazard: FloatArray,
    working: Sequence[FloatArray],
    free: tuple[int, ...],
    order: int,
    near: FloatArray | None = None,
) -> list[FloatArray]:
    """Without a formula, from differentiating G(y(u), u) = `log_hazard`, where G is log cumulative hazard."""
    if "quantile" in curves.logs:
        return curves.pointwise(("quantile",), free, order)(log_hazard, *working)
    y, variables = log_quantile(curves, support, log_hazard, working, near), (*free, -1)
    if not order:
        return [y]
    found = curves.pointwise(("cumulative_hazard",), variables, order)(y, *working)
    g = dict(zip(derivative_indices(variables, order), found, strict=True))
    slope = {i: -g[i,] / g[-1,] for i in free}
    bends = [
        -(g[i, j] + g[i, -1] * slope[j] + g[j, -1] * slope[i] + g[-1, -1] * slope[i] * slope[j]) / g[-1,]
        for i, j in derivative_indices(free, order)[1 + len(free) :]
    ]
    return [y, *slope.values(), *bends]


@lru_cache(maxsize=32)
@compiling(False)
def _cubics(curves: "Curves", support: Support, working: tuple[float, ...]) -> FloatArray:
    """Hermite cubics between evenly spaced log hazards, highest power first, each checked at its middle."""
    goal, parameters = _FIRST + _SPACING * np.arange(2 * _INTERVALS + 1) / 2, list(map(np.asarray, working))
    coarse = _solve(curves, support, goal[::32], parameters, np.zeros(goal[::32].size))
    y = _solve(curves, support, goal, parameters, np.nan_to_num(np.interp(goal, goal[::32], coarse)))
    knots, middles = y[::2], y[1::2]
    slopes = _SPACING * np.exp(
        goal[::2] - support.log_jacobian(knots) - curves.log("hazard", knots, parameters)
    )
    rise, left, right = np.diff(knots), slopes[:-1], slopes[1:]
    cubics = np.array([left + right - 2 * rise, 3 * rise - 2 * left - right, left, knots[:-1]])
    accurate = np.abs(np.polyval(cubics, 0.5) - middles) < 1e-12 * (1 + np.abs(middles))
    return np.pad(np.where(accurate, cubics, np.nan), ((0, 0), (1, 1)), constant_values=np.nan)


class _Search(NamedTuple):
    y: FloatArray
    low: FloatArray
    high: FloatArray
    turn: FloatArray
    done: BoolArray


def _solve(
    curves: "Curves", support: Support, goal: FloatArray, parameters: list[FloatArray], y: FloatArray
) -> FloatArray:
    goal, low, high, *parameters = np.broadcast_arrays(goal, *support.ends(parameters), *parameters)
    if support.moves:
        inside = np.where(np.isinf(high), low + 1, np.where(np.isinf(low), high - 1, (low + high) / 2))
        y = np.where((low < y) & (y < high), y, inside)
    if not goal.size:
        return goal
    found = np.array(_root(goal, parameters, y, low, high, curves=curves, support=support))
    for start in _OTHER_STARTS if curves.cancels and not support.moves else ():
        if (rows := np.flatnonzero(np.isnan(found) & np.isfinite(goal))).size:
            again = (
                goal[rows],
                [u[rows] for u in parameters],
                np.full(rows.size, start),
                low[rows],
                high[rows],
            )
            found[rows] = _root(*again, curves=curves, support=support)
    return found


@per_problem
def _root(
    goal: FloatArray,
    parameters: Sequence[FloatArray],
    y: FloatArray,
    low: FloatArray,
    high: FloatArray,
    *,
    curves: "Curves",
    support: Support,
) -> FloatArray:
    """Newton's method, kept inside a bracket that grows until it holds the root."""
    hazards = curves.pointwise(("cumulative_hazard", "hazard"))
    # Beside an end or a break, the hazard may pass the goal between one double and the next.
    steep = support.moves or bool(curves.breaks)

    def step(
        state: _Search, goal: FloatArray, straight: FloatArray, parameters: Sequence[FloatArray]
    ) -> _Search:
        y, low, high, turn, _ = state
        reached, log_hazard = hazards(y, *parameters)
        # A formula that has overflowed is past the root on the side that we came from.
        below = np.where(np.isnan(reached), y < 0, reached < goal)
        low, high = np.where(below, y, low), np.where(below, high, y)
        slope = np.exp(support.log_jacobian(y) + log_hazard - reached)
        # The step is taken in asinh of the hazard's log, which tames doubly exponential tails.
        miss = (straight - np.arcsinh(reached)) * np.hypot(1, reached)
        reach = 2 + np.abs(y)
        # In a gap between a mixture's components the CDF is level, and a last step could go anywhere.
        move = np.where((np.abs(miss) < _MET) & ~(np.abs(miss / slope) < _SHORT * reach), 0, miss / slope)
        newton = y + np.clip(move, -reach, reach)
        close = (np.abs(miss) < 1e-8) & (np.abs(move) < _SHORT * reach)
        usable = close | ((newton > low) & (newton < high) & (turn <= _TRUSTED))
        halved = np.where(np.isfinite(high - low), (low + high) / 2, y + np.where(below, reach, -reach))
        closed = high - low < 1e-15 * reach
        done = close | (closed if steep else closed & (np.abs(miss) < 1e-2))
        return _Search(
            np.where(usable, newton, halved), low, high, np.where(turn > _TRUSTED, _TRUSTED, turn + 1), done
        )

    def going(state: _Search, goal: FloatArray, *_: object) -> BoolArray:
        return ~state.done & np.isfinite(goal) & (np.abs(state.y) < _FARTHEST)

    start = _Search(y, low, high, np.zeros_like(y), y < -np.inf)
    found = iterate(step, start, going, _ITERATIONS, goal, np.arcsinh(goal), parameters)
    return np.where(found.done, found.y, np.nan)
