"""How far a fitted distribution lies from the data."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.data.samples import Batch, Sample
from estimators.inference.methods.method import stream
from estimators.inference.mle import maximum_likelihood
from estimators.models.distributions import Distribution
from estimators.models.model import Model

_VALUES_AT_ONCE = 200_000
LEAST_REFITTED = 0.95
"""With a smaller share of bootstrap samples refitted, the rest could not be ignored."""


class Steps(NamedTuple):
    time: Array
    """Each distinct time, ascending, whether of a failure or a censoring."""
    survival: Array
    """Just after each time."""


def kaplan_meier(sample: Sample) -> Steps:
    """The product-limit estimate. A unit censored at a failure's time is at risk for that failure."""
    kept = sample.count > 0
    time, row = np.unique(sample.time[kept], return_inverse=True)
    leaving = np.bincount(row, sample.count[kept])
    failing = np.bincount(row, (sample.count * sample.status)[kept])
    at_risk = np.cumsum(leaving[::-1])[::-1]
    return Steps(time, np.cumprod(1 - failing / at_risk))


def ks_distance(sample: Sample, family: Distribution, parameters: Mapping[str, float]) -> float:
    """The largest gap between the fitted and the Kaplan-Meier curve, up to the last time observed."""
    time, after = kaplan_meier(sample)
    before = np.concatenate([[1], after[:-1]])
    fitted = family.survival(time, **parameters)
    return float(np.maximum(before - fitted, fitted - after).max())


@np.errstate(all="ignore")
def ks_p_value(
    distance: float, n: int, family: Distribution, parameters: Mapping[str, float], replicates: int, seed: int
) -> float | None:
    """The chance of so large a distance in a complete sample from the fitted model, refitted in turn.

    The usual tables assume that no parameter was estimated, and give p-values that are far too large.
    None if too few samples can be refitted.
    """
    model, rng = Model(family), stream("bootstrap", seed)
    steps = np.arange(n + 1)[:, None] / n
    width = max(1, _VALUES_AT_ONCE // n)
    refitted = beyond = 0
    for done in range(0, replicates, width):
        times = family.sample((min(width, replicates - done), n), rng, **parameters).T
        usable = ((times > 0) & np.isfinite(times)).all(axis=0)
        if not usable.any():
            continue
        batch = Batch.complete(np.ascontiguousarray(times[:, usable]))
        maximum = maximum_likelihood(model, batch)
        cdf = np.exp(family.log_curve("cdf", batch.failed.log_time, model.working(maximum.point)))
        distances = np.maximum(steps[1:] - cdf, cdf - steps[:-1]).max(axis=0)
        distances = distances[maximum.settled & np.isfinite(distances)]
        refitted += distances.size
        beyond += int((distances >= distance).sum())
    return (beyond + 1) / (refitted + 1) if refitted >= LEAST_REFITTED * replicates else None
