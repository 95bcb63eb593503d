"""A tile in memory: its arrays, and the ledger that says which of their values are committed.

A ledger entry holds how many replicates of one block of one cell are done, and a checksum of everything
that belongs to them. So a chunk that is missing, stale, misplaced or edited is noticed like a corrupt one.
"""

import re
import struct
from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np
from google_crc32c import extend

from estimators import Status
from estimators.simulation import revisions
from sweep.arrays import Array
from sweep.store.chunks import CorruptChunkError, Region, chunk_grid, chunk_key, decode, whole_chunks
from sweep.store.files import Files
from sweep.store.header import damaged
from sweep.store.journal import FOLDER as JOURNALS
from sweep.store.journal import journal_key, read_journal
from sweep.store.layout import BLOCK, DATA, FORMAT_1_ARRAYS, chunk_shape
from sweep.store.snapshot import Snapshot, TilePosition

COUNT_BITS = 16
_TILE_OF_KEY = re.compile(r"/(?:c\.)?([0-9]+)(?:\.[0-9]+)*\.([0-9]+)(?:\.zip)?$")
Entry = tuple[int, int, int, int]
"""Scenario, estimator, target and block, counted from the tile's corner."""


class Tile:
    """Arrays are read on first use, and padded to whole chunks."""

    def __init__(self, store: Snapshot, position: TilePosition) -> None:
        self.store = store
        self.position = position
        self.scenarios = store.scenarios_of(position)
        self.blocks = store.blocks_of(position)
        self._open()

    def _open(self) -> None:
        self.corrupt: list[str] = []
        self.absent: list[str] = []
        self._unwritten: set[str] = set()
        """Arrays of which the tile has no chunk."""
        try:
            self.journal = read_journal(self.store.files, journal_key(self.position))
        except CorruptChunkError:
            self.journal = {}
            self.corrupt.append(journal_key(self.position))
        # The ledger is read first: whatever it counts was written before it, even during a run.
        self.arrays = {"ledger": self._read("ledger")}

    def __getitem__(self, name: str) -> Array:
        if name not in self.arrays:
            self.arrays[name] = self._read(name)
        return self.arrays[name]

    def load(self, names: Iterable[str] = DATA) -> None:
        """Read these arrays, so that `corrupt` and `absent` cover them."""
        for name in names:
            self[name]

    def editable(self, name: str) -> Array:
        if not self[name].flags.writeable:
            self.arrays[name] = self[name].copy()
        self._unwritten.discard(name)
        return self[name]

    def blank(self, name: str) -> Array:
        return DATA[name].blank(self._shape(name))

    def chunks(self, name: str) -> Iterator[tuple[str, Region]]:
        for position, region in chunk_grid(self._shape(name), chunk_shape(name, self.store.header.chunks)):
            yield chunk_key(name, (self.position[0], *position[1:-1], self.position[1])), region

    def done(self) -> Array:
        """Replicates committed, by (scenario, estimator, target, block)."""
        sizes = self.store.header.sizes
        ledger = self["ledger"][
            : self.scenarios.stop - self.scenarios.start, : sizes["estimator"], : sizes["target"]
        ]
        return ledger & (2**COUNT_BITS - 1)

    def committed(self, wanted: Array) -> Array:
        """How many of the `wanted` replicates are done. A finished store that lacks any is damaged."""
        counts = np.minimum(self.done(), wanted)
        if self.store.header.finished and (counts < wanted).any():
            raise damaged(self.store.files, self.stale_ledger)
        return counts

    def written_by(self, region: tuple[int | slice, ...] = (slice(None),)) -> Array:
        """The revision that computed each value of a region of (scenario, estimator, target, replicate)."""
        scenarios, estimators, targets, _ = self.done().shape
        recorded = self["revision"][:scenarios, :estimators, :targets][region]
        return np.maximum(recorded, self.store.header.numerics_revision)

    def outdated(self, wanted: Array) -> dict[revisions.Correction, Array]:
        """For each correction, which ledger entries hold a `wanted` result from before it."""
        found = {}
        counts = np.minimum(self.done(), wanted)
        for correction, touched in self.store.corrections.touching(self.scenarios):
            older = (self.written_by() < correction.revision).reshape(*counts.shape, BLOCK)
            found[correction] = (
                touched[..., None, None] & older.any(axis=-1) & (older.argmax(axis=-1) < counts)
            )
        return found

    @property
    def stale_ledger(self) -> str:
        return f"{next(self.chunks('ledger'))[0]} is missing or out of date"

    def blank_beyond(self, counts: Array) -> None:
        """Blank, in memory, all that does not belong to the first `counts` replicates of a ledger entry."""
        axes = self.store.axes
        by_estimator = counts.max(axis=2)
        by_diagnostic = np.zeros((*self["diagnostics"].shape[:-1], counts.shape[-1]), int)
        for row, (method, _) in enumerate(axes.diagnostics):
            by_diagnostic[:, row] = by_estimator[:, self.store.rows_of_method[method]].max(axis=1)
        is_interval = np.zeros((counts.shape[1], 1, 1), bool)
        is_interval[: len(axes.estimators), 0, 0] = [bool(each.interval) for each in axes.estimators]
        kept = {"status": counts, "diagnostics": by_diagnostic, "message": by_estimator}
        kept |= dict.fromkeys(("failures", "duration"), by_estimator.max(axis=1))
        kept |= dict.fromkeys(("estimate", "se"), counts * ~is_interval)
        kept |= dict.fromkeys(("lower", "upper"), counts * is_interval)
        for name in _added():
            kept[name] = counts.max(axis=tuple(axis + 1 for axis in DATA[name].shared_along))
        for name, limit in kept.items():
            values = self.editable(name)
            values[(np.arange(BLOCK) >= limit[..., None]).reshape(values.shape)] = DATA[name].fill

    def ledger_entries(self, entries: list[Entry], counts: list[int]) -> list[int]:
        """What the ledger should say of the first `counts` replicates of `entries`, given their values."""
        estimators, status = self.store.axes.estimators, self["status"]
        shared: dict[tuple[int, int, int, str], int] = {}
        added = {name: self[name] for name in _added()}
        added = {name: values for name, values in added.items() if name not in self._unwritten}
        error, result = int(Status.ERROR), []
        bytes_of = cache(self._bytes)
        for (scenario, estimator, target, block), count in zip(entries, counts, strict=True):
            span = slice(block * BLOCK, block * BLOCK + count)
            method, _, interval = estimators[estimator]
            key = scenario, block, count, method
            if key not in shared:
                shared[key] = self._shared_checksum(scenario, block, span, method)
            cell = scenario, estimator, target, span
            codes = status[cell].tobytes()
            crc, wide = extend(shared[key], codes), slice(8 * span.start, 8 * span.stop)
            for name in ("lower", "upper") if interval else ("estimate", "se"):
                crc = extend(crc, bytes_of(name)[scenario, estimator, target, wide])
            if error in codes:
                messages = self["message"][scenario, estimator, span][status[cell] == Status.ERROR]
                crc = extend(crc, "\n".join(messages).encode())
            for name, values in added.items():
                # Where it is blank it does not count, so entries from before it was added stay true.
                content = values[scenario][DATA[name].of_cell(estimator, target)][span].tobytes()
                if content != DATA[name].blank((count,)).tobytes():
                    crc = extend(crc, name.encode() + content)
            result.append(crc << COUNT_BITS | count)
        return result

    def unsound(self, among: Array | bool = True) -> list[Entry]:
        """The committed entries whose values are not those that were committed."""
        while entries := self._mismatched(among):
            # A refresh may have replaced values since the ledger was read. It has then changed the ledger.
            if np.array_equal(Tile(self.store, self.position)["ledger"], self["ledger"]):
                break
            self._open()
        return entries

    def _mismatched(self, among: Array | bool) -> list[Entry]:
        done = self.done()
        where = np.nonzero((done > 0) & among)
        entries = list(zip(*(axis.tolist() for axis in where), strict=True))
        if not entries:
            return []
        expected = self.ledger_entries(entries, done[where].tolist())
        return [entries[i] for i in np.flatnonzero(self["ledger"][where] != expected)]

    def check(self, among: Array | bool = True) -> None:
        unsound = self.unsound(among)
        if unsound or self.corrupt:
            raise damaged(self.store.files, self.faults(unsound)[0])

    def faults(self, unsound: list[Entry]) -> list[str]:
        faults = [f"{key} is corrupt" for key in self.corrupt]
        if unsound and not faults:
            scenarios = [self.scenarios.start + entry[0] for entry in unsound]
            blocks = [self.blocks[entry[3]] for entry in unsound]
            last = min((max(blocks) + 1) * BLOCK, self.store.header.sizes["replicate"]) - 1
            which = f"scenario {scenarios[0]}"
            if scenarios[0] != scenarios[-1]:
                which = f"scenarios {scenarios[0]} to {scenarios[-1]}"
            # A chunk of nothing but padding is never written, so absence alone proves nothing.
            absent = f" (perhaps one of: {', '.join(self.absent[:5])})" if self.absent else ""
            faults.append(
                f"a chunk of {which}, replicates {min(blocks) * BLOCK} to {last}, is missing or "
                f"altered{absent}"
            )
        return faults

    def _bytes(self, name: str) -> Array:
        """An array with the bytes of each row along its last axis, so that no row need be copied."""
        values = self[name]
        if name in self._unwritten:  # one blank stands for them all
            row = DATA[name].blank(values.shape[-1:]).view(np.uint8)
            return np.broadcast_to(row, (*values.shape[:-1], len(row)))
        return values.view(np.uint8)

    def _shared_checksum(self, scenario: int, block: int, span: slice, method: str) -> int:
        crc = extend(0, struct.pack("<qq", self.scenarios.start + scenario, self.blocks[block]))
        crc = extend(crc, self["failures"][scenario, span].tobytes())
        crc = extend(crc, self["duration"][scenario, span].tobytes())
        for row in self.store.diagnostics_of_method[method]:
            values = self["diagnostics"][scenario, row, span]
            # Growth may give the method further diagnostics, which are blank for this scenario.
            if not np.isnan(values).all():
                crc = extend(crc, values.tobytes())
        return crc

    def _shape(self, name: str) -> tuple[int, ...]:
        chunk = chunk_shape(name, self.store.header.chunks)
        middle = DATA[name].shape(self.store.header.sizes)[1:-1]
        return whole_chunks((1, *middle, 1), chunk)

    def _read(self, name: str) -> Array:
        chunk = chunk_shape(name, self.store.header.chunks)
        parts = []
        for key, region in self.chunks(name):
            content = self.journal.get(key) or self.store.files.read(key)
            if content is None:
                if name in FORMAT_1_ARRAYS:  # of the others, absence is the rule
                    self.absent.append(key)
                continue
            try:
                parts.append((region, decode(content, name, chunk)))
            except CorruptChunkError:
                self.corrupt.append(key)
        if parts and chunk == self._shape(name):
            return parts[0][1]  # read-only, and not copied
        if not parts:
            self._unwritten.add(name)
            return np.broadcast_to(DATA[name].blank(()), self._shape(name))
        values = self.blank(name)
        for region, part in parts:
            values[region] = part
        return values


def tiles_with(files: Files, names: Iterable[str]) -> set[TilePosition]:
    """Those with a journal, or a chunk of one of these arrays. A listing is far quicker than trying each."""
    keys = (key for folder in (*names, JOURNALS) for key in files.keys(folder))
    return {(int(found[1]), int(found[2])) for key in keys if (found := _TILE_OF_KEY.search(key))}


def _added() -> list[str]:
    """The data that came after format 1. All are numbers, and are kept and checked by the same rules."""
    return [name for name in DATA if name not in FORMAT_1_ARRAYS]
