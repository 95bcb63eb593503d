"""Turns NumPy code into vector machine code, so that each algorithm is written once.

A decorated function is run once on stand-ins for its arrays (`tracing`), which record its arithmetic as a
graph (`graph`, `elementary`). That is written as LLVM's language (`assembly`) and compiled for this processor
(`machine`). Each problem takes one lane of a vector, so no result depends on the vector's width.

Outside `compiling()`, and where llvmlite is absent, the function simply runs in NumPy.
"""

from estimators.compiler.decorators import compiling, elementwise, is_compiling, opaque, per_problem
from estimators.compiler.tracing import Traced, total

__all__ = ["Traced", "compiling", "elementwise", "is_compiling", "opaque", "per_problem", "total"]
