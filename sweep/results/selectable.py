"""xarray objects on which `.sel(method="mle")` selects a method.

xarray keeps the keyword `method` for inexact lookups, and would ignore it without a word.
"""

from collections.abc import Hashable, Mapping
from typing import Any, Self

import pandas as pd
import xarray as xr

from sweep.results.matching import UnknownLabelError, positions

LOOKUPS = ("nearest", "pad", "ffill", "backfill", "bfill")


class _Selectable:
    __slots__ = ()
    coords: Any

    def sel(
        self,
        indexers: Mapping[Any, Any] | None = None,
        method: Any = None,
        tolerance: Any = None,
        drop: bool = False,
        **labels: Any,
    ) -> Self:
        wanted = {**(indexers or {}), **labels}
        if method is not None and not (isinstance(method, str) and method in LOOKUPS):
            wanted["method"], method = method, None
        for name in list(wanted):
            if name not in self.coords and name not in self.dims:  # type: ignore[attr-defined]
                known = ", ".join(str(name) for name, axis in self.coords.items() if axis.ndim == 1)
                raise UnknownLabelError(f"There is no axis '{name}'. Choose from: {known}.")
            if name in self.coords and self.coords[name].ndim == 0:
                # An earlier selection left one entry, which need only agree.
                positions(pd.Series([self.coords[name].item()], name=name), wanted.pop(name))
        return super().sel(wanted, method, tolerance, drop)  # type: ignore[misc]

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
