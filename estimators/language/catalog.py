"""From text to components. Imports neither SymPy nor SciPy, so that listing them is instant.

A user's own name wins over a built-in name or alias, so that a new built-in breaks no study or plugin.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import MISSING
from typing import Any

from estimators.errors import InputError, suggestion
from estimators.language.components import BUILT_INS, REGISTRY, Component, Domain
from estimators.language.grammar import Call, Value, canonical_name, read_call

KINDS = ("censoring", "prior", "method", "loss", "interval", "target")
MAX_EXPANSION = 100_000


def classes(kind: str) -> dict[str, type[Component]]:
    """By name. Each enrols itself as `estimators` is imported."""
    return REGISTRY[kind]


def own_names(kind: str) -> set[str]:
    """The names and aliases that the user has registered."""
    return {name for cls in classes(kind).values() if cls.source for name in cls.spellings()}


def listing(kind: str) -> list[tuple[str, str]]:
    """The signature and a one-line summary of everything of one kind."""
    return [
        (cls.signature(), (cls.__doc__ or "").strip().partition("\n")[0]) for cls in classes(kind).values()
    ]


def expand(
    kind: str, text: str | Component, *, built_in: bool = False, fill: Mapping[str, Value] | None = None
) -> list[Any]:
    """The components that `text` names: one for each combination of its listed arguments.

    With `built_in`, users' own are passed over, as they must be for our own defaults. `fill` gives the
    arguments that the text leaves out, at any depth; a component passes over those that it does not take.
    """
    if isinstance(text, Component):
        return [text]
    return _expanded(kind, read_call(text), built_in, fill or {})


def _expanded(kind: str, call: Call, built_in: bool, fill: Mapping[str, Value]) -> list[Any]:
    cls = find(kind, call.name, built_in=built_in)
    domains = _domains(cls)
    axes = {
        name: _axis(domains[name], value, built_in, fill) for name, value in bind(cls, call, fill).items()
    }
    _check_size(cls.name, math.prod(map(len, axes.values())))
    grid = itertools.product(*axes.values())
    return list(dict.fromkeys(cls(**dict(zip(axes, values, strict=True))) for values in grid))


def expand_all(kind: str, texts: Any, *, built_in: bool = False) -> list[Any]:
    """`expand` for one text or several, without repeats."""
    several = [texts] if isinstance(texts, str | Component) else texts
    return list(dict.fromkeys(each for text in several for each in expand(kind, text, built_in=built_in)))


def parse(kind: str, text: str | Component, *, built_in: bool = False) -> Any:
    """The one component that `text` names."""
    found = expand(kind, text, built_in=built_in)
    if len(found) != 1:
        raise InputError(
            f"'{text}' names {len(found)} components, and only one {kind} fits here. Drop the list."
        )
    return found[0]


def find(kind: str, word: str, *, built_in: bool = False) -> type[Component]:
    """The class that a name or an alias means."""
    known, wanted = (BUILT_INS if built_in else REGISTRY)[kind], canonical_name(word)
    found = [cls for cls in known.values() if wanted in cls.spellings()]
    if found:
        return min(found, key=lambda cls: (not cls.source, cls.name != wanted))
    for cls in BUILT_INS[kind].values():
        if wanted in cls.spellings():  # its results would bear the label of the user's own
            raise InputError(
                f"'{word}' is the built-in {kind} {cls.name}, which your own {cls.name} hides. "
                "To use both, rename yours."
            )
    mend = suggestion(wanted, known)
    if kind in ("method", "loss") and not mend.endswith("?"):
        mend += " Your own must be registered first, as with --plugin FILE."
    raise InputError(f"Unknown {kind} '{word}'. {mend}")


def argument_names(cls: type[Component]) -> dict[str, str]:
    """The declared name of each argument, under that name and under its aliases."""
    declared = cls.declared()
    aliases = {alias: each.name for each in declared for alias in each.metadata["aliases"]}
    return aliases | {each.name: each.name for each in declared}


def bind(
    cls: type[Component], call: Call, fill: Mapping[str, Value] | None = None, *, complete: bool = True
) -> dict[str, Value]:
    """The call's arguments, under their declared names and in their declared order."""
    declared, names = {each.name: each for each in cls.declared()}, argument_names(cls)
    slots = [name for name, each in declared.items() if each.metadata["positional"]]
    if len(call.positional) > len(slots):
        raise InputError(f"Too many arguments: write {cls.signature()}.")
    given = dict(zip(slots, call.positional, strict=False))
    for typed, value in (*cls.shorthands.get(canonical_name(call.name), {}).items(), *call.keywords.items()):
        if typed not in names:
            raise InputError(f"{cls.signature()} has no argument '{typed}'. {suggestion(typed, declared)}")
        if names[typed] in given:
            raise InputError(f"{cls.name} is given {names[typed]} twice.")
        given[names[typed]] = value
    given = {names[typed]: value for typed, value in (fill or {}).items() if typed in names} | given
    missing = [name for name, each in declared.items() if each.default is MISSING and name not in given]
    if missing and complete:
        raise InputError(f"{cls.name} needs {' and '.join(missing)}: write {cls.signature()}.")
    return {name: given[name] for name in declared if name in given}


def open_arguments(kind: str, call: Call) -> set[str]:
    """The names and aliases of the arguments that a call leaves out, at any depth."""
    cls = find(kind, call.name)
    given = bind(cls, call, complete=False)
    found = {typed for typed, name in argument_names(cls).items() if name not in given}
    for name, domain in _domains(cls).items():
        for item in _items(domain, given[name]) if name in given else ():
            if domain.kind and (inner := _inner(domain, item)):
                found |= open_arguments(domain.kind, inner)
    return found


def agrees(component: Component, call: Call) -> bool:
    """Whether the call names this component, if what it leaves out may be anything."""
    cls = type(component)
    if canonical_name(call.name) not in cls.spellings():
        return False

    def is_one(actual: Any, domain: Domain, item: Value) -> bool:
        if inner := _inner(domain, item):
            return isinstance(actual, Component) and agrees(actual, inner)
        return domain.holds(item) and domain.convert(item) == actual

    domains = _domains(cls)
    return all(
        any(is_one(getattr(component, name), domains[name], item) for item in _items(domains[name], value))
        for name, value in bind(cls, call, complete=False).items()
    )


def _domains(cls: type[Component]) -> dict[str, Domain]:
    return {each.name: each.metadata["domain"] for each in cls.declared()}


def _axis(domain: Domain, value: Value, built_in: bool, fill: Mapping[str, Value]) -> list[Any]:
    found: list[Any] = []
    for item in _items(domain, value):
        inner = _inner(domain, item)
        found += _expanded(domain.kind, inner, built_in, fill) if domain.kind and inner else [item]
        _check_size("A list", len(found))
    return found


def _items(domain: Domain, value: Value) -> tuple[Value, ...]:
    """A list is an axis, unless the argument takes that list as one value, or none of its numbers alone."""
    if not isinstance(value, tuple) or domain.holds(value):
        return (value,)
    return value if any(not isinstance(item, float) or domain.holds(item) for item in value) else (value,)


def _inner(domain: Domain, item: Value) -> Call | None:
    """The call of a nested component, which may be its bare name."""
    if domain.kind is None:
        return None
    if isinstance(item, str) and not domain.holds(item):
        named = any(item in cls.spellings() for cls in classes(domain.kind).values())
        return Call(item, [], {}) if named else None
    return item if isinstance(item, Call) else None


def _check_size(name: str, size: int) -> None:
    if size > MAX_EXPANSION:
        raise InputError(f"{name} expands to {size:,} combinations; the limit is {MAX_EXPANSION:,}.")
