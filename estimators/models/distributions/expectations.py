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
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray
from estimators.compiler import elementwise, highest, total
from estimators.models.distributions.family import Distribution
from estimators.numerics.ranges import REAL_LINE

_TOLERANCE = 1e-4
"""For the rule of every second node. The whole rule is then good to about its square."""
_TRUNCATION, _LOST_MASS = 1e4, 10.0
"""What lies beyond the outermost nodes, or where the integrand is not a number, does not shrink with the
step. So each counts this many times over."""
_ELEMENTS = 60_000
"""Nodes times problems at a time, so that the arrays stay in cache."""
_QUANTILES = np.array([[0.5], [0.8]])
"""By density, the nodes are centred on the second, and their unit is its distance from the first."""
_HUGE = np.finfo(float).max
_SOUND_MASS = 1.0
"""Where the log of the total mass is further from 0, even at a glance, rounding has swamped the density."""
_LEVEL = 1e-9
"""Terms whose log falls by less than this are level, as those of a Cauchy's mean are."""
_ROUGH_RULES, _VAST = 3, 100.0
"""`roughly` tries this many. A log mean beyond the second then stands without its check, as a lower bound."""
_ROUGH = ContextVar("rough", default=False)


class Rule(NamedTuple):
    by_quantile: bool
    first: float
    last: float
    step: float
    far: bool = False
    """Whether it reaches so far that an integrand which has not begun to fall by then never will."""

    @property
    def t(self) -> FloatArray:
        return np.arange(self.first, self.last + self.step / 2, self.step)[:, None]


_BY_QUANTILE = Rule(True, -3.25, 5.25, 1 / 4), Rule(True, -4.5, 7, 1 / 8), Rule(True, -6, 9, 1 / 16)
_BY_DENSITY = (
    Rule(False, -4.25, 4.25, 1 / 8),
    Rule(False, -5.5, 5.5, 1 / 16),
    Rule(False, -9, 9, 1 / 32, True),
)
_FINEST = Rule(False, -9, 9, 1 / 96)
_GLANCE = Rule(False, -9, 9, 1.5, True)
"""Too coarse for a value, but it sees at little cost that an integral diverges."""
_POWER_TAILS = Rule(False, -40, 40, 1 / 24, True)
"""On the whole line no log has yet made a tail that falls like a power into one that falls exponentially."""


@contextmanager
def roughly() -> Iterator[None]:
    """For extreme parameter values, where most integrals fail and only an order of magnitude is wanted."""
    token = _ROUGH.set(True)
    try:
        yield
    finally:
        _ROUGH.reset(token)


class Nodes:
    """Working times, and the log of the probability that each stands for. Its means note their own errors."""

    def __init__(self, y: FloatArray, log_mass: FloatArray, working: list[FloatArray], rule: Rule) -> None:
        self.y, self.working, self._log_mass, self._rule = y, working, log_mass, rule
        self.error = np.zeros(y.shape[1])
        self._position = np.arange(len(y))[:, None] % len(rule.t)
        self._outermost = np.isin(self._position, (0, len(rule.t) - 1))

    def mean(self, values: FloatArray) -> FloatArray:
        return self._checked(values, in_logs=False)

    def log_mean(self, logs: FloatArray) -> FloatArray:
        """The log of the mean of exp(logs)."""
        return self._checked(logs, in_logs=True)

    def _checked(self, values: FloatArray, in_logs: bool) -> FloatArray:
        values, weights = (
            np.broadcast_to(values, self.y.shape),
            self._outermost * _TRUNCATION / self._rule.step,
        )
        found, error = _sums(
            values, self._log_mass, np.where(self._position % 2, -1.0, 1.0), weights, in_logs=in_logs
        )
        if self._rule.far and (rows := np.flatnonzero(error > _TOLERANCE)).size:
            logs = values[:, rows] if in_logs else np.log(np.abs(values[:, rows]))
            log_mass = self._log_mass[:, rows]
            log_total = np.log(np.exp(log_mass).sum(axis=0, where=log_mass < np.inf))
            sound = np.abs(log_total) < _SOUND_MASS
            rows = rows[sound & self._diverges(logs + log_mass)]
            found[rows], error[rows] = np.inf, 0
        if in_logs and _ROUGH.get() and self._rule in (_BY_QUANTILE[1], _BY_DENSITY[1]):
            error[(found > _VAST) & (found < np.inf)] = 0
        self.error = np.maximum(self.error, error)
        return found

    def _diverges(self, logs: FloatArray) -> BoolArray:
        """Whether the terms have not begun to fall at the edge of what can be computed."""
        unknown = ~(logs < np.inf)
        logs = np.where(unknown, -np.inf, logs)
        top, columns = logs.argmax(axis=0), np.arange(logs.shape[1])
        beside = unknown[top - 1, columns] | unknown[(top + 1) % len(logs), columns]
        stretches = logs.reshape(-1, len(self._rule.t), logs.shape[1])
        outer, inner = stretches[:, [0, -1]], stretches[:, [1, -2]]
        level = (outer > inner - _LEVEL) & (outer > logs[top, columns] + np.log(_TOLERANCE))
        return level.any(axis=(0, 1)) | (beside & (self._rule != _GLANCE) & (logs[top, columns] > -np.inf))


@partial(elementwise, looped=4)
def _sums(
    values: FloatArray, log_mass: FloatArray, alternating: FloatArray, edge: FloatArray, *, in_logs: bool
) -> tuple[FloatArray, FloatArray]:
    """The mean, and its error relative to the mean size. A node whose term is not a number is left out."""
    mass = np.exp(log_mass)
    if in_logs:
        known = values + log_mass < np.inf
        logs = np.where(known, values + log_mass, -np.inf)
        peak = np.maximum(highest(logs), -_HUGE)
        terms = np.exp(logs - peak)
    else:
        known = np.isfinite(mass * values)
        terms = np.where(known, mass * values, 0.0)
    found, size, held = (
        total(terms, None),
        total(np.abs(terms), None),
        total(np.where(known, mass, 0.0), None),
    )
    held = np.where(held > 0, held, np.nan)
    error = np.abs(total(terms, alternating)) + total(np.abs(terms), edge)
    error = np.where(size > 0, error / size, 0.0) + _LOST_MASS * np.abs(held - 1)
    # Over the mass, or its rounding would swamp the spread of a distribution that is far from 0.
    return (peak + np.log(found / held) if in_logs else found / held), error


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
    rules = _rules(family, smooth=kinks is None and not family.kinks(list(columns[:, :1])))
    for rule in rules[:_ROUGH_RULES] if _ROUGH.get() else rules:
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
    plain_time = family.support.span == REAL_LINE and not family.support.moves
    farthest = _POWER_TAILS if plain_time else _BY_DENSITY[2]
    if smooth and "quantile" in family.curves.logs:
        return _BY_QUANTILE[0], *[_GLANCE] * (not plain_time), *_BY_QUANTILE[1:], farthest
    # By quantile, a sharp edge far from the bulk is no harder, nor a density that is infinite at an end.
    last = _BY_QUANTILE[2:] * smooth
    return _BY_DENSITY[0], *[_GLANCE] * (not plain_time), _BY_DENSITY[1], farthest, *last, _FINEST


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
    return Nodes(y, log_mass, working, rule)


def _by_density(
    family: Distribution, working: list[FloatArray], rule: Rule, after: float, kinks: list[FloatArray]
) -> Nodes:
    low, high = family.support.ends(working)
    low = np.maximum(low, after)
    inner = (np.clip(at, low, high) for at in (*family.kinks(working), *kinks))
    cuts = np.sort(np.broadcast_arrays(working[0], low, *inner, high)[1:], axis=0)
    stretches = [_stretch(family, working, rule, *ends) for ends in itertools.pairwise(cuts)]
    y, log_mass = map(np.concatenate, zip(*stretches, strict=True)) if len(cuts) > 2 else stretches[0]
    if after > -np.inf:
        log_mass = log_mass - family.log_curve("survival", after, working)
    return Nodes(y, log_mass, working, rule)


def _stretch(
    family: Distribution, working: list[FloatArray], rule: Rule, low: FloatArray, high: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The nodes between two working times, and their log masses.

    z is y itself if both are infinite, and the logit of y's position if neither is. Else the distance from
    the finite one is `unit` softplus(z), which leaves the other tail as it is.
    """
    before, until = (np.exp(_log_hazard(family, end, working)) for end in (low, high))
    y = family.log_curve(
        "quantile", np.log(before - np.log1p(_QUANTILES * np.expm1(before - until))), working
    )
    sinh, log_step = np.sinh(rule.t), np.log(rule.step * np.cosh(rule.t))
    has_low, has_high, unit = low > -np.inf, high < np.inf, y[1] - y[0]
    if not (has_low | has_high).any():
        return _placed(sinh, log_step, y[1], unit, None, None, None, *working, family=family)
    distance = np.where(has_low, y - low, high - y) / unit
    z = np.where(has_low, 1, -1) * (distance + np.log(-np.expm1(-distance)))
    median, centre = np.where(
        has_low & has_high, np.log((y - low) / (high - y)), np.where(has_low | has_high, z, y)
    )
    # An empty stretch has no quantiles.
    usable = np.isfinite(centre - median) | ~(has_low & has_high)
    centre, spread = np.where(usable, centre, 0), np.where(usable, centre - median, 1)
    return _placed(sinh, log_step, centre, spread, low, high, unit, *working, family=family)


@elementwise
def _placed(
    sinh: FloatArray,
    log_step: FloatArray,
    centre: FloatArray,
    spread: FloatArray,
    low: FloatArray | None,
    high: FloatArray | None,
    unit: FloatArray | None,
    *working: FloatArray,
    family: Distribution,
) -> tuple[FloatArray, FloatArray]:
    y = z = centre + spread * sinh
    log_width = np.log(spread) + log_step
    if low is not None and high is not None and unit is not None:
        has_low, has_high = low > -np.inf, high < np.inf
        # From the nearer end, which keeps the distance's digits there.
        both, upward = has_low & has_high, has_low & (~has_high | (z < 0))
        inward, small = np.where(upward, z, -z), np.exp(-np.abs(z))
        soft, length = np.log1p(small), np.where(both, high - low, unit)
        distance = length * np.where(both, small / (1 + small), np.maximum(inward, 0) + soft)
        log_slope = np.log(length) + np.minimum(inward, 0) - np.where(both, 2.0, 1.0) * soft
        y = np.where(has_low | has_high, np.where(upward, low + distance, high - distance), z)
        log_width = log_width + np.where(has_low | has_high, log_slope, 0.0)
    (density,) = family.curves.pointwise(("density",))(y, *working)
    return y, log_width + family.support.log_jacobian(y) + density
