"""Which labels a user means."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from estimators import InputError
from estimators.language import catalog, shortened
from sweep.arrays import Array
from sweep.lists import split_commas
from sweep.results.labels import is_numeric, number, shown, split_label

MOST_LISTED = 30
GRAMMARS = ("censoring", "prior", "method", "loss", "interval", "target")


class UnknownLabelError(InputError, KeyError):
    """Also a KeyError, which is what xarray's own selections raise."""

    def __str__(self) -> str:
        return str(self.args[0])


def is_several(wanted: Any) -> bool:
    if isinstance(wanted, str | Mapping):
        return False
    return isinstance(wanted, slice) or (isinstance(wanted, Iterable) and getattr(wanted, "ndim", 1) > 0)


def positions(column: pd.Series, wanted: Any, names: Mapping[str, str] | None = None) -> Array:
    """Where `column` holds `wanted`: a value, several values, or a slice of numbers with both ends.

    A label also answers to what `names` calls it.
    """
    if isinstance(wanted, slice):
        if not is_numeric(column):
            raise UnknownLabelError(f"{column.name} is not a number, so it takes a list and not a range.")
        low, high = (
            (-np.inf if wanted.start is None else wanted.start),
            (np.inf if wanted.stop is None else wanted.stop),
        )
        return np.flatnonzero(column.between(low, high))
    values = [*getattr(wanted, "values", wanted)] if is_several(wanted) else [wanted]
    found = [
        _positions_of(column, value.item() if hasattr(value, "item") else value, names or {})
        for value in values
    ]
    return pd.unique(np.concatenate([np.empty(0, int), *found]))


def _positions_of(column: pd.Series, wanted: Any, names: Mapping[str, str]) -> Array:
    if isinstance(wanted, Mapping):
        wanted = ", ".join(f"{name}={value}" for name, value in wanted.items())
    text = "" if wanted is None else shown(wanted).strip()
    if not is_numeric(column):
        found = column.isin(_labels_meant(str(column.name), text, list(column.unique()), names))
    elif (value := number(text)) is not None:
        found = np.isclose(column, value, rtol=1e-12, atol=0)
    else:
        found = column.isna() & (text == "")
    if found.any():
        return np.flatnonzero(found)
    # "30, 50" and "[30, 50]" are lists, but only if the whole text is no label.
    parts = split_commas(text[1:-1] if text.startswith("[") and text.endswith("]") else text)
    if parts != [text] and not (column.name == "parameters" and "=" in text):
        return np.concatenate([_positions_of(column, part, names) for part in parts])
    raise UnknownLabelError(
        f"There is no {column.name} '{text}' here. Choose from: {choices(column, names)}."
    )


def choices(column: pd.Series, names: Mapping[str, str] | None = None) -> str:
    texts = filter(None, map(shown, column.unique().tolist()))
    labels = [f"{text} [{names[text]}]" if names and text in names else text for text in texts]
    separator = "; " if any("," in label for label in labels) else ", "
    more = f"{separator}and {len(labels) - MOST_LISTED:,} more" if len(labels) > MOST_LISTED else ""
    return separator.join(labels[:MOST_LISTED]) + more if labels else "'' (none applies)"


def _labels_meant(axis: str, text: str, labels: list[str], names: Mapping[str, str]) -> list[str]:
    """The closest reading that matches anything."""
    return next((found for found in _readings(axis, text, labels, names) if found), [])


def _readings(axis: str, text: str, labels: list[str], names: Mapping[str, str]) -> Iterator[list[str]]:
    yield [label for label in labels if label == text]
    yield [label for label in labels if label in names and _loose(names[label]) == _loose(text)]
    if axis == "prior" and "(" not in text and "=" not in text:
        yield _priors_of_family(text, labels)
    if axis in GRAMMARS:
        try:
            canonical = [component.label for component in catalog.expand(axis, text)]
        except InputError:
            canonical = []
        # A family that is here under this very name wins over a built-in that has it as an alias.
        family = [label for label in labels if _has_parts(label, split_label(text)[0], [])]
        yield canonical if set(canonical) <= set(family or labels) else []
    yield [label for label in labels if _loose(text) in (_loose(label), _loose(shortened(label)))]
    name, pairs = split_label(text)
    if name or pairs:
        yield [label for label in labels if _has_parts(label, name, pairs)]


def _priors_of_family(text: str, labels: list[str]) -> list[str]:
    """Those that give some parameter a prior of this family, whether one for all or one each."""

    def families(label: str) -> set[str | float]:
        name, pairs = split_label(label)
        return {_loose(name)} if name else {_loose(split_label(value)[0]) for _, value in pairs}

    return [label for label in labels if _loose(text) in families(label)]


def _loose(text: str) -> str | float:
    value = number(text)
    return "".join(text.casefold().replace("-", "_").replace("−", "_").split()) if value is None else value


def _has_parts(label: str, name: str, pairs: list[tuple[str, str]]) -> bool:
    """Whether `label` is of this family and has these arguments, among others."""
    own_name, own_pairs = split_label(label)
    if _loose(own_name) != _loose(name):
        return False
    named = dict(own_pairs)
    own = [
        named.get(key) if key else own_pairs[index][1] if index < len(own_pairs) else None
        for index, (key, _) in enumerate(pairs)
    ]
    return all(v is not None and _loose(v) == _loose(value) for v, (_, value) in zip(own, pairs, strict=True))
