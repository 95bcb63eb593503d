"""The parameter values at which a typed formula is a distribution, where its bounds allow others too."""

import json
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from estimators.arrays import ROUNDOFF, BoolArray, FloatArray
from estimators.compiler import compiling
from estimators.language.grammar import spell
from estimators.models.distributions import Distribution
from estimators.models.distributions.validity import SLACK, cdf_at
from estimators.models.model import Model
from estimators.models.structure import structure
from estimators.numerics.ranges import REAL_LINE, Range

_OFFSETS = np.sinh(np.linspace(-7.2, 7.2, 145))
"""The log times at which the density's sign is checked: a tenth apart at the centre, and out to 670."""
_ENDS = np.array([-600.0, -300.0, 300.0, 600.0])
_ON_THE_LINE = 1e-3 * np.sinh(np.linspace(-22, 22, 221)), np.array([-1e100, -1e50, 1e50, 1e100])
"""The same where y is the time itself, which may have any unit."""
_CONSTANT = 1e-9
"""A CDF that changes by less than this between the two outermost log times has reached its limit."""
_PROBES, _SPREADS = 1500, (0.5, 1.5, 3.0)
"""The working values that are tried, and their standard deviations."""
_LEAST_BEYOND = 20
"""A bound is looked for where this many probes lie beyond every valid one."""
_EDGE_POINTS, _BISECTIONS, _DIGITS = 8, 30, 4
"""It is found from several valid points, which must agree on it to about this many digits."""
_GENERAL_ADVICE = "Declare bounds within which it always is one, with new parameters if need be."


class Region(NamedTuple):
    everywhere: bool
    """Whether the formula was a distribution at every point tried."""
    bounded: Model
    """The model, with whatever bounds the formula implies. Values within them may still be invalid."""
    advice: str


def region(model: Model) -> Region:
    return _region(model.distribution, tuple(model.known.items()))


def is_distribution(model: Model, free: FloatArray, centre: FloatArray | float = 0.0) -> BoolArray:
    """At working values shaped (unknown, ...), for lifetimes whose working times are about `centre`.

    A formula that only overflows is given the benefit of the doubt.
    """
    parts, working = model.distribution.lifetimes, model.working(free)
    return np.all([_holds(part, working, free.shape[1:], centre) for part in parts], axis=0)


def _holds(
    family: Distribution, working: list[FloatArray], shape: tuple[int, ...], centre: FloatArray | float
) -> BoolArray:
    along, valid = (slice(None), *(None,) * len(shape)), np.ones(shape, bool)
    offsets, ends = _ON_THE_LINE if family.support.span == REAL_LINE else (_OFFSETS, _ENDS)
    if not family.curves.always_rises:
        found = family.curves.with_error("density_sign")(centre + offsets[along], *working)
        sign = np.ones(1)
        for value, error in zip(found[::2], found[1::2], strict=True):
            sign = sign * np.where(np.abs(value) > 4 * ROUNDOFF * error, np.sign(value), 0)
        if (falls := sign < 0).any():
            # Where a formula is not a number it has ended, as a Kumaraswamy's with no support does.
            valid &= ~np.any(falls & ~np.isnan(cdf_at(family, centre + offsets[along], working)), axis=0)
    low, high = family.support.ends(working)
    # Where the ends have crossed, no sample is possible, and so nothing rests on the formula.
    far = (
        np.where(low < high, np.clip(ends[along], low, high), np.nan) if family.support.moves else ends[along]
    )
    first, second, third, last = cdf_at(family, far, working)
    starts_late, ends_early = (
        (np.abs(outer - inner) < _CONSTANT * room) & (room > SLACK)
        for outer, inner in ((first, second), (last, third))
        for room in [np.minimum(outer, 1 - outer)]
    )
    return valid & ~(starts_late | ends_early | (second < -SLACK) | (third > 1 + SLACK))


@lru_cache(maxsize=1024)
@np.errstate(all="ignore")
@compiling(False)
def _region(family: Distribution, known: tuple[tuple[str, float], ...]) -> Region:
    model = Model(family, dict(known))
    rng, shape = np.random.default_rng(0), (len(model.free), _PROBES)
    probes = structure(model).reference[:, None] + rng.standard_normal(shape) * rng.choice(_SPREADS, shape)
    valid = is_distribution(model, probes)
    if valid.all():
        return Region(True, model, _GENERAL_ADVICE)
    bounds = {}
    for j, (name, span) in enumerate(zip(model.unknown, model.ranges, strict=True)):
        low, high = (_edge(model, probes, valid, j, side) for side in (-1, 1))
        if (low, high) != span and low < high:
            bounds[name] = Range(low, high)
    if not bounds:
        return Region(False, model, _GENERAL_ADVICE)
    declared = family.declaration
    bounded = Distribution(family.name, **declared | {"bounds": declared.get("bounds", {}) | bounds})
    listed = ", ".join(
        f"{_key(name)} = [{spell(low)}, {spell(high)}]" for name, (low, high) in bounds.items()
    )
    return Region(False, Model(bounded, model.known), f"Declare bounds = {{ {listed} }}.")


def _key(name: str) -> str:
    return name if name.isascii() else json.dumps(name, ensure_ascii=False)


def _edge(model: Model, probes: FloatArray, valid: BoolArray, j: int, side: int) -> float:
    """Where unknown j stops being valid whatever the others are; else the end of its range."""
    span, outward = model.ranges[j], side * probes[j]
    if not valid.any() or (outward > outward[valid].max()).sum() < _LEAST_BEYOND:
        return span[side > 0]
    point = probes[:, valid][:, np.argsort(outward[valid])[-_EDGE_POINTS:]]
    inside, outside = point[j].copy(), np.full(point.shape[1], side * outward.max())
    for _ in range(_BISECTIONS):
        point[j] = (inside + outside) / 2
        holds = is_distribution(model, point)
        inside, outside = np.where(holds, point[j], inside), np.where(holds, outside, point[j])
    edges = span.natural(inside)
    if np.ptp(edges) > 10.0 ** (1 - _DIGITS) * max(np.abs(edges).max(), 0.01):
        return span[side > 0]
    return float(f"{round(float(np.median(edges)), _DIGITS + 1):.{_DIGITS}g}")
