"""How far from its maximum a function has fallen by a given amount.

A fall of c d^p at distance d is a straight line in logs. So log(fall / drop) = 0 is solved for log d by
the secant method, with bisection whenever a step would leave the bracket. Arrays are shaped (problem,).
"""

from collections.abc import Callable

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray

# A fall within a factor of 1.5 of the one wanted is close enough for the end of a grid.
_LOG_TOLERANCE = 0.4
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


def distance_to_drop(
    fall: Callable[[IntArray, FloatArray], FloatArray], sd: FloatArray, drop: float, usable: BoolArray
) -> tuple[FloatArray, BoolArray]:
    """The distance at which `fall(problems, distances)` is about `drop`, and whether it never gets there.

    The first guess is that of a normal density with this `sd`. Problems that are not `usable` keep it.
    """
    distance, unbounded = sd * np.sqrt(2 * drop), np.zeros(sd.size, bool)
    rows = np.flatnonzero(usable)
    # x is the log distance and y is log(fall / drop). At one sd, a normal log density has fallen by 1/2.
    x, last_x, last_y = np.log(distance[rows]), np.log(sd[rows]), np.full(rows.size, np.log(0.5 / drop))
    low, high = np.full(rows.size, -np.inf), np.full(rows.size, np.inf)
    for _ in range(_MOST_STEPS):
        if not rows.size:
            break
        y = np.log(np.clip(np.fmin(fall(rows, np.exp(x)), np.inf), *_FALL_LIMITS) / drop)
        low, high = np.where(y < 0, x, low), np.where(y < 0, high, x)
        power = np.clip(np.nan_to_num((y - last_y) / (x - last_x)), *_POWER_LIMITS)
        new = x + np.clip(-y / power, -_LONGEST_STEP, _LONGEST_STEP)
        new = np.where((new >= low) & (new <= high), new, (low + high) / 2)
        distance[rows] = np.exp(new)
        jump = high - low < _JUMP_WIDTH
        unbounded[rows[jump]] = np.exp(new[jump]) > _OVERFLOW_SDS * np.minimum(sd[rows[jump]], _WIDE_SD)
        far = x > np.log(_PLATEAU_DISTANCE * np.maximum(sd[rows] / _WIDE_SD, 1))
        plateau = (y < 0) & far & (np.exp(y) - np.exp(last_y) < 1 / drop)
        unbounded[rows[plateau]] = True
        going = np.flatnonzero((np.abs(y) > _LOG_TOLERANCE) & ~jump & ~plateau)
        rows, last_x, last_y, x, low, high = (each[going] for each in (rows, x, y, new, low, high))
    unbounded[rows] = True
    return distance, unbounded
