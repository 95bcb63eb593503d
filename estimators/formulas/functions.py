"""The functions that a formula may call, as stable products.

Wherever a function's value is a probability, it is made a factor that knows its complement. Differences
such as 1 - sin(pi G / 2) then keep their digits by the same rules as 1 - exp(-z).
"""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import reduce
from operator import mul

import sympy
from sympy import Expr, Symbol

from estimators.formulas import primitives as p
from estimators.formulas.algebra import Algebra
from estimators.formulas.products import ONE, ZERO, Factor, Product, product


class Rewriter(Algebra):
    def rewrite(self, formula: Expr, names: Mapping[Symbol, Product]) -> Product:
        """A parsed formula, with each of its symbols replaced."""

        def inner(part: Expr) -> Product:
            return self.once(("formula", part), lambda: self.rewrite(part, names))

        if formula.is_Symbol:
            return names[formula]
        if formula.is_Number:
            return Product(Fraction(str(formula) if formula.is_Rational else repr(float(formula))))
        if formula.is_NumberSymbol:
            return self.pi if formula is sympy.pi else self.exp(ONE)
        if formula.is_Pow:
            # G^(a + 1) is G^a G, and may cancel against either.
            whole, rest = formula.exp.as_coeff_Add(rational=True)
            return reduce(mul, (self.power(inner(formula.base), inner(each)) for each in (whole, rest)))
        parts = list(map(inner, formula.args))
        if formula.is_Add:
            return self.add(*parts)
        return reduce(mul, parts) if formula.is_Mul else getattr(self, type(formula).__name__)(*parts)

    def _special(self, log: Expr, relative_slope: Callable[[], Product], complement: Expr | None) -> Product:
        factor = Factor(log=log, log_complement=complement)
        factor.derivative = lambda: product(factor) * relative_slope()
        return self.once(("special", log), lambda: product(factor))

    def _probability(self, log: Expr, complement: Expr, derivative: Callable[[], Product]) -> Product:
        factor = Factor(log=log, log_complement=complement, derivative=derivative)
        return self.once(("special", log), lambda: product(factor))

    def _real(self, value: Expr, derivative: Callable[[], Product]) -> Product:
        return self.once(("real", value), lambda: product(Factor(sign=value, derivative=derivative)))

    def _opaque(self, log: Expr, complement: Expr | None = None) -> Product:
        """A positive function whose derivative, if x enters it at all, is left to SymPy."""
        return self._special(log, lambda: product(Factor(sign=log.diff(p.ARGUMENT))), complement)

    def _within(self, z: Product, turns: Fraction) -> Product | None:
        """turns * pi - z, if z always lies between 0 and turns * pi."""
        if not z.definite or z.side <= 0:
            return None
        rest = self.add(self.pi * turns, -z)
        return rest if rest.definite and rest.side > 0 else None

    def sin(self, z: Product) -> Product:
        if z.side <= 0:
            return z and -self.sin(-z)
        if rest := self._within(z, Fraction(1, 2)):
            complement = sympy.log(2) + 2 * p.LogSin((rest / 2).log)
            return self._probability(p.LogSin(z.log), complement, lambda: self.cos(z) * self.slope(z))
        if self._within(z, Fraction(1)):
            return self.sin(z / 2) * self.cos(z / 2) * 2
        return self._real(sympy.sin(z.value), lambda: self.cos(z) * self.slope(z))

    def cos(self, z: Product) -> Product:
        if z.side <= 0:
            return self.cos(-z) if z else ONE
        if rest := self._within(z, Fraction(1, 2)):
            return self.sin(rest)
        if self._within(z, Fraction(1)):
            return self.one_minus(self.sin(z / 2) ** 2 * 2)
        return self._real(sympy.cos(z.value), lambda: -self.sin(z) * self.slope(z))

    def tan(self, z: Product) -> Product:
        ratio = self.sin(z) / self.cos(z)
        if rest := self._within(z, Fraction(1, 4)):
            complement = sympy.log(2) / 2 + (self.sin(rest) / self.cos(z)).log
            return self._probability(ratio.log, complement, lambda: self.slope(z) / self.cos(z) ** 2)
        return ratio

    def atan(self, z: Product) -> Product:
        if z.side <= 0:
            return z and -self.atan(-z)

        def slope() -> Product:
            return self.slope(z) / self.add(ONE, z**2)

        if not z.definite:
            logs = p.LogCauchyCdf(z.value), p.LogCauchyCdf(-z.value)
            return self.pi * self.add(self._probability(*logs, lambda: slope() / self.pi), -ONE / 2)
        rest = self.one_minus(z)
        if not rest:
            return self.pi / 4
        below_one = rest.definite and rest.side > 0
        whole, mirrored = (self.pi / 4, rest / self.add(ONE, z)) if below_one else (self.pi / 2, z**-1)
        logs = p.LogAtan(z.log) - whole.log, p.LogAtan(mirrored.log) - whole.log
        return whole * self._probability(*logs, lambda: slope() / whole)

    def cot(self, z: Product) -> Product:
        return self.tan(z) ** -1

    def sec(self, z: Product) -> Product:
        return self.cos(z) ** -1

    def csc(self, z: Product) -> Product:
        return self.sin(z) ** -1

    def acot(self, z: Product) -> Product:
        """From pi down to 0, with no jump at z = 0."""
        return self.add(self.pi / 2, -self.atan(z))

    def asin(self, z: Product) -> Product:
        if not (rest := self.one_minus(z**2)):
            return self.pi / 2 * z
        return self.atan(z / self.sqrt(rest))

    def acos(self, z: Product) -> Product:
        return self.add(self.pi / 2, -self.asin(z))

    def asec(self, z: Product) -> Product:
        return self.acos(z**-1)

    def acsc(self, z: Product) -> Product:
        return self.asin(z**-1)

    def sinh(self, z: Product) -> Product:
        return self.add(self.exp(z), -self.exp(-z)) / 2

    def cosh(self, z: Product) -> Product:
        return self.add(self.exp(z), self.exp(-z)) / 2

    def tanh(self, z: Product) -> Product:
        return self.sinh(z) / self.cosh(z)

    def coth(self, z: Product) -> Product:
        return self.tanh(z) ** -1

    def sech(self, z: Product) -> Product:
        return self.cosh(z) ** -1

    def csch(self, z: Product) -> Product:
        return self.sinh(z) ** -1

    def asinh(self, z: Product) -> Product:
        if z.side <= 0:
            return z and -self.asinh(-z)
        root = self.sqrt(self.add(ONE, z**2))
        if z.definite:
            return self.log(self.add(ONE, z, z**2 / self.add(ONE, root)))
        return self._real(p.Asinh(z.value), lambda: self.slope(z) / root)

    def acosh(self, z: Product) -> Product:
        return self.asinh(self.sqrt(self.add(z**2, -ONE)))

    def atanh(self, z: Product) -> Product:
        return self.log(self.add(ONE, z) / self.one_minus(z)) / 2

    def max(self, a: Product, b: Product) -> Product:
        """Of quantities that do not vary with time. `pieces` has taken out the others."""
        gap = self.add(a, -b)
        if gap.definite:
            return a if gap.side > 0 else b
        if a.definite and b.definite and a.side == b.side:
            return self._opaque(p.Select(a.side * (a.log - b.log), a.log, b.log)) * a.side
        return self._real(p.Select(gap.value, a.value, b.value), lambda: ZERO)

    def min(self, a: Product, b: Product) -> Product:
        return -self.max(-a, -b)

    def Phi_inv(self, probability: Product) -> Product:
        def slope() -> Product:
            return (
                self.exp(self.Phi_inv(probability) ** 2 / 2)
                * self.sqrt(self.pi * 2)
                * self.slope(probability)
            )

        return self._real(p.NormalQuantile(self.log(probability).value), slope)

    def Phi(self, z: Product) -> Product:
        if z.side <= 0:
            return self.one_minus(self.Phi(-z)) if z else ONE / 2

        def slope() -> Product:
            return self.exp(-(z**2) / 2) / self.sqrt(self.pi * 2) * self.slope(z)

        upper = p.LogNormalCdf(-z.value)
        if not z.definite:
            return self._probability(p.LogNormalCdf(z.value), upper, slope)
        folded = self._probability(p.LogHalfNormalCdf(z.log), sympy.log(2) + upper, lambda: slope() * 2)
        return self.add(ONE, folded) / 2

    def erf(self, z: Product) -> Product:
        return self.add(self.Phi(z * self.sqrt(ONE * 2)) * 2, -ONE)

    def erfc(self, z: Product) -> Product:
        return self.Phi(-z * self.sqrt(ONE * 2)) * 2

    def gamma(self, a: Product) -> Product:
        return self._opaque(p.LogGamma(0, a.value))

    def digamma(self, a: Product) -> Product:
        return self._real(
            p.LogGamma(1, a.value), lambda: self._opaque(sympy.log(p.LogGamma(2, a.value))) * self.slope(a)
        )

    def beta(self, a: Product, b: Product) -> Product:
        return self._opaque(p.LogBeta(0, 0, a.value, b.value))

    def gammainc(self, *arguments: Product) -> Product:
        a, z = map(self.positive, arguments)
        log = p.LogGammaInc(0, a.log, z.log, 1)
        if self.slope(a):
            return self._opaque(log, log.complement())

        def slope() -> Product:
            return self.power(z, a) / z * self.exp(-z) / self.gamma(a) * self.slope(z)

        return self._probability(log, log.complement(), slope)

    def betainc(self, *arguments: Product) -> Product:
        a, b, z, rest = map(self.positive, (*arguments, self.one_minus(arguments[2])))
        log = p.LogBetaInc(0, 0, a.log, b.log, z.log, rest.log)
        if self.slope(a) or self.slope(b):
            return self._opaque(log, log.complement())

        def slope() -> Product:
            return self.power(z, a) / z * self.power(rest, b) / rest / self.beta(a, b) * self.slope(z)

        return self._probability(log, log.complement(), slope)
