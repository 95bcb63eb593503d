"""Bayes estimates in closed form, where the one unknown parameter's posterior is gamma."""

from typing import ClassVar

import numpy as np

from estimators.arrays import Array
from estimators.errors import InputError
from estimators.inference.estimates import Status, status_where
from estimators.inference.methods.bayes import Bayes
from estimators.inference.methods.method import Job, Question
from estimators.inference.posteriors.collapsed import conditionally_gamma
from estimators.inference.posteriors.gamma import gamma_average
from estimators.inference.posteriors.quadrature.engine import integrate
from estimators.inference.posteriors.quantiles import answer
from estimators.inference.readings import Average, Findings, Minimiser, Reading, Request, Requests
from estimators.language.components import component
from estimators.models.priors import Gamma
from estimators.models.targets import Parameter, Target


@component("conjugate")
class Conjugate(Bayes):
    """Exact, where the one unknown parameter has a gamma prior and a gamma posterior."""

    diagnostics: ClassVar[tuple[str, ...]] = ("posterior_shape", "posterior_rate")

    def check(self, question: Question, censored: bool) -> None:
        super().check(question, censored)
        model = question.model
        if len(model.free) > 1:
            reason = f"it needs exactly one unknown parameter, and {', '.join(model.unknown)} are unknown"
        elif not all(isinstance(prior, Gamma) for prior in (model.prior or {}).values()):
            reason = "it needs a gamma prior"
        elif conditionally_gamma(model, censored) is None:
            only_complete = conditionally_gamma(model, False) is not None
            reason = f"the posterior of {model.unknown[0]} is not gamma{' under censoring' * only_complete}"
        else:
            return
        raise InputError(f"conjugate does not suit {model.distribution.name} here: {reason}. Use quadrature.")

    def read(self, job: Job, replicates: slice, requests: Requests, rng: np.random.Generator) -> Findings:
        from scipy.special import gammaincinv

        posterior = self.posterior(job, replicates)
        # In u = log v the log-likelihood is K u - T exp(u), so two derivatives give K and T.
        _, (slope,), ((bend,),) = posterior.density.likelihood.derivatives(posterior.start)
        (prior,) = posterior.coordinates.priors
        assert isinstance(prior, Gamma)
        shape = np.round(slope - bend, 9) + prior.shape
        log_rate = np.logaddexp(np.log(-bend) - posterior.start[0], np.log(prior.rate))
        status = status_where(~(shape > 0), Status.UNDEFINED)

        def quantile(p: Array) -> Array:
            return np.exp(np.log(gammaincinv(shape, p)) - log_rate)

        readings: dict[tuple[Target, Request], Reading] = {}
        for target, wanted in requests.items():
            for request in wanted if isinstance(target, Parameter) else ():
                if isinstance(request, Average):
                    value = gamma_average(request, shape, log_rate)
                    readings[target, request] = Reading(np.where(np.isfinite(value), value, np.nan), status)
                elif not isinstance(request, Minimiser):
                    readings[target, request] = Reading(answer(request, quantile, posterior.size), status)
        # Other functions of the parameter are integrated against the same gamma density.
        rest = {
            target: [r for r in wanted if (target, r) not in readings] for target, wanted in requests.items()
        }
        rest = {target: wanted for target, wanted in rest.items() if wanted}
        found = integrate(posterior, rest) if rest else Findings({}, {}, {})
        diagnostics = {"posterior_shape": shape, "posterior_rate": np.exp(log_rate)}
        return Findings(readings | found.readings, diagnostics, found.messages)
