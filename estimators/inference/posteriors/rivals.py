"""Every mode of a posterior that holds mass that matters.

The MLE's global search, run on the log posterior, offers places. `Modes.joined` climbs from each, and keeps
the distinct summits. A mode's mass is Laplace's: its height times the volume that its curvature implies.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import put
from estimators.inference.likelihood import Likelihood
from estimators.inference.posteriors.coordinates import Coordinates
from estimators.inference.posteriors.density import JointDensity
from estimators.inference.posteriors.derivatives import in_coordinates, log_posterior
from estimators.inference.posteriors.evidence import Evidence
from estimators.inference.posteriors.modes import Mode, find_mode
from estimators.inference.starts import rival_starts, search_manifold
from estimators.models.symmetry import symmetries
from estimators.numerics.manifold import Manifold
from estimators.numerics.supremum import find_candidates

# A mode with this much less log mass, 1e-6 of the greatest, moves no mean by 0.001 sd from 1,000 sds away.
_NEGLIGIBLE = 14.0
# The search ranks by height, and a low mode may be the wider.
_SEARCH_SLACK = _NEGLIGIBLE + 4
# Points within this many sds of each other in every coordinate belong to one mode.
_SAME_MODE_SDS = 0.3
# No more are covered. Where those left over hold more than this share of the mass, nothing is a result.
_MOST_MODES, _MOST_LEFT_OVER = 12, 1e-3


class Modes(NamedTuple):
    """Each replicate's modes, highest first. One that has fewer than another repeats its first."""

    each: list[Mode]
    counts: IntArray
    too_many: BoolArray

    @classmethod
    def single(cls, mode: Mode) -> "Modes":
        return cls([mode], np.ones(mode.converged.size, int), np.zeros(mode.converged.size, bool))

    @property
    def shares(self) -> FloatArray:
        """Of the mass, shaped (mode, replicate)."""
        log_mass = np.nan_to_num([mode.log_mass for mode in self.each])
        mass = np.exp(log_mass - log_mass.max(axis=0)) * (np.arange(len(self.each))[:, None] < self.counts)
        return mass / mass.sum(axis=0)

    def share_near(self, point: FloatArray) -> FloatArray:
        """The share of the mode that lies the fewest of its own sds from each point."""
        distances = [(((point - mode.point) / mode.sds) ** 2).sum(axis=0) for mode in self.each]
        return self.shares[np.argmin(distances, axis=0), np.arange(self.counts.size)]

    def take(self, rows: IntArray) -> list[Mode]:
        return [mode.take(rows) for mode in self.each[: self.counts[rows].max()]]

    def grouped(self, rows: IntArray) -> list[IntArray]:
        """`rows`, split by their number of modes, so that none pays for another's."""
        if len(self.each) == 1 or not rows.size:
            return [rows] if rows.size else []
        return [rows[self.counts[rows] == count] for count in np.unique(self.counts[rows])]

    def joined(self, density: JointDensity, starts: FloatArray) -> "Modes":
        """With the modes above `starts`, shaped (coordinate, start, replicate). NaN stands for no start."""
        new = ~np.isnan(starts).any(axis=0)
        for mode in self.each:
            new &= ~(_is_at(starts, mode.point[:, None], mode.sds[:, None]) & mode.converged)
        if not (rows := np.flatnonzero(new.any(axis=0))).size:
            return self
        # Known modes climb again, since they may have been found on a sketch.
        known = np.stack([mode.point for mode in self.each], axis=1)
        points = np.concatenate([known, starts], axis=1)[..., rows]
        wanted = np.concatenate([np.arange(len(self.each))[:, None] < self.counts, new])[:, rows]
        problems = rows[np.nonzero(wanted)[1]]
        found = find_mode(density, points[:, wanted], problems)
        # Where the arithmetic has given out, a summit sinks by its rounding error.
        heights = np.full(wanted.shape, -np.inf)
        heights[wanted] = density.cautious_value(found.point, problems)
        index = np.zeros(wanted.shape, int)
        index[wanted] = np.arange(problems.size)
        order = np.argsort(-heights, axis=0, kind="stable")
        ranked = found.take(np.take_along_axis(index, order, axis=0))
        kept, too_many = _worth_keeping(ranked, np.take_along_axis(heights, order, axis=0) > -np.inf)
        return self._with_rows(rows, ranked, kept, too_many)

    def _with_rows(self, rows: IntArray, ranked: Mode, kept: BoolArray, too_many: BoolArray) -> "Modes":
        counts, crowded = self.counts.copy(), self.too_many.copy()
        counts[rows], crowded[rows] = kept.sum(axis=0), crowded[rows] | too_many
        places, each = np.argsort(~kept, axis=0, kind="stable"), []
        for k in range(counts.max()):
            each.append(self.each[k if k < len(self.each) else 0].take(np.arange(counts.size)))
            place = np.where(k < counts[rows], places[k], 0)
            put(each[k], rows, Mode._make(field[..., place, np.arange(rows.size)] for field in ranked))
        return Modes(each, counts, crowded)


def _is_at(point: FloatArray, mode: FloatArray, sds: FloatArray) -> BoolArray:
    return np.asarray((np.abs(point - mode) < _SAME_MODE_SDS * sds).all(axis=0))


def _worth_keeping(ranked: Mode, usable: BoolArray) -> tuple[BoolArray, BoolArray]:
    """Of summits shaped (..., summit, replicate), highest first; and where too many had to be left over."""
    kept, sds = usable & ranked.converged, ranked.sds
    for k in range(1, len(kept)):
        same = _is_at(ranked.point[:, :k], ranked.point[:, k, None], np.minimum(sds[:, :k], sds[:, k, None]))
        kept[k] &= ~(same & kept[:k]).any(axis=0)
    log_mass = np.where(kept, ranked.log_mass, -np.inf)
    kept &= log_mass > log_mass.max(axis=0) - _NEGLIGIBLE
    kept[0] = True
    mass = np.where(kept, np.exp(log_mass - log_mass.max(axis=0)), 0)
    left_over = kept.cumsum(axis=0) > _MOST_MODES
    return kept & ~left_over, (mass * left_over).sum(axis=0) > _MOST_LEFT_OVER * mass.sum(axis=0)


def mirror_images(coordinates: Coordinates, modes: Modes) -> FloatArray:
    """Of every mode under every symmetry of the model, shaped (coordinate, image, replicate)."""
    images = [
        coordinates.from_working(each.image(np.array(coordinates.all_working(mode.point))))
        for k, mode in enumerate(modes.each)
        for each in symmetries(coordinates.model)
    ]
    own = np.repeat(np.arange(len(modes.each)), len(images) // len(modes.each))[:, None] < modes.counts
    return np.where(own, np.stack(images, axis=1), np.nan)


def search(
    coordinates: Coordinates, evidence: Evidence, more: Sequence[FloatArray], sides: BoolArray
) -> FloatArray:
    """Where ascents end, shaped (coordinate, start, replicate), with NaN for those that were given up.

    They start from the points in `more`, and from rivals of the data's own rough fit. `sides`, shaped
    (2, coordinate, replicate), says whether starts below and above the first are wanted.
    """
    model, batch, marks = coordinates.model, evidence.observed, evidence.marks
    plain = search_manifold(model, marks, lambda point, rows: (), evidence.fitted)
    starts = np.concatenate(
        [
            np.stack(more, axis=1),
            coordinates.from_working(rival_starts(model, marks, plain, limits=False)[:, 1:]),
        ],
        axis=1,
    )
    away = starts - more[0][:, None]
    wanted = (np.array([away <= 0, away >= 0]) & sides[:, :, None]).any(axis=(0, 1))
    starts = np.where(wanted, starts, np.nan)

    features, unit = in_coordinates(coordinates, plain.features), plain.unit.copy()
    unit[list(coordinates.cut)] = 1

    def manifold(likelihood: Likelihood) -> Manifold:
        return Manifold(log_posterior(coordinates, likelihood, cautious=True), features, more[0], unit)

    exact = manifold(evidence.likelihood)
    rough = manifold(evidence.outline) if evidence.outline else None
    found, rows = find_candidates(exact, starts, rough, None, _SEARCH_SLACK), np.arange(batch.size)
    ends = np.stack([exact.variables(each, rows) for each in found.point.transpose(1, 0, 2)], axis=1)
    return np.where(found.value > found.value.max(axis=0) - _SEARCH_SLACK, ends, np.nan)
