"""Bayes estimates from Markov chains. `posteriors.sampling.metropolis` has the algorithm."""

from typing import ClassVar

import numpy as np

from estimators.inference.methods.bayes import MOST_DRAWS, Bayes
from estimators.inference.methods.from_posterior import HALF_SLICE, data_argument
from estimators.inference.methods.method import Job
from estimators.inference.posteriors.sampling.metropolis import STEPS_AT_ONCE, MetropolisHastings
from estimators.inference.posteriors.sampling.proposal import fit_proposal
from estimators.inference.posteriors.sampling.running_sums import RunningSums
from estimators.inference.posteriors.sampling.state import SampledDensity, sampled
from estimators.inference.summaries import Requests, Summaries
from estimators.language.components import argument, component, whole
from estimators.models.model import Model
from estimators.numerics.batch_means import BATCHES, BatchMeans

# At this R-hat, the means of the chain's halves are nearly half a posterior sd apart.
_MOST_R_HAT = 1.05
# This effective sample size puts the Monte Carlo error at a tenth of a posterior sd. A short run needs
# only one effective draw in so many.
_ENOUGH_DRAWS, _SHORT_RUN_DIVISOR = 100, 10
# The chains of a whole slice advance together, and must fit in a worker's memory. With more than a few,
# slices are shorter.
_FEW_CHAINS, _MOST_CHAINS = 4, 16


@component("mcmc", "mh", "metropolis", "gibbs")
class Mcmc(Bayes):
    """Metropolis-Hastings, with a Gibbs step for a gamma parameter; each chain keeps draws."""

    draws: int = argument(whole(2 * BATCHES, MOST_DRAWS), default=10_000)
    burn_in: int = argument(whole(0, MOST_DRAWS), default=1000)
    chains: int = argument(whole(1, _MOST_CHAINS), default=1)
    on: str = data_argument()
    diagnostics: ClassVar[tuple[str, ...]] = ("ess", "r_hat", "acceptance")

    def slice_size(self, model: Model) -> int:
        return HALF_SLICE // (1 if self.chains <= _FEW_CHAINS else _MOST_CHAINS // _FEW_CHAINS)

    def validate(self) -> None:
        self.require(
            self.chains * self.draws <= MOST_DRAWS, f"chains times draws must be at most {MOST_DRAWS:,}"
        )

    def summarise(
        self, job: Job, replicates: slice, requests: Requests, rng: np.random.Generator
    ) -> Summaries:
        posterior, draws = self.posterior(job, replicates), self.draws * self.chains
        return sampled(posterior, draws, lambda density: self._sample(density, job, requests, rng))

    def _sample(
        self, density: SampledDensity, job: Job, requests: Requests, rng: np.random.Generator
    ) -> Summaries:
        """Fit the proposal, burn in, and then add up the draws and their batch means as they come."""
        posterior, chains = (
            density.posterior,
            MetropolisHastings(density, fit_proposal(density, rng), self.chains, rng),
        )
        chains.burn_in(self.burn_in)
        sums = RunningSums(posterior, requests, job.draws is not None, rng)
        batch_means = BatchMeans(posterior.mode.point, self.chains)
        for start in range(0, self.draws, STEPS_AT_ONCE):
            point = chains.draw(min(STEPS_AT_ONCE, self.draws - start))
            sums.add([z.reshape(-1, posterior.size) for z in point], None)
            batch_of = (start + np.arange(len(point[0]))) * BATCHES // self.draws
            for batch in range(batch_of[0], batch_of[-1] + 1):
                own = slice(*np.searchsorted(batch_of, [batch, batch + 1]))
                batch_means.add(batch, [z[own] for z in point])
        if job.draws is not None:
            job.draws[self.label] = sums.draws(np.arange(sums.count).reshape(-1, self.chains).T)
        ess, r_hat = batch_means.effective_sample_size, batch_means.r_hat
        converged = (ess >= min(_ENOUGH_DRAWS, sums.count / _SHORT_RUN_DIVISOR)) & (r_hat <= _MOST_R_HAT)
        acceptance = chains.accepted.reshape(self.chains, -1).mean(axis=0) / chains.steps
        return sums.summaries(converged, {"ess": ess, "r_hat": r_hat, "acceptance": acceptance})
