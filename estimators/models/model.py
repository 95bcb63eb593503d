"""What is fitted: a distribution, the parameters held known, and priors for the rest."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from estimators.arrays import FloatArray
from estimators.errors import InputError, suggestion
from estimators.language import catalog
from estimators.language.components import Component
from estimators.language.grammar import spell
from estimators.models.distributions import Distribution
from estimators.models.prior_set import Priors
from estimators.models.targets import Parameter, Target
from estimators.models.targets.formula import check_formulas, expand_targets, names_target

if TYPE_CHECKING:
    from estimators.data.batch import Batch


class Model:
    def __init__(
        self,
        distribution: Distribution,
        known: Mapping[str, float] | None = None,
        prior: Mapping[str, Any] | str | Component | None = None,
    ) -> None:
        self.distribution = distribution
        self.known = distribution.checked(known or {}, complete=False)
        self.free = tuple(
            index for index, name in enumerate(distribution.parameters) if name not in self.known
        )
        self.unknown = tuple(distribution.parameters[index] for index in self.free)
        self.ranges = tuple(distribution.ranges[index] for index in self.free)
        if not self.free:
            raise InputError(
                f"Every parameter of {distribution.name} is known, so there is nothing to estimate."
            )
        self.prior = Priors.of(distribution, self.known, prior) if prior else None

    @property
    def known_label(self) -> str:
        return ", ".join(self.known) or "none"

    @property
    def prior_label(self) -> str:
        return self.prior.label if self.prior else "none"

    def pieces(self, batch: "Batch") -> "list[tuple[Distribution, Batch]]":
        """Each group of observations, with the lifetime that it is of. Masked failures are of the whole."""
        whole = self.distribution
        parts = batch.parts.items() if whole.parts else ()
        return [(whole.parts.get(name, whole), piece) for name, piece in parts] or [(whole, batch)]

    @cached_property
    def _held(self) -> list[Any]:
        pairs = zip(self.distribution.parameters, self.distribution.ranges, strict=True)
        return [span.working(self.known[name])[()] if name in self.known else None for name, span in pairs]

    def working(self, free: Sequence[FloatArray] | FloatArray) -> list[FloatArray]:
        """Every parameter's working value, from those of the unknown ones."""
        values = iter(free)
        return [next(values) if held is None else held for held in self._held]

    def transformed(self, target: Target, free: Sequence[FloatArray] | FloatArray) -> FloatArray:
        """`Target.transformed` at these working values; a target that is constant is still an array."""
        transformed = target.transformed(self.distribution, self.working(free))
        return transformed if np.ndim(transformed) else np.full_like(free[0], transformed)

    def targets(
        self, texts: Iterable[str | Component] | str = (), formulas: Mapping[str, str] | None = None
    ) -> tuple[Target, ...]:
        """Every unknown parameter, then the targets that `texts` name. A parameter's name wins."""
        check_formulas(formulas := formulas or {})
        found: list[Target] = [
            Parameter(symbol=name, index=index, span=span)
            for name, index, span in zip(self.unknown, self.free, self.ranges, strict=True)
        ]
        for text in [texts] if isinstance(texts, str) else texts:
            if isinstance(text, str) and "(" not in text and self._names_parameter(text.strip(), formulas):
                continue
            for target in expand_targets(text, formulas):
                if target.label in self.distribution.parameters:
                    raise InputError(
                        f"'{text}' is the target {target}, which the parameter {target} of "
                        f"{self.distribution.name} hides. To estimate both, rename the parameter."
                    )
                found.append(target.on(self.distribution))
        return tuple(dict.fromkeys(found))

    def _names_parameter(self, text: str, formulas: Mapping[str, str]) -> bool:
        if text in formulas:
            return False
        try:
            name = self.distribution.parameter(text)
        except InputError:
            if names_target(text, formulas):
                return False
            choices = [*self.unknown, *formulas, *catalog.classes("target")]
            raise InputError(f"Unknown target '{text}'. {suggestion(text, choices)}") from None
        if name in self.known:
            raise InputError(f"{name} is held known at {spell(self.known[name])}, so it cannot be a target.")
        return True
