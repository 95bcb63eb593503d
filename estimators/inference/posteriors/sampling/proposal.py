"""A Student t proposal for each replicate, fitted to its posterior by adaptive importance sampling.

It starts from the mode and the curvature there. Each pilot round moves it towards the weighted mean and
covariance of all the pilot draws so far, which finds a skewed posterior's bulk.
"""

import numpy as np

from estimators.inference.posteriors.modes import widest_sd
from estimators.inference.posteriors.sampling.state import LOG_DENSITY, SampledDensity
from estimators.numerics.student_t import StudentT

# Enough draws for a rough covariance, and together fewer than a default run's.
_PILOT_ROUNDS, _PILOT_DRAWS = 4, 150
# The old proposal counts as this many effective draws, so that a few heavy ones cannot collapse it.
_OLD_PROPOSAL_DRAWS = 5


def fit_proposal(density: SampledDensity, rng: np.random.Generator) -> StudentT:
    """Over the coordinates in `density.sampled`."""
    mode = density.posterior.mode
    root = mode.covariance_root[density.sampled]
    too_wide = np.abs(root).max(axis=0, initial=0) / widest_sd(np.abs(mode.point).max(axis=0))
    root = root / np.maximum(1, too_wide)
    proposal = StudentT.of(mode.point[density.sampled], np.einsum("iab,jab->ijb", root, root))
    if not density.sampled:
        return proposal
    points, log_weights = [], []
    for _ in range(_PILOT_ROUNDS):
        drawn, log_proposal = proposal.draw(_PILOT_DRAWS, rng)
        # Rounds are pooled, so each proposal's own normalising constant matters.
        log_determinant = np.log(np.diagonal(proposal.cholesky)).sum(axis=1)
        points.append(drawn)
        log_weights.append(density.state_at(drawn)[LOG_DENSITY] - log_proposal + log_determinant)
        pooled = np.concatenate(log_weights)
        weights = np.exp(pooled - pooled.max(axis=0))
        weights /= weights.sum(axis=0)
        share = 1 / (1 + _OLD_PROPOSAL_DRAWS * (weights * weights).sum(axis=0))
        proposal = proposal.moved_towards(np.concatenate(points, axis=1), weights, share)
    return proposal
