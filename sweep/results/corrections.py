"""What a reader is told of results that a later release has corrected."""

from collections.abc import Mapping, Sequence

import numpy as np

from estimators.language import quoted
from estimators.simulation import revisions
from sweep.arrays import Array
from sweep.quantities import counted
from sweep.store.reader import StoreReader


def corrections_of(
    reader: StoreReader, outdated: Mapping[revisions.Correction, Array], methods: Sequence[str]
) -> list[str]:
    """`outdated` holds cells by (scenario, estimator, target), and `methods` each estimator's method."""
    notes = []
    for correction, cells in outdated.items():
        touched = dict.fromkeys(methods[row] for row in np.flatnonzero(cells.any(axis=(0, 2))).tolist())
        notes.append(
            f"Results of {', '.join(touched)} in {counted(int(cells.any(axis=(1, 2)).sum()), 'scenario')} "
            f"were computed before a correction in revision {correction.revision} of the numerics, and may "
            f"be wrong. {correction.reason}"
        )
    if notes:
        notes.append(
            "To compute just those again, run the study with --refresh, as in: "
            f"sweep resume {quoted(reader.location)} --refresh"
        )
    return notes
