"""The sign of a sum of products, observed at random times and parameter values of every size."""

from collections.abc import Callable, Sequence

import numpy as np
from sympy import Symbol

from estimators.arrays import FloatArray
from estimators.formulas.codegen import Writer
from estimators.formulas.primitives import ARGUMENT
from estimators.formulas.products import Factor, Product
from estimators.formulas.tape import Tape

_POINTS = 1024
_SPREADS = (0.3, 1.0, 3.0, 10.0, 30.0)
"""Standard deviations of the log time and the working values, mixed within a point."""
_TIE = 1e-9
"""Sides whose logs agree this closely, relative to their size, do not show which is the greater."""

Confinement = Callable[[FloatArray], None]
"""Moves points, shaped (ARGUMENT then each parameter, point), to where a formula is used, or to NaN."""


class SignProbe:
    def __init__(self, parameters: Sequence[Symbol], confine: Confinement | None = None) -> None:
        self._inputs = [ARGUMENT, *parameters]
        rng, shape = np.random.default_rng(0), (len(self._inputs), _POINTS)
        self._points = rng.standard_normal(shape) * rng.choice(_SPREADS, shape)
        if confine:
            confine(self._points)
        self._values: dict[Factor, FloatArray] = {}

    def _sign_and_log(self, factor: Factor) -> FloatArray:
        if factor not in self._values:
            tape = Tape()
            writer = Writer(tape, ARGUMENT)
            names = [writer.name(tape.record(each)) for each in (factor.sign, factor.log)]
            sign, log = writer.function(self._inputs, names)(*self._points)
            found = np.broadcast_arrays(np.sign(sign), log + np.log(np.abs(sign)), self._points[0])
            self._values[factor] = np.array(found[:2], float)
        return self._values[factor]

    @np.errstate(all="ignore")
    def signs(self, terms: Sequence[Product]) -> FloatArray:
        """1 or -1 at each point, and 0 where rounding or overflow hides the sign."""
        signs, logs, sizes = np.zeros((3, len(terms), _POINTS))
        for row, term in enumerate(terms):
            signs[row], logs[row] = term.side, float(Product(term.coefficient).log)
            for factor, power in term.powers:
                sign, log = self._sign_and_log(factor)
                signs[row] *= sign ** float(power)
                logs[row] += float(power) * log
                sizes[row] += np.abs(float(power) * log)
        weights = np.exp(logs - logs.max(axis=0))
        total = (signs * weights).sum(axis=0)
        return np.where(np.abs(total) > _TIE * (weights * (1 + sizes)).sum(axis=0), np.sign(total), 0)
