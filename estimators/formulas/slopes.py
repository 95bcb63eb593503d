"""Derivatives of the primitives as the tape records them: ratios of what their values have computed already.

A primitive's own derivative is an exp of logs, which the rewriter needs. That would cost a further exp for
each observation, and lose digits where the logs are large.
"""

from sympy import Expr, exp

from estimators.formulas.primitives import (
    Log1mExp,
    LogAddExp,
    LogFailure,
    LogMinusLogFailure,
    LogSoftplus,
    Primitive,
    Softplus,
)


class Share(Primitive):
    """Share(side, a, b): exp(a) / (exp(a) + exp(b)) for side 1, and 1 less that for side -1."""

    kernel = "share"

    def fdiff(self, argindex: int = 1) -> Expr:
        side, a, b = self.args
        return (side if argindex == 2 else -side) * Share(1, a, b) * Share(-1, a, b)


class FailureSlope(Primitive):
    """Of LogFailure: z / (exp(z) - 1), where z = exp(w)."""

    kernel = "failure_slope"
    takes_hazard = True

    def fdiff(self, argindex: int = 1) -> Expr:
        return self * (1 - exp(self.args[0]) - self)


class ReversedSlope(Primitive):
    """Minus that of LogMinusLogFailure."""

    kernel = "reversed_slope"
    takes_hazard = True

    def fdiff(self, argindex: int = 1) -> Expr:
        (w,) = self.args
        return self * (1 - exp(w) - FailureSlope(w) + self)


class SurvivalOdds(Primitive):
    """Of Log1mExp: 1 / (exp(d) - 1)."""

    kernel = "survival_odds"

    def fdiff(self, argindex: int = 1) -> Expr:
        return -self * (1 + self)


class SoftplusSlope(Primitive):
    """Of LogSoftplus."""

    kernel = "softplus_slope"

    def fdiff(self, argindex: int = 1) -> Expr:
        return self * (Share(-1, self.args[0], 0) - self)


def partial(call: Expr, index: int) -> Expr:
    """The derivative of a function in one of its arguments."""
    match call:
        case Softplus(args=[w]):
            return Share(1, w, 0)
        case LogAddExp(args=[a, b]):
            return Share(-1 if index else 1, a, b)
        case LogFailure(args=[w]):
            return FailureSlope(w)
        case LogMinusLogFailure(args=[w]):
            return -ReversedSlope(w)
        case Log1mExp(args=[d]):
            return SurvivalOdds(d)
        case LogSoftplus(args=[w]):
            return SoftplusSlope(w)
    return call.fdiff(index + 1)
