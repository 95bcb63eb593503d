"""Targets that a user writes as formulas of parameters and other targets."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from estimators.arrays import FloatArray
from estimators.errors import InputError, suggestion
from estimators.language import catalog
from estimators.language.components import NAME
from estimators.language.grammar import canonical_name, read_call
from estimators.models.distributions import Distribution
from estimators.models.targets.lifetime import OfLifetime
from estimators.models.targets.target import Parameter, Target
from estimators.numerics.ranges import POSITIVE_LINE, REAL_LINE, UNIT_INTERVAL, Range

if TYPE_CHECKING:
    from estimators.formulas.quantities import Quantity

MAX_FORMULAS, MAX_DEPTH, MAX_TERMS = 200, 8, 60
"""The last counts the parameters and built-in targets in one, with its own formulas written out."""
# A number is matched too, so that the e of 1e-3 is not taken for a name.
_TERM = re.compile(r"[\d.]+(?:[eE][-+]?\d+)?|([^\W\d]\w*)(?=(\s*\([^()]*\))?)")


@dataclass(frozen=True, kw_only=True)
class Formula(Target):
    name: ClassVar[str] = "formula"
    symbol: str
    formulas: tuple[tuple[str, str], ...]
    """All that are declared, or after `on` those that it uses."""
    terms: tuple[Target, ...] = ()
    text: str = ""
    names: tuple[str, ...] = ()
    """Its formula, and the plain name that each of the `terms` has in that."""

    @property
    def label(self) -> str:  # type: ignore[override]
        return self.symbol if self.of is None else f"{self.symbol}(of={self.of})"

    @property
    def definition(self) -> dict[str, str]:
        return dict(self.formulas)

    def on(self, distribution: Distribution) -> Self:
        return self._on(distribution, ())

    def _on(self, distribution: Distribution, outer: tuple[str, ...]) -> Self:
        from estimators.formulas.curves import blaming

        if self.symbol in outer or len(outer) == MAX_DEPTH:
            problem = "in a circle" if self.symbol in outer else f"more than {MAX_DEPTH} deep"
            raise InputError(f"formulas refer to each other {problem}: {', '.join((*outer, self.symbol))}")
        named = replace(self, of=self.of and distribution.part(self.of))
        terms: dict[Target, str] = {}

        def stand_in(word: str, arguments: str) -> tuple[str, int] | None:
            if not (found := named._term(distribution, word, arguments, (*outer, self.symbol))):
                return None
            name = terms.setdefault(found, _fresh(word, terms.values()))
            if sum(map(_size, terms)) > MAX_TERMS:
                raise InputError(f"written out, it has more than {MAX_TERMS} parameters and targets")
            return name, 0 if isinstance(found, Parameter) else len(arguments)

        with blaming(self.symbol):
            text = _substituted(self.definition[self.symbol], stand_in)
            used = {self.symbol, *(name for term in terms for name in term.definition)}
            formulas = tuple(each for each in self.formulas if each[0] in used)
            named = replace(
                named, terms=tuple(terms), text=text, names=tuple(terms.values()), formulas=formulas
            )
            if not named._quantity.used:
                raise InputError("it depends on no parameter or target")
            return replace(named, span=named._quantity.range)

    def _term(
        self, distribution: Distribution, word: str, arguments: str, outer: tuple[str, ...]
    ) -> Target | None:
        """What a name means: a parameter, a formula, a function or constant (None), or a built-in target."""
        from estimators.formulas.parser import CONSTANTS, FUNCTIONS

        if word in distribution.parameters:
            return Parameter(symbol=word, index=0).on(distribution)
        if word not in self.definition and (word in FUNCTIONS or word in CONSTANTS):
            return None
        if not names_target(word, self.definition):
            known = [*distribution.parameters, *self.definition, *catalog.classes("target")]
            hint = suggestion(word, [*known, *FUNCTIONS] if arguments else known)
            raise InputError(f"'{word}' is not a parameter of {distribution.name} or a target. {hint}")
        target, *others = expand_targets(word + arguments, self.definition)
        if others or target.is_random:
            raise InputError(f"{word}{arguments} is {'a list' if others else 'a prediction'}, not one number")
        if target.of is None and isinstance(target, OfLifetime | Formula):
            target = replace(target, of=self.of)
        return target._on(distribution, outer) if isinstance(target, Formula) else target.on(distribution)

    @cached_property
    def _ranges(self) -> list[Range]:
        return [
            term.range
            if isinstance(term, Parameter) or term.range == UNIT_INTERVAL
            else (POSITIVE_LINE if term.positive else REAL_LINE)
            for term in self.terms
        ]

    @property
    def _quantity(self) -> "Quantity":
        from estimators.formulas.quantities import Quantity

        return Quantity.of(
            self.text, dict(zip(self.names, self._ranges, strict=True)), ascending=self._ascending
        )

    @cached_property
    def _ascending(self) -> tuple[tuple[int, ...], ...]:
        """From this the rewriter sees that an interquartile range is positive."""
        groups: dict[object, list[tuple[float, int]]] = {}
        for j, term in enumerate(self.terms):
            if isinstance(term, OfLifetime) and term.rank:
                groups.setdefault((term.rank[0], term.of), []).append((term.rank[1], j))
        return tuple(tuple(j for _, j in sorted(group)) for group in groups.values() if len(group) > 1)

    def _from(self, method: str, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        inputs = []
        for term, span in zip(self.terms, self._ranges, strict=True):
            if isinstance(term, Parameter):
                inputs.append(working[term.index])
            else:
                found = getattr(term, method)(distribution, working)
                inputs.append(found - np.log(-np.expm1(found)) if span == UNIT_INTERVAL else found)
        result = self._quantity.log(inputs) if self.positive else self._quantity.value(inputs)
        if method == "transformed":
            return result
        # Far out, an infinity is overflow or a difference lost to rounding, unless a moment does not exist.
        missing = sum(
            each == np.inf for each, span in zip(inputs, self._ranges, strict=True) if span != UNIT_INTERVAL
        )
        return np.where(np.isinf(result) & (missing == 0), np.nan, result)

    def transformed(self, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        return self._from("transformed", distribution, working)

    def transformed_or_nan(self, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        return self._from("transformed_or_nan", distribution, working)

    def log_size(self, distribution: Distribution, working: Sequence[FloatArray]) -> FloatArray:
        """The log of its absolute value, for extreme parameters at which the value itself may overflow."""
        logs: FloatArray = np.array(np.nan)
        for text in (self.text, f"-({self.text})"):
            with suppress(InputError):  # It never has that sign.
                side = replace(self, text=text, span=POSITIVE_LINE)
                logs = np.fmax(logs, side.transformed_or_nan(distribution, working))
        return logs


def _size(target: Target) -> int:
    return sum(map(_size, target.terms)) if isinstance(target, Formula) else 1


def _fresh(word: str, taken: Collection[str]) -> str:
    """The user's own word where it is free, since a syntax error will quote it."""
    return _fresh(f"{word}_{len(taken)}", taken) if word in taken else word


def _substituted(text: str, stand_in: Callable[[str, str], tuple[str, int] | None]) -> str:
    """`stand_in` takes a name and the brackets after it, and gives a new name and the length used."""
    pieces, done = [], 0
    for match in _TERM.finditer(text):
        if match[1] and match.start() >= done and (found := stand_in(match[1], match[2] or "")):
            pieces += [text[done : match.start()], found[0]]
            done = match.end() + found[1]
    return "".join(pieces) + text[done:]


def _declared_as(word: str, formulas: Mapping[str, str]) -> str | None:
    return next((name for name in formulas if canonical_name(name) == canonical_name(word)), None)


def names_target(word: str, formulas: Mapping[str, str]) -> bool:
    classes = catalog.classes("target").values()
    return bool(_declared_as(word, formulas)) or any(
        canonical_name(word) in (cls.name, *cls.aliases) for cls in classes
    )


def expand_targets(text: Any, formulas: Mapping[str, str]) -> list[Target]:
    """Those that `text` names. A user's formula wins over a built-in target of its name."""
    if not isinstance(text, str) or not (symbol := _declared_as((call := read_call(text)).name, formulas)):
        return catalog.expand("target", text)
    parts = call.keywords.get("of")
    listed = parts if isinstance(parts, tuple) and not NAME.holds(parts) else (parts,)
    if call.positional or call.keywords.keys() - {"of"}:
        raise InputError(f"{symbol} is a formula, and takes no argument but of=PART.")
    return [Formula(symbol=symbol, formulas=tuple(formulas.items()), of=part) for part in listed]  # type: ignore[arg-type]


def check_formulas(formulas: Mapping[str, str]) -> None:
    """Refuse what is wrong with a table of formulas whatever the model."""
    if not isinstance(formulas, Mapping) or len(formulas) > MAX_FORMULAS:
        raise InputError(
            f'formulas must be a table of up to {MAX_FORMULAS}, such as {{ ratio = "mean/median" }}.'
        )
    for name, text in formulas.items():
        if not isinstance(name, str) or not name.isidentifier():
            raise InputError(
                f"'{name}' cannot name a formula: use letters, digits and _, starting with a letter."
            )
        if _declared_as(name, formulas) != name:
            raise InputError(f"Two formulas are called {name}. Letter case does not tell them apart.")
        if not isinstance(text, str):
            raise InputError(f'The formula {name} must be text, such as "mean/median".')
        _check_syntax(name, text, formulas)


def _check_syntax(name: str, text: str, formulas: Mapping[str, str]) -> None:
    from estimators.formulas.curves import blaming
    from estimators.formulas.inputs import Inputs
    from estimators.formulas.parser import FUNCTIONS, MAX_CHARACTERS, parse_formula

    names: dict[str, str] = {}

    def stand_in(word: str, arguments: str) -> tuple[str, int] | None:
        if word in FUNCTIONS and word not in formulas and re.search(rf"\b{word}\s*[(\[{{]", text):
            return None
        return names.setdefault(word + arguments, _fresh(word, names.values())), len(arguments)

    with blaming(name):
        plain = _substituted(text, stand_in) if len(text) <= MAX_CHARACTERS else text
        parse_formula(plain, Inputs(dict.fromkeys(names.values(), REAL_LINE)).natural)
