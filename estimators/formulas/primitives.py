"""The functions that stable formulas are made of, each with its derivative for SymPy.

Each is computed by the function of `kernels` or `incomplete` that its `kernel` names.
"""

from typing import ClassVar

import sympy
from sympy import Expr, exp

ARGUMENT = sympy.Symbol("y", real=True)
"""The working time; for the quantile, the log cumulative hazard; for a moment, the log of its order."""


class Primitive(sympy.Function):
    kernel: ClassVar[str]
    takes_hazard: ClassVar[bool] = False
    """Whether the kernel is also given the exp of its argument, which nearly every formula needs as well."""
    is_real = True


class Select(Primitive):
    """Select(gap, inside, outside): `outside` where the gap is negative. The other may be NaN there."""

    kernel = "select"

    @classmethod
    def eval(cls, gap: Expr, inside: Expr, outside: Expr) -> Expr | None:
        return inside if inside == outside else None


class LogProbability(Primitive):
    """The log of a probability, which keeps its relative accuracy as the probability nears 1."""


class LogFailure(LogProbability):
    """log(1 - exp(-exp(w))): the log CDF at a log cumulative hazard w."""

    kernel = "log_failure"
    takes_hazard = True

    def fdiff(self, argindex: int = 1) -> Expr:
        (w,) = self.args
        return exp(w - exp(w) - self)


class Log1mExp(LogProbability):
    """log(1 - exp(-d))."""

    kernel = "log1mexp"

    def fdiff(self, argindex: int = 1) -> Expr:
        return exp(-self.args[0] - self)


class LogExprel(Primitive):
    """LogExprel(k, z): the k-th derivative of log((exp(z) - 1)/z)."""

    kernel = "log_exprel"

    def fdiff(self, argindex: int = 1) -> Expr:
        order, z = self.args
        return LogExprel(order + 1, z)


class LogMinusLogFailure(Primitive):
    kernel = "log_minus_log_failure"

    def fdiff(self, argindex: int = 1) -> Expr:
        (w,) = self.args
        return -exp(w - exp(w) - LogFailure(w) - self)


class Softplus(Primitive):
    """log(1 + exp(w))."""

    kernel = "softplus"

    def fdiff(self, argindex: int = 1) -> Expr:
        return exp(-Softplus(-self.args[0]))


class LogAddExp(Primitive):
    kernel = "logaddexp"

    def fdiff(self, argindex: int = 1) -> Expr:
        return exp(self.args[argindex - 1] - self)


class LogSoftplus(Primitive):
    kernel = "log_softplus"

    def fdiff(self, argindex: int = 1) -> Expr:
        (w,) = self.args
        return exp(-Softplus(-w) - self)


class LogSin(Primitive):
    """log sin(exp(w)), within the first quarter turn."""

    kernel = "log_sin"

    def fdiff(self, argindex: int = 1) -> Expr:
        (w,) = self.args
        return exp(w - self) * sympy.cos(exp(w))


class LogAtan(Primitive):
    """log atan(exp(w))."""

    kernel = "log_atan"

    def fdiff(self, argindex: int = 1) -> Expr:
        (w,) = self.args
        return exp(w - Softplus(2 * w) - self)


class LogCauchyCdf(Primitive):
    """log(1/2 + atan(z)/pi)."""

    kernel = "log_cauchy_cdf"

    def fdiff(self, argindex: int = 1) -> Expr:
        return exp(-self) / (1 + self.args[0] ** 2) / sympy.pi


class LogHalfNormalCdf(Primitive):
    """log(2 Phi(exp(w)) - 1)."""

    kernel = "log_half_normal_cdf"

    def fdiff(self, argindex: int = 1) -> Expr:
        (w,) = self.args
        return exp(w - exp(2 * w) / 2 - self) * sympy.sqrt(2 / sympy.pi)


class Magnitude(Primitive):
    kernel = "absolute"


class LogNormalCdf(LogProbability):
    kernel = "log_normal_cdf"

    def fdiff(self, argindex: int = 1) -> Expr:
        return exp(-(self.args[0] ** 2) / 2 - self) / sympy.sqrt(2 * sympy.pi)


class NormalQuantile(Primitive):
    """Of a log probability."""

    kernel = "normal_quantile"

    def fdiff(self, argindex: int = 1) -> Expr:
        return exp(self.args[0] + self**2 / 2) * sympy.sqrt(2 * sympy.pi)


class Asinh(Primitive):
    kernel = "arcsinh"

    def fdiff(self, argindex: int = 1) -> Expr:
        return 1 / sympy.sqrt(1 + self.args[0] ** 2)


class LogGamma(Primitive):
    """LogGamma(k, a): the k-th derivative of the log gamma function."""

    kernel = "log_gamma"

    def fdiff(self, argindex: int = 1) -> Expr:
        order, a = self.args
        return LogGamma(order + 1, a)


class LogBeta(Primitive):
    """LogBeta(i, j, a, b): the log beta function, differentiated i times in a and j times in b."""

    kernel = "log_beta"

    def fdiff(self, argindex: int = 1) -> Expr:
        i, j, a, b = self.args
        return LogBeta(i + 1, j, a, b) if argindex == 3 else LogBeta(i, j + 1, a, b)


class Incomplete(LogProbability):
    """The log of a regularised incomplete function, or a derivative of it in its log shapes.

    The arguments are one derivative order per shape, the log shapes, then the log of the integral's
    limit and one more. The derivative in the limit is exact; those in the shapes are numerical.
    """

    shapes: ClassVar[int]

    def slope(self, *arguments: Expr) -> Expr:
        """The derivative of the undifferentiated function in the log of the limit."""
        raise NotImplementedError

    def fdiff(self, argindex: int = 1) -> Expr:
        count = self.shapes
        orders, shapes, rest = list(self.args[:count]), self.args[count : 2 * count], self.args[2 * count :]
        if argindex <= 2 * count:
            orders[argindex - count - 1] += 1
            return self.func(*orders, *shapes, *rest)
        if argindex > 2 * count + 1:
            return sympy.S.Zero
        stand_ins = [sympy.Dummy(real=True) for _ in shapes]
        slope = self.slope(*stand_ins, *rest)
        for stand_in, order in zip(stand_ins, orders, strict=True):
            for _ in range(order):
                slope = slope.diff(stand_in)
        return slope.xreplace(dict(zip(stand_ins, shapes, strict=True)))


class LogBetaInc(Incomplete):
    """LogBetaInc(i, j, log a, log b, log x, log(1 - x)); the last only carries precision."""

    kernel = "log_betainc"
    shapes = 2

    def slope(self, *arguments: Expr) -> Expr:
        log_a, log_b, log_x, log_rest = arguments
        a, b = exp(log_a), exp(log_b)
        return exp(a * log_x + (b - 1) * log_rest - LogBeta(0, 0, a, b) - LogBetaInc(0, 0, *arguments))

    def complement(self) -> Expr:
        _, _, log_a, log_b, log_x, log_rest = self.args
        return LogBetaInc(0, 0, log_b, log_a, log_rest, log_x)


class LogGammaInc(Incomplete):
    """LogGammaInc(i, log a, log x, side): the lower tail for side 1, the upper for -1."""

    kernel = "log_gammainc"
    shapes = 1

    def slope(self, *arguments: Expr) -> Expr:
        log_a, log_x, side = arguments
        a = exp(log_a)
        return side * exp(a * log_x - exp(log_x) - LogGamma(0, a) - LogGammaInc(0, *arguments))

    def complement(self) -> Expr:
        _, log_a, log_x, side = self.args
        return LogGammaInc(0, log_a, log_x, -side)
