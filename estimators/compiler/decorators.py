"""How a function asks to be compiled."""

import functools
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import numpy as np

from estimators.compiler.graph import Node
from estimators.compiler.kernel import Kernel
from estimators.compiler.machine import Machine
from estimators.compiler.mode import MACHINE
from estimators.compiler.subroutines import called
from estimators.compiler.tracing import Traced, nodes_of
from estimators.compiler.versions import Array, Version, Versions, signature_of

F = TypeVar("F", bound=Callable[..., Any])


def elementwise(function: F, looped: int = 0) -> F:
    """For a function of arrays that broadcast together, which returns one array or several.

    Compiled, its results all have the shape of the arguments that any of them uses. An argument may be None.
    Keyword arguments are constants, and each value of them is compiled apart. The first `looped` arguments
    have a further first axis, which `Traced.over_data` reduces.
    """
    versions = Versions()

    @functools.lru_cache(maxsize=64)
    def version_for(machine: Machine, absent: tuple[bool, ...], *constants: tuple[str, Hashable]) -> Version:
        kinds = tuple(None if each else Array(None, False, not looped) for each in absent)
        return versions.find(
            machine,
            constants,
            ((tuple, (None,) * len(kinds)), kinds),
            (),
            functools.partial(function, **dict(constants)),
            lambda outputs, links: Kernel(machine, outputs, range(looped)),
        )[0]

    @functools.wraps(function)
    def wrapper(*arguments: Any, **constants: Hashable) -> Any:
        # Single numbers are not worth compiling for.
        if (machine := MACHINE.get()) is None or not any(getattr(each, "ndim", 0) for each in arguments):
            return function(*arguments, **constants)
        version = version_for(machine, tuple([each is None for each in arguments]), *constants.items())
        if version.code is None:
            return function(*arguments, **constants)
        return version.unpacked(version.code(arguments))

    wrapper.version_for = version_for  # type: ignore[attr-defined]
    return cast(F, wrapper)


def is_compiled(function: Any, *arguments: Any) -> bool:
    """Whether an `elementwise` function would run as machine code, and so make no arrays in between."""
    absent, machine = tuple(each is None for each in arguments), MACHINE.get()
    return machine is not None and function.version_for(machine, absent).code is not None


def per_problem(function: F) -> F:
    """For a function of small vectors and matrices, whose last axis alone holds the problems.

    It may index and reduce the other axes, which are unrolled. It takes and returns arrays, or nested tuples
    of them. Python's own numbers and keyword arguments are constants. An argument may be a `Routine`. If that
    cannot be compiled, or is some other function, this one runs in NumPy, and those that it calls are
    compiled.
    """
    versions = Versions()

    @functools.wraps(function)
    def wrapper(*arguments: Any, **constants: Hashable) -> Any:
        if (machine := MACHINE.get()) is None:
            return function(*arguments, **constants)
        signature, leaves = signature_of(arguments)
        version, links = versions.find(
            machine,
            tuple(constants.items()),
            signature,
            leaves,
            functools.partial(function, **constants),
            lambda outputs, links: Kernel(machine, outputs, (), links),
        )
        if version.code is None:
            return function(*arguments, **constants)
        return version.unpacked(version.code.on_columns(leaves, [each.address for each in links]))

    return cast(F, wrapper)


def outlined(function: F) -> F:
    """For an elementwise function that returns a list. Compiled code calls it, and so compiles it only once.

    Those of its first arguments that are not arrays or floats are constants.
    """

    @functools.wraps(function)
    def wrapper(*arguments: Any) -> Any:
        if not any(isinstance(each, Traced) for each in arguments):
            return function(*arguments)
        first = next(k for k, each in enumerate(arguments) if isinstance(each, Traced | float | np.ndarray))
        arrays = np.broadcast_arrays(*map(nodes_of, arguments[first:]))
        entries = zip(*(each.ravel() for each in arrays), strict=True)
        found = [called(_on_nodes, operands, function, arguments[:first]) for operands in entries]
        return [Traced(np.array(each, object).reshape(arrays[0].shape)) for each in zip(*found, strict=True)]

    return cast(F, wrapper)


def _on_nodes(function: Callable[..., Any], constants: tuple[Any, ...], *operands: Node) -> list[Node]:
    found = function(*constants, *(Traced(np.array([each], object)) for each in operands))
    return [nodes_of(each).item() for each in found]
