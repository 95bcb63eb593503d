"""Methods that give an estimate and a standard error, from which the asymptotic intervals follow."""

from typing import ClassVar

import numpy as np

from estimators.inference.estimates import Estimates, Estimator, Point, Status
from estimators.inference.intervals import Asymptotic
from estimators.inference.methods.method import Job, Method, Question
from estimators.language.components import component
from estimators.models.region import region
from estimators.models.targets import Target


class Classical(Method):
    def cells(self, question: Question) -> list[tuple[Estimator, str]]:
        points = [(Estimator(self.label), target.label) for target in question.targets]
        return points + self.interval_cells(question, Asymptotic)

    def record(self, estimates: Estimates, question: Question, target: Target, found: Point) -> None:
        estimates.cells[Estimator(self.label), target.label] = found
        for interval in question.intervals:
            if isinstance(interval, Asymptotic) and interval.suits(target) and found.se is not None:
                key = Estimator(self.label, interval=interval.label), target.label
                estimates.cells[key] = interval.around(found, question.level)


@component("mle", "ml", "maximum_likelihood")
class MaximumLikelihood(Classical):
    """Maximum likelihood, with standard errors from the observed information."""

    diagnostics: ClassVar[tuple[str, ...]] = ("log_likelihood",)

    def apply(self, job: Job) -> Estimates:
        estimates = Estimates()
        for target in job.question.targets:
            self.record(estimates, job.question, target, job.mle(target))
        estimates.diagnostics[self.label, "log_likelihood"] = np.where(
            job.maximum.settled, job.maximum.log_likelihood, np.nan
        )
        for replicate in np.flatnonzero(job.maximum.status == Status.UNDEFINED):
            model = job.question.model
            estimates.messages[Estimator(self.label), int(replicate)] = (
                f"the likelihood is highest where {model.distribution.name} stops being a distribution. "
                + region(model).advice
            )
        return estimates
