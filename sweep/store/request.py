"""What the current study asks of a store, by position. A store may hold more, from earlier studies.

It is kept in the header, so that reading needs neither the study's formulas nor its plugins.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from sweep.arrays import Array
from sweep.store.layout import Sizes


@dataclass(frozen=True)
class Request:
    scenarios: Array
    """Positions in the store, in the study's order; `estimators` and `targets` likewise."""
    estimators: list[int]
    targets: list[int]
    patterns: Array
    """Boolean (pattern, estimator, target): the distinct sets of cells that scenarios ask for."""
    pattern: Array
    """For each of `scenarios`, which of them."""
    replications: Array
    """For each of `scenarios`, how many."""
    stored_scenarios: int

    @cached_property
    def place(self) -> Array:
        """For each stored scenario, its place in the study, or -1."""
        place = np.full(self.stored_scenarios, -1)
        place[self.scenarios] = np.arange(len(self.scenarios))
        return place

    def wanted(self, scenarios: slice) -> Array:
        """Replicates asked for, by (scenario, estimator, target), for a run of stored scenarios."""
        place = self.place[scenarios]
        counts = np.where(place >= 0, self.replications[place], 0)
        return self.patterns[self.pattern[place]] * counts[:, None, None]

    def fewest(self, scenarios: slice) -> int:
        """The replicates that all are asked for, of those in a run of stored scenarios that are asked any."""
        place = self.place[scenarios]
        return int(min(self.replications[place[place >= 0]], default=0))

    def truth_asked(self) -> Array:
        """Boolean, by stored scenario and target."""
        targets: Array = np.any(self.patterns, axis=1)
        return targets[self.pattern[self.place]] & (self.place >= 0)[:, None]

    def to_json(self) -> dict[str, Any]:
        # Runs of [first position, length, pattern, replications] keep the header of a large grid small.
        breaks = (
            (np.diff(self.scenarios) != 1) | (np.diff(self.pattern) != 0) | (np.diff(self.replications) != 0)
        )
        edges = [0, *(np.flatnonzero(breaks) + 1).tolist(), len(self.scenarios)]
        return {
            "scenarios": [
                [
                    int(self.scenarios[start]),
                    stop - start,
                    int(self.pattern[start]),
                    int(self.replications[start]),
                ]
                for start, stop in pairwise(edges)
            ],
            "estimators": self.estimators,
            "targets": self.targets,
            "patterns": [
                ["".join("01"[asked] for asked in row) for row in cells] for cells in self.patterns.tolist()
            ],
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any], sizes: Sizes) -> "Request":
        firsts, lengths, pattern, replications = np.array(stored["scenarios"]).T
        return cls(
            np.repeat(firsts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum()),
            stored["estimators"],
            stored["targets"],
            np.array([[[mark == "1" for mark in row] for row in cells] for cells in stored["patterns"]]),
            np.repeat(pattern, lengths),
            np.repeat(replications, lengths),
            sizes["scenario"],
        )
