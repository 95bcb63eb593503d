"""The sizes of grid to try, and the accuracy that is asked of them."""

from typing import NamedTuple

from estimators.arrays import FloatArray

TOLERANCE = 1e-3
"""On a summary's estimated error, in posterior sds: far below any study's Monte Carlo error."""
INTEGRAL_TOLERANCE = 1e-4
"""On the relative error of a normalising constant. A grid that meets it passes most summaries too."""

# The share of the gap between two cosine series that counts as the error of an interval's end. Ends may be
# less sure than estimates, except in one dimension, where nodes are cheap.
_INTERVAL_SHARE_1D, _INTERVAL_SHARE = 0.5, 0.1


class Approximation(NamedTuple):
    """A summary as one grid gives it. Replicates lie along the last axis."""

    value: FloatArray
    error: FloatArray
    """Estimated, in units of `sd`."""
    sd: FloatArray
    """The posterior's, or a robust stand-in for it, on the scale of `value`."""


class Rule(NamedTuple):
    counts: tuple[int, ...]
    """Nodes along each coordinate, outermost first."""
    drop: float
    """How far the log density falls between the mode and the last node."""
    terms: int
    """Of the cosine series for a CDF."""
    spacing: int = 1
    """The innermost peak is searched for at one outer node in so many, and interpolated at the rest.

    If not 1, it is even. Then, were the rest to miss their peaks, the alternating sum would show it.
    """

    @property
    def predictive_count(self) -> int:
        """Nodes for a future failure's own randomness, and terms of its series. It is far from normal."""
        return self.terms * 5 // 6 * 2

    @property
    def interval_error_share(self) -> float:
        return _INTERVAL_SHARE_1D if len(self.counts) == 1 else _INTERVAL_SHARE


RULES = {
    1: (Rule((48,), 22, 40), Rule((192,), 32, 128), Rule((1024,), 45, 400), Rule((6000,), 60, 1000)),
    2: (
        Rule((24, 20), 16, 24, 4),
        Rule((48, 40), 22, 44),
        Rule((128, 96), 30, 96),
        Rule((400, 256), 40, 240),
    ),
    3: (
        Rule((30, 17, 16), 14, 22, 4),
        Rule((64, 30, 24), 20, 34),
        Rule((140, 52, 40), 28, 56),
        Rule((220, 100, 64), 34, 88),
    ),
}
"""By the number of unknowns, coarsest first. A rule's place in its list is its *stage*.

The first suits a nearly normal posterior. Each later one is finer and wider, since either may be lacking.
"""
MOST_UNKNOWNS = max(RULES)
NUMERATOR_RULES = RULES | {3: (Rule((22, 15, 15), 14, 0, 4), *RULES[3][1:])}
"""One integral, with no CDF, needs fewer nodes."""
