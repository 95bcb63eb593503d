"""Bayes estimates from Markov chains."""

from typing import ClassVar

import numpy as np

from estimators.inference.methods.bayes import Bayes
from estimators.inference.methods.method import Job
from estimators.inference.posteriors.sampling.chains import SEGMENT, Chains
from estimators.inference.posteriors.sampling.mixing import STRETCHES, Mixing
from estimators.inference.posteriors.sampling.proposal import adapted
from estimators.inference.posteriors.sampling.space import Space
from estimators.inference.posteriors.sampling.tally import Tally
from estimators.inference.readings import Findings, Requests
from estimators.language.components import argument, component, whole

_MOST_R_HAT = 1.05
_ENOUGH_DRAWS = 100


@component("mcmc", "mh", "metropolis", "gibbs")
class Mcmc(Bayes):
    """Metropolis-Hastings, with a Gibbs step for a conditionally gamma parameter; draws are those kept."""

    draws: int = argument(whole(2 * STRETCHES), default=10_000)
    burn_in: int = argument(whole(0), default=1000)
    diagnostics: ClassVar[tuple[str, ...]] = ("ess", "r_hat", "acceptance")
    slice_size: ClassVar[int] = 500

    def read(self, job: Job, replicates: slice, requests: Requests, rng: np.random.Generator) -> Findings:
        posterior = self.posterior(job, replicates)
        space = Space(posterior)
        chains = Chains(space, adapted(space, rng), rng)
        chains.burn_in(self.burn_in)
        tally, mixing = Tally(posterior, requests, job.draws is not None), Mixing(posterior.mode.point)
        for start in range(0, self.draws, SEGMENT):
            point = chains.draw(min(SEGMENT, self.draws - start))
            tally.add(point, None)
            stretch_of = (start + np.arange(len(point[0]))) * STRETCHES // self.draws
            for stretch in range(stretch_of[0], stretch_of[-1] + 1):
                mixing.add(stretch, [z[stretch_of == stretch] for z in point])
        if job.draws is not None:
            job.draws[self.label] = tally.draws(np.arange(self.draws))
        ess, r_hat = mixing.effective_draws, mixing.r_hat
        trusted = (ess >= min(_ENOUGH_DRAWS, self.draws / 10)) & (r_hat <= _MOST_R_HAT)
        return tally.findings(
            trusted, {"ess": ess, "r_hat": r_hat, "acceptance": chains.accepted / self.draws}
        )
