"""Settings that make a process fast. A worker's first task applies `tune_process`."""

import ctypes
import gc
import os
import sys
from functools import cache

from threadpoolctl import threadpool_limits

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_GC_THRESHOLDS = 5000, 20, 15
"""Higher ones save little more, and would let arrays that are held by a cycle pile up."""


def collect_less_often() -> None:
    """For a process of our own, before its imports: they make a million objects, and next to no garbage."""
    gc.set_threshold(*_GC_THRESHOLDS)


@cache
def tune_process() -> None:
    # One BLAS thread: the cores are already shared out, and sums must not depend on their number.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[name] = "1"  # for libraries that are loaded later
    threadpool_limits(1)
    keep_freed_memory()


@cache
def keep_freed_memory() -> None:
    """Stop glibc from handing each large temporary back to the system, only to page it in again.

    Dask's nanny asks for exactly that, which slows NumPy severalfold.
    """
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 256 * 2**20)
