"""How a function asks to be compiled."""

import functools
import math
import operator
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler.graph import Node, compare
from estimators.compiler.kernel import Kernel, input_node
from estimators.compiler.machine import Machine, host
from estimators.compiler.tracing import Traced, call, nodes_of

F = TypeVar("F", bound=Callable[..., Any])

_MACHINE: ContextVar[Machine | None] = ContextVar("machine", default=None)
_TRACING = threading.RLock()


@contextmanager
def compiling(enabled: bool = True, machine: Machine | None = None) -> Iterator[None]:
    """Within this, decorated functions run as machine code. Compiling one takes some 10 to 100 ms."""
    token = _MACHINE.set((machine or host()) if enabled else None)
    try:
        yield
    finally:
        _MACHINE.reset(token)


def is_compiling() -> bool:
    return _MACHINE.get() is not None


def elementwise(function: F, looped: int = 0) -> F:
    """For a function of arrays that broadcast together, which returns one array or several.

    Compiled, its results all have the shape of the arguments that any of them uses. An argument may be None.
    Keyword arguments are constants, and each value of them is compiled apart. The first `looped` arguments
    have a further first axis, which `Traced.over_data` reduces.
    """

    def signature(arguments: tuple[Any, ...]) -> Hashable:
        for each in arguments:
            if getattr(each, "ndim", 0):
                return tuple([each is None for each in arguments])
        return None  # Single numbers are not worth compiling for.

    def stand_in(index: int, argument: Any) -> Traced:
        return Traced(np.array([input_node(index)], object))

    return _compiled(function, signature, stand_in, Kernel.__call__, range(looped))


def per_problem(function: F) -> F:
    """For a function of small vectors and matrices, whose last axis alone holds the problems.

    It may index and reduce the other axes, which are unrolled. It returns arrays, or nested tuples of them.
    """

    def signature(arguments: tuple[Any, ...]) -> Hashable:
        return tuple([each is None or (each.shape[:-1], each.dtype) for each in arguments])

    def stand_in(index: int, argument: Any) -> Traced:
        nodes = [input_node(index, row) for row in range(math.prod(argument.shape[:-1]))]
        nodes = [compare("une", each, 0) for each in nodes] if argument.dtype == bool else nodes
        return Traced(np.array(nodes, object).reshape(*argument.shape[:-1], 1))

    return _compiled(function, signature, stand_in, Kernel.on_columns, ())


def opaque(function: F) -> F:
    """For a function that cannot be compiled, and is called from compiled code with whole arrays.

    If its first argument is a list, it returns an array for each entry of that.
    """

    @functools.cache
    def bound(constants: tuple[Any, ...]) -> Callable[..., Any]:
        def with_constants(*arrays: FloatArray) -> Any:
            given = iter(arrays)
            return function(*(next(given) if each is ... else each for each in constants))

        return with_constants

    @functools.wraps(function)
    def wrapper(*arguments: Any) -> Any:
        traced = [each for each in arguments if isinstance(each, Traced)]
        if not traced:
            return function(*arguments)
        constants = (... if isinstance(each, Traced) else each for each in arguments)
        target = bound(tuple(tuple(each) if isinstance(each, list) else each for each in constants))
        if isinstance(arguments[0], list):
            return [call(target, item, *traced) for item in range(len(arguments[0]))]
        return call(target, None, *traced)

    return cast(F, wrapper)


def _compiled(
    function: F,
    signature: Callable[[tuple[Any, ...]], Hashable],
    stand_in: Callable[[int, Any], Traced],
    apply: Callable[[Kernel, tuple[Any, ...]], FloatArray],
    looped: range | tuple[()],
) -> F:
    versions: dict[Hashable, tuple[Kernel | None, Callable[[FloatArray], Any]]] = {}

    @functools.wraps(function)
    def wrapper(*arguments: Any, **constants: Hashable) -> Any:
        if (machine := _MACHINE.get()) is None or (kinds := signature(arguments)) is None:
            return function(*arguments, **constants)
        key = machine, kinds, *constants.items()
        if key not in versions:
            # While it is traced, the compiled functions that it calls become part of it.
            with _TRACING, compiling(False), np.errstate(all="ignore"):
                stand_ins = [None if each is None else stand_in(k, each) for k, each in enumerate(arguments)]
                outputs: list[Node] = []
                rebuild = _flatten(function(*stand_ins, **constants), outputs)
                versions[key] = Kernel(machine, outputs, looped) if outputs else None, rebuild
        kernel, rebuild = versions[key]
        return rebuild(apply(kernel, arguments)) if kernel else function(*arguments, **constants)

    return cast(F, wrapper)


def _flatten(result: Any, outputs: list[Node]) -> Callable[[FloatArray], Any]:
    """Add the result's nodes to `outputs`. Returns what makes the same structure from a kernel's rows."""
    if isinstance(result, tuple | list):
        parts, make = [_flatten(each, outputs) for each in result], getattr(result, "_make", type(result))
        return lambda rows: make([part(rows) for part in parts])
    nodes, first = nodes_of(result), len(outputs)
    outputs.extend(nodes.ravel().tolist())
    span, shape = slice(first, len(outputs)), nodes.shape[:-1]
    numbers = operator.itemgetter(span if shape else first)
    if len(shape) > 1:
        assert outputs[first].kind == "double"
        return lambda rows: rows[span].reshape(shape + rows.shape[1:])
    return (lambda rows: numbers(rows) != 0) if outputs[first].kind == "i1" else numbers
