"""Expectations over a lifetime, for many parameter values at once.

Both rules are the trapezoid rule in a variable t in which the integrand dies away doubly exponentially, so
that halving the step squares the error (Takahasi and Mori 1974):

- by quantile, E g(X) is the integral of g(Q(w)) exp(w - exp(w)), in the log hazard w = t - exp(-t);
- by density, each stretch between ends and break points is mapped to the whole line, where the nodes spread
  out from its upper quantiles as sinh(t) does.

Every second node gives a check. What fails it goes on to a finer rule, and at last is NaN.
Arrays are shaped (node, problem).
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.models.distributions.family import Distribution
from estimators.numerics.ranges import REAL_LINE

_TOLERANCE = 1e-5
"""For the rule of every second node. The whole rule is then good to about its square."""
_TRUNCATION = 1e3
"""What lies beyond the outermost nodes does not shrink with the step, so its tolerance is tighter."""
_ELEMENTS = 60_000
"""Nodes times problems at a time, so that the arrays stay in cache."""
_QUANTILES = np.array([[0.5], [0.8]])
"""By density, the nodes are centred on the second, and their unit is its distance from the first."""


class Rule(NamedTuple):
    by_quantile: bool
    first: float
    last: float
    step: float
    far: bool = True
    """Whether it reaches so far that an integrand which has not begun to fall by then never will."""

    @property
    def t(self) -> FloatArray:
        return np.arange(self.first, self.last + self.step / 2, self.step)[:, None]


_BY_QUANTILE = Rule(True, -3.25, 5.25, 1 / 4, far=False), Rule(True, -6, 9, 1 / 16)
_BY_DENSITY = (
    Rule(False, -4.25, 4.25, 1 / 8, far=False),
    Rule(False, -9, 9, 1 / 24),
    Rule(False, -9, 9, 1 / 96),
)
_POWER_TAILS = Rule(False, -40, 40, 1 / 24)
"""On the whole line no log has yet made a tail that falls like a power into one that falls exponentially."""


class Nodes:
    """Working times, and the log of the probability that each stands for. Its means note their own errors."""

    def __init__(self, y: FloatArray, log_mass: FloatArray, working: list[FloatArray], rule: Rule) -> None:
        self.y, self.working, self._log_mass, self._rule = y, working, log_mass, rule
        self.error = np.zeros(y.shape[1])

    def mean(self, values: FloatArray) -> FloatArray:
        return self._total(np.exp(self._log_mass) * values)

    def log_mean(self, logs: FloatArray) -> FloatArray:
        """The log of the mean of exp(logs)."""
        logs = logs + self._log_mass
        logs[logs == np.inf] = (
            np.nan
        )  # as where a node has rounded to an end at which the density is infinite
        peak = np.maximum(np.fmax.reduce(logs, axis=0), -np.finfo(float).max)
        logs -= peak
        return peak + np.log(self._total(np.exp(logs, out=logs)))

    def _total(self, terms: FloatArray) -> FloatArray:
        """Infinite where the terms are largest at the edge of what can be computed."""
        unknown = ~np.isfinite(terms)
        terms[unknown] = 0
        size, sizes = len(self._rule.t), np.abs(terms)
        stretches = terms.reshape(-1, size, terms.shape[1])
        total, scale = terms.sum(axis=0), sizes.sum(axis=0)
        edges = sizes[::size].sum(axis=0) + sizes[size - 1 :: size].sum(axis=0)
        error = np.abs(2 * stretches[:, ::2].sum(axis=(0, 1)) - total) + edges / self._rule.step * _TRUNCATION
        error = np.where(scale > 0, error / scale, np.where(unknown.all(axis=0), np.nan, 0))
        if self._rule.far and (rows := np.flatnonzero(error > _TOLERANCE)).size:
            top = sizes[:, rows].argmax(axis=0)
            outermost = np.isin(top % size, (0, size - 1))
            rows = rows[outermost | unknown[top - 1, rows] | unknown[(top + 1) % len(terms), rows]]
            total[rows], error[rows] = np.inf, 0
        self.error = np.maximum(self.error, error)
        return total


def expectations(
    family: Distribution,
    working: Sequence[FloatArray],
    statistics: Callable[[Nodes], list[FloatArray]],
    *,
    after: float = -np.inf,
    kinks: Callable[[list[FloatArray]], list[FloatArray]] | None = None,
) -> FloatArray:
    """Shaped (statistic, ...), for units that outlast the working time `after`.

    `kinks` gives, from working values, any further working times at which a statistic is not smooth.
    """
    shape = np.broadcast(0, *working).shape
    columns = np.array([np.broadcast_to(u, shape).ravel() for u in working], float)
    rows, result = np.arange(columns.shape[1]), None
    for rule in _rules(family, smooth=kinks is None and not family.kinks(list(columns[:, :1]))):
        again, width = [], max(_ELEMENTS // len(rule.t), 1)
        for chunk in np.split(rows, range(width, rows.size, width)):
            values = list(columns[:, chunk])
            if rule.by_quantile:
                nodes = _by_quantile(family, values, rule, after)
            else:
                nodes = _by_density(family, values, rule, after, kinks(values) if kinks else [])
            found = np.array(statistics(nodes))
            result = np.empty((len(found), rows.size)) if result is None else result
            result[:, chunk] = np.where(nodes.error < _TOLERANCE, found, np.nan)
            again.append(chunk[nodes.error >= _TOLERANCE])
        if not (rows := np.concatenate(again)).size:
            break
    assert result is not None
    return result.reshape(len(result), *shape)


def _rules(family: Distribution, smooth: bool) -> tuple[Rule, ...]:
    if smooth and "quantile" in family.curves.logs:
        return (*_BY_QUANTILE, _BY_DENSITY[-1])
    if family.support.moves:
        # A density that is infinite at an end has mass too near it for y to tell apart.
        return (*_BY_DENSITY, *_BY_QUANTILE[1:] * smooth)
    if family.support.span == REAL_LINE:
        return _BY_DENSITY[0], _POWER_TAILS, _BY_DENSITY[-1]._replace(far=False)
    return _BY_DENSITY


def _log_hazard(family: Distribution, y: FloatArray, working: list[FloatArray]) -> FloatArray:
    return (
        y
        if np.isinf(y).all()
        else np.where(np.isinf(y), y, family.log_curve("cumulative_hazard", y, working))
    )


def _by_quantile(family: Distribution, working: list[FloatArray], rule: Rule, after: float) -> Nodes:
    t = rule.t
    w = t - np.exp(-t)
    log_mass = w - np.exp(w) + np.log(rule.step * (1 + np.exp(-t)))
    if after > -np.inf:
        w = np.logaddexp(w, _log_hazard(family, np.asarray(after), working))
    y = np.broadcast_to(family.log_curve("quantile", w, working), (len(t), len(working[0])))
    nodes = Nodes(y, log_mass, working, rule)
    nodes.error += (np.isnan(y) * np.exp(log_mass)).sum(axis=0)
    return nodes


def _by_density(
    family: Distribution, working: list[FloatArray], rule: Rule, after: float, kinks: list[FloatArray]
) -> Nodes:
    low, high = family.support.ends(working)
    low = np.maximum(low, after)
    inner = (np.clip(at, low, high) for at in (*family.kinks(working), *kinks))
    cuts = np.sort(np.broadcast_arrays(working[0], low, *inner, high)[1:], axis=0)
    stretches = [_stretch(family, working, rule, *ends) for ends in itertools.pairwise(cuts)]
    y, log_mass = map(np.concatenate, zip(*stretches, strict=True))
    log_mass += family.support.log_jacobian(y) + family.log_curve("density", y, working)
    if after > -np.inf:
        log_mass -= family.log_curve("survival", after, working)
    nodes = Nodes(y, log_mass, working, rule)
    total = np.exp(log_mass, where=log_mass < np.inf, out=np.zeros_like(log_mass)).sum(axis=0)
    nodes.error += np.where(total > 0, np.abs(total - 1), np.nan)
    return nodes


def _stretch(
    family: Distribution, working: list[FloatArray], rule: Rule, low: FloatArray, high: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Nodes between two working times, and the logs of their widths."""
    before, until = (np.exp(_log_hazard(family, end, working)) for end in (low, high))
    y = family.log_curve(
        "quantile", np.log(before - np.log1p(_QUANTILES * np.expm1(before - until))), working
    )
    has_low, has_high = low > -np.inf, high < np.inf
    bounded = has_low | has_high
    z = np.where(has_low, np.log(y - low), 0) - np.where(has_high, np.log(high - y), 0)
    median, centre = np.where(bounded, z, y)
    # An empty stretch has no quantiles.
    spread = np.where(bounded & ~np.isfinite(centre - median), 1, centre - median)
    z = np.where(bounded & ~np.isfinite(centre), 0, centre) + spread * np.sinh(rule.t)
    log_width = np.log(spread) + np.log(rule.step * np.cosh(rule.t))
    if not bounded.any():
        return z, log_width
    # The distance from the nearer end, which keeps its digits there.
    both, upward = has_low & has_high, has_low & (~has_high | (z < 0))
    soft = np.where(both, np.log1p(np.exp(-np.abs(z))), 0)
    log_distance = np.where(upward, z, -z) + np.where(both, np.log(high - low), 0) - soft
    y = np.where(upward, low + np.exp(log_distance), high - np.exp(log_distance))
    return np.where(bounded, y, z), log_width + np.where(bounded, log_distance - soft, 0)
