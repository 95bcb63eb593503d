"""How far from its maximum a function has fallen by a given amount.

A fall of c d^p at distance d is a straight line in logs. So log(fall / drop) = 0 is solved for log d by
the secant method, with bisection whenever a step would leave the bracket. Arrays are shaped (problem,).
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray
from estimators.compiler import iterate

# From a fall within a factor of 2 of the one wanted, a last step comes close enough for the end of a grid.
_LOG_TOLERANCE = 0.7
# Short steps in log distance do not leap a valley. Together they reach 3e12 times the first guess.
_LONGEST_STEP = 1.2
_MOST_STEPS = 24
# These keep the log of a fall finite where the function has risen or overflowed.
_FALL_LIMITS = 1e-3, 1e9
# The power p is 2 for a normal tail and 1 for an exponential one. Beyond these limits it is noise.
_POWER_LIMITS = 0.5, 12
# A bracket this narrow in log distance holds a jump. Many sds out, a jump is overflow and not a fall.
_JUMP_WIDTH = 0.01
_OVERFLOW_SDS = 100
# This far out, a function that falls by less than 1 in a step has levelled off.
_PLATEAU_DISTANCE = 1000
# An sd above this comes from a flat top, and says little of the width.
_WIDE_SD = 3


class _Search(NamedTuple):
    """x is a log distance, and y is log(fall / drop)."""

    x: FloatArray
    last_x: FloatArray
    last_y: FloatArray
    low: FloatArray
    high: FloatArray
    going: BoolArray
    unbounded: BoolArray
    memo: Any


def distance_to_drop(
    fall: Callable[..., tuple[FloatArray, Any]],
    sd: FloatArray,
    drop: FloatArray,
    usable: BoolArray,
    memo: Any,
    *fixed: Any,
) -> tuple[FloatArray, BoolArray, Any]:
    """The distance at which the fall is about `drop`, whether it never gets there, and the last memo.

    `fall(distance, memo, *fixed)` gives the fall and the next memo, as a step of `iterate` would. The first
    guess is that of a normal density with this `sd`. Problems that are not `usable` keep it.
    """

    def step(search: _Search, log_sd: FloatArray, drop: FloatArray, *fixed: Any) -> _Search:
        x, last_x, last_y, low, high, _, _, memo = search
        fallen, memo = fall(np.exp(x), memo, *fixed)
        y = np.log(np.clip(np.fmin(fallen, np.inf), *_FALL_LIMITS) / drop)
        low, high = np.where(y < 0, x, low), np.where(y < 0, high, x)
        power = np.fmin(np.fmax((y - last_y) / (x - last_x), _POWER_LIMITS[0]), _POWER_LIMITS[1])
        new = x + np.clip(-y / power, -_LONGEST_STEP, _LONGEST_STEP)
        new = np.where((new >= low) & (new <= high), new, (low + high) / 2)
        jump, excess = high - low < _JUMP_WIDTH, np.maximum(log_sd - math.log(_WIDE_SD), 0)
        overflow = jump & (new > math.log(_OVERFLOW_SDS) + log_sd - excess)
        far = x > math.log(_PLATEAU_DISTANCE) + excess
        plateau = (y < 0) & far & ((np.exp(y) - np.exp(last_y)) * drop < 1)
        going = (np.abs(y) > _LOG_TOLERANCE) & ~jump & ~plateau
        return _Search(new, x, y, low, high, going, overflow | plateau, memo)

    # At one sd, a normal log density has fallen by 1/2.
    log_sd, last_y, endless = np.log(sd), np.log(0.5 / drop), np.full_like(sd, np.inf)
    first = _Search(log_sd - last_y / 2, log_sd, last_y, -endless, endless, usable, usable & ~usable, memo)
    found = iterate(step, first, lambda search, *_: search.going, _MOST_STEPS, log_sd, drop, *fixed)
    return np.exp(found.x), found.unbounded | found.going, found.memo
