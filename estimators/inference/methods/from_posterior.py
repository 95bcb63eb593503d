"""What every method with a prior shares: its posteriors, slice by slice, and where they stray."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import BoolArray
from estimators.errors import InputError
from estimators.inference.estimates import (
    Estimates,
)
from estimators.inference.methods.method import Job, Method, Question
from estimators.inference.posteriors.evidence import Evidence
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.posteriors.sampling.validity import may_stray, strays
from estimators.language.components import argument, one_of
from estimators.models.model import Model
from estimators.models.region import region
from estimators.models.targets import Target

_Scalar = TypeVar("_Scalar", bound=np.generic)
# Replicates to a posterior. Fewer leave more to Python, and more make the least unit of work long: with
# more than a few unknowns, too long.
WHOLE_SLICE, HALF_SLICE, _FEW_UNKNOWNS = 1000, 500, 2


def shared_slice_size(model: Model) -> int:
    return WHOLE_SLICE if len(model.free) <= _FEW_UNKNOWNS else HALF_SLICE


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
            job.shared[key] = Posterior(model, Evidence(model, job.batch.take(replicates), self.on_spacings))
        return job.shared[key]

    def shared_slices(self, job: Job) -> list[slice]:
        """For what every method must judge alike, whatever its own `slice_size`."""
        size = shared_slice_size(job.question.model)
        return [slice(start, start + size) for start in range(job.start - job.start % size, job.count, size)]

    def joined(self, job: Job, arrays: list[NDArray[_Scalar]]) -> NDArray[_Scalar]:
        """One array for each of the `shared_slices`, as one for the job."""
        return placed(arrays, self.shared_slices(job)[0].start, job.count)

    def posterior_of(self, job: Job, replicates: slice, target: Target) -> Posterior:
        """The one on which the target's estimates rest."""
        return self.posterior(job, replicates)

    def strays(self, job: Job, posterior: Posterior) -> BoolArray:
        """Where it has mass that matters at values for which the formula is no distribution."""
        if (strays, posterior) not in job.shared:
            job.shared[strays, posterior] = strays(posterior)
        return job.shared[strays, posterior]

    def strays_for(self, job: Job, target: Target) -> BoolArray:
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
        rows = np.flatnonzero(np.any([self.strays_for(job, target) for target in estimated], axis=0)).tolist()
        for estimator in dict.fromkeys(estimator for estimator, _ in estimates.cells):
            estimates.messages |= {(estimator, row): text + region(model).advice for row in rows}


def placed(arrays: list[NDArray[_Scalar]], first: int, count: int) -> NDArray[_Scalar]:
    """Consecutive slices from the replicate `first` on. Earlier ones are not wanted, and hold zeros."""
    if not first and len(arrays) == 1:
        return arrays[0][..., :count]
    skipped = np.zeros_like(arrays[0], shape=(*arrays[0].shape[:-1], first))
    return np.concatenate([skipped, *arrays], axis=-1)[..., :count]
