"""The names and bounds that are declared for a distribution's parameters."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from estimators.errors import InputError
from estimators.numerics.ranges import Range

MAX_PARAMETERS = 8


def as_json(pairs: Mapping[str, Sequence[Any]]) -> dict[str, list[Any]]:
    return {key: [str(e) if e in (-math.inf, math.inf) else e for e in ends] for key, ends in pairs.items()}


def checked_names(parameters: Sequence[str]) -> tuple[str, ...]:
    names = (parameters,) if isinstance(parameters, str) else tuple(parameters)
    if not 1 <= len(names) <= MAX_PARAMETERS:
        raise InputError(f"A distribution has from 1 to {MAX_PARAMETERS} parameters, not {len(names)}.")
    for name in names:
        if not isinstance(name, str) or not name.isidentifier():
            raise InputError(
                f"'{name}' cannot name a parameter: use letters, digits and _, starting with a letter."
            )
        if name == "x":
            raise InputError("'x' cannot name a parameter: it is the time.")
        if names.count(name) > 1:
            raise InputError(f"The parameter '{name}' is listed twice.")
    return names


def checked_range(name: str, ends: Sequence[Any]) -> Range:
    try:
        low, high = map(float, ends)
    except (TypeError, ValueError):
        low = high = math.nan
    if not low < high:
        raise InputError(
            f"The bounds of {name} must be [low, high] with low below high; inf and -inf will do."
        )
    return Range(low, high)
