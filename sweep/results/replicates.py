"""Every replicate of a selection, a bounded part at a time."""

from collections.abc import Iterator

import numpy as np

from estimators import Status
from sweep.arrays import Array
from sweep.results.frames import LABELS, Column, further_columns
from sweep.results.labels import DIMENSIONS
from sweep.results.selection import Selection
from sweep.results.stream import Batch, batches
from sweep.store.reader import PENDING, Piece

OF_CELLS = ("estimate", "se", "lower", "upper")
VALUES = ("replicate", "truth", *OF_CELLS, "status", "failures", "duration")
STATUSES = np.array([status.label for status in Status], object)


def selected_pieces(selection: Selection, *, diagnostics: bool = False) -> Iterator[tuple[int, Piece]]:
    """One scenario's position, and a piece without that axis, cut to the selected estimators and targets."""
    reader = selection.reader
    scenarios, estimators, targets = map(selection.places, DIMENSIONS)
    extra = ["realised"] * bool(reader.predicted[targets].any()) + ["diagnostics"] * diagnostics
    for rows in batches(reader, scenarios, np.arange(len(scenarios))):
        for piece in Batch(reader, scenarios[rows], None, extra).visit(keep=False):
            for row, position in enumerate(rows.tolist()):
                arrays = {name: getattr(piece, name)[row] for name in ("failures", "duration", *extra)}
                arrays |= {
                    n: getattr(piece, n)[row][np.ix_(estimators, targets)] for n in (*OF_CELLS, "status")
                }
                if "realised" in extra:
                    arrays["realised"] = arrays["realised"][targets]
                yield position, piece._replace(**arrays)


def label_columns(selection: Selection) -> tuple[dict[str, Column], dict[str, Column]]:
    """Those of the long form that go before its VALUES, and those that go after."""
    axes = ("scenario", *LABELS)
    first = {axis: Column(selection.axes[axis].dimension, selection.column(axis).to_numpy()) for axis in axes}
    return first, further_columns(selection, [*axes, *VALUES])


def long_parts(selection: Selection) -> Iterator[tuple[dict[str, Array], dict[str, Array]]]:
    """A row for each result that is done: its position along each dimension, and its VALUES."""
    drawn = selection.reader.predicted[selection.places("target")]
    for scenario, piece in selected_pieces(selection):
        estimator, target, replicate = cells = np.nonzero(piece.status != PENDING)
        truth = selection.truth[scenario, target]
        if piece.realised is not None:
            truth = np.where(drawn[target], piece.realised[target, replicate], truth)
        values = {"replicate": piece.start + replicate, "truth": truth}
        values |= {name: getattr(piece, name)[cells] for name in (*OF_CELLS, "status")}
        values |= {"failures": piece.failures[replicate], "duration": piece.duration[replicate]}
        if len(target):
            yield (
                {"scenario": np.full(len(target), scenario), "estimator": estimator, "target": target},
                values,
            )
