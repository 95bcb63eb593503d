"""A parametric family of lifetimes."""

import math
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import FloatArray
from estimators.errors import InputError, suggestion
from estimators.language.grammar import canonical_name, spell
from estimators.models.distributions.builtin import BUILTIN
from estimators.models.distributions.inversion import log_quantile
from estimators.models.distributions.moments import log_moment
from estimators.numerics.ranges import Range

if TYPE_CHECKING:
    from estimators.formulas.curves import Curves

MAX_PARAMETERS = 8


class Distribution:
    """A lifetime distribution, from its `cdf`, `survival` or `cumulative_hazard` as a formula in x.

    Parameters are positive unless `bounds` gives them another (low, high). `quantile`, a formula
    in p, is optional: without it the CDF is inverted numerically.
    """

    def __init__(
        self,
        name: str,
        parameters: Sequence[str],
        *,
        cdf: str | None = None,
        survival: str | None = None,
        cumulative_hazard: str | None = None,
        quantile: str | None = None,
        bounds: Mapping[str, Sequence[Any]] | None = None,
    ) -> None:
        given = {"cdf": cdf, "survival": survival, "cumulative_hazard": cumulative_hazard}
        if sum(text is not None for text in given.values()) != 1:
            raise InputError("Give exactly one of cdf, survival and cumulative_hazard.")
        self._formulas = {
            key: text for key, text in (given | {"quantile": quantile}).items() if text is not None
        }
        if not all(isinstance(text, str) for text in self._formulas.values()):
            raise InputError('A formula must be text, such as "1 - exp(-rate*x)".')
        self.name = name
        self.parameters = _checked_names(parameters)
        declared = {self.parameter(key): _checked_range(key, ends) for key, ends in (bounds or {}).items()}
        self.ranges = tuple(declared.get(key, Range()) for key in self.parameters)
        self.curves  # noqa: B018  A bad formula is refused now, not at its first use.

    @property
    def curves(self) -> "Curves":
        return _curves(self.parameters, self.ranges, tuple(self._formulas.items()))

    @property
    def declaration(self) -> dict[str, Any]:
        """The keyword arguments that rebuild this distribution, as JSON can hold them."""
        bounds = {
            name: [end if math.isfinite(end) else str(end) for end in span]
            for name, span in zip(self.parameters, self.ranges, strict=True)
            if span != Range()
        }
        formulas = {key: text for key, text in self._formulas.items() if key != "moment"}
        return {"parameters": list(self.parameters), **formulas, **({"bounds": bounds} if bounds else {})}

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
        if name in ("quantile", "moment"):
            return (log_quantile if name == "quantile" else log_moment)(self.curves, argument, working)
        return self.curves.log(name, argument, working)

    def _at(
        self, name: str, x: ArrayLike, parameters: Mapping[str, float], at_zero: float, at_infinity: float
    ) -> FloatArray:
        x = np.asarray(x, dtype=float)
        with np.errstate(all="ignore"):
            inside = self.curves.checked_log(name, x, list(self.checked(parameters).values()))
        # Far enough out, terms of a log density overflow with opposite signs.
        inside = np.where(np.isnan(inside) & (name == "density") & ~np.isnan(x), -np.inf, inside)
        return np.select([x <= 0, x == np.inf], [at_zero, at_infinity], inside)[()]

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
        inside = np.exp(self.log_curve("quantile", np.log(-np.log1p(-p)), self.working(parameters)))
        return np.select([p == 0, p == 1], [0, np.inf], inside)[()]

    @np.errstate(all="ignore")
    def sample(self, size: int | tuple[int, ...], rng: Any = None, /, **parameters: float) -> FloatArray:
        """Random lifetimes. `rng` is a seed or a NumPy generator."""
        hazards = np.random.default_rng(rng).standard_exponential(size)
        return np.exp(self.log_curve("quantile", np.log(hazards), self.working(parameters)))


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
    if wanted not in BUILTIN:
        raise InputError(f"Unknown distribution '{name}'. {suggestion(wanted, [*own, *BUILTIN])}")
    return _builtin(wanted)


@cache
def _builtin(name: str) -> Distribution:
    row = BUILTIN[name]
    # Past the constructor, which takes no moment formula and would load SymPy to check what is tested.
    found = object.__new__(Distribution)
    found.name, found.parameters, found._formulas = name, row.parameters, dict(row.formulas)
    found.ranges = tuple(Range(*row.bounds.get(key, ())) for key in row.parameters)
    return found


@lru_cache(maxsize=256)
def _curves(
    names: tuple[str, ...], ranges: tuple[Range, ...], formulas: tuple[tuple[str, str], ...]
) -> "Curves":
    from estimators.formulas.curves import Curves

    return Curves(dict(zip(names, ranges, strict=True)), dict(formulas))


def _checked_names(parameters: Sequence[str]) -> tuple[str, ...]:
    names = (parameters,) if isinstance(parameters, str) else tuple(parameters)
    if not 1 <= len(names) <= MAX_PARAMETERS:
        raise InputError(f"A distribution has from 1 to {MAX_PARAMETERS} parameters, not {len(names)}.")
    for name in names:
        if not isinstance(name, str) or not name.isidentifier():
            raise InputError(
                f"'{name}' cannot name a parameter: use letters, digits and _, starting with a letter."
            )
        if name == "x":
            raise InputError("'x' cannot name a parameter: it is the time.")
        if names.count(name) > 1:
            raise InputError(f"The parameter '{name}' is listed twice.")
    return names


def _checked_range(name: str, ends: Sequence[Any]) -> Range:
    try:
        low, high = map(float, ends)
    except (TypeError, ValueError):
        low = high = math.nan
    if not low < high:
        raise InputError(
            f"The bounds of {name} must be [low, high] with low below high; inf and -inf will do."
        )
    return Range(low, high)
