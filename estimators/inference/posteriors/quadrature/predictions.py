"""A quantile of a future failure: the time y at which the sum over k of w_k F(y | node k) is p.

That sum is smooth, or nearly, so no series is needed. Its probit is close to a straight line on the target's
unbounded scale, where the secant method finds the root. Results are shaped (prior, replicate).
"""

from collections.abc import Sequence

import numpy as np

from estimators.arrays import FloatArray
from estimators.experiments.predictions import Forecast
from estimators.inference.posteriors.predictive import predicted
from estimators.inference.posteriors.quadrature.expectations import Centred
from estimators.inference.posteriors.quadrature.rules import Approximation
from estimators.inference.posteriors.scales import UnboundedScale
from estimators.numerics.grid import Grid
from estimators.numerics.quantile_functions import ONE_SD_ABOVE, ONE_SD_BELOW

# On the probit, which is about in sds. Four or five steps meet it.
_TOLERANCE, _MOST_STEPS = 1e-5, 30
# A secant's slope is kept within this factor of the one before, since a CDF may be flat or round to 1.
_MOST_CHANGE = 3.0
# The ends of intervals are held to ten times an estimate's tolerance.
_END_ERROR_SHARE = 0.1


def predictive_quantile(
    p: float, scale: UnboundedScale, forecast: Forecast, working: Sequence[FloatArray], grid: Grid
) -> Approximation:
    """`working` holds every parameter's working value at the nodes."""
    from scipy.special import ndtri

    goal = ndtri(p)

    def conditional(level: float) -> Centred:
        return Centred.of(scale.z(None, predicted(scale.target, forecast, working, np.array(level))), grid)

    def miss(z: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Of the probit; and the error of the CDF."""
        cdf = forecast.cdf(working, forecast.support.working(np.clip(scale.value(z), *forecast.support)))
        (mean,), (error,) = grid.means_and_errors(_or_zero, cdf)
        return ndtri(np.minimum(mean, 1)) - goal, error

    below, above = conditional(ONE_SD_BELOW), conditional(ONE_SD_ABOVE)
    sd = np.hypot((above.centre - below.centre) / 2, (above.sd + below.sd) / 2)
    z = (above.centre + below.centre) / 2 + goal * sd
    (gap, error), low, high = miss(z), np.full_like(z, -np.inf), np.full_like(z, np.inf)
    for _ in range(_MOST_STEPS):
        if not (going := np.abs(gap) > _TOLERANCE).any():
            break
        low, high = np.where(gap < 0, z, low), np.where(gap < 0, high, z)
        new = z - sd * np.clip(gap, -_MOST_CHANGE, _MOST_CHANGE)
        new = np.where(going, np.where((new > low) & (new < high), new, (low + high) / 2), z)
        new_gap, error = miss(new)
        secant = np.clip(np.abs((new - z) / (new_gap - gap)), sd / _MOST_CHANGE, sd * _MOST_CHANGE)
        z, gap, sd = new, new_gap, np.where(np.isnan(secant), sd, secant)
    error = error * np.sqrt(2 * np.pi) * np.exp(goal * goal / 2) * (1 if p == 0.5 else _END_ERROR_SHARE)
    return Approximation(
        scale.value(z), error + np.abs(gap), scale.value(z + sd / 2) - scale.value(z - sd / 2)
    )


def _or_zero(cdf: FloatArray) -> list[FloatArray]:
    return [np.fmax(cdf, 0.0)]
