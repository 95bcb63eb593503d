"""Whether a target has no value, a pole or a kink within the bulk of a posterior.

The tail grid looks far out, but 1 / (shape - 1) diverges close by, where a sampler or an expansion would
still give a number. So the target is followed along lines through each mode: the axes of the normal
approximation there, and their diagonals. Like the tail check, this is evidence and not proof.
"""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from estimators.arrays import BoolArray, FloatArray
from estimators.inference.posteriors.density import JointDensity
from estimators.inference.posteriors.modes import Mode
from estimators.models.targets import Target

# In sds: a quarter apart near the mode, and out to 10.
_OFFSETS = np.sinh(np.linspace(-3, 3, 25))
# Where the log density is further than this below the mode, a millionth of the mass lies beyond.
_NEGLIGIBLE = 12.0
# Each scan about a peak narrows it fourfold. Growth is measured over the last half of them.
_SCAN, _NARROWING, _SCANS = np.linspace(0, 1, 9)[:, None], 4, 14
# A smooth peak flattens sixteenfold with each scan. One that has lost this much of its sharpness is no pole.
_FLATTENED = 1e-3
# In logs: the scans' points lie up to twice as far from a pole at one time as at another.
_GROWTH_SLACK = 1.0
# Kinks are looked for out to 2.5 sds, by fourth differences over one of these steps and over four.
_EVEN_OFFSETS, _STRIDE = np.linspace(-2.5, 2.5, 81), 4
# The ratio of the two is 1/256 for a smooth function, and at least 1/16 at a kink. One that is below the
# second figure, as a share of the target's spread, does not matter.
_KINK_RATIO, _LEAST_KINK = 1 / 32, 1e-4


class Lines:
    """Points shaped (coordinate, offset, line), where each line belongs to one replicate."""

    def __init__(self, density: JointDensity, modes: Sequence[Mode]) -> None:
        unknowns, self.size = modes[0].point.shape
        axes = np.eye(unknowns)
        diagonals = [(a + sign * b) / np.sqrt(2) for a, b in combinations(axes, 2) for sign in (1, -1)]
        self.slopes = np.hstack(
            [np.einsum("iab,a->ib", mode.axes, each) for mode in modes for each in (*axes, *diagonals)]
        )
        self.origins = np.hstack([np.tile(mode.point, unknowns**2) for mode in modes])
        self.rows, self.coordinates = np.arange(self.origins.shape[1]) % self.size, density.coordinates
        self._points = self.origins[:, None] + _OFFSETS[:, None] * self.slopes[:, None]
        self._fall = modes[0].log_density[self.rows] - density.at(self._points, self.rows)
        self._transformed: dict[Target, FloatArray] = {}

    def transformed(self, target: Target) -> FloatArray:
        if target not in self._transformed:
            self._transformed[target] = self.coordinates.take(self.rows).transformed(target, self._points)
        return self._transformed[target]

    def lacks_value(self, target: Target) -> BoolArray:
        """Where it is not a number over mass that matters. Shaped (replicate,)."""
        return (
            (np.isnan(self.transformed(target)) & (self._fall < _NEGLIGIBLE))
            .reshape(-1, self.size)
            .any(axis=0)
        )

    def has_kink(self, target: Target) -> BoolArray:
        """Or a jump, as a hazard has where a threshold passes its time."""
        points = self.origins[:, None] + _EVEN_OFFSETS[:, None] * self.slopes[:, None]
        values = self.coordinates.take(self.rows).transformed(target, points)
        fine = np.abs(np.diff(values, 4, axis=0)).max(axis=0)
        coarse = np.max(
            [np.abs(np.diff(values[k::_STRIDE], 4, axis=0)).max(axis=0) for k in range(_STRIDE)], axis=0
        )
        spread = np.ptp(values.reshape(-1, self.size), axis=0)[self.rows]
        smooth = (fine <= _KINK_RATIO * coarse) | (fine <= _LEAST_KINK * spread)
        return ~(smooth & np.isfinite(fine)).reshape(-1, self.size).all(axis=0)

    def has_pole(self, target: Target, log_size: Callable[[FloatArray], FloatArray]) -> BoolArray:
        """Where a function of the target grows as 1 / distance, or faster, and so has no expectation.

        `log_size` is the log of that function's size, from the target's transformed value.
        """
        heights = np.where(self._fall < np.inf, log_size(self.transformed(target)), np.nan)
        bends = 2 * heights[1:-1] - heights[:-2] - heights[2:]
        bends = np.where(heights[1:-1] > np.maximum(heights[:-2], heights[2:]), bends, 0)
        lines = np.flatnonzero(bends.max(axis=0) > 0)
        peak, sharpness = bends.argmax(axis=0)[lines], bends.max(axis=0)[lines]
        low, high, halfway = _OFFSETS[peak], _OFFSETS[peak + 2], np.zeros(lines.size)
        found = np.zeros(self.size, bool)
        for scan in range(1, _SCANS + 1):
            if not lines.size:
                break
            offsets, columns = low + (high - low) * _SCAN, np.arange(lines.size)
            points = self.origins[:, None, lines] + offsets * self.slopes[:, None, lines]
            heights = np.fmax(
                log_size(self.coordinates.take(self.rows[lines]).transformed(target, points)), -np.inf
            )
            best = heights[1:-1].argmax(axis=0)
            behind, top, ahead = (heights[best + k, columns] for k in range(3))
            beside = np.maximum(behind, ahead)
            halfway = beside if scan == _SCANS // 2 else halfway
            grown = (scan == _SCANS) & (beside - halfway > _SCANS // 2 * np.log(_NARROWING) - _GROWTH_SLACK)
            found[self.rows[lines[grown | (top == np.inf)]]] = True
            going = (2 * top - behind - ahead > _FLATTENED * np.minimum(sharpness, 1)) & (top < np.inf)
            ends = offsets[best, columns], offsets[best + 2, columns]
            lines, sharpness, halfway, low, high = (
                each[going] for each in (lines, sharpness, halfway, *ends)
            )
        return found
