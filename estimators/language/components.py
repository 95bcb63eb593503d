"""Components: named, immutable things with checked arguments and a canonical label."""

import math
from collections.abc import Callable
from dataclasses import MISSING, Field, dataclass, field, fields
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeVar, dataclass_transform

from estimators.errors import InputError
from estimators.language.fingerprints import fingerprint
from estimators.language.grammar import shortened, spell

MOST_WHOLE = 1_000_000
"""The limit of a count that states no other. No sample is larger."""


class Domain(NamedTuple):
    """The values that an argument may take."""

    description: str
    holds: Callable[[Any], bool]
    convert: Callable[[Any], Any] = float
    kind: str | None = None
    """The kind of component that it may be, as in joint(type2(20))."""


def number(description: str, holds: Callable[[float], bool], convert: Callable[[Any], Any] = float) -> Domain:
    return Domain(
        description, lambda v: isinstance(v, int | float) and math.isfinite(v) and holds(v), convert
    )


def whole(least: int, most: int = MOST_WHOLE) -> Domain:
    return number(
        f"a whole number from {least:,} to {most:,}", lambda v: least <= v <= most and v == int(v), int
    )


def nested(kind: str, description: str, otherwise: Domain | None = None) -> Domain:
    """A component of this kind, or else a value of `otherwise`. `description` covers both."""

    def is_one(value: Any) -> bool:
        return isinstance(value, Component) and value.kind == kind

    return Domain(
        description,
        lambda v: is_one(v) or (otherwise is not None and otherwise.holds(v)),
        lambda v: v if is_one(v) or otherwise is None else otherwise.convert(v),
        kind,
    )


def one_of(*words: str) -> Domain:
    return Domain(f"one of {', '.join(words)}", lambda v: v in words, str)


REAL = number("a number", lambda v: True)
POSITIVE = number("a positive number", lambda v: v > 0)
NON_NEGATIVE = number("zero or more", lambda v: v >= 0)
NON_ZERO = number("a number other than 0", lambda v: v != 0)
PROBABILITY = number("between 0 and 1, both excluded", lambda v: 0 < v < 1)
WEIGHT = number("from 0 to 1", lambda v: 0 <= v <= 1)
BOOLEAN = Domain(
    "true or false", lambda v: v in ("true", "false", True, False), lambda v: v in ("true", True)
)
NAME = Domain(
    "a name",
    lambda v: (isinstance(v, str) and bool(v)) or whole(0).holds(v),
    lambda v: getattr(v, "typed", v) if isinstance(v, str) else spell(v),
)
"""Of a part or a parameter, as it was typed."""


def argument(
    domain: Domain, *, default: Any = MISSING, positional: bool = True, aliases: tuple[str, ...] = ()
) -> Any:
    return field(default=default, metadata={"domain": domain, "positional": positional, "aliases": aliases})


@dataclass(frozen=True, kw_only=True)
class Component:
    kind: ClassVar[str]
    name: ClassVar[str]
    aliases: ClassVar[tuple[str, ...]] = ()
    shorthands: ClassVar[dict[str, dict[str, Any]]] = {}
    """Further aliases, each with the arguments that it stands for."""
    source: ClassVar[str | None] = None
    """A fingerprint of the code behind a user's own component."""

    def __post_init__(self) -> None:
        for declared in self.declared():
            value, domain = getattr(self, declared.name), declared.metadata["domain"]
            if value is None and declared.default is None:
                continue
            if not domain.holds(value):
                raise InputError(
                    f"{self.name}: {declared.name} must be {domain.description}, not {_short(value)}."
                )
            value = domain.convert(value)
            object.__setattr__(self, declared.name, str(value) if isinstance(value, str) else value)
        self.validate()

    def validate(self) -> None:
        """Refuse arguments that do not go together."""

    def require(self, condition: bool, rule: str) -> None:
        if not condition:
            raise InputError(f"{shortened(self.label)}: {rule}.")

    @classmethod
    def spellings(cls) -> tuple[str, ...]:
        return cls.name, *cls.aliases, *cls.shorthands

    @classmethod
    def declared(cls) -> list[Field[Any]]:
        return [each for each in fields(cls) if "domain" in each.metadata]

    @classmethod
    def signature(cls) -> str:
        shown = [
            each.name if each.default in (MISSING, None) else f"{each.name}={spell(each.default)}"
            for each in cls.declared()
            if each.metadata["positional"]
        ]
        return f"{cls.name}({', '.join(shown)})" if shown else cls.name

    @cached_property
    def arguments(self) -> dict[str, Any]:
        values = {each.name: getattr(self, each.name) for each in self.declared()}
        return {name: value for name, value in values.items() if value is not None}

    @cached_property
    def label(self) -> str:
        shown = [
            f"{each.name}={spell(getattr(self, each.name))}"
            for each in self.declared()
            if getattr(self, each.name) != each.default
        ]
        return f"{self.name}({', '.join(shown)})" if shown else self.name

    def __str__(self) -> str:
        return self.label


def _short(value: object) -> str:
    return spell(value, repeats=True)[:200]


REGISTRY: dict[str, dict[str, type[Component]]] = {}
"""By kind, what each name means: the user's own component if there is one, or else the built-in."""
BUILT_INS: dict[str, dict[str, type[Component]]] = {}
"""By kind and name, also those that a user's component hides."""
C = TypeVar("C", bound=Component)


@dataclass_transform(frozen_default=True, kw_only_default=True, field_specifiers=(argument,))
def component(name: str, *aliases: str) -> Callable[[type[C]], type[C]]:
    """Make a class a component, and enter it in the catalog. Its docstring's first line is its summary."""

    def enter(cls: type[C]) -> type[C]:
        cls.name, cls.aliases = name, aliases
        meanings = REGISTRY.setdefault(cls.kind, {})
        if not cls.source and cls.__module__.startswith("estimators."):
            BUILT_INS.setdefault(cls.kind, {})[name] = cls
            meanings.setdefault(name, cls)
        else:
            cls.source = vars(cls).get("source") or fingerprint(cls)
            meanings[name] = cls
        return dataclass(frozen=True, kw_only=True)(cls)

    return enter
