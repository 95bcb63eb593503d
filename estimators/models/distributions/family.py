"""A parametric family of lifetimes."""

from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import FloatArray
from estimators.errors import InputError, suggestion
from estimators.formulas.definition import DEFINING, Definition
from estimators.language.grammar import canonical_name, spell
from estimators.models.distributions.builtin import ALIASES, BUILTIN
from estimators.models.distributions.inversion import log_quantile, quantile_derivatives, time_at_hazard
from estimators.models.distributions.parameters import as_json, checked_names, checked_range
from estimators.models.distributions.parts import (
    checked_parts,
    in_part,
    read_part,
    require_all_used,
    shared_ends,
    shared_ranges,
)
from estimators.models.distributions.support import Support, checked_end, checked_ends, narrowed
from estimators.numerics.ranges import POSITIVE_LINE, Range

if TYPE_CHECKING:
    from estimators.formulas.curves import Curves
    from estimators.formulas.quantities import Quantity


class Distribution:
    """A lifetime distribution, from its `cdf`, `survival`, `cumulative_hazard`, `hazard` or `pdf` in x.

    Parameters are positive unless `bounds` gives them another (low, high). So is x, unless `support` gives it
    other ends, which may be parameters' names. `quantile`, a formula in p, is optional: without it the CDF is
    inverted numerically.

    In place of a formula, `samples` or competing `causes` name parts that share the parameters, as in
    {"X": "weibull(shape=k, scale=s1)", ...}. A part is a built-in distribution or one of `own`. `masked` is
    the share of failures whose cause is not seen.
    """

    name: str
    parameters: tuple[str, ...]
    ranges: tuple[Range, ...]
    support: Support
    parts: "dict[str, Distribution]"
    """Each is a plain distribution in all the parameters."""

    def __init__(
        self,
        name: str,
        parameters: Sequence[str],
        *,
        cdf: str | None = None,
        survival: str | None = None,
        cumulative_hazard: str | None = None,
        hazard: str | None = None,
        pdf: str | None = None,
        quantile: str | None = None,
        bounds: Mapping[str, Sequence[Any]] | None = None,
        support: Sequence[Any] | None = None,
        samples: Mapping[str, str] | None = None,
        causes: Mapping[str, str] | None = None,
        masked: float | None = None,
        own: "Mapping[str, Distribution | Mapping[str, Any]] | None" = None,
    ) -> None:
        choices = (cdf, survival, cumulative_hazard, hazard, pdf, samples, causes)
        keys = zip((*DEFINING, "samples", "causes"), choices, strict=True)
        if len(given := {key: value for key, value in keys if value is not None}) != 1:
            raise InputError(f"Give exactly one of {', '.join(DEFINING)}, samples and causes.")
        if masked is not None and causes is None:
            raise InputError("masked is the share of failures whose cause is not seen, so it needs causes.")
        self.name, self.parameters = name, checked_names(parameters)
        declared = {self.parameter(key): checked_range(key, ends) for key, ends in (bounds or {}).items()}
        if samples is None and causes is None:
            self._from_formulas(
                given | ({} if quantile is None else {"quantile": quantile}), support, declared
            )
        elif quantile is not None or support is not None:
            raise InputError(
                "Each part has its own quantile and support. Declare them with its distribution."
            )
        else:
            self._from_parts(*given.popitem(), masked or 0.0, own or {}, declared)

    def _from_formulas(self, formulas: dict[str, Any], support: Any, bounds: dict[str, Range]) -> None:
        if not all(isinstance(text, str) for text in formulas.values()):
            raise InputError('A formula must be text, such as "1 - exp(-rate*x)".')
        ends = checked_ends(POSITIVE_LINE if support is None else support, self.parameters)
        ranges = {key: bounds.get(key, POSITIVE_LINE) for key in self.parameters}
        self._define(Definition(tuple(formulas.items()), ends), narrowed(ranges, ends))
        self.curves  # noqa: B018  A bad formula is refused now, not at its first use.

    def _define(self, definition: Definition, ranges: Mapping[str, Range]) -> None:
        self.parameters, self.ranges = tuple(ranges), tuple(ranges.values())
        self._definition, self.support, self.parts = definition, Support.of(definition.ends, ranges), {}
        self._whole: dict[str, Any] = {}

    def _from_parts(
        self, key: str, given: Any, masked: Any, own: Mapping[str, Any], bounds: dict[str, Range]
    ) -> None:
        if isinstance(masked, bool) or not isinstance(masked, int | float) or not 0 <= masked < 1:
            raise InputError(f"masked must be at least 0 and below 1, not {spell(masked)}.")
        texts, families, definitions = checked_parts(key, given), {}, {}
        own = {k: v if isinstance(v, Distribution) else Distribution(k, **v) for k, v in own.items()}
        for part, text in texts.items():
            with in_part(part):
                name, arguments = read_part(text)
                families[part] = distribution(name, own)
                definitions[part] = families[part]._with_arguments(arguments, self.parameters)
        pairs = [(definitions[part], family.ranges) for part, family in families.items()]
        ranges = shared_ranges(self.parameters, bounds, pairs)
        self._define(Definition((), shared_ends(definitions, ranges, key == "causes")), ranges)
        for part, definition in definitions.items():
            self.parts[part] = _unchecked(f"{part} of {self.name}", definition, ranges)
            with in_part(part):
                self.parts[part].curves  # noqa: B018
        require_all_used(definitions, ranges)
        optional = {
            "masked": float(masked),
            "own": {k: each.declaration for k, each in own.items() if each in families.values()},
            "bounds": as_json({name: ranges[name] for name in bounds}),
        }
        self._whole = {key: texts} | {k: value for k, value in optional.items() if value}

    def _with_arguments(self, arguments: list[tuple[str | None, str]], names: Sequence[str]) -> Definition:
        """This distribution as a part of a model, whose parameters are `names`."""
        if self.parts:
            raise InputError(f"{self.name} has parts of its own. A part must be one plain distribution.")
        if len(arguments) > len(self.parameters):
            raise InputError(f"Too many arguments: write {self.name}({', '.join(self.parameters)}).")
        given = {self.parameter(key or self.parameters[j]): text for j, (key, text) in enumerate(arguments)}
        if len(given) < len(arguments):
            raise InputError(f"A parameter of {self.name} is given twice.")
        if missing := [key for key in self.parameters if key not in given and key not in names]:
            raise InputError(f"{self.name} needs a formula for {' and '.join(missing)}.")
        given = {key: given.get(key, key) for key in self.parameters}
        low, high = (checked_end(given[e], names) if isinstance(e, str) else e for e in self._definition.ends)
        return Definition(self._definition.formulas, (low, high), tuple(given.items()))

    @property
    def has_samples(self) -> bool:
        return "samples" in self._whole

    @property
    def has_causes(self) -> bool:
        return "causes" in self._whole

    @property
    def masked(self) -> float:
        return self._whole.get("masked", 0.0)

    @property
    def lifetimes(self) -> "tuple[Distribution, ...]":
        """The parts, or else this distribution alone."""
        return tuple(self.parts.values()) or (self,)

    @property
    def is_part(self) -> bool:
        return bool(self._definition.arguments)

    @property
    def is_built_in(self) -> bool:
        return self.name in BUILTIN and self == _builtin(self.name)

    @property
    def curves(self) -> "Curves":
        if self.has_samples:
            raise InputError(
                f"{self.name} has no one lifetime. Take one of its parts: {', '.join(self.parts)}."
            )
        if self.has_causes:
            return _competing(*(part.curves for part in self.parts.values()))
        return _curves(self.support, self._definition)

    @property
    def declaration(self) -> dict[str, Any]:
        """The keyword arguments that rebuild this distribution, as JSON can hold them."""
        if self.parts:
            return {"parameters": list(self.parameters), **self._whole}
        found: dict[str, Any] = {"parameters": list(self.parameters)}
        found |= {key: text for key, text in self._definition.formulas if key in (*DEFINING, "quantile")}
        if bounds := {name: span for name, span in self.support.parameters if span != POSITIVE_LINE}:
            found["bounds"] = as_json(bounds)
        if self._definition.ends != POSITIVE_LINE:
            found |= as_json({"support": self._definition.ends})
        return found

    def part(self, text: str) -> str:
        """The declared spelling of a part's name."""
        for name in self.parts:
            if canonical_name(name) == canonical_name(text):
                return name
        if not self.parts:
            raise InputError(f"{self.name} has no part '{text}': it has neither samples nor causes.")
        raise InputError(f"{self.name} has no part '{text}'. Choose from: {', '.join(self.parts)}.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Distribution) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash((self.name, self.parameters))

    def __repr__(self) -> str:
        return f"<Distribution {self.name}({', '.join(self.parameters)})>"

    def parameter(self, text: str) -> str:
        """The declared spelling of a parameter's name."""
        if text in self.parameters:
            return text
        wanted = canonical_name(str(text))
        alike = [name for name in self.parameters if canonical_name(name) == wanted]
        if not alike and wanted in ("lambda", "λ") and "lam" in self.parameters:
            return "lam"
        if len(alike) != 1:
            raise InputError(
                f"{self.name} has no parameter '{text}'. {suggestion(str(text), self.parameters)}"
            )
        return alike[0]

    def checked(self, values: Mapping[str, Any], *, complete: bool = True) -> dict[str, float]:
        """`values` under their declared names and in their declared order, each within its range."""
        named = {self.parameter(name): value for name, value in values.items()}
        if len(named) < len(values):
            raise InputError(f"A parameter of {self.name} is given twice.")
        for name, span in zip(self.parameters, self.ranges, strict=True):
            if name not in named:
                if complete:
                    raise InputError(f"{self.name} needs a value for {name}.")
            elif (
                isinstance(named[name], bool)
                or not isinstance(named[name], Real)
                or not span.holds(named[name])
            ):
                raise InputError(
                    f"{name} of {self.name} must be {span.describe()}, not {spell(named[name])}."
                )
        return {name: float(named[name]) for name in self.parameters if name in named}

    def working(self, values: Mapping[str, Any]) -> list[FloatArray]:
        return [
            span.working(value)
            for span, value in zip(self.ranges, self.checked(values).values(), strict=True)
        ]

    def log_curve(self, name: str, argument: Any, working: Sequence[FloatArray]) -> FloatArray:
        """One of `Curves`, found numerically where it has no formula."""
        if name == "quantile":
            return log_quantile(self.curves, self.support, argument, working)
        return self.curves.log(name, argument, working)

    def time_at_hazard(self, hazard: FloatArray, working: Sequence[FloatArray]) -> FloatArray:
        """The working time at which the cumulative hazard has this value."""
        return time_at_hazard(self.curves, self.support, hazard, working)

    def quantile_derivatives(
        self, log_hazard: FloatArray, working: Sequence[FloatArray], free: tuple[int, ...], order: int
    ) -> list[FloatArray]:
        """The quantile as a working time, then its derivatives in the `free` parameters, up to order 2."""
        return quantile_derivatives(self.curves, self.support, log_hazard, working, free, order)

    def kinks(self, working: Sequence[FloatArray]) -> list[FloatArray]:
        """The working times within the support at which the density is not smooth."""
        moving = (part.support for part in self.parts.values() if part.support != self.support)
        return [*map(np.asarray, self.curves.breaks), *(end for each in moving for end in each.ends(working))]

    def closed_form(self, key: str) -> "Quantity | None":
        """A built-in's mean, variance or entropy."""
        from estimators.formulas.quantities import Quantity

        text, arguments = dict(self._definition.formulas).get(key), self._definition.arguments
        return None if text is None else Quantity.of(text, dict(self.support.parameters), arguments=arguments)

    def _at(
        self, name: str, x: ArrayLike, parameters: Mapping[str, float], before: float, after: float
    ) -> FloatArray:
        x = np.asarray(x, dtype=float)
        with np.errstate(all="ignore"):
            inside = self.curves.checked_log(name, x, list(self.checked(parameters).values()))
        # Far enough out, terms of a log density overflow with opposite signs.
        inside = np.where(np.isnan(inside) & (name == "density") & ~np.isnan(x), -np.inf, inside)
        y, (low, high) = self.support.working(x), self.support.ends(self.working(parameters))
        lacking = np.isnan(inside) | np.isinf(y)
        return np.select([lacking & (y <= low), lacking & (y >= high)], [before, after], inside)[()]

    def logpdf(self, x: ArrayLike, /, **parameters: float) -> FloatArray:
        return self._at("density", x, parameters, -np.inf, -np.inf)

    def pdf(self, x: ArrayLike, /, **parameters: float) -> FloatArray:
        return np.exp(self.logpdf(x, **parameters))

    def cdf(self, x: ArrayLike, /, **parameters: float) -> FloatArray:
        return np.exp(self._at("cdf", x, parameters, -np.inf, 0))

    def survival(self, x: ArrayLike, /, **parameters: float) -> FloatArray:
        return np.exp(self._at("survival", x, parameters, 0, -np.inf))

    @np.errstate(over="ignore")
    def hazard(self, x: ArrayLike, /, **parameters: float) -> FloatArray:
        return np.exp(self._at("hazard", x, parameters, -np.inf, np.nan))

    @np.errstate(all="ignore")
    def quantile(self, p: ArrayLike, /, **parameters: float) -> FloatArray:
        p = np.asarray(p, dtype=float)
        working = self.working(parameters)
        inside = self.log_curve("quantile", np.log(-np.log1p(-p)), working)
        return self.support.natural(np.select([p == 0, p == 1], self.support.ends(working), inside))[()]

    @np.errstate(all="ignore")
    def sample(self, size: int | tuple[int, ...], rng: Any = None, /, **parameters: float) -> FloatArray:
        """Random lifetimes. `rng` is a seed or a NumPy generator."""
        hazards = np.random.default_rng(rng).standard_exponential(size)
        return self.support.natural(self.log_curve("quantile", np.log(hazards), self.working(parameters)))


def distribution(name: "str | Distribution", own: Mapping[str, Distribution] | None = None) -> Distribution:
    """A built-in distribution, or one of `own`, by its name."""
    if isinstance(name, Distribution):
        return name
    own = own or {}
    if name in own:
        return own[name]
    wanted = canonical_name(str(name))
    for key, found in own.items():
        if canonical_name(key) == wanted:
            return found
    if wanted in ALIASES and ALIASES[wanted] not in map(canonical_name, own):
        wanted = ALIASES[wanted]
    if wanted not in BUILTIN:
        raise InputError(f"Unknown distribution '{name}'. {suggestion(wanted, [*own, *BUILTIN])}")
    return _builtin(wanted)


@cache
def _builtin(name: str) -> Distribution:
    row = BUILTIN[name]
    ranges = {key: Range(*row.bounds.get(key, ())) for key in row.parameters}
    return _unchecked(name, Definition(tuple(row.formulas.items()), row.support), ranges)


def _unchecked(name: str, definition: Definition, ranges: Mapping[str, Range]) -> Distribution:
    """Past the constructor, which takes no closed forms and loads SymPy to check its formulas."""
    found = object.__new__(Distribution)
    found.name = name
    found._define(definition, ranges)
    return found


@lru_cache(maxsize=256)
def _curves(support: Support, definition: Definition) -> "Curves":
    from estimators.formulas.curves import Curves

    return Curves.of(dict(support.parameters), support.span, definition)


@lru_cache(maxsize=64)
def _competing(*causes: "Curves") -> "Curves":
    return causes[0].competing(causes)
