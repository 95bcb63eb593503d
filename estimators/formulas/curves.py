"""A distribution's log curves, and the code generated for them."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache

import numpy as np
from sympy import Expr

from estimators.arrays import ROUNDOFF, FloatArray
from estimators.compiler import elementwise
from estimators.errors import InputError
from estimators.formulas import precise
from estimators.formulas.codegen import Writer
from estimators.formulas.definition import Definition
from estimators.formulas.inputs import VARIABLE, Inputs, working_value
from estimators.formulas.lifetimes import Lifetime, derive, first_of
from estimators.formulas.parser import parse_formula
from estimators.formulas.primitives import ARGUMENT
from estimators.formulas.summation import Summation, summation
from estimators.formulas.tape import Tape
from estimators.numerics.ranges import POSITIVE_LINE, Range

Generated = Callable[..., list[FloatArray]]
"""(ARGUMENT, every parameter's working value) -> arrays."""

_ACCURACY = 1e-11
"""A curve that may be less accurate than this is found again in multiple precision, if a user asks for it."""


class Curves:
    """The logs of density, cdf, survival, cumulative_hazard, hazard and reversed_hazard, at working times.

    If they are declared, also quantile, which is a working time, and the log of moment. Among the indices of
    `free` parameters, -1 stands for the curve's own argument.
    """

    def __init__(self, inputs: Inputs, span: Range, lifetime: Lifetime) -> None:
        self._inputs, self._span, self._lifetime = inputs, span, lifetime
        self.parameters = inputs.working
        self.logs, self.cancels, self.breaks = dict(lifetime.logs), lifetime.cancels, lifetime.breaks
        self.pointwise = cache(self._pointwise)
        self.summed = cache(self._summed)
        self.with_error = cache(self._with_error)

    @classmethod
    def of(cls, ranges: dict[str, Range], span: Range, definition: Definition) -> "Curves":
        inputs = Inputs(ranges)
        with blaming(definition.formulas[0][0]):
            curves = cls(inputs, span, derive(definition, inputs, span))
        for key, text in definition.formulas:
            if key in ("quantile", "moment"):
                with blaming(key):
                    curves.logs[key] = curves._other(key, text, inputs.names(definition.arguments))
        return curves

    @classmethod
    def competing(cls, causes: Sequence["Curves"]) -> "Curves":
        return cls(causes[0]._inputs, causes[0]._span, first_of([cause._lifetime for cause in causes]))

    def _other(self, key: str, text: str, names: dict[str, Expr]) -> Expr:
        """The quantile, in p = 1 - exp(-exp(ARGUMENT)), or the moment, in k = exp(ARGUMENT)."""
        name = "p" if key == "quantile" else "k"
        name = "u" if name in names else name
        algebra, products = self._inputs.rewriter()
        if key == "quantile":
            products[VARIABLE] = algebra.one_minus(algebra.exp(-products[VARIABLE]))
        found = algebra.rewrite(parse_formula(text, {name: VARIABLE} | names, (name,)), products)
        return working_value(algebra, self._span if key == "quantile" else POSITIVE_LINE, found)

    @property
    def always_rises(self) -> bool:
        """Whether the density's form shows that it is positive for all parameters."""
        return not self._lifetime.density_signs

    def log(self, name: str, argument: FloatArray | float, working: Sequence[FloatArray]) -> FloatArray:
        return np.asarray(self.pointwise((name,))(argument, *working)[0])

    def checked_log(self, name: str, x: FloatArray, values: Sequence[float]) -> FloatArray:
        """A log curve at natural values, in multiple precision wherever rounding has spoiled it."""
        working = [span.working(value) for span, value in zip(self._inputs.ranges, values, strict=True)]
        y, pieces = self._span.working(x), self._lifetime.survivals
        if not self.cancels or not pieces:
            return self.log(name, y, working)
        found, error = map(np.array, np.broadcast_arrays(*self.with_error(name)(y, *working), x)[:2])
        spoiled = ~(error * ROUNDOFF < _ACCURACY * np.maximum(1, np.abs(found))) & np.isfinite(y)
        for at in map(tuple, np.argwhere(spoiled)):
            named = dict(zip((VARIABLE, *self._inputs.natural.values()), (x[at], *values), strict=True))
            survival = next(piece.formula for piece in pieces if x[at] <= piece.span.high)
            exact = precise.log_curve(name, survival, VARIABLE, named)
            found[at] = found[at] if math.isnan(exact) else exact
        return found

    def _record(self, names: Sequence[str], free: Sequence[int], order: int) -> tuple[Tape, list[Expr]]:
        # A fresh tape, so that the code, and with it the rounding, never depends on what was asked before.
        tape, variables = Tape(), [*self.parameters, ARGUMENT]
        outputs = [
            each for name in names for each in tape.derivatives(self.logs[name], variables, free, order)
        ]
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
        values = map(
            tape.record, self._lifetime.density_signs if name == "density_sign" else [self.logs[name]]
        )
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


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Make a whole sentence of what the parser or the rewriter finds wrong with a formula."""
    try:
        yield
    except InputError as error:
        if str(error).startswith("Cannot use the "):  # of a formula within this one
            raise
        stop = "" if str(error)[-1] in "?." else "."
        raise InputError(f"Cannot use the {key} formula: {error}{stop}") from None
