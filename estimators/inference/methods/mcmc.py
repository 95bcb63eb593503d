"""Bayes estimates from one Markov chain per replicate. `posteriors.sampling.metropolis` has the algorithm."""

from typing import ClassVar

import numpy as np

from estimators.inference.methods.bayes import MOST_DRAWS, Bayes, data_argument
from estimators.inference.methods.method import Job
from estimators.inference.posteriors.sampling.metropolis import STEPS_AT_ONCE, MetropolisHastings
from estimators.inference.posteriors.sampling.proposal import fit_proposal
from estimators.inference.posteriors.sampling.running_sums import RunningSums
from estimators.inference.posteriors.sampling.state import SampledDensity
from estimators.inference.summaries import Requests, Summaries
from estimators.language.components import argument, component, whole
from estimators.numerics.batch_means import BATCHES, BatchMeans

# At this R-hat, the means of the chain's halves are nearly half a posterior sd apart.
_MOST_R_HAT = 1.05
# This effective sample size puts the Monte Carlo error at a tenth of a posterior sd. A short run needs
# only one effective draw in so many.
_ENOUGH_DRAWS, _SHORT_RUN_DIVISOR = 100, 10


@component("mcmc", "mh", "metropolis", "gibbs")
class Mcmc(Bayes):
    """Metropolis-Hastings, with a Gibbs step for a conditionally gamma parameter; draws are those kept."""

    draws: int = argument(whole(2 * BATCHES, MOST_DRAWS), default=10_000)
    burn_in: int = argument(whole(0, MOST_DRAWS), default=1000)
    on: str = data_argument()
    diagnostics: ClassVar[tuple[str, ...]] = ("ess", "r_hat", "acceptance")
    slice_size: ClassVar[int] = 500

    def summarise(
        self, job: Job, replicates: slice, requests: Requests, rng: np.random.Generator
    ) -> Summaries:
        """Fit the proposal, burn in, and then add up the draws and their batch means as they come."""
        posterior = self.posterior(job, replicates)
        density = SampledDensity(posterior)
        chains = MetropolisHastings(density, fit_proposal(density, rng), rng)
        chains.burn_in(self.burn_in)
        sums = RunningSums(posterior, requests, job.draws is not None, rng)
        batch_means = BatchMeans(posterior.mode.point)
        for start in range(0, self.draws, STEPS_AT_ONCE):
            point = chains.draw(min(STEPS_AT_ONCE, self.draws - start))
            sums.add(point, None)
            batch_of = (start + np.arange(len(point[0]))) * BATCHES // self.draws
            for batch in range(batch_of[0], batch_of[-1] + 1):
                batch_means.add(batch, [z[batch_of == batch] for z in point])
        if job.draws is not None:
            job.draws[self.label] = sums.draws(np.arange(self.draws)[None])
        ess, r_hat = batch_means.effective_sample_size, batch_means.r_hat
        converged = (ess >= min(_ENOUGH_DRAWS, self.draws / _SHORT_RUN_DIVISOR)) & (r_hat <= _MOST_R_HAT)
        return sums.summaries(
            converged, {"ess": ess, "r_hat": r_hat, "acceptance": chains.accepted / self.draws}
        )
