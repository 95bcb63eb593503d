"""The parts of a model as they are written: `weibull(shape=k, scale=exp(b0 - b1))`."""

import re
from collections.abc import Mapping
from typing import Any

from estimators.errors import InputError
from estimators.language.grammar import canonical_name

MAX_PARTS = 12
MASKED = "unknown"
"""Stands for the cause of a failure where it is not seen."""
_MAX_CHARACTERS = 2000
_CALL = re.compile(r"([^()]+)(?:\((.*)\))?", re.DOTALL)
_PART_NAME = re.compile(r"[^\W\d]\w*|0|[1-9]\d{0,8}")
"""What `of=` can read back."""


def checked_parts(key: str, given: Any) -> dict[str, str]:
    """`key` is samples or causes."""
    if not isinstance(given, Mapping) or not all(isinstance(text, str) for text in given.values()):
        raise InputError(f'{key} must be a table such as {{ X = "weibull(shape=k, scale=s1)", Y = "..." }}.')
    if not 2 <= len(given) <= MAX_PARTS:
        raise InputError(f"A distribution has from 2 to {MAX_PARTS} {key}, not {len(given)}.")
    names = list(map(str, given))
    for name in names:
        if not _PART_NAME.fullmatch(name):
            raise InputError(
                f"'{name}' cannot name one of the {key}: use a whole number, or letters, digits and _, "
                "starting with a letter."
            )
        if canonical_name(name) == MASKED:
            raise InputError(
                f"'{name}' cannot name one of the {key}: it marks a failure whose cause is masked."
            )
        if list(map(canonical_name, names)).count(canonical_name(name)) > 1:
            raise InputError(f"Two of the {key} are called {name}. Letter case does not tell them apart.")
    return dict(zip(names, given.values(), strict=True))


def read_part(text: str) -> tuple[str, list[tuple[str | None, str]]]:
    """A distribution's name, and its arguments: each a name, if it has one, and a formula."""
    if len(text) > _MAX_CHARACTERS or not (call := _CALL.fullmatch(text.strip())):
        raise InputError(
            f"Write it as in weibull(shape=k, scale=2*s), in up to {_MAX_CHARACTERS:,} characters."
        )
    arguments, depth = [""], 0
    for character in call[2] or "":
        depth += (character in "([{") - (character in ")]}")
        if character == "," and not depth:
            arguments.append("")
        else:
            arguments[-1] += character
    split = (argument.rpartition("=") for argument in arguments if argument.strip())
    return call[1].strip(), [(name.strip() or None, formula.strip()) for name, _, formula in split]
