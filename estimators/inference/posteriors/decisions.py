"""Minimise a user's loss over a posterior given as weighted values."""

import numpy as np

from estimators.arrays import Array
from estimators.inference.readings import Minimiser

_GOLDEN = (np.sqrt(5) - 1) / 2
_SCAN = np.sinh(np.linspace(-3, 3, 25))


def expected_loss(
    request: Minimiser, estimate: Array, values: Array, weights: Array, messages: dict[int, str]
) -> Array:
    """Each point's share of the expected loss."""
    return np.where(weights != 0, weights * request.loss(estimate, values, messages), 0)


def minimise(
    request: Minimiser, values: Array, weights: Array, centre: Array, spread: Array, messages: dict[int, str]
) -> Array:
    """By a scan and golden sections. `values` and `weights` are shaped (replicate, point).

    The result is NaN where there is no minimum among the values' range, or where the loss raised.
    """
    used = weights != 0
    least, most = np.where(used, values, np.inf).min(axis=1), np.where(used, values, -np.inf).max(axis=1)

    def risk(estimate: Array) -> Array:
        return np.fmin(expected_loss(request, estimate, values, weights, messages).sum(axis=1), np.inf)

    trials = centre + spread * _SCAN[:, None]
    if (weights >= 0).all():
        trials = np.clip(trials, least, most)
    risks = np.array([risk(trial) for trial in trials])
    best, columns = risks.argmin(axis=0), np.arange(len(centre))
    # The nearest distinct trial on each side: clipping makes several equal.
    chosen = trials[best, columns]
    low = np.where(trials < chosen, trials, -np.inf).max(axis=0)
    high = np.where(trials > chosen, trials, np.inf).min(axis=0)
    found = np.isfinite(risks[best, columns]) & (best > 0) & (best < len(_SCAN) - 1) | (chosen == least)
    low, high = np.where(np.isinf(low), chosen, low), np.where(np.isinf(high), chosen, high)
    inside = low + _GOLDEN * (high - low)
    at_inside = risk(inside)
    for _ in range(24):
        mirror = low + high - inside
        at_mirror = risk(mirror)
        better = at_mirror < at_inside
        loser = np.where(better, inside, mirror)
        inside, at_inside = np.where(better, mirror, inside), np.minimum(at_mirror, at_inside)
        low, high = np.where(loser < inside, loser, low), np.where(loser < inside, high, loser)
    found &= np.isfinite(at_inside)
    found[list(messages)] = False
    return np.where(found, inside, np.nan)
