"""A parsed formula in as many digits as it takes, for the rare value that double precision cannot give."""

import math
from collections.abc import Callable, Mapping

import mpmath as mp
import sympy
from sympy import Expr, Symbol

_DIGITS = (60, 150, 400, 1000)
_AGREEMENT = 1e-14
_LARGEST_EXPONENT = 1e300
"""mpmath would spend its memory on exp of more than this, or on its sine."""
_OF_ANY_SIZE = ("Add", "Mul", "Pow", "exp", "log", "atan", "min", "max")


def _exp(z: mp.mpf) -> mp.mpf:
    return mp.exp(z) if abs(z) < _LARGEST_EXPONENT else mp.exp(mp.sign(z) * mp.inf)


_FUNCTIONS: dict[str, Callable[..., mp.mpf]] = {
    "Add": lambda *terms: mp.fsum(terms),
    "Mul": lambda *factors: mp.fprod(factors),
    "Pow": lambda base, z: mp.power(base, z) if abs(z) < _LARGEST_EXPONENT else _exp(z * mp.log(base)),
    "exp": _exp,
    "min": min,
    "max": max,
    "acot": lambda z: mp.pi / 2 - mp.atan(z),
    "Phi": mp.ncdf,
    "Phi_inv": lambda p: mp.sqrt(2) * mp.erfinv(2 * p - 1),
    "gammainc": lambda a, z: mp.gammainc(a, 0, z, regularized=True),
    "betainc": lambda a, b, z: mp.betainc(a, b, 0, z, regularized=True),
}


def evaluate(formula: Expr, values: Mapping[Symbol, mp.mpf]) -> mp.mpf:
    if formula.is_Symbol:
        return values[formula]
    if formula.is_Atom:
        return mp.mpf(repr(float(formula))) if formula.is_Float else mp.mpf(sympy.N(formula, mp.mp.dps))
    name = type(formula).__name__
    arguments = [evaluate(part, values) for part in formula.args]
    if name not in _OF_ANY_SIZE and any(abs(each) > _LARGEST_EXPONENT for each in arguments):
        raise OverflowError
    return (_FUNCTIONS.get(name) or getattr(mp, name))(*arguments)


def log_curve(name: str, survival: Expr, time: Symbol, values: Mapping[Symbol, float]) -> float:
    """The log of the cdf, survival, density or hazard, once two precisions agree on it; else NaN."""
    last = math.nan
    for digits in _DIGITS:
        with mp.workdps(digits):
            exact = {symbol: mp.mpf(value) for symbol, value in values.items()}
            try:
                found = _curve(name, survival, time, exact)
            except (ArithmeticError, ValueError, mp.libmp.NoConvergence):
                continue
            log = float(mp.log(found)) if isinstance(found, mp.mpf) and found > 0 else math.nan
        if math.isclose(log, last, rel_tol=_AGREEMENT, abs_tol=_AGREEMENT):
            return log
        last = log
    return math.nan


def _curve(name: str, survival: Expr, time: Symbol, values: dict[Symbol, mp.mpf]) -> mp.mpf:
    at = evaluate(survival, values)
    if name in ("cdf", "survival"):
        return at if name == "survival" else 1 - at
    step = (values[time] or 1) / mp.mpf(10) ** (mp.mp.dps // 4)
    before, after = (evaluate(survival, values | {time: values[time] + side * step}) for side in (-1, 1))
    return (before - after) / (2 * step) / (at if name == "hazard" else 1)
