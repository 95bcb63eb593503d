"""Bayes estimates by importance sampling."""

from typing import ClassVar

import numpy as np

from estimators.inference.methods.bayes import Bayes
from estimators.inference.methods.method import Job
from estimators.inference.posteriors.sampling.proposal import adapted
from estimators.inference.posteriors.sampling.space import Space
from estimators.inference.posteriors.sampling.tally import Tally
from estimators.inference.readings import Findings, Requests
from estimators.language.components import argument, component, whole

_SEGMENT = 200
_ENOUGH_DRAWS = 100


@component("importance", "is", "importance_sampling")
class Importance(Bayes):
    """Importance sampling from a Student t proposal fitted to each posterior."""

    draws: int = argument(whole(100), default=1000)
    diagnostics: ClassVar[tuple[str, ...]] = ("ess",)

    def read(self, job: Job, replicates: slice, requests: Requests, rng: np.random.Generator) -> Findings:
        posterior = self.posterior(job, replicates)
        space = Space(posterior)
        proposal = adapted(space, rng)
        tally = Tally(posterior, requests, job.draws is not None)
        reference = None
        for start in range(0, self.draws, _SEGMENT):
            points, log_proposal = proposal.draw(min(_SEGMENT, self.draws - start), rng)
            states = space.evaluate(points)
            log_weights = states[-1] - log_proposal
            reference = log_weights.max(axis=0) if reference is None else reference
            weights = np.exp(log_weights - reference)
            # A draw that cannot matter would only let a huge function value make 0 times infinity.
            tally.add(space.complete(states, rng), np.where(weights > 1e-100, weights, 0))
        if job.draws is not None:
            job.draws[self.label] = tally.draws(tally.resampled(rng))
        ess = tally.effective_draws
        return tally.findings(ess >= min(_ENOUGH_DRAWS, self.draws / 20), {"ess": ess})
