"""A formula in named quantities, as a function of their working values: a target, or a prior's density."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property, lru_cache

import numpy as np
from sympy import Expr

from estimators.arrays import FloatArray
from estimators.compiler import elementwise
from estimators.formulas.codegen import Writer
from estimators.formulas.inputs import Inputs
from estimators.formulas.parser import parse_formula
from estimators.formulas.primitives import ARGUMENT
from estimators.formulas.products import Product
from estimators.formulas.tape import Tape
from estimators.numerics.ranges import POSITIVE_LINE, REAL_LINE, UNIT_INTERVAL, Range

Ascending = tuple[tuple[int, ...], ...]
"""Groups of inputs with one range, each known to be in ascending order, as a distribution's quantiles are."""


class Quantity:
    """It is rewritten as a distribution is, so its log is accurate however large or small it is."""

    def __init__(self, inputs: Inputs, formula: Expr, ascending: Ascending = ()) -> None:
        def confine(points: FloatArray) -> None:
            for group in ascending:
                points[1:][list(group)] = np.sort(points[1:][list(group)], axis=0)

        self._inputs, self._ascending = inputs.working, ascending
        self.used = tuple(name for name, symbol in inputs.natural.items() if formula.has(symbol))
        self._algebra, products = inputs.rewriter(confine=confine)
        self._product = self._algebra.rewrite(formula, products)
        self.derivatives = cache(self._derivatives)

    @staticmethod
    def of(
        text: str,
        ranges: Mapping[str, Range],
        *,
        arguments: tuple[tuple[str, str], ...] = (),
        ascending: Ascending = (),
    ) -> "Quantity":
        return _parsed(text, tuple(ranges.items()), arguments, ascending)

    @cached_property
    def range(self) -> Range:
        """The unit interval, the positive line or the whole line: the least that its form shows."""
        if not self._is_positive(self._product):
            return REAL_LINE
        return UNIT_INTERVAL if self._is_positive(self._algebra.one_minus(self._product)) else POSITIVE_LINE

    def _is_positive(self, value: Product) -> bool:
        if value.definite or not self._ascending:
            return value.definite and value.side > 0
        return set(self._algebra.probe.signs([value])) - {0} == {1}

    @cached_property
    def _log(self) -> Expr:
        if self.range == UNIT_INTERVAL:
            return self._algebra.log(self._product).value
        return self._algebra.positive(self._product).log

    def log(self, working: Sequence[FloatArray]) -> FloatArray:
        """NaN where it is negative. A formula that always is raises InputError."""
        return np.asarray(self.derivatives((), 0)(*working)[0], float)

    def value(self, working: Sequence[FloatArray]) -> FloatArray:
        return np.asarray(self._value(*working)[0], float)

    @cached_property
    def _value(self) -> Callable[..., list[FloatArray]]:
        return self._function(self._product.value, (), 0)

    def _derivatives(self, free: tuple[int, ...], order: int) -> Callable[..., list[FloatArray]]:
        """(*working) -> the log, followed by its derivatives in the `free` inputs."""
        return self._function(self._log, free, order)

    def _function(self, value: Expr, free: tuple[int, ...], order: int) -> Callable[..., list[FloatArray]]:
        tape = Tape()
        outputs = tape.derivatives(value, self._inputs, free, order)
        writer = Writer(tape, ARGUMENT)
        return elementwise(writer.function(self._inputs, list(map(writer.name, outputs))))


@lru_cache(maxsize=1024)
def _parsed(
    text: str,
    ranges: tuple[tuple[str, Range], ...],
    arguments: tuple[tuple[str, str], ...],
    ascending: Ascending,
) -> Quantity:
    inputs = Inputs(dict(ranges))
    return Quantity(inputs, parse_formula(text, inputs.names(arguments)), ascending)
