"""Only the driver writes. It gathers blocks by tile, and commits them on threads."""

import time
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field

from sweep.store.blocks import Computed
from sweep.store.commits import Sealed, commit, commit_sealed
from sweep.store.layout import DATA
from sweep.store.snapshot import Snapshot, TilePosition
from sweep.store.tiles import tiles_with

PATIENCE = 2.0
"""Seconds for which a block may wait for the rest of its tile."""
_BATCH_SECONDS, _BATCH_BYTES, _BATCH_TILES = 0.5, 32 * 2**20, 64
"""Sealed tiles are gathered up to the first of these, and then share their syncs."""
_THREADS = 4
"""Enough to overlap the waits for a disk or a network."""
_BACKLOG = 8


@dataclass
class _Waiting:
    since: float
    blocks: list[Computed] = field(default_factory=list)


@dataclass
class _Batch:
    since: float
    tiles: list[Sealed] = field(default_factory=list)
    size: int = 0


class Writer:
    """Its threads are its own, and Ctrl-C does not interrupt them."""

    def __init__(self, store: Snapshot, refresh: bool = False) -> None:
        self._store, self._refresh = store, refresh
        self._littered = tiles_with(store.files, DATA)
        self._waiting: dict[TilePosition, _Waiting] = {}
        self._batch: _Batch | None = None
        # A tile always goes to the same thread, so two commits never meet in one chunk.
        self._merging = [ThreadPoolExecutor(1, "lifesweep-merger") for _ in range(_THREADS)]
        # A sealed tile is whole, and has no other commit to meet.
        self._writing = ThreadPoolExecutor(_THREADS, "lifesweep-writer")
        self._commits: set[Future[None]] = set()

    def add(self, computed: Computed, completes_tile: bool = False) -> None:
        position = self._store.tile_of(computed.scenario, computed.block)
        self._waiting.setdefault(position, _Waiting(time.monotonic())).blocks.append(computed)
        if completes_tile:
            self._send(position)
            self._collect(_BACKLOG)

    def add_sealed(self, sealed: Sealed) -> None:
        batch = self._batch = self._batch or _Batch(time.monotonic())
        batch.tiles.append(sealed)
        batch.size += sum(len(chunk) for step in sealed.writes for chunk in step.values())
        if batch.size >= _BATCH_BYTES or len(batch.tiles) >= _BATCH_TILES:
            self._send_batch()
            self._collect(_BACKLOG)

    def tend(self) -> None:
        """Commit what has waited long enough, and raise any error of an earlier commit."""
        due = time.monotonic() - PATIENCE
        for position in [position for position, waiting in self._waiting.items() if waiting.since < due]:
            self._send(position)
        if self._batch and self._batch.since < time.monotonic() - _BATCH_SECONDS:
            self._send_batch()
        self._collect(_BACKLOG)

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, *_: object) -> None:
        """Commit everything, also when the run is ending in an error."""
        try:
            self._send_batch()
            for position in list(self._waiting):
                self._send(position)
        finally:
            for threads in (*self._merging, self._writing):
                threads.shutdown()
        self._collect(0)

    def _send(self, position: TilePosition) -> None:
        blocks, thread = self._waiting.pop(position).blocks, self._merging[sum(position) % _THREADS]
        self._commits.add(thread.submit(commit, self._store, position, blocks, self._refresh))

    def _send_batch(self) -> None:
        batch, self._batch = self._batch, None
        if batch:
            self._commits.add(self._writing.submit(commit_sealed, self._store, batch.tiles, self._littered))

    def _collect(self, backlog: int) -> None:
        while True:
            for ended in [each for each in self._commits if each.done()]:
                self._commits.remove(ended)
                ended.result()
            if len(self._commits) <= backlog:
                return
            wait(self._commits, return_when=FIRST_COMPLETED)
