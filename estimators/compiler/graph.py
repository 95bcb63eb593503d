"""Straight-line arithmetic on one lane, in which equal subexpressions are one node."""

import itertools
import operator
import struct
from collections.abc import Container, Hashable, Iterable
from typing import Any, Literal, TypeAlias
from weakref import WeakValueDictionary

Kind: TypeAlias = Literal["double", "i64", "i1"]
Operand: TypeAlias = "Node | float"

REDUCTIONS = ("sum", "dot", "max")
"""These run over the first axis of the inputs that they depend on. A sum may have a second operand, by which
the sum so far is first multiplied. Within one, `peak` is its operand's greatest value in earlier rows."""


class Node:
    """`operation` is an LLVM instruction or intrinsic, a reduction, or one of these:

    input, constant; ufunc, a call of NumPy's own machine code; apply, of a function such as exp; invoke,
    of a routine; loop, with the values that it has carried or that are fixed within it; result, of either.
    """

    __slots__ = ("__weakref__", "detail", "index", "inlines", "kind", "operands", "operation")
    operation: str
    kind: Kind
    operands: tuple["Node", ...]
    detail: Any
    inlines: bool
    """Whether it belongs to a kernel so short that an exp is written out there, and not called."""
    index: int
    """Operands come before the nodes that use them."""

    def __add__(self, other: Operand) -> "Node":
        left, right = real(self), real(other)
        return right if left is ZERO else left if right is ZERO else node("fadd", "double", left, right)

    def __sub__(self, other: Operand) -> "Node":
        left, right = real(self), real(other)
        return left if right is ZERO else node("fsub", "double", left, right)

    def __mul__(self, other: Operand) -> "Node":
        left, right = real(self), real(other)
        return right if left is ONE else left if right is ONE else node("fmul", "double", left, right)

    def __truediv__(self, other: Operand) -> "Node":
        return node("fdiv", "double", real(self), real(other))

    def __neg__(self) -> "Node":
        return node("fneg", "double", real(self))

    def __abs__(self) -> "Node":
        return node("llvm.fabs", "double", real(self))

    def __lt__(self, other: Operand) -> "Node":
        return compare("olt", self, other)

    def __gt__(self, other: Operand) -> "Node":
        return compare("ogt", self, other)

    def __and__(self, other: "Node") -> "Node":
        return node("and", self.kind, self, other)

    def __or__(self, other: "Node") -> "Node":
        return node("or", self.kind, self, other)

    def __invert__(self) -> "Node":
        return node("xor", "i1", self, constant(True))


_NODES: "WeakValueDictionary[Hashable, Node]" = WeakValueDictionary()
_COUNTER = itertools.count()


def node(operation: str, kind: Kind, *operands: Node, detail: Hashable = None) -> Node:
    key = operation, kind, tuple([each.index for each in operands]), detail
    if (found := _NODES.get(key)) is None:
        found = _NODES[key] = Node()
        found.operation, found.kind, found.operands, found.detail = operation, kind, operands, detail
        found.inlines = found.detail[2] if operation == "input" else any(each.inlines for each in operands)
        found.index = next(_COUNTER)
    return found


def input_node(argument: int, row: int | None = None, inlines: bool = False) -> Node:
    """An argument; or one row of it, if its first axis is unrolled."""
    return node("input", "double", detail=(argument, row, inlines))


def bits_of(value: float) -> int:
    return struct.unpack("<q", struct.pack("<d", value))[0]


def constant(value: float) -> Node:
    if isinstance(value, bool):
        return node("constant", "i1", detail=int(value))
    return node("constant", "double", detail=bits_of(value))


def integer(value: int) -> Node:
    return node("constant", "i64", detail=value)


ZERO, ONE = constant(0.0), constant(1.0)


def real(value: Operand) -> Node:
    if not isinstance(value, Node):
        return constant(float(value))
    return select(value, ONE, ZERO) if value.kind == "i1" else value


def compare(predicate: str, left: Operand, right: Operand) -> Node:
    return node(f"fcmp {predicate}", "i1", real(left), real(right))


def select(condition: Node, yes: Operand, no: Operand) -> Node:
    if not (isinstance(yes, Node) and isinstance(no, Node) and yes.kind == no.kind):
        yes, no = real(yes), real(no)
    if condition.operation == "constant":
        return yes if condition.detail else no
    return yes if yes is no else node("select", yes.kind, condition, yes, no)


def fma(left: Operand, right: Operand, addend: Operand) -> Node:
    """left * right + addend, rounded once. Only this is fused, so that every processor rounds alike."""
    return node("llvm.fma", "double", real(left), real(right), real(addend))


def sqrt(value: Node) -> Node:
    return node("llvm.sqrt", "double", real(value))


def is_nan(value: Node) -> Node:
    return compare("uno", value, value)


def ancestors(outputs: Iterable[Node], among: Container[Node] | None = None) -> list[Node]:
    """In an order fit to compute them. The walk stops at any that is not `among` these."""
    found, waiting = set(), list(outputs)
    while waiting:
        if (each := waiting.pop()) not in found and (among is None or each in among):
            found.add(each)
            waiting.extend(each.operands)
    return in_order(found)


def in_order(nodes: Iterable[Node]) -> list[Node]:
    return sorted(nodes, key=operator.attrgetter("index"))
