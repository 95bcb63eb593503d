"""The axes by which results are selected and laid out: the store's labels, and the parts of those labels."""

import math
import re
from collections.abc import Iterable
from functools import cache, partial
from typing import Any, NamedTuple

import pandas as pd

from estimators import InputError
from estimators.language import catalog
from estimators.simulation import Estimator, planned_failures
from sweep.lists import split_commas
from sweep.results.components import stored_component
from sweep.results.measures import FAILURES, MEASURES
from sweep.store.layout import VARIABLES
from sweep.store.reader import Scenario, StoreReader

DIMENSIONS = ("scenario", "estimator", "target")
SCENARIO_LABELS = ("distribution", "parameters", "n", "censoring", "known", "prior")
OCCASIONAL = ("fit", "sizes")
"""A scenario's labels that are axes only in a study that uses them."""
MAIN_AXES = {
    "scenario": ("distribution", "parameters", "fit", "n", "sizes", "censoring", "known", "prior"),
    "estimator": ("method", "loss", "interval"),
    "target": ("target",),
}

OTHER_NAMES = {"m": "censoring_r"}
"""For an axis, unless another has that name."""
JOINT, NESTED = "joint", "scheme"
"""A scheme and its argument. The arguments of the scheme that it holds count as its own."""

# A parameter with one of these names is offered as parameter_NAME.
RESERVED = {
    *(name for name in VARIABLES if name not in ("revision", *OCCASIONAL)),  # in few Datasets or none
    *MEASURES,
    *FAILURES,
    *("replicate", "replications", "diagnostic", "used", "failed", "dominated", "value", "mcse", "level"),
    *("measure", "measures", "reference", "rows", "columns", "format", "kind", "standalone", "axes"),
    *("path", "self", "drop", "tolerance", "indexers", "digits", "among", "sums", "whole", "caption"),
}

_PREFIXES = ("loss_", "method_", "interval_", "censoring_", "sizes_", "used_")


class Axis(NamedTuple):
    dimension: str
    short: str
    """Another name for it, such as `c` for `loss_c`; its own name where that would be ambiguous."""
    whole: str = ""
    """The label that it is a part of."""
    part: str = ""
    """The argument's name in that label; "" for the label's family."""


def split_label(label: str) -> tuple[str, list[tuple[str, str]]]:
    """A call's name and its (argument, value) pairs. A list of pairs alone has the name ""."""
    call = re.fullmatch(r"([^(=]*)\((.*)\)", label.strip())
    if not call and "=" not in label:
        return label.strip(), []
    pairs = (
        re.fullmatch(r"(?:([^(=]*)=)?(.*)", part, re.S) for part in split_commas(call[2] if call else label)
    )
    return call[1].strip() if call else "", [
        ((p[1] or "").strip(), p[2].strip()) for p in pairs if p and p[0]
    ]


def without(label: str, parts: Iterable[str]) -> str:
    """`label` less some arguments, and less its name if "" is among `parts`."""
    parts = set(parts)
    name, pairs = split_label(label)
    is_joint, name = name == JOINT and len(pairs) == 1, "" if "" in parts else name
    if is_joint:
        inner = without(pairs[0][1], parts - {"", NESTED} | ({""} if NESTED in parts else set()))
        return f"{name}({inner})" if name and inner else name or inner
    rest = ", ".join(f"{key}={value}" if key else value for key, value in pairs if key not in parts)
    return f"{name}({rest})" if name and rest else name or rest


def number(text: Any) -> float | None:
    try:
        return float(text.replace("−", "-") if isinstance(text, str) else text)
    except (TypeError, ValueError):
        return None


def shown(value: Any) -> str:
    """A label or a number as text; "" for one that does not apply."""
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    return str(value)


def is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "if"


def label_frames(reader: StoreReader) -> tuple[dict[str, pd.DataFrame], dict[str, Axis]]:
    """For each dimension a frame with one column to an axis, and what each axis is."""
    columns: dict[str, dict[str, Any]] = {
        "scenario": {"scenario": reader.numbers, **_transposed(reader.scenarios, Scenario._fields)},
        "estimator": {
            "estimator": [" ".join(filter(None, estimator)) for estimator in reader.estimators],
            **_transposed(reader.estimators, Estimator._fields),
        },
        "target": {"target": reader.targets},
    }
    for name in OCCASIONAL:
        if not any(columns["scenario"].get(name, ())):
            columns["scenario"].pop(name, None)
    axes = {name: Axis(dimension, name) for dimension in DIMENSIONS for name in columns[dimension]}
    wholes = [
        ("scenario", "parameters"),
        ("scenario", "censoring"),
        *[("scenario", "sizes")] * ("sizes" in axes),
        ("estimator", "method"),
        ("estimator", "loss"),
        ("estimator", "interval"),
    ]
    for dimension, whole in wholes:
        for part, values in _parts(reader, whole, columns[dimension][whole]).items():
            name = f"{whole}_{part or 'family'}"
            if whole == "parameters":
                taken = part in RESERVED or part in axes or part.startswith(_PREFIXES)
                name = f"parameter_{part}" if taken or part.endswith(("_mcse", "_name")) else part
            columns[dimension][name], axes[name] = values, Axis(dimension, name, whole, part)
    _count_failures(columns["scenario"], axes)
    if "interval_level" in axes:  # the study's own level is in no label
        columns["estimator"]["interval_level"] = reader.levels.tolist()
    parts = [axis.part for axis in axes.values()]
    for name, axis in axes.items():
        if (
            axis.part
            and parts.count(axis.part) == 1
            and (axis.part not in RESERVED or name == "interval_level")
        ):
            axes[name] = axis._replace(short=axis.part)
    frames = {
        dimension: pd.DataFrame({name: _series(values) for name, values in columns[dimension].items()})
        for dimension in DIMENSIONS
    }
    return frames, axes


def _transposed(rows: Iterable[tuple[Any, ...]], names: tuple[str, ...]) -> dict[str, Any]:
    return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))


def _series(values: Any) -> pd.Series:
    return pd.Series(values, dtype=object if isinstance(values[0], str) else None)


def _parts(reader: StoreReader, whole: str, labels: list[str]) -> dict[str, list[Any]]:
    """For each argument that any label has, its value in every label: a number or NaN, else text or ""."""
    arguments = {label: _arguments(reader, whole, label) for label in dict.fromkeys(labels)}
    parts: dict[str, list[Any]] = {}
    for part in dict.fromkeys(key for found in arguments.values() for key in found):
        texts = [arguments[label].get(part, "") for label in labels]
        numeric = part != "" and all(number(text) is not None for text in set(texts) if text)
        parts[part] = [float(text or "nan") for text in texts] if numeric else texts
    return parts


def _arguments(reader: StoreReader, whole: str, label: str) -> dict[str, str]:
    name, pairs = split_label(label)
    if pairs and not name:
        return dict(pairs)
    try:
        defaults = stored_component(reader, whole, label).arguments if label else {}
    except InputError:  # a plugin's component: reading results never needs its code
        defaults = {}
    texts = {
        k: shown(v).lower() if isinstance(v, bool) else shown(v) for k, v in defaults.items() if v is not None
    }
    if whole == "censoring" and name == JOINT:
        inner = _arguments(reader, whole, pairs[0][1])
        return {"": name, NESTED: inner.pop(""), **inner}
    return {"": name, **texts, **{key: value for key, value in pairs if key}}


def _count_failures(scenarios: dict[str, Any], axes: dict[str, Axis]) -> None:
    """Give `r` also where the study gave a fraction, since papers list n beside r."""
    if "censoring_fraction" in scenarios:
        size = len(scenarios["n"])
        counts = scenarios.setdefault("censoring_r", [math.nan] * size)
        schemes = cache(partial(catalog.parse, "censoring"))
        for row in range(size):
            # Samples of several sizes, or in one test, have no one r.
            shared = any(
                scenarios[name][row] for name in ("sizes", f"censoring_{NESTED}") if name in scenarios
            )
            if not math.isnan(scenarios["censoring_fraction"][row]) and not shared:
                counts[row] = planned_failures(schemes(scenarios["censoring"][row]), scenarios["n"][row])
        axes["censoring_r"] = Axis("scenario", "censoring_r", "censoring", "r")
