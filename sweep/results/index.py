"""An xarray index over several labels of one dimension, so that `.sel` takes any of them, and lists."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from xarray.core.indexing import IndexSelResult

from estimators.errors import InputError
from sweep.results.labels import DIMENSIONS, shown
from sweep.results.matching import UnknownLabelError, is_several, positions
from sweep.results.selectable import LOOKUPS, selectable
from sweep.results.selection import Selection
from sweep.store.reader import Scenario


def labelled(dataset: xr.Dataset, selection: Selection) -> xr.Dataset:
    """`dataset` with the selection's labels as coordinates that `.sel` understands."""
    for dimension in DIMENSIONS:
        frame = selection.frames[dimension].reset_index(drop=True)
        frame = frame.assign(**{selection.axes[name].short: frame[name] for name in frame})
        dataset = dataset.drop_vars(list(frame), errors="ignore")
        dataset = dataset.assign_coords(xr.Coordinates.from_xindex(LabelIndex(frame, dimension)))
    return selectable(dataset)


class LabelIndex(xr.Index):
    """Single values that leave one entry drop the dimension; anything else keeps it."""

    def __init__(self, frame: pd.DataFrame, dimension: Hashable) -> None:
        self.frame, self.dimension = frame, dimension

    @classmethod
    def from_variables(cls, variables: Mapping[Any, xr.Variable], *, options: Mapping[str, Any]) -> Self:
        frame = pd.DataFrame({name: pd.Series(v.values, dtype=v.dtype) for name, v in variables.items()})
        return cls(frame, next(iter(variables.values())).dims[0])

    def create_variables(self, variables: Mapping[Any, xr.Variable] | None = None) -> dict[Any, xr.Variable]:
        attributes = {name: variable.attrs for name, variable in (variables or {}).items()}
        return {
            name: xr.Variable((self.dimension,), column.to_numpy(), attributes.get(name))
            for name, column in self.frame.items()
        }

    def to_pandas_index(self) -> pd.Index:
        return pd.Index(self.frame.iloc[:, 0])

    def sel(self, labels: dict[Any, Any], method: Any = None, tolerance: Any = None) -> IndexSelResult:
        if method is not None:
            inexact = isinstance(method, str) and method in LOOKUPS
            raise InputError(
                "Labels are matched exactly; use a slice for a range."
                if inexact
                else f"xarray has taken method= for its own keyword here. Write .sel({{'method': {method!r}}})."
            )
        found = [positions(self.frame[name], wanted) for name, wanted in labels.items()]
        chosen = found[0]
        for other in found[1:]:
            chosen = chosen[np.isin(chosen, other)]
        if not len(chosen) and all(map(len, found)):
            text = " and ".join(f"{name}={shown(wanted)}" for name, wanted in labels.items())
            raise UnknownLabelError(f"No {self.dimension} has {text}. Leave out a condition.")
        single = len(chosen) == 1 and not any(map(is_several, labels.values()))
        return IndexSelResult({self.dimension: int(chosen[0]) if single else chosen})

    def isel(self, indexers: Mapping[Any, Any]) -> Self | None:
        rows = indexers[self.dimension]
        if isinstance(rows, xr.Variable):
            if rows.dims != (self.dimension,):
                return None
            rows = rows.values
        return self._with(self.frame.iloc[rows]) if isinstance(rows, slice) or np.ndim(rows) == 1 else None

    def equals(self, other: xr.Index, *, exclude: frozenset[Hashable] | None = None) -> bool:
        return isinstance(other, LabelIndex) and self.frame.equals(other.frame)

    def join(self, other: Self, how: str = "inner") -> Self:
        if how == "inner":
            return self._with(self.frame[self._keys().isin(other._keys())])
        return self._with(pd.concat([self.frame, other.frame[~other._keys().isin(self._keys())]]))

    def reindex_like(self, other: Self, method: Any = None, tolerance: Any = None) -> dict[Hashable, Any]:
        return {self.dimension: self._keys().get_indexer(other._keys())}

    @classmethod
    def concat(
        cls, indexes: Sequence[Self], dim: Hashable, positions: Iterable[Iterable[int]] | None = None
    ) -> Self:
        frame = pd.concat([index.frame for index in indexes])
        if positions is not None:
            frame = frame.iloc[np.argsort([place for places in positions for place in places])]
        return indexes[0]._with(frame)

    def rename(self, name_dict: Mapping[Any, Hashable], dims_dict: Mapping[Any, Hashable]) -> Self:
        return type(self)(self.frame.rename(columns=name_dict), dims_dict.get(self.dimension, self.dimension))

    def _with(self, frame: pd.DataFrame) -> Self:
        return type(self)(frame.reset_index(drop=True), self.dimension)

    def _keys(self) -> pd.Index:
        """Scenarios line up by their labels: the same number means nothing between two stores."""
        if set(Scenario._fields) <= set(self.frame):
            return pd.MultiIndex.from_frame(self.frame[list(Scenario._fields)])
        return self.to_pandas_index()

    def _repr_inline_(self, max_width: int) -> str:
        return "LabelIndex"
