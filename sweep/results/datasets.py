"""A summary as an xarray Dataset: along the store's dimensions, or as a dense cube."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from estimators import InputError
from sweep.lists import listed
from sweep.results.labels import DIMENSIONS, is_numeric
from sweep.results.measures import MEASURES
from sweep.results.notes import all_notes, partial_note
from sweep.results.selectable import labelled, selectable
from sweep.results.selection import Selection
from sweep.results.summary import Summary

MOST_CUBE_VALUES = 2 * 10**8


def to_dataset(summary: Summary) -> xr.Dataset:
    return labelled(_bare(summary), summary.selection)


def _bare(summary: Summary) -> xr.Dataset:
    twins = [name for measure in summary.measures for name in (measure, f"{measure}_mcse")]
    variables = {
        name: (
            DIMENSIONS[: summary.variables[name].ndim],
            summary.variables[name],
            {"long_name": summary.title(name)} if name in MEASURES else {},
        )
        for name in dict.fromkeys([*twins, *summary.variables])
    }
    study = summary.selection.reader.study
    attributes = {name: study[name] for name in ("name", "seed", "level")}
    # Not a bool, and not a list: a Dataset with either cannot be saved as netCDF.
    attributes |= {"partial": int(bool(partial_note(summary))), "notes": " ".join(all_notes(summary))}
    return xr.Dataset(variables, {"truth": (("scenario", "target"), summary.selection.truth)}, attributes)


def _cube_positions(selection: Selection, axes: Sequence[str]) -> dict[str, xr.DataArray]:
    """For each dimension, where each combination of its `axes` lies along it, or -1."""
    names = {selection.axis(axis): axis for axis in axes}
    names = names or {
        a: a for d in DIMENSIONS for a in selection.main_axes(d) if selection.column(a).nunique() > 1
    }
    labels = {axis: _labels(selection.column(axis)) for axis in names}
    if np.prod([len(index) for index in labels.values()], dtype=float) * len(MEASURES) > MOST_CUBE_VALUES:
        raise InputError(f"A cube over {', '.join(names.values())} is too large to hold. Select a part.")
    positions = {}
    for dimension, frame in selection.frames.items():
        own = [axis for axis in names if axis in frame]
        alike = frame.groupby(own or np.zeros(len(frame)), dropna=False)
        if loose := [axis for axis in selection.main_axes(dimension) if alike[axis].nunique().max() > 1]:
            raise InputError(
                f"The cube would mix several values of {' and '.join(loose)}. "
                f"Add it to the axes, or select one, as in {loose[0]}={frame[loose[0]].tolist()[0]!r}."
            )
        places = np.full([len(labels[axis]) for axis in own], -1)
        places[tuple(labels[axis].get_indexer(frame[axis]) for axis in own)] = (
            np.arange(len(frame)) if own else 0
        )
        coordinates = {names[axis]: labels[axis].to_numpy() for axis in own}
        positions[dimension] = xr.DataArray(places, coordinates, list(coordinates))
    return positions


def _labels(column: pd.Series) -> pd.Index:
    return pd.Index(np.sort(column.unique()) if is_numeric(column) else column.unique(), dtype=column.dtype)


def to_cube(summary: Summary, axes: str | Iterable[str] | None) -> xr.Dataset:
    positions = _cube_positions(summary.selection, listed(axes))
    # The cube's own axes may be called `target`, `estimator` or `scenario`.
    hidden = {dimension: f"_{dimension}" for dimension in DIMENSIONS}
    source = _bare(summary).reset_coords("truth").rename_dims(hidden)
    cube = source.isel({hidden[dimension]: places for dimension, places in positions.items()})
    for name, variable in source.data_vars.items():
        for dimension, places in positions.items():
            if hidden[dimension] in variable.dims and (places < 0).any():
                blank = np.nan if variable.dtype.kind == "f" else variable.dtype.type(0)
                cube[name] = cube[name].where(places >= 0, blank)
    return selectable(cube.set_coords("truth"))
