"""What the Bayes methods share: from losses and intervals to requests, and from summaries to estimates.

A method supplies `summarise` alone. Slicing the batch, balancing with the MLE and statuses are done here.
"""

from functools import partial
from typing import ClassVar

import numpy as np

from estimators.arrays import BoolArray, FloatArray, StatusArray
from estimators.errors import InputError
from estimators.experiments.predictions import Prediction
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
from estimators.inference.methods.from_posterior import FromPosterior, placed, shared_slice_size
from estimators.inference.methods.method import Job, Question, stream
from estimators.inference.summaries import (
    MEAN,
    Average,
    Request,
    Requests,
    SquaredDeviation,
    Summaries,
    Summary,
)
from estimators.models.model import Model
from estimators.models.targets import Target

MOST_DRAWS = 10_000_000
"""For one sample. So many take minutes, and leave a Monte Carlo error as small as quadrature's."""


class Bayes(FromPosterior):
    has_intervals: ClassVar[bool] = True
    has_one_posterior: ClassVar[bool] = True

    def slice_size(self, model: Model) -> int:
        """Replicates at a time. Slices are always whole, so that no result depends on the count."""
        return shared_slice_size(model)

    def summarise(
        self, job: Job, replicates: slice, requests: Requests, rng: np.random.Generator
    ) -> Summaries:
        """Answer every request for one slice. No answer may depend on which others were asked for."""
        raise NotImplementedError

    def grain(self, question: Question) -> int:
        return self.slice_size(question.model)

    def _refused(self, job: Job, target: Target) -> BoolArray:
        """Where the posterior strays, a formula has no value, or no unit is left to predict."""
        refused = self.strays_for(job, target)
        if target.definition:
            posteriors = (self.posterior_of(job, each, target) for each in self.shared_slices(job))
            return refused | self.joined(job, [each.lacks_value(target) for each in posteriors])
        if isinstance(target, Prediction):
            return refused | ~target.given(job.question.model, job.batch).possible[: job.count]
        return refused

    def check(self, question: Question, kinds: frozenset[str]) -> None:
        super().check(question, kinds)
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
        for deviation in self._deviations(job):
            requests[deviation] = [MEAN]
            requests[deviation.target] = list(dict.fromkeys([*requests[deviation.target], MEAN]))
        size = self.slice_size(question.model)
        starts = range(job.start - job.start % size, job.count, size)
        slices = [
            self.summarise(job, slice(start, start + size), requests, stream(*job.key, self.label, start))
            for start in starts
        ]

        joined = partial(placed, first=starts[0], count=job.count)
        refused = {target: status_where(self._refused(job, target), Status.UNDEFINED) for target in requests}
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
        self._leave_sds(job, found)
        self.advise(job, estimates)
        return estimates

    def _deviations(self, job: Job) -> list[SquaredDeviation]:
        """Of each target from its value at the mode, if a single fit wants standard deviations."""
        if job.sds is None or not self.has_one_posterior:
            return []
        posterior = self.posterior(job, slice(0, self.slice_size(job.question.model)))
        coordinates, point = posterior.coordinates, posterior.mode.point
        return [
            SquaredDeviation(
                target=each, centre=float(each.back_transform(coordinates.transformed(each, point))[0])
            )
            for each in job.question.targets
            if each not in job.fixed and not each.is_random
        ]

    def _leave_sds(self, job: Job, found: Summaries) -> None:
        for deviation, _ in found.by_request:
            if isinstance(deviation, SquaredDeviation) and job.sds is not None:
                mean, square = (found.by_request[each, MEAN] for each in (deviation.target, deviation))
                variance = square.value[0] - (mean.value[0] - deviation.centre) ** 2
                if mean.status[0] == square.status[0] == Status.OK and 0 < variance < np.inf:
                    job.sds[self.label, deviation.target.label] = float(np.sqrt(variance))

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
