"""Turns NumPy code into vector machine code, so that each algorithm is written once.

A decorated function is run once on stand-ins for its arrays (`tracing`), which record its arithmetic as a
graph (`graph`, `elementary`). That is written as LLVM's language (`assembly`, `frames`) and compiled for this
processor (`machine`). Each problem takes one lane of a vector, so no result depends on the vector's width.
Whole algorithms are compiled too: they repeat and branch by `loops`, and call their objectives as `routines`.

Outside `compiling()`, and where llvmlite is absent, the function simply runs in NumPy.
"""

from estimators.compiler.decorators import elementwise, is_compiled, outlined, per_problem
from estimators.compiler.loops import iterate, when, where
from estimators.compiler.mode import compiling, is_compiling
from estimators.compiler.reductions import fma, highest, log_total, total
from estimators.compiler.routines import Looped, Routine
from estimators.compiler.tracing import Traced
from estimators.compiler.trees import mapped, put, take

__all__ = [
    "Looped",
    "Routine",
    "Traced",
    "compiling",
    "elementwise",
    "fma",
    "highest",
    "is_compiled",
    "is_compiling",
    "iterate",
    "log_total",
    "mapped",
    "outlined",
    "per_problem",
    "put",
    "take",
    "total",
    "when",
    "where",
]
