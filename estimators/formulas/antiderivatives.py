"""Integrals in closed form, by a short table and substitution.

SymPy's own integrator can run for ever, and what it finds may differ from run to run. This one takes a set
number of steps, in a fixed order, and writes only functions that a formula may hold. Signs are read off
numerically, at trial values; `integration` checks the result.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import mpmath as mp
import sympy
from sympy import Add, Dummy, E, Expr, Mul, Symbol, exp, log, pi, sqrt

from estimators.formulas.precise import evaluate
from estimators.formulas.products import size

_MOST_STEPS, _MOST_DEPTH, _MOST_SIZE = 40, 5, 200
_MOST_TERMS, _MOST_POWER = 40, 12
"""Of a product that is multiplied out."""
_MOST_FRACTION, _MOST_FACTORISED, _MOST_DEGREE = 24, 60, 4
"""The sizes of a rational function that is split into partial fractions, or factorised, and its powers."""
_MOST_FACTORS, _CONSTANT = 4, 1e-20
"""A guess is made of this many factors at most, and is right if its slope's ratio to f varies by less."""

Powers = dict[Expr, Expr]
"""Bases that vary, and their exponents. That of E holds every exponential."""


class Phi(sympy.Function):
    @classmethod
    def eval(cls, z: Expr) -> Expr | None:
        return {-sympy.oo: sympy.S.Zero, sympy.S.Zero: sympy.S.Half, sympy.oo: sympy.S.One}.get(z)

    def fdiff(self, argindex: int = 1) -> Expr:
        return exp(-(self.args[0] ** 2) / 2) / sqrt(2 * pi)


class gammainc(sympy.Function):
    @classmethod
    def eval(cls, a: Expr, z: Expr) -> Expr | None:
        return {sympy.S.Zero: sympy.S.Zero, sympy.oo: sympy.S.One}.get(z)

    def fdiff(self, argindex: int = 1) -> Expr:
        a, z = self.args
        return z ** (a - 1) * exp(-z) / gamma(a)


class betainc(sympy.Function):
    @classmethod
    def eval(cls, a: Expr, b: Expr, z: Expr) -> Expr | None:
        return z if z in (0, 1) else None

    def fdiff(self, argindex: int = 1) -> Expr:
        a, b, z = self.args
        return z ** (a - 1) * (1 - z) ** (b - 1) / beta(a, b)


def gamma(a: Expr) -> Expr:
    """With gamma(a + 1) as a gamma(a), so that the two cancel."""
    a = sympy.expand_mul(a)
    if abs(a.as_coeff_Add()[0]) > _MOST_POWER:
        return sympy.gamma(a, evaluate=False)
    return sympy.expand_func(sympy.gamma(a))


def beta(a: Expr, b: Expr) -> Expr:
    return gamma(a) * gamma(b) / gamma(a + b)


class Integrator:
    def __init__(self, values: dict[Symbol, mp.mpf]) -> None:
        self._values, self._steps = values, 0

    def sign(self, constant: Expr) -> int:
        value = evaluate(constant, self._values)
        return int(mp.sign(value)) if isinstance(value, mp.mpf) else 0

    def integral(self, f: Expr, x: Symbol, points: Sequence[mp.mpf], depth: int = 0) -> Expr | None:
        """An antiderivative, on a stretch of x that holds `points`."""
        self._steps += 1
        if self._steps > _MOST_STEPS or depth > _MOST_DEPTH or size(f) > _MOST_SIZE:
            return None
        if f.is_Add and (found := self._termwise(f.args, x, points, depth)) is not None:
            return found
        constant, powers = _factors(f, x)
        found = next((each for each in self._attempts(powers, x, points, depth) if each is not None), None)
        return None if found is None else constant * found

    def _attempts(
        self, powers: Powers, x: Symbol, points: Sequence[mp.mpf], depth: int
    ) -> Iterator[Expr | None]:
        """The rules, with those that give the plainest results first."""
        yield self._from_table(dict(powers), x)
        yield self._guessed(powers, x, points)
        f = _product(powers)
        parts = list(_inner_parts(f, x))
        yield from (self._substituting(inner, f, x, points, depth, invert=False) for inner in parts)
        if terms := _multiplied_out(powers, x):
            yield self._termwise(terms, x, points, depth + 1)
        yield from (self._substituting(inner, f, x, points, depth, invert=True) for inner in parts)

    def _termwise(
        self, terms: Sequence[Expr], x: Symbol, points: Sequence[mp.mpf], depth: int
    ) -> Expr | None:
        found = []
        for term in terms:
            if (each := self.integral(term, x, points, depth)) is None:
                return None
            found.append(each)
        return Add(*found)

    def _from_table(self, powers: Powers, x: Symbol) -> Expr | None:
        """x^p times at most one other factor."""
        p = powers.pop(x, sympy.S.Zero)
        if not powers:
            return log(x) if p == -1 else x ** (p + 1) / (p + 1)
        (base, r), *others = powers.items()
        if others:
            return None
        if base is E:
            return self._exponential(p, _coefficients(r, x), x)
        if isinstance(base, log) and r == 1 and p == 0 and len(c := _coefficients(base.args[0], x)) == 2:
            return base.args[0] * base / c[1] - x
        if p == 0 and r == 1 and base in (sympy.sin(x), sympy.cos(x)):
            return -base.diff(x)
        c = _coefficients(base, x)
        if len(c) == 2:
            return self._binomial(p, r, c[0], c[1], x)
        if len(c) == 3 and p == 0:
            centred, height = (
                x + c[1] / c[2] / 2,
                sympy.factor_terms(sympy.expand(c[0] - c[1] ** 2 / c[2] / 4)),
            )
            if r == -1 and self.sign(height / c[2]) > 0:
                return sympy.atan(centred * sqrt(c[2] / height)) / sqrt(c[2] / height) / height
            if r == -sympy.S.Half and self.sign(c[2]) < 0:
                return sympy.asin(centred * sqrt(-c[2] / height)) / sqrt(-c[2])
        return None

    def _exponential(self, p: Expr, c: list[Expr], x: Symbol) -> Expr | None:
        """x^p exp(c[0] + c[1] x + c[2] x^2)."""
        if len(c) == 3 and p == 0 and self.sign(c[2]) < 0:
            height = exp(sympy.expand(c[0] - c[1] ** 2 / c[2] / 4))
            return height * sqrt(pi) / sqrt(-c[2]) * Phi(sqrt(-2 * c[2]) * (x + c[1] / c[2] / 2))
        if len(c) != 2:
            return None
        falls = self.sign(c[1]) < 0
        # As a finite sum, x^p exp(-x) would lose its lower tail to cancellation.
        if _is_whole(p) and not (p > 0 and falls and x.is_positive):
            terms = (sympy.ff(p, j) * x ** (p - j) / (-c[1]) ** j for j in range(p + 1))
            return exp(c[0] + c[1] * x) / c[1] * Add(*terms)
        if falls and self.sign(p + 1) > 0:
            return exp(c[0]) * gamma(p + 1) * (-c[1]) ** (-p - 1) * gammainc(p + 1, -c[1] * x)
        return None

    def _binomial(self, p: Expr, r: Expr, a: Expr, b: Expr, x: Symbol) -> Expr | None:
        """x^p (a + b x)^r. With a whole p or r it is elementary, and is left to the other rules."""
        if p == 0:
            return log(a + b * x) / b if r == -1 else (a + b * x) ** (r + 1) / (b * (r + 1))
        if sympy.expand(p + r + 2) == 0 and p != -1:
            return (a / x + b) ** (-p - 1) / (a * (p + 1))
        if _is_whole(p) or _is_whole(r) or self.sign(a) <= 0 or self.sign(p + 1) <= 0:
            return None
        side = self.sign(b)
        other, z = (r + 1, -b * x / a) if side < 0 else (sympy.expand(-r - p - 1), 1 / (1 + a / (b * x)))
        if self.sign(other) <= 0:
            return None
        return a**r * (side * a / b) ** (p + 1) * beta(p + 1, other) * betainc(p + 1, other, z)

    def _guessed(self, powers: Powers, x: Symbol, points: Sequence[mp.mpf]) -> Expr | None:
        """The slope of a product of powers has each to one power less, and the same exponential."""
        raised = [base ** (power + int(base is not E)) for base, power in powers.items() if power != -1]
        f = _product(powers)
        for count in range(1, _MOST_FACTORS + 1):
            for guess in itertools.starmap(Mul, itertools.combinations(raised[: _MOST_FACTORS + 2], count)):
                ratios = [
                    self._slope(guess, x, at) / evaluate(f, self._values | {x: at}) for at in points[1:3]
                ]
                if abs(ratios[0] - ratios[1]) < _CONSTANT * abs(ratios[0]):
                    ratio, left = _factors(guess.diff(x) / f, x)
                    if not left:
                        return guess / ratio
        return None

    def _slope(self, f: Expr, x: Symbol, at: mp.mpf) -> mp.mpf:
        return mp.diff(lambda point: evaluate(f, self._values | {x: point}), at)

    def _substituting(
        self, inner: Expr, f: Expr, x: Symbol, points: Sequence[mp.mpf], depth: int, invert: bool
    ) -> Expr | None:
        """By t = `inner`, or minus it if that is negative. Unless `invert`, its slope must divide `f`."""
        if self._steps > _MOST_STEPS or (invert and inner.count(x) > 1):
            return None
        images = [evaluate(inner, self._values | {x: point}) for point in points]
        signs = {int(mp.sign(each)) if isinstance(each, mp.mpf) else 0 for each in images}
        side = -1 if signs == {-1} else 1
        t = Dummy(positive=True) if len(signs) == 1 else Dummy(real=True)
        constant, powers = _factors(f / _tidy(side * inner.diff(x), x), x)
        g = _product(powers).xreplace({inner: side * t, _tidy(inner, x): side * t})
        if g.has(x) != invert:
            return None
        if invert:
            if (inverse := _inverse(inner, side * t, x)) is None:
                return None
            g = g.xreplace({x: inverse})
        found = self.integral(g, t, [side * each for each in images], depth + 1)
        return None if found is None else constant * found.xreplace({t: side * inner})


def _is_whole(p: Expr) -> bool:
    return bool(p.is_Integer and 0 <= p <= _MOST_POWER)


def _tidy(f: Expr, x: Symbol) -> Expr:
    constant, powers = _factors(f, x)
    return constant * _product(powers)


def _product(powers: Powers) -> Expr:
    return Mul(*(base**power for base, power in powers.items()))


def _factors(f: Expr, x: Symbol) -> tuple[Expr, Powers]:
    """What is free of x, and the rest. A sum is over one denominator, with its common factors taken out."""
    constant, powers = sympy.S.One, Powers()

    def take(part: Expr, power: Expr, tidied: bool = False) -> None:
        nonlocal constant
        if not part.has(x) and not power.has(x):
            constant *= part**power
        elif power.has(x) or isinstance(part, exp):
            powers[E] = powers.get(E, 0) + power * (part.args[0] if isinstance(part, exp) else log(part))
        elif part.is_Pow:
            take(part.base, part.exp * power)
        elif part.is_Mul and (apart := [each for each in part.args if power.is_Integer or each.is_positive]):
            for each in apart:
                take(each, power, tidied)
            take(Mul(*(each for each in part.args if each not in apart)), power, tidied)
        elif part.is_Add and not tidied:
            take(_factorised(part, x), power, True)
        elif part.is_Add and -part in powers and (power.is_Integer or powers[-part].is_Integer):
            whole = power if power.is_Integer else powers[-part]
            constant *= (-1) ** whole
            powers[-part if power.is_Integer else part] = power + powers.pop(-part)
        else:
            powers[part] = powers.get(part, 0) + power

    take(f, sympy.S.One)
    fixed, varying = sympy.expand_mul(powers.pop(E, sympy.S.Zero), deep=False).as_independent(x, as_Add=True)
    # The log of a factor in an exponent is a power of that factor.
    logs = [term for term in Add.make_args(varying) if isinstance(term.as_independent(x)[1], log)]
    for term in logs:
        take(term.as_independent(x)[1].args[0], term.as_independent(x)[0])
    powers[E] = powers.get(E, 0) + varying - Add(*logs)
    powers = {
        base: power if base is E else sympy.expand_mul(sympy.cancel(power)) for base, power in powers.items()
    }
    return constant * exp(fixed), {base: power for base, power in powers.items() if power != 0}


@lru_cache(maxsize=1024)
def _factorised(total: Expr, x: Symbol) -> Expr:
    """As a rational function of its symbols, exponentials, roots and so on."""
    stand_ins: dict[Expr, Symbol] = {}

    def masked(part: Expr) -> Expr:
        if part.is_Atom:
            return part
        if (
            part.is_Add
            or part.is_Mul
            or (part.is_Pow and part.exp.is_Integer and abs(part.exp) < _MOST_DEGREE)
        ):
            return part.func(*map(masked, part.args))
        whole, rest = part.exp.as_coeff_Add(rational=True) if part.is_Pow else (sympy.S.Zero, None)
        if whole != 0 and whole.is_Integer and rest != 0:
            return masked(part.base**whole) * masked(part.base**rest)
        return stand_ins.setdefault(part, Symbol(f"z{len(stand_ins)}"))

    plain = masked(Add(*(_tidy(term, x) for term in total.args)))
    small = (
        size(plain) <= _MOST_FACTORISED
        and sum(size(each) for each in plain.atoms(sympy.Pow)) <= _MOST_FRACTION
    )
    found = sympy.factor(plain) if small else sympy.factor_terms(plain)
    return found.xreplace({symbol: part for part, symbol in stand_ins.items()})


def _coefficients(f: Expr, x: Symbol) -> list[Expr]:
    """Of a polynomial of degree 1 or 2, lowest first; else none."""
    if not f.is_polynomial(x) or any(each.exp > 2 for each in f.atoms(sympy.Pow) if each.has(x)):
        return []
    slopes = [f, f.diff(x), f.diff(x, 2) / 2]
    if slopes[2].has(x):
        return []
    return [each.xreplace({x: sympy.S.Zero}) for each in slopes[: 3 if slopes[2] != 0 else 2]]


def _multiplied_out(powers: Powers, x: Symbol) -> tuple[Expr, ...]:
    """The terms, if there are sums to multiply out or partial fractions to take."""
    sums = {base: power for base, power in powers.items() if base.is_Add and _is_whole(power)}
    rest = _product({base: power for base, power in powers.items() if base not in sums})
    if (
        sums
        and math.prod(math.comb(len(b.args) + int(k) - 1, int(k)) for b, k in sums.items()) <= _MOST_TERMS
    ):
        stand_ins = {term: Dummy() for base in sums for term in base.args}
        plain = sympy.expand(Mul(*(Add(*map(stand_ins.get, base.args)) ** k for base, k in sums.items())))
        back = {dummy: term for term, dummy in stand_ins.items()}
        return tuple(sympy.ordered(term.xreplace(back) * rest for term in Add.make_args(plain)))
    f = _product(powers)
    small = size(f) <= _MOST_FRACTION and all(k.is_Integer and abs(k) < 4 for k in powers.values())
    rational = E not in powers and all(_coefficients(base, x) for base in powers)
    if small and len(powers) > 1 and rational and (parts := sympy.apart(f, x)).is_Add:
        return parts.args
    return ()


def _inner_parts(f: Expr, x: Symbol) -> Iterator[Expr]:
    """What might be substituted: the arguments of powers and functions, outermost first, and then those."""
    calls = [part for part in sympy.preorder_traversal(f) if part.is_Pow or part.is_Function]
    candidates = dict.fromkeys([*(each for call in calls for each in call.args), *calls])
    return (each for each in candidates if each.has(x) and each not in (x, -x, f))


def _inverse(f: Expr, value: Expr, x: Symbol) -> Expr | None:
    """x, where `f` is `value` and x appears in it once."""
    if f == x:
        return value
    if f.count(x) != 1:
        return None
    if f.is_Add or f.is_Mul:
        fixed, varying = f.as_independent(x, as_Add=f.is_Add)
        return _inverse(varying, value - fixed if f.is_Add else value / fixed, x)
    if f.is_Pow and f.base.has(x):
        return None if f.exp.is_even and not f.base.is_positive else _inverse(f.base, value ** (1 / f.exp), x)
    if isinstance(f, exp | log):
        return _inverse(f.args[0], log(value) if isinstance(f, exp) else exp(value), x)
    return None
