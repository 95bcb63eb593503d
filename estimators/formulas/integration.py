"""The cumulative hazard from a hazard, or the CDF from a density, piece by piece and in closed form."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import mpmath as mp
import numpy as np
import sympy
from sympy import Expr, Symbol, exp, oo

from estimators.errors import InputError
from estimators.formulas import antiderivatives
from estimators.formulas.antiderivatives import Integrator, Phi
from estimators.formulas.definition import End
from estimators.formulas.inputs import VARIABLE, Inputs
from estimators.formulas.pieces import Piece
from estimators.formulas.precise import evaluate
from estimators.numerics.ranges import Range

_TRIALS = ((0.31, 0.13), (1.5, -0.17), (-0.4, -0.11))
"""The first working value and the step to the next. An integral may exist only at some parameter values."""
_POINTS = np.array([-6.3, -1.1, 0.2, 1.3, 4.7])
"""Working values of the times, within a piece, at which signs are read and the result is checked."""
_DIGITS, _AGREEMENT = 60, 1e-9
_NEAR, _FAR = mp.mpf(10) ** -45, mp.mpf(10) ** 40
"""A limit is checked this near to a finite end, or this far towards an infinite one."""

_SYMBOLIC: dict[str, Callable[..., Expr]] = {
    **{name: getattr(antiderivatives, name) for name in ("Phi", "gamma", "beta", "gammainc", "betainc")},
    **{name: getattr(sympy, name) for name in ("sin", "cos", "asin", "acos", "atan")},
    "tan": lambda z: sympy.sin(z) / sympy.cos(z),
    "cot": lambda z: sympy.cos(z) / sympy.sin(z),
    "sec": lambda z: 1 / sympy.cos(z),
    "csc": lambda z: 1 / sympy.sin(z),
    "sinh": lambda z: (exp(z) - exp(-z)) / 2,
    "cosh": lambda z: (exp(z) + exp(-z)) / 2,
    "tanh": lambda z: (exp(2 * z) - 1) / (exp(2 * z) + 1),
    "sech": lambda z: 2 / (exp(z) + exp(-z)),
    "erf": lambda z: 2 * Phi(z * sympy.sqrt(2)) - 1,
    "erfc": lambda z: 2 * Phi(-z * sympy.sqrt(2)),
}
"""The parser's functions, as ones that SymPy can differentiate."""
_FAILURES = (
    *(ArithmeticError, AttributeError, NotImplementedError, TypeError, ValueError),
    *(sympy.polys.polyerrors.BasePolynomialError, mp.libmp.NoConvergence),
)
"""What SymPy or mpmath cannot do with an expression only means that no closed form was found."""
_NO_CLOSED_FORM = (
    "no closed form was found for its integral from the low end of the support. If it has one, "
    "give that as cumulative_hazard or cdf"
)


def accumulated(pieces: Sequence[Piece], inputs: Inputs, ends: tuple[End, End]) -> list[Piece]:
    """Each piece with its formula replaced by the integral from the low end of the support."""
    if isinstance(ends[0], str) and len(pieces) > 1:
        raise InputError(
            "with both break points and a low end that is a parameter, give the cdf in its place"
        )
    symbols = {
        name: Symbol(str(symbol), **_assumption(span))
        for (name, symbol), span in zip(inputs.natural.items(), inputs.ranges, strict=True)
    }
    plain = dict(zip(symbols.values(), inputs.natural.values(), strict=True))
    found, so_far = [], sympy.S.Zero
    for piece in pieces:
        x = Symbol("x", **_assumption(piece.span))
        f = _symbolic(piece.formula, {old: new for new, old in plain.items()} | {VARIABLE: x})
        low, high = (
            symbols[end] if isinstance(end, str) and len(pieces) == 1 else _exact(fixed)
            for end, fixed in zip(ends, piece.span, strict=True)
        )
        for first, step in _TRIALS:
            trial = (span.natural(np.array(first + step * j)) for j, span in enumerate(inputs.ranges))
            values = dict(zip(plain, map(mp.mpf, map(float, trial)), strict=True))
            if (total := _definite(f, x, low, high, values)) is not None:
                break
        else:
            raise InputError(_NO_CLOSED_FORM)
        found.append(Piece(piece.span, (so_far + total).xreplace(plain | {x: VARIABLE})))
        if piece is not pieces[-1]:
            so_far += _limit(total, x, high, Integrator(values).sign)
    return found


def _assumption(span: Range) -> dict[str, bool]:
    return {"positive" if span.low >= 0 else "real": True}


def _exact(value: float) -> Expr:
    return sympy.Rational(Fraction(repr(float(value)))) if math.isfinite(value) else sympy.sympify(value)


def _symbolic(formula: Expr, symbols: dict[Symbol, Symbol]) -> Expr:
    if formula.is_Atom:
        return _exact(float(formula)) if formula.is_Float else symbols.get(formula, formula)
    build = _SYMBOLIC.get(type(formula).__name__, formula.func)
    return build(*(_symbolic(part, symbols) for part in formula.args))


@mp.workdps(_DIGITS)
def _definite(f: Expr, x: Symbol, low: Expr, high: Expr, values: dict[Symbol, mp.mpf]) -> Expr | None:
    """The integral from `low` to x, if one is found that is right at these values."""
    span = Range(*(float(end if end.is_number else values[end]) for end in (low, high)))
    if not span.low < span.high:
        return None
    integrator, points = Integrator(values), list(map(mp.mpf, span.natural(_POINTS)))
    try:
        if (found := integrator.integral(f, x, points)) is None:
            return None
        middle = values | {x: points[len(points) // 2]}
        negative = (each for each in found.atoms(sympy.log) if evaluate(each.args[0], middle).real < 0)
        found = sympy.powsimp(
            found.xreplace({each: sympy.log(-each.args[0]) for each in negative}), combine="exp"
        )
        total = found - _limit(found, x, low, integrator.sign)

        def at(point: mp.mpf) -> mp.mpf:
            return evaluate(total, values | {x: point})

        start = -_FAR if low == -oo else evaluate(low, values) + _NEAR
        misses = [at(start), *(mp.diff(at, each) - evaluate(f, values | {x: each}) for each in points[1:-1])]
        real = all(isinstance(at(each), mp.mpf) for each in points[1:-1])
        return total if real and all(abs(miss) < _AGREEMENT for miss in misses) else None
    except _FAILURES:
        return None


def _limit(f: Expr, x: Symbol, end: Expr, sign: Callable[[Expr], int]) -> Expr:
    """By substitution, with 0 times infinity taken as 0, as it is for x log x and x exp(-x)."""
    if not f.has(x):
        return f
    if f == x:
        return end
    parts = [_limit(part, x, end, sign) for part in f.args]
    infinite = [part for part in parts if part in (oo, -oo)]
    if f.is_Mul and infinite:
        finite = sympy.Mul(*(part for part in parts if part not in infinite))
        return sympy.Mul(*infinite) * sign(finite) if finite != 0 else finite
    if f.is_Add and infinite:
        return sympy.Add(*infinite)
    if f.is_Pow and parts[1] in infinite:
        return exp(parts[1] * sign(sympy.log(parts[0])))
    if f.is_Pow and parts[0] in (0, oo) and not parts[1].is_Integer:
        return sympy.S.Zero if (parts[0] == 0) == (sign(parts[1]) > 0) else oo
    if parts[0] == 0 and (isinstance(f, sympy.log) or (f.is_Pow and parts[1] < 0)):
        return oo if f.is_Pow else -oo
    return f.func(*(part if part in infinite else sympy.powsimp(part) for part in parts))
