"""Which of a store's results a later revision of the numerics has corrected.

Judged from the labels and the header, so that no plugin is needed.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from estimators import InputError
from estimators.simulation import revisions
from sweep.arrays import Array
from sweep.store.axes import Axes
from sweep.store.header import Header
from sweep.store.models import model_key, stored_model
from sweep.study.definitions import own_names
from sweep.study.scenario import Scenario


class Corrections:
    def __init__(self, header: Header, axes: Axes) -> None:
        self._meanings, self._axes = header.meanings, axes
        self._later = [each for each in revisions.CORRECTIONS if each.revision > header.numerics_revision]
        self._concerned: dict[tuple[object, ...], bool] = {}

    @cached_property
    def _estimators(self) -> dict[revisions.Correction, Array]:
        """For each correction that touches any of the store's estimators, which."""
        own = own_names(self._meanings, "method")
        found = {
            correction: np.array(
                [
                    each.method.partition("(")[0] not in own and correction.touches(each)
                    for each in self._axes.estimators
                ]
            )
            for correction in self._later
        }
        return {correction: touched for correction, touched in found.items() if touched.any()}

    def __bool__(self) -> bool:
        return bool(self._estimators)

    def touching(self, scenarios: slice) -> Iterator[tuple[revisions.Correction, Array]]:
        """Each correction that touches these scenarios, with where: boolean (scenario, estimator)."""
        for correction, estimators in self._estimators.items():
            concerned = [self._concerns(correction, each) for each in self._axes.scenarios[scenarios]]
            if any(concerned):
                yield correction, np.outer(concerned, estimators)

    def _concerns(self, correction: revisions.Correction, scenario: Scenario) -> bool:
        if correction.concerns is None:
            return True
        key = correction, *model_key(scenario)
        if key not in self._concerned:
            try:
                self._concerned[key] = bool(correction.concerns(stored_model(self._meanings, scenario)))
            except InputError:  # it cannot be cleared of suspicion
                self._concerned[key] = True
        return self._concerned[key]
