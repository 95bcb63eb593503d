"""Whether a posterior has mass that matters where its formula is no distribution, by importance sampling.

The draws come from a fixed stream, so the answer depends on the data alone, and every method gets the same.
"""

import numpy as np

from estimators.arrays import BoolArray, FloatArray
from estimators.data.landmarks import landmarks
from estimators.inference.estimates import Status
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.posteriors.sampling.proposal import fit_proposal
from estimators.inference.posteriors.sampling.state import LOG_DENSITY, SampledDensity
from estimators.models.model import Model
from estimators.models.region import is_distribution, region

# This share of the mass, 3 or 4 sds out, moves a mean by 0.001 sd, which is quadrature's tolerance.
_MATTERS = 3e-4
# The proposal's heavy tails put about a dozen of these beyond that distance on each side.
_DRAWS = 1000
# Together, draws of less weight than this cannot reach a tenth of that share. They are not examined.
_LEAST_WEIGHT = _MATTERS / _DRAWS / 10
# So many draws are examined at a time: with a hundred or so times for each, they fit in cache.
_AT_ONCE = 250


def may_stray(model: Model) -> bool:
    rises = all(each.curves.always_rises for each in model.distribution.lifetimes)
    return not (rises and region(model).everywhere)


def strays(posterior: Posterior) -> BoolArray:
    """Shaped (replicate,). An improper posterior has no shares of mass, and is not said to stray."""
    if not may_stray(model := posterior.model):
        return np.zeros(posterior.size, bool)
    centre = landmarks(posterior.evidence.batch).log_time[1]
    found = ~is_distribution(model, np.array(posterior.coordinates.all_working(posterior.mode.point)), centre)
    if not region(model).everywhere and not found.all():
        found = _too_much_outside(posterior, centre, found)
    return found & (posterior.status != Status.UNDEFINED)


def _too_much_outside(posterior: Posterior, centre: FloatArray, already: BoolArray) -> BoolArray:
    density, rng, outside = SampledDensity(posterior), np.random.default_rng(0), already.astype(float)
    points, log_proposal = fit_proposal(density, rng).draw(_DRAWS, rng)
    states = density.state_at(points, log_proposal.shape)
    log_weights = states[LOG_DENSITY] - log_proposal
    weights = np.exp(log_weights - log_weights.max(axis=0))
    weights /= weights.sum(axis=0)
    working = np.array(posterior.coordinates.all_working(density.all_coordinates(states, rng)))
    draws, rows = np.nonzero(weights > _LEAST_WEIGHT)
    for first in range(0, rows.size, _AT_ONCE):
        draw, row = draws[first : first + _AT_ONCE], rows[first : first + _AT_ONCE]
        undecided = outside[row] <= _MATTERS
        if (row := row[undecided]).size:
            draw = draw[undecided]
            invalid = ~is_distribution(posterior.model, working[:, draw, row], centre[row])
            np.add.at(outside, row, weights[draw, row] * invalid)
    return outside > _MATTERS
