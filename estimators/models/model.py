"""What is fitted: a distribution, the parameters held known, and priors for the rest."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from estimators.arrays import FloatArray
from estimators.errors import InputError, suggestion
from estimators.language import catalog
from estimators.language.components import Component
from estimators.language.grammar import canonical_name, spell
from estimators.models.distributions import Distribution
from estimators.models.priors import Prior
from estimators.models.targets import Parameter, Target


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
        self.prior = self._priors(prior) if prior else None

    def _priors(self, given: Mapping[str, Any] | str | Component) -> dict[str, Prior]:
        if not isinstance(given, Mapping):
            given = dict.fromkeys(self.unknown, given)
        parsed = {
            self.distribution.parameter(name): catalog.parse("prior", text) for name, text in given.items()
        }
        for name, span in zip(self.unknown, self.ranges, strict=True):
            if name not in parsed:
                raise InputError(f"There is no prior for {name}. Give it one, or make it known.")
            shared = span.within(parsed[name].support)
            if shared.low >= shared.high:
                raise InputError(
                    f"The prior {parsed[name]} lies outside the range of {name}: {span.describe()}."
                )
        return {name: parsed[name] for name in self.unknown}

    @property
    def known_label(self) -> str:
        return ", ".join(self.known) or "none"

    @property
    def prior_label(self) -> str:
        if not self.prior:
            return "none"
        if len(set(self.prior.values())) == 1:
            return self.prior[self.unknown[0]].label
        return ", ".join(f"{name}={prior}" for name, prior in self.prior.items())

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

    def targets(self, texts: Iterable[str | Component] | str = ()) -> tuple[Target, ...]:
        """Every unknown parameter, then the targets that `texts` name. A parameter's name wins."""
        found: list[Target] = [
            Parameter(symbol=name, index=index, span=span)
            for name, index, span in zip(self.unknown, self.free, self.ranges, strict=True)
        ]
        for text in [texts] if isinstance(texts, str) else texts:
            if isinstance(text, str) and "(" not in text and self._names_parameter(text.strip()):
                continue
            for target in catalog.expand("target", text):
                if target.label in self.distribution.parameters:
                    raise InputError(
                        f"'{text}' is the target {target}, which the parameter {target} of "
                        f"{self.distribution.name} hides. To estimate both, rename the parameter."
                    )
                found.append(target)
        return tuple(dict.fromkeys(found))

    def _names_parameter(self, text: str) -> bool:
        try:
            name = self.distribution.parameter(text)
        except InputError:
            others = catalog.classes("target")
            if any(canonical_name(text) in (cls.name, *cls.aliases) for cls in others.values()):
                return False
            raise InputError(
                f"Unknown target '{text}'. {suggestion(text, [*self.unknown, *others])}"
            ) from None
        if name in self.known:
            raise InputError(f"{name} is held known at {spell(self.known[name])}, so it cannot be a target.")
        return True
