"""The labels that identify a scenario."""

from typing import NamedTuple


class Scenario(NamedTuple):
    distribution: str
    parameters: str
    n: int
    censoring: str
    known: str
    prior: str

    @property
    def values(self) -> dict[str, float]:
        """The true parameters, by name."""
        pairs = (pair.split("=") for pair in self.parameters.split(", "))
        return {name: float(value) for name, value in pairs}

    def __str__(self) -> str:
        given = [
            f"{name} {text}"
            for name, text in (("known", self.known), ("prior", self.prior))
            if text != "none"
        ]
        return ", ".join([f"{self.distribution}({self.parameters})", f"n={self.n}", self.censoring, *given])
