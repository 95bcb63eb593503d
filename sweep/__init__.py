"""Simulation studies of lifetime estimators: describe a grid, run it, and summarise it."""

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sweep.api.fits import compare, fit
    from sweep.api.plans import plan
    from sweep.api.results import Results
    from sweep.api.runs import open, run
    from sweep.errors import RunError, StoreError
    from sweep.results.arrays import performance
    from sweep.results.selectable import select
    from sweep.study.study import Study

__all__ = [
    "Results",
    "RunError",
    "StoreError",
    "Study",
    "compare",
    "fit",
    "open",
    "performance",
    "plan",
    "run",
    "select",
]

# Loaded on first use, so that workers and `sweep --help` import only what they need.
_HOMES = {
    "Results": "sweep.api.results",
    "RunError": "sweep.errors",
    "StoreError": "sweep.errors",
    "Study": "sweep.study.study",
    "compare": "sweep.api.fits",
    "fit": "sweep.api.fits",
    "open": "sweep.api.runs",
    "performance": "sweep.results.arrays",
    "plan": "sweep.api.plans",
    "run": "sweep.api.runs",
    "select": "sweep.results.selectable",
}


def _hiding(package: str) -> str | None:
    spec = getattr(sys.modules[package], "__spec__", None) if package in sys.modules else find_spec(package)
    return spec.origin if spec and not spec.submodule_search_locations else None


def _require_our_packages() -> None:
    """Python looks beside a script first, where `estimators.py` is a natural name for a plugin."""
    for name in ("clusters", "estimators"):
        if _hiding(name) and sys.argv[:1] == ["-m"] and "sweep" in sys.orig_argv:
            sys.path.append(sys.path.pop(0))  # `python -m sweep` has no script that could want it first
        if file := _hiding(name):
            raise ImportError(
                f"{file} hides lifesweep's package '{name}'. Rename the file, as to my_{name}.py."
            )


_require_our_packages()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sweep' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
