"""From the text of options to the arguments of `estimators.fit`. A mistake is placed at its option."""

import re
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from typing import Any

from estimators import Distribution, InputError, Sample
from estimators.data import Options, Reading, read_with
from estimators.fitting import labelled_for, options_for
from estimators.language import catalog, plain_dashes
from sweep.lists import listed
from sweep.study.declarations import DENSITY, Declarations, declarations, has_parameter
from sweep.study.places import Source

_ASSIGNMENT = re.compile(r"\s*([^\W\d][\w-]*)\s*=(.*)", re.DOTALL)


def at(option: str) -> AbstractContextManager[None]:
    return Source(f"--{option}").at()


def assignment(text: str) -> tuple[str | None, str]:
    """NAME=REST as its two parts; the name is None if there is none."""
    found = _ASSIGNMENT.fullmatch(text)
    return (found[1], found[2].strip()) if found else (None, text.strip())


def number(text: str) -> float:
    try:
        return float(plain_dashes(text))
    except ValueError:
        raise InputError(f"'{text}' is not a number. Write decimals with a point.") from None


def components(kind: str, texts: Sequence[str] | None) -> list[Any] | None:
    with at(kind):
        return catalog.expand_all(kind, listed(texts)) if texts else None


def known_values(texts: Sequence[str], family: Distribution) -> dict[str, float]:
    values: dict[str, float] = {}
    with at("known"):
        # "alpha=2, beta=2" is how results label parameters, so it is taken too.
        for text in (part for each in texts for part in re.split(r",(?=[^,]*=)", each)):
            name, value = assignment(text)
            if name is None:
                raise InputError(f"write NAME=VALUE, as in {family.parameters[0]}=2, not '{text}'.")
            if family.parameter(name) in values:
                raise InputError(f"{name} is given twice. Keep one.")
            values[family.parameter(name)] = number(value)
        return family.checked(values, complete=False)


def priors(texts: Sequence[str], family: Distribution, lent: Declarations) -> dict[str, Any] | None:
    """A prior without a name serves each parameter that has none of its own."""
    given: dict[str | None, Any] = {}
    named: dict[str, Any] = {}
    with at("prior"):
        for name, text in map(assignment, listed(texts)):
            joint = name == DENSITY and not has_parameter(family, name)
            key = name if joint else name and family.parameter(name)
            if key in given:
                raise InputError(f"{key or 'every parameter'} is given two priors. Keep one.")
            prior = text if joint else lent.prior(text, family)
            if isinstance(prior, str):
                given[key] = prior if joint else catalog.parse("prior", prior)
            elif key is None:
                given[key], named = None, prior
            else:
                raise InputError(f"'{text}' holds the priors of all the parameters. Give it without {name}=.")
    rest = dict.fromkeys(family.parameters, given[None]) if given.get(None) else {}
    return rest | named | {key: prior for key, prior in given.items() if key} or None


def targets(texts: Sequence[str] | None, lent: Declarations) -> dict[str, Any]:
    """The arguments `targets` and `formulas`. NAME=FORMULA defines a target and asks for it."""
    pairs = [assignment(text) for text in listed(texts)]
    formulas = lent.formulas | {name: text for name, text in pairs if name}
    return {"targets": [name or text for name, text in pairs], "formulas": formulas}


def levels(texts: Sequence[str] | None) -> list[float]:
    with at("level"):
        return [number(text) for text in listed(each.strip("[]") for each in texts or ["0.95"])]


def lent_by(study: Any) -> Declarations:
    return Declarations({}, {}, {}, {}) if study is None else declarations(study)


def read_data(
    source: Any, options: Options, families: Sequence[Distribution], *, as_flags: bool = True
) -> Reading:
    """With the columns that they need. Unless all allow any sign, the data are first tried as lifetimes."""
    widest = options_for(options, *families)
    if widest.signed == all(options_for(options, each).signed for each in families):
        return read_with(source, widest, as_flags=as_flags)
    try:
        return read_with(source, replace(widest, signed=False), as_flags=as_flags)
    except InputError as error:
        with suppress(InputError):
            reading = read_with(source, widest, as_flags=as_flags)
            note = "Some values are zero or negative, which rules out the distributions of lifetimes."
            return replace(reading, notes=(*reading.notes, note))
        raise error


def check_censoring(sample: Sample, family: Distribution, scheme: str | None, seed: int) -> None:
    labelled = labelled_for(sample, family)
    if scheme is not None:
        with at("censoring"):
            labelled.censor(scheme, seed)
