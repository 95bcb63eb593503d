"""Split a formula at the break points of its min, max and abs, so that each piece is rewritten alone."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import sympy
from sympy import Expr

from estimators.errors import InputError
from estimators.formulas.inputs import VARIABLE, Inputs
from estimators.formulas.quantities import Quantity
from estimators.numerics.ranges import Range

MAX_PIECES = 12
_SCAN = np.sinh(np.linspace(-24, 24, 4801))
"""The working times between which a break point is looked for: a hundredth of their size apart."""
_TRIALS = 4
"""A break point is fixed if it is the same at this many random parameter values."""
_DIGITS = 12
"""It is rounded to these, which gives back the number that was typed."""


class Piece(NamedTuple):
    span: Range
    """Of times, and with its upper end: a failure at a change of stress belongs to the step before."""
    formula: Expr


def split(formula: Expr, inputs: Inputs, span: Range) -> list[Piece]:
    """In ascending order, each with no min or max of the time left in it."""
    calls = (each for each in sympy.postorder_traversal(formula) if type(each).__name__ in ("min", "max"))
    if (call := next((each for each in calls if each.has(VARIABLE)), None)) is None:
        return [Piece(span, formula)]
    first, second = call.args if type(call).__name__ == "max" else call.args[::-1]
    pieces: list[Piece] = []
    for part, positive in _stretches(call.args[0] - call.args[1], inputs, span):
        pieces += split(formula.xreplace({call: first if positive else second}), inputs, part)
        if len(pieces) > MAX_PIECES:
            raise InputError(f"it has more than {MAX_PIECES} pieces")
    return pieces


@np.errstate(all="ignore")
def _stretches(difference: Expr, inputs: Inputs, span: Range) -> list[tuple[Range, bool]]:
    """Where `difference` keeps its sign, and whether that is positive."""
    from scipy.optimize import brentq

    timed = Inputs(dict(zip([*inputs.natural, "x"], [*inputs.ranges, span], strict=True)))
    value = Quantity(timed, difference.xreplace({VARIABLE: timed.natural["x"]})).value
    # Beyond its limit a working value no longer tells one time from the next.
    scan = _SCAN[np.abs(_SCAN) < span.working_limit]
    found = set()
    for working in np.random.default_rng(0).normal(size=(_TRIALS, len(inputs.ranges))):
        signs = np.broadcast_to(np.sign(value([*working, scan])), scan.shape)
        y, signs = scan[np.abs(signs) == 1], signs[np.abs(signs) == 1]
        roots = [
            brentq(lambda at, working=working: value([*working, at]), y[j], y[j + 1], xtol=1e-18)
            for j in np.flatnonzero(np.diff(signs))[: MAX_PIECES + 1]
        ]
        times = (float(f"{round(float(span.natural(np.array(root))), 15):.{_DIGITS}g}") for root in roots)
        found.add((tuple(times), bool(signs.size and signs[0] > 0)))
    if len(found) > 1:
        raise InputError(
            "a break point of min, max or abs moves with the parameters. Write it as a number. If it is "
            'where the distribution begins or ends, declare that in its place, as support = ["theta", inf]'
        )
    breaks, positive = found.pop()
    ends = itertools.pairwise([span.low, *breaks, span.high])
    return [
        (Range(low, high), positive == (j % 2 == 0))
        for j, (low, high) in enumerate(ends)
        if not math.isclose(low, high, rel_tol=10.0**-_DIGITS)
    ]
