"""Expressions as a sequence of small named steps.

SymPy differentiates one step at a time, so derivatives share their subexpressions and grow
polynomially with their order, where a whole tree's would grow exponentially.
"""

import sympy
from sympy import Add, Expr, Mul, Symbol

from estimators.formulas.primitives import LogOdds


class Tape:
    """Recorded expressions are products of powers of inputs and steps; a step is a sum or a call of those."""

    def __init__(self) -> None:
        self.steps: dict[Symbol, Expr] = {}
        self._inputs: dict[Symbol, frozenset[Symbol]] = {}
        self._recorded: dict[Expr, Expr] = {}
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
        if isinstance(expression, LogOdds):
            return self.record(expression.written_out())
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
        terms = []
        for index, part in enumerate(step.args):
            if (inner := self.derivative(part, variable)) != 0:
                terms.append(self.record(_partial(step, index)) * inner)
        return Add(*terms)


def _partial(step: Expr, index: int) -> Expr:
    if step.is_Add:
        return sympy.S.One
    if step.is_Mul:
        return Mul(*step.args[:index], *step.args[index + 1 :])
    if step.is_Pow:
        return step.exp * step.base ** (step.exp - 1) if index == 0 else step * sympy.log(step.base)
    return step.fdiff(index + 1)
