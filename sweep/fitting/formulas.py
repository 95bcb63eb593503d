"""The distributions that a command names: built in, typed after `--cdf`, or declared in a study file."""

import re
from collections.abc import Sequence

import numpy as np

from estimators import Distribution, Fit, InputError, distribution
from estimators.language import canonical_name, suggestion
from estimators.models import BUILTIN, find_fault, require_valid
from sweep.fitting.arguments import assignment, at, number
from sweep.lists import listed

# A number is matched too, so that the e of 1e-3 is not taken for a name.
_NUMBER_OR_NAME = re.compile(r"[\d.]+(?:[eE][-+]?\d+)?|([^\W\d]\w*)(\s*[(\[{])?")
_NOT_PARAMETERS = ("x", "e", "pi", "π")


def one_distribution(
    name: str | None, cdf: str | None, bounds: Sequence[str], study: str | None
) -> Distribution:
    if cdf is not None and study is not None:
        raise InputError("--cdf and --study each give a distribution. Keep one.")
    typed = _typed([] if cdf is None else [cdf], bounds, name or "formula")
    own = typed or _declared(study)
    if typed or (name is None and len(own) == 1):
        return next(iter(own.values()))
    if name is None:
        choices = f"one of {', '.join(own)}" if own else "weibull (see `sweep list distributions`)"
        raise InputError(f"Say what to fit: --distribution {choices}, or --cdf FORMULA.")
    with at("distribution"):
        return distribution(name, own)


def candidates(
    names: Sequence[str], cdfs: Sequence[str], bounds: Sequence[str], study: str | None
) -> list[Distribution]:
    """Those named, or else all that are built in or declared; and every `--cdf`."""
    typed, declared = _typed(cdfs, bounds, "formula"), _declared(study)
    if both := typed.keys() & declared.keys():
        raise InputError(f"--cdf: the study also has a distribution called {min(both)}. Choose another name.")
    names = [name for text in names for name in ([text] if text in declared else listed(text))]
    with at("distribution"):
        named = [distribution(name, declared | typed) for name in names or [*BUILTIN, *declared]]
    return list(dict.fromkeys([*named, *typed.values()]))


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
    trials = [np.zeros(size), *np.random.default_rng(0).normal(size=(8, size))]
    faults = [find_fault(family, list(working)) for working in trials]
    if all(faults):
        raise InputError(f"{family.name} is not a distribution on x > 0 at any values tried: {faults[0]}.")


def _declared(study: str | None) -> dict[str, Distribution]:
    if study is None:
        return {}
    from sweep.study.design import own_distributions
    from sweep.study.study import Study

    return own_distributions(Study.read(study))


def _typed(cdfs: Sequence[str], bounds: Sequence[str], default_name: str) -> dict[str, Distribution]:
    formulas: dict[str, str] = {}
    for index, text in enumerate(cdfs, 1):
        name, formula = assignment(re.sub(r"^\s*F\s*(\(x\))?\s*=", "", text))
        name = name or (default_name if len(cdfs) == 1 else f"{default_name}_{index}")
        if canonical_name(name) in map(canonical_name, formulas):
            raise InputError(f"--cdf: two formulas are called {name}. Rename one.")
        formulas[name] = formula
    parameters = {name: _parameters(formula) for name, formula in formulas.items()}
    ranges = _ranges(bounds, [each for names in parameters.values() for each in names])
    with at("cdf"):
        return {
            name: Distribution(
                name,
                parameters[name],
                cdf=formula,
                bounds={key: ranges[key] for key in parameters[name] if key in ranges},
            )
            for name, formula in formulas.items()
        }


def _parameters(formula: str) -> list[str]:
    """Every name that is not x, a constant or a function, in the order of its first use."""
    names = [name for name, call in _NUMBER_OR_NAME.findall(formula) if name and not call]
    return list(dict.fromkeys(name for name in names if name not in _NOT_PARAMETERS))


def _ranges(bounds: Sequence[str], parameters: Sequence[str]) -> dict[str, list[float]]:
    ranges = {}
    with at("bounds"):
        for name, text in map(assignment, bounds):
            ends = text.strip("[]()").split(",")
            if name is None or len(ends) != 2:
                raise InputError("write NAME=LOW,HIGH, as in mu=-inf,inf.")
            if name not in parameters:
                raise InputError(f"'{name}' is not a parameter of a --cdf. {suggestion(name, parameters)}")
            ranges[name] = [number(end) for end in ends]
    return ranges
