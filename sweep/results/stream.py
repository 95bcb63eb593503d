"""A store's replicates in bounded pieces that can be visited twice, and shared out among workers.

Every cut depends on the study alone. So a grown store gives the bits of a fresh one, on any number of cores.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from math import ceil

import numpy as np

from sweep.arrays import Array
from sweep.errors import StoreError
from sweep.results.statistics.running import count_true
from sweep.store.layout import BLOCK, DATA, choose_chunks
from sweep.store.reader import PENDING, Piece, StoreReader

KEPT_BYTES = 2**27
"""A batch up to this size stays in memory for its second visit. A larger one is read again."""
PIECE_VALUES = 2**21
"""The most in a piece, unless one group of scenarios needs more."""
STRETCH_VALUES = 2**25
"""A longer scenario is summarised in stretches of this many values, each a task of a second or two."""
ARRAYS = tuple(name for name in Piece._fields if name in DATA and name not in Piece._field_defaults)
RESULTS, SMALL = ("estimate", "lower", "upper"), ("failures", "duration")


def _cells(reader: StoreReader) -> int:
    return len(reader.estimators) * len(reader.targets)


def _width(reader: StoreReader) -> int:
    """Replicates to a piece: those of a tile in a fresh store of the study, which then needs no copying."""
    sizes = {"estimator": len(reader.estimators), "target": len(reader.targets), "diagnostic": 0}
    sizes |= {"scenario": len(reader.scenarios), "block": ceil(reader.replications.max() / BLOCK)}
    return choose_chunks(sizes)["replicate"]


def _tiles(reader: StoreReader, places: Array) -> Array:
    return np.array([reader.snapshot.tile_of(number, 0)[0] for number in reader.numbers[places].tolist()])


def batches(reader: StoreReader, places: Array, groups: Array) -> Iterator[Array]:
    """Positions in `places` of scenarios that are stored together. Those of one group are never parted."""
    tiles = _tiles(reader, places)
    home = np.full(groups.max() + 1, tiles.max())
    np.minimum.at(home, groups, tiles)
    order = np.lexsort([groups, home[groups]])
    most = max(PIECE_VALUES // (_cells(reader) * min(_width(reader), int(reader.replications.max()))), 1)
    for rows in np.split(order, np.flatnonzero(np.diff(home[groups[order]])) + 1):
        first_of_group = np.searchsorted(groups[rows], groups[rows])
        yield from map(np.sort, np.split(rows, np.flatnonzero(np.diff(first_of_group // most)) + 1))


def stretches(reader: StoreReader, places: Array) -> list[range]:
    """Each holds the first replicates of its pieces."""
    width, longest = _width(reader), int(reader.replications[places].max())
    step = max(STRETCH_VALUES // (_cells(reader) * width), 1) * width
    return [range(start, min(start + step, longest), width) for start in range(0, longest, step)]


class Batch:
    """Pieces with a row for each of its scenarios. Both visits agree, even while a run is adding more."""

    def __init__(
        self, reader: StoreReader, places: Array, stretch: range | None = None, extra: Sequence[str] = ()
    ) -> None:
        self._reader, self._places, self._extra = reader, places, extra
        self._stretch = stretch or range(0, int(reader.replications.max()), _width(reader))
        self._kept: list[Piece] | None = None
        self.seen: dict[int, tuple[Array | None, dict[str, int]]] = {}
        """Of each piece of the first visit: how much was done, unless all was, and checksums."""

    def visit(self, keep: bool = True) -> Iterator[Piece]:
        size, self._kept = 0, [] if keep else None
        for piece in self._read():
            self.seen[piece.start] = (
                _done_by_block(piece),
                {name: self._checksum(piece, name) for name in RESULTS},
            )
            size += sum(getattr(piece, name).nbytes for name in ARRAYS)
            if size > KEPT_BYTES:
                self._kept = None
            elif self._kept is not None:
                self._kept.append(piece)
            yield piece
        if not self.seen:
            yield self._blank(
                self._stretch.start, 1
            )  # nothing is done yet: this gives every figure its shape

    def revisit(self, names: Sequence[str] = RESULTS) -> Iterator[Piece]:
        """Of the RESULTS, only those named need be there."""
        if not self.seen:
            yield self._blank(self._stretch.start, 1)
        elif self._kept is not None:
            yield from self._kept
        else:
            yield from (
                self._as_first_seen(piece, names)
                for piece in self._read([*names, *SMALL])
                if piece.start in self.seen
            )

    def _as_first_seen(self, piece: Piece, names: Sequence[str]) -> Piece:
        done, checksums = self.seen[piece.start]
        if done is not None:
            block, within = np.divmod(np.arange(piece.status.shape[-1]), BLOCK)
            later = within >= done[..., block]
            blanked = {
                name: np.where(
                    later.all(axis=(1, 2)) if name in SMALL else later,
                    DATA[name].fill,
                    getattr(piece, name),
                )
                for name in ARRAYS
            }
            piece = piece._replace(**blanked)
        if any(self._checksum(piece, name) != checksums[name] for name in names):
            raise StoreError(
                f"A refresh replaced results in {self._reader.location} as they were being read. Try again."
            )
        return piece

    def _checksum(self, piece: Piece, name: str) -> int:
        """The sum of the bits, which is enough to notice a refresh."""
        values = getattr(piece, name)
        return int(
            (values if name == "estimate" else values[:, ~np.isnan(self._reader.levels)])
            .view(np.uint64)
            .sum()
        )

    def _read(self, again: Sequence[str] | None = None) -> Iterator[Piece]:
        reader, width, whole = self._reader, self._stretch.step, self._stretch
        longest, row_of = (
            int(reader.replications.max()),
            {p: row for row, p in enumerate(self._places.tolist())},
        )
        # The reader finishes one tile's scenarios before the next's, so several are read a piece at a time.
        step = width if np.ptp(_tiles(reader, self._places)) else whole.stop - whole.start
        spans = (
            range(start, min(start + step, whole.stop)) for start in range(whole.start, whole.stop, step)
        )
        blocks = (
            block for span in spans for block in reader.pieces(self._places, self._extra, span, again, width)
        )
        for start, run in groupby(blocks, lambda block: block.start // width * width):
            piece, size = None, min(width, longest - start)
            for block in run:
                if block.status.shape[-1] == size and np.array_equal(block.scenarios, self._places):
                    piece = block
                    continue
                piece = piece or self._blank(start, size)
                rows = [row_of[place] for place in block.scenarios.tolist()]
                columns = slice(block.start - start, block.start - start + block.status.shape[-1])
                for name in (*ARRAYS, *self._extra):
                    getattr(piece, name)[rows, ..., columns] = getattr(block, name)
            assert piece
            yield piece

    def _blank(self, start: int, width: int) -> Piece:
        reader = self._reader
        sizes = {"estimator": len(reader.estimators), "target": len(reader.targets)}
        sizes |= {"scenario": len(self._places), "diagnostic": len(reader.diagnostics), "replicate": width}
        arrays = {name: DATA[name].blank(DATA[name].shape(sizes)) for name in (*ARRAYS, *self._extra)}
        return Piece(self._places, start, **arrays)


def _done_by_block(piece: Piece) -> Array | None:
    done = piece.status != PENDING
    if done.all():
        return None
    counts = [count_true(done[..., start : start + BLOCK]) for start in range(0, done.shape[-1], BLOCK)]
    return np.stack(counts, axis=-1).astype(np.int16)
