"""The names under which tables and plots show a study's labels. No result depends on them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from estimators import InputError
from estimators.language import Component, catalog, misspelt, read_call, shortened, spell
from estimators.simulation import Estimator


class Names(NamedTuple):
    shown: dict[str, str]
    """By canonical label. A key that is no component, such as a parameter, is kept as it was typed."""
    unused: list[str]
    """The keys that look like a component or a misspelt label, and match nothing in the study."""


def resolve(
    labels: Mapping[str, str],
    components: Sequence[Component],
    estimators: Sequence[Estimator],
    others: Iterable[str],
) -> Names:
    """A key names every component that agrees with it, and the key that names fewest wins.

    `others` are the study's further labels, which a key names by being one.
    """
    others = set(others)
    by_label = {each.label: each for each in components}
    found: list[dict[str, str]] = []
    unused = []
    for key, name in labels.items():
        if key in others:
            found.append({key: name})
        elif named := _named(key, name, components) or _named_pairs(key, name, by_label, estimators):
            found.append(named)
        elif "(" in key or _is_component(key) or misspelt(key, [*by_label, *others]):
            unused.append(key)
        else:
            found.append({key: name})
    shown = {label: name for named in sorted(found, key=len, reverse=True) for label, name in named.items()}
    return Names(shown, unused)


def _agreeing(text: str, components: Iterable[Component]) -> Iterator[Component]:
    with suppress(InputError):
        call = read_call(text)
        for each in components:
            with suppress(InputError):  # a target and a prior may share a name, and not their arguments
                if catalog.agrees(each, call):
                    yield each


def _named(key: str, name: str, components: Sequence[Component]) -> dict[str, str]:
    """Several that share a name are told apart by their arguments; a scheme's have columns of their own."""
    found = list(_agreeing(key, components))
    return {each.label: name + ("" if each.kind == "censoring" else _apart(each, found)) for each in found}


def _named_pairs(
    key: str, name: str, by_label: Mapping[str, Component], estimators: Sequence[Estimator]
) -> dict[str, str]:
    """For a method with a loss or an interval, as in "quadrature linex(c=1)"."""
    for cut in (at for at, letter in enumerate(key[:1000]) if letter == " "):
        first, second = (
            {each.label for each in _agreeing(part, by_label.values())} for part in (key[:cut], key[cut:])
        )
        pairs = [
            (by_label[method], by_label[loss or interval])
            for method, loss, interval in estimators
            if method in first and (loss or interval) in second
        ]
        if pairs:
            methods, others = zip(*pairs, strict=True)
            return {f"{a} {b}": name + _apart(a, methods) + _apart(b, others) for a, b in pairs}
    return {}


def _apart(component: Component, among: Sequence[Component]) -> str:
    """The arguments that tell a component from the others, defaults aside."""
    differing = [
        f"{each.name}={spell(value)}"
        for each in component.declared()
        if (value := getattr(component, each.name)) != each.default
        and any(getattr(other, each.name, None) != value for other in among)
    ]
    return f" ({shortened(', '.join(differing))})" if differing else ""


def _is_component(word: str) -> bool:
    for kind in catalog.KINDS:
        with suppress(InputError):
            return bool(catalog.find(kind, word))
    return False
