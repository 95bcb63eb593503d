"""Code that is compiled once and then called, where writing it out each time would make compiling slow."""

from collections.abc import Callable, Hashable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from estimators.arrays import IntArray
from estimators.compiler.frames import InPlaceFrame, RoutineFrame
from estimators.compiler.graph import Node, input_node, node, real
from estimators.compiler.machine import Code, Machine
from estimators.compiler.mode import TRACED_FOR


class Subroutine(NamedTuple):
    address: int
    """Of its context."""
    results: int
    owned: tuple[Code, IntArray]


def applied(function: Callable[[Node], Node], operand: Node) -> Node:
    """`function(operand)`, as a call. Those that do not wait for each other are made together."""
    return node("apply", "double", real(operand), detail=_in_place(TRACED_FOR.get(), function).address)


@cache  # never forgotten, since other code holds its address
def _in_place(machine: Machine, function: Callable[[Node], Node]) -> Code:
    return machine.compile(InPlaceFrame(machine.width).function([function(input_node(0, 0))]))


def called(
    function: Callable[..., Sequence[Node]], operands: Sequence[Node], *constants: Hashable
) -> list[Node]:
    """`function(*constants, *operands)`, as a call. It has no reduction and no routine."""
    found = _subroutine(TRACED_FOR.get(), function, len(operands), constants)
    call = node("invoke", "double", *map(real, operands), detail=(str(found.address), found.results))
    return [node("result", "double", call, detail=k) for k in range(found.results)]


@cache
def _subroutine(
    machine: Machine, function: Callable[..., Sequence[Node]], count: int, constants: tuple[Hashable, ...]
) -> Subroutine:
    inputs = [input_node(0, row) for row in range(count)]
    outputs = function(*constants, *inputs)
    places = {each: (-1, row) for row, each in enumerate(inputs)}
    code = machine.compile(RoutineFrame(places, 0, machine.width).function(outputs))
    context = np.array([code.address, 1], np.int64)
    return Subroutine(context.ctypes.data, len(outputs), (code, context))
