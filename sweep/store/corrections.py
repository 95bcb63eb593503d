"""Which of a store's results a later revision of the numerics has corrected.

Judged from the labels and the header, so that no plugin is needed.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from estimators import Distribution, InputError, distribution
from estimators.models import Model
from estimators.simulation import revisions
from sweep.arrays import Array
from sweep.lists import split_commas
from sweep.store.axes import Axes
from sweep.store.header import Header
from sweep.study.definitions import BUILT_IN, own_names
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
        names = scenario.known.split(", ") if scenario.known != "none" else []
        known = {name: scenario.values[name] for name in names}
        key = correction, scenario.distribution, scenario.prior, *known.items()
        if key not in self._concerned:
            try:
                self._concerned[key] = bool(correction.concerns(self._model(scenario, known)))
            except InputError:  # it cannot be cleared of suspicion
                self._concerned[key] = True
        return self._concerned[key]

    def _model(self, scenario: Scenario, known: dict[str, float]) -> Model:
        name = scenario.distribution
        declared = self._meanings[f"distribution {name}"]
        family = distribution(name) if declared == BUILT_IN else Distribution(name, **declared)
        if "=" in scenario.prior.partition("(")[0]:
            return Model(family, known, dict(part.split("=", 1) for part in split_commas(scenario.prior)))
        return Model(family, known, None if scenario.prior == "none" else scenario.prior)
