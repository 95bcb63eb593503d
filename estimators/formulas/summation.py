"""Sum recorded expressions over observations, doing as little as possible per observation.

Sums pass through additions and through factors that are free of the data, so only a few
sufficient sums touch the data. The rest is arithmetic on the parameters.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import sympy
from sympy import Add, Expr, Mul, Symbol, exp

from estimators.arrays import FloatArray
from estimators.compiler import elementwise
from estimators.formulas.codegen import Writer
from estimators.formulas.tape import Tape

_COUNT = Symbol("count")
_OF_ONE = {
    "total": lambda term, weight: term if weight is None else term * weight,
    "dot": lambda left, right, weight: left * (right if weight is None else right * weight),
    "log_total": lambda term, weight: term if weight is None else term + np.log(weight),
}


class Summation(NamedTuple):
    sums: Callable[..., list[FloatArray]]
    """(data, weights, *parameters) -> the sufficient sums."""
    single: Callable[..., list[FloatArray]]
    """The same for one observation, which needs no pass over the data."""
    in_logs: tuple[bool, ...]
    """Which of those are logs of sums."""
    finish: Callable[..., list[FloatArray]]
    """(count, *sums, *parameters) -> the totals."""
    needs: tuple[bool, ...]
    """Which parameters the sufficient sums depend on."""
    whole: Callable[..., FloatArray]
    """(data, weights, count, *parameters) -> the totals in one step, shaped (total, problem)."""


def summation(
    tape: Tape,
    outputs: Sequence[Expr],
    data: Symbol,
    parameters: Sequence[Symbol],
    hoisted: Symbol | None,
) -> Summation:
    """`hoisted` is a parameter to keep out of the sufficient sums, where the formula allows."""
    splitter = _Splitter(tape, data, hoisted)
    totals = [splitter.total(output) for output in outputs]

    writer = Writer(tape, data)
    calls = [_call(writer, summand, in_logs) for summand, in_logs in splitter.sums]
    sums = writer.function([data, "weights", *parameters], calls)
    single = writer.function([data, "weights", *parameters], calls, _OF_ONE)

    writer = Writer(tape, hoisted or data)
    finish = writer.function([_COUNT, *splitter.sums.values(), *parameters], list(map(writer.name, totals)))
    used = frozenset().union(*(tape.inputs(summand) for summand, _ in splitter.sums))

    def whole(y: FloatArray, weights: FloatArray, count: FloatArray, *working: FloatArray) -> FloatArray:
        return np.stack([count, *finish(count, *sums(y, weights, *working), *working)])[1:]

    in_logs, needs = tuple(flag for _, flag in splitter.sums), tuple(p in used for p in parameters)
    return Summation(
        elementwise(sums, looped=2), elementwise(single), in_logs, elementwise(finish), needs, whole
    )


def _call(writer: Writer, summand: Expr, in_logs: bool) -> str:
    if in_logs or summand.is_Symbol or (summand.is_Pow and summand.exp < 0):
        return writer.line(f"{'log_total' if in_logs else 'total'}({writer.name(summand)}, weights)")
    base, power = Mul.make_args(summand)[0].as_base_exp()
    factor = base if power > 0 else base**power
    return writer.line(f"dot({writer.name(summand / factor)}, {writer.name(factor)}, weights)")


class _Splitter:
    def __init__(self, tape: Tape, data: Symbol, hoisted: Symbol | None) -> None:
        self.tape, self.data, self.hoisted = tape, data, hoisted
        self.sums: dict[tuple[Expr, bool], Symbol] = {}
        self._totals: dict[Expr, Expr] = {}

    def total(self, recorded: Expr) -> Expr:
        fixed, varying = self._factor(recorded)
        if varying not in self._totals:
            self._totals[varying] = self.tape.record(self._total(varying))
        return fixed * self._totals[varying]

    def _total(self, varying: Expr) -> Expr:
        if varying == 1:
            return _COUNT
        step = self.tape.steps.get(varying, varying)
        if step.is_Add:
            return Add(*map(self.total, step.args))
        if isinstance(step, exp) and self._has_hoisted(step) and (parts := self._separate(step.args[0])):
            return exp(parts[0] + self._sum(self.tape.record(parts[1]), in_logs=True))
        return self._sum(varying, in_logs=False)

    def _sum(self, summand: Expr, in_logs: bool) -> Symbol:
        return self.sums.setdefault((summand, in_logs), Symbol(f"t{len(self.sums):04}"))

    def _separate(self, recorded: Expr) -> tuple[Expr, Expr] | None:
        """`recorded` as a part without the data plus a part without the hoisted parameter."""
        fixed, varying = self._factor(recorded)
        if varying == 1:
            return recorded, sympy.S.Zero
        if not self._has_hoisted(recorded):
            return sympy.S.Zero, recorded
        step = self.tape.steps.get(varying, varying)
        if self._has_hoisted(fixed) or not step.is_Add:
            return None
        parts = [part for term in step.args if (part := self._separate(term))]
        if len(parts) < len(step.args):
            return None
        return fixed * Add(*(part[0] for part in parts)), fixed * Add(*(part[1] for part in parts))

    def _factor(self, recorded: Expr) -> tuple[Expr, Expr]:
        varying = Mul(*(each for each in Mul.make_args(recorded) if self.data in self.tape.inputs(each)))
        return recorded / varying, varying

    def _has_hoisted(self, recorded: Expr) -> bool:
        return self.hoisted in self.tape.inputs(recorded)
