"""E-Bayes: finished Bayes estimates, averaged over the gamma prior's own parameters.

`posteriors.quadrature.hyperprior` has the formula, and finds the summaries under each prior.
"""

import functools
import operator
from typing import ClassVar

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import per_problem
from estimators.inference.methods.from_posterior import data_argument
from estimators.inference.methods.method import Job, Question
from estimators.inference.methods.quadrature import Integrating
from estimators.inference.posteriors.hierarchy import HYPERPRIORS
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.posteriors.quadrature.hyperprior import (
    FINE,
    UPPER,
    integrate_under_priors,
    model_under,
    varied_unknowns,
    widest_posterior,
)
from estimators.inference.summaries import Requests, Summaries
from estimators.language.components import argument, component, one_of
from estimators.models.model import Model
from estimators.models.targets import Target


@component("e_bayes", "ebayes", "e_bayesian", "expected_bayes")
class EBayes(Integrating):
    """Averaged over gamma priors: shape on (0, 1); rate on (0, upper), decreasing, uniform or increasing."""

    hyperprior: str = argument(one_of(*HYPERPRIORS))
    upper: float = argument(UPPER)
    on: str = data_argument()
    has_one_posterior: ClassVar[bool] = False

    def model_for(self, model: Model) -> Model:
        """One positive unknown needs no prior. A middling one then shows where to look."""
        if model.prior or len(model.free) > 1 or model.ranges[0].low < 0:
            return model
        return model_under(model, (0,), 1 / 2, self.upper / 2)

    def check(self, question: Question, kinds: frozenset[str]) -> None:
        """A joint density must not tie a prior that varies to one that is kept."""
        super().check(question, kinds)
        for which in {varied_unknowns(question.model, target) for target in question.targets}:
            model_under(question.model, which, 1, self.upper)

    def posterior_of(self, job: Job, replicates: slice, target: Target) -> Posterior:
        which = varied_unknowns(job.question.model, target)
        key = widest_posterior, self.on, self.upper, which, replicates.start
        if key not in job.shared:
            job.shared[key] = widest_posterior(self.posterior(job, replicates), which, self.upper)
        return job.shared[key]

    def summarise(
        self, job: Job, replicates: slice, requests: Requests, rng: np.random.Generator
    ) -> Summaries:
        """Under each prior. The three hyperpriors share these, and differ only in how they weight them."""
        key = EBayes, self.on, self.upper, replicates.start
        if key not in job.shared:
            model = job.question.model
            job.shared[key] = found = Summaries({}, {}, {})
            for which in dict.fromkeys(varied_unknowns(model, target) for target in requests):
                mine = {
                    target: wanted
                    for target, wanted in requests.items()
                    if varied_unknowns(model, target) == which
                }
                widest = self.posterior_of(job, replicates, next(iter(mine)))
                by_request, _, messages = integrate_under_priors(
                    widest, which, self.upper, mine, self.strays(job, widest)
                )
                found.by_request.update(by_request)
                found.messages.update(messages)
        return job.shared[key]

    def average_over_priors(self, estimates: FloatArray) -> FloatArray:
        return _averaged(estimates, hyperprior=self.hyperprior)


@per_problem
def _averaged(estimates: FloatArray, *, hyperprior: str) -> FloatArray:
    """Row by row: a matrix product would round differently for different counts."""
    intercept, slope = HYPERPRIORS[hyperprior]
    terms = zip((FINE.weights * (intercept + slope * FINE.y)).tolist(), estimates, strict=True)
    return functools.reduce(operator.add, (row * weight for weight, row in terms))
