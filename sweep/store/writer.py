"""Commits computed blocks. Only the driver writes, and it writes whole chunks.

Numbers are synced first, then their statuses, then the ledger. So neither plain xarray, which goes by
the status, nor this package, which goes by the ledger, ever takes an unwritten number for a result.
"""

import time
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from estimators import Status
from estimators.simulation import revisions
from sweep.store import journal
from sweep.store.blocks import Computed, Row
from sweep.store.chunks import encode
from sweep.store.layout import BLOCK, DATA, chunk_shape
from sweep.store.refresh import replace_outdated
from sweep.store.snapshot import Snapshot, TilePosition
from sweep.store.tiles import Entry, Tile

PATIENCE = 2.0
"""Seconds for which a block may wait for the rest of its tile."""
_THREADS = 4
"""Enough to overlap the waits for a disk or a network."""
_BACKLOG = 8


@dataclass
class _Waiting:
    since: float
    blocks: list[Computed] = field(default_factory=list)


class Writer:
    """Gathers blocks by tile, and commits them on threads of its own, which Ctrl-C does not interrupt."""

    def __init__(self, store: Snapshot, refresh: bool = False) -> None:
        self._store, self._refresh = store, refresh
        self._waiting: dict[TilePosition, _Waiting] = {}
        # A tile always goes to the same thread, so two commits never meet in one chunk.
        self._threads = [ThreadPoolExecutor(1, "lifesweep-writer") for _ in range(_THREADS)]
        self._commits: deque[Future[None]] = deque()

    def add(self, computed: Computed, completes_tile: bool = False) -> None:
        position = self._store.tile_of(computed.scenario, computed.block)
        self._waiting.setdefault(position, _Waiting(time.monotonic())).blocks.append(computed)
        if completes_tile:
            self._send(position)
            self._collect(_BACKLOG)

    def tend(self) -> None:
        """Commit what has waited long enough, and raise any error of an earlier commit."""
        due = time.monotonic() - PATIENCE
        for position in [position for position, waiting in self._waiting.items() if waiting.since < due]:
            self._send(position)
        self._collect(_BACKLOG)

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, *_: object) -> None:
        """Commit everything, also when the run is ending in an error."""
        try:
            for position in list(self._waiting):
                self._send(position)
        finally:
            for thread in self._threads:
                thread.shutdown()
        self._collect(0)

    def _send(self, position: TilePosition) -> None:
        thread = self._threads[sum(position) % _THREADS]
        blocks = self._waiting.pop(position).blocks
        self._commits.append(thread.submit(commit, self._store, position, blocks, self._refresh))

    def _collect(self, backlog: int) -> None:
        while self._commits and (len(self._commits) > backlog or self._commits[0].done()):
            self._commits.popleft().result()


def commit(store: Snapshot, position: TilePosition, blocks: list[Computed], refresh: bool = False) -> None:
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
        for entry in _merge(tile, done, computed, changed):
            done[entry] = counts[entry] = len(computed.failures)
    if counts:
        ledger = tile.editable("ledger")
        ledger[tuple(zip(*counts, strict=True))] = tile.ledger_entries(list(counts), list(counts.values()))
        tile.check(among=False)  # for a corrupt chunk among those read since
        _write(tile, changed | {("ledger", entry[1:3]) for entry in counts}, replacing)


def _merge(tile: Tile, done: np.ndarray, computed: Computed, changed: set[Row]) -> list[Entry]:
    """Copy in what is new, and return the ledger entries that have grown."""
    scenario, block = computed.scenario - tile.scenarios.start, computed.block - tile.blocks.start
    had, size, first = done[scenario, :, :, block], len(computed.failures), block * BLOCK
    store, is_new = tile.store, not had.any()

    def committed(name: str, where: tuple[int, ...]) -> int:
        if name == "diagnostics":
            return had[store.rows_of_method[store.axes.diagnostics[where[0]][0]]].max()
        along = dict(zip(DATA[name].dimensions[1:-1], where, strict=True))
        return had[along.get("estimator", slice(None)), along.get("target", slice(None))].max()

    rows = [*computed.rows, ("failures", ()), *(("status", cell) for cell in computed.cells)]
    contents = [*computed.values, computed.failures, *computed.status]
    if store.header.numerics_revision != revisions.NUMERICS_REVISION:
        rows += [("revision", cell) for cell in computed.cells]
        contents += [np.full(size, revisions.NUMERICS_REVISION)] * len(computed.cells)
    for row, values in zip(rows, contents, strict=True):
        name, where = row
        start = 0 if is_new else committed(name, where)
        if start < size:
            tile.editable(name)[(scenario, *where, slice(first + start, first + size))] = values[start:]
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

    numbers = [name for name in DATA if name not in ("status", "ledger")]
    if replacing:
        key = journal.journal_key(tile.position)
        journal.replace_together(tile.store.files, key, encoded(*numbers, "status", "ledger"))
    else:
        for names in (numbers, ["status"], ["ledger"]):
            tile.store.files.write(encoded(*names))
