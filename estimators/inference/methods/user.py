"""A user's own estimator, as a method."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from estimators.arrays import BoolArray, FloatArray
from estimators.inference.estimates import (
    Estimates,
    Estimator,
    Point,
    Status,
    bounds,
    first_failure,
    point,
    status_where,
)
from estimators.inference.intervals import Own
from estimators.inference.methods.classical import Classical, Fitted
from estimators.inference.methods.method import Job, Question, stream
from estimators.inference.methods.resampling import in_whole_groups
from estimators.inference.methods.user_borrowing import Lender, asking, target_named
from estimators.inference.methods.user_samples import require_entry_read, samples_for
from estimators.inference.user_code import (
    RAISED,
    Returned,
    UserCode,
    describe,
    isolated,
    seed_global_generators,
)
from estimators.models.model import Model
from estimators.models.targets import Parameter, Target

SUPPLIED = ("distribution", "known", "prior", "rng")
"""Arguments that an estimator is given if it names them."""
# Replicates in one call of a batch estimator. It is fixed, so that no result depends on the count.
_SLICE = 250
# NumPy's global generator takes a seed of 32 bits.
_GLOBAL_SEEDS = 2**32
_FIELDS = {1: (0,), 2: (0, 1), 3: (0, 2, 3), 4: (0, 1, 2, 3)}
"""By its length, which of the estimate, the standard error and the two ends a returned tuple holds."""


class UserEstimator(Classical):
    code: ClassVar[UserCode]
    uses_prior = True

    def check(self, question: Question, kinds: frozenset[str]) -> None:
        super().check(question, kinds)
        for _, method, loss in self.code.borrows:
            method.check(asking(question, loss, list(question.model.targets())), kinds)

    def cells(self, question: Question) -> list[tuple[Estimator, str]]:
        estimated = [target.label for target in question.targets if not target.is_random]
        own = [Estimator(self.label, interval=each.label) for each in self._own_intervals(question)]
        return super().cells(question) + [(estimator, label) for estimator in own for label in estimated]

    def redraws(self, question: Question) -> bool:
        inner = replace(question, intervals=())
        return super().redraws(question) or any(method.redraws(inner) for _, method, _ in self.code.borrows)

    def grain(self, question: Question) -> int:
        inner = replace(question, intervals=())
        grains = [method.grain(inner) for _, method, _ in self.code.borrows if method.uses_prior]
        return max(
            _SLICE if self.code.batch else 1, super().grain(question) * self.redraws(question), *grains
        )

    def _own_intervals(self, question: Question) -> list[Own]:
        """Those that are named; or else one at each level that any interval has."""
        if not self.code.has_interval:
            return []
        named = [each for each in question.intervals if isinstance(each, Own)]
        return named or list(dict.fromkeys(Own(level=each.level) for each in question.intervals)) or [Own()]

    def apply(self, job: Job) -> Estimates:
        estimates, question = super().apply(job), job.question
        targets = [each for each in question.targets if not each.is_random]
        for interval in self._own_intervals(question):
            estimator = Estimator(self.label, interval=interval.label)
            returned, raised, messages = self._results(job, targets, interval.level or question.level)
            estimates.messages |= {(estimator, row): text for row, text in messages.items()}
            for target in targets:
                _, _, lower, upper = returned.get(target.label, np.full((4, job.count), np.nan))
                status = first_failure(
                    status_where(raised, Status.ERROR),
                    estimates.cells[Estimator(self.label), target.label].status[: job.count],
                    status_where(lower > upper, Status.UNDEFINED),
                )
                estimates.cells[estimator, target.label] = bounds(lower, upper, status)
        return estimates

    def fitted_to(self, job: Job, targets: list[Target]) -> Fitted:
        model, parameters = job.question.model, job.question.model.targets()
        returned, raised, messages = self._results(job, targets, job.question.level)
        points = {}
        for target in dict.fromkeys([*parameters, *targets]):
            found = _estimate(model, target, returned, raised)
            # An estimate that is missing because a borrowed one is takes that one's status.
            lacking = found.status == Status.UNDEFINED
            reasons = [
                each.status(target, job.count) * lacking for each in self._lenders(job, targets).values()
            ]
            points[target] = found._replace(status=first_failure(*reasons, found.status))
        working = np.array([each.range.working(points[each].estimate) for each in parameters])
        invalid = status_where(~np.isfinite(working).all(axis=0), Status.UNDEFINED)
        return Fitted(
            working,
            first_failure(*(points[each].status for each in parameters), invalid),
            {each: points[each] for each in targets},
            Estimates(messages={(Estimator(self.label), row): text for row, text in messages.items()}),
        )

    def _lenders(self, job: Job, targets: list[Target]) -> dict[str, Lender]:
        wanted = list(dict.fromkeys([*job.question.model.targets(), *targets]))
        whole = in_whole_groups(job, _SLICE) if self.code.batch else job
        for _, method, loss in self.code.borrows:
            if (key := (Lender, method, loss, whole.start, whole.count)) not in job.shared:
                job.shared[key] = Lender(whole, method, loss, wanted)
        return {
            name: job.shared[Lender, method, loss, whole.start, whole.count]
            for name, method, loss in self.code.borrows
        }

    def _results(
        self, job: Job, targets: list[Target], level: float
    ) -> tuple[dict[str, FloatArray], BoolArray, dict[int, str]]:
        """What was returned, by target label; which replicates raised; and what they raised.

        A slice that raises is run again one replicate at a time, so that only those at fault are lost.
        """
        if (key := (self, level, job.count)) in job.shared:
            return job.shared[key]
        returned: dict[str, FloatArray] = {}
        raised, messages = np.zeros(job.count, bool), {}
        lenders, step = self._lenders(job, targets), _SLICE if self.code.batch else 1
        starts = range(job.start // step * step, job.count, step)
        pending = [(start, min(start + step, job.batch.size)) for start in starts]
        with isolated():
            while pending:
                start, stop = pending.pop()
                try:
                    extra = {name: each.lend(start, stop, self.code.batch) for name, each in lenders.items()}
                    result = self._call(
                        job, start, stop, extra | ({"level": level} if self.code.has_interval else {})
                    )
                    for label, values in self._parsed(job, targets, result, stop - start).items():
                        column = returned.setdefault(label, np.full((4, job.count), np.nan))
                        column[:, start:stop] = values[:, : job.count - start]
                except RAISED as error:
                    if stop - start > 1:
                        pending += [(row, row + 1) for row in range(start, min(stop, job.count))]
                    else:
                        raised[start], messages[start] = True, describe(error)
        job.shared[key] = returned, raised, messages
        return returned, raised, messages

    def _call(self, job: Job, start: int, stop: int, extra: Mapping[str, object]) -> object:
        model, rng = job.question.model, stream(*job.key, self.label, start, stop)
        seed_global_generators(int(rng.integers(_GLOBAL_SEEDS)))
        prior = {name: each.label for name, each in model.prior.items()} if model.prior else None
        offered = dict(
            zip(SUPPLIED, (model.distribution, dict(model.known), prior, rng), strict=True), **extra
        )
        named = inspect.signature(self.code.function).parameters
        sample = samples_for(job.batch, start, stop, self.code.batch)
        result = self.code.function(
            sample, **{name: value for name, value in offered.items() if name in named}, **self.arguments
        )
        require_entry_read(sample)
        return result

    def _parsed(self, job: Job, targets: list[Target], result: object, size: int) -> dict[str, FloatArray]:
        """By target label, the estimates, standard errors and ends, shaped (4, replicate)."""
        model = job.question.model
        if not isinstance(result, Mapping):
            raise TypeError(
                f"return a dict such as {{'{model.unknown[0]}': 1.5}}, not {type(result).__name__}"
            )
        return {
            key if key in model.unknown else target_named(model, targets, key).label: self._fields(
                value, size
            )
            for key, value in result.items()
            if key not in model.known
        }

    def _fields(self, value: Returned, size: int) -> FloatArray:
        given, fields = value if isinstance(value, tuple) else (value,), np.full((4, size), np.nan)
        if len(given) not in _FIELDS or (len(given) > 2 and not self.code.has_interval):
            raise TypeError(
                "return an estimate or (estimate, se); or register with interval=True, and return "
                "(estimate, lower, upper) or (estimate, se, lower, upper)"
            )
        for field, each in zip(_FIELDS[len(given)], given, strict=True):
            fields[field] = np.broadcast_to(np.asarray(each, float), size)
        return fields


def _estimate(model: Model, target: Target, returned: Mapping[str, FloatArray], raised: BoolArray) -> Point:
    """As returned; failing that, at the returned parameters, with no standard error."""
    blank = np.full((2, raised.size), np.nan)
    estimate, se = returned.get(target.label, blank)[:2]
    if not isinstance(target, Parameter):
        working = [
            span.working(returned.get(name, blank)[0])
            for name, span in zip(model.unknown, model.ranges, strict=True)
        ]
        estimate = np.where(
            np.isnan(estimate), target.back_transform(model.transformed(target, working)), estimate
        )
    return point(estimate, status_where(raised, Status.ERROR), np.where(se >= 0, se, np.nan))
