"""LLVM, through llvmlite: assembly text to machine code for this processor. No other compiler is needed."""

import ctypes
import os
import platform
import sys
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from estimators.arrays import FloatArray

MOST_ARRAYS = 63
"""That one kernel can read: with the output, they fill a 64-bit mask."""


class Code(NamedTuple):
    address: int
    engine: object
    """Owns the memory."""


class Machine:
    def __init__(self, processor: str, features: str, width: int) -> None:
        self.processor, self.features, self.width = processor, features, width
        self._driver = self.compile(files(__package__).joinpath("broadcast.ll").read_text(), "broadcast")
        self._broadcast = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 8)(self._driver.address)

    def compile(self, assembly: str, name: str = "kernel") -> Code:
        from llvmlite import binding

        target = binding.Target.from_triple(binding.get_process_triple())
        machine = target.create_target_machine(self.processor, self.features, opt=1, jit=True)
        # The graph has already shared and hoisted what it can, so LLVM only selects instructions.
        engine = binding.create_mcjit_compiler(binding.parse_assembly(assembly), machine)
        engine.finalize_object()
        return Code(engine.get_function_address(name), engine)

    def run(
        self, code: Code, arrays: tuple[FloatArray, ...], leading: int, repeated: int, length: int
    ) -> None:
        """See broadcast.ll. The caller answers for every shape, stride and type."""
        output = arrays[-1]
        rows = output.size // (len(output) * output.shape[-1])
        items = id(arrays) + tuple.__basicsize__
        self._broadcast(
            code.address, items, len(arrays), leading, repeated, length, rows, object.__basicsize__
        )


@cache
def host() -> Machine | None:
    """None where code cannot be compiled, or LIFESWEEP_COMPILE is 0. If that is avx2, AVX-512 is not used."""
    if os.environ.get("LIFESWEEP_COMPILE") == "0" or sys.implementation.name != "cpython":
        return None
    try:
        from llvmlite import binding

        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        binding.check_jit_execution()
        features = binding.get_host_cpu_features()
    except (ImportError, OSError, RuntimeError):
        return None
    # Without a fused multiply-add in hardware, exp and log would be slower than NumPy's.
    if sys.maxsize < 2**32 or not (features.get("fma") or platform.machine().lower() in ("arm64", "aarch64")):
        return None
    if os.environ.get("LIFESWEEP_COMPILE") == "avx2" and features.get("avx512f"):
        return Machine("x86-64-v3", "", 4)
    # Eight single loads are quicker than one gather on AMD's processors, and on Intel's patched ones.
    chosen = features.flatten() + ",+prefer-no-gather" * bool(features.get("avx2"))
    return Machine(binding.get_host_cpu_name(), chosen, 8 if features.get("avx512f") else 4)
