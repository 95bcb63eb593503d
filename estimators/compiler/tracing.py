"""Stand-ins for arrays, which record what NumPy is asked to do with them.

One holds a node for each entry of a single problem, and a last axis of length 1 in place of the problems'. So
code may index and sum over the leading axes, but may not look at a value or select among problems.
"""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from estimators.compiler import elementary, graph
from estimators.compiler.graph import Node, compare, constant, is_nan, node, real, select
from estimators.compiler.subroutines import applied
from estimators.compiler.ufuncs import inner_loop

Nodes = NDArray[np.object_]


class Uncompilable(Exception):
    """The function that is being traced must run in NumPy."""


def _lengthy(function: Callable[[Node], Node], operand: Node) -> Node:
    """Written out or called, its bits are the same."""
    return function(real(operand)) if operand.inlines else applied(function, operand)


def _logaddexp(left: Node, right: Node) -> Node:
    gap = select(compare("oeq", left, right), 0, -abs(left - right))
    return elementary.maximum(left, right) + _lengthy(elementary.log1p, _lengthy(elementary.exp, gap))


def _power(base: Node, exponent: float) -> Node:
    if exponent < 0:
        return real(1) / _power(base, -exponent)
    if exponent == 0.5:
        return graph.sqrt(base)
    if exponent != int(exponent):
        return elementary.exp(elementary.log(base) * exponent)
    if exponent < 2:
        return base if exponent else graph.ONE
    half = _power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


_COMPARISONS = {"less": "olt", "less_equal": "ole", "greater": "ogt", "greater_equal": "oge", "equal": "oeq"}
_LENGTHY = "exp", "expm1", "log", "log1p", "sinh", "cosh", "arcsinh"
_UFUNCS: dict[str, Callable[..., Node]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "absolute": abs,
    "bitwise_and": operator.and_,
    "bitwise_or": operator.or_,
    "invert": operator.invert,
    "sqrt": graph.sqrt,
    "isnan": is_nan,
    "logaddexp": _logaddexp,
    "isfinite": lambda x: abs(x) < math.inf,
    "fmax": lambda a, b: select((a > b) | is_nan(b), a, b),
    "fmin": lambda a, b: select((a < b) | is_nan(b), a, b),
    "not_equal": functools.partial(compare, "une"),
    **{name: functools.partial(compare, predicate) for name, predicate in _COMPARISONS.items()},
    **{name: getattr(elementary, name) for name in ("maximum", "minimum", "copysign", "hypot")},
    **{name: functools.partial(_lengthy, getattr(elementary, name)) for name in _LENGTHY},
}


def nodes_of(value: Any) -> Nodes:
    if isinstance(value, Traced):
        return value.nodes
    plain = np.asarray(value)
    return _apply(constant, (plain if plain.dtype == bool else plain.astype(float)).astype(object))


def _apply(function: Callable[..., Node], *arrays: Nodes) -> Nodes:
    return np.asarray(np.frompyfunc(function, len(arrays), 1)(*arrays), object)


def entrywise(function: Callable[..., Node], *values: Any) -> "Traced":
    return Traced(_apply(function, *map(nodes_of, values)))


class Traced(NDArrayOperatorsMixin):
    def __init__(self, nodes: Nodes) -> None:
        self.nodes = nodes

    @property
    def shape(self) -> tuple[int, ...]:
        return self.nodes.shape

    def __len__(self) -> int:
        return len(self.nodes)

    def __iter__(self) -> Iterator["Traced"]:
        return map(Traced, self.nodes)

    def __bool__(self) -> bool:
        raise TypeError("Compiled code cannot branch on a value; use np.where.")

    def __getitem__(self, index: Any) -> "Traced":
        return Traced(self.nodes[index])

    def __setitem__(self, index: Any, value: Any) -> None:
        self.nodes[index] = nodes_of(value)

    def reshape(self, *shape: Any) -> "Traced":
        return Traced(self.nodes.reshape(*shape))

    def copy(self) -> "Traced":
        return Traced(self.nodes.copy())

    def _reduce(self, function: Callable[[Node, Node], Node], axis: int | tuple[int, ...]) -> "Traced":
        nodes = self.nodes
        for each in sorted(np.atleast_1d(axis), reverse=True):
            nodes = np.asarray(np.frompyfunc(function, 2, 1).reduce(nodes, axis=each))
        return Traced(nodes)

    def sum(self, axis: int | tuple[int, ...]) -> "Traced":
        return entrywise(real, self)._reduce(operator.add, axis)

    def max(self, axis: int) -> "Traced":
        return self._reduce(elementary.maximum, axis)

    def min(self, axis: int) -> "Traced":
        return self._reduce(elementary.minimum, axis)

    def all(self, axis: int) -> "Traced":
        return self._reduce(operator.and_, axis)

    def any(self, axis: int) -> "Traced":
        return self._reduce(operator.or_, axis)

    def over_data(self, reduction: str, *factor: Any) -> Any:
        """One of `graph.REDUCTIONS`, over the axis that is looped over."""
        return entrywise(lambda *operands: node(reduction, "double", *map(real, operands)), self, *factor)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *values: Any, out: Any = None) -> "Traced":
        if method != "__call__":
            return NotImplemented
        if ufunc is np.power and np.ndim(values[1]) == 0 and not isinstance(values[1], Traced):
            result = entrywise(lambda base: _power(base, float(values[1])), values[0])
        elif ufunc.__name__ in _UFUNCS and ufunc is getattr(np, ufunc.__name__):
            result = entrywise(_UFUNCS[ufunc.__name__], *values)
        elif loop := inner_loop(ufunc):
            result = entrywise(
                lambda *operands: node("ufunc", "double", *map(real, operands), detail=loop), *values
            )
        else:
            raise Uncompilable
        if out is None:
            return result
        out[0][...] = result
        return out[0]

    def __array_function__(self, function: Callable[..., Any], types: Any, args: Any, kwargs: Any) -> Any:
        return _FUNCTIONS[function](*args, **kwargs) if function in _FUNCTIONS else NotImplemented


def _einsum(subscripts: str, *values: Any) -> Traced:
    inputs, output = subscripts.split("->")
    operands = list(zip(inputs.split(","), map(nodes_of, values), strict=True))
    sizes = {letter: n for letters, nodes in operands for letter, n in zip(letters, nodes.shape, strict=True)}
    summed = [letter for letter in sizes if letter not in output]
    result = np.full([sizes[letter] for letter in output], graph.ZERO, object)
    for position in itertools.product(*(range(sizes[letter]) for letter in (*output, *summed))):
        at, place = dict(zip((*output, *summed), position, strict=True)), position[: len(output)]
        *firsts, last = (nodes[tuple(at[letter] for letter in letters)] for letters, nodes in operands)
        if graph.ZERO not in (*firsts, last):  # as in a triangular factor
            first, total = functools.reduce(operator.mul, firsts, graph.ONE), result[place]
            result[place] = first * last if total is graph.ZERO else graph.fma(first, last, total)
    return Traced(result)


def _nan_to_num(value: Traced, nan: float = 0.0, *, posinf: float, neginf: float) -> Traced:
    ends = entrywise(select, value == np.inf, posinf, entrywise(select, value == -np.inf, neginf, value))
    return entrywise(select, np.isnan(value), nan, ends)


def _zeros_like(value: Traced, shape: Sequence[int] | None = None) -> Traced:
    return Traced(nodes_of(np.zeros(value.shape if shape is None else shape)))


_FUNCTIONS: dict[Callable[..., Any], Callable[..., Any]] = {
    np.where: functools.partial(entrywise, select),
    np.clip: lambda value, low, high: np.minimum(np.maximum(value, low), high),
    np.stack: lambda values, axis=0: Traced(np.stack(np.broadcast_arrays(*map(nodes_of, values)), axis)),
    np.concatenate: lambda values, axis=0: Traced(np.concatenate(list(map(nodes_of, values)), axis)),
    np.full_like: lambda value, fill: Traced(nodes_of(np.full(value.shape, fill))),
    np.cumsum: lambda value, axis: Traced(np.add.accumulate(value.nodes, axis)),
    np.cumprod: lambda value, axis: Traced(np.multiply.accumulate(value.nodes, axis)),
    np.zeros_like: _zeros_like,
    np.einsum: _einsum,
    np.nan_to_num: _nan_to_num,
    np.ndim: lambda value: value.nodes.ndim,
}
