"""A study file that repeats a real experiment: its size, its censoring and its fitted parameters."""

import json
import re
import textwrap
from collections.abc import Mapping
from typing import Any

import estimators
from estimators import Distribution, Fit, InputError
from estimators.data import Reading
from estimators.fitting import goodness
from estimators.language import spell
from estimators.simulation import MAX_N
from sweep.fitting.designs import design_of
from sweep.fitting.formulas import require_distribution

_TEMPLATE = """\
{heading}

seed = 1
replications = 1000

n = {n}
{scheme_comment}
censoring = {scheme}

# For Bayes estimates, add "quadrature" and "equal_tailed" here, and a prior below.
methods = ["mle"]
intervals = ["wald"]
# losses = ["squared_error", "linex(c=[-1, 1])"]

# At the fitted median. The parameters are targets anyway.
targets = {targets}

[[model]]
distribution = {distribution}
parameters = {parameters}{parameters_comment}
{known}# prior = "gamma(0.01, 0.01)"
"""


def study_from_data(data: Reading, distribution: str | Distribution) -> str:
    fit = estimators.fit(data, distribution, intervals=())
    require_distribution(fit)
    return study_from_fit(fit)


def study_from_fit(fit: Fit) -> str:
    family, name = fit.distribution, fit.reading.name or "the data"
    rows = [row for row in fit.rows if row.method == "mle" and row.target in family.parameters]
    statuses = [row.status for row in rows if not row.interval and row.status not in ("ok", "not_identified")]
    if statuses or fit.fitted is None:
        advice = " ".join(dict.fromkeys(text[:1].upper() + text[1:] for text in fit.messages.values()))
        raise InputError(
            f"{family.name} has no estimate on {name} (status {(statuses or ['not_converged'])[0]}), "
            f"so a study cannot be set at one. {advice or '`sweep compare` shows which have one.'}"
        )
    if fit.sample.n > MAX_N:
        raise InputError(f"{name} has {fit.sample.n:,} units, and a study's samples may have {MAX_N:,}.")
    n, scheme, reason = _design(fit)
    heading = f"How well can {family.name} be estimated from a sample like {json.dumps(name)}?"
    text = _TEMPLATE.format(
        heading=_comment(" ".join([heading, *fit.reading.notes])),
        n=_toml(n),
        scheme=_toml(scheme),
        scheme_comment=_comment(reason),
        targets=_toml(_targets(family, fit.fitted)),
        distribution=_toml(family.name),
        parameters=_toml({key: float(f"{value:.7g}") for key, value in fit.fitted.items()}),
        parameters_comment="  # the MLE"
        if fit.parameters
        else "  # one of many that fit equally: hold one known",
        known=f"known = {_toml(list(fit.model.known))}\n" * bool(fit.model.known),
    )
    return text if family.is_built_in else text + _declared(family.name, _declaration(fit))


def _design(fit: Fit) -> tuple[Any, Any, str]:
    """The n and the scheme, each by sample if the model has samples; and why."""
    family, sample = fit.distribution, fit.sample
    plan = goodness.Plan.of(sample, family, fit.censoring or None)
    if plan and (not plan.implied or plan.schemes_label.startswith("records")):
        counts = {name: plan.arms[name].n if name in plan.arms else 0 for name in family.parts}
        return counts if family.has_samples else plan.units, plan.schemes_label, "As the data were taken."
    if not family.has_samples:
        return design_of(sample, fit.reading)
    found = {family.part(label): design_of(part) for label, part in sample.parts.items()}
    sizes = {name: found[name][0] if name in found else 0 for name in family.parts}
    schemes = {name: found[name][1] if name in found else "complete" for name in family.parts}
    return sizes, schemes, " ".join(f"{name}: {reason}" for name, (_, _, reason) in found.items())


def _targets(family: Distribution, values: Mapping[str, float]) -> list[str]:
    name = next(iter(family.parts)) if family.has_samples else None
    median = spell(float(f"{family.parts.get(name or '', family).quantile(0.5, **values):.3g}"))
    return [f"{curve}(t={median}{f', of={name}' if name else ''})" for curve in ("survival", "hazard")]


def _declaration(fit: Fit) -> dict[str, Any]:
    """With as many causes masked as in the data."""
    declaration, sample = dict(fit.distribution.declaration), fit.sample
    if fit.distribution.has_causes:
        masked = sample.count[sample.cause == "unknown"].sum() / max(sample.failures, 1)
        declaration["masked"] = min(float(f"{masked:.3g}"), 0.999)
    return declaration


def _declared(name: str, declaration: Mapping[str, Any]) -> str:
    """Its table, and those of the user's own distributions that its parts name."""
    lines = [f"{key} = {_toml(value)}" for key, value in declaration.items() if key != "own"]
    others = (_declared(*each) for each in declaration.get("own", {}).items())
    return "\n".join(["", f"[distributions.{_key(name)}]", *lines, "".join(others)])


def _toml(value: Any) -> str:
    """On one line, as a person would write it."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_key(key)} = {_toml(each)}' for key, each in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if value in ("inf", "-inf"):
        return str(value)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else spell(value)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)


def _comment(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="# ", subsequent_indent="# ")
