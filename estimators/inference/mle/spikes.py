"""Telling when a likelihood is rising without bound, because the density is piling up on one failure.

Mixtures and sums of hazards can do that for every sample. Their MLE is taken to be the highest of the other
maxima, as is usual (McLachlan and Peel, Finite Mixture Models, 3.8 to 3.10).
"""

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.data.samples import Batch
from estimators.models.model import Model
from estimators.numerics.multistart import Degenerate

_SURE = 100.0
"""A density that would put this much probability on the gap to the next failure, were it flat, is a spike."""
_LIKELY = 30.0
"""So is one that would put there this many times the failure's own share, if its ascent ended unconverged."""


def spike_test(model: Model, batch: Batch) -> Degenerate | None:
    failed = batch.failed
    if not len(failed.log_time):
        return None  # Without a density, a likelihood is at most 1.

    def is_spike(point: FloatArray, rows: IntArray, ended: bool) -> BoolArray:
        mine = failed.take(rows)
        y, counts = mine.log_time, mine.weights()
        steps = np.diff(y, axis=0, prepend=-np.inf, append=np.inf)
        steps[steps == 0] = np.inf  # Padding repeats a time.
        gap = np.minimum(np.minimum(steps[:-1], steps[1:]), 1)
        mass = np.exp(y + model.distribution.log_curve("density", y, model.working(point))) * gap
        share = np.minimum(_LIKELY / counts.sum(axis=0), _SURE) if ended else _SURE
        return np.asarray(((mass > share * counts) & (counts > 0)).any(axis=0))

    return is_spike
