"""Exponential means, -log(E[exp(-rate z)]) / rate, from the excess of exp(-rate (z - centre)) over 1.

Centred, and through expm1, neither a huge rate overflows nor a tiny one loses digits. At rate 0 the mean is
the plain one, and the excess is z - centre.
"""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import fma

_Item = TypeVar("_Item")
# Whole rates up to this size share one exponential. They are most of those that studies use.
_LARGEST_WHOLE_RATE = 5
# A kernel takes so many rates, whose sums then stay in a processor's registers.
_RATES_AT_ONCE = 4
_HUGE = 1e300


def in_groups(items: Sequence[_Item], size: int = _RATES_AT_ONCE) -> Iterator[tuple[_Item, ...]]:
    return (tuple(items[first : first + size]) for first in range(0, len(items), size))


def excesses(z: FloatArray, centre: FloatArray, rates: Sequence[float]) -> list[FloatArray]:
    """One for each rate, which no other rate changes by a bit."""
    deviation = z - centre
    whole = [int(rate) for rate in rates if 0 < abs(rate) <= _LARGEST_WHOLE_RATE and rate == int(rate)]
    found = {0: deviation} | (_at_whole_rates(deviation, whole) if whole else {})
    return [found[int(rate)] if rate in found else np.expm1(deviation * -rate) for rate in rates]


def _at_whole_rates(deviation: FloatArray, rates: list[int]) -> dict[int, FloatArray]:
    rise = np.expm1(np.abs(deviation))
    bounded = np.minimum(rise, _HUGE)
    fall, found = bounded / (-1 - bounded), {}
    for sign in {1 if rate > 0 else -1 for rate in rates}:
        found[sign] = first = np.where(deviation < 0, *(rise, fall)[::sign])
        for k in range(2, max(sign * rate for rate in rates) + 1):
            found[sign * k] = fma(found[sign * (k - 1)], first + 1, first)
    return found


def exponential_mean(centre: FloatArray, excess: FloatArray, rate: float) -> FloatArray:
    """From the mean of the excesses."""
    return centre - np.log1p(excess) / rate if rate else centre + excess
