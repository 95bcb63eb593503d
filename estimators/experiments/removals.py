"""How many survivors a progressive test withdraws at each failure."""

from typing import Any, ClassVar

import numpy as np

from estimators.arrays import IntArray
from estimators.language.components import WEIGHT, Component, Domain, argument, component, nested, whole

_PATTERNS = ("first", "middle", "last", "even")
_FIXED = Domain(
    "a pattern or a list",
    lambda v: v in _PATTERNS or (isinstance(v, tuple) and all(map(whole(0).holds, v))),
    lambda v: v if isinstance(v, str) else tuple(map(int, v)),
)


def removals_argument() -> Any:
    return argument(nested("removals", f"{', '.join(_PATTERNS)}, a list of counts, or binomial(p)", _FIXED))


@component("binomial")
class Binomial(Component):
    """Each unit that can still be spared leaves with chance p at each failure, and the rest at the last."""

    kind: ClassVar[str] = "removals"
    p: float = argument(WEIGHT)

    def draw(self, n: int, r: int, size: int, rng: np.random.Generator) -> IntArray:
        removed, spare = np.empty((r, size), np.intp), np.full(size, n - r)
        for index in range(r - 1):
            removed[index] = rng.binomial(spare, self.p)
            spare -= removed[index]
        removed[-1] = spare
        return removed


def fixed_removals(removals: str | tuple[int, ...], n: int, r: int) -> IntArray:
    if isinstance(removals, tuple):
        return np.array(removals)
    if removals == "even":
        return np.diff(-(-np.arange(r + 1) * (n - r) // r))
    at = {"first": 1, "middle": (r + 1) // 2, "last": r}[removals]
    return np.where(np.arange(1, r + 1) == at, n - r, 0)
