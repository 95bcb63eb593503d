"""The inner loops of NumPy's and SciPy's functions, for compiled code that has none of its own."""

import ctypes
from functools import cache

import numpy as np


class _Fields(ctypes.Structure):
    """The start of NumPy's public PyUFuncObject, after the header that every object has."""

    _fields_ = (
        *((name, ctypes.c_int) for name in ("nin", "nout", "nargs", "identity")),
        ("functions", ctypes.POINTER(ctypes.c_void_p)),
        ("data", ctypes.POINTER(ctypes.c_void_p)),
        ("ntypes", ctypes.c_int),
    )


@cache
def inner_loop(ufunc: np.ufunc) -> tuple[int, int] | None:
    """The addresses of its loop from doubles to a double, and of that loop's data; None if it has none."""
    wanted, fields = "d" * ufunc.nin + "->d", _Fields.from_address(id(ufunc) + object.__basicsize__)
    as_expected = (fields.nin, fields.nout, fields.ntypes) == (ufunc.nin, 1, len(ufunc.types))
    if not as_expected or wanted not in ufunc.types or not fields.functions:
        return None
    index = ufunc.types.index(wanted)
    address = fields.functions[index]
    return (address, (fields.data and fields.data[index]) or 0) if address else None
