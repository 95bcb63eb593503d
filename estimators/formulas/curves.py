"""A distribution's log curves, derived from its one defining formula, and the code generated for them."""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cache

import numpy as np
import sympy
from sympy import Expr, Symbol

from estimators.arrays import ROUNDOFF, FloatArray
from estimators.compiler import elementwise
from estimators.errors import InputError
from estimators.formulas import precise
from estimators.formulas.algebra import NotPositive, sign_indicators
from estimators.formulas.codegen import Writer
from estimators.formulas.functions import Rewriter
from estimators.formulas.indices import derivative_indices
from estimators.formulas.parser import parse_formula
from estimators.formulas.primitives import ARGUMENT, Incomplete, Softplus
from estimators.formulas.products import ONE, Factor, Product, product
from estimators.formulas.summation import Summation, summation
from estimators.formulas.tape import Tape
from estimators.numerics.ranges import Range

Generated = Callable[..., list[FloatArray]]
"""(ARGUMENT, every parameter's working value) -> arrays."""

_ACCURACY = 1e-11
"""A curve that may be less accurate than this is found again in multiple precision, if a user asks for it."""
_VARIABLE = Symbol("x")
_REQUIREMENT = {
    "cdf": "it must rise from 0 to 1",
    "survival": "it must fall from 1 to 0",
    "cumulative_hazard": "it must rise from 0 to infinity",
}


class Curves:
    """The logs of density, cdf, survival, cumulative_hazard, hazard and reversed_hazard.

    Also those of quantile and moment, if they are declared.
    """

    def __init__(self, ranges: Mapping[str, Range], formulas: Mapping[str, str]) -> None:
        self.parameters = [Symbol(f"u{index}", real=True) for index in range(len(ranges))]
        self._ranges = list(ranges.values())
        self._symbols = {name: Symbol(f"p{index}") for index, name in enumerate(ranges)}
        self.logs: dict[str, Expr] = {}
        for key, text in formulas.items():
            try:
                self.logs |= self._lifetime(key, text) if key in _REQUIREMENT else self._other(key, text)
            except InputError as error:
                raise InputError(
                    f"Cannot use the {key} formula: {error}{'' if str(error)[-1] == '?' else '.'}"
                ) from None
        self.pointwise = cache(self._pointwise)
        self.summed = cache(self._summed)
        self.with_error = cache(self._with_error)

    def _rewriter(self) -> tuple[Rewriter, dict[Symbol, Product]]:
        algebra = Rewriter(self.parameters)
        names = {_VARIABLE: algebra.exp(algebra.variable(ARGUMENT))}
        for symbol, span, working in zip(self._symbols.values(), self._ranges, self.parameters, strict=True):
            names[symbol] = _natural(algebra, span, working)
        return algebra, names

    def _other(self, key: str, text: str) -> dict[str, Expr]:
        """The quantile, in p = 1 - exp(-exp(ARGUMENT)), or the moment, in k = exp(ARGUMENT)."""
        name = "p" if key == "quantile" else "k"
        name = "u" if name in self._symbols else name
        algebra, names = self._rewriter()
        if key == "quantile":
            names[_VARIABLE] = algebra.one_minus(algebra.exp(-names[_VARIABLE]))
        formula = parse_formula(text, {name: _VARIABLE} | self._symbols, (name,))
        return {key: algebra.positive(algebra.rewrite(formula, names)).log}

    def _lifetime(self, key: str, text: str) -> dict[str, Expr]:
        given = parse_formula(text, {"x": _VARIABLE} | self._symbols, ("x", *self._symbols))
        self._survival = {"cdf": 1 - given, "survival": given, "cumulative_hazard": sympy.exp(-given)}[key]
        algebra, names = self._rewriter()
        survival = algebra.rewrite(self._survival, names)
        cdf = algebra.one_minus(survival)
        density = min(algebra.slope(cdf), -algebra.slope(survival), key=_complexity) / names[_VARIABLE]
        if not density:
            raise InputError("it does not depend on x")
        self._density_signs = sign_indicators(density)
        try:
            cdf, survival, density = map(algebra.positive, (cdf, survival, density))
        except NotPositive:
            raise InputError("it is not a distribution function: " + _REQUIREMENT[key]) from None
        log_survival = algebra.log(survival)
        logs = {
            "cdf": algebra.log(cdf).value,
            "survival": log_survival.value,
            "cumulative_hazard": algebra.positive(-log_survival).log,
            "density": density.log,
            "hazard": (density / survival).log,
            "reversed_hazard": (density / cdf).log,
        }
        if isinstance(survival.log, Incomplete):
            # From one tail alone, which is as accurate until the other underflows, at half the cost.
            logs["cumulative_hazard"] = sympy.log(-survival.log)
        self.cancels = algebra.cancels
        return logs

    @property
    def always_rises(self) -> bool:
        """Whether the density's form shows that it is positive for all parameters."""
        return len(self._density_signs) == 1

    @property
    def has_incomplete_function(self) -> bool:
        """Those are slow at astronomical shapes, and their derivatives there are unsure."""
        return bool(self.logs["cdf"].has(Incomplete))

    def log(self, name: str, argument: FloatArray | float, working: Sequence[FloatArray]) -> FloatArray:
        return np.asarray(self.pointwise((name,))(argument, *working)[0])

    def checked_log(self, name: str, x: FloatArray, values: Sequence[float]) -> FloatArray:
        """A log curve at natural values, in multiple precision wherever rounding has spoiled it."""
        working = [span.working(value) for span, value in zip(self._ranges, values, strict=True)]
        if not self.cancels:
            return self.log(name, np.log(x), working)
        found, error = map(np.array, np.broadcast_arrays(*self.with_error(name)(np.log(x), *working), x)[:2])
        spoiled = ~(error * ROUNDOFF < _ACCURACY * np.maximum(1, np.abs(found))) & (x > 0) & (x < np.inf)
        for at in map(tuple, np.argwhere(spoiled)):
            named = dict(zip((_VARIABLE, *self._symbols.values()), (x[at], *values), strict=True))
            exact = precise.log_curve(name, self._survival, _VARIABLE, named)
            found[at] = found[at] if math.isnan(exact) else exact
        return found

    def _record(self, names: Sequence[str], free: Sequence[int], order: int) -> tuple[Tape, list[Expr]]:
        # A fresh tape, so that the code, and with it the rounding, never depends on what was asked before.
        tape = Tape()
        outputs: list[Expr] = []
        for name in names:
            found: dict[tuple[int, ...], Expr] = {(): tape.record(self.logs[name])}
            for index in derivative_indices(free, order)[1:]:
                found[index] = tape.derivative(found[index[:-1]], self.parameters[index[-1]])
            outputs.extend(found.values())
        if order:
            tape.saturate([self.logs[name] for name in names])
        return tape, outputs

    def _function(self, tape: Tape, outputs: Sequence[Expr]) -> Generated:
        writer = Writer(tape, ARGUMENT)
        return elementwise(writer.function([ARGUMENT, *self.parameters], list(map(writer.name, outputs))))

    def _pointwise(self, names: tuple[str, ...], free: tuple[int, ...] = (), order: int = 0) -> Generated:
        """A function that returns each named curve, followed by its derivatives in the `free` parameters."""
        return self._function(*self._record(names, free, order))

    def _with_error(self, name: str) -> Generated:
        """A function that returns a curve, and a bound on its rounding error in units of roundoff.

        For "density_sign" it returns such a pair for each of several numbers, whose product has that sign.
        """
        tape = Tape()
        values = map(tape.record, self._density_signs if name == "density_sign" else [self.logs[name]])
        return self._function(tape, [each for value in values for each in (value, tape.error(value))])

    def _summed(
        self, name: str, free: tuple[int, ...], order: int, hoisted: int | None, with_error: bool = False
    ) -> Summation:
        """One curve and its derivatives, summed over observations; then the bound on its error, if asked."""
        tape, outputs = self._record([name], free, order)
        if with_error:
            outputs.append(tape.error(outputs[0]))
        inner = None if hoisted is None else self.parameters[hoisted]
        return summation(tape, outputs, ARGUMENT, self.parameters, inner)


def _complexity(value: Product) -> tuple[int, int]:
    return sum(factor.cancels for factor in value.factors), len(value.powers)


def _natural(algebra: Rewriter, span: Range, working: Symbol) -> Product:
    """A parameter, from its working value, as `Range.natural` gives it."""
    low, high = (Product(Fraction(repr(end))) if math.isfinite(end) else None for end in map(float, span))
    if low is not None and high is not None:
        share = Factor(log=-Softplus(-working), log_complement=-Softplus(working))
        return algebra.add(low, algebra.add(high, -low) * product(share))
    real = algebra.variable(working)
    if low is not None:
        return algebra.add(low, algebra.exp(real))
    return real if high is None else algebra.add(high, -ONE / algebra.exp(real))
