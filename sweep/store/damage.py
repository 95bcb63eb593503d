"""Finds damage anywhere in a store, and clears it so that the lost blocks can be computed again."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sweep.store.axes import labels_checksum, read_labels
from sweep.store.chunks import encode
from sweep.store.files import Files
from sweep.store.header import ROOT, SPARE, Header, documents, intact_header
from sweep.store.layout import BLOCK, DATA, VARIABLES
from sweep.store.request import Request
from sweep.store.snapshot import Snapshot, TilePosition
from sweep.store.tiles import COUNT_BITS, Tile


class TileDamage(NamedTuple):
    position: TilePosition
    faults: list[str]


def metadata_faults(files: Files, header: Header) -> list[str]:
    faults = []
    for key in (ROOT, SPARE):
        # Each is held to its own header, since a kill may have come between the two writes.
        own = intact_header(files, key)
        if own is None or _parsed(files, key) != json.loads(documents(own)[key]):
            faults.append(f"{key} is missing or corrupt")
    expected = {key: json.loads(content) for key, content in documents(header).items()}
    for key in (f"{name}/zarr.json" for name in VARIABLES):
        # Growth changes an array's own shape before the root's; readers go by the root.
        if _parsed(files, key) | {"shape": None} != expected[key] | {"shape": None}:
            faults.append(f"{key} is missing or corrupt")
    return faults


def label_faults(files: Files, header: Header) -> list[str]:
    arrays, faults = read_labels(files, header)
    asked = Request.from_json(header.request, header.sizes).truth_asked()
    if not faults and labels_checksum(arrays, asked) != header.labels_checksum:
        return ["the labels or true values have been changed"]
    return faults


def tile_damage(store: Snapshot) -> Iterator[TileDamage]:
    """Reads every chunk, those of earlier studies too."""
    for position in store.all_tiles():
        tile = Tile(store, position)
        for name in DATA:
            tile[name]
        faults = tile.faults(tile.unsound())
        if not faults and store.header.finished and (tile.done() < store.wanted(position)).any():
            faults = [f"{next(tile.chunks('ledger'))[0]} is missing or out of date"]
        if faults:
            yield TileDamage(position, faults)


def clear(store: Snapshot, position: TilePosition) -> None:
    """Withdraw the tile's unsound entries, and blank whatever no sound one vouches for."""
    tile = Tile(store, position)
    for entry in tile.unsound():
        tile.editable("ledger")[entry] = 0
    counts = tile["ledger"] % 2**COUNT_BITS
    by_estimator = counts.max(axis=2)
    by_diagnostic = np.zeros((*tile["diagnostics"].shape[:-1], counts.shape[-1]), int)
    for row, (method, _) in enumerate(store.axes.diagnostics):
        by_diagnostic[:, row] = by_estimator[:, store.rows_of_method[method]].max(axis=1)
    is_interval = np.zeros((counts.shape[1], 1, 1), bool)
    is_interval[: len(store.axes.estimators), 0, 0] = [bool(each.interval) for each in store.axes.estimators]
    kept = {"diagnostics": by_diagnostic, "message": by_estimator}
    kept |= dict.fromkeys(("failures", "duration"), by_estimator.max(axis=1))
    kept |= dict.fromkeys(("estimate", "se"), counts * ~is_interval)
    kept |= dict.fromkeys(("lower", "upper"), counts * is_interval)
    # The reverse of a commit's order, so that a kill here leaves no claim without its numbers.
    for name in ("ledger", "status", *(name for name in DATA if name not in ("ledger", "status"))):
        values, blank = tile.editable(name), tile.blank(name)
        if name != "ledger":
            beyond = np.arange(BLOCK) >= kept.get(name, counts)[..., None]
            values[beyond.reshape(values.shape)] = DATA[name].fill
        for key, region in tile.chunks(name):
            if (content := encode(values[region])) == encode(blank[region]):
                store.files.delete(key)
            else:
                store.files.write({key: content})


def _parsed(files: Files, key: str) -> dict:
    try:
        return dict(json.loads(files.read(key) or b""))
    except (ValueError, TypeError):
        return {}
