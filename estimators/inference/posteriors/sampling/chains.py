"""One Metropolis-Hastings chain per replicate, all advancing together.

Most steps propose independently of the current point, which mixes fast and lets their densities be
found many at a time. Every fourth is a random walk, which frees a chain where the proposal is thin.
"""

import numpy as np

from estimators.arrays import Array
from estimators.inference.posteriors.sampling.proposal import Proposal
from estimators.inference.posteriors.sampling.space import Space

SEGMENT = 100
_CYCLE = 4
_WALK_ACCEPTANCE = 0.3


class Chains:
    def __init__(self, space: Space, proposal: Proposal, rng: np.random.Generator) -> None:
        self.space, self.proposal, self.rng = space, proposal, rng
        self.dimensions = len(space.moving)
        self.state = space.evaluate(space.posterior.mode.point[space.moving])
        self.walk_scale = np.full(self.state.shape[1], 2.38 / np.sqrt(max(self.dimensions, 1)))
        self.steps = 0
        self.accepted = np.zeros(self.state.shape[1])

    def burn_in(self, steps: int) -> None:
        """The only time that the proposals adapt."""
        for index, start in enumerate(range(0, steps if self.dimensions else 0, SEGMENT), 1):
            states, moved, walking = self._advance(min(SEGMENT, steps - start))
            if walking.any():
                self.walk_scale *= np.exp(
                    (moved[walking].mean(axis=0) - _WALK_ACCEPTANCE) * 2 / np.sqrt(index)
                )
            count = states.shape[1]
            trust = moved.sum(axis=0) / SEGMENT / (index + 4)
            self.proposal = self.proposal.updated(
                states[: self.dimensions], np.full((count, 1), 1 / count), trust
            )

    def draw(self, steps: int) -> list[Array]:
        """The next draws of every coordinate, shaped (draw, replicate)."""
        if self.dimensions:
            states, moved, _ = self._advance(steps)
            self.accepted += moved.sum(axis=0)
        else:
            states = np.repeat(self.state[:, None], steps, axis=1)
            self.accepted += steps
        return self.space.complete(states, self.rng)

    def _advance(self, steps: int) -> tuple[Array, Array, Array]:
        rng, proposal, state, size = self.rng, self.proposal, self.state, self.state.shape[1]
        walking = (self.steps + np.arange(1, steps + 1)) % _CYCLE == 0
        self.steps += steps
        points, log_proposal = proposal.draw(max(int((~walking).sum()), 1), rng)
        candidates = self.space.evaluate(points)
        offers = zip(candidates.transpose(1, 0, 2), candidates[-1] - log_proposal, strict=True)
        strides = iter(
            (
                proposal.spread(rng.standard_normal((self.dimensions, walking.sum(), size))) * self.walk_scale
            ).transpose(1, 0, 2)
        )
        allowance = rng.standard_exponential((steps, size))
        states, moved = np.empty((len(state), steps, size)), np.empty((steps, size), bool)
        weight = state[-1] - proposal.log_density(state[: self.dimensions])
        for step in range(steps):
            if walking[step]:
                candidate = self.space.evaluate(state[: self.dimensions] + next(strides))
                moved[step] = accept = candidate[-1] + allowance[step] > state[-1]
                offered = candidate[-1] - proposal.log_density(candidate[: self.dimensions])
            else:
                candidate, offered = next(offers)
                moved[step] = accept = offered + allowance[step] > weight
            states[:, step] = state = np.where(accept, candidate, state)
            weight = np.where(accept, offered, weight)
        self.state = state
        return states, moved, walking
