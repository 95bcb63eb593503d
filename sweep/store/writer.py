"""Only the driver writes. It gathers blocks by tile, and commits each tile's on a thread."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial

from sweep.store.blocks import Computed
from sweep.store.commits import Sealed, commit, commit_sealed
from sweep.store.snapshot import Snapshot, TilePosition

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
    """Its threads are its own, and Ctrl-C does not interrupt them."""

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

    def add_sealed(self, sealed: Sealed) -> None:
        self._start(sealed.position, partial(commit_sealed, self._store, sealed))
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
        blocks = self._waiting.pop(position).blocks
        self._start(position, partial(commit, self._store, position, blocks, self._refresh))

    def _start(self, position: TilePosition, work: Callable[[], None]) -> None:
        self._commits.append(self._threads[sum(position) % _THREADS].submit(work))

    def _collect(self, backlog: int) -> None:
        while self._commits and (len(self._commits) > backlog or self._commits[0].done()):
            self._commits.popleft().result()
