"""Simulation studies of lifetime estimators: describe a grid, run it, and summarise it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sweep.api.results import Results
    from sweep.api.runs import open, run
    from sweep.errors import RunError, StoreError
    from sweep.results.arrays import performance
    from sweep.study.study import Study

__all__ = ["Results", "RunError", "StoreError", "Study", "open", "performance", "run"]

# Loaded on first use, so that workers and `sweep --help` import only what they need.
_HOMES = {
    "Results": "sweep.api.results",
    "RunError": "sweep.errors",
    "StoreError": "sweep.errors",
    "Study": "sweep.study.study",
    "open": "sweep.api.runs",
    "performance": "sweep.results.arrays",
    "run": "sweep.api.runs",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sweep' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
