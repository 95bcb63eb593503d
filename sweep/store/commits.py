"""Adds computed blocks to a tile, in whole chunks.

Numbers are synced first, then their statuses, then the ledger. So neither plain xarray, which goes by
the status, nor this package, which goes by the ledger, ever takes an unwritten number for a result.

A tile that holds nothing yet can be sealed on a worker: the same commit runs there on files in memory, and
the driver only writes the bytes, in the same order.
"""

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from estimators import Status
from estimators.simulation import revisions
from sweep.store import journal
from sweep.store.blocks import Computed, Row
from sweep.store.chunks import encode
from sweep.store.header import Header, damaged
from sweep.store.layout import BLOCK, DATA, chunk_shape
from sweep.store.refresh import replace_outdated
from sweep.store.snapshot import Snapshot, TilePosition
from sweep.store.tiles import Entry, Tile


class Sealed(NamedTuple):
    position: TilePosition
    writes: list[Mapping[str, bytes]]
    """Each must be on the disk before the next is begun."""


class _Staging:
    """The files of an empty tile, which keep what is written to them."""

    def __init__(self) -> None:
        self.writes: list[Mapping[str, bytes]] = []

    def read(self, key: str) -> None:
        return None

    def write(self, *steps: Mapping[str, bytes]) -> None:
        self.writes += steps


class Sealer:
    """The little that a worker must know of a store. It has no way to reach the store itself."""

    def __init__(self, store: Snapshot) -> None:
        header = store.header
        self._header = Header({}, header.numerics_revision, sizes=header.sizes, chunks=header.chunks)
        self._axes = replace(store.axes, scenarios=[], truth=np.empty((0, 0)))
        self._revision = revisions.NUMERICS_REVISION

    def __call__(self, blocks: list[Computed]) -> Sealed:
        staging: Any = _Staging()
        store = Snapshot(staging, self._header, self._axes, None)  # type: ignore[arg-type]  # nothing is asked
        position = store.tile_of(blocks[0].scenario, blocks[0].block)
        commit(store, position, blocks, revision=self._revision)
        return Sealed(position, staging.writes)


def commit_sealed(store: Snapshot, tiles: Sequence[Sealed], littered: Container[TilePosition]) -> None:
    """The tiles take each step together, so that they share their syncs.

    `littered` are the tiles that had any chunk when the writer took its lock.
    """
    for sealed in tiles:
        if sealed.position in littered:
            _make_way(store, sealed)
    steps = zip(*(sealed.writes for sealed in tiles), strict=True)
    store.files.write(*({key: chunk for each in step for key, chunk in each.items()} for step in steps))


def _make_way(store: Snapshot, sealed: Sealed) -> None:
    tile = Tile(store, sealed.position)
    if tile.corrupt or tile.journal or tile["ledger"].any():
        raise damaged(store.files, "a tile that held nothing has been written to by something else")
    # A killed commit may have left numbers and statuses that no ledger vouches for. They go in reverse order.
    replaced = {key for contents in sealed.writes for key in contents}
    for name in ("status", *_numbers()):
        for key, _ in tile.chunks(name):
            if (name == "status" or key not in replaced) and store.files.read(key) is not None:
                store.files.delete(key)


def commit(
    store: Snapshot,
    position: TilePosition,
    blocks: list[Computed],
    refresh: bool = False,
    revision: int | None = None,
) -> None:
    """Add `blocks` to their tile. A committed value is never replaced, unless `refresh` finds it outdated."""
    tile = Tile(store, position)
    if tile.journal:  # left by a write that failed; it would hide this one
        journal.finish(store.files, journal.journal_key(position), tile.journal)
    done = tile.done()
    touched = np.zeros((len(done), 1, 1, len(tile.blocks)), bool)
    for computed in blocks:
        touched[computed.scenario - tile.scenarios.start, ..., computed.block - tile.blocks.start] = True
    tile.check(among=touched)  # or a new checksum would vouch for damaged values
    changed: set[Row] = set()
    counts: dict[Entry, int] = {}
    for computed in blocks if refresh else ():
        counts |= {entry: int(done[entry]) for entry in replace_outdated(tile, computed, changed)}
    replacing = bool(counts)
    for computed in blocks:
        for entry in _merge(tile, done, computed, changed, revision or revisions.NUMERICS_REVISION):
            done[entry] = counts[entry] = computed.stop
    if counts:
        ledger = tile.editable("ledger")
        ledger[tuple(zip(*counts, strict=True))] = tile.ledger_entries(list(counts), list(counts.values()))
        tile.check(among=False)  # for a corrupt chunk among those read since
        _write(tile, changed | {("ledger", entry[1:3]) for entry in counts}, replacing)


def _merge(tile: Tile, done: np.ndarray, computed: Computed, changed: set[Row], revision: int) -> list[Entry]:
    """Copy in what is new, and return the ledger entries that have grown."""
    scenario, block = computed.scenario - tile.scenarios.start, computed.block - tile.blocks.start
    had, size, first = done[scenario, :, :, block], computed.stop, block * BLOCK
    if computed.start and min(had[cell] for cell in computed.cells) < computed.start:
        return []  # the commit of what comes before it has failed, and the ledger counts no gap
    store, is_new = tile.store, not had.any()

    def committed(name: str, where: tuple[int, ...]) -> int:
        if name == "diagnostics":
            return had[store.rows_of_method[store.axes.diagnostics[where[0]][0]]].max()
        along = dict(zip(DATA[name].dimensions[1:-1], where, strict=True))
        return had[along.get("estimator", slice(None)), along.get("target", slice(None))].max()

    rows = [*computed.rows, ("failures", ()), *(("status", cell) for cell in computed.cells)]
    contents = [*computed.values, computed.failures, *computed.status]
    if store.header.numerics_revision != revision:
        rows += [("revision", cell) for cell in computed.cells]
        contents += [np.full(size - computed.start, revision)] * len(computed.cells)
    for row, values in zip(rows, contents, strict=True):
        name, where = row
        start = 0 if is_new else committed(name, where)
        if start < size:
            tile.editable(name)[(scenario, *where, slice(first + start, first + size))] = values[
                start - computed.start :
            ]
            changed.add(row)
    for (estimator, replicate), message in computed.messages.items():
        # A message is committed along with any error that it explains.
        errors = tile["status"][scenario, estimator, : had.shape[1], first + replicate] == Status.ERROR
        if not (errors & (had[estimator] > replicate)).any():
            tile.editable("message")[scenario, estimator, first + replicate] = message
            changed.add(("message", (estimator,)))
    return [(scenario, *cell, block) for cell in computed.cells if is_new or had[cell] < size]


def _write(tile: Tile, changed: set[Row], replacing: bool) -> None:
    steps = {name: chunk_shape(name, tile.store.header.chunks)[1:-1] for name in DATA}
    corners = {
        (name, tuple(i - i % step for i, step in zip(where, steps[name], strict=True)))
        for name, where in changed
    }

    def encoded(*names: str) -> dict[str, bytes]:
        return {
            key: encode(tile[name][region])
            for name in names
            for key, region in tile.chunks(name)
            if (name, tuple(span.start for span in region[1:-1])) in corners
        }

    numbers = _numbers()
    if replacing:
        key = journal.journal_key(tile.position)
        journal.replace_together(tile.store.files, key, encoded(*numbers, "status", "ledger"))
    else:
        tile.store.files.write(encoded(*numbers), encoded("status"), encoded("ledger"))


def _numbers() -> list[str]:
    return [name for name in DATA if name not in ("status", "ledger")]
