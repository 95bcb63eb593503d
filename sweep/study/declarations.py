"""What a study declares under names of its own: distributions, formulas, priors and labels."""

from collections.abc import Mapping
from os import PathLike
from typing import Any, NamedTuple

from estimators import Distribution, InputError
from estimators.language import catalog
from estimators.models import check_formulas
from sweep.study.places import Source, plain_name
from sweep.study.schema import DeclarationsTable, StudyTable
from sweep.study.study import as_study, from_table, read_table, validated

DENSITY = "density"
"""The key of a joint prior's formula, unless a parameter has that name."""


class Declarations(NamedTuple):
    distributions: dict[str, Distribution]
    formulas: dict[str, str]
    priors: dict[str, str | dict[str, str]]
    labels: dict[str, str]

    def prior_name(self, text: str) -> str | None:
        """The declared spelling, if `text` names one of the priors. It wins over a built-in's name."""
        alike = (name for name in self.priors if plain_name(name) == plain_name(text))
        return text if text in self.priors else next(alike, None)

    def prior(self, text: str, family: Distribution) -> str | dict[str, str]:
        """What a prior's name stands for in this distribution. Any other text stands for itself."""
        name = self.prior_name(text)
        found = text if name is None else self.priors[name]
        return found if isinstance(found, str) else priors_for(family, found)


def has_parameter(family: Distribution, text: str) -> bool:
    try:
        return bool(family.parameter(text))
    except InputError:
        return False


def priors_for(family: Distribution, table: Mapping[str, Any]) -> dict[str, Any]:
    """The entries of a table of priors that concern one distribution, under its own spelling."""
    kept = [
        (family.parameter(key) if has_parameter(family, key) else DENSITY, value)
        for key, value in table.items()
        if has_parameter(family, key) or plain_name(key) == DENSITY
    ]
    if len(dict(kept)) < len(kept):
        raise InputError("a parameter is given twice. Keep one.")
    return dict(kept)


def declarations(study: Any) -> Declarations:
    """Of whatever `sweep.run` takes for a study, or of a file that has nothing but declarations."""
    if not isinstance(study, str | PathLike):
        study = as_study(study)
        return declared_in(study._table, study._source)
    table, source = read_table(study)
    if not {"model", "models"}.isdisjoint(map(plain_name, table)):
        return declared_in(from_table(table, source)._table, source)
    others = StudyTable.model_fields.keys() - DeclarationsTable.model_fields.keys()
    lent = {key: value for key, value in table.items() if plain_name(key) not in others}
    return declared_in(validated(DeclarationsTable, lent, source), source)


def declared_in(table: DeclarationsTable, source: Source) -> Declarations:
    for kind in ("distributions", "priors"):
        seen = set()
        for name in getattr(table, kind) or ():
            if plain_name(name) in seen:
                raise source.error((kind, name), "this name is declared twice. Keep one.")
            seen.add(plain_name(name))
    for name, prior in (table.priors or {}).items():
        with source.at("priors", name):
            for key, text in prior.items() if isinstance(prior, dict) else [("", prior)]:
                if plain_name(key) != DENSITY:
                    catalog.parse("prior", text)
    with source.at("formulas"):
        check_formulas(table.formulas or {})
    return Declarations(
        _distributions(table, source), table.formulas or {}, table.priors or {}, table.labels or {}
    )


def _distributions(table: DeclarationsTable, source: Source) -> dict[str, Distribution]:
    """In the file's order. Those without parts are built first, as parts may name them."""
    plain: dict[str, Distribution] = {}
    wholes: dict[str, Distribution] = {}
    has_parts = {
        name: (each.samples, each.causes) != (None, None) for name, each in table.distributions.items()
    }
    for name in sorted(has_parts, key=has_parts.__getitem__):
        keys = table.distributions[name].model_dump(exclude_none=True)
        with source.at("distributions", name):
            if has_parts[name]:
                wholes[name] = Distribution(name, **keys, own=plain)
            else:
                plain[name] = Distribution(name, **keys)
    return {name: (plain | wholes)[name] for name in has_parts}
