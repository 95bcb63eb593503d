"""A store's variables as Dask arrays, of which each chunk is a tile that is checked as it is read."""

from operator import getitem
from typing import Any
from uuid import uuid4

import dask.array
import numpy as np
import xarray
from dask.array.core import normalize_chunks
from dask.highlevelgraph import HighLevelGraph

from sweep.arrays import Array
from sweep.store.layout import BOOKKEEPING, DATA, LABELS
from sweep.store.snapshot import Snapshot, TilePosition
from sweep.store.tiles import Tile


def _names() -> list[str]:
    return [name for name in DATA if name not in BOOKKEEPING]


def lazy_dataset(store: Snapshot) -> xarray.Dataset:
    """In the store's own order. What the study does not ask for, or no run has committed, is blank."""
    sizes, token = store.header.sizes, uuid4().hex
    positions = list(store.all_tiles())
    snapshot, read = f"snapshot-{token}", f"tile-{token}"
    tiles: dict[Any, Any] = {(read, *at): (_checked, snapshot, *at) for at in positions}
    tiles[snapshot] = store
    steps = sizes | {dimension: store.header.chunks[dimension] for dimension in ("scenario", "replicate")}
    variables = {}
    for name in _names():
        variable, key = DATA[name], f"{name}-{token}"
        middle = (0,) * (len(variable.dimensions) - 2)
        parts = {
            (key, row, *middle, column): (getitem, (read, row, column), name) for row, column in positions
        }
        array = dask.array.Array(
            HighLevelGraph({read: tiles, key: parts}, {read: set(), key: {read}}),
            key,
            normalize_chunks(variable.shape(steps), variable.shape(sizes)),
            meta=variable.blank((0,) * len(variable.dimensions)),
        )
        attributes = store.header.array_metadata(name)["attributes"]
        variables[name] = (variable.dimensions, array, attributes)
    labels = store.axes.arrays()
    return xarray.Dataset(variables, {name: (LABELS[name].dimensions, labels[name]) for name in LABELS})


def _checked(store: Snapshot, row: int, column: int) -> dict[str, Array]:
    position: TilePosition = row, column
    tile, wanted = Tile(store, position), store.wanted(position)
    tile.load()
    tile.check(among=wanted > 0)
    counts = np.zeros_like(tile["ledger"])
    counts[tuple(map(slice, wanted.shape))] = tile.committed(wanted)
    tile.blank_beyond(counts)
    sizes = store.header.sizes | {"scenario": len(wanted)}
    sizes["replicate"] -= column * store.header.chunks["replicate"]
    return {name: tile[name][tuple(map(slice, DATA[name].shape(sizes)))] for name in _names()}
