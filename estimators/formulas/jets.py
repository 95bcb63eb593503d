"""Truncated Taylor series in one or two variables, whose arithmetic carries derivatives through a loop.

A jet's rows are shaped (coefficient, problem), in the order of `derivative_indices`. See Griewank and
Walther, Evaluating Derivatives, chapter 13.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import Traced
from estimators.formulas.indices import derivative_indices


class Jet(tuple[FloatArray]):
    """A tuple of its one array, so that it can be a loop's state."""

    __array_ufunc__ = None
    order: ClassVar[int]
    powers: ClassVar[list[tuple[int, ...]]]
    """Of each variable, in each coefficient."""
    _products: ClassVar[FloatArray]
    """1 where the first coefficient takes the product of the other two."""
    _pairs: ClassVar[tuple[Any, ...]]
    """The same as indices, and where each coefficient's begin."""

    @classmethod
    def of(cls, rows: Sequence[Any]) -> Self:
        """From coefficients, of which the first is an array."""
        stack = np.zeros_like(rows[0], shape=(len(cls.powers), *rows[0].shape))
        for k, row in enumerate(rows):
            stack[k] = row
        return cls([stack])

    @classmethod
    def exponential(cls, value: FloatArray, variable: int) -> Self:
        """The exp of a variable, where it has this value."""
        own = [powers[variable] if sum(powers) == powers[variable] else None for powers in cls.powers]
        return cls.of([0.0 if k is None else value * (1 / math.factorial(k)) for k in own])

    @property
    def rows(self) -> FloatArray:
        return self[0]

    @property
    def value(self) -> FloatArray:
        return self[0][0]

    def derivative(self, powers: tuple[int, ...]) -> FloatArray:
        return self.rows[self.powers.index(powers)] * math.prod(map(math.factorial, powers))

    def at(self, value: FloatArray | float) -> Self:
        """With another value, and the same derivatives."""
        rows = self.rows.copy()
        rows[0] = value
        return type(self)([rows])

    def __add__(self, other: Any) -> Self:
        return type(self)([self.rows + other.rows]) if isinstance(other, Jet) else self.at(self.value + other)

    def __sub__(self, other: Any) -> Self:
        return type(self)([self.rows - other.rows]) if isinstance(other, Jet) else self.at(self.value - other)

    def __rsub__(self, other: Any) -> Self:
        return self * -1 + other

    def __mul__(self, other: Any) -> Self:
        # In a trace, einsum leaves out the coefficients that are known to be 0.
        if not isinstance(self.rows, Traced):
            if not isinstance(other, Jet):
                return type(self)([self.rows * other])
            left, right, firsts = self._pairs
            return type(self)([np.add.reduceat(self.rows[left] * other.rows[right], firsts)])
        if isinstance(other, Jet):
            return type(self)([np.einsum("kij,ib,jb->kb", self._products, self.rows, other.rows)])
        return type(self)([np.einsum("ib,b->ib", self.rows, other if np.ndim(other) else np.array([other]))])

    __radd__, __rmul__ = __add__, __mul__

    def composed(self, derivative: Callable[[int], Any], scale: Any = 1) -> Self:
        """f of this, given each derivative of f at its value, divided by `scale` to that power."""
        change = self.at(0.0) * scale
        total: Any = derivative(self.order) * (1 / math.factorial(self.order))
        for k in reversed(range(self.order)):
            total = change * total
            total = total.at(derivative(k) * (1 / math.factorial(k)))
        return total if self.order else self.at(total)

    def inverse(self) -> Self:
        inverse = 1 / self.value
        return self.composed(lambda k: (-1) ** k * math.factorial(k), inverse) * inverse

    def sqrt(self) -> Self:
        return self.composed(lambda k: math.prod(0.5 - j for j in range(k)), 1 / self.value) * np.sqrt(
            self.value
        )

    def log(self) -> Self:
        return self._log(np.log(self.value), self.value)

    def log1p(self) -> Self:
        return self._log(np.log1p(self.value), 1 + self.value)

    def _log(self, value: FloatArray, argument: FloatArray) -> Self:
        return self.composed(lambda k: (-1) ** (k - 1) * math.factorial(k - 1) if k else value, 1 / argument)

    def polynomial(self, coefficients: Sequence[float]) -> Self:
        """Lowest power first."""
        return self.composed(lambda k: _horner(np.polynomial.polynomial.polyder(coefficients, k), self.value))


def _horner(coefficients: np.ndarray, x: FloatArray) -> FloatArray:
    total = x * 0
    for coefficient in coefficients[::-1]:
        total = total * x + coefficient
    return total


@cache
def jets(variables: int, order: int) -> type[Jet]:
    powers = [
        tuple(map(index.count, range(variables))) for index in derivative_indices(range(variables), order)
    ]
    table = np.array(powers)
    products = (table[:, None, None] == table[:, None] + table).all(axis=-1).astype(float)
    which, left, right = np.nonzero(products)
    pairs = left, right, np.flatnonzero(np.diff(which, prepend=-1))
    return type("Jet", (Jet,), {"order": order, "powers": powers, "_products": products, "_pairs": pairs})
