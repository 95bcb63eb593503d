"""Which estimator is best, judged in pairs on the replicates where both have a value."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from sweep.arrays import Array
from sweep.results.statistics.running import Mean

VERDICTS = ("failed", "best", "tied", "worse", "unpaired")
FAILED, BEST, TIED, WORSE, UNPAIRED = range(len(VERDICTS))

# Two routes to one estimate, such as conjugate and quadrature, differ by rounding: that is a tie.
RESOLUTION = 1e-6
HUGE = 1e290


class Standing(NamedTuple):
    """Arrays over (..., estimator). `difference` is how far an estimator is behind the best."""

    rank: Array
    difference: Array
    mcse: Array
    paired: Array
    verdict: Array


def critical_value(level: float, rivals: Array | int, pairs: Array | int) -> Array:
    """Student's two-sided limit, shared among the best's rivals by Bonferroni's rule."""
    return -stdtrit(np.maximum(pairs - 1, 1), (1 - level) / (2 * np.maximum(rivals, 1)))


class Contest:
    """Ranks scores of shape (..., estimator, replicate): the mean score nearest zero wins.

    Scores are `signed` for errors and coverage, and never negative for losses and widths. With `root`,
    differences are reported between the roots of the mean scores.
    """

    def __init__(self, *, signed: bool = False, root: bool = False, level: float = 0.95) -> None:
        self._signed, self._root, self._level = signed, root, level
        self._totals: Any = 0.0  # [i, j]: the sum of i's scores over the replicates where j has one too
        self._counts: Any = 0.0
        self._peaks: Any = 0.0
        self._gap, self._second_gap, self._root_gap = Mean(), Mean(), Mean()

    def add(self, scores: Array) -> None:
        rivals, width = scores.shape[-2:]
        sums, peaks = scores.sum(axis=-1), scores.max(axis=-1)
        totals = np.repeat(sums[..., None], rivals, axis=-1)
        counts = np.full(totals.shape, float(width))
        # Only cases with a failure or an overflow pay for masks, and for the products of matrices.
        if (cases := np.asarray(~(np.abs(sums) + np.abs(peaks) < HUGE).all(axis=-1))).any():
            filled = np.clip(scores[cases], -HUGE, HUGE)
            weights = (~np.isnan(filled)).astype(float)
            np.putmask(filled, weights == 0, 0.0)
            totals[cases] = filled @ np.swapaxes(weights, -1, -2)
            counts[cases] = weights @ np.swapaxes(weights, -1, -2)
            peaks[cases] = filled.max(axis=-1)
        self._include(totals, counts, peaks)

    def merge(self, other: "Contest") -> None:
        self._include(other._totals, other._counts, other._peaks)

    def _include(self, totals: Array, counts: Array, peaks: Array) -> None:
        self._totals, self._counts = self._totals + totals, self._counts + counts
        self._peaks = np.maximum(self._peaks, peaks)

    def settle(self, eligible: Array | bool = True) -> None:
        """Order the `eligible` by the number of pairings that they lose, then by their own mean."""
        size, count = np.abs(self._totals), np.diagonal(self._counts, axis1=-2, axis2=-1)
        self._entered = (count > 0) & eligible
        lost = ((size > np.swapaxes(size, -1, -2)) & self._entered[..., None, :]).sum(axis=-1)
        own = np.diagonal(size, axis1=-2, axis2=-1) / np.maximum(count, 1)
        self._order = np.lexsort((own, lost, ~self._entered), axis=-1)
        # Each estimator's mean score, and the best's, on the replicates that the two share.
        means, best = self._totals / self._counts, self._order[..., :1, None]
        self._own_mean = np.take_along_axis(means, best, -1)[..., 0]
        self._best_mean = np.take_along_axis(means, best, -2)[..., 0, :]
        self._is_wild = bool((size >= HUGE / 2).any() or (self._peaks >= HUGE).any())
        self._totals = self._counts = 0.0

    def second_parts(self) -> list[Mean]:
        return [self._gap, self._second_gap, self._root_gap]

    def revisit(self, scores: Array) -> None:
        scores = np.clip(scores, -HUGE, HUGE) if self._is_wild else scores
        best = np.take_along_axis(scores, self._order[..., :1, None], axis=-2)
        own_mean, best_mean = self._own_mean, self._best_mean
        if self._signed:
            # |a| > |b| is sign(a) a > b and sign(a) a > -b, and both must be shown.
            scores = np.where(own_mean < 0, -1, 1)[..., None] * scores
            self._gap.add(scores - best)
            self._second_gap.add(scores + best)
            return
        gap = scores - best
        self._gap.merge(whole := Mean.over(gap))
        # One wild estimate inflates the error of the gap as much as the gap, and would pass for a tie.
        # Capping can only lower the gap, so a capped gap above zero still proves the estimator worse.
        cap = np.take_along_axis(self._peaks, self._order[..., :1], -1)[..., None]
        capped = ~(np.fmax.reduce(gap, axis=-1) <= cap[..., 0])  # few rows of a piece reach it
        caps = np.broadcast_to(cap, (*capped.shape, 1))[capped]
        self._second_gap.merge(whole.with_rows(capped, Mean.over(np.minimum(gap[capped], caps))))
        if self._root:
            self._root_gap.add(scores / np.sqrt(own_mean)[..., None] - best / np.sqrt(best_mean)[..., None])

    def standing(self) -> Standing:
        paired, entered = self._gap.count, self._entered
        limit = critical_value(self._level, entered.sum(axis=-1, keepdims=True) - 1, paired)
        own_mean, best_mean = self._own_mean, self._best_mean
        first, second = (
            gap.value > np.maximum(limit * gap.mcse, RESOLUTION * np.abs(best_mean))
            for gap in (self._gap, self._second_gap)
        )
        difference, mcse = self._gap.measured()
        if self._signed:
            nearer = self._second_gap.value < difference
            difference = np.where(nearer, self._second_gap.value, difference)
            mcse = np.where(nearer, self._second_gap.mcse, mcse)
        elif self._root:
            difference, mcse = self._root_gap.value, self._root_gap.mcse / 2
        overflowed = np.abs(own_mean) * paired >= HUGE / 2
        worse = ((first & second) if self._signed else (first | second)) | overflowed
        rank = np.argsort(self._order, axis=-1) + 1
        verdict = np.select([~entered, rank == 1, paired < 2, worse], [FAILED, BEST, UNPAIRED, WORSE], TIED)
        difference, mcse = (np.where(overflowed, np.nan, x) for x in (difference, mcse))
        return Standing(np.where(entered, rank, 0), difference, mcse, paired, verdict)
