"""From the text of options to the arguments of `estimators.fit`. A mistake is placed at its option."""

import re
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

from estimators import Distribution, InputError, Sample
from estimators.data import Options, Reading, read_with
from estimators.language import catalog, plain_dashes
from sweep.lists import listed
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


def priors(texts: Sequence[str], family: Distribution) -> dict[str, Any] | None:
    """A prior without a name serves each parameter that has none of its own."""
    given: dict[str | None, Any] = {}
    with at("prior"):
        for name, text in map(assignment, listed(texts)):
            key = name and family.parameter(name)
            if key in given:
                raise InputError(f"{key or 'every parameter'} is given two priors. Keep one.")
            given[key] = catalog.parse("prior", text)
    chosen = {name: given.get(name, given.get(None)) for name in family.parameters}
    return {name: prior for name, prior in chosen.items() if prior is not None} or None


def read_data(source: str, options: Options | None = None) -> Reading:
    return read_with(source, options or Options(), as_flags=True)


def censored(sample: Sample, scheme: str | None, seed: int) -> Sample:
    with at("censoring"):
        return sample if scheme is None else sample.censor(scheme, seed)
