"""The product of spacings (Cheng and Amin 1983; Ranneby 1984), as the likelihood of other observations.

With F_0 = 0 and F_(m+1) = 1, the spacings D_i = F(x_i) - F(x_(i-1)) are the probabilities of one unit failing
by x_1, one between each pair of failures, and one outlasting x_m. A tie keeps its density instead.
"""

from dataclasses import replace

import numpy as np

from estimators.data.batch import Batch
from estimators.data.observations import Intervals, Observations, tally
from estimators.data.samples import UNKNOWN


def spaced(batch: Batch) -> Batch:
    """The batch whose likelihood is the product of this one's spacings, and of its survivors' S."""
    if batch.parts:
        # Masked failures are no sample of any distribution, so they keep their density.
        spaced_parts = {name: part if name == UNKNOWN else spaced(part) for name, part in batch.parts.items()}
        return replace(batch, parts=spaced_parts)
    y, counts = batch.failed.log_time, batch.failed.weights()
    if not len(y):
        return batch
    widths = np.diff(y, axis=0)
    opens = (counts > 0).astype(float)
    opens[1:] *= widths > 0
    tied = Observations(y[:0])
    if (repeats := counts - opens).any():
        (times,), totals = tally([y], repeats, repeats > 0, y[-1])
        tied = Observations(times, totals)
    censored = Observations(
        np.concatenate([batch.censored.log_time, y[-1:]]),
        np.concatenate([batch.censored.weights(), opens[:1]]),
    )
    between = Intervals(y[:-1], y[1:], widths, opens[1:]) if len(widths) else None
    return replace(
        batch, failed=tied, censored=censored, early=Observations(y[:1], opens[:1]), between=between
    )
