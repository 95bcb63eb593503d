"""Selecting from xarray objects by every label of a result.

Plain xarray selects by one coordinate to a dimension, and keeps the keyword `method` for inexact lookups:
it would ignore `.sel(method="mle")` without a word. `select` needs only the coordinates, which xarray keeps
through everything. Results are also of subclasses whose `.sel` does the same, for as long as they last.
"""

from collections.abc import Callable, Hashable, Mapping
from functools import wraps
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from estimators import InputError
from sweep.results.labels import DIMENSIONS, OTHER_NAMES, shown
from sweep.results.matching import UnknownLabelError, is_several, positions
from sweep.results.selection import Selection

LOOKUPS = ("nearest", "pad", "ffill", "backfill", "bfill")


def labelled(dataset: xr.Dataset, selection: Selection) -> xr.Dataset:
    """`dataset` with a coordinate for each axis of the selection, under its full name and its short one."""
    coordinates = {
        name: (dimension, column.to_numpy())
        for dimension in DIMENSIONS
        for axis, column in selection.frames[dimension].items()
        for name in (axis, selection.axes[axis].short)
    }
    return selectable(dataset.assign_coords(coordinates | selection.name_columns))


def select(data: Any, labels: Mapping[str, Any] | None = None, /, *, drop: bool = False, **more: Any) -> Any:
    """The part of a Dataset or DataArray that has these labels, such as `method="mle", n=[30, 50]`.

    It takes whatever xarray has made of a result. Single values that leave one entry drop its dimension.
    """
    if not isinstance(data, xr.Dataset | xr.DataArray):
        raise InputError(f"`select` takes an xarray Dataset or DataArray, not {type(data).__name__}.")
    return _select(selectable(data), {**(labels or {}), **more}, drop)


def _texts(data: Any, name: str) -> list[Any]:
    return np.atleast_1d(data[name].values).tolist()


def _names(data: Any, axis: str) -> dict[str, str]:
    """What the user calls that axis's labels."""
    if f"{axis}_name" not in data.coords:
        return {}
    pairs = zip(_texts(data, axis), _texts(data, f"{axis}_name"), strict=True)
    return {label: name for label, name in pairs if name != label}


def _select(data: Any, wanted: Mapping[Any, Any], drop: bool) -> Any:
    """Single values that leave one entry drop its dimension, as in xarray. Anything else keeps it."""
    by_dimension: dict[tuple[Hashable, ...], dict[Any, Any]] = {}
    for typed, value in wanted.items():
        name = (
            OTHER_NAMES[typed]
            if typed not in data.coords and OTHER_NAMES.get(typed) in data.coords
            else typed
        )
        if name not in data.coords or data[name].ndim > 1:
            known = ", ".join(str(name) for name, axis in data.coords.items() if axis.ndim == 1)
            raise UnknownLabelError(f"There is no axis '{name}'. Choose from: {known}.")
        by_dimension.setdefault(data[name].dims, {})[name] = value
    for dimensions, labels in by_dimension.items():
        columns = {name: pd.Series(_texts(data, name), name=name) for name in labels}
        chosen, *others = found = [
            positions(columns[name], value, _names(data, name)) for name, value in labels.items()
        ]
        for other in others:
            chosen = chosen[np.isin(chosen, other)]
        if not len(chosen) and all(map(len, found)):
            text = " and ".join(f"{name}={shown(value)}" for name, value in labels.items())
            raise UnknownLabelError(f"Nothing here has {text}. Leave out a condition.")
        # Without a dimension, an earlier selection left one entry, which need only agree.
        if dimensions:
            single = len(chosen) == 1 and not any(map(is_several, labels.values()))
            data = data.isel({dimensions[0]: int(chosen[0]) if single else chosen}, drop=drop)
    return data


class _Selectable:
    __slots__ = ()

    def sel(
        self: Any,
        indexers: Mapping[Any, Any] | None = None,
        method: Any = None,
        tolerance: Any = None,
        drop: bool = False,
        **labels: Any,
    ) -> Any:
        wanted, plain = {**(indexers or {}), **labels}, super().sel  # type: ignore[misc]
        if method is not None and not (isinstance(method, str) and method in LOOKUPS):
            wanted["method"], method = method, None
        indexed = {
            name: value for name, value in wanted.items() if name in self.dims or name in self.xindexes
        }
        rest = {name: value for name, value in wanted.items() if name not in indexed}
        if any(
            self[name].dims == self[other].dims for name in indexed for other in rest if other in self.coords
        ):
            return _select(self, wanted, drop)
        try:
            data = plain(indexed, method, tolerance, drop)
        except (KeyError, TypeError, ValueError):
            if method is not None:
                raise
            data, rest = self, wanted  # perhaps another spelling; if not, the error lists the labels
        return _select(data, rest, drop)


def _keeping_the_subclass(name: str) -> Callable[..., Any]:
    def method(self: Any, *arguments: Any, **options: Any) -> Any:
        return selectable(getattr(super(_Selectable, self), name)(*arguments, **options))

    return wraps(getattr(xr.DataArray, name, None) or getattr(xr.Dataset, name))(method)


# These go through xarray's functions, which return its own classes. A reflected operator that a subclass
# defines is tried first, and so `plain * result` is one of these too.
_SHARED = (
    *("where", "fillna", "astype", "isnull", "notnull", "clip", "isin", "combine_first", "__array_ufunc__"),
    *("__radd__", "__rsub__", "__rmul__", "__rtruediv__", "__rpow__"),
)
for _name in _SHARED:
    setattr(_Selectable, _name, _keeping_the_subclass(_name))


class DataArray(_Selectable, xr.DataArray):  # type: ignore[misc]
    __slots__ = ()

    to_dataset = _keeping_the_subclass("to_dataset")


class Dataset(_Selectable, xr.Dataset):  # type: ignore[misc]
    __slots__ = ()

    merge, to_dataarray = map(_keeping_the_subclass, ("merge", "to_dataarray"))

    def _construct_dataarray(self, name: Hashable) -> xr.DataArray:
        return selectable(super()._construct_dataarray(name))


def selectable(data: Any) -> Any:
    """A shallow copy of a Dataset or DataArray, as the subclass. Anything else is returned as it is."""
    for plain, own in ((xr.Dataset, Dataset), (xr.DataArray, DataArray)):
        if type(data) is plain:
            data = data.copy(deep=False)
            data.__class__ = own
    return data
