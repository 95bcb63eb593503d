"""A model's `prior`, laid out for each distribution that it fits."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from math import prod
from typing import Any, NamedTuple

from estimators import Distribution, InputError
from estimators.language import catalog, misspelt, suggestion
from sweep.study.declarations import DENSITY, Declarations, has_parameter, priors_for
from sweep.study.places import plain_name


class PriorAxis(NamedTuple):
    """Every combination of some lists of priors."""

    lists: dict[tuple[str, ...], list[Any]]
    """By the parameters that share them. A joint density's formulas are left as text."""
    name: str | None = None

    @property
    def size(self) -> int:
        return prod(map(len, self.lists.values()))

    def expand(self) -> Iterator[dict[str, Any]]:
        for row in product(*self.lists.values()):
            yield {name: prior for names, prior in zip(self.lists, row, strict=True) for name in names}


def prior_axes(
    entries: Sequence[str | dict[str, list[str]]],
    fitted: Sequence[Distribution],
    drawn: Distribution,
    declared: Declarations,
) -> list[list[PriorAxis]]:
    """For each of `fitted`. Of a table, each takes the entries for its own parameters."""
    for table in (entry for entry in entries if isinstance(entry, dict)):
        require_parameters(table, [drawn, *fitted])
        if not all(table.values()):
            raise InputError("a parameter's list of priors is empty. Give at least one.")
    return [[_axis(entry, family, declared) for entry in entries] or [PriorAxis({})] for family in fitted]


def require_parameters(keys: Iterable[str], families: Sequence[Distribution]) -> None:
    """Refuse a key of a table of priors that none of these distributions would take."""
    for key in keys:
        if plain_name(key) != DENSITY and not any(has_parameter(family, key) for family in families):
            names = " or ".join(dict.fromkeys(family.name for family in families))
            choices = [*(name for family in families for name in family.parameters), DENSITY]
            raise InputError(f"{names} has no parameter '{key}'. {suggestion(key, choices)}")


def _axis(entry: str | dict[str, list[str]], family: Distribution, declared: Declarations) -> PriorAxis:
    name = declared.prior_name(entry) if isinstance(entry, str) else None
    given = entry if name is None else declared.priors[name]
    if isinstance(given, str):
        return PriorAxis({tuple(family.parameters): _priors([given], declared, name is None)}, name)
    lists: dict[tuple[str, ...], list[Any]] = {}
    for key, axis in priors_for(family, given).items():
        texts = [axis] if isinstance(axis, str) else axis
        lists[(key,)] = _priors(texts, declared, name is None) if key in family.parameters else texts
    return PriorAxis(lists, name)


def _priors(texts: list[str], declared: Declarations, by_name: bool) -> list[Any]:
    """The components of one parameter's texts, among which may be names if `by_name`."""
    found = []
    for text in texts:
        name = declared.prior_name(text) if by_name else None
        meant = text if name is None else declared.priors[name]
        if not isinstance(meant, str):
            raise InputError(f"'{name}' is a table, so it cannot be the prior of one parameter.")
        try:
            found += catalog.expand("prior", meant)
        except InputError as error:
            if "(" in text or not declared.priors:
                raise
            near = misspelt(text, declared.priors)
            mend = suggestion(text, [near] if near else [*declared.priors, *catalog.classes("prior")])
            raise InputError(f"[priors] has no '{text}', and it is no whole prior. {mend}") from error
    return list(dict.fromkeys(found))
