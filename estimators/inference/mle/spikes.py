"""Telling when a likelihood is rising without bound, because the density is piling up on one failure.

Mixtures and sums of hazards can do that for every sample. Their MLE is taken to be the highest of the other
maxima, as is usual (McLachlan and Peel, Finite Mixture Models, 3.8 to 3.10).
"""

from functools import cache
from typing import Any

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import Looped, Routine, highest
from estimators.data.batch import Batch
from estimators.data.observations import Observations
from estimators.inference.term_totals import known, with_known
from estimators.models.distributions import Distribution
from estimators.models.model import Model
from estimators.numerics.multistart import Degenerate
from estimators.numerics.ranges import REAL_LINE

_SURE = 100.0
"""A density that would put this much probability on the gap to the next failure, were it flat, is a spike."""
_LIKELY = 30.0
"""So is one that would put there this many times the failure's own share, if its ascent ended unconverged."""


def spike_test(model: Model, batch: Batch) -> Degenerate | None:
    pieces = [
        (lifetime, piece.failed) for lifetime, piece in model.pieces(batch) if len(piece.failed.log_time)
    ]
    if not pieces:
        return None  # Without a density, a likelihood is at most 1.

    @cache
    def routines() -> list[Routine]:
        return [
            Routine(
                _log_mass,
                Looped(failed.log_time),
                Looped(_log_gaps(each, failed)),
                known(model),
                curves=each.curves,
            )
            for each, failed in pieces
        ]

    def is_spike(point: FloatArray, rows: IntArray, ended: bool) -> BoolArray:
        shares = [
            np.minimum(_LIKELY / failed.totals()[rows], _SURE) if ended else _SURE for _, failed in pieces
        ]
        return np.any(
            [mass(point, rows) > np.log(share) for mass, share in zip(routines(), shares, strict=True)],
            axis=0,
        )

    return is_spike


def _log_gaps(lifetime: Distribution, failed: Observations) -> FloatArray:
    """From each failure to its nearest neighbour, in natural time, for each unit that failed there."""
    y, counts = failed.log_time, failed.weights()
    steps = np.diff(y, axis=0, prepend=-np.inf, append=np.inf)
    steps[steps == 0] = np.inf  # Padding repeats a time.
    # On the whole line y has the data's own units.
    widest = np.where(y[-1] > y[0], y[-1] - y[0], 1) if lifetime.support.span == REAL_LINE else 1
    gap = np.minimum(np.minimum(steps[:-1], steps[1:]), widest)
    return lifetime.support.log_jacobian(y) + np.log(np.where(counts > 0, gap / counts, 0))


def _log_mass(
    y: FloatArray, log_gaps: FloatArray, held: list[Any], point: FloatArray, curves: Any
) -> FloatArray:
    (log_density,) = curves.pointwise(("density",))(y, *with_known(held, point))
    return highest(np.fmax(log_density + log_gaps, -np.inf))
