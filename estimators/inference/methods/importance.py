"""Bayes estimates by self-normalised importance sampling (Geweke 1989, Econometrica 57, 1317-1339).

Draws come from a proposal q, and have the weights w = p / q, where p is the unnormalised posterior.
"""

from typing import ClassVar

import numpy as np

from estimators.inference.methods.bayes import MOST_DRAWS, Bayes
from estimators.inference.methods.from_posterior import data_argument
from estimators.inference.methods.method import Job
from estimators.inference.posteriors.sampling.proposal import fit_proposal
from estimators.inference.posteriors.sampling.running_sums import RunningSums
from estimators.inference.posteriors.sampling.state import LOG_DENSITY, SampledDensity, sampled
from estimators.inference.summaries import Requests, Summaries
from estimators.language.components import argument, component, whole

# So many draws are held in memory at a time.
_DRAWS_AT_ONCE = 200
# This effective sample size puts the Monte Carlo error at a tenth of a posterior sd. A short run needs
# only one effective draw in so many.
_ENOUGH_DRAWS, _SHORT_RUN_DIVISOR = 100, 20
# A draw of less weight cannot matter, and would only let a huge function value make 0 times infinity.
_NIL_WEIGHT = 1e-100


@component("importance", "is", "importance_sampling")
class Importance(Bayes):
    """Importance sampling from a Student t proposal fitted to each posterior."""

    draws: int = argument(whole(_ENOUGH_DRAWS, MOST_DRAWS), default=1000)
    on: str = data_argument()
    diagnostics: ClassVar[tuple[str, ...]] = ("ess",)

    def summarise(
        self, job: Job, replicates: slice, requests: Requests, rng: np.random.Generator
    ) -> Summaries:
        posterior = self.posterior(job, replicates)
        return sampled(posterior, self.draws, lambda density: self._sample(density, job, requests, rng))

    def _sample(
        self, density: SampledDensity, job: Job, requests: Requests, rng: np.random.Generator
    ) -> Summaries:
        """Weights are scaled by the largest among the first draws, so that they do not overflow."""
        proposal = fit_proposal(density, rng)
        sums = RunningSums(density.posterior, requests, job.draws is not None, rng)
        reference = None
        for start in range(0, self.draws, _DRAWS_AT_ONCE):
            points, log_proposal = proposal.draw(min(_DRAWS_AT_ONCE, self.draws - start), rng)
            states = density.state_at(points, log_proposal.shape)
            log_weights = states[LOG_DENSITY] - log_proposal
            density.audit(states, log_weights)
            reference = log_weights.max(axis=0) if reference is None else reference
            weights = np.exp(log_weights - reference)
            sums.add(density.all_coordinates(states, rng), np.where(weights > _NIL_WEIGHT, weights, 0))
        if job.draws is not None:
            job.draws[self.label] = sums.draws(sums.resampled(rng)[None])
        ess = sums.effective_sample_size
        return sums.summaries(ess >= min(_ENOUGH_DRAWS, self.draws / _SHORT_RUN_DIVISOR), {"ess": ess})
