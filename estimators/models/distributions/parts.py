"""The parts of a model, each written as in `weibull(shape=k, scale=exp(b0 - b1))`, and what they share."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from estimators.errors import InputError
from estimators.formulas.definition import Definition, End
from estimators.language.grammar import canonical_name
from estimators.models.distributions.support import Support, narrowed
from estimators.numerics.ranges import POSITIVE_LINE, Range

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


@contextmanager
def in_part(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Part {name}: {error}") from None


def shared_ranges(
    parameters: Sequence[str],
    bounds: Mapping[str, Range],
    parts: Sequence[tuple[Definition, Sequence[Range]]],
) -> dict[str, Range]:
    """`parts` has each one's definition, and the ranges of its arguments.

    A parameter that is an argument as it stands, such as a normal's mean, has that argument's range.
    """
    inherited: dict[str, Range] = {}
    for definition, spans in parts:
        for (_, formula), span in zip(definition.arguments, spans, strict=True):
            inherited[formula] = span.within(inherited.get(formula, span))
    ranges = {name: bounds.get(name, inherited.get(name, POSITIVE_LINE)) for name in parameters}
    if empty := [name for name, span in ranges.items() if span.low >= span.high]:
        raise InputError(f"No value of {empty[0]} suits all the parts that take it.")
    for definition, _ in parts:
        ranges = narrowed(ranges, definition.ends)
    return ranges


def shared_ends(
    parts: Mapping[str, Definition], ranges: Mapping[str, Range], compete: bool
) -> tuple[End, End]:
    """Each is that of every part, or else the outermost that any allows."""
    supports = {name: Support.of(definition.ends, ranges) for name, definition in parts.items()}
    spans = {support.span for support in supports.values()}
    if compete and len(spans) > 1:
        listed = ", ".join(f"{name} has {support.describe()}" for name, support in supports.items())
        raise InputError(f"Competing causes must share a support, but {listed}.")
    hull = min(span.low for span in spans), max(span.high for span in spans)
    ends = zip(hull, *(definition.ends for definition in parts.values()), strict=True)
    low, high = (own[0] if len(set(own)) == 1 else outermost for outermost, *own in ends)
    return low, high


def require_all_used(parts: Mapping[str, Definition], ranges: Mapping[str, Range]) -> None:
    from estimators.formulas.quantities import Quantity

    formulas = {formula for definition in parts.values() for _, formula in definition.arguments}
    used = {name for formula in formulas for name in Quantity.of(formula, ranges).used}
    if unused := [name for name in ranges if name not in used]:
        raise InputError(f"No part uses the parameter {unused[0]}.")
