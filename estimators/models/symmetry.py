"""Relabellings of a model's unknowns that keep its distribution, as swapping a mixture's parts does.

Each permutes working values and may negate some, which turns a weight w into 1 - w, and a rate v into 1/v.
Every exchange of pairs is tried against the formula's values, and those that pass are then composed.
"""

import itertools
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import compiling
from estimators.models.distributions import Distribution
from estimators.models.model import Model
from estimators.models.structure import structure, times_in_pieces

_POINTS, _SPREAD = 12, 0.3
"""The working values at which curves are compared, and their standard deviation about the reference."""
_SAME = 1e-8
_MOST_EXCHANGES = 200_000
"""Enough for every exchange among nine unknowns."""


class Symmetry(NamedTuple):
    """Unknown j takes the working value of unknown `sources[j]`, times `signs[j]`."""

    sources: tuple[int, ...]
    signs: tuple[int, ...]

    def image(self, working: FloatArray) -> FloatArray:
        """Of an array shaped (unknown, ...)."""
        return np.array([sign * working[j] for j, sign in zip(self.sources, self.signs, strict=True)])

    def after(self, other: "Symmetry") -> "Symmetry":
        signs = (sign * other.signs[j] for j, sign in zip(self.sources, self.signs, strict=True))
        return Symmetry(tuple(other.sources[j] for j in self.sources), tuple(signs))


def symmetries(model: Model) -> tuple[Symmetry, ...]:
    """All but the identity. The first, if there is any, only exchanges pairs."""
    return _symmetries(model.distribution, tuple(model.known.items()))


def leading_unknown(model: Model) -> int:
    """The one that a single fit makes largest: the first that is swapped, or else the first reflected."""
    found, unknowns = symmetries(model), range(len(model.free))
    swapped = [j for j in unknowns if any(each.sources[j] != j for each in found)]
    return (swapped or [j for j in unknowns if any(each.signs[j] < 0 for each in found)])[0]


@lru_cache(maxsize=1024)
@np.errstate(all="ignore")
@compiling(False)
def _symmetries(family: Distribution, known: tuple[tuple[str, float], ...]) -> tuple[Symmetry, ...]:
    model = Model(family, dict(known))
    facts, size = structure(model), len(model.free)
    # An unknown that is not identified has a continuum of equals, which no labelling settles.
    movable = tuple(j for j in range(size) if not facts.unidentified[j])
    identity = Symmetry(tuple(range(size)), (1,) * size)
    tried = list(itertools.islice(_exchanges(model, movable, identity), 1, _MOST_EXCHANGES))
    if not tried:
        return ()
    sources, signs = np.array(tried).transpose(1, 2, 0)
    points = facts.reference + np.random.default_rng(0).normal(0, _SPREAD, (_POINTS, size))
    passing, compared = np.arange(len(tried)), 0
    for part, times in zip(family.lifetimes, facts.part_log_times.values() or [facts.log_times], strict=True):
        spaced = np.r_[np.linspace(times[0], times[-1], _POINTS), times_in_pieces(part)]
        for point, y in zip(itertools.cycle(points), spaced):
            own = part.log_curve("cumulative_hazard", y, model.working(point))
            if np.isfinite(own) and passing.size:
                images = point[sources[:, passing]] * signs[:, passing]
                theirs = part.log_curve("cumulative_hazard", y, model.working(images))
                passing, compared = passing[np.abs(theirs - own) < _SAME], compared + 1
    generators = [tried[index] for index in passing] if compared > 1 else []
    group = [identity]
    for member in group:
        group += [new for each in generators if (new := each.after(member)) not in group]
    return tuple(group[1:])


def _exchanges(model: Model, left: tuple[int, ...], so_far: Symmetry) -> Iterator[Symmetry]:
    """Every way to keep, negate or pair off the unknowns that are `left`. The first changes nothing."""
    if not left:
        yield so_far
        return
    first = left[0]
    for other, sign in itertools.product(left, (1, -1)):
        if model.ranges[other] == model.ranges[first]:
            sources, signs = list(so_far.sources), list(so_far.signs)
            sources[first], sources[other], signs[first], signs[other] = other, first, sign, sign
            rest = tuple(j for j in left[1:] if j != other)
            yield from _exchanges(model, rest, Symmetry(tuple(sources), tuple(signs)))
