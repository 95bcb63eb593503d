"""Rewrite formulas so that they keep their accuracy in the tails.

Positive quantities arrive as exp(working value), so products become sums of logs, and differences
such as 1 - exp(-z) become primitives of log z.
"""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import NamedTuple, TypeVar

from sympy import Add, Expr, Mul, exp, log

from estimators.errors import InputError
from estimators.formulas.primitives import (
    ARGUMENT,
    Expm1,
    Log1p,
    LogAddExp,
    LogFailure,
    LogMinusLogFailure,
    LogOdds,
    LogProbability,
    LogSoftplus,
    Primitive,
    Softplus,
)

MAX_SIZE = 4000
T = TypeVar("T")


@lru_cache(maxsize=65_536)
def size(expression: Expr) -> int:
    """The number of nodes, were shared parts written out. SymPy's own operations take that long."""
    return 1 + sum(map(size, expression.args))


def within_limit(expression: Expr) -> Expr:
    if size(expression) > MAX_SIZE:
        raise InputError(f"written out in stable form, it or its density would have over {MAX_SIZE:,} terms")
    return expression


def _remembered(rewrite: Callable[[Expr], T]) -> Callable[[Expr], T]:
    return lru_cache(maxsize=8192)(wraps(rewrite)(lambda expression: rewrite(within_limit(expression))))


class _Signed(NamedTuple):
    sign: int
    log: Expr


@_remembered
def stable(expression: Expr) -> Expr:
    """An equal expression that is safe to evaluate as written."""
    if expression.is_Atom or expression.is_number or isinstance(expression, Primitive | log):
        return expression
    if expression.is_Pow and not expression.exp.is_Integer:
        return exp(log_of(expression))
    if expression.is_Add and (known := _signed(expression)) and len(_sides(expression)) == 2:
        return known.sign * exp(known.log)
    parts = [stable(part) for part in expression.args]
    if expression.is_Mul:
        # One exponential, since its factors may overflow where their product does not.
        factors = Mul.make_args(Mul(*parts))
        exponent = Add(*(factor.args[0] for factor in factors if isinstance(factor, exp)))
        return Mul(*(factor for factor in factors if not isinstance(factor, exp))) * exp(exponent)
    if expression.is_Add and len(parts) == 2:
        constant, rest = Add(*parts).as_coeff_Add()
        if constant and isinstance(power := -rest / constant, exp):
            return -constant * Expm1(power.args[0])
    return expression.func(*parts)


@_remembered
def log_of(expression: Expr) -> Expr:
    """The stable log of an expression that is positive, whether or not its form shows it."""
    if (known := _signed(expression)) and known.sign > 0:
        return known.log
    if expression.is_Pow and not expression.exp.is_Integer:
        return stable(expression.exp) * log_of(expression.base)
    if expression.is_Mul:
        factors = {factor: _signed(factor) for factor in expression.args}
        rest = Mul(*(known.sign if known else factor for factor, known in factors.items()))
        logs = Add(*(known.log for known in factors.values() if known))
        if rest != expression:
            return logs + log_of(rest)
    if expression.is_Add:
        return _log_of_sum(expression)
    return log(stable(expression))


def _log_of_sum(expression: Add) -> Expr:
    """For a sum whose sign cannot be told from its terms."""
    common, rest = _common_factor(expression)
    if common != 1 and _signed(common):
        return log_of(common) + log_of(rest)
    constant, rest = expression.as_coeff_Add()
    if constant == 1 and (-rest).is_Mul:
        # 1 - a/b: over one denominator, the terms that would cancel often go.
        top, bottom = (-rest).as_numer_denom()
        if bottom.is_Add and (difference := _signed(bottom - top)) and (under := _signed(bottom)):
            return difference.log - under.log
    if len(sides := _sides(expression)) == 2:
        return sides[1] + _log_complement(sides[-1] - sides[1])
    return Log1p(stable(rest)) if constant == 1 else log(stable(expression))


def _common_factor(expression: Add) -> tuple[Expr, Expr]:
    factors = [Mul.make_args(term) for term in expression.args]
    shared = [each for each in factors[0] if not each.is_number and all(each in other for other in factors)]
    return Mul(*shared), Add(*(Mul(*(each for each in term if each not in shared)) for term in factors))


@_remembered
def _signed(expression: Expr) -> _Signed | None:
    """The sign and the log of the size, where the form shows the sign."""
    if isinstance(expression, exp):
        return _Signed(1, stable(expression.args[0]))
    if isinstance(expression, LogFailure):
        return _Signed(-1, LogMinusLogFailure(*expression.args))
    if isinstance(expression, Softplus):
        return _Signed(1, LogSoftplus(*expression.args))
    if isinstance(expression, LogProbability):
        return _Signed(-1, log(-expression))
    if expression.is_Pow:
        if not expression.exp.is_Integer:
            return _Signed(1, stable(expression.exp) * log_of(expression.base))
        base = _signed(expression.base)
        return base and _Signed(base.sign ** abs(int(expression.exp)), expression.exp * base.log)
    if expression.is_Mul:
        factors = [known for factor in expression.args if (known := _signed(factor))]
        if len(factors) < len(expression.args):
            return None
        return _Signed(int(Mul(*(each.sign for each in factors))), Add(*(each.log for each in factors)))
    if expression.is_Atom or expression.is_number:
        if expression.is_positive or expression.is_negative:
            sign = 1 if expression.is_positive else -1
            return _Signed(sign, log(sign * expression))
        return None
    return _signed_sum(expression) if expression.is_Add else None


def _signed_sum(expression: Add) -> _Signed | None:
    common, rest = _common_factor(expression)
    if common != 1:
        outside, inside = _signed(common), _signed(rest)
        return outside and inside and _Signed(outside.sign * inside.sign, outside.log + inside.log)
    sides = _sides(expression)
    if len(sides) < 2:
        return _Signed(*next(iter(sides.items()))) if sides else None
    if not (gap := _signed(sides[1] - sides[-1])):
        return None
    larger, smaller = sides[gap.sign], sides[-gap.sign]
    if smaller.is_number and not larger.is_number:
        return _Signed(gap.sign, smaller + LogOdds(gap.log))
    return _Signed(gap.sign, larger + _log_complement(smaller - larger))


def _sides(expression: Add) -> dict[int, Expr]:
    """The log of the sum of the positive terms, and of the negative, by sign; empty if a sign is unknown."""
    terms = [known for term in expression.args if (known := _signed(term))]
    if len(terms) < len(expression.args):
        return {}
    by_sign = {sign: sorted((each.log for each in terms if each.sign == sign), key=size) for sign in (1, -1)}
    return {sign: _log_sum(logs) for sign, logs in by_sign.items() if logs}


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


def _log_complement(log_p: Expr) -> Expr:
    """log(1 - p)."""
    if isinstance(log_p, LogProbability):
        return log_p.complement()
    if isinstance(-log_p, Softplus):
        return -Softplus(-(-log_p).args[0])
    return LogFailure(log_of(-log_p))
