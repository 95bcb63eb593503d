"""What a fit's tables and plots call things."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from estimators import Fit, Sample
from estimators.data import Reading
from estimators.fitting import size
from estimators.language import catalog
from sweep.presentation.tables.notation import as_printed
from sweep.quantities import counted
from sweep.results.naming import Spelling


@dataclass(frozen=True)
class Wording:
    spell: Spelling = as_printed
    names: Mapping[str, str] = field(default_factory=dict)
    """The user's, by label."""

    def __call__(self, axis: str, label: str) -> str:
        own = {*catalog.own_names("method"), *catalog.own_names("loss")}
        return self.names.get(label) or self.spell(axis, label, own)


def names_in(fit: Fit, labels: Mapping[str, str]) -> dict[str, str]:
    """A study's `labels`, by the labels of this fit that they name."""
    if not labels:
        return {}
    from sweep.study.names import resolve

    kinds = ("method", "loss", "interval")
    texts = dict.fromkeys((kind, getattr(row, kind)) for row in fit.rows for kind in kinds)
    components = [*(catalog.parse(kind, text) for kind, text in texts if text), *fit.targets]
    return resolve(labels, components, [], [fit.distribution.name, *fit.distribution.parameters]).shown


def described(reading: Reading, sample: Sample, scheme: str) -> str:
    if (measured := size(sample, scheme)) < sample.n:
        return f"{reading.name or 'data'}: {counted(measured, 'value')} measured"
    failed = "all" if sample.failures == sample.n else f"{sample.failures:,}"
    return f"{reading.name or 'data'}: {counted(sample.n, 'unit')}, {failed} failed"
