"""The labels that identify a scenario."""

from collections.abc import Mapping
from typing import NamedTuple

from estimators.language import shortened
from estimators.simulation import Experiment
from sweep.lists import split_commas


class Scenario(NamedTuple):
    distribution: str
    parameters: str
    n: int
    """Of each sample, or of all together where `sizes` gives them."""
    censoring: str
    known: str
    prior: str
    fit: str = ""
    """The distribution that is fitted. A store leaves it empty where that is the one drawn."""
    sizes: str = ""
    """By sample, as in "X=20, Y=30". A store leaves it empty where they are all alike."""

    @property
    def values(self) -> dict[str, float]:
        """The true parameters, by name."""
        pairs = (pair.split("=") for pair in self.parameters.split(", "))
        return {name: float(value) for name, value in pairs}

    @property
    def fitted(self) -> str:
        return self.fit or self.distribution

    def __str__(self) -> str:
        given = [
            f"{name} {text}"
            for name, text in (("fit", self.fit), ("known", self.known), ("prior", self.prior))
            if text not in ("", "none")
        ]
        n = f"n=({self.sizes})" if self.sizes else f"n={self.n}"
        return ", ".join([f"{self.distribution}({self.parameters})", n, shortened(self.censoring), *given])


RELEASED_FIELDS = Scenario._fields[:6]
"""Those that every study has. The others are shown only where they are not empty."""


def plan_labels(experiment: Experiment) -> tuple[int, str, str]:
    """A scenario's n, censoring and sizes: the same however the plan was spelt."""
    sizes = experiment.sizes
    if len(set(sizes.values())) > 1:
        return experiment.units, experiment.censoring_label, sizes_label(sizes)
    return max(sizes.values(), default=experiment.units), experiment.censoring_label, ""


def sizes_label(sizes: Mapping[str, int]) -> str:
    return ", ".join(f"{name}={size}" for name, size in sizes.items())


def by_name(label: str) -> dict[str, str] | None:
    """The parts of a label that is given by sample or by parameter; None for one that serves them all."""
    if "=" not in label.partition("(")[0]:
        return None
    return dict(part.split("=", 1) for part in split_commas(label))
