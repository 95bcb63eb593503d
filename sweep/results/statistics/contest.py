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
        self._order: Array | None = None
        self._gap, self._second_gap, self._root_gap = Mean(), Mean(), Mean()

    def add(self, scores: Array) -> None:
        present = ~np.isnan(scores)
        filled = np.where(present, np.clip(scores, -HUGE, HUGE), 0.0)
        weights = np.swapaxes(present, -1, -2).astype(float)
        self._totals = self._totals + filled @ weights
        self._counts = self._counts + np.swapaxes(weights, -1, -2) @ weights
        self._peaks = np.maximum(self._peaks, filled.max(axis=-1))

    def _rank(self) -> Array:
        """Estimators by the number of pairings that they lose, then by their own mean."""
        size = np.abs(self._totals)
        lost = (size > np.swapaxes(size, -1, -2)).sum(axis=-1)
        count = np.diagonal(self._counts, axis1=-2, axis2=-1)
        own = np.diagonal(size, axis1=-2, axis2=-1) / np.maximum(count, 1)
        self._entered = count > 0
        return np.lexsort((own, lost, ~self._entered), axis=-1)

    def _paired_means(self) -> tuple[Array, Array]:
        """Each estimator's mean score, and the best's, on the replicates that the two share."""
        assert self._order is not None
        means, best = self._totals / self._counts, self._order[..., :1, None]
        return np.take_along_axis(means, best, -1)[..., 0], np.take_along_axis(means, best, -2)[..., 0, :]

    def revisit(self, scores: Array) -> None:
        if self._order is None:
            self._order = self._rank()
        scores = np.clip(scores, -HUGE, HUGE)
        best = np.take_along_axis(scores, self._order[..., :1, None], axis=-2)
        own_mean, best_mean = self._paired_means()
        if self._signed:
            # |a| > |b| is sign(a) a > b and sign(a) a > -b, and both must be shown.
            scores = np.where(own_mean < 0, -1, 1)[..., None] * scores
            self._gap.add(scores - best)
            self._second_gap.add(scores + best)
            return
        gap = scores - best
        self._gap.add(gap)
        # One wild estimate inflates the error of the gap as much as the gap, and would pass for a tie.
        # Capping can only lower the gap, so a capped gap above zero still proves the estimator worse.
        self._second_gap.add(
            np.minimum(gap, np.take_along_axis(self._peaks, self._order[..., :1], -1)[..., None])
        )
        if self._root:
            self._root_gap.add(scores / np.sqrt(own_mean)[..., None] - best / np.sqrt(best_mean)[..., None])

    def standing(self) -> Standing:
        assert self._order is not None
        paired, entered = self._gap.count, self._entered
        limit = critical_value(self._level, entered.sum(axis=-1, keepdims=True) - 1, paired)
        own_mean, best_mean = self._paired_means()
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
