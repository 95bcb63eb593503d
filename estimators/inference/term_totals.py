"""A likelihood's terms as routines for compiled code, and how their totals are added up."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from estimators.arrays import ROUNDOFF, FloatArray
from estimators.compiler import Looped, Routine, Traced
from estimators.formulas.indices import unpack
from estimators.inference.terms import Program, Term
from estimators.models.model import Model

_ROUNDING_OF_HAZARDS = 1e-12
"""A cumulative hazard is an exp, of up to 700, which magnifies the rounding error as many times."""
_HARMLESS_CANCELLATION = 1e4
"""Terms up to this many times their sum leave it all the digits that matter."""


def routines(model: Model, terms: Sequence[Term], programs: list[Program]) -> list[Routine]:
    held = known(model)
    return [
        Routine(
            _term,
            [each if each is None else Looped(each) for each in term.data],
            term.totals,
            held,
            program=program,
        )
        for term, program in zip(terms, programs, strict=True)
    ]


def summed_values(
    terms: list[Callable[..., FloatArray]], point: list[FloatArray], **constants: Any
) -> FloatArray:
    totals = list(np.stack([term(point) for term in terms]))
    return combined(totals, len(point), order=0, cautious=False, **constants)[0]


def known(model: Model) -> list[Any]:
    """The known parameters' working values, with None for each unknown, as a routine's data."""
    return model.working([None] * len(model.free))  # type: ignore[list-item]


def with_known(held: Sequence[Any], point: FloatArray) -> list[FloatArray]:
    """Every parameter's working value, from `known` and the unknowns'."""
    values = iter(point)
    return [next(values) if each is None else each for each in held]


def _term(
    data: list[FloatArray],
    weight: FloatArray,
    held: list[Any],
    point: FloatArray,
    program: Program,
) -> FloatArray:
    return unless_empty(program.whole(*data, weight, *with_known(held, point)), weight)


def unless_empty(totals: FloatArray, weight: FloatArray) -> FloatArray:
    """A replicate with no such observation has only padding, which may lie where the curve is infinite."""
    return np.where(weight > 0, totals, 0.0) if isinstance(weight, Traced) or not weight.all() else totals


def summed(
    terms: list[Callable[[FloatArray], FloatArray]], point: FloatArray, **constants: Any
) -> list[FloatArray]:
    return combined([term(point) for term in terms], len(point), **constants)


def combined(
    totals: list[FloatArray], unknowns: int, subtracted: tuple[bool, ...], order: int, cautious: bool
) -> list[FloatArray]:
    """Each term's totals are its derivatives, and then, if `cautious`, the size of its rounding error."""
    flat, conditions = np.zeros_like(totals[0]), []
    for total, negative in zip(totals, subtracted, strict=True):
        if negative:
            conditions.append(total[0].copy())
            total[: len(total) - cautious] *= -1
        flat += total
    if cautious:
        flat[0] = _lowered(flat[0], flat[-1], 2 * ROUNDOFF)
    if conditions:
        flat[0] = _lowered(flat[0], np.abs(sum(conditions)), _ROUNDING_OF_HAZARDS)
    return unpack(flat, unknowns, order)


def less_subtracted(total: FloatArray, subtracted: FloatArray) -> FloatArray:
    """Far out, noise in the difference of two huge sums would pass for a mode."""
    return _lowered(total - subtracted, np.abs(subtracted), _ROUNDING_OF_HAZARDS)


def _lowered(value: FloatArray, size: FloatArray, rounding: float) -> FloatArray:
    """`value` less its rounding error, where it is what is left of far larger terms of this `size`."""
    return value - rounding * np.maximum(size - _HARMLESS_CANCELLATION * (1 + np.abs(value)), 0)
