"""What the Bayes methods share: from losses and intervals to requests, and from summaries to estimates.

A method supplies `summarise` alone. Slicing the batch, balancing with the MLE and statuses are done here.
"""

from typing import ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import BoolArray, FloatArray, StatusArray
from estimators.errors import InputError
from estimators.inference.estimates import (
    Bounds,
    Estimates,
    Estimator,
    Point,
    Status,
    bounds,
    first_failure,
    point,
    status_where,
)
from estimators.inference.intervals import Credible
from estimators.inference.losses import Loss
from estimators.inference.methods.method import Job, Method, Question, stream
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.posteriors.sampling.validity import may_stray, strays
from estimators.inference.summaries import Average, Request, Requests, Summaries, Summary
from estimators.models.region import region
from estimators.models.targets import Target

_Scalar = TypeVar("_Scalar", bound=np.generic)


class Bayes(Method):
    slice_size: ClassVar[int] = 250
    """Replicates summarised at a time. Slices are always whole, so that no result depends on the count."""
    has_intervals: ClassVar[bool] = True

    def summarise(
        self, job: Job, replicates: slice, requests: Requests, rng: np.random.Generator
    ) -> Summaries:
        """Answer every request for one slice. No answer may depend on which others were asked for."""
        raise NotImplementedError

    def posterior(self, job: Job, replicates: slice) -> Posterior:
        """The slice's posterior, which every Bayes method of the job shares."""
        key = Posterior, replicates.start, replicates.stop
        if key not in job.shared:
            job.shared[key] = Posterior(job.question.model, job.batch.take(replicates))
        return job.shared[key]

    def shared_slices(self, job: Job) -> list[slice]:
        """For what every method must judge alike, whatever its own `slice_size`."""
        return [slice(start, start + Bayes.slice_size) for start in range(0, job.count, Bayes.slice_size)]

    def posterior_of(self, job: Job, replicates: slice, target: Target) -> Posterior:
        """The one on which the target's estimates rest."""
        return self.posterior(job, replicates)

    def strays(self, job: Job, posterior: Posterior) -> BoolArray:
        """Where it has mass that matters at values for which the formula is no distribution."""
        if (strays, posterior) not in job.shared:
            job.shared[strays, posterior] = strays(posterior)
        return job.shared[strays, posterior]

    def _refused(self, job: Job, target: Target) -> BoolArray:
        if not may_stray(job.question.model):
            return np.zeros(job.count, bool)
        found = [self.strays(job, self.posterior_of(job, each, target)) for each in self.shared_slices(job)]
        return np.concatenate(found)[: job.count]

    def check(self, question: Question, kinds: frozenset[str]) -> None:
        if not question.model.prior:
            raise InputError(f"{self.label} is a Bayes method and needs a prior, such as gamma(1, 1).")
        if not self.cells(question):
            raise InputError(f"{self.label} needs a loss, such as squared_error.")

    def cells(self, question: Question) -> list[tuple[Estimator, str]]:
        points = [
            (Estimator(self.label, loss.label), each.label)
            for loss in question.losses
            for each in question.targets
        ]
        return points + (self.interval_cells(question, Credible) if self.has_intervals else [])

    def credible(self, question: Question) -> list[Credible]:
        return [each for each in question.intervals if isinstance(each, Credible) and self.has_intervals]

    def _summarise_all(self, job: Job) -> Summaries:
        """Gather what the losses and intervals request, and join the answers of every slice."""
        question = job.question
        wanted = [request for loss in question.losses if loss.mle_weight < 1 for request in loss.requests]
        wanted += [
            request for interval in self.credible(question) for request in interval.requests(question.level)
        ]
        targets = [target for target in question.targets if target not in job.fixed]
        requests = {
            target: [each for each in dict.fromkeys(wanted) if _applies(each, target)] for target in targets
        }
        starts = range(0, job.count, self.slice_size)
        slices = [
            self.summarise(
                job, slice(start, start + self.slice_size), requests, stream(*job.key, self.label, start)
            )
            for start in starts
        ]

        def joined(arrays: list[NDArray[_Scalar]]) -> NDArray[_Scalar]:
            return np.concatenate(arrays, axis=-1)[..., : job.count]

        refused = {target: status_where(self._refused(job, target), Status.UNDEFINED) for target in targets}
        return Summaries(
            {
                key: Summary(
                    joined([each.by_request[key].value for each in slices]),
                    first_failure(refused[key[0]], joined([each.by_request[key].status for each in slices])),
                )
                for key in slices[0].by_request
            },
            {name: joined([each.diagnostics[name] for each in slices]) for name in self.diagnostics},
            {
                (request, start + row): text
                for start, each in zip(starts, slices, strict=True)
                for (request, row), text in each.messages.items()
            },
        )

    def apply(self, job: Job) -> Estimates:
        """An estimate for each target and loss, and bounds for each target and credible interval."""
        found, question = self._summarise_all(job), job.question
        estimates = Estimates(
            diagnostics={(self.label, name): each for name, each in found.diagnostics.items()}
        )
        for target in question.targets:
            for loss in question.losses:
                estimates.cells[Estimator(self.label, loss.label), target.label] = self._point(
                    job, found, target, loss
                )
            for interval in self.credible(question):
                key = Estimator(self.label, interval=interval.label), target.label
                estimates.cells[key] = self._bounds(job, found, target, interval)
        for (request, replicate), text in found.messages.items():
            for loss in question.losses:
                if request in loss.requests:
                    estimates.messages[Estimator(self.label, loss.label), replicate] = text
        self._advise(job, estimates)
        return estimates

    def _advise(self, job: Job, estimates: Estimates) -> None:
        """Where a posterior strays, the message says which bounds to declare."""
        model = job.question.model
        if not may_stray(model):
            return
        text = f"the posterior reaches values at which {model.distribution.name} is no distribution. "
        estimated = [target for target in job.question.targets if target not in job.fixed]
        rows = np.flatnonzero(np.any([self._refused(job, target) for target in estimated], axis=0)).tolist()
        for estimator in dict.fromkeys(estimator for estimator, _ in estimates.cells):
            estimates.messages |= {(estimator, row): text + region(model).advice for row in rows}

    def average_over_priors(self, estimates: FloatArray) -> FloatArray:
        """One estimate per replicate, for a method whose summaries have an axis of priors."""
        return estimates

    def estimate_status(self, target: Target, estimate: FloatArray) -> StatusArray:
        """The method's own check of a finished estimate; by default there is none."""
        return np.full(estimate.shape, Status.OK, np.int8)

    def _point(self, job: Job, found: Summaries, target: Target, loss: Loss) -> Point:
        """The loss's Bayes estimate. A balanced loss mixes in the MLE with weight omega, and its status."""
        omega = 1.0 if target in job.fixed else loss.mle_weight
        if not all(_applies(request, target) for request in loss.requests):
            return point(np.full(job.count, np.nan), np.full(job.count, Status.UNDEFINED, np.int8))
        if omega:
            mle, mle_status = job.mle(target).estimate[: job.count], job.mle(target).status[: job.count]
        if omega == 1:
            return point(mle, mle_status)
        values, statuses = map(
            list, zip(*(found.by_request[target, request] for request in loss.requests), strict=True)
        )
        if omega:
            averages = [request for request in loss.requests if isinstance(request, Average)]
            values = [
                average.blend(value, mle, omega) for average, value in zip(averages, values, strict=True)
            ]
            statuses.insert(0, mle_status)
        estimate = self.average_over_priors(loss.combine(*values))
        return point(estimate, first_failure(*statuses, self.estimate_status(target, estimate)))

    def _bounds(self, job: Job, found: Summaries, target: Target, interval: Credible) -> Bounds:
        if target in job.fixed:
            value, _, status = job.mle(target)
            return Bounds(value, value, status)
        ends = [found.by_request[target, request] for request in interval.requests(job.question.level)]
        lower, upper = [each.value for each in ends] if len(ends) == 2 else ends[0].value
        return bounds(
            self.average_over_priors(lower),
            self.average_over_priors(upper),
            first_failure(*(each.status for each in ends)),
        )


def _applies(request: Request, target: Target) -> bool:
    """A loss on ratios has no meaning for a target that may be negative."""
    return target.positive or not (isinstance(request, Average) and request.of_log)
