"""A store's replicates in bounded pieces that can be visited twice."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
from google_crc32c import extend

from sweep.arrays import Array
from sweep.errors import StoreError
from sweep.store.layout import BLOCK, DATA
from sweep.store.reader import PENDING, Piece, StoreReader

KEPT_BYTES = 2**27
"""A batch up to this size stays in memory for its second visit. A larger one is read again."""
JOINED_VALUES = 2**16
"""Blocks are joined until a scenario's piece holds this many values, to spread the cost of each call."""
ARRAYS = tuple(name for name in Piece._fields if name in DATA and name not in Piece._field_defaults)


def batches(reader: StoreReader, places: Array) -> Iterator[tuple[Array, "Batch"]]:
    """Runs of scenarios that are stored together, each with its positions in `places`."""
    tiles = np.array([reader.snapshot.tile_of(number, 0)[0] for number in reader.numbers[places].tolist()])
    order = np.argsort(tiles, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1):
        yield rows, Batch(reader, places[rows])


class Batch:
    """Pieces with a row for each of its scenarios. Both visits agree, even while a run is adding more."""

    def __init__(self, reader: StoreReader, places: Array) -> None:
        self._reader, self._places = reader, places
        self._row = {place: row for row, place in enumerate(places.tolist())}
        self._kept: list[Piece] | None = []
        self._done: dict[int, Array] = {}
        self._checksums: dict[int, int] = {}

    def visit(self) -> Iterator[Piece]:
        size = 0
        for piece in self._read():
            self._done[piece.start] = _done_by_block(piece)
            self._checksums[piece.start] = _checksum(piece)
            size += sum(getattr(piece, name).nbytes for name in ARRAYS)
            if size > KEPT_BYTES:
                self._kept = None
            elif self._kept is not None:
                self._kept.append(piece)
            yield piece
        if size == 0:  # nothing is done yet: one blank replicate gives every figure its shape
            self._kept = [self._blank(0, 1)]
            yield self._kept[0]

    def revisit(self) -> Iterator[Piece]:
        if self._kept is not None:
            yield from self._kept
            return
        for piece in self._read():
            if (done := self._done.get(piece.start)) is None:
                continue
            if not np.array_equal(done, _done_by_block(piece)):
                block, within = np.divmod(np.arange(piece.status.shape[-1]), BLOCK)
                for name in ("estimate", "se", "lower", "upper", "status"):
                    np.copyto(getattr(piece, name), DATA[name].fill, where=within >= done[..., block])
            if _checksum(piece) != self._checksums[piece.start]:
                raise StoreError(
                    f"A refresh replaced results in {self._reader.location} while they were being read. "
                    "Try again."
                )
            yield piece

    def _read(self) -> Iterator[Piece]:
        # The cuts depend on the study alone, so a grown store gives the bits of a fresh one.
        reader = self._reader
        span = max(JOINED_VALUES // (len(reader.estimators) * len(reader.targets) * BLOCK), 1) * BLOCK
        longest = int(reader.replications.max())
        for start, blocks in groupby(reader.pieces(self._places), lambda block: block.start // span * span):
            piece = self._blank(start, min(span, longest - start))
            for block in blocks:
                rows = [self._row[place] for place in block.scenarios.tolist()]
                columns = slice(block.start - start, block.start - start + BLOCK)
                for name in ARRAYS:
                    getattr(piece, name)[rows, ..., columns] = getattr(block, name)
            yield piece

    def _blank(self, start: int, width: int) -> Piece:
        sizes = {"estimator": len(self._reader.estimators), "target": len(self._reader.targets)}
        sizes |= {"scenario": len(self._places), "replicate": width}
        return Piece(self._places, start, *(DATA[name].blank(DATA[name].shape(sizes)) for name in ARRAYS))


def _done_by_block(piece: Piece) -> Array:
    starts = np.arange(0, piece.status.shape[-1], BLOCK)
    return np.add.reduceat(piece.status != PENDING, starts, axis=-1, dtype=np.int16)


def _checksum(piece: Piece) -> int:
    """Of what a second visit reads."""
    crc = 0
    for values in (piece.estimate, piece.lower, piece.upper):
        crc = extend(crc, values.tobytes())
    return crc
