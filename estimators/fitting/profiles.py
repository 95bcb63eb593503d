"""A target's profile log-likelihood, over the values that a plot of it should show."""

from statistics import NormalDist

import numpy as np

from estimators.arrays import FloatArray
from estimators.inference.methods.classical import profile_curve
from estimators.inference.methods.method import Job
from estimators.models.targets import Target

_PROBES = np.sinh(np.linspace(-3.5, 3.5, 29))
"""In standard errors of the working value: a quarter apart near the estimate, and out to 16."""
_WIDEST = 8.0
"""In the log or logit of the target. A profile that has not fallen by then is flat for every purpose."""
_WITHOUT_ERROR = 0.02
"""Stands for the standard error where there is none, as at the end of a support."""
_DEPTH = 2.0
"""The curve goes down this many times as far as the interval's ends lie."""
_POINTS = 81


@np.errstate(all="ignore")
def profile(job: Job, target: Target, level: float) -> tuple[FloatArray, FloatArray]:
    """Values of the target, and the highest log-likelihood at each. Both are empty if it has no estimate."""
    estimate, se, _ = job.mle(target)
    span, value = target.range, float(estimate[0])
    if not span.holds(value):
        return np.empty(0), np.empty(0)
    centre, bounded = span.working(value), np.isfinite(span).any()
    error = np.nan if se is None else se[0]
    step = 1e-3 * min(error, value - span.low, span.high - value)
    spread = (span.working(value + step) - centre) * error / step if error > 0 else _WITHOUT_ERROR
    probes = centre + (np.clip(spread * _PROBES, -_WIDEST, _WIDEST) if bounded else spread * _PROBES)
    fall = job.maximum.value[0] - profile_curve(job, target, span.natural(probes))
    high = np.flatnonzero(fall < _DEPTH * NormalDist().inv_cdf((1 + level) / 2) ** 2 / 2)
    if not high.size:
        return np.empty(0), np.empty(0)
    first, last = probes[np.clip([high[0] - 1, high[-1] + 1], 0, len(probes) - 1)]
    values = np.union1d(span.natural(np.linspace(first, last, _POINTS)), [value])
    return values, profile_curve(job, target, values)
