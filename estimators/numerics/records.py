"""Records whose every field is an array with problems along its last axis."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from estimators.arrays import BoolArray, IntArray

Record = TypeVar("Record", bound=tuple[np.ndarray, ...])


def mapped(record: Record, function: Callable[[np.ndarray], np.ndarray]) -> Record:
    return type(record)(*map(function, record))  # type: ignore[arg-type]


def take(record: Record, problems: IntArray) -> Record:
    return mapped(record, lambda each: each.take(problems, axis=-1))


def put(record: Record, problems: IntArray | BoolArray, other: Record) -> None:
    """Overwrite those problems of `record` with `other`, field by field."""
    for mine, theirs in zip(record, other, strict=True):
        mine[..., problems] = theirs
