"""Methods, losses, intervals and targets, applied together to a batch."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cache, cached_property

import numpy as np
from threadpoolctl import ThreadpoolController

from estimators.compiler import compiling
from estimators.data.batch import Batch
from estimators.errors import InputError
from estimators.experiments.plan import Plan
from estimators.experiments.scheme import Lifetimes
from estimators.inference.estimates import Estimates, Estimator
from estimators.inference.intervals import Interval
from estimators.inference.losses import Loss
from estimators.inference.methods.method import Job, Method, Question
from estimators.models.model import Model
from estimators.models.structure import is_fixed, structure
from estimators.models.targets import Target


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _one_thread() -> AbstractContextManager[object]:
    """Threads only slow products this small, and would make their rounding depend on the machine."""
    is_so = all(each.num_threads == 1 for each in _blas().lib_controllers)
    return nullcontext() if is_so else _blas().limit(limits=1)


class Analysis:
    """The way from a batch of samples to its estimates, for a single fit and a simulation alike."""

    def __init__(
        self,
        model: Model,
        methods: Sequence[Method],
        losses: Sequence[Loss],
        intervals: Sequence[Interval],
        targets: Sequence[Target],
        level: float = 0.95,
    ) -> None:
        if not 0 < level < 1:
            raise InputError(f"The level must be between 0 and 1, such as 0.95, not {level}.")
        self.model, self.methods, self.level = model, tuple(methods), level
        self.losses, self.intervals, self.targets = tuple(losses), tuple(intervals), tuple(targets)

    @property
    def question(self) -> Question:
        return Question(self.model, self.losses, self.intervals, self.targets, self.level)

    def check(self, kinds: frozenset[str]) -> None:
        """Refuse what could not work for any sample. `kinds` are those that its observations can have."""
        for method in self.methods:
            method.check(self.question, kinds)

    @cached_property
    def cells(self) -> list[tuple[Estimator, str]]:
        return [cell for method in self.methods for cell in method.cells(self.question)]

    @property
    def diagnostics(self) -> list[tuple[str, str]]:
        return [(method.label, name) for method in self.methods for name in method.diagnostics]

    @property
    def resamples(self) -> bool:
        """Whether anything redraws, and so needs a plan."""
        return any(method.redraws(self.question) for method in self.methods)

    def job(
        self,
        batch: Batch,
        seed: object,
        count: int,
        *,
        true: Lifetimes | None = None,
        plan: Plan | None = None,
    ) -> Job:
        """If `true` is of the fitted distribution, fixed targets are evaluated there, to the last bit."""
        model = self.model
        working = true.working if true and true.distribution == model.distribution else None
        truth = np.array([working[index] for index in model.free]) if working else None
        working = working or model.working(structure(model).reference)
        with np.errstate(all="ignore"):
            fixed = {
                each: float(each.back_transform(each.transformed(model.distribution, working)))
                for each in self._fixed
            }
        return Job(self.question, batch, (seed,), count, fixed=fixed, truth=truth, true=true, plan=plan)

    @cached_property
    def _fixed(self) -> list[Target]:
        return [target for target in self.targets if is_fixed(self.model, target)]

    def run(self, batch: Batch, seed: object = 0, plan: Plan | None = None) -> Estimates:
        return self.finish(self.job(batch, seed, batch.size, plan=plan))

    @np.errstate(all="ignore")
    def finish(self, job: Job) -> Estimates:
        """Apply each method, and keep the first `job.count` replicates."""
        result = Estimates()
        with _one_thread(), compiling(job.batch.size > 1):
            every = [method.apply(job) for method in self.methods]
        for found in every:
            for key, cell in found.cells.items():
                result.cells[key] = cell.first(job.count)
            result.diagnostics |= {key: values[: job.count] for key, values in found.diagnostics.items()}
            result.messages |= {key: text for key, text in found.messages.items() if key[1] < job.count}
        return result
