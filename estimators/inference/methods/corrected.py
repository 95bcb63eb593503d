"""The MLE less an estimate of its bias. Each target's own MLE is corrected, and keeps its standard error."""

from typing import ClassVar

import numpy as np

from estimators.arrays import FloatArray, StatusArray
from estimators.errors import InputError
from estimators.inference.estimates import (
    Estimates,
    Estimator,
    Point,
    Status,
    first_failure,
    point,
    status_where,
)
from estimators.inference.intervals import RESAMPLES
from estimators.inference.methods.classical import Bounded, Fitted
from estimators.inference.methods.method import Job, Question
from estimators.inference.methods.resampling import NO_PLAN, in_whole_groups, refits
from estimators.inference.mle import LIKELIHOOD
from estimators.inference.mle.bias import first_order_bias
from estimators.inference.mle.ends import unknown_ends
from estimators.language.components import argument, component
from estimators.models.targets import Target

Biases = dict[Target, tuple[FloatArray, StatusArray]]


class Corrected(Bounded):
    needs_plan: ClassVar[bool] = False

    def mle(self, job: Job, target: Target) -> Point:
        return job.estimate(LIKELIHOOD, target, self.keeps)

    def biases(self, job: Job, targets: list[Target]) -> Biases:
        raise NotImplementedError

    def fitted_to(self, job: Job, targets: list[Target]) -> Fitted:
        model, estimates = job.question.model, Estimates()
        parameters = model.targets()
        estimated = [each for each in dict.fromkeys([*parameters, *targets]) if each not in job.fixed]
        points = {each: job.mle(each) for each in job.fixed}
        for target, (bias, status) in self.biases(job, estimated).items():
            mle, span = self.mle(job, target), target.range
            estimate = np.clip(mle.estimate - bias, *span) if self.keeps else mle.estimate - bias
            # A correction that overshoots the range shows that the bias is not small.
            outside = status_where((estimate < span.low) | (estimate > span.high), Status.UNDEFINED)
            points[target] = point(estimate, first_failure(mle.status, status, outside), mle.se)
        if self.needs_plan and not job.plan:
            estimates.messages[Estimator(self.label), 0] = NO_PLAN
        working = np.array([each.range.working(points[each].estimate) for each in parameters])
        status = first_failure(*(points[each].status for each in parameters))
        return Fitted(working, status, {each: points[each] for each in targets}, estimates)


@component("cox_snell", "bcmle", "cmle")
class CoxSnell(Corrected):
    """The MLE less its first-order bias, from expected cumulants. Complete samples."""

    def check(self, question: Question, kinds: frozenset[str]) -> None:
        super().check(question, kinds)
        self.require_sample(question, kinds, censored=False)
        if unknown_ends(question.model):
            raise InputError(
                f"{self.label} does not hold where an end of the support is unknown. Use bootstrap_corrected."
            )

    def biases(self, job: Job, targets: list[Target]) -> Biases:
        model, maximum = job.question.model, job.maximum
        found = first_order_bias(model, job.batch, maximum.point, ~maximum.status.astype(bool))
        status = first_failure(maximum.status, status_where(~found.is_known, Status.NOT_CONVERGED))
        biases = {each: (found.of(model, maximum.point, each), status) for each in targets}
        for target, (bias, _) in biases.items() if self.keeps else ():
            # The expansion does not hold at an end, so what is kept there is not corrected.
            kept = self.mle(job, target).status != job.mle(target).status
            biases[target] = np.where(kept, 0, bias), status * ~kept
        return biases


@component("bootstrap_corrected", "pbe", "bootstrap_bias_corrected")
class BootstrapCorrected(Corrected):
    """Twice the MLE, less the mean of its refits to samples drawn from the fit."""

    resamples: int = argument(RESAMPLES, default=1000)
    needs_plan = True

    def redraws(self, question: Question) -> bool:
        return True

    def biases(self, job: Job, targets: list[Target]) -> Biases:
        job, maximum = in_whole_groups(job), job.maximum
        found = {each: (np.full(job.batch.size, np.nan), maximum.fit_status) for each in targets}
        working = np.where(maximum.settled, maximum.point, np.nan)
        drawn = refits(
            job,
            working,
            targets,
            self.resamples,
            lambda inner: {each: self.mle(inner, each) for each in targets},
        )
        for rows, groups in drawn if job.plan else ():
            for target, (bias, status) in found.items():
                group = groups[target].first(self.resamples)
                bias[rows], status[rows] = group.mean - self.mle(job, target).estimate[rows], group.status
        return found
