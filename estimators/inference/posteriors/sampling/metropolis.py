"""Metropolis-Hastings chains for every replicate, all advancing together.

Two kernels are cycled (Tierney 1994, Annals of Statistics 22, 1701-1728). With p the density and q the
fitted proposal, a move from x to y is accepted with probability

    independence step:  min(1, (p(y) / q(y)) / (p(x) / q(x)))
    random-walk step:   min(1, p(y) / p(x))

Independence steps mix fast and leap between modes, and their densities can be found many at a time. The
random walk, whose steps are uniform over a box, frees a chain where the proposal is thin.
"""

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import Routine, mapped, per_problem
from estimators.inference.posteriors.sampling.state import LOG_DENSITY, SampledDensity, state_of
from estimators.numerics.student_t import StudentMixture
from estimators.numerics.variates import exponential, random_bits, uniform

STEPS_AT_ONCE = 100
"""So many steps' proposals are drawn and evaluated together, and their states held in memory."""
# A random-walk step cannot be evaluated ahead, so only one in this many is one.
_CYCLE = 4
# Cycles in one piece of compiled code. Chains advance by whole pieces.
_CYCLES = 5
# Over the root of the dimension, the best scale for a normal density (Roberts, Gelman and Gilks 1997).
# A uniform step of that sd is the root of 12 times as wide.
_WALK_SCALE = 2.38 * np.sqrt(12)
# Between the best acceptance rates in one dimension, 0.44, and in many, 0.23.
_WALK_ACCEPTANCE = 0.3
# The change in log scale per unit of error in the acceptance rate. It then falls as the root of the round.
_ADAPTATION_GAIN = 2
# The fitted proposal counts as this many rounds of the burn-in, so that the first cannot undo it.
_PROPOSAL_ROUNDS = 4


class MetropolisHastings:
    """A replicate's first chain starts at its highest mode, and any others at draws from the proposal."""

    def __init__(
        self, density: SampledDensity, proposal: StudentMixture, chains: int, rng: np.random.Generator
    ) -> None:
        self.density, self.rng, posterior = density, rng, density.posterior
        self.proposal: StudentMixture = mapped(lambda each: np.tile(each, chains), proposal)
        self.dimensions, size = len(density.sampled), chains * posterior.size
        start = np.reshape(self.proposal.draw(1, rng, independent=True)[0], (self.dimensions, size))
        start[:, : posterior.size] = posterior.mode.point[density.sampled]
        self.state = np.array(density.state_at(list(start), (size,)))
        self.walk_scale = np.full(size, _WALK_SCALE / np.sqrt(max(self.dimensions, 1)))
        self.accepted, self.steps = np.zeros(size), 0
        self._log_proposal = self.proposal.log_density()

    def burn_in(self, steps: int) -> None:
        """The only time that the proposals adapt, so the draws that are kept form a Markov chain."""
        for number, start in enumerate(range(0, steps if self.dimensions else 0, STEPS_AT_ONCE), 1):
            states, (leaps, walks) = self._advance(min(STEPS_AT_ONCE, steps - start))
            count = states.shape[1]
            surplus = walks * _CYCLE / count - _WALK_ACCEPTANCE
            self.walk_scale *= np.exp(surplus * _ADAPTATION_GAIN / np.sqrt(number))
            share = (leaps + walks) / STEPS_AT_ONCE / (number + _PROPOSAL_ROUNDS)
            weights = np.full((count, 1), 1 / count)
            self.proposal = self.proposal.moved_towards(states[: self.dimensions], weights, share)
            self._log_proposal = self.proposal.log_density()

    def draw(self, steps: int) -> list[FloatArray]:
        """The next draws of every coordinate, shaped (draw, chain and replicate)."""
        if self.dimensions:
            states, accepted = self._advance(steps)
            self.accepted += accepted.sum(axis=0)
        else:
            states = np.repeat(self.state[:, None], steps, axis=1)
            self.accepted += steps
        self.steps += states.shape[1]
        return self.density.all_coordinates(list(states[:, :steps]), self.rng)

    def _advance(self, steps: int) -> tuple[FloatArray, FloatArray]:
        """The states, shaped (row, step, problem), and the accepted independence steps and walks."""
        rng, density, size = self.rng, self.density, self.state.shape[1]
        pieces, leaps = -(-steps // (_CYCLE * _CYCLES)), (_CYCLE - 1) * _CYCLES
        points, log_proposal = self.proposal.draw(pieces * leaps, rng, independent=True)
        proposed = [each.reshape(pieces, leaps, size) for each in (log_proposal, *density.state_at(points))]
        bits = random_bits((pieces, self.dimensions, _CYCLES, size), rng)
        margins = exponential(random_bits((pieces, _CYCLES, _CYCLE, size), rng))
        problems, walk = np.arange(size), self.proposal.parts[0].cholesky * self.walk_scale
        routines = density.log_density, problems % density.posterior.size, self._log_proposal, problems
        states, accepted = [], np.zeros((2, size))
        for k in range(pieces):
            chances = [each[k] for each in proposed], bits[k], margins[k]
            found, counts = _cycles(*routines, self.state, walk, *chances, density.keeps_shape)
            states.append(found)
            self.state = found[:, -1]
            accepted += counts
        density.audit(list(self.state))
        return np.concatenate(states, axis=1), accepted


@per_problem
def _cycles(
    density: Routine,
    rows: IntArray,
    proposal: Routine,
    problems: IntArray,
    state: FloatArray,
    walk: FloatArray,
    proposed: list[FloatArray],
    bits: FloatArray,
    minus_log_uniform: FloatArray,
    keeps_shape: bool,
) -> tuple[FloatArray, FloatArray]:
    """`proposed` lists the log proposal density at the independence steps, and then their state."""
    log_proposal, candidates = proposed[0], np.stack(proposed[1:])
    dimensions, states, leaps, walks = len(walk), [], list[BoolArray](), []
    increments = np.einsum("iab,asb->sib", walk, uniform(bits) - 0.5)
    for increment, (*margins, walk_margin) in zip(increments, minus_log_uniform, strict=True):
        # log(p / q) at the current point
        log_ratio = state[LOG_DENSITY] - proposal(state[:dimensions], problems)
        for margin in margins:
            candidate = candidates[:, len(leaps)]
            new_log_ratio = candidate[LOG_DENSITY] - log_proposal[len(leaps)]
            leaps.append(new_log_ratio + margin > log_ratio)
            state, log_ratio = (
                np.where(leaps[-1], candidate, state),
                np.where(leaps[-1], new_log_ratio, log_ratio),
            )
            states.append(state)
        point = state[:dimensions] + increment
        candidate = np.stack(state_of(list(point), density(list(point), rows), keeps_shape))
        walks.append(candidate[LOG_DENSITY] + walk_margin > state[LOG_DENSITY])
        state = np.where(walks[-1], candidate, state)
        states.append(state)
    return np.stack(states, axis=1), np.stack([np.stack(each).sum(axis=0) for each in (leaps, walks)])
