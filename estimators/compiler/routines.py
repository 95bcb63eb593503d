"""A function bound to the data of many replicates, which compiled code can call."""

import ctypes
import math
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.compiler.decorators import per_problem
from estimators.compiler.frames import RoutineFrame
from estimators.compiler.graph import Node, ancestors
from estimators.compiler.machine import Code, Machine
from estimators.compiler.mode import MACHINE, is_compiling
from estimators.compiler.trees import leaves_of, mapped
from estimators.compiler.versions import Array, Callee, Link, Signature, Versions, signature_of

_VERSIONS = Versions()
_LOOPED = Array(None, False)


class Looped:
    """Data shaped (observation, replicate), which a routine reduces by `total` and does not unroll."""

    def __init__(self, array: FloatArray) -> None:
        self.array = array


class Routine(Callee):
    """`routine(argument, rows, *more)` is `function(*data, argument, *more, **constants)` at those rows.

    The data are arrays with the replicates along their last axis, NumPy scalars, `Looped` arrays of one
    length, other routines, and nested tuples of those. One column serves every replicate. The function
    receives a routine with the rows filled in. It is written as for `per_problem`, and must be the same
    object each time, or it is compiled afresh.
    """

    def __init__(self, function: Callable[..., Any], /, *data: Any, **constants: Any) -> None:
        self.function, self.data, self.constants = function, data, constants
        self._links: dict[Hashable, Link | None] = {}

    def __call__(self, argument: Any, rows: IntArray | None, *more: Any) -> Any:
        if not is_compiling():
            return self.run(argument, rows, *more)
        rows = np.arange(leaves_of(argument)[0].shape[-1]) if rows is None else rows
        return _called(self, argument, rows, *more)

    def is_compiled(self, argument: Any) -> bool:
        """Whether it would run as machine code, for such an argument."""
        machine = MACHINE.get()
        return (
            machine is not None and self.link(machine, signature_of((np.empty(1), argument))[0]) is not None
        )

    def run(self, argument: Any, rows: IntArray | None, *more: Any) -> Any:
        """The same in NumPy."""

        def picked(leaf: Any) -> Any:
            if callable(leaf):
                return _at(leaf, rows)
            array = leaf.array if isinstance(leaf, Looped) else leaf
            if rows is None or not np.ndim(array) or (array is not leaf and array.shape[-1] == 1):
                return array
            return array.take(rows, axis=-1, mode="clip")

        return self.function(*mapped(picked, self.data), argument, *more, **self.constants)

    def _tables(self) -> tuple[Signature, list[Any], dict[int, FloatArray], int]:
        """The data's signature and leaves; its arrays, by leaf; the looped ones' length."""
        (structure, given), leaves = signature_of(self.data)
        kinds, tables, lengths = list(given), {}, set()
        for index, kind in enumerate(given):
            if type(kind) is Looped:
                kinds[index], tables[index] = _LOOPED, np.ascontiguousarray(kind.array, np.float64)
                lengths.add(len(kind.array))
            elif type(kind) is Array:
                tables[index] = np.ascontiguousarray(leaves[index], np.float64)
        if len(lengths) > 1 or not all(table.size for table in tables.values()):
            raise ValueError(f"a routine's data have the shapes {[table.shape for table in tables.values()]}")
        return (structure, tuple(kinds)), leaves, tables, max(lengths, default=1)

    def link(self, machine: Machine, given: Signature) -> Link | None:
        if (machine, given) not in self._links:
            self._links[machine, given] = self._link(machine, given)
        return self._links[machine, given]

    def _link(self, machine: Machine, given: Signature) -> Link | None:
        (structure, kinds), leaves, tables, length = self._tables()
        signature = (tuple, (structure, given[0])), kinds + given[1]

        def traced(data: Any, call: Any) -> Any:
            own = mapped(lambda leaf: _at(leaf, call[0]) if callable(leaf) else leaf, data)
            return self.function(*own, *call[1:], **self.constants)

        def build(outputs: list[Node], links: int) -> Code:
            nodes = ancestors(outputs)
            sizes = [math.prod(kind.shape or ()) if isinstance(kind, Array) else 0 for kind in given[1]]
            places = {}
            for each in (each for each in nodes if each.operation == "input"):
                leaf, row, _ = each.detail
                inside = leaf in tables
                places[each] = (
                    (list(tables).index(leaf), row) if inside else (-1, sum(sizes[: leaf - len(kinds)]) + row)
                )
            return machine.compile(RoutineFrame(places, len(tables), machine.width).function(outputs))

        key = self.function, *self.constants.items()
        version, links = _VERSIONS.find(machine, key, signature, leaves, traced, build)
        if version.code is None:
            return None
        words = [version.code.address, length]
        owned = [
            each.repeat(machine.width, axis=-1) if each.shape[-1] == 1 else each for each in tables.values()
        ]
        for table, stored in zip(tables.values(), owned, strict=True):
            words += [_address(stored), stored.shape[-1] * stored.itemsize, table.shape[-1] - 1]
        context = np.array(words + [each.address for each in links], np.int64)
        return Link(context, _address(context), version.results, (version, owned, links))


def _address(array: np.ndarray) -> int:
    """As `array.ctypes.data`, in a fifth of the time."""
    return ctypes.c_size_t.from_address(id(array) + object.__basicsize__).value


def _at(routine: Callable[..., Any], rows: Any) -> Callable[..., Any]:
    return lambda argument, *more: routine(argument, rows, *more)


@per_problem
def _called(routine: Routine, argument: Any, rows: IntArray, *more: Any) -> Any:
    return routine.run(argument, rows, *more)
