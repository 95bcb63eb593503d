"""Expressions as a sequence of small named steps.

SymPy differentiates one step at a time, so derivatives share their subexpressions and grow
polynomially with their order, where a whole tree's would grow exponentially.
"""

from collections.abc import Sequence

import sympy
from sympy import Add, Expr, Mul, Symbol, exp

from estimators.formulas import slopes
from estimators.formulas.indices import derivative_indices
from estimators.formulas.primitives import (
    ARGUMENT,
    Incomplete,
    LogAddExp,
    LogMinusLogFailure,
    LogNormalCdf,
    Magnitude,
    Select,
    Softplus,
)


class Tape:
    """Recorded expressions are products of powers of inputs and steps; a step is a sum or a call of those."""

    def __init__(self) -> None:
        self.steps: dict[Symbol, Expr] = {}
        self._inputs: dict[Symbol, frozenset[Symbol]] = {}
        self._recorded: dict[Expr, Expr] = {}
        self._exact: set[Expr] | None = None
        self._errors: dict[Expr, Expr] = {}
        self._derivatives: dict[tuple[Expr, Symbol], Expr] = {}

    def inputs(self, recorded: Expr) -> frozenset[Symbol]:
        """The inputs that a recorded expression depends on."""
        return frozenset().union(*(self._inputs.get(symbol, {symbol}) for symbol in recorded.free_symbols))

    def record(self, expression: Expr) -> Expr:
        if expression not in self._recorded:
            self._recorded[expression] = self._record(expression)
        return self._recorded[expression]

    def _record(self, expression: Expr) -> Expr:
        if expression.is_Atom:
            return expression
        parts = [self.record(part) for part in expression.args]
        if expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer):
            return expression.func(*parts)
        if expression.is_Add:
            step = Add(*parts)
            if not step.is_Add:
                return step
        else:
            step = expression.func(*parts, evaluate=False)
        if step not in self._recorded:
            # Padded, because SymPy orders terms by name and the order of a sum decides its rounding.
            name = Symbol(f"s{len(self.steps):05}")
            self.steps[name], self._inputs[name], self._recorded[step] = step, self.inputs(step), name
        return self._recorded[step]

    def derivatives(
        self, expression: Expr, variables: Sequence[Symbol], free: Sequence[int], order: int
    ) -> list[Expr]:
        """`expression` and its derivatives in the `free` variables, in the order of `derivative_indices`."""
        found: dict[tuple[int, ...], Expr] = {(): self.record(expression)}
        for index in derivative_indices(free, order)[1:]:
            found[index] = self.derivative(found[index[:-1]], variables[index[-1]])
        return list(found.values())

    def derivative(self, recorded: Expr, variable: Symbol) -> Expr:
        if variable not in self.inputs(recorded):
            return sympy.S.Zero
        if (recorded, variable) not in self._derivatives:
            self._derivatives[recorded, variable] = self.record(self._derivative(recorded, variable))
        return self._derivatives[recorded, variable]

    def _derivative(self, recorded: Expr, variable: Symbol) -> Expr:
        if recorded == variable:
            return sympy.S.One
        step = self.steps.get(recorded, recorded)
        if isinstance(step, Select):
            return Select(step.args[0], *(self.derivative(each, variable) for each in step.args[1:]))
        terms = []
        for index, part in enumerate(step.args):
            if (inner := self.derivative(part, variable)) != 0:
                terms.append(self.record(_partial(step, index)) * inner)
        return Add(*terms)

    def saturate(self, values: Sequence[Expr]) -> None:
        """Let exponentials of the data stop short of overflow, wherever that cannot falsify these values.

        A derivative is often such a term times a weight that has underflowed, and must then be 0, not NaN.
        """
        # These hold such a term of their own, against which a saturated one would fail to cancel.
        if any(value.has(LogMinusLogFailure, LogNormalCdf, Incomplete) for value in values):
            return
        values = [branch for value in values for branch in _branches(value)]
        exact = [each for value in values for each in _scaled(value)]
        exact += [term.as_coeff_Mul()[1] for value in values for term in Add.make_args(value)]
        self._exact = {self.steps.get(self.record(each), each) for each in exact}

    def saturates(self, step: Expr) -> bool:
        eligible = isinstance(step, exp) and ARGUMENT in self.inputs(step)
        return eligible and self._exact is not None and step not in self._exact

    def error(self, recorded: Expr) -> Expr:
        """A first-order bound on the rounding error, in units of roundoff. Inputs count as exact.

        This is running error analysis (Higham, Accuracy and Stability of Numerical Algorithms, 3.3): each
        step adds its own rounding to its arguments' errors, times the size of its partial derivatives.
        """
        step = self.steps.get(recorded, recorded)
        if step.is_Atom:
            return sympy.S.Zero
        if isinstance(step, Select):
            return self.record(Select(step.args[0], *map(self.error, step.args[1:])))
        if recorded not in self._errors:
            terms = [self._magnitude(each) for each in (step.args if step.is_Add else [recorded])]
            for index, part in enumerate(step.args):
                if inner := self.error(part):
                    terms.append(self._sensitivity(recorded, step, index) * inner)
            self._errors[recorded] = self.record(Add(*terms))
        return self._errors[recorded]

    def _sensitivity(self, recorded: Expr, step: Expr, index: int) -> Expr:
        if isinstance(step, Incomplete) and index < 2 * step.shapes:
            # About the size of the derivative in a log shape, which would cost several evaluations.
            return self._magnitude(recorded)
        return self._magnitude(self.record(_partial(step, index)))

    def _magnitude(self, recorded: Expr) -> Expr:
        if recorded.is_Mul:
            return Mul(*map(self._magnitude, recorded.args))
        if recorded.is_Pow:
            return self._magnitude(recorded.base) ** recorded.exp
        if recorded.is_number:
            return abs(recorded)
        return recorded if isinstance(self.steps.get(recorded), exp) else self.record(Magnitude(recorded))


def _branches(value: Expr) -> list[Expr]:
    if isinstance(value, Select):
        return [each for part in value.args[1:] for each in _branches(part)]
    return [value]


def _scaled(value: Expr) -> set[Expr]:
    """The exponentials that may be multiplied by something small, or have their log taken."""
    if value.is_Add or isinstance(value, LogAddExp | Softplus):
        return set().union(*map(_scaled, value.args))
    coefficient, rest = value.as_coeff_Mul()
    if coefficient != 1:
        return _scaled(rest)
    return set().union(*(part.atoms(exp) for part in value.args))


def _partial(step: Expr, index: int) -> Expr:
    if step.is_Add:
        return sympy.S.One
    if step.is_Mul:
        return Mul(*step.args[:index], *step.args[index + 1 :])
    if step.is_Pow:
        return step.exp * step.base ** (step.exp - 1) if index == 0 else step * sympy.log(step.base)
    return slopes.partial(step, index)
