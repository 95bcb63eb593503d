"""A store's replicates in bounded pieces that can be visited twice."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from estimators.estimates import Array
from sweep.store.layout import BLOCK, DATA
from sweep.store.reader import PENDING, Piece, StoreReader

KEPT_BYTES = 2**27
"""A batch up to this size stays in memory for its second visit. A larger one is read again."""
JOINED_VALUES = 2**16
"""Blocks are joined until a scenario's piece holds this many values, to spread the cost of each call."""


class Replicates(NamedTuple):
    """By (scenario, estimator, target, replicate); the last two by (scenario, replicate)."""

    estimate: Array
    se: Array
    lower: Array
    upper: Array
    status: Array
    failures: Array
    duration: Array


def batches(reader: StoreReader, places: Array) -> Iterator[tuple[Array, "Batch"]]:
    """Runs of scenarios that are stored together, each with its positions in `places`."""
    tiles = np.array([reader.snapshot.tile_of(number, 0)[0] for number in reader.numbers[places].tolist()])
    order = np.argsort(tiles, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1):
        yield rows, Batch(reader, places[rows])


class Batch:
    """Both visits yield the same replicates, even while a run is adding more."""

    def __init__(self, reader: StoreReader, places: Array) -> None:
        self._reader, self._places = reader, places
        self._row = {place: row for row, place in enumerate(places.tolist())}
        self._kept: list[Replicates] | None = []
        self._done: dict[int, Array] = {}

    def visit(self) -> Iterator[Replicates]:
        size = 0
        for piece in self._joined(self._first_blocks()):
            size += sum(array.nbytes for array in piece)
            if size > KEPT_BYTES:
                self._kept = None
            elif self._kept is not None:
                self._kept.append(piece)
            yield piece
        if size == 0:  # nothing is done yet: one blank replicate gives every figure its shape
            self._kept = [self._blank(1)]
            yield self._kept[0]

    def revisit(self) -> Iterator[Replicates]:
        return self._joined(self._same_blocks()) if self._kept is None else iter(self._kept)

    def _blank(self, replicates: int) -> Replicates:
        sizes = {"estimator": len(self._reader.estimators), "target": len(self._reader.targets)}
        sizes |= {"scenario": len(self._places), "replicate": replicates}
        return Replicates(*(DATA[name].blank(DATA[name].shape(sizes)) for name in Replicates._fields))

    def _first_blocks(self) -> Iterator[tuple[int, Replicates]]:
        for piece in self._reader.pieces(self._places):
            block = self._in_order(piece)
            self._done[piece.start] = np.count_nonzero(block.status != PENDING, axis=-1).astype(np.int16)
            yield piece.start, block

    def _same_blocks(self) -> Iterator[tuple[int, Replicates]]:
        for piece in self._reader.pieces(self._places):
            if piece.start in self._done:
                block = self._in_order(piece)
                newer = np.arange(block.status.shape[-1]) >= self._done[piece.start][..., None]
                for name in ("estimate", "se", "lower", "upper", "status"):
                    np.copyto(getattr(block, name), DATA[name].fill, where=newer)
                yield piece.start, block

    def _in_order(self, piece: Piece) -> Replicates:
        """One row for each of the batch's scenarios, blank for those that the piece lacks."""
        arrays = {name: getattr(piece, name) for name in Replicates._fields}
        if not np.array_equal(piece.scenarios, self._places):
            rows = [self._row[place] for place in piece.scenarios.tolist()]
            for name, values in arrays.items():
                arrays[name] = DATA[name].blank((len(self._places), *values.shape[1:]))
                arrays[name][rows] = values
        return Replicates(**arrays)

    def _joined(self, blocks: Iterator[tuple[int, Replicates]]) -> Iterator[Replicates]:
        # The cuts depend on the study alone, so a grown store gives the bits of a fresh one.
        cells = len(self._reader.estimators) * len(self._reader.targets)
        span = max(JOINED_VALUES // (cells * BLOCK), 1) * BLOCK
        longest = int(self._reader.replications.max())
        for number, run in groupby(blocks, lambda block: block[0] // span):
            if span == BLOCK:
                yield next(run)[1]
                continue
            piece = self._blank(min(span, longest - number * span))
            for start, block in run:
                for whole, part in zip(piece, block, strict=True):
                    whole[..., start % span : start % span + part.shape[-1]] = part
            yield piece
