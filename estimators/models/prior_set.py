"""The prior of all the unknowns: one for each, times a joint density if a formula gives one."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from estimators.errors import InputError
from estimators.language import catalog
from estimators.language.components import Component
from estimators.models.distributions import Distribution
from estimators.models.priors import Centred, Flat, Prior

if TYPE_CHECKING:
    from estimators.formulas.quantities import Quantity

JOINT = "density"
"""The key of the joint density, unless a parameter has that name."""
# A joint density must be positive at one of so many scattered working values, which have this spread.
_TRIALS, _SPREAD = 200, 3.0


class Priors(Mapping[str, Prior]):
    """By unknown, in the distribution's order."""

    def __init__(self, distribution: Distribution, each: dict[str, Prior], density: str | None) -> None:
        self.distribution, self._each, self.density = distribution, each, density

    @classmethod
    def of(
        cls,
        distribution: Distribution,
        known: Mapping[str, float],
        given: Mapping[str, Any] | str | Component,
    ) -> "Priors":
        """From one prior for every unknown, or a table of them. Those of known parameters are dropped."""
        unknown = [name for name in distribution.parameters if name not in known]
        if isinstance(given, Priors):
            table, density = dict[str, Any](given), given.density
        else:
            table = dict(given) if isinstance(given, Mapping) else dict.fromkeys(unknown, given)
            density = None
            if JOINT in table and JOINT not in distribution.parameters:
                density = _checked_density(distribution, known, table.pop(JOINT))
        parsed = {distribution.parameter(name): catalog.parse("prior", text) for name, text in table.items()}
        each = {name: parsed.get(name, Flat()) for name in unknown}
        for name, prior in each.items():
            if name not in parsed and not density:
                raise InputError(f"There is no prior for {name}. Give it one, or make it known.")
            span = distribution.ranges[distribution.parameters.index(name)]
            shared = span.within(prior.support)
            if shared.low >= shared.high:
                raise InputError(f"The prior {prior} lies outside the range of {name}: {span.describe()}.")
        return cls(distribution, each, density)

    def __getitem__(self, name: str) -> Prior:
        return self._each[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._each)

    def __len__(self) -> int:
        return len(self._each)

    @property
    def label(self) -> str:
        if len(set(self.values())) == 1 and not self.density:
            return next(iter(self.values())).label
        own = [f"{name}={prior}" for name, prior in self.items() if not isinstance(prior, Flat)]
        return ", ".join([*own, f"{JOINT}={self.density}"] if self.density else own)

    def replacing(self, others: Mapping[str, Prior]) -> "Priors":
        return Priors(self.distribution, self._each | dict(others), self.density)

    @property
    def linked(self) -> list[str]:
        """The unknowns that the joint density depends on."""
        return [name for name in self if name in self.formula.used] if self.density else []

    @property
    def formula(self) -> "Quantity":
        assert self.density
        return _formula(self.distribution, self.density)

    @property
    def improper(self) -> list[str]:
        """The unknowns whose prior is known to be improper. Of a joint density that is not known."""
        ranges = dict(zip(self.distribution.parameters, self.distribution.ranges, strict=True))
        return [
            name
            for name, prior in self.items()
            if name not in self.linked and not prior.is_proper_on(ranges[name].within(prior.support))
        ]

    @property
    def needs_truth(self) -> bool:
        """Whether some prior is centred on its parameter's true value."""
        return any(isinstance(prior, Centred) for prior in self.values())


def _formula(distribution: Distribution, text: str) -> "Quantity":
    from estimators.formulas.quantities import Quantity

    return Quantity.of(text, dict(zip(distribution.parameters, distribution.ranges, strict=True)))


@np.errstate(all="ignore")
def _checked_density(distribution: Distribution, known: Mapping[str, float], text: object) -> str:
    """The formula without its spaces, which is how labels spell it."""
    if not isinstance(text, str):
        raise InputError(f'A joint density is one formula in the parameters, such as "1/(a*b)", not {text}.')
    rng = np.random.default_rng(0)
    working = [
        span.working(known[name]) if name in known else rng.normal(0, _SPREAD, _TRIALS)
        for name, span in zip(distribution.parameters, distribution.ranges, strict=True)
    ]
    try:
        logs = _formula(distribution, text).log(working)
    except InputError as error:
        raise InputError(
            f"Cannot use the prior's joint density: {str(error).rstrip('.')}.".replace("?.", "?")
        ) from None
    if not np.isfinite(logs).any():
        raise InputError(f"The joint density {text} is not positive at any of the values tried.")
    return "".join(text.split())
