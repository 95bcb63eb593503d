"""E-Bayes: finished Bayes estimates, averaged over the gamma prior's own parameters."""

import numpy as np

from estimators.arrays import Array
from estimators.inference.methods.method import Job
from estimators.inference.methods.quadrature import Integrating
from estimators.inference.posteriors.quadrature.reweighting import FINE, integrate_family, varied
from estimators.inference.readings import Findings, Requests
from estimators.language.components import POSITIVE, argument, component, one_of

_DENSITIES = {
    "decreasing": 2 * (1 - FINE.rates),
    "uniform": np.ones_like(FINE.rates),
    "increasing": 2 * FINE.rates,
}


@component("e_bayes", "ebayes", "e_bayesian")
class EBayes(Integrating):
    """Averaged over gamma priors: shape on (0, 1); rate on (0, upper), decreasing, uniform or increasing."""

    hyperprior: str = argument(one_of(*_DENSITIES))
    upper: float = argument(POSITIVE)

    def read(self, job: Job, replicates: slice, requests: Requests, rng: np.random.Generator) -> Findings:
        # The three hyperpriors differ only in how they weight the same estimates.
        key = EBayes, self.upper, replicates.start
        if key not in job.shared:
            model, study = job.question.model, self.posterior(job, replicates)
            job.shared[key] = found = Findings({}, {}, {})
            for which in dict.fromkeys(varied(model, target) for target in requests):
                mine = {
                    target: wanted for target, wanted in requests.items() if varied(model, target) == which
                }
                readings, _, messages = integrate_family(study, which, self.upper, mine)
                found.readings.update(readings)
                found.messages.update(messages)
        return job.shared[key]

    def pooled(self, estimates: Array) -> Array:
        # Row by row: a matrix product would round differently for different counts.
        terms = zip(FINE.weights * _DENSITIES[self.hyperprior], estimates, strict=True)
        return np.asarray(sum(weight * row for weight, row in terms))
