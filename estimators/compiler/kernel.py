"""A compiled graph, applied to NumPy arrays."""

import functools
import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler.frames import KernelFrame
from estimators.compiler.graph import Node, ancestors
from estimators.compiler.machine import MOST_ARRAYS, Machine
from estimators.compiler.tracing import Uncompilable


class _Layout(NamedTuple):
    shape: tuple[int, ...]
    """That the arrays broadcast to, without any first axis of their own."""
    repeated: int
    """Bit k says that array k has one value for all problems."""
    length: int
    """Of the reductions."""


@functools.lru_cache(maxsize=4096)
def _layout(shapes: tuple[tuple[int, ...], ...], leading: int, looped: tuple[int, ...]) -> _Layout:
    lengths = {shapes[k][0] for k in looped} - {1} or {1}
    if len(lengths) > 1:
        raise ValueError(f"arrays to be summed together have the lengths {sorted(lengths)}")
    own = [shape[leading >> k & 1 :] for k, shape in enumerate(shapes)]
    repeated = sum(1 << k for k, shape in enumerate(own) if shape[-1:] in ((), (1,)))
    return _Layout(np.broadcast_shapes(*own), repeated, lengths.pop())


class Kernel:
    def __init__(
        self, machine: Machine, outputs: Sequence[Node], looped: Collection[int], links: int = 0
    ) -> None:
        """Reductions run over the first axis of the `looped` arguments. It calls `links` routines."""
        self.machine, self.outputs = machine, len(outputs)
        inputs = {each: each.detail[:2] for each in ancestors(outputs) if each.operation == "input"}
        self.arguments = sorted({argument for argument, _ in inputs.values()})
        if not inputs or len(self.arguments) + bool(links) > MOST_ARRAYS:
            raise Uncompilable
        places = {
            each: (self.arguments.index(argument), None if argument in looped else row or 0)
            for each, (argument, row) in inputs.items()
        }
        unrolled = {argument for argument, row in inputs.values() if row is not None}
        self.leading = [each in looped or each in unrolled for each in self.arguments] + [True] * bool(links)
        self.looped = tuple(array for array, argument in enumerate(self.arguments) if argument in looped)
        self.mask = sum(flag << k for k, flag in enumerate([*self.leading, True]))
        self.code = machine.compile(KernelFrame(places, len(self.leading), machine.width).function(outputs))

    def __call__(self, arguments: Sequence[Any]) -> FloatArray:
        """Shaped (output, ...), where the rest is what the arguments that it uses broadcast to."""
        arrays = [np.asarray(arguments[k], np.float64) for k in self.arguments]
        layout = _layout(tuple([each.shape for each in arrays]), self.mask, self.looped)
        shape, width = layout.shape, self.machine.width
        if shape and shape[-1] >= width:
            return self._run(arrays, layout)
        size, pairs = math.prod(shape), zip(arrays, self.leading, strict=True)
        if not size:
            return np.empty((self.outputs, *shape))
        # Too short for a vector: all problems go on one axis, and the last of them is repeated.
        filled = np.minimum(np.arange(max(size, width)), size - 1)
        for k, (array, own) in enumerate(pairs):
            first = array.shape[:own]
            if array.shape[own:] != shape:
                aligned = array.reshape(first + (1,) * (len(shape) + own - array.ndim) + array.shape[own:])
                array = np.broadcast_to(aligned, first + shape)
            arrays[k] = array.reshape(*first, size).take(filled, axis=-1)
        flat = layout._replace(shape=filled.shape, repeated=0)
        return self._run(arrays, flat)[:, :size].reshape(self.outputs, *shape)

    def on_columns(self, arguments: Sequence[Any], links: Sequence[int] = ()) -> FloatArray:
        """The same, and sooner, where the last axis holds the problems and the others are unrolled."""
        count, arrays = arguments[self.arguments[0]].shape[-1], []
        if not count:
            return np.empty((self.outputs, 0))
        filled = None if count >= self.machine.width else np.minimum(np.arange(self.machine.width), count - 1)
        for k in self.arguments:
            if (array := np.ascontiguousarray(arguments[k], np.float64)).shape[-1] != count:
                raise ValueError(f"one argument has {count} problems, and another {array.shape[-1]}")
            array = array if filled is None else array.take(filled, axis=-1)
            arrays.append(array if array.ndim == 2 else array.reshape(-1, array.shape[-1]))
        output = np.empty((self.outputs, arrays[0].shape[1]))
        arrays += [np.array([links], np.int64)] if links else []
        self.machine.run(self.code, (*arrays, output), self.mask, 0, 1)
        return output if filled is None else output[:, :count]

    def _run(self, arrays: list[FloatArray], layout: _Layout) -> FloatArray:
        output = np.empty((self.outputs, *layout.shape))
        for k, array in enumerate(arrays):
            if layout.repeated >> k & 1:
                column = array[..., None] if array.ndim == self.leading[k] else array
                arrays[k] = column.repeat(self.machine.width, -1)
            elif array.strides[-1] != 8:
                arrays[k] = np.ascontiguousarray(array)
        if output.size:
            self.machine.run(self.code, (*arrays, output), self.mask, layout.repeated, layout.length)
        return output
