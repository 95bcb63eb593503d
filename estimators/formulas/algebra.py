"""Exponentials, logs and powers of products. With `Sums`, they rewrite a formula in stable form."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import sympy
from sympy import Expr, Symbol

from estimators.errors import InputError
from estimators.formulas.primitives import (
    ARGUMENT,
    Log1mExp,
    LogExprel,
    LogFailure,
    LogMinusLogFailure,
    LogProbability,
    LogSoftplus,
    Softplus,
)
from estimators.formulas.products import ONE, ZERO, Factor, Product, number, product
from estimators.formulas.signs import Confinement
from estimators.formulas.sums import Sums

_LARGEST_PRIME = 1000
"""Larger divisors of a constant are not looked for."""
_MOST_POWER = 100
"""A higher whole power of a constant is not worked out exactly."""


class NotPositive(InputError):
    def __init__(self) -> None:
        super().__init__("it takes the log or a root of a negative number, or of zero")


class Algebra(Sums):
    def __init__(self, parameters: Sequence[Symbol], confine: Confinement | None = None) -> None:
        super().__init__(parameters, confine)
        self._made: dict[tuple[object, ...], Product] = {}
        self.pi = product(Factor(log=sympy.log(sympy.pi), base=math.pi))

    def once(self, key: tuple[object, ...], make: Callable[[], Product]) -> Product:
        """The same factor for the same quantity, which is what lets it cancel."""
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def variable(self, symbol: Symbol) -> Product:
        """A real input."""
        factor = Factor(sign=symbol, derivative=lambda: ONE)
        factor.antilog = self.exp(product(factor))
        return product(factor)

    def exp(self, argument: Product) -> Product:
        if not argument:
            return ONE
        multiple, inner = argument.coefficient, argument.single
        if inner and inner.antilog and multiple.denominator == 1 and abs(multiple) <= _MOST_POWER:
            return inner.antilog ** int(multiple)
        size = Product(Fraction(1), argument.powers)
        # Of exp(z) and exp(-z), the factor is the one that is a probability.
        side = -1 if size.definite else 1

        def make() -> Product:
            exponent = size * side
            factor = Factor(
                log=exponent.value,
                exponent=exponent,
                log_complement=LogFailure(size.log) if size.definite else None,
            )
            factor.derivative = lambda: product(factor) * self.slope(exponent)
            return product(factor)

        return product(self.once(("exp", size), make).factors[0], multiple * side)

    def log(self, value: Product) -> Product:
        value = self.positive(value)
        if value.coefficient == 1 and len(value.powers) == 1 and value.powers[0][1] != 1:
            factor, power = value.powers[0]
            return self.log(product(factor)) * power
        if value.coefficient == 1 and all(factor.exponent for factor in value.factors):
            return self.add(*(factor.exponent * power for factor, power in value.powers if factor.exponent))
        return self.once(("log", value), lambda: self._log(value))

    def _log(self, value: Product) -> Product:
        """log v, from v - 1, so that it keeps its relative accuracy as v nears 1."""
        excess, side = self.add(value, -ONE), 1
        if not excess:
            return ZERO
        if excess.definite:
            side = excess.side
            odds = excess.log if side > 0 else excess.log - value.log
            if side < 0 and isinstance(-value.log, Softplus):
                (odds,) = (-value.log).args
            factor = Factor(log=LogSoftplus(odds), value=Softplus(odds))
            if isinstance(value.log, LogProbability) or not value.powers:
                factor.value = side * value.log
            if isinstance(value.log, LogFailure):
                factor.log = LogMinusLogFailure(*value.log.args)
        elif excess.sign.has(ARGUMENT):
            factor = Factor(sign=value.log)
        else:
            side, factor = excess.side, Factor(sign=excess.sign, log=excess.log - LogExprel(0, value.log))
        factor.antilog, factor.derivative = value**side, lambda: self.slope(value) / value * side
        return product(factor) * side

    def power(self, base: Product, exponent: Product) -> Product:
        power = exponent.coefficient
        if not exponent.powers and power.denominator == 1:
            return base ** int(power)
        if not base and exponent.definite and exponent.side > 0:
            return ZERO
        base = self.positive(base)
        if exponent.powers or not all(factor.exponent or factor.base for factor in base.factors):
            return self.exp(exponent * self.log(base))
        powers = {factor: own * power for factor, own in base.powers}
        for whole, side in ((base.coefficient.numerator, 1), (base.coefficient.denominator, -1)):
            for prime, count in sympy.factorint(whole, limit=_LARGEST_PRIME).items():
                root = self._prime(int(prime))
                powers[root] = powers.get(root, Fraction()) + side * count * power
        return Product.of(1, powers)

    def _prime(self, prime: int) -> Factor:
        def make() -> Product:
            factor = Factor(log=sympy.log(number(Fraction(prime))), base=prime)
            return product(factor, Fraction(1, 2))

        return self.once(("prime", prime), make).factors[0]

    def sqrt(self, value: Product) -> Product:
        return self.power(value, ONE / 2)

    def positive(self, value: Product) -> Product:
        """`value`, which the formula needs to be positive. Its log is NaN wherever it is not."""
        if value.definite and value.side <= 0:
            raise NotPositive
        doubtful = Product(Fraction(value.side), tuple(each for each in value.powers if not each[0].positive))
        if not doubtful.powers:
            return value

        def make() -> Product:
            log = _log_if_positive(doubtful)
            return product(Factor(log=log, alias=doubtful, derivative=lambda: self.slope(doubtful)))

        return value / doubtful * self.once(("positive", doubtful), make)


def _log_if_positive(value: Product) -> Expr:
    if len(value.powers) == 1 and (sides := value.factors[0].sides) and value.powers[0][1] % 2:
        larger, smaller = sides[:: value.side]
        return number(value.powers[0][1]) * (larger + Log1mExp(larger - smaller))
    return value.log + sympy.log(value.side * value.sign)


def sign_indicators(value: Product) -> list[Expr]:
    """Expressions that do not overflow, and whose product has the sign of `value`."""
    odd = [] if value.definite else [f for f, power in value.powers if not f.positive and power % 2]
    return [sympy.Integer(value.side), *(f.sides[0] - f.sides[1] if f.sides else f.sign for f in odd)]
