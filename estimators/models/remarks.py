"""What a reader should know of a model, whatever the sample."""

import math
from collections import Counter
from collections.abc import Iterable

from estimators.language.grammar import spell
from estimators.models.model import Model
from estimators.models.region import region
from estimators.models.symmetry import Symmetry, leading_unknown, symmetries
from estimators.numerics.ranges import REAL_LINE, Range

_MOST_ALIKE = 8
"""Of models that differ only in their known values or priors, a study may have thousands."""


def remarks_on(models: Iterable[Model], *, simulated: bool) -> list[str]:
    """A few sentences each, with no repeats. `simulated` models have true values, as those of a study do."""
    found: list[str] = []
    looked_at, alike = set(), Counter[object]()
    for model in models:
        family, key = model.distribution, (model.distribution, *model.known.items(), model.prior is None)
        kind = family, model.unknown, model.prior is None
        if key in looked_at or alike[kind] == _MOST_ALIKE:
            continue
        looked_at.add(key)
        alike[kind] += 1
        if not family.is_built_in:
            found += _on_labels(model, simulated) + (_on_bounds(model) if simulated else [])
    return list(dict.fromkeys(found))


def _on_bounds(model: Model) -> list[str]:
    """A single fit has no need of it, since an estimate that it touches carries the advice as its message."""
    everywhere, _, advice = region(model)
    if everywhere:
        return []
    return [
        f"{model.distribution.name} is not a distribution at every value that its bounds allow, and an "
        f"estimate that rests on such values is undefined. {advice}"
    ]


def _on_labels(model: Model, simulated: bool) -> list[str]:
    if not (found := symmetries(model)):
        return []
    labelling = (
        "nearest the true values"
        if simulated
        else f"in which {model.unknown[leading_unknown(model)]} is largest"
    )
    others = f" (one of {len(found)} such changes)" if len(found) > 1 else ""
    sentences = [
        f"Labels can switch: {model.distribution.name} is the same distribution with "
        f"{_described(model, found[0])}{others}.",
        f"The MLE takes the labelling {labelling}.",
    ]
    if model.prior:
        sentences.append(
            "A posterior covers every labelling, so its estimates of these parameters blend them unless the "
            "priors tell them apart. Targets such as S(t) do not depend on the labels."
        )
    return [" ".join(sentences)]


def _described(model: Model, exchange: Symmetry) -> str:
    parts = []
    for j, (source, sign) in enumerate(zip(*exchange, strict=True)):
        name, other = model.unknown[j], model.unknown[source]
        if source > j:
            parts.append(f"{name} swapped with {other if sign > 0 else _reflected(other, model.ranges[j])}")
        elif source == j and sign < 0:
            parts.append(f"{name} replaced by {_reflected(name, model.ranges[j])}")
    return " and ".join(parts)


def _reflected(name: str, span: Range) -> str:
    """The natural value whose working value is minus that of `name`."""
    if span == REAL_LINE or span.low == -span.high:
        return f"-{name}"
    if math.isfinite(span.high - span.low):
        return f"{spell(span.low + span.high)} - {name}"
    end = span.low if math.isfinite(span.low) else span.high
    return f"{spell(end)} + 1/({name} {'-' if end > 0 else '+'} {spell(abs(end))})" if end else f"1/{name}"
