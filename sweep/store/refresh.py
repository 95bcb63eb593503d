"""Replaces, in a tile in memory, the committed results that a later revision has corrected."""

import numpy as np

from estimators import Status
from estimators.simulation import revisions
from sweep.arrays import Array
from sweep.store.blocks import Computed, Row
from sweep.store.layout import BLOCK
from sweep.store.tiles import Entry, Tile


def replace_outdated(tile: Tile, computed: Computed, changed: set[Row]) -> list[Entry]:
    """Copy in what replaces an outdated result, and return the ledger entries that need a new checksum."""
    scenario, block = computed.scenario - tile.scenarios.start, computed.block - tile.blocks.start
    store, size, had = tile.store, len(computed.failures), tile.done()[scenario, :, :, block]
    span = slice(block * BLOCK, block * BLOCK + size)
    # The masks are by (estimator, target, replicate).
    committed = np.arange(size) < had[..., None]
    offered = np.zeros_like(committed)
    offered[tuple(zip(*computed.cells, strict=True))] = True
    offered &= committed
    written_by = tile.written_by((scenario, slice(None), slice(None), span))
    outdated = np.zeros_like(committed)
    for correction, touched in store.corrections.touching(slice(computed.scenario, computed.scenario + 1)):
        outdated |= offered & touched[0, :, None, None] & (written_by < correction.revision)
    if not outdated.any():
        return []
    kept = offered & ~outdated & (written_by < revisions.NUMERICS_REVISION)

    def put(row: Row, values: Array | int, where: Array | np.bool_) -> None:
        if where.any():
            np.copyto(tile.editable(row[0])[(scenario, *row[1], span)], values, where=where)
            changed.add(row)

    for row, values in zip(computed.rows, computed.values, strict=True):
        name, at = row
        if name == "diagnostics":
            # They describe the work behind all of a method's cells, so they stay while any of those does.
            own = store.rows_of_method[store.axes.diagnostics[at[0]][0]]
            put(row, values, outdated[own].any(axis=(0, 1)) & ~kept[own].any(axis=(0, 1)))
        elif len(at) == 2:
            put(row, values, outdated[at])
    cells = scenario, slice(had.shape[0]), slice(had.shape[1]), span
    raised_before = tile["status"][cells] == Status.ERROR
    for cell, status in zip(computed.cells, computed.status, strict=True):
        put(("status", cell), status, outdated[cell])
        put(("revision", cell), revisions.NUMERICS_REVISION, outdated[cell])
    raised = (tile["status"][cells] == Status.ERROR) & committed
    for estimator, replicate in np.argwhere((outdated & (raised | raised_before)).any(axis=1)).tolist():
        place = scenario, estimator, span.start + replicate
        still = tile["message"][place] if raised[estimator, :, replicate].any() else ""
        tile.editable("message")[place] = computed.messages.get((estimator, replicate), still)
        changed.add(("message", (estimator,)))
    # Diagnostics and messages are shared, so cells that were not replaced may have a new checksum too.
    return [(scenario, estimator, target, block) for estimator, target in np.argwhere(had).tolist()]
