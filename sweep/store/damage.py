"""Finds damage anywhere in a store, and clears it so that the lost blocks can be computed again."""

import json
from collections.abc import Iterable
from typing import NamedTuple

from sweep.arrays import Array
from sweep.store.axes import labels_checksum, read_labels
from sweep.store.chunks import encode
from sweep.store.files import Files
from sweep.store.header import ROOT, SPARE, Header, documents, intact_header
from sweep.store.journal import journal_key
from sweep.store.layout import DATA, LABELS
from sweep.store.plain_labels import PLAIN_LABELS, read_plain_labels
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
    for key in (f"{name}/zarr.json" for name in header.variables):
        # Growth changes an array's own shape before the root's; readers go by the root.
        if _parsed(files, key) | {"shape": None} != expected[key] | {"shape": None}:
            faults.append(f"{key} is missing or corrupt")
    return faults


def label_faults(files: Files, header: Header) -> list[str]:
    arrays, faults = read_labels(files, header)
    if not faults and not are_the_labels(arrays, header):
        return ["the labels or true values have been changed"]
    if not faults and header.format > 1 and not are_the_labels(read_plain_labels(files, header), header):
        return [f"{PLAIN_LABELS} is missing or corrupt"]
    return list(faults.values())


def are_the_labels(arrays: dict[str, Array] | None, header: Header) -> bool:
    """Whether these are the labels that the header vouches for."""
    if arrays is None or any(each.shape != LABELS[name].shape(header.sizes) for name, each in arrays.items()):
        return False
    asked = Request.from_json(header.request, header.sizes).truth_asked()
    return labels_checksum(arrays, asked) == header.labels_checksum


def tile_damage(store: Snapshot, tiles: Iterable[TilePosition]) -> list[TileDamage]:
    """Reads every chunk of these tiles, those of earlier studies too."""
    found = []
    for position in tiles:
        tile = Tile(store, position)
        tile.load()
        faults = tile.faults(tile.unsound())
        if not faults and store.header.finished and (tile.done() < store.wanted(position)).any():
            faults = [tile.stale_ledger]
        if faults:
            found.append(TileDamage(position, faults))
    return found


def clear(store: Snapshot, position: TilePosition) -> None:
    """Withdraw the tile's unsound entries, and blank whatever no sound one vouches for."""
    store.files.delete(journal_key(position))  # a sound one has been put in place already
    tile = Tile(store, position)
    for entry in tile.unsound():
        tile.editable("ledger")[entry] = 0
    tile.blank_beyond(tile["ledger"] % 2**COUNT_BITS)
    # The reverse of a commit's order, so that a kill here leaves no claim without its numbers.
    for name in ("ledger", "status", *(name for name in DATA if name not in ("ledger", "status"))):
        values, blank = tile[name], tile.blank(name)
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
