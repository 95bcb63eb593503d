"""What a worker process must be, and how it is tuned."""

import sys
from functools import cache
from importlib.metadata import version

from clusters.tuning import keep_freed_memory, tune_process
from estimators.simulation import revisions

__all__ = ["identity", "keep_freed_memory", "tune_process"]


@cache
def identity() -> str:
    """What a worker must share with the driver for its numbers to be stored."""
    python = f"Python {sys.version_info.major}.{sys.version_info.minor}"
    return f"lifesweep {version('lifesweep')} (numerics revision {revisions.NUMERICS_REVISION}) on {python}"
