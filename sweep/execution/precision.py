"""How many replicates each scenario needs for `precision`.

The rule looks at a scenario's first m replicates and either stops or names the next m. It reads nothing
else, so the place where it stops cannot depend on workers, interruptions or what else the store holds.
"""

from math import ceil

import numpy as np

from estimators import Status
from sweep.arrays import Array
from sweep.store.layout import BLOCK
from sweep.store.reader import StoreReader
from sweep.study.schema import Precision

_MARGIN = 1.05
"""Aiming a little past the forecast saves a last, short round."""
_LARGEST_STEP = 10
"""A forecast from few replicates of a heavy-tailed estimate is not trusted further than this factor."""
_BATCH = 1000


def relative_mcse(reader: StoreReader, places: Array) -> Array:
    """For each of these scenarios, the largest Monte Carlo error of an MSE as a share of that MSE."""
    return np.concatenate([_worst(reader, places[i : i + _BATCH]) for i in range(0, len(places), _BATCH)])


def next_replications(current: Array, achieved: Array, precision: Precision) -> Array:
    result = current.copy()
    for i in np.flatnonzero(achieved > precision.relative_mcse):
        step = min(_MARGIN * (achieved[i] / precision.relative_mcse) ** 2, _LARGEST_STEP)
        result[i] = min(ceil(current[i] * step / BLOCK) * BLOCK, precision.max_replications)
    return result


def _worst(reader: StoreReader, places: Array) -> Array:
    points = [i for i, estimator in enumerate(reader.estimators) if not estimator.interval]
    used, squares, fourths = np.zeros((3, len(places), len(points), len(reader.targets)))
    with np.errstate(all="ignore"):
        for piece in reader.pieces(places, extra=["realised"] * bool(reader.predicted.any())):
            rows, ok = np.searchsorted(places, piece.scenarios), piece.status[:, points] == Status.OK
            truth = reader.truth[piece.scenarios][:, None, :, None]
            # Relative errors, whose fourth powers stay in range whatever the unit of time.
            errors = (piece.estimate[:, points] - truth) / np.where(truth == 0, 1, truth)
            if piece.realised is not None:
                missed = piece.estimate[:, points] - piece.realised[:, None]
                errors = np.where(reader.predicted[:, None], missed, errors)
            squared = np.where(ok, errors**2, 0)
            used[rows] += ok.sum(axis=-1)
            # A running sum, unlike a pairwise one, is the same however wide the piece is padded.
            squares[rows] += squared.cumsum(axis=-1)[..., -1]
            fourths[rows] += (squared**2).cumsum(axis=-1)[..., -1]
        share = np.sqrt(np.maximum(used * fourths / squares**2 - 1, 0) / (used - 1))
    share = np.where(np.isnan(share), np.inf, share)  # a single replicate, or an overflow
    # With no estimate, no truth, or no error in any, there is no MSE to make more precise.
    return np.where(squares > 0, share, 0).max(axis=(1, 2), initial=0)
