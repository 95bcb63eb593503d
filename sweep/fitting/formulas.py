"""The distributions that a command names: built in, typed as an option, or declared in a study file."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from estimators import Distribution, Fit, InputError, Sample, distribution
from estimators.fitting import labelled_for
from estimators.language import canonical_name, suggestion
from estimators.models import BUILTIN, find_fault, refusal, require_valid
from sweep.fitting.arguments import assignment, at, number
from sweep.lists import listed

SIGNS = {"cdf": "F", "survival": "S", "cumulative_hazard": "H", "hazard": "h", "pdf": "f"}
"""The curves that can define a distribution, and the letter that a paper gives each."""

# A number is matched too, so that the e of 1e-3 is not taken for a name.
_NUMBER_OR_NAME = re.compile(r"[\d.]+(?:[eE][-+]?\d+)?|([^\W\d]\w*)(\s*[(\[{])?")
_NOT_PARAMETERS = ("x", "e", "pi", "π")
_TRIALS = 8
"""Random values at which a formula that has no estimate is tried."""


@dataclass(frozen=True)
class Typed:
    """The text of the options that define distributions."""

    formulas: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By curve."""
    bounds: Sequence[str] = ()
    supports: Sequence[str] = ()

    @cached_property
    def given(self) -> list[tuple[str, str]]:
        return [(curve, text) for curve, texts in self.formulas.items() for text in texts]

    def distributions(self, default_name: str = "formula") -> dict[str, Distribution]:
        formulas: dict[str, tuple[str, str]] = {}
        for index, (curve, text) in enumerate(self.given, 1):
            name, formula = assignment(re.sub(rf"^\s*{SIGNS[curve]}\s*(\(x\))?\s*=", "", text))
            name = name or (default_name if len(self.given) == 1 else f"{default_name}_{index}")
            if canonical_name(name) in map(canonical_name, formulas):
                raise InputError(f"{_option(curve)}: two formulas are called {name}. Rename one.")
            formulas[name] = curve, formula
        supports = _supports(self.supports, list(formulas))
        parameters = {name: _parameters(text, supports.get(name)) for name, (_, text) in formulas.items()}
        ranges = _ranges(self.bounds, [each for names in parameters.values() for each in names])
        found = {}
        for name, (curve, formula) in formulas.items():
            keywords: dict[str, Any] = {curve: formula, "support": supports.get(name)}
            keywords["bounds"] = {key: ranges[key] for key in parameters[name] if key in ranges}
            with self.advising(), at(_option(curve)[2:]):
                found[name] = Distribution(name, parameters[name], **keywords)
        return found

    def advice(self, text: str) -> str:
        """The library advises in a study file's syntax, which is no use to one who typed options."""
        return _as_options(text) if self.given else text

    @contextmanager
    def advising(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(self.advice(str(error))) from None


def one_distribution(name: str | None, typed: Typed, declared: Mapping[str, Distribution]) -> Distribution:
    if len(typed.given) > 1:
        raise InputError("That is more than one formula. Keep one, or rank them with `sweep compare`.")
    own = typed.distributions(name or "formula")
    if own or (name is None and len(declared) == 1):
        return next(iter((own or declared).values()))
    if name is None:
        choices = f"one of {', '.join(declared)}" if declared else "weibull (see `sweep list distributions`)"
        raise InputError(f"Say what to fit: --distribution {choices}, or --cdf FORMULA.")
    with at("distribution"):
        return distribution(name, declared)


def named(names: Iterable[str | Distribution], declared: Mapping[str, Distribution]) -> list[Distribution]:
    """A text may list several."""
    each = [
        n
        for text in names
        for n in (listed(text) if isinstance(text, str) and text not in declared else [text])
    ]
    return list(dict.fromkeys(distribution(name, declared) for name in each))


def everything(declared: Mapping[str, Distribution]) -> list[Distribution]:
    return list(dict.fromkeys(distribution(name, declared) for name in [*BUILTIN, *declared]))


def suited(sample: Sample, declared: Mapping[str, Distribution]) -> list[Distribution]:
    """The built-in distributions whose support holds the data, and the declared ones whose parts they name.

    If any of those has causes, only such are comparable.
    """
    real = sample.count > 0
    seen = np.concatenate([sample.left[real & (sample.left > sample.origin)], sample.right[real]])
    seen = seen[np.isfinite(seen)]

    def suits(family: Distribution) -> bool:
        try:
            labelled_for(sample, family)
        except InputError:
            return False
        low, high = family.support.span
        return not family.is_built_in or bool(((low < seen) & (seen < high)).all())

    found = list(filter(suits, everything(declared)))
    return [each for each in found if each.has_causes] or found


def require_distribution(fit: Fit) -> None:
    """Refuse a fit of a formula that is not a distribution function: its numbers would mean nothing."""
    family = fit.distribution
    if fit.parameters is not None:
        require_valid(family, fit.parameters)
        return
    # Far along a ridge, or with no fit at all, a sound formula may fail the check; at ordinary values not.
    if fit.fitted is not None and find_fault(family, family.working(fit.fitted)) is None:
        return
    size = len(family.parameters)
    trials = [np.zeros(size), *np.random.default_rng(0).normal(size=(_TRIALS, size))]
    if all(find_fault(family, list(working)) for working in trials):
        raise refusal(family, list(trials[0]), "any values tried")


def _option(curve: str) -> str:
    return f"--{curve.replace('_', '-')}"


def _as_options(text: str) -> str:
    def bounds(table: re.Match[str]) -> str:
        pairs = re.findall(r'"?(\w+)"? = \[(\S+), (\S+?)\]', table[1])
        return " ".join(f"--bounds {name}={low},{high}" for name, low, high in pairs)

    text = re.sub(r"bounds = \{ (.*?) \}", bounds, text)
    text = re.sub(r'support = \["?(\S+?)"?, "?(\S+?)"?\]', r"--support \1,\2", text)
    return re.sub(r"([Dd])eclare (?=--)", lambda word: "Add " if word[1] == "D" else "add ", text)


def _parameters(formula: str, support: Sequence[str] | None) -> list[str]:
    """Every name that is not x, a constant or a function, in the order of its first use."""
    names = [name for name, call in _NUMBER_OR_NAME.findall(formula) if name and not call]
    names += [end for end in support or () if end.isidentifier() and end.lower() not in ("inf", "infinity")]
    return list(dict.fromkeys(name for name in names if name not in _NOT_PARAMETERS))


def _ends(text: str) -> list[str]:
    return [end.strip(" \"'") for end in text.strip("[]()").split(",")]


def _supports(texts: Sequence[str], formulas: Sequence[str]) -> dict[str, list[str]]:
    """One without a name serves each formula that has none of its own."""
    given: dict[str | None, list[str]] = {}
    with at("support"):
        for name, text in map(assignment, texts):
            if not formulas:
                raise InputError("it belongs to a formula, such as --cdf, and there is none.")
            if len(_ends(text)) != 2:
                raise InputError("write LOW,HIGH, as in 0,1 or -inf,inf or theta,inf.")
            if name is not None and name not in formulas:
                raise InputError(f"no formula is called '{name}'. {suggestion(name, formulas)}")
            if name in given:
                raise InputError(f"{name or 'every formula'} is given two supports. Keep one.")
            given[name] = _ends(text)
    return {name: ends for name in formulas if (ends := given.get(name, given.get(None)))}


def _ranges(bounds: Sequence[str], parameters: Sequence[str]) -> dict[str, list[float]]:
    ranges = {}
    with at("bounds"):
        for name, text in map(assignment, bounds):
            if name is None or len(_ends(text)) != 2:
                raise InputError("write NAME=LOW,HIGH, as in mu=-inf,inf.")
            if name not in parameters:
                raise InputError(f"'{name}' is not a parameter of a formula. {suggestion(name, parameters)}")
            ranges[name] = [number(end) for end in _ends(text)]
    return ranges
