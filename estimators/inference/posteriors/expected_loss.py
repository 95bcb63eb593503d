"""The Bayes estimate under a user's loss L, for a posterior given as values v_k with weights w_k.

    estimate = the d that minimises the sum over k of w_k L(d, v_k)

A scan brackets the minimum, and golden sections close in on it.
"""

import numpy as np

from estimators.arrays import FloatArray
from estimators.inference.summaries import Minimiser
from estimators.numerics.golden_section import golden_section

# In sds from the centre: a quarter apart near it, and out to 10.
_SCAN = np.sinh(np.linspace(-3, 3, 25))


def weighted_losses(
    request: Minimiser,
    estimate: FloatArray,
    values: FloatArray,
    weights: FloatArray,
    messages: dict[int, str],
) -> FloatArray:
    """The terms w_k L(d, v_k), shaped (replicate, point)."""
    return np.where(weights != 0, weights * request.loss(estimate, values, messages), 0)


def minimise_expected_loss(
    request: Minimiser,
    values: FloatArray,
    weights: FloatArray,
    centre: FloatArray,
    sd: FloatArray,
    messages: dict[int, str],
) -> FloatArray:
    """`values` and `weights` are shaped (replicate, point). `centre` and `sd` place the scan.

    The result is NaN where the scan holds no minimum, or where the loss raised. What it raised goes into
    `messages`, by replicate.
    """
    used = weights != 0
    least, most = np.where(used, values, np.inf).min(axis=1), np.where(used, values, -np.inf).max(axis=1)

    def risk(estimate: FloatArray) -> FloatArray:
        return np.fmin(weighted_losses(request, estimate, values, weights, messages).sum(axis=1), np.inf)

    trials = centre + sd * _SCAN[:, None]
    # Lindley's signed weights can put the minimum outside the values; a distribution's cannot.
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
    estimate, least_risk = golden_section(risk, low, high)
    found &= np.isfinite(least_risk)
    found[list(messages)] = False
    return np.where(found, estimate, np.nan)
