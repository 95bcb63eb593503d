"""How two columns of numbers stand to each other."""

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.reader.column import Column

BY_CHANCE = 1e-3
"""So a covariate that has nothing to do with the time is asked about once in a thousand tables."""
_ROUNDING = 0.02
"""Of the largest value. Enough for days that were rounded to whole months."""


def is_ordered(low: Column, high: Column) -> bool:
    """Whether no row has `low` above `high`. WeibullR writes an open end as -1."""
    return not ((low.values > high.values) & (high.values > 0)).any()


def is_difference(column: Column, difference: FloatArray) -> bool:
    """Whether the column is `difference` in some unit."""
    rows = np.isfinite(column.values) & np.isfinite(difference)
    values, difference = column.values[rows], difference[rows]
    if not difference.any():
        return False
    scaled = difference * (values @ difference) / (difference @ difference)
    return bool(np.abs(values - scaled).max() <= _ROUNDING * np.abs(values).max())


def is_bounded_by(low: FloatArray, high: FloatArray) -> bool:
    """Whether every `low` is at most its `high`, where rows paired at random would hardly ever be so."""
    rows = ~(np.isnan(low) | np.isnan(high))
    low, high = low[rows], high[rows]
    if (low > high).any() or (low < 0).any():
        return False
    order = np.lexsort((low, high))
    if (low[order] == np.arange(1, len(low) + 1)).all():  # the times' ranks
        return False
    # From the least `high` upwards: the share of the `low` that are left which would fit under it.
    taken = np.arange(len(low))
    fitting = np.searchsorted(np.sort(low), high[order], side="right") - taken
    return bool(np.log(fitting / (len(low) - taken)).sum() < np.log(BY_CHANCE))
