"""Bayes estimates by numerical integration."""

from typing import ClassVar

import numpy as np

from estimators.errors import InputError
from estimators.inference.methods.bayes import Bayes
from estimators.inference.methods.from_posterior import data_argument
from estimators.inference.methods.method import Job, Question
from estimators.inference.posteriors.quadrature.adaptive import integrate
from estimators.inference.posteriors.quadrature.rules import MOST_UNKNOWNS
from estimators.inference.summaries import Requests, Summaries
from estimators.language.components import component


class Integrating(Bayes):
    """A method that needs a grid over all the unknowns."""

    def check(self, question: Question, kinds: frozenset[str]) -> None:
        super().check(question, kinds)
        if (unknowns := len(question.model.free)) > MOST_UNKNOWNS:
            raise InputError(
                f"{self.name} integrates over at most {MOST_UNKNOWNS} unknown parameters, and "
                f"{question.model.distribution.name} has {unknowns}. Use a sampler: mcmc or importance."
            )


class OneIntegral(Integrating):
    """One that integrates a single posterior."""

    diagnostics: ClassVar[tuple[str, ...]] = ("nodes", "integration_error")

    def summarise(
        self, job: Job, replicates: slice, requests: Requests, rng: np.random.Generator
    ) -> Summaries:
        posterior = self.posterior(job, replicates)
        return integrate(posterior, requests, self.strays(job, posterior))


@component("quadrature")
class Quadrature(OneIntegral):
    """Deterministic integration with its own error check, for up to three unknowns. Recommended."""

    on: str = data_argument()
