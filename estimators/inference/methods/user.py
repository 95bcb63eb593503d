"""A user's own estimator, as a method."""

import inspect
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from estimators.arrays import BoolArray, FloatArray
from estimators.inference.estimates import Estimates, Estimator, Point, Status, point, status_where
from estimators.inference.methods.classical import Classical
from estimators.inference.methods.method import Job, stream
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


class UserEstimator(Classical):
    code: ClassVar[UserCode]

    def apply(self, job: Job) -> Estimates:
        """A slice that raises is run again one replicate at a time, so that only those at fault are lost."""
        model, estimates = job.question.model, Estimates()
        returned: dict[str, FloatArray] = {}
        raised = np.zeros(job.count, bool)
        step = _SLICE if self.code.batch else 1
        pending = [(start, min(start + step, job.batch.size)) for start in range(0, job.count, step)]
        with isolated():
            while pending:
                start, stop = pending.pop()
                try:
                    for label, values in self._call(job, start, stop).items():
                        column = returned.setdefault(label, np.full((2, job.count), np.nan))
                        column[:, start:stop] = values[:, : job.count - start]
                except RAISED as error:
                    if stop - start > 1:
                        pending += [(row, row + 1) for row in range(start, min(stop, job.count))]
                    else:
                        raised[start], estimates.messages[Estimator(self.label), start] = (
                            True,
                            describe(error),
                        )
        for target in job.question.targets:
            self.record(estimates, job.question, target, _estimate(model, target, returned, raised))
        return estimates

    def _call(self, job: Job, start: int, stop: int) -> dict[str, FloatArray]:
        """Estimates and standard errors by target label, shaped (2, replicate)."""
        model, rng = job.question.model, stream(*job.key, self.label, start, stop)
        seed_global_generators(int(rng.integers(_GLOBAL_SEEDS)))
        prior = {name: each.label for name, each in model.prior.items()} if model.prior else None
        offered = dict(zip(SUPPLIED, (model.distribution, dict(model.known), prior, rng), strict=True))
        named = inspect.signature(self.code.function).parameters
        sample = samples_for(job.batch, start, stop, self.code.batch)
        result = self.code.function(
            sample, **{name: offered[name] for name in SUPPLIED if name in named}, **self.arguments
        )
        require_entry_read(sample)
        if not isinstance(result, Mapping):
            raise TypeError(
                f"return a dict such as {{'{model.unknown[0]}': 1.5}}, not {type(result).__name__}"
            )
        return {
            _label(model, key): _pair(value, stop - start)
            for key, value in result.items()
            if key not in model.known
        }


def _label(model: Model, key: str) -> str:
    if key in model.unknown:
        return key
    further = model.targets(key)[len(model.unknown) :]
    return further[0].label if further else model.distribution.parameter(key)


def _pair(value: Returned, size: int) -> FloatArray:
    estimate, se = value if isinstance(value, tuple) else (value, np.nan)
    return np.array([np.broadcast_to(np.asarray(each, float), size) for each in (estimate, se)])


def _estimate(model: Model, target: Target, returned: Mapping[str, FloatArray], raised: BoolArray) -> Point:
    """As returned; failing that, at the returned parameters, with no standard error."""
    blank = np.full((2, raised.size), np.nan)
    estimate, se = returned.get(target.label, blank)
    if not isinstance(target, Parameter):
        working = [
            span.working(returned.get(name, blank)[0])
            for name, span in zip(model.unknown, model.ranges, strict=True)
        ]
        estimate = np.where(
            np.isnan(estimate), target.back_transform(model.transformed(target, working)), estimate
        )
    return point(estimate, status_where(raised, Status.ERROR), np.where(se >= 0, se, np.nan))
