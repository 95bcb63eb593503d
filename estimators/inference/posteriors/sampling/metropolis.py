"""One Metropolis-Hastings chain per replicate, all advancing together.

Two kernels are cycled (Tierney 1994, Annals of Statistics 22, 1701-1728). With p the density and q the
fitted proposal, a move from x to y is accepted with probability

    independence step:  min(1, (p(y) / q(y)) / (p(x) / q(x)))
    random-walk step:   min(1, p(y) / p(x))

Independence steps mix fast and leap between modes, and their densities can be found many at a time. The
random walk frees a chain where the proposal is thin.
"""

import numpy as np

from estimators.arrays import BoolArray, FloatArray
from estimators.inference.posteriors.sampling.state import LOG_DENSITY, SampledDensity
from estimators.numerics.student_t import StudentMixture

STEPS_AT_ONCE = 100
"""So many steps' proposals are drawn and evaluated together, and their states held in memory."""
# A random-walk step cannot be evaluated ahead, so only one in this many is one.
_CYCLE = 4
# Over the root of the dimension, the best scale for a normal density (Roberts, Gelman and Gilks 1997).
_WALK_SCALE = 2.38
# Between the best acceptance rates in one dimension, 0.44, and in many, 0.23.
_WALK_ACCEPTANCE = 0.3
# The change in log scale per unit of error in the acceptance rate. It then falls as the root of the round.
_ADAPTATION_GAIN = 2
# The fitted proposal counts as this many rounds of the burn-in, so that the first cannot undo it.
_PROPOSAL_ROUNDS = 4


class MetropolisHastings:
    """The chains start at the highest mode."""

    def __init__(self, density: SampledDensity, proposal: StudentMixture, rng: np.random.Generator) -> None:
        self.density, self.proposal, self.rng = density, proposal, rng
        self.dimensions = len(density.sampled)
        self.state = density.state_at(density.posterior.mode.point[density.sampled])
        self.walk_scale = np.full(self.state.shape[1], _WALK_SCALE / np.sqrt(max(self.dimensions, 1)))
        self.steps = 0
        self.accepted = np.zeros(self.state.shape[1])

    def burn_in(self, steps: int) -> None:
        """The only time that the proposals adapt, so the draws that are kept form a Markov chain."""
        for number, start in enumerate(range(0, steps if self.dimensions else 0, STEPS_AT_ONCE), 1):
            states, accepted, is_walk = self._advance(min(STEPS_AT_ONCE, steps - start))
            if is_walk.any():
                surplus = accepted[is_walk].mean(axis=0) - _WALK_ACCEPTANCE
                self.walk_scale *= np.exp(surplus * _ADAPTATION_GAIN / np.sqrt(number))
            count = states.shape[1]
            share = accepted.sum(axis=0) / STEPS_AT_ONCE / (number + _PROPOSAL_ROUNDS)
            weights = np.full((count, 1), 1 / count)
            self.proposal = self.proposal.moved_towards(states[: self.dimensions], weights, share)

    def draw(self, steps: int) -> list[FloatArray]:
        """The next draws of every coordinate, shaped (draw, replicate)."""
        if self.dimensions:
            states, accepted, _ = self._advance(steps)
            self.accepted += accepted.sum(axis=0)
        else:
            states = np.repeat(self.state[:, None], steps, axis=1)
            self.accepted += steps
        return self.density.all_coordinates(states, self.rng)

    def _advance(self, steps: int) -> tuple[FloatArray, BoolArray, BoolArray]:
        """The states, shaped (row, step, replicate); which moves were accepted; which steps were walks."""
        rng, proposal, state, size = self.rng, self.proposal, self.state, self.state.shape[1]
        is_walk = (self.steps + np.arange(1, steps + 1)) % _CYCLE == 0
        self.steps += steps
        points, log_proposal = proposal.draw(max(int((~is_walk).sum()), 1), rng, independent=True)
        proposed = self.density.state_at(points)
        independent = zip(proposed.transpose(1, 0, 2), proposed[LOG_DENSITY] - log_proposal, strict=True)
        normal = rng.standard_normal((self.dimensions, is_walk.sum(), size))
        increments = iter((proposal.parts[0].correlate(normal) * self.walk_scale).transpose(1, 0, 2))
        minus_log_uniform = rng.standard_exponential((steps, size))
        states, accepted = np.empty((len(state), steps, size)), np.empty((steps, size), bool)
        # log(p / q) at the current point
        log_ratio = state[LOG_DENSITY] - proposal.log_density(state[: self.dimensions])
        for step in range(steps):
            if is_walk[step]:
                candidate = self.density.state_at(state[: self.dimensions] + next(increments))
                accept = candidate[LOG_DENSITY] + minus_log_uniform[step] > state[LOG_DENSITY]
                new_log_ratio = candidate[LOG_DENSITY] - proposal.log_density(candidate[: self.dimensions])
            else:
                candidate, new_log_ratio = next(independent)
                accept = new_log_ratio + minus_log_uniform[step] > log_ratio
            accepted[step] = accept
            states[:, step] = state = np.where(accept, candidate, state)
            log_ratio = np.where(accept, new_log_ratio, log_ratio)
        self.state = state
        return states, accepted, is_walk
