"""Turn a sum into a product, so that terms of opposite sign cancel here and not in floating point.

The sum is multiplied out and factorised exactly. Each irreducible part is then given an accurate log by
the first of these that applies:

1. One less a probability is that probability's complement.
2. exp(a) - exp(b) is exp(b) (exp(a - b) - 1), with a - b rewritten in turn.
3. Terms of one sign are added in logs. A polynomial in a probability t often has such terms in powers of t
   and 1 - t, the Bernstein basis (Farouki and Rajan 1987): 1 - (1 - a) t is (1 - t) + a t.
4. So are groups of terms that have one sign, each group being rewritten in turn.
5. A sum of logs is the log of a product.
6. What is left is subtracted as it stands, and marked as `cancels`.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from sympy import Add, Symbol

from estimators.formulas import polynomials
from estimators.formulas.polynomials import collected, primitive, terms_of
from estimators.formulas.primitives import ARGUMENT, Log1mExp, LogExprel, LogFailure
from estimators.formulas.products import ONE, ZERO, Factor, Polynomial, Product, log_sum, product
from estimators.formulas.signs import Confinement, SignProbe

_MOST_PROBABILITIES, _MOST_FORMS = 4, 9
"""Bases are changed for this many of the outermost probabilities, keeping this many forms at each."""


class Sums:
    def __init__(self, parameters: Sequence[Symbol], confine: Confinement | None = None) -> None:
        self.probe = SignProbe(parameters, confine)
        self.cancels = False
        """Whether rule 6 has been needed."""
        self._known: dict[tuple[object, ...], Product] = {}

    def log(self, value: Product) -> Product:
        raise NotImplementedError

    def slope(self, value: Product) -> Product:
        """The derivative in ARGUMENT."""
        return value * self.add(*(f.slope * power / product(f) for f, power in value.powers if f.varies))

    def add(self, *terms: Product) -> Product:
        polynomial = collected(map(_without_aliases, terms))
        if len(polynomial) < 2:
            return terms_of(polynomial)[0] if polynomial else ZERO
        shared, rest = primitive(polynomial)
        full = polynomials.expanded(rest)
        if full is None:
            return shared * self._irreducible(rest)
        if len(full) > 1 and _of_one_sign(terms_of(rest)):
            # Nothing cancels as it stands, and might once it is multiplied out.
            content, full = primitive(full)
            key = tuple(full.items())
            if key not in self._known:
                self._known[key] = self._total(full, [term / content for term in terms_of(rest)])
            return shared * content * self._known[key]
        return shared * self._factorised(full)

    def one_minus(self, value: Product) -> Product:
        return self.add(ONE, -value)

    def _factorised(self, polynomial: Polynomial) -> Product:
        if len(polynomial) < 2:
            return terms_of(polynomial)[0] if polynomial else ZERO
        result, rest = primitive(polynomial)
        if (known := self._known.get(tuple(rest.items()))) is not None:
            return result * known
        constant, parts = polynomials.irreducible_factors(rest)
        for part, multiplicity in parts:
            content, part = primitive(part)
            result *= (content * self._irreducible(part) if len(part) > 1 else content) ** multiplicity
        return result * constant

    def _irreducible(self, polynomial: Polynomial) -> Product:
        key = tuple(polynomial.items())
        if key not in self._known:
            rules = self._complement, self._exponentials, self._one_sign, self._regrouped, self._logarithms
            found = next((each for rule in rules if (each := rule(polynomial)) is not None), None)
            self._known[key] = self._difference(polynomial) if found is None else found
        return self._known[key]

    def _named(self, polynomial: Polynomial, side: int, factor: Factor) -> Product:
        """Record that the polynomial is `side` times `factor`."""
        own = [term * side for term in terms_of(polynomial)]
        factor.polynomial, factor.derivative = collected(own), lambda: self.add(*map(self.slope, own))
        return product(factor) * side

    def _complement(self, polynomial: Polynomial) -> Product | None:
        first, *others = terms_of(polynomial)
        if first != ONE or len(others) > 1 or others[0].coefficient != -1:
            return None
        probability = others[0].single
        if probability is None or probability.log_complement is None:
            return None
        return self._named(polynomial, 1, Factor(log=probability.log_complement))

    def _exponentials(self, polynomial: Polynomial) -> Product | None:
        first, second, *others = terms_of(polynomial)
        if others or second.coefficient != -1 or not all(f.exponent for f in (first / second).factors):
            return None
        gap = self.log(first / -second)
        if not gap:
            return ZERO
        if gap.definite:
            larger = first if gap.side > 0 else second
            return self._named(polynomial, gap.side, Factor(log=larger.log + LogFailure(gap.log)))
        if gap.sign.has(ARGUMENT):
            return None
        # The sign is set apart so that it can cancel: (a^G - 1)/(a - 1) is then smooth through a = 1.
        log = second.log + gap.log + LogExprel(0, gap.value)
        return self._named(polynomial, gap.side, Factor(log=log, sign=gap.sign))

    def _one_sign(self, polynomial: Polynomial) -> Product | None:
        forms = [terms_of(polynomial)]
        if not _of_one_sign(forms[0]):
            forms = list(filter(_of_one_sign, self._forms(polynomial)))
        return self._total(polynomial, forms[0]) if forms else None

    def _total(self, polynomial: Polynomial, terms: list[Product]) -> Product:
        side = terms[0].side
        total = Factor(log=log_sum(terms), sign=terms[0].sign, terms=tuple(term * side for term in terms))
        return self._named(polynomial, side, total)

    def _bases(self, polynomial: Polynomial, factor: Factor) -> Iterator[tuple[Polynomial, Product]]:
        """The polynomial as coefficients times powers of `factor`, and of its complement if it has one."""
        variable = product(factor, polynomials.unit(polynomial, factor))
        if factor.log_complement is None:
            parts, complement = polynomials.coefficients(polynomial, factor), ONE
        else:
            parts, complement = polynomials.bernstein(polynomial, factor), self.one_minus(variable)
        for i, part in enumerate(parts):
            if part:
                yield part, variable**i * complement ** (len(parts) - 1 - i)

    def _regrouped(self, polynomial: Polynomial) -> Product | None:
        candidates = []
        for factor in polynomials.variables(polynomial):
            if polynomials.degree(polynomial, factor) > polynomials.MOST_DEGREE:
                continue
            bases = list(self._bases(polynomial, factor))
            signs = np.array([self.probe.signs([t * base for t in terms_of(part)]) for part, base in bases])
            if ((signs > 0).any(axis=0) & (signs < 0).any(axis=0)).any():
                continue
            terms = list(filter(None, (self._factorised(part) * base for part, base in bases)))
            if _of_one_sign(terms):
                candidates.append(terms)
                if not _cancelling(terms):
                    break
        return self._total(polynomial, min(candidates, key=_cancelling)) if candidates else None

    def _logarithms(self, polynomial: Polynomial) -> Product | None:
        terms, argument = terms_of(polynomial), ONE
        scale = math.lcm(*(term.coefficient.denominator for term in terms))
        for term in terms:
            factor, power = term.single, int(term.coefficient * scale)
            if factor is None or factor.antilog is None or abs(power) > polynomials.MOST_DEGREE:
                return None
            argument *= factor.antilog**power
        if all(factor.exponent for factor in argument.factors):
            return None  # The log of that is this very sum.
        merged = self.log(argument) / scale
        value = (merged * merged.side).value
        return self._named(polynomial, merged.side, Factor(log=merged.log, sign=merged.sign, value=value))

    def _difference(self, polynomial: Polynomial) -> Product:
        terms = self._forms(polynomial)[0]
        value = Add(*(term.value for term in terms))
        if not all(term.definite for term in terms):
            # y - u, the log of x / scale, loses only what its inputs lack.
            cancels = not all(term.single and term.single.sign.is_Symbol for term in terms)
            self.cancels |= cancels
            return self._named(polynomial, 1, Factor(sign=value, cancels=cancels))
        self.cancels = True
        sides = {side: log_sum(term for term in terms if term.side == side) for side in (1, -1)}
        observed = set(self.probe.signs(terms)) - {0}
        if len(observed) != 1:
            return self._named(polynomial, 1, Factor(sign=value, sides=(sides[1], sides[-1]), cancels=True))
        side = int(observed.pop())
        log = sides[side] + Log1mExp(sides[side] - sides[-side])
        return self._named(polynomial, side, Factor(log=log, value=side * value, cancels=True))

    def _forms(self, polynomial: Polynomial) -> list[list[Product]]:
        """The polynomial in powers of each probability t, of 1 - t, or of both; the shortest first.

        Of two as short, that in both comes first, since it takes out what cancels in either tail.
        """
        probabilities = [
            factor
            for factor in polynomials.variables(polynomial)
            if factor.log_complement is not None
            and polynomials.degree(polynomial, factor) <= polynomials.MOST_DEGREE
        ]
        forms = [polynomial]
        for factor in probabilities[:_MOST_PROBABILITIES]:
            complement = self.one_minus(product(factor, polynomials.unit(polynomial, factor)))
            others = []
            for form in forms:
                mirrored = ((c, complement**i) for i, c in enumerate(polynomials.mirrored(form, factor)))
                for parts in (self._bases(form, factor), mirrored):
                    others.append(collected(term * base for part, base in parts for term in terms_of(part)))
            forms = sorted([*others, *forms], key=len)[:_MOST_FORMS]
        return list(map(terms_of, forms))


def _without_aliases(term: Product) -> Product:
    for factor, power in term.powers:
        if factor.alias:
            term *= _without_aliases(factor.alias) ** int(power) / product(factor, power)
    return term


def _of_one_sign(terms: Sequence[Product]) -> bool:
    return len({(term.side, term.sign) for term in terms}) == 1


def _cancelling(terms: Sequence[Product]) -> int:
    """How many differences are subtracted as they stand, to compute these terms."""
    return sum(factor.cancels + _cancelling(factor.terms) for term in terms for factor in term.factors)
