"""A distribution's log curves, derived from its one defining formula, and the code generated for them."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import sympy
from sympy import Expr, Symbol, exp

from estimators.errors import InputError
from estimators.formulas.codegen import Writer
from estimators.formulas.indices import derivative_indices
from estimators.formulas.logarithms import log_of, size, within_limit
from estimators.formulas.parser import parse_formula
from estimators.formulas.primitives import ARGUMENT
from estimators.formulas.summation import Summation, summation
from estimators.formulas.tape import Tape
from estimators.numerics.ranges import POSITIVE_LINE, REAL_LINE, Range

_VARIABLES = {"quantile": ("p", 1 - exp(-exp(ARGUMENT))), "moment": ("k", exp(ARGUMENT))}


class Curves:
    """Logs of density, cdf, survival, hazard and reversed_hazard, and of quantile and moment if declared.

    Generated functions take ARGUMENT and every parameter's working value.
    """

    def __init__(self, ranges: Mapping[str, Range], formulas: Mapping[str, str]) -> None:
        self.parameters = [Symbol(f"u{index}", real=True) for index in range(len(ranges))]
        self._names: dict[str, Expr] = {}
        self._bounded: dict[Symbol, Expr] = {}
        for (name, span), working in zip(ranges.items(), self.parameters, strict=True):
            self._names[name] = self._natural(span, working)
        logs: dict[str, Expr] = {}
        for key, text in formulas.items():
            try:
                logs |= self._derive(key, text)
            except InputError as error:
                raise InputError(
                    f"Cannot use the {key} formula: {error}{'' if str(error)[-1] == '?' else '.'}"
                ) from None
        self.logs = {name: curve.xreplace(self._bounded) for name, curve in logs.items()}
        self.pointwise = cache(self._pointwise)
        self.summed = cache(self._summed)

    def _natural(self, span: Range, working: Symbol) -> Expr:
        if span in (POSITIVE_LINE, REAL_LINE):
            return exp(working) if span == POSITIVE_LINE else working
        low, high = (sympy.nsimplify(end, rational=True) for end in span)
        if span.high == math.inf:
            return low + exp(working)
        if span.low == -math.inf:
            return high - exp(-working)
        # Opaque while the formula is rewritten, so that the logistic map does not obscure its form.
        symbol = Symbol(f"b{working}", real=True, positive=span.low >= 0 or None)
        self._bounded[symbol] = low + (high - low) / (1 + exp(-working))
        return symbol

    def _derive(self, key: str, text: str) -> dict[str, Expr]:
        if key in _VARIABLES:
            name, value = _VARIABLES[key]
            if name in self._names:
                name = "u"
            return {key: log_of(parse_formula(text, {name: value} | self._names, (name,)))}
        given = parse_formula(text, {"x": exp(ARGUMENT)} | self._names, ("x", *self._names))
        if not given.has(ARGUMENT):
            raise InputError("it does not depend on x")
        survival = {"cdf": 1 - given, "survival": given, "cumulative_hazard": exp(-given)}[key]
        log_cdf, log_survival = log_of(1 - survival), log_of(survival)
        sign, simpler = min((1, log_cdf), (-1, log_survival), key=lambda pair: size(pair[1]))
        log_density = simpler + log_of(sign * within_limit(simpler).diff(ARGUMENT)) - ARGUMENT
        logs = {"cdf": log_cdf, "survival": log_survival, "density": log_density}
        if any(curve.has(sympy.I, sympy.zoo, sympy.nan) for curve in logs.values()):
            raise InputError("it is not a distribution function: " + _REQUIREMENT[key])
        return logs | {"hazard": log_density - log_survival, "reversed_hazard": log_density - log_cdf}

    def _record(self, names: Sequence[str], free: Sequence[int], order: int) -> tuple[Tape, list[Expr]]:
        # A fresh tape, so that the code, and with it the rounding, never depends on what was asked before.
        tape = Tape()
        outputs: list[Expr] = []
        for name in names:
            found: dict[tuple[int, ...], Expr] = {(): tape.record(self.logs[name])}
            for index in derivative_indices(free, order)[1:]:
                found[index] = tape.derivative(found[index[:-1]], self.parameters[index[-1]])
            outputs.extend(found.values())
        return tape, outputs

    def _pointwise(
        self, names: tuple[str, ...], free: tuple[int, ...] = (), order: int = 0
    ) -> Callable[..., Any]:
        """A function that returns each named curve, followed by its derivatives in the `free` parameters."""
        tape, outputs = self._record(names, free, order)
        writer = Writer(tape, ARGUMENT)
        return writer.function([ARGUMENT, *self.parameters], list(map(writer.name, outputs)))

    def _summed(
        self, name: str, free: tuple[int, ...], order: int, hoisted: int | None, with_size: bool = False
    ) -> Summation:
        """The same for one curve, summed over observations."""
        tape, outputs = self._record([name], free, order)
        inner = None if hoisted is None else self.parameters[hoisted]
        return summation(tape, outputs, ARGUMENT, self.parameters, inner, with_size)


_REQUIREMENT = {
    "cdf": "it must rise from 0 to 1",
    "survival": "it must fall from 1 to 0",
    "cumulative_hazard": "it must rise from 0 to infinity",
}
