"""Whether code is compiled, here and now."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from estimators.compiler.machine import Machine, host

MACHINE: ContextVar[Machine | None] = ContextVar("machine", default=None)
TRACED_FOR: ContextVar[Machine] = ContextVar("traced_for")
"""While a function is traced, the machine that it is for."""


@contextmanager
def compiling(enabled: bool = True, machine: Machine | None = None) -> Iterator[None]:
    """Within this, decorated functions run as machine code. Compiling one takes some 10 to 100 ms."""
    token = MACHINE.set((machine or host()) if enabled else None)
    try:
        yield
    finally:
        MACHINE.reset(token)


def is_compiling() -> bool:
    return MACHINE.get() is not None
