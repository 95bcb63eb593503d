"""The likelihood's maximum where an end of the support is an unknown.

The nearest observation is a wall for that end. The maximum may lie at the wall, if the density is finite
there, or inside it; a density that is infinite there makes the likelihood unbounded, which is no estimate
(Smith 1985, Biometrika 72). Each way is searched apart, in a variable t with u = wall - reach softplus(t).
"""

import itertools
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import ROUNDOFF, BoolArray, FloatArray, IntArray
from estimators.compiler import Routine, compiling, mapped, put, take
from estimators.data.batch import Batch
from estimators.inference.estimates import Status
from estimators.inference.mle.criteria import Maximum
from estimators.inference.mle.uniqueness import CURVES, scattered
from estimators.models.distributions import Distribution
from estimators.models.model import Model
from estimators.models.structure import structure
from estimators.numerics.manifold import Manifold
from estimators.numerics.multistart import Degenerate
from estimators.numerics.objective import holding
from estimators.numerics.supremum import supremum

_INSET = 16 * ROUNDOFF
"""Relative. It keeps the nearest observation inside the support through a change of scale."""
_AT_WALL = -14.0
"""Below this t, the end is within a millionth of the sample's range of its wall."""
_LEAST_START = 0.01
"""A start beyond the wall is put this share of that range inside it."""
_TIE = 1e-6
_GAPS = np.array([[1e-6], [1e-9]])
"""A density is finite and positive at its end if its log agrees to _FINITE at these distances from it."""
_FINITE = 0.01
_PROBES, _SPREAD = 64, 1.0


class End(NamedTuple):
    unknown: int
    side: int
    """-1 for a lower end, and 1 for an upper."""


class Chart(NamedTuple):
    """Shaped (unknown, replicate). An end that is pinned to its wall has a reach of 0."""

    is_end: BoolArray
    wall: FloatArray
    reach: FloatArray


def unknown_ends(model: Model) -> list[End]:
    supports = [each.support for each in model.distribution.lifetimes]
    found = [(index, side) for each in supports for index, side in ((each.lower, -1), (each.upper, 1))]
    return [End(model.free.index(index), side) for index, side in dict.fromkeys(found) if index in model.free]


def walls(model: Model, batch: Batch) -> BoolArray:
    """Which unknowns are ends that an observation holds back within their range. By unknown and replicate."""
    return chart_of(model, batch).is_end


def inverse_softplus(gap: FloatArray) -> FloatArray:
    return gap + np.log(-np.expm1(-gap))


def ways_of(model: Model, batch: Batch, end: End) -> tuple[bool, ...]:
    kinds = batch.kinds | ({"right"} if model.distribution.has_causes else set())
    return _ways(model.distribution, tuple(model.known.items()), end, kinds)


def highest_with_ends(
    model: Model, batch: Batch, manifold: Manifold, starts: FloatArray, spikes: Degenerate | None
) -> Maximum:
    """Every replicate must have the same `walls`."""
    chart = chart_of(model, batch)
    ends = [end for end in unknown_ends(model) if chart.is_end[end.unknown, 0]]
    ways = [ways_of(model, batch, end) for end in ends]
    best = None
    # Those at the wall come last, since they win a tie with a search that ran to the wall.
    for choice in itertools.product(*ways):
        pinned = np.zeros(chart.is_end.shape, bool)
        pinned[[end.unknown for end, at_wall in zip(ends, choice, strict=True) if at_wall]] = True
        found = _search(model, manifold, starts, chart._replace(reach=chart.reach * ~pinned), pinned, spikes)
        if best is None:
            best = found
        else:
            rows = np.flatnonzero(found.settled & ~(best.settled & (best.value > found.value + _TIE)))
            put(best, rows, take(found, rows))
    assert best is not None
    return best


def _search(
    model: Model,
    manifold: Manifold,
    starts: FloatArray,
    chart: Chart,
    pinned: BoolArray,
    spikes: Degenerate | None,
) -> Maximum:
    loose = chart.is_end & ~pinned

    def degenerate(t: FloatArray, rows: IntArray, ended: bool) -> BoolArray:
        at_wall = (loose[:, rows] & (t < _AT_WALL)).any(axis=0)
        return np.asarray(
            at_wall | (spikes(charted(take(chart, rows), t)[0], rows, ended) if spikes else False)
        )

    spread = mapped(lambda each: each[:, None], chart)
    gaps = np.maximum((spread.wall - starts) / spread.reach, _LEAST_START)
    begun = np.where(loose[:, None], inverse_softplus(gaps), np.where(pinned[:, None], 0, starts))
    inner = Manifold(
        holding(Routine(in_chart, manifold.objective, chart), pinned),
        Routine(_features, manifold.features, chart),
        begun[:, 0],
        np.where(chart.is_end, 1, manifold.unit),
    )
    found = supremum(inner, begun, structure(model).redundant | pinned[:, 0], None, degenerate)
    point, slope, _ = charted(chart, found.point)
    lost = (loose & (found.point < _AT_WALL)).any(axis=0)
    found = found._replace(point=point, axes=found.axes * slope[:, None], ties=charted(spread, found.ties)[0])
    result = Maximum.of(found, manifold)._replace(pinned=pinned)
    result.status[lost], result.settled[lost] = Status.BOUNDARY, False
    return result


def chart_of(model: Model, batch: Batch) -> Chart:
    chart = Chart(*(np.zeros((len(model.free), batch.size), kind) for kind in (bool, float, float)))
    for j, side in unknown_ends(model):
        nearest, others = [], []
        for lifetime, piece in model.pieces(batch):
            support, units = lifetime.support, piece.units()
            if (support.upper if side > 0 else support.lower) == model.free[j]:
                # A unit must be able to fail by its right bound, and to outlast its left.
                y = np.where(
                    units.counts > 0, side * (units.log_left if side > 0 else units.log_right), -np.inf
                )
                farthest = np.where(np.isfinite(y), y, np.inf).min(axis=0)
                nearest.append(side * support.parameter_at(side, side * y.max(axis=0)))
                others.append(side * support.parameter_at(side, side * farthest))
        wall, limit = np.max(nearest, axis=0), model.ranges[j].working_limit
        reach = wall - np.min(others, axis=0)
        chart.is_end[j] = np.abs(wall) < limit
        wall = np.where(chart.is_end[j], wall, 0)
        chart.wall[j] = side * (wall + _INSET * (1 + np.abs(wall)))
        chart.reach[j] = -side * np.where((reach > 0) & (reach < np.inf), reach, 1)
    return chart


def charted(chart: Chart, t: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """u, and its first two derivatives in t."""
    share = 1 / (1 + np.exp(-t))
    return (
        np.where(chart.is_end, chart.wall - chart.reach * np.logaddexp(0.0, t), t),
        np.where(chart.is_end, -chart.reach * share, 1.0),
        -chart.reach * share * (1 - share),
    )


def _chained(slope: FloatArray, bend: FloatArray, first: FloatArray, *second: FloatArray) -> list[FloatArray]:
    """Derivatives in t. Those in a pinned end may be infinite."""
    first, both = np.where(slope != 0, first, 0.0), slope * slope[:, None]
    seconds = [np.where(both != 0, each * both, 0.0) for each in second]
    for each in seconds:
        each[np.diag_indices(len(first))] += first * bend
    return [first * slope, *seconds]


def in_chart(objective: Callable[..., Sequence[FloatArray]], chart: Chart, t: FloatArray) -> list[FloatArray]:
    u, slope, bend = charted(chart, t)
    value, *derivatives = objective(u)
    return [value, *_chained(slope, bend, *derivatives)]


def _features(
    features: Callable[..., Sequence[FloatArray]], chart: Chart, t: FloatArray, order: int
) -> list[FloatArray]:
    u, slope, bend = charted(chart, t)
    value, *derivatives = features(u, order)
    return [value, *_chained(slope[:, None], bend[:, None], *derivatives)]


@lru_cache(maxsize=256)
@compiling(False)
def _ways(
    distribution: Distribution, known: tuple[tuple[str, float], ...], end: End, kinds: frozenset[str]
) -> tuple[bool, ...]:
    """Whether the maximum can lie at the wall (True), inside it (False) or either."""
    model = Model(distribution, dict(known))
    index, working = model.free[end.unknown], model.working(scattered(model, _PROBES, _SPREAD))
    finite, rises = True, kinds <= set(CURVES)
    for each in distribution.lifetimes:
        y: Any = each.log_curve("quantile", np.linspace(-4, 2, _PROBES), working)
        for name in (CURVES[kind] for kind in kinds & set(CURVES)):
            rises &= not np.any(end.side * each.curves.pointwise((name,), (index,), 1)(y, *working)[1] > 0)
        if (each.support.upper if end.side > 0 else each.support.lower) == index:
            near = each.support.ends(working)[end.side > 0] - end.side * _GAPS * np.ones(_PROBES)
            density = np.broadcast_to(each.log_curve("density", near, working), near.shape)
            finite &= bool(np.median(np.nan_to_num(np.abs(density[0] - density[1]))) < _FINITE)
    return (False,) if not finite or "exact" not in kinds else (True,) if rises else (False, True)
