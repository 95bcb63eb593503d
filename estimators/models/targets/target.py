"""What every target offers."""

from collections.abc import Sequence
from dataclasses import Field, dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import elementwise
from estimators.errors import InputError
from estimators.language.components import NAME, Component, argument
from estimators.models.distributions import Distribution
from estimators.models.distributions.expectations import roughly
from estimators.numerics.ranges import POSITIVE_LINE, Range


@elementwise
def _exp(log: FloatArray) -> FloatArray:
    """NumPy's own is slow without AVX-512."""
    return np.exp(log)


@dataclass(frozen=True, kw_only=True)
class Target(Component):
    kind: ClassVar[str] = "target"
    is_random: ClassVar[bool] = False
    """Whether it is a future observation, and not a function of the parameters."""

    of: str | None = argument(NAME, default=None, positional=False)
    """The sample or cause whose lifetime it describes."""
    span: Range = POSITIVE_LINE
    """The values that it can take, as `on` has found them."""

    @classmethod
    def declared(cls) -> list[Field[Any]]:
        return sorted(super().declared(), key=lambda each: each.name == "of")

    @property
    def range(self) -> Range:
        return self.span

    @property
    def positive(self) -> bool:
        return self.range.low >= 0

    @property
    def definition(self) -> dict[str, str]:
        """The user's formulas that it rests on, by name."""
        return {}

    def on(self, distribution: Distribution) -> Self:
        """This target as it is for `distribution`. It is refused if it has no meaning there."""
        if self.of is None and distribution.has_samples:
            choices = " or ".join(replace(self, of=name).label for name in distribution.parts)
            raise InputError(
                f"{distribution.name} has several samples. Say whose {self.name} is meant: {choices}."
            )
        named = replace(self, of=self.of and distribution.part(self.of))
        return replace(named, span=named.range_for(named.part(distribution)))

    def part(self, distribution: Distribution) -> Distribution:
        return distribution if self.of is None else distribution.parts[self.of]

    def range_for(self, lifetime: Distribution) -> Range:
        return POSITIVE_LINE

    def transformed(self, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        """The target's log if it is positive, else its value. It is +inf for a moment that does not exist."""
        raise NotImplementedError

    def transformed_or_nan(self, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        """`transformed` for extreme parameters: NaN where rounding may have swamped it."""
        with roughly():
            return self.transformed(distribution, working)

    def back_transform(self, transformed: FloatArray) -> FloatArray:
        return _exp(transformed) if self.positive else transformed

    def from_working(self, working: FloatArray) -> FloatArray:
        """`transformed`, from the working value in its own range."""
        return (self.span.log_natural if self.positive else self.span.natural)(working)


@dataclass(frozen=True, kw_only=True)
class Parameter(Target):
    name: ClassVar[str] = "parameter"
    symbol: str
    index: int

    @property
    def label(self) -> str:  # type: ignore[override]
        return self.symbol

    def on(self, distribution: Distribution) -> Self:
        index = distribution.parameters.index(distribution.parameter(self.symbol))
        return replace(self, index=index, span=distribution.ranges[index])

    def transformed(self, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        return self.from_working(working[self.index])
