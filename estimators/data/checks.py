"""A sample's columns as checked arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import BoolArray, FloatArray
from estimators.errors import InputError


def numbers(name: str, values: ArrayLike | None, size: int | None, default: float = 1.0) -> FloatArray:
    """Of that `size`, if one is given; `default` throughout if there are no `values`."""
    if values is None and size is not None:
        return np.full(size, default)
    try:
        if np.asarray(values).dtype.kind in "mMc":
            raise TypeError
        column: FloatArray = np.ma.filled(np.ma.array(values, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold plain numbers.") from None
    _require_shape(name, column, size, "numbers")
    return column


def counts(name: str, values: ArrayLike | None, size: int) -> FloatArray:
    column = numbers(name, values, size)
    whole = (column >= 0) & (column < 2**53) & (column == np.floor(column))
    require(name, column, whole, "a whole number, zero or more")
    return column


def labels(name: str, values: ArrayLike, size: int) -> np.ndarray:
    """As text: "" for a missing one, and "1" for 1.0."""
    if isinstance(values, np.ndarray) and values.dtype.kind == "U":
        column = values
    else:
        column = np.asarray(values, dtype=object)
    _require_shape(name, column, size, "labels")
    return column if column.dtype.kind == "U" else np.array([_label(each) for each in column], dtype=str)


def _label(value: Any) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else repr(float(value)).removesuffix(".0")
    return "" if value is None or str(value) == "<NA>" else str(value).strip()


def _require_shape(name: str, column: np.ndarray, size: int | None, what: str) -> None:
    if column.ndim != 1:
        raise InputError(f"{name} must be one sequence of {what}, not of shape {column.shape}.")
    if size is not None and column.size != size:
        raise InputError(f"{name} has {column.size} values for {size} times.")


def require(name: str, values: FloatArray, fine: BoolArray, rule: str) -> None:
    if not fine.all():
        at = int(np.argmin(fine))
        raise InputError(f"{name} must be {rule}, but value {at + 1} is {values[at]:g}.")
