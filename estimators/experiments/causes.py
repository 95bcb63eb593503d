"""Competing causes. A failure at time x is from each cause with a chance in proportion to its hazard there.

So any scheme draws the first failure from all causes together, and the causes are drawn afterwards.
"""

import numpy as np

from estimators.data.batch import Batch
from estimators.data.parts import MASKED, by_cause
from estimators.experiments.scheme import Lifetimes


def with_causes(batch: Batch, lifetimes: Lifetimes, masked: float, rng: np.random.Generator) -> Batch:
    """The cause is hidden for the share `masked`, and for a failure that was not seen as it happened."""
    units, parts = batch.units(), lifetimes.distribution.parts
    y = units.log_exit
    logs = np.array(
        [np.broadcast_to(part.log_curve("hazard", y, lifetimes.working), y.shape) for part in parts.values()]
    )
    totals = np.exp(logs - logs.max(axis=0)).cumsum(axis=0)
    causes = (totals[:-1] < rng.random(y.shape) * totals[-1]).sum(axis=0)
    hidden = (rng.random(y.shape) < masked) | (units.log_left != units.log_right)
    return by_cause(batch, units, np.where(hidden, MASKED, causes), list(parts))
