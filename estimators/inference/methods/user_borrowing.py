"""Other methods' estimates, as a user's estimator is given them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from estimators.arrays import StatusArray
from estimators.inference.estimates import Estimator, Point, first_failure
from estimators.inference.losses import Loss
from estimators.inference.methods.method import Job, Method, Question
from estimators.models.model import Model
from estimators.models.targets import Target


def target_named(model: Model, targets: list[Target], key: str) -> Target:
    """One of `targets` by its label, or else whatever a study file would mean by `key`."""
    if found := [each for each in targets if each.label == key]:
        return found[0]
    parameters, named = model.targets(), model.targets(key)
    if len(named) > len(parameters):
        return named[len(parameters)]
    return parameters[model.unknown.index(model.distribution.parameter(key))]


def asking(question: Question, loss: Loss, targets: list[Target]) -> Question:
    return replace(question, losses=(loss,), intervals=(), targets=targets)


class Lender:
    """One method's estimates for a whole job. Those of a further target are found when first read."""

    def __init__(self, job: Job, method: Method, loss: Loss, targets: list[Target]) -> None:
        self.job, self.method, self.loss, self.targets = job, method, loss, targets
        self._points: dict[str, Point] = {}
        self._find(targets)

    def _find(self, targets: list[Target]) -> None:
        question = asking(self.job.question, self.loss, targets)
        cells = self.method.apply(replace(self.job, question=question, draws=None, sds=None)).cells
        for target in targets:
            found = cells.get((Estimator(self.method.label, self.loss.label), target.label))
            found = found or cells[Estimator(self.method.label), target.label]
            assert isinstance(found, Point)
            blank = np.full(found.status.size, np.nan)
            self._points[target.label] = found._replace(se=blank if found.se is None else found.se)

    def point(self, key: str) -> Point:
        if key not in self._points:
            target = target_named(self.job.question.model, self.targets, key)
            if target.label not in self._points:
                self._find([target])
            self._points[key] = self._points[target.label]
        return self._points[key]

    def status(self, target: Target, count: int) -> StatusArray:
        """Why it has no estimate of the target, or of some parameter."""
        labels = target.label, *self.job.question.model.unknown
        return first_failure(*(self.point(label).status[:count] for label in labels))

    def lend(self, start: int, stop: int, several: bool) -> "Borrowed":
        def picked(key: str, field: int) -> Any:
            values = np.full(stop - start, np.nan)
            known = np.asarray(self.point(key)[field])[start:stop]
            values[: known.size] = known
            return values if several else float(values[0])

        return Borrowed([each.label for each in self.targets], picked)


class Borrowed(Mapping[str, Any]):
    """Estimates by parameter or target, NaN where there is none. `se` holds standard errors likewise."""

    def __init__(self, labels: list[str], picked: Callable[[str, int], Any], field: int = 0) -> None:
        self._labels, self._picked, self._field = labels, picked, field

    @property
    def se(self) -> "Borrowed":
        return Borrowed(self._labels, self._picked, 1)

    def __getitem__(self, key: str) -> Any:
        return self._picked(key, self._field)

    def __contains__(self, key: object) -> bool:
        return key in self._labels

    def __iter__(self) -> Iterator[str]:
        return iter(self._labels)

    def __len__(self) -> int:
        return len(self._labels)
