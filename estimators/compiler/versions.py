"""A function is traced and compiled once for each kind of arguments that it meets.

A routine among them is called through a pointer. So one version serves all routines whose results have the
same shapes: an optimiser is compiled once for every model of three unknowns, and a model once for every
optimiser.
"""

import functools
import math
import operator
import threading
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import IntArray
from estimators.compiler.graph import Node, compare, input_node, node, real
from estimators.compiler.machine import Machine
from estimators.compiler.mode import TRACED_FOR, compiling
from estimators.compiler.tracing import Traced, Uncompilable, nodes_of
from estimators.compiler.trees import builder, flatten, unflatten

_TRACING = threading.RLock()
_MOST_KINDS = 2000
"""Beyond this, a function's oldest versions are forgotten."""


class Array(NamedTuple):
    """What compiled code knows of an array."""

    shape: tuple[int, ...] | None
    """Without the problems' axis. None if it is looped over, and not unrolled."""
    is_bool: bool
    inlines: bool = False


_array = functools.cache(Array)
_NUMPY = np.ndarray, np.generic

Signature = tuple[Hashable, tuple[Any, ...]]
"""Nested tuples as their structure, and for each leaf an Array, a constant, or the class Callee."""


class Link(NamedTuple):
    context: IntArray
    address: int
    results: Signature
    owned: object
    """Whatever the context points to."""


class Callee:
    def link(self, machine: Machine, given: Signature) -> Link | None:
        """Its code for such arguments, bound to its data; None if it cannot be compiled."""
        raise NotImplementedError


class Demand(NamedTuple):
    leaf: int
    given: Signature
    results: Signature | None


@dataclass
class Version:
    demands: list[Demand]
    """The calls that it makes to its arguments."""
    results: Signature = (None, ())
    code: Any = None
    """None if it must run in NumPy."""

    @functools.cached_property
    def unpacked(self) -> Callable[[Any], Any]:
        return unpacker(self.results)


def signature_of(tree: Any) -> tuple[Signature, list[Any]]:
    """And its leaves."""
    structure, leaves = flatten(tree)
    return (structure, tuple(map(_kind, leaves))), leaves


def _kind(leaf: Any) -> Any:
    if isinstance(leaf, _NUMPY):
        return _array(leaf.shape[:-1], leaf.dtype.kind == "b")
    if isinstance(leaf, Traced):
        return Array(leaf.shape[:-1], leaf.nodes.item(0).kind == "i1")
    return Callee if callable(leaf) else leaf


def stand_in(index: int, kind: Array) -> Traced:
    if kind.shape is None:
        return Traced(np.array([input_node(index, None, kind.inlines)], object))
    nodes = [input_node(index, row) for row in range(math.prod(kind.shape))]
    nodes = [compare("une", each, 0) for each in nodes] if kind.is_bool else nodes
    return Traced(np.array(nodes, object).reshape(*kind.shape, 1))


def _nodes(tree: Any) -> tuple[Signature, list[Node]]:
    """Of results, whose plain numbers become nodes as well."""
    structure, leaves = flatten(tree)
    traced = [None if each is None else Traced(nodes_of(each)) for each in leaves]
    nodes = [each for leaf in traced if leaf is not None for each in leaf.nodes.ravel()]
    return (structure, tuple(map(_kind, traced))), nodes


def unpacker(results: Signature) -> Callable[[Any], Any]:
    """What makes those results from rows, one for each of their nodes."""
    (structure, kinds), first, leaves = results, 0, []
    for kind in kinds:
        leaves.append(_reader(kind, first))
        first += 0 if kind is None else math.prod(kind.shape)
    return builder(structure, iter(leaves))


def _reader(kind: Array | None, first: int) -> Callable[[Any], Any]:
    if kind is None:
        return lambda rows: None
    shape = kind.shape or ()
    picked = operator.itemgetter(slice(first, first + math.prod(shape)) if shape else first)
    shaped = picked if len(shape) < 2 else lambda rows: picked(rows).reshape(shape + rows.shape[1:])
    return (lambda rows: shaped(rows) != 0) if kind.is_bool else shaped


def _link(machine: Machine, callee: Any, given: Signature) -> Link | None:
    return callee.link(machine, given) if isinstance(callee, Callee) else None


class _Pointer:
    """Stands in for a routine."""

    def __init__(self, machine: Machine, callee: Any, leaf: int, demands: list[Demand]) -> None:
        self.machine, self.callee, self.leaf, self.demands = machine, callee, leaf, demands

    def __call__(self, argument: Any, rows: Traced, *more: Any) -> Any:
        given, leaves = signature_of((rows, argument, *more))
        link = _link(self.machine, self.callee, given)
        if (demand := Demand(self.leaf, given, link and link.results)) not in self.demands:
            self.demands.append(demand)
        if link is None:
            raise Uncompilable
        operands = [real(each) for leaf in leaves if isinstance(leaf, Traced) for each in leaf.nodes.ravel()]
        count = sum(math.prod(kind.shape) for kind in link.results[1] if kind)
        call = node("invoke", "double", *operands, detail=(self.demands.index(demand), count))
        results = [[node("result", "double", call, detail=k)] for k in range(count)]
        return unpacker(link.results)(Traced(np.array(results, object)))

    run = __call__


class Versions:
    def __init__(self) -> None:
        self._known: dict[Hashable, list[Version]] = {}

    def find(
        self,
        machine: Machine,
        key: Hashable,
        signature: Signature,
        leaves: Sequence[Any],
        function: Callable[..., Any],
        build: Callable[[list[Node], int], Any],
    ) -> tuple[Version, list[Any]]:
        """The version of `function` for these arguments, and the links to the routines that it calls.

        `build` compiles a new one, given its outputs and the number of links.
        """
        for version in self._known.get((machine, key, signature), ()):
            links = [_link(machine, leaves[each.leaf], each.given) for each in version.demands]
            if all(
                (link and link.results) == each.results
                for link, each in zip(links, version.demands, strict=True)
            ):
                return version, links
        version = Version([])

        def replaced(index: int, kind: Any) -> Any:
            if kind is Callee:
                return _Pointer(machine, leaves[index], index, version.demands)
            return stand_in(index, kind) if isinstance(kind, Array) else kind

        # While it is traced, the compiled functions that it calls become part of it.
        with _TRACING, compiling(False), np.errstate(all="ignore"):
            TRACED_FOR.set(machine)
            try:
                arguments = unflatten(signature[0], [replaced(*each) for each in enumerate(signature[1])])
                version.results, outputs = _nodes(function(*arguments))
                version.code = build(outputs, len(version.demands)) if outputs else None
            except Uncompilable:
                pass
            if len(self._known) >= _MOST_KINDS:
                del self._known[next(iter(self._known))]
            self._known.setdefault((machine, key, signature), []).append(version)
        return version, [_link(machine, leaves[each.leaf], each.given) for each in version.demands]
