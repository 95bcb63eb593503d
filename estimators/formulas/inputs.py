"""Named quantities as products of their working values, and the way back."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

from sympy import Expr, Symbol

from estimators.errors import InputError
from estimators.formulas.functions import Rewriter
from estimators.formulas.parser import parse_formula
from estimators.formulas.primitives import ARGUMENT, Softplus
from estimators.formulas.products import ONE, Factor, Product, product
from estimators.formulas.signs import Confinement
from estimators.numerics.ranges import POSITIVE_LINE, REAL_LINE, Range

VARIABLE = Symbol("x")
"""What a formula is a function of, beside the parameters: a time, a probability or an order."""


class Inputs:
    """The symbols for some named quantities. Users' names never reach SymPy or generated code."""

    def __init__(self, ranges: Mapping[str, Range]) -> None:
        self.ranges = list(ranges.values())
        self.natural = {name: Symbol(f"p{index}") for index, name in enumerate(ranges)}
        self.working = [Symbol(f"u{index}", real=True) for index in range(len(ranges))]

    def names(self, arguments: Sequence[tuple[str, str]] = ()) -> dict[str, Expr]:
        """What each name in a formula stands for: itself, or in a part of a model its argument."""
        found: dict[str, Expr] = {}
        for name, text in arguments:
            try:
                found[name] = parse_formula(text, self.natural)
            except InputError as error:
                raise InputError(f"in {name}={text}, {error}") from None
        return found or dict(self.natural)

    def rewriter(
        self, span: Range = POSITIVE_LINE, confine: Confinement | None = None
    ) -> tuple[Rewriter, dict[Symbol, Product]]:
        """And the product for each symbol. VARIABLE lies in `span`, and its working value is ARGUMENT."""
        algebra = Rewriter(self.working, confine)
        products = {VARIABLE: natural(algebra, span, ARGUMENT)}
        for symbol, own, working in zip(self.natural.values(), self.ranges, self.working, strict=True):
            products[symbol] = natural(algebra, own, working)
        return algebra, products


def _ends(span: Range) -> list[Product | None]:
    return [Product(Fraction(repr(end))) if math.isfinite(end) else None for end in map(float, span)]


def natural(algebra: Rewriter, span: Range, working: Symbol) -> Product:
    """As `Range.natural`."""
    low, high = _ends(span)
    if low is not None and high is not None:
        share = Factor(log=-Softplus(-working), log_complement=-Softplus(working))
        share.derivative = lambda: product(share) * algebra.one_minus(product(share))
        return algebra.add(low, algebra.add(high, -low) * product(share))
    real = algebra.variable(working)
    if low is not None:
        return algebra.add(low, algebra.exp(real))
    return real if high is None else algebra.add(high, -ONE / algebra.exp(real))


def working_value(algebra: Rewriter, span: Range, value: Product) -> Expr:
    """As `Range.working`."""
    if span == REAL_LINE:
        return value.value
    low, high = _ends(span)
    above = ONE if low is None else algebra.add(value, -low) if low else value
    below = ONE if high is None else algebra.add(high, -value)
    return algebra.positive(above).log - algebra.positive(below).log
