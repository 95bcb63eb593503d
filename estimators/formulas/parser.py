"""A formula's text to a SymPy expression of the same form, through an allow-list.

Nothing is evaluated as Python.
"""

import functools
import math
import re
from collections.abc import Callable, Mapping
from fractions import Fraction

import sympy
from sympy import Expr, exp, log
from sympy.core.function import AppliedUndef

from estimators.errors import InputError, suggestion
from estimators.formulas.products import within_limit
from estimators.language.grammar import plain_dashes

MAX_CHARACTERS = 1000
MAX_TOKENS = 250
MAX_NESTING = 16
MAX_EXPONENT = 100


_TRIGONOMETRIC = ("sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh")
_LEFT_AS_WRITTEN = {
    **dict.fromkeys((*_TRIGONOMETRIC, *(f"a{name}" for name in _TRIGONOMETRIC), "coth", "sech", "csch"), 1),
    **dict.fromkeys(("Phi", "Phi_inv", "erf", "erfc", "gamma", "digamma"), 1),
    **{"beta": 2, "gammainc": 2, "betainc": 3, "min": 2, "max": 2},
}
FUNCTIONS: dict[str, tuple[int, Callable[..., Expr]]] = {
    "exp": (1, exp),
    "log": (1, log),
    "ln": (1, log),
    "sqrt": (1, sympy.sqrt),
    "expm1": (1, lambda z: exp(z) - 1),
    "log1p": (1, lambda z: log(1 + z)),
    "abs": (1, lambda z: sympy.Function("max")(z, -z)),
    **{f"arc{name}": (1, sympy.Function(f"a{name}")) for name in _TRIGONOMETRIC},
    **{name: (count, sympy.Function(name)) for name, count in _LEFT_AS_WRITTEN.items()},
}
_ELSEWHERE = {"pnorm": "Phi", "qnorm": "Phi_inv", "Φ": "Phi", "Γ": "gamma", "psi": "digamma", "cosec": "csc"}
"""The same functions, as R and papers write them."""
CONSTANTS = {"pi": sympy.pi, "π": sympy.pi, "e": sympy.E}
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d]\w*|\*\*|\S")
_CLOSING = {"(": ")", "[": "]", "{": "}"}


def parse_formula(text: str, names: Mapping[str, Expr], required: tuple[str, ...] = ()) -> Expr:
    """`text` with each of `names` replaced by its expression."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"it has {len(text):,} characters; the limit is {MAX_CHARACTERS:,}")
    tokens = _TOKEN.findall(plain_dashes(text).replace("×", "*").replace("·", "*"))
    if len(tokens) > MAX_TOKENS:
        raise InputError(f"it has {len(tokens)} names, numbers and signs; the limit is {MAX_TOKENS}")
    parser = _Parser(tokens, names)
    expression = parser.sum(0)
    parser.expect("")
    if unused := [name for name in required if name not in parser.used]:
        raise InputError(f"it does not use {unused[0]}")
    return expression


class _Parser:
    def __init__(self, tokens: list[str], names: Mapping[str, Expr]) -> None:
        self.tokens = ["", *reversed(tokens)]
        self.names = names
        self.used: set[str] = set()

    def sum(self, depth: int) -> Expr:
        result = self.product(depth)
        while sign := self.skip("+", "-"):
            term = self.product(depth)
            result = _tame(result + term if sign == "+" else result - term)
        return result

    def product(self, depth: int) -> Expr:
        result = self.power(depth)
        while sign := self.skip("*", "/"):
            factor = self.power(depth)
            result = _tame(result * factor if sign == "*" else result / factor)
        return result

    def power(self, depth: int) -> Expr:
        if depth > MAX_NESTING:
            raise InputError(f"it nests more than {MAX_NESTING} deep")
        if sign := self.skip("+", "-"):
            return self.power(depth + 1) * (1 if sign == "+" else -1)
        base = self.atom(depth)
        if not self.skip("^", "**"):
            return base
        exponent = self.power(depth + 1)
        if exponent.is_number and abs(exponent) > MAX_EXPONENT:
            raise InputError(f"it has an exponent beyond {MAX_EXPONENT}")
        return _tame(base**exponent)

    def atom(self, depth: int) -> Expr:
        if opening := self.skip(*_CLOSING):
            inner = self.sum(depth + 1)
            self.expect(_CLOSING[opening])
            return inner
        token = self.tokens[-1]
        if re.match(r"\.?[0-9]", token):
            return _number(float(self.tokens.pop()))
        if not token.isidentifier():
            raise self.unexpected("a name, a number or '('")
        self.tokens.pop()
        # A parameter may be called gamma or beta; then that is what the name means.
        if token in self.names:
            self.used.add(token)
            return self.names[token]
        if token in FUNCTIONS and self.tokens[-1] in _CLOSING:
            return self.call(token, depth)
        if token in CONSTANTS:
            return CONSTANTS[token]
        hint = _function_hint(token) if self.tokens[-1] == "(" else suggestion(token, self.names)
        raise InputError(f"'{token}' is not known. {hint}".removesuffix("."))

    def call(self, name: str, depth: int) -> Expr:
        count, build = FUNCTIONS[name]
        closing = _CLOSING[self.tokens.pop()]
        arguments = [self.sum(depth + 1)]
        while self.skip(","):
            arguments.append(self.sum(depth + 1))
        self.expect(closing)
        if name in ("min", "max") and len(arguments) > count:
            return _tame(functools.reduce(build, arguments))
        if len(arguments) != count:
            raise InputError(f"{name} takes {count} argument{'s' * (count > 1)}, not {len(arguments)}")
        return _tame(build(*arguments))

    def skip(self, *marks: str) -> str:
        return self.tokens.pop() if self.tokens[-1] in marks else ""

    def expect(self, mark: str) -> None:
        token = self.tokens[-1]
        if token == mark:
            self.tokens.pop()
        elif token in _CLOSING or token[:1].isalnum():
            raise InputError(f"a sign is missing before '{token}'; write * for a product")
        else:
            raise self.unexpected(f"'{mark}'" if mark else "the end")

    def unexpected(self, wanted: str) -> InputError:
        token = self.tokens[-1]
        return InputError(f"expected {wanted}, found {repr(token) if token else 'the end'}")


def _function_hint(token: str) -> str:
    """One letter more or less makes another function (asec, asech, sech), so the letters must agree."""
    alike = [name for name in FUNCTIONS if sorted(name.casefold()) == sorted(token.casefold())]
    # phi is the normal density, and Phi its CDF.
    if meant := _ELSEWHERE.get(token) or (alike[0] if len(alike) == 1 and token != "phi" else None):
        return f"Did you mean '{meant}'?"
    return f"Choose from: {', '.join(name for name in FUNCTIONS if not name.startswith('arc'))}."


def _number(value: float) -> Expr:
    """Simple fractions stay exact, so that terms such as 1 - (1 - z) cancel."""
    if not math.isfinite(value):
        raise InputError("it has a number that is too large")
    fraction = Fraction(value).limit_denominator(1000)
    if abs(value) <= 1000 and float(fraction) == value:
        return sympy.Rational(fraction.numerator, fraction.denominator)
    return sympy.Float(value, 17)


def _tame(expression: Expr) -> Expr:
    """Keep constants small, at every step: SymPy would work out 9^9^9 to the last digit."""
    if within_limit(expression).has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo, sympy.I):
        raise InputError("it divides by zero, or takes the log or a root of a negative number")
    if any(p.exp.is_Number and abs(p.exp) > MAX_EXPONENT for p in expression.atoms(sympy.Pow)):
        raise InputError(f"its exponents multiply to more than {MAX_EXPONENT}")
    if expression.is_number and not expression.atoms(AppliedUndef):
        _number(float(expression))  # Only as a check: pi and roots stay exact, so that they can cancel.
    large = (n for n in expression.atoms(sympy.Number) if n.is_Float or max(abs(n.p), n.q) > 1000)
    return expression.xreplace({n: _number(float(n)) for n in large})
