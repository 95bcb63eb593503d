"""The form in which formulas are kept: a rational number times powers of factors.

Each factor knows its own log, written so that it neither overflows nor cancels. A product's log is then a
sum of those, which is as accurate however large or small the product is.
"""

import itertools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import TypeAlias

import sympy
from sympy import Add, Expr, Mul, exp

from estimators.errors import InputError
from estimators.formulas.primitives import ARGUMENT, LogAddExp, Primitive, Softplus

MAX_SIZE = 4000
_LARGEST_EXACT = 2**53

Monomial: TypeAlias = tuple[tuple["Factor", Fraction], ...]
"""Factors and their powers, in the order in which the factors were made."""
Polynomial: TypeAlias = dict[Monomial, Fraction]


@dataclass(eq=False, kw_only=True)
class Factor:
    """A quantity equal to `sign * exp(log)`. The optional fields say what else is known of it."""

    log: Expr = sympy.S.Zero
    sign: Expr = sympy.S.One
    """1 for a positive factor. Otherwise an expression of either sign, and of any size."""
    derivative: "Callable[[], Product]" = field(default=lambda: Product(Fraction()), repr=False)
    """In ARGUMENT."""
    value: Expr | None = None
    """A cheaper expression than sign * exp(log)."""
    exponent: "Product | None" = None
    """The factor is exp of this."""
    antilog: "Product | None" = None
    """The factor is the log of this."""
    polynomial: Polynomial | None = None
    """The factor is this sum of older ones."""
    terms: "tuple[Product, ...]" = ()
    """The same sum, as terms of one sign."""
    sides: tuple[Expr, Expr] | None = None
    """The factor is a difference, and these are the logs of what is added and of what is taken away."""
    alias: "Product | None" = None
    """The factor is this product, which has to be positive though its form does not show it."""
    log_complement: Expr | None = None
    """The factor lies between 0 and 1, and this is the log of 1 less it."""
    base: int | float | None = None
    """The factor is this prime, or pi, and may have a fractional power."""
    cancels: bool = False
    """Whether computing it subtracts quantities that may be nearly equal."""
    index: int = field(default_factory=itertools.count().__next__)

    def __post_init__(self) -> None:
        within_limit(self.log), within_limit(self.sign)

    @property
    def positive(self) -> bool:
        return self.sign == 1

    @cached_property
    def varies(self) -> bool:
        return self.log.has(ARGUMENT) or self.sign.has(ARGUMENT)

    @cached_property
    def slope(self) -> "Product":
        return self.derivative() if self.varies else ZERO


@dataclass(frozen=True)
class Product:
    coefficient: Fraction
    powers: Monomial = ()

    @classmethod
    def of(cls, coefficient: Fraction | int, powers: Mapping[Factor, Fraction]) -> "Product":
        coefficient, kept = Fraction(coefficient), []
        for factor in sorted(powers, key=lambda each: each.index):
            power = Fraction(powers[factor])
            if isinstance(factor.base, int):
                whole, power = divmod(power, 1)
                coefficient *= Fraction(factor.base) ** whole
            if power:
                kept.append((factor, power))
        return cls(coefficient, tuple(kept) if coefficient else ())

    def __mul__(self, other: "Product | Fraction | int") -> "Product":
        if not isinstance(other, Product):
            other = Product(Fraction(other))
        powers = dict(self.powers)
        for factor, power in other.powers:
            powers[factor] = powers.get(factor, Fraction()) + power
        return Product.of(self.coefficient * other.coefficient, powers)

    def __pow__(self, power: int) -> "Product":
        if power < 0 and not self:
            raise InputError("it divides by zero")
        return Product.of(self.coefficient**power, {factor: own * power for factor, own in self.powers})

    def __truediv__(self, other: "Product | int") -> "Product":
        return self * (other**-1 if isinstance(other, Product) else Fraction(1, other))

    def __neg__(self) -> "Product":
        return Product(-self.coefficient, self.powers)

    def __bool__(self) -> bool:
        return bool(self.coefficient)

    @property
    def factors(self) -> list[Factor]:
        return [factor for factor, _ in self.powers]

    @property
    def single(self) -> Factor | None:
        """The factor, where there is just one and its power is 1."""
        return self.powers[0][0] if len(self.powers) == 1 and self.powers[0][1] == 1 else None

    @property
    def side(self) -> int:
        """The coefficient's sign."""
        return (self.coefficient > 0) - (self.coefficient < 0)

    @cached_property
    def sign(self) -> Expr:
        """The product is side * sign * exp(log). Signs that its factors share have cancelled here."""
        return Mul(*(factor.sign ** number(power) for factor, power in self.powers))

    @property
    def definite(self) -> bool:
        """Whether it has the sign of its coefficient everywhere."""
        return self.sign == 1

    @cached_property
    def log(self) -> Expr:
        logs = (number(power) * factor.log for factor, power in self.powers)
        return within_limit(Add(sympy.log(number(abs(self.coefficient))), *logs))

    @cached_property
    def value(self) -> Expr:
        sums = [factor for factor, power in self.powers if factor.terms and power == 1]
        if len(sums) == 1:
            return Add(*((self / product(sums[0]) * term).value for term in sums[0].terms))
        # One exponential where possible, since factors may overflow where their product does not.
        plain = {
            factor: factor.value ** number(power)
            for factor, power in self.powers
            if factor.value is not None and (factor.cancels or len(self.powers) == 1)
        }
        rest = Product(Fraction(1), tuple(each for each in self.powers if each[0] not in plain))
        return within_limit(Mul(number(self.coefficient), *plain.values(), rest.sign, exp(rest.log)))


ZERO, ONE = Product(Fraction(0)), Product(Fraction(1))


def product(factor: Factor, power: Fraction | int = 1) -> Product:
    return Product.of(1, {factor: Fraction(power)})


def number(value: Fraction) -> Expr:
    if max(abs(value.numerator), value.denominator) <= _LARGEST_EXACT:
        return sympy.Rational(value.numerator, value.denominator)
    return sympy.Float(sympy.Rational(value.numerator, value.denominator), 17)


def log_sum(terms: Iterable[Product]) -> Expr:
    """The log of the sum of the terms' exp(log)."""
    return _log_sum(sorted((term.log for term in terms), key=size))


def _log_sum(logs: list[Expr]) -> Expr:
    """In halves, because a step may write its first operand twice."""
    if len(logs) == 1:
        return logs[0]
    first, second = _log_sum(logs[: len(logs) // 2]), _log_sum(logs[len(logs) // 2 :])
    for base, other in ((first, second), (second, first)):
        # Taking out a base lets it cancel against other terms, but is safe only if it grows no faster
        # than log time.
        if not any(part.has(ARGUMENT) for part in base.atoms(exp, Primitive)):
            return base + Softplus(other - base)
    return LogAddExp(first, second)


@lru_cache(maxsize=65_536)
def size(expression: Expr) -> int:
    """The number of nodes, were shared parts written out. SymPy's own operations take that long."""
    return 1 + sum(map(size, expression.args))


def within_limit(expression: Expr) -> Expr:
    if size(expression) > MAX_SIZE:
        raise InputError(f"written out in stable form, it or its density would have over {MAX_SIZE:,} terms")
    return expression
