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
from sweep.store.blocks import Computed, Row
from sweep.store.chunks import encode
from sweep.store.layout import BLOCK, DATA, chunk_shape
from sweep.store.snapshot import Snapshot, TilePosition
from sweep.store.tiles import Entry, Tile

PATIENCE = 2.0
"""Seconds for which a block may wait for the rest of its tile."""
_THREADS = 4
"""Enough to overlap the waits for a disk or a network."""
_BACKLOG = 8
_PHASES = (tuple(name for name in DATA if name not in ("status", "ledger")), ("status",), ("ledger",))


@dataclass
class _Waiting:
    since: float
    blocks: list[Computed] = field(default_factory=list)


class Writer:
    """Gathers blocks by tile, and commits them on threads of its own, which Ctrl-C does not interrupt."""

    def __init__(self, store: Snapshot) -> None:
        self._store = store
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
        self._commits.append(thread.submit(commit, self._store, position, self._waiting.pop(position).blocks))

    def _collect(self, backlog: int) -> None:
        while self._commits and (len(self._commits) > backlog or self._commits[0].done()):
            self._commits.popleft().result()


def commit(store: Snapshot, position: TilePosition, blocks: list[Computed]) -> None:
    """Add `blocks` to their tile. A committed value is never replaced, not even by its equal."""
    tile = Tile(store, position)
    done = tile.done()
    touched = np.zeros((len(done), 1, 1, len(tile.blocks)), bool)
    for computed in blocks:
        touched[computed.scenario - tile.scenarios.start, ..., computed.block - tile.blocks.start] = True
    tile.check(among=touched)  # or a new checksum would vouch for damaged values
    changed: set[Row] = set()
    counts: dict[Entry, int] = {}
    for computed in blocks:
        for entry in _merge(tile, done, computed, changed):
            done[entry] = counts[entry] = len(computed.failures)
    if counts:
        ledger = tile.editable("ledger")
        ledger[tuple(zip(*counts, strict=True))] = tile.ledger_entries(list(counts), list(counts.values()))
        tile.check(among=False)  # for a corrupt chunk among those read since
        _write(tile, changed | {("ledger", entry[1:3]) for entry in counts})


def _merge(tile: Tile, done: np.ndarray, computed: Computed, changed: set[Row]) -> list[Entry]:
    """Copy in what is new, and return the ledger entries that have grown."""
    scenario, block = computed.scenario - tile.scenarios.start, computed.block - tile.blocks.start
    had, size, first = done[scenario, :, :, block], len(computed.failures), block * BLOCK
    store, is_new = tile.store, not had.any()

    def committed(name: str, where: tuple[int, ...]) -> int:
        if name == "diagnostics":
            return had[store.rows_of_method[store.axes.diagnostics[where[0]][0]]].max()
        return had[where].max()

    rows = [*computed.rows, ("failures", ()), *(("status", cell) for cell in computed.cells)]
    for row, values in zip(rows, [*computed.values, computed.failures, *computed.status], strict=True):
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


def _write(tile: Tile, changed: set[Row]) -> None:
    steps = {name: chunk_shape(name, tile.store.header.chunks)[1:-1] for name in DATA}
    corners = {
        (name, tuple(i - i % step for i, step in zip(where, steps[name], strict=True)))
        for name, where in changed
    }
    for phase in _PHASES:
        tile.store.files.write(
            {
                key: encode(tile[name][region])
                for name in phase
                for key, region in tile.chunks(name)
                if (name, tuple(span.start for span in region[1:-1])) in corners
            }
        )
