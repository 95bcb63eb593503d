"""Bayes estimates in closed form, where the one unknown parameter's posterior is gamma.

A likelihood v^K exp(-T v) and a gamma(a, b) prior give a gamma(a + K, b + T) posterior.
"""

from typing import ClassVar

import numpy as np

from estimators.arrays import FloatArray
from estimators.errors import InputError
from estimators.inference.conjugacy import conditionally_gamma
from estimators.inference.estimates import Status, status_where
from estimators.inference.methods.bayes import Bayes
from estimators.inference.methods.from_posterior import data_argument
from estimators.inference.methods.method import Job, Question
from estimators.inference.posteriors.gamma import gamma_average
from estimators.inference.posteriors.quadrature.adaptive import integrate
from estimators.inference.posteriors.scales import from_quantiles
from estimators.inference.summaries import Average, Minimiser, Request, Requests, Summaries, Summary
from estimators.language.components import component
from estimators.models.model import Model
from estimators.models.priors import Gamma, Simulated, with_moments
from estimators.models.targets import Parameter, Target

# K is rounded, so that a sample with no failures gives exactly 0.
_POWER_DECIMALS = 9

_CAUSES = {
    "right": "censoring on the right",
    "left": "censoring on the left",
    "interval": "interval censoring",
    "late_entry": "late entry",
    "right_truncated": "right truncation",
}


@component("conjugate")
class Conjugate(Bayes):
    """Exact, where the one unknown parameter has a gamma prior and a gamma posterior."""

    on: str = data_argument()
    diagnostics: ClassVar[tuple[str, ...]] = ("posterior_shape", "posterior_rate")

    def check(self, question: Question, kinds: frozenset[str]) -> None:
        """Refuse a model or a scheme under which the posterior is not gamma, and say why."""
        super().check(question, kinds)
        model = question.model
        if model.prior and isinstance(model.prior[model.unknown[0]], Simulated):
            settled = with_moments(1, 1, model.ranges[0])
            model = Model(model.distribution, model.known, model.prior.replacing({model.unknown[0]: settled}))
        if len(model.free) > 1:
            reason = f"it needs exactly one unknown parameter, and {', '.join(model.unknown)} are unknown"
        elif self.on_spacings:
            reason = "a product of spacings gives no gamma posterior"
        elif not model.prior or model.prior.linked or not model.prior[model.unknown[0]].as_gamma:
            reason = "it needs a gamma, exponential or power prior"
        elif conditionally_gamma(model, ()) is None:
            reason = f"the posterior of {model.unknown[0]} is not gamma"
        elif conditionally_gamma(model, kinds) is None:
            causes = [
                cause
                for kind, cause in _CAUSES.items()
                if kind in kinds and conditionally_gamma(model, [kind]) is None
            ]
            reason = f"the posterior of {model.unknown[0]} is not gamma under {' or '.join(causes)}"
        else:
            return
        raise InputError(f"conjugate does not suit {model.distribution.name} here: {reason}. Use quadrature.")

    def summarise(
        self, job: Job, replicates: slice, requests: Requests, rng: np.random.Generator
    ) -> Summaries:
        """The parameter's own averages and quantiles are exact. All else is left to quadrature."""
        from scipy.special import gammaincinv

        posterior = self.posterior(job, replicates)
        if conditionally_gamma(posterior.model, posterior.evidence.kinds, posterior.evidence.masked) is None:
            raise InputError("conjugate does not suit failures of unknown cause here. Use quadrature.")
        # In u = log v the log-likelihood is K u - T exp(u), so two derivatives give K and T.
        _, (slope,), ((curvature,),) = posterior.density.likelihood.derivatives(posterior.start)
        (prior,) = posterior.coordinates.priors
        assert isinstance(prior, Gamma)
        shape = np.round(slope - curvature, _POWER_DECIMALS) + prior.shape
        log_rate = np.logaddexp(np.log(-curvature) - posterior.start[0], np.log(prior.rate))
        status = status_where(~((shape > 0) & (log_rate > -np.inf)), Status.UNDEFINED)

        def quantile(p: FloatArray) -> FloatArray:
            return np.exp(np.log(gammaincinv(shape, p)) - log_rate)

        exact: dict[tuple[Target, Request], Summary] = {}
        for target, wanted in requests.items():
            for request in wanted if isinstance(target, Parameter) else ():
                if isinstance(request, Average):
                    value = gamma_average(request, shape, log_rate)
                    exact[target, request] = Summary(np.where(np.isfinite(value), value, np.nan), status)
                elif not isinstance(request, Minimiser):
                    exact[target, request] = Summary(
                        from_quantiles(request, quantile, posterior.size), status
                    )
        # Other functions of the parameter are integrated against the same gamma density.
        rest = {
            target: [r for r in wanted if (target, r) not in exact] for target, wanted in requests.items()
        }
        rest = {target: wanted for target, wanted in rest.items() if wanted}
        found = integrate(posterior, rest) if rest else Summaries({}, {}, {})
        diagnostics = {"posterior_shape": shape, "posterior_rate": np.exp(log_rate)}
        return Summaries(exact | found.by_request, diagnostics, found.messages)
