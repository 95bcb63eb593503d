"""Times on a support, and their working values y: the log, the logit, or the time itself."""

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.samples import Sample
from estimators.errors import InputError
from estimators.language.grammar import spell
from estimators.numerics.ranges import REAL_LINE, Range


@np.errstate(divide="ignore", invalid="ignore")
def working_times(support: Range, times: FloatArray | float) -> FloatArray:
    """-inf at and below the support's lower end, and inf at and above its upper."""
    inside = support.working(times)
    return np.where(times <= support.low, -np.inf, np.where(times >= support.high, np.inf, inside))


@np.errstate(over="ignore")
def widths(support: Range, left: FloatArray, right: FloatArray) -> FloatArray:
    """The difference of two working values, with all its digits however near they are."""
    gap = right - left
    if support == REAL_LINE:
        return gap
    return np.log1p(gap / (left - support.low)) + np.log1p(gap / (support.high - right))


def require_within(sample: Sample, support: Range, model: str = "the distribution") -> None:
    """Refuse a unit that could not have been seen. A lifetime that is censored at 0 is a mistake too."""
    left, right = sample.left, sample.right
    below = np.where(right < np.inf, right <= support.low, (left <= 0) & (support.low == 0))
    outside = (below | (left >= support.high)) & (sample.count > 0)
    if outside.any():
        at = int(np.argmax(outside))
        value = right[at] if below[at] and right[at] < np.inf else left[at]
        raise InputError(
            f"For {model}, each time must be {support.describe()}, but value {at + 1} is "
            f"{spell(float(value))}. Choose a distribution whose support holds the data."
        )
