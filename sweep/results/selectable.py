"""xarray objects whose `.sel` takes every label of a result.

Plain xarray selects by one coordinate to a dimension, and keeps the keyword `method` for inexact lookups:
it would ignore `.sel(method="mle")` without a word.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.results.labels import DIMENSIONS, shown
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
    return selectable(dataset.assign_coords(coordinates))


def _select(data: Any, wanted: Mapping[Any, Any], drop: bool) -> Any:
    """Single values that leave one entry drop its dimension, as in xarray. Anything else keeps it."""
    by_dimension: dict[tuple[Hashable, ...], dict[Any, Any]] = {}
    for name, value in wanted.items():
        if name not in data.coords or data[name].ndim > 1:
            known = ", ".join(str(name) for name, axis in data.coords.items() if axis.ndim == 1)
            raise UnknownLabelError(f"There is no axis '{name}'. Choose from: {known}.")
        by_dimension.setdefault(data[name].dims, {})[name] = value
    for dimensions, labels in by_dimension.items():
        columns = {name: pd.Series(np.atleast_1d(data[name].values).tolist(), name=name) for name in labels}
        chosen, *others = found = [positions(columns[name], value) for name, value in labels.items()]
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

    # These go through xarray's functions, which return its own classes.
    def where(self, *arguments: Any, **options: Any) -> Any:
        return selectable(super().where(*arguments, **options))  # type: ignore[misc]

    def fillna(self, value: Any) -> Any:
        return selectable(super().fillna(value))  # type: ignore[misc]

    def astype(self, *arguments: Any, **options: Any) -> Any:
        return selectable(super().astype(*arguments, **options))  # type: ignore[misc]

    def isnull(self, keep_attrs: bool | None = None) -> Any:
        return selectable(super().isnull(keep_attrs))  # type: ignore[misc]

    def notnull(self, keep_attrs: bool | None = None) -> Any:
        return selectable(super().notnull(keep_attrs))  # type: ignore[misc]

    def __array_ufunc__(self, *arguments: Any, **options: Any) -> Any:
        return selectable(super().__array_ufunc__(*arguments, **options))  # type: ignore[misc]


class DataArray(_Selectable, xr.DataArray):  # type: ignore[misc]
    __slots__ = ()


class Dataset(_Selectable, xr.Dataset):  # type: ignore[misc]
    __slots__ = ()

    def _construct_dataarray(self, name: Hashable) -> xr.DataArray:
        return selectable(super()._construct_dataarray(name))


def selectable(data: Any) -> Any:
    """A shallow copy of a Dataset or DataArray, as the subclass. Anything else is returned as it is."""
    for plain, own in ((xr.Dataset, Dataset), (xr.DataArray, DataArray)):
        if type(data) is plain:
            data = data.copy(deep=False)
            data.__class__ = own
    return data
