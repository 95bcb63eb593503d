"""A model's test plans: each sample size with each scheme that goes with it."""

from collections.abc import Iterator, Mapping
from itertools import product
from math import prod
from typing import Any, NamedTuple

from estimators import Distribution, InputError
from estimators.language import catalog, read_call, read_value, suggestion
from estimators.simulation import Scheme
from sweep.study.schema import DesignRow

Size = int | dict[str, int]
Censoring = Scheme | dict[str, Scheme]
"""Like Size: one for every sample, or one for each by name."""


class Plans(NamedTuple):
    """Every combination of these. A table of lists stands for every combination of its own."""

    sizes: list[int | dict[str, list[int]]]
    schemes: list[Scheme | dict[str, list[Scheme]]]

    @property
    def size(self) -> int:
        return prod(
            sum(prod(map(len, each.values())) if isinstance(each, dict) else 1 for each in axis)
            for axis in (self.sizes, self.schemes)
        )

    def expand(self) -> Iterator[tuple[Size, Censoring]]:
        return product(_written_out(self.sizes), _written_out(self.schemes))


def _written_out(axis: list[Any]) -> Iterator[Any]:
    for each in axis:
        if isinstance(each, dict):
            yield from (dict(zip(each, row, strict=True)) for row in product(*each.values()))
        else:
            yield each


def plans_of(row: DesignRow, censoring: list[Any], family: Distribution) -> Plans:
    """The row's sizes, with the schemes whose open arguments its other keys fill."""
    given = {
        key: _by_sample(value, family) if isinstance(value, dict) else value
        for key, value in (row.model_extra or {}).items()
    }
    named = list(dict.fromkeys(name for value in given.values() if isinstance(value, dict) for name in value))

    def schemes_of(text: str, sample: str = "") -> list[Scheme]:
        own = {key: value.get(sample) if isinstance(value, dict) else value for key, value in given.items()}
        return catalog.expand("censoring", text, fill={k: _value(v) for k, v in own.items() if v is not None})

    schemes: list[Scheme | dict[str, list[Scheme]]] = []
    for entry in censoring:
        if isinstance(entry, dict):
            table = _by_sample(entry, family)
            schemes.append(
                {name: [s for text in texts for s in schemes_of(text, name)] for name, texts in table.items()}
            )
        elif open_arguments([entry]).isdisjoint(key for key in given if isinstance(given[key], dict)):
            schemes += schemes_of(entry)
        else:
            # One text serves all samples, so they go through its lists in step.
            lists = [schemes_of(entry, name) for name in named]
            if len(set(map(len, lists))) > 1:
                raise InputError("where a row gives an argument by sample, their lists must be equally long.")
            schemes += [
                {name: [s] for name, s in zip(named, step, strict=True)} for step in zip(*lists, strict=True)
            ]
    return Plans([_by_sample(n, family) if isinstance(n, dict) else n for n in row.n], schemes)


def require_use(row: DesignRow, censoring: list[Any]) -> None:
    """Refuse a key that would change nothing."""
    given, left_open = row.model_extra or {}, open_arguments(censoring)
    if {"m", "r"} <= given.keys():
        raise InputError("m is another name for r. Keep one; a plan of removals is called removals.")
    for key in given.keys() - left_open:
        mend = suggestion(key, sorted(left_open)) if left_open else 'Name one, as in censoring = "type2".'
        raise InputError(f"no scheme in censoring leaves an argument '{key}' for the row to fill. {mend}")


def texts_of(censoring: list[Any]) -> Iterator[str]:
    for entry in censoring:
        yield from (
            (text for texts in entry.values() for text in texts) if isinstance(entry, dict) else [entry]
        )


def open_arguments(censoring: list[Any]) -> set[str]:
    return {
        name for text in texts_of(censoring) for name in catalog.open_arguments("censoring", read_call(text))
    }


def _value(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_value, value))
    return read_value(value) if isinstance(value, str) else float(value)


def _by_sample(table: Mapping[str, Any], family: Distribution) -> dict[str, Any]:
    if not family.has_samples:
        raise InputError(f"{family.name} has no samples to name. Give a value or a list, not a table.")
    spelt = {family.part(name): value for name, value in table.items()}
    if len(spelt) < len(table):
        raise InputError("a sample is given twice. Keep one.")
    return spelt
