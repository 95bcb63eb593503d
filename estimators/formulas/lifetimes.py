"""A lifetime's log curves, as stable expressions in the working time y, from its one defining formula."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy
from sympy import Expr, oo

from estimators.arrays import FloatArray
from estimators.errors import InputError
from estimators.formulas.algebra import NotPositive, sign_indicators
from estimators.formulas.definition import Definition
from estimators.formulas.inputs import VARIABLE, Inputs, working_value
from estimators.formulas.parser import parse_formula
from estimators.formulas.pieces import Piece, split
from estimators.formulas.primitives import ARGUMENT, Incomplete, LogAddExp, LogFailure, Select
from estimators.formulas.products import Product
from estimators.numerics.ranges import Range

_REQUIREMENT = {
    "cdf": "it must rise from 0 to 1",
    "survival": "it must fall from 1 to 0",
    "cumulative_hazard": "it must rise from 0 to infinity",
    "hazard": "it must be positive",
    "pdf": "it must be positive, and its integral 1",
}
_NO_DENSITY = dict.fromkeys(("density", "hazard", "reversed_hazard"), -oo)
_BEFORE = _NO_DENSITY | {"cdf": -oo, "survival": sympy.S.Zero, "cumulative_hazard": -oo}
_AFTER = _NO_DENSITY | {"cdf": sympy.S.Zero, "survival": -oo, "cumulative_hazard": oo, "hazard": oo}
"""The curves where no unit has failed yet, and where all have."""


class Lifetime(NamedTuple):
    logs: dict[str, Expr]
    density_signs: tuple[Expr, ...] = ()
    """Their product has the density's sign. There are none where its form shows it to be positive."""
    cancels: bool = False
    """Whether some curve subtracts quantities that may be nearly equal."""
    survivals: tuple[Piece, ...] = ()
    """The survival function as it was written, for multiple precision."""
    breaks: tuple[float, ...] = ()
    """The working times at which one piece gives way to the next."""


def derive(definition: Definition, inputs: Inputs, span: Range) -> Lifetime:
    """`span` is the widest support that the parameters allow, and y its working value."""
    key, text = definition.formulas[0]
    names = {"x": VARIABLE} | inputs.names(definition.arguments)
    required = () if definition.arguments else tuple(names)[key in ("hazard", "pdf") :]
    ends = [_end(inputs, span, end) for end in definition.ends]
    in_use = [inputs.natural.get(end) for end in definition.ends if isinstance(end, str)]
    given = parse_formula(text, names, tuple(name for name in required if names[name] not in in_use))
    pieces = split(given, inputs, span)
    if key in ("hazard", "pdf"):
        from estimators.formulas.integration import accumulated

        pieces = accumulated(pieces, inputs, definition.ends)
    survivals = tuple(Piece(each.span, _as_survival(key, each.formula)) for each in pieces)
    density = dict(definition.formulas).get("density")
    stated = None if density is None else parse_formula(density, names)
    try:
        found = [_smooth(each, stated, inputs, span, definition) for each in survivals]
    except NotPositive:
        raise InputError("it is not a distribution function: " + _REQUIREMENT[key]) from None
    if all(each.logs["density"] == -oo for each in found):
        raise InputError("it does not depend on x")
    breaks = tuple(float(span.working(each.span.high)) for each in pieces[:-1])
    whole = found[-1]
    for at, earlier in reversed(list(zip(breaks, found, strict=False))):
        whole = _either(sympy.Float(at, 17) - ARGUMENT, earlier, whole)
    if ends[1] is not None:
        whole = _either(ends[1] - ARGUMENT, whole, Lifetime(_AFTER))
    if ends[0] is not None:
        whole = _either(ARGUMENT - ends[0], whole, Lifetime(_BEFORE))
    return whole._replace(survivals=survivals, breaks=breaks)


def first_of(causes: Sequence[Lifetime]) -> Lifetime:
    """The least of independent lifetimes, whose hazards add up."""
    hazard, total = (
        functools.reduce(LogAddExp, (cause.logs[name] for cause in causes))
        for name in ("hazard", "cumulative_hazard")
    )
    survival, cdf = sympy.Add(*(cause.logs["survival"] for cause in causes)), LogFailure(total)
    density = hazard + survival
    if density.has(oo):  # past an upper end, where an infinite hazard meets no survivors
        density = Select(sympy.Float(np.finfo(float).max) - total, density, -oo)
    logs = {"cdf": cdf, "survival": survival, "cumulative_hazard": total, "density": density}
    return Lifetime(
        logs | {"hazard": hazard, "reversed_hazard": density - cdf},
        cancels=any(cause.cancels for cause in causes),
        breaks=tuple(sorted({at for cause in causes for at in cause.breaks})),
    )


def _as_survival(key: str, formula: Expr) -> Expr:
    return formula if key == "survival" else 1 - formula if key in ("cdf", "pdf") else sympy.exp(-formula)


def _end(inputs: Inputs, span: Range, end: float | str) -> Expr | None:
    """The working time of an end that is a parameter."""
    if not isinstance(end, str):
        return None
    index = list(inputs.natural).index(end)
    if inputs.ranges[index] == span:
        return inputs.working[index]
    algebra, products = inputs.rewriter(span)
    return working_value(algebra, span, products[inputs.natural[end]])


def _either(gap: Expr, inside: Lifetime, outside: Lifetime) -> Lifetime:
    one = sympy.S.One
    return Lifetime(
        {name: Select(gap, log, outside.logs[name]) for name, log in inside.logs.items()},
        (
            *(Select(gap, each, one) for each in inside.density_signs),
            *(Select(gap, one, each) for each in outside.density_signs),
        ),
        inside.cancels or outside.cancels,
    )


def _smooth(
    piece: Piece, stated: Expr | None, inputs: Inputs, span: Range, definition: Definition
) -> Lifetime:
    """One piece's curves. `stated` is its density, where that is given too."""
    confine = functools.partial(_confine, inputs, span, piece.span, definition)
    algebra, products = inputs.rewriter(span, confine)
    survival = algebra.rewrite(piece.formula, products)
    cdf = algebra.one_minus(survival)
    if not cdf or not survival:
        return Lifetime(_AFTER if cdf else _BEFORE)
    if stated is None:
        density = min(algebra.slope(cdf), -algebra.slope(survival), key=_complexity)
        density /= algebra.slope(products[VARIABLE])
    else:
        density = algebra.rewrite(stated, products)
    signs = sign_indicators(density)
    cdf, survival = map(algebra.positive, (cdf, survival))
    density = density and algebra.positive(density)
    log_survival = algebra.log(survival)
    logs = {
        "cdf": algebra.log(cdf).value,
        "survival": log_survival.value,
        "cumulative_hazard": algebra.positive(-log_survival).log,
    }
    if isinstance(survival.log, Incomplete):
        # From one tail alone, which is as accurate until the other underflows, at half the cost.
        logs["cumulative_hazard"] = sympy.log(-survival.log)
    if not density:
        return Lifetime(logs | _NO_DENSITY, cancels=algebra.cancels)
    ratios = {"density": density, "hazard": density / survival, "reversed_hazard": density / cdf}
    logs |= {name: ratio.log for name, ratio in ratios.items()}
    return Lifetime(logs, tuple(signs) if len(signs) > 1 else (), algebra.cancels)


@np.errstate(all="ignore")
def _confine(inputs: Inputs, span: Range, piece: Range, definition: Definition, points: FloatArray) -> None:
    """Move trial times into the piece and the support, where alone its formula need hold."""
    if piece != span:
        points[0] = span.working(piece.natural(points[0]))
    for side, end in zip((-1, 1), definition.ends, strict=True):
        if isinstance(end, str):
            index = list(inputs.natural).index(end)
            own = inputs.ranges[index]
            beyond = side * (points[0] - own.convert(points[1 + index], span)) > 0
            # The end moves, and not the time, which would leave its piece.
            moved = span.natural(points[0] + side * np.abs(points[1 + index]))
            points[1 + index] = np.where(beyond, own.working(moved), points[1 + index])
    points[:, ~np.isfinite(points).all(axis=0)] = math.nan


def _complexity(value: Product) -> tuple[int, int]:
    return sum(factor.cancels for factor in value.factors), len(value.powers)
