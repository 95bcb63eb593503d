"""Exact arithmetic on polynomials whose variables are factors."""

import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction

from sympy import QQ
from sympy.polys.rings import ring

from estimators.formulas.products import Factor, Monomial, Polynomial, Product, product

MOST_TERMS = 120
MOST_DEGREE = 12
"""Beyond these, multiplying out or factorising takes seconds. The terms are then left as they are."""


def terms_of(polynomial: Polynomial) -> list[Product]:
    return [Product(coefficient, monomial) for monomial, coefficient in polynomial.items()]


def collected(terms: Iterable[Product]) -> Polynomial:
    """Like terms added up, in an order that depends on the terms alone."""
    sums: Polynomial = defaultdict(Fraction)
    for term in terms:
        sums[term.powers] += term.coefficient
    order = sorted(sums, key=lambda monomial: [(factor.index, power) for factor, power in monomial])
    return {monomial: sums[monomial] for monomial in order if sums[monomial]}


def variables(polynomial: Polynomial) -> list[Factor]:
    """The newest first, which is the outermost in the formula."""
    return sorted({factor for monomial in polynomial for factor, _ in monomial}, key=lambda f: -f.index)


def _powers(polynomial: Polynomial, factor: Factor) -> list[Fraction]:
    return [dict(monomial).get(factor, Fraction()) for monomial in polynomial]


def primitive(polynomial: Polynomial) -> tuple[Product, Polynomial]:
    """What all terms share, denominators included, and the rest, whose first coefficient is 1."""
    shared = Product.of(1, {factor: min(_powers(polynomial, factor)) for factor in variables(polynomial)})
    rest = collected(term / shared for term in terms_of(polynomial))
    first = next(iter(rest.values()))
    return shared * first, {monomial: coefficient / first for monomial, coefficient in rest.items()}


def expanded(polynomial: Polynomial) -> Polynomial | None:
    """With every factor that is a sum multiplied out; None if that is too large. No sum may divide."""
    result: list[Product] = []
    for monomial, coefficient in polynomial.items():
        terms = [Product(coefficient)]
        for factor, power in monomial:
            if factor.polynomial is None:
                terms = [term * product(factor, power) for term in terms]
                continue
            if power > MOST_DEGREE or (inner := expanded(factor.polynomial)) is None:
                return None
            for _ in range(int(power)):
                terms = terms_of(collected(a * b for a in terms for b in terms_of(inner)))
                if len(terms) > MOST_TERMS:
                    return None
        result += terms
    return collected(result)


def unit(polynomial: Polynomial, factor: Factor) -> Fraction:
    """The power of `factor` that serves as the variable: exp(-2z) does, where exp(-z) never appears."""
    if factor.exponent is None and factor.base is None:
        return Fraction(1)
    powers = _powers(polynomial, factor)
    return Fraction(math.gcd(*(p.numerator for p in powers)), math.lcm(*(p.denominator for p in powers)))


def degree(polynomial: Polynomial, factor: Factor) -> int:
    return int(max(_powers(polynomial, factor)) / unit(polynomial, factor))


def coefficients(polynomial: Polynomial, factor: Factor) -> list[Polynomial]:
    """c_i, where the polynomial is the sum of c_i t^i and t is the `unit` power of `factor`."""
    step, found = unit(polynomial, factor), [list[Product]() for _ in range(degree(polynomial, factor) + 1)]
    for term, power in zip(terms_of(polynomial), _powers(polynomial, factor), strict=True):
        found[int(power / step)].append(term / product(factor, power))
    return list(map(collected, found))


def bernstein(polynomial: Polynomial, factor: Factor) -> list[Polynomial]:
    """b_i, where the polynomial is the sum of b_i t^i (1 - t)^(d - i), of degree d."""
    plain = coefficients(polynomial, factor)
    d = len(plain) - 1
    return [
        collected(term * math.comb(d - j, i - j) for j in range(i + 1) for term in terms_of(plain[j]))
        for i in range(d + 1)
    ]


def mirrored(polynomial: Polynomial, factor: Factor) -> list[Polynomial]:
    """m_i, where the polynomial is the sum of m_i (1 - t)^i."""
    plain = [terms_of(each) for each in coefficients(polynomial, factor)]
    return [
        collected(term * ((-1) ** i * math.comb(j, i)) for j in range(i, len(plain)) for term in plain[j])
        for i in range(len(plain))
    ]


def irreducible_factors(polynomial: Polynomial) -> tuple[Fraction, list[tuple[Polynomial, int]]]:
    """A constant, and factors with their multiplicities, of a polynomial that is `primitive`."""
    factors = variables(polynomial)
    degrees = [degree(polynomial, factor) for factor in factors]
    if not 2 < len(polynomial) <= MOST_TERMS or max(degrees) > MOST_DEGREE:
        return Fraction(1), [(polynomial, 1)]
    for factor, highest in zip(factors, degrees, strict=True):
        if highest == 1 and min(map(len, coefficients(polynomial, factor))) == 1:
            return Fraction(1), [(polynomial, 1)]  # a t + b, where a and b can share nothing
    units = [unit(polynomial, factor) for factor in factors]

    def exponents(monomial: Monomial) -> tuple[int, ...]:
        return tuple(int(dict(monomial).get(f, 0) / step) for f, step in zip(factors, units, strict=True))

    def term(powers: tuple[int, ...], coefficient: Fraction) -> Product:
        triples = zip(factors, units, powers, strict=True)
        return Product.of(_fraction(coefficient), {factor: step * k for factor, step, k in triples})

    domain = ring([f"t{k}" for k in range(len(factors))], QQ)[0]
    whole = domain({exponents(each): QQ(c.numerator, c.denominator) for each, c in polynomial.items()})
    constant, parts = whole.factor_list()
    return _fraction(constant), [(collected(term(*each) for each in part.terms()), k) for part, k in parts]


def _fraction(rational: Fraction) -> Fraction:
    return Fraction(int(rational.numerator), int(rational.denominator))
