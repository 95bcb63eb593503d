"""What Lindley's and Tierney and Kadane's approximations share: each sees the posterior near one point."""

from typing import ClassVar, Protocol

import numpy as np

from estimators.arrays import BoolArray, FloatArray, StatusArray
from estimators.errors import InputError
from estimators.inference.estimates import Status, first_failure, status_where
from estimators.inference.methods.bayes import Bayes
from estimators.inference.methods.method import Job, Question
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.posteriors.predictive import ConditionalAverage, ConditionalCdf, predicted
from estimators.inference.summaries import MEAN, Average, Minimiser, Request, Requests, Summaries, Summary
from estimators.models.targets import Target

LEAST_SHARE = 0.99
"""That mode must hold this share of the mass: the rest, 10 sds off, moves a mean by 0.1 sd."""
# Each correction of a predictive median gains a factor of about the number of failures.
_CORRECTIONS = 6


class Expansion(Protocol):
    @property
    def working(self) -> FloatArray:
        """The point, shaped (unknown, replicate)."""

    @property
    def status(self) -> StatusArray: ...

    def summary(self, target: Target, request: Request, raised: dict[int, str]) -> FloatArray:
        """The only quantile that can be asked for is the median, since there are no intervals."""


class Expanding(Bayes):
    has_intervals: ClassVar[bool] = False

    def expansion(self, job: Job, posterior: Posterior) -> Expansion:
        raise NotImplementedError

    def existence(self, posterior: Posterior, target: Target, request: Request) -> StatusArray:
        """UNDEFINED where the expectation is infinite, for a method that tests that."""
        return np.zeros(posterior.size, np.int8)

    def misses_kink(self, posterior: Posterior, target: Target) -> BoolArray:
        """Derivatives at one point say nothing of what lies beyond a kink."""
        return posterior.has_kink(target)

    def check(self, question: Question, kinds: frozenset[str]) -> None:
        super().check(question, kinds)
        own = [loss for loss in question.losses if any(isinstance(each, Minimiser) for each in loss.requests)]
        if own and (future := [target for target in question.targets if target.is_random]):
            raise InputError(
                f"{self.name} cannot predict {future[0]} under your own loss {own[0]}. "
                "Use quadrature or a sampler."
            )

    def summarise(
        self, job: Job, replicates: slice, requests: Requests, rng: np.random.Generator
    ) -> Summaries:
        """Each takes on the expansion's status."""
        posterior = self.posterior(job, replicates)
        expansion, found = self.expansion(job, posterior), Summaries({}, {}, {})
        for target, wanted in requests.items():
            kinked = status_where(self.misses_kink(posterior, target), Status.UNDEFINED)
            for request in wanted:
                raised: dict[int, str] = {}
                if target.is_random:
                    value = _predict(posterior, expansion, target, request)
                else:
                    value = expansion.summary(target, request, raised)
                status = first_failure(self.existence(posterior, target, request), expansion.status, kinked)
                for row, text in raised.items():
                    if status[row] == Status.OK:
                        status[row], found.messages[request, row] = Status.ERROR, text
                found.by_request[target, request] = Summary(value, status)
        return found


def _predict(posterior: Posterior, expansion: Expansion, target: Target, request: Request) -> FloatArray:
    """A median is the plug-in quantile at which the expected CDF is a half."""
    forecast = posterior.evidence.forecast(target)
    if isinstance(request, Average):
        return expansion.summary(
            ConditionalAverage(target=target, forecast=forecast, average=request), request, {}
        )
    working, p = posterior.model.working(expansion.working), np.full(posterior.size, 0.5)
    for _ in range(_CORRECTIONS):
        p = (
            p
            + 0.5
            - expansion.summary(ConditionalCdf(forecast=forecast, y=forecast.quantile(working, p)), MEAN, {})
        )
    return target.back_transform(predicted(target, forecast, working, p))
