"""The sentences that go with a fit."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from estimators.data.samples import Sample
from estimators.language.grammar import shortened, spell

MEANINGS = {
    "boundary": "the likelihood keeps rising, or a distance falling, towards the end of a parameter's range",
    "not_identified": "the likelihood is flat, so the data cannot tell some parameters apart",
    "too_few_failures": "the sample cannot support the method",
    "undefined": "the quantity does not exist for this sample, or the approximation breaks down",
    "not_converged": "the computation missed its own accuracy check",
}
_MOST_LISTED = 300
"""Rows of a censored sample. A paper lists no more, and a terminal would show nothing else."""


def assigned(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={spell(value)}" for name, value in values.items())


def size(sample: Sample, scheme: str) -> int:
    """The n of a criterion. The other units of a ranked set only say what rank the measured one has."""
    return sample.kinds["exact"] if scheme.startswith("ranked_set") else sample.n


def on_censoring(scheme: str, sample: Sample) -> list[str]:
    if not scheme:
        return []
    parts = sample.parts if sample.sample is not None else {"": sample}
    return [
        f"Scheme: {shortened(scheme)}.",
        *(f"Censored sample{f' {name}' if name else ''}: {_listed(part)}." for name, part in parts.items()),
    ]


def _listed(sample: Sample) -> str:
    """In the field's notation: 12+ is still running, <5 failed earlier, and (6, 10] lies between."""
    rows = np.flatnonzero(sample.count)
    lefts, rights, entries = sample.left, sample.right, sample.entry
    items = []
    for row in rows[:_MOST_LISTED]:
        left, right = (f"{end[row]:.10g}" for end in (lefts, rights))
        if lefts[row] == rights[row]:
            text = left
        elif rights[row] == math.inf:
            text = f"{left}+"
        else:
            text = f"<{right}" if lefts[row] == sample.origin else f"({left}, {right}]"
        text += f" from {entries[row]:.6g}" * bool(entries[row] > sample.origin)
        text += f" below {sample.ceiling[row]:.6g}" * bool(sample.ceiling[row] < math.inf)
        items.append(text + f" (×{sample.count[row]})" * bool(sample.count[row] > 1))
    more = len(rows) - len(items)
    return ", ".join(items) + f", and {more:,} more" * bool(more)


def on_redrawing(plan: str) -> list[str]:
    return [f"Bootstrap samples are redrawn under {shortened(plan)}."] if plan else []


def on_statuses(statuses: Iterable[str]) -> list[str]:
    return [f"{status}: {MEANINGS[status]}." for status in dict.fromkeys(statuses) if status in MEANINGS]


def on_diagnostics(diagnostics: Mapping[tuple[str, str], float]) -> list[str]:
    by_method: dict[str, list[str]] = {}
    for (method, name), value in diagnostics.items():
        if math.isfinite(value) and name != "log_likelihood":
            by_method.setdefault(method, []).append(f"{name} {value:{',.0f' if value >= 1000 else '.4g'}}")
    return [f"{method}: {', '.join(items)}." for method, items in by_method.items()]
