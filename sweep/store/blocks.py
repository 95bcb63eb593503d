"""A computed block as it travels from a worker to the store: a few flat arrays, quick to pickle."""

from typing import NamedTuple

from sweep.arrays import Array

Row = tuple[str, tuple[int, ...]]
"""An array's name, and positions along its dimensions between `scenario` and `replicate`."""


class Computed(NamedTuple):
    scenario: int
    block: int
    cells: list[tuple[int, int]]
    """Positions along `estimator` and `target`."""
    status: Array
    """By cell and replicate."""
    rows: list[Row]
    values: Array
    """By row and replicate: every floating-point number of the block."""
    failures: Array
    messages: dict[tuple[int, int], str]
    """By position along `estimator`, and replicate within the block."""
    start: int = 0
    """The replicate of the block at which the arrays begin."""

    @property
    def stop(self) -> int:
        return self.start + len(self.failures)
