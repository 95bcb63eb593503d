"""A distribution as it is declared: text alone, so that it can be hashed and sent without SymPy."""

from typing import NamedTuple, TypeAlias

from estimators.numerics.ranges import POSITIVE_LINE

End: TypeAlias = float | str
"""A number, or a parameter's name."""

DEFINING = ("cdf", "survival", "cumulative_hazard", "hazard", "pdf")
"""Any one of these formulas defines a lifetime."""


class Definition(NamedTuple):
    formulas: tuple[tuple[str, str], ...]
    """By key. The first is the defining one."""
    ends: tuple[End, End] = tuple(POSITIVE_LINE)  # type: ignore[assignment]
    arguments: tuple[tuple[str, str], ...] = ()
    """For a part of a model: each name in `formulas`, as a formula in the whole model's parameters."""
