"""A proposal for each replicate, fitted to its posterior by adaptive importance sampling.

It is a mixture with one Student t for each mode, and starts from the curvature and the mass there. Each pilot
round moves it towards all the weighted pilot draws so far, which finds a skewed posterior's bulk.
"""

import numpy as np

from estimators.inference.posteriors.modes import Mode, widest_sd
from estimators.inference.posteriors.rivals import Modes
from estimators.inference.posteriors.sampling.state import LOG_DENSITY, SampledDensity
from estimators.numerics.student_t import StudentMixture, StudentT, defensive

# Enough draws for a rough covariance, and together fewer than a default run's.
_PILOT_ROUNDS, _PILOT_DRAWS = 4, 150
# A round needs no more than this for each coordinate of each part.
_PILOT_DRAWS_EACH = 50
# A mixture has more to fit. Its spanning part starts with this share, beside 1 for all the modes.
_MIXTURE_ROUNDS, _SPANNING_SHARE = 10, 0.3
# The old proposal counts as this many effective draws, so that a few heavy ones cannot collapse it.
_OLD_PROPOSAL_DRAWS = 5


def _at_mode(mode: Mode, sampled: list[int]) -> StudentT:
    root = mode.covariance_root[sampled]
    too_wide = np.abs(root).max(axis=0, initial=0) / widest_sd(np.abs(mode.point).max(axis=0))
    root = root / np.maximum(1, too_wide)
    return StudentT.of(mode.point[sampled], np.einsum("iab,jab->ijb", root, root))


def _first_proposal(modes: Modes, sampled: list[int]) -> StudentMixture:
    parts = [_at_mode(mode, sampled) for mode in modes.each]
    shares, present = modes.shares, np.arange(len(parts))[:, None] < modes.counts
    if len(parts) > 1:
        # In a small sample much of the mass lies between and around the modes. One more part spans them all.
        centres = np.array([part.centre for part in parts])
        centre = (centres * shares[:, None]).sum(axis=0)
        roots = np.concatenate([[part.cholesky for part in parts], (centres - centre)[:, :, None]], axis=2)
        parts.append(StudentT.of(centre, np.einsum("kiab,kjab,kb->ijb", roots, roots, shares)))
        present = np.vstack([present, modes.counts > 1])
        shares = np.vstack([shares, np.full(modes.counts.size, _SPANNING_SHARE)])
    return StudentMixture(tuple(parts), defensive(shares, present))


def fit_proposal(density: SampledDensity, rng: np.random.Generator) -> StudentMixture:
    """Over the coordinates in `density.sampled`."""
    proposal = _first_proposal(density.posterior.modes, density.sampled)
    if not density.sampled:
        return proposal
    points, log_weights = [], []
    for _ in range(_PILOT_ROUNDS if len(proposal.parts) == 1 else _MIXTURE_ROUNDS):
        drawn, log_proposal = proposal.draw(
            min(_PILOT_DRAWS, _PILOT_DRAWS_EACH * len(density.sampled) * len(proposal.parts)), rng
        )
        points.append(drawn)
        log_weights.append((states := density.state_at(drawn))[LOG_DENSITY] - log_proposal)
        density.audit(states, log_weights[-1])
        pooled = np.concatenate(log_weights)
        weights = np.exp(pooled - pooled.max(axis=0))
        weights /= weights.sum(axis=0)
        share = 1 / (1 + _OLD_PROPOSAL_DRAWS * (weights * weights).sum(axis=0))
        proposal = proposal.moved_towards(np.concatenate(points, axis=1), weights, share)
    return proposal
