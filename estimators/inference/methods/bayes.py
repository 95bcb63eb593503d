"""What the Bayes methods share: from losses and intervals to requests, and from summaries to estimates.

A method supplies `summarise` alone. Slicing the batch, balancing with the MLE and statuses are done here.
"""

from typing import ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray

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
from estimators.inference.methods.method import Job, Method, Question, stream
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.posteriors.sampling.validity import may_stray, strays
from estimators.inference.summaries import (
    MEAN,
    Average,
    Request,
    Requests,
    SquaredDeviation,
    Summaries,
    Summary,
)
from estimators.language.components import argument, one_of
from estimators.models.model import Model
from estimators.models.region import region
from estimators.models.targets import Target

_Scalar = TypeVar("_Scalar", bound=np.generic)
_SLICE = 500
MOST_DRAWS = 10_000_000
"""For one sample. So many take minutes, and leave a Monte Carlo error as small as quadrature's."""


def data_argument() -> str:
    return argument(one_of("likelihood", "spacings"), default="likelihood", positional=False)


class FromPosterior(Method):
    """A method that needs a prior. Those of one job share their posteriors."""

    on: str
    """What multiplies the prior. Each method declares it last, as a `data_argument`."""

    @property
    def on_spacings(self) -> bool:
        return self.on == "spacings"

    def model_for(self, model: Model) -> Model:
        """With the priors that the method uses."""
        return model

    def check(self, question: Question, kinds: frozenset[str]) -> None:
        if not self.model_for(question.model).prior:
            raise InputError(f"{self.label} is a Bayes method and needs a prior, such as gamma(1, 1).")
        if self.on_spacings:
            self.require_sample(question, kinds, censored=True)

    def posterior(self, job: Job, replicates: slice) -> Posterior:
        model = self.model_for(job.question.model)
        key = (
            Posterior,
            self.on,
            None if model is job.question.model else self,
            replicates.start,
            replicates.stop,
        )
        if key not in job.shared:
            job.shared[key] = Posterior(model, job.batch.take(replicates), on_spacings=self.on_spacings)
        return job.shared[key]

    def shared_slices(self, job: Job) -> list[slice]:
        """For what every method must judge alike, whatever its own `slice_size`."""
        return [
            slice(start, start + _SLICE) for start in range(job.start - job.start % _SLICE, job.count, _SLICE)
        ]

    def joined(self, job: Job, arrays: list[NDArray[_Scalar]]) -> NDArray[_Scalar]:
        """One array for each of the `shared_slices`, as one for the job."""
        return _placed(arrays, self.shared_slices(job)[0].start, job.count)

    def posterior_of(self, job: Job, replicates: slice, target: Target) -> Posterior:
        """The one on which the target's estimates rest."""
        return self.posterior(job, replicates)

    def strays(self, job: Job, posterior: Posterior) -> BoolArray:
        """Where it has mass that matters at values for which the formula is no distribution."""
        if (strays, posterior) not in job.shared:
            job.shared[strays, posterior] = strays(posterior)
        return job.shared[strays, posterior]

    def _strays_for(self, job: Job, target: Target) -> BoolArray:
        if not may_stray(job.question.model):
            return np.zeros(job.count, bool)
        found = [self.strays(job, self.posterior_of(job, each, target)) for each in self.shared_slices(job)]
        return self.joined(job, found)

    def advise(self, job: Job, estimates: Estimates) -> None:
        """Where a posterior strays, the message says which bounds to declare."""
        model = job.question.model
        if not may_stray(model):
            return
        text = f"the posterior reaches values at which {model.distribution.name} is no distribution. "
        estimated = [target for target in job.question.targets if target not in job.fixed]
        rows = np.flatnonzero(
            np.any([self._strays_for(job, target) for target in estimated], axis=0)
        ).tolist()
        for estimator in dict.fromkeys(estimator for estimator, _ in estimates.cells):
            estimates.messages |= {(estimator, row): text + region(model).advice for row in rows}


class Bayes(FromPosterior):
    slice_size: ClassVar[int] = _SLICE
    """Replicates summarised at a time. Slices are always whole, so that no result depends on the count."""
    has_intervals: ClassVar[bool] = True
    has_one_posterior: ClassVar[bool] = True

    def summarise(
        self, job: Job, replicates: slice, requests: Requests, rng: np.random.Generator
    ) -> Summaries:
        """Answer every request for one slice. No answer may depend on which others were asked for."""
        raise NotImplementedError

    def grain(self, question: Question) -> int:
        return self.slice_size

    def _refused(self, job: Job, target: Target) -> BoolArray:
        """Where the posterior strays, or no unit is left whose failure could be predicted."""
        refused = self._strays_for(job, target)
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
        starts = range(job.start - job.start % self.slice_size, job.count, self.slice_size)
        slices = [
            self.summarise(
                job, slice(start, start + self.slice_size), requests, stream(*job.key, self.label, start)
            )
            for start in starts
        ]

        def joined(arrays: list[NDArray[_Scalar]]) -> NDArray[_Scalar]:
            return _placed(arrays, starts[0], job.count)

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
        posterior = self.posterior(job, slice(0, self.slice_size))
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


def _placed(arrays: list[NDArray[_Scalar]], first: int, count: int) -> NDArray[_Scalar]:
    """Consecutive slices from the replicate `first` on. Earlier ones are not wanted, and hold zeros."""
    skipped = np.zeros_like(arrays[0], shape=(*arrays[0].shape[:-1], first))
    return np.concatenate([skipped, *arrays], axis=-1)[..., :count]


def _applies(request: Request, target: Target) -> bool:
    """A loss on ratios has no meaning for a target that may be negative."""
    return target.positive or not (isinstance(request, Average) and request.of_log)
