"""The times at which a distribution has mass, and the working time y in which its curves are written."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import ROUNDOFF, FloatArray
from estimators.data.times import working_times
from estimators.errors import InputError, suggestion
from estimators.formulas.definition import End
from estimators.language.grammar import plain_dashes, spell
from estimators.numerics.ranges import POSITIVE_LINE, Range

_MARGIN = 16 * ROUNDOFF
"""Covers the rounding of a change of scale, which generated code does in its own way."""


class Support(NamedTuple):
    """An end that is a parameter belongs to the support. A fixed end does not."""

    span: Range = POSITIVE_LINE
    """The widest that the parameters allow. y is its working value."""
    lower: int | None = None
    upper: int | None = None
    """The index of the parameter that is this end."""
    parameters: tuple[tuple[str, Range], ...] = ()

    @classmethod
    def of(cls, ends: tuple[End, End], ranges: Mapping[str, Range]) -> "Support":
        lower, upper = (list(ranges).index(end) if isinstance(end, str) else None for end in ends)
        return cls(widest(ends, ranges), lower, upper, tuple(ranges.items()))

    @property
    def moves(self) -> bool:
        return self.lower is not None or self.upper is not None

    def describe(self) -> str:
        low, high = (
            spell(fixed) if index is None else self.parameters[index][0]
            for fixed, index in zip(self.span, (self.lower, self.upper), strict=True)
        )
        above, below = ("" if index is None else "=" for index in (self.lower, self.upper))
        if self.lower is None and self.span.low == -math.inf:
            return (
                "the whole line"
                if self.upper is None and self.span.high == math.inf
                else f"x <{below} {high}"
            )
        if self.upper is None and self.span.high == math.inf:
            return f"x >{above} {low}"
        return f"{low} <{above} x <{below} {high}"

    def working(self, x: FloatArray | float) -> FloatArray:
        """Infinite at a fixed end, and beyond it."""
        return working_times(self.span, x)

    def natural(self, y: FloatArray) -> FloatArray:
        return self.span.natural(y)

    def log_jacobian(self, y: FloatArray) -> FloatArray:
        """log dx/dy."""
        length = self.span.high - self.span.low
        return (
            self.span.log_jacobian(y) + math.log(length) if length < math.inf else self.span.log_jacobian(y)
        )

    def ends(self, working: Sequence[FloatArray]) -> tuple[FloatArray, FloatArray]:
        """In y, from every parameter's working value."""
        low, high = (
            np.asarray(fixed if j is None else self.parameters[j][1].convert(working[j], self.span))
            for fixed, j in ((-np.inf, self.lower), (np.inf, self.upper))
        )
        return low, high

    @np.errstate(all="ignore")
    def parameter_at(self, side: int, y: FloatArray) -> FloatArray:
        """The working value that puts the lower (-1) or upper (1) end at y; infinite beyond its range."""
        index = self.upper if side > 0 else self.lower
        assert index is not None
        own = self.parameters[index][1]
        if own == self.span:
            return y
        return own.working(np.clip(self.natural(y + side * _MARGIN * (1 + np.abs(y))), *own))


def widest(ends: tuple[End, End], ranges: Mapping[str, Range]) -> Range:
    return Range(*(ranges[end][j] if isinstance(end, str) else end for j, end in enumerate(ends)))


def checked_ends(given: Any, parameters: Sequence[str]) -> tuple[End, End]:
    """As a study file or a program gives them."""
    if isinstance(given, str) or not isinstance(given, Sequence | np.ndarray) or len(given) != 2:
        raise InputError('The support must be [low, high], such as [0, 1], [-inf, inf] or ["theta", inf].')
    low, high = (checked_end(end, parameters) for end in given)
    least, most = -math.inf if isinstance(low, str) else low, math.inf if isinstance(high, str) else high
    if low == high or least >= most:
        raise InputError(
            f"The support's low end must be below its high end, not [{spell(low)}, {spell(high)}]."
        )
    return low, high


def checked_end(end: Any, parameters: Sequence[str]) -> End:
    if isinstance(end, str) and end.strip() in parameters:
        return end.strip()
    try:
        value = float(plain_dashes(end) if isinstance(end, str) else end)
    except (TypeError, ValueError, OverflowError):
        value = math.nan
    if math.isnan(value) or isinstance(end, bool):
        is_formula = any(sign in str(end) for sign in "+*/^(")
        mend = "Make that end a parameter of its own." if is_formula else suggestion(str(end), parameters)
        raise InputError(
            f"An end of the support must be a number, inf or one parameter's name, not '{end}'. {mend}"
        )
    return value


def narrowed(ranges: Mapping[str, Range], ends: tuple[End, End]) -> dict[str, Range]:
    """`ranges`, with a parameter that is one end kept from passing the other."""
    span, found = widest(ends, ranges), dict(ranges)
    for end in ends:
        if isinstance(end, str):
            found[end] = ranges[end].within(span)
            if found[end].low >= found[end].high:
                raise InputError(
                    f"{end} is {ranges[end].describe()}, so it cannot be that end of the support. "
                    "Give it bounds."
                )
    return found
