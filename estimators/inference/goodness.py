"""How far a fitted distribution lies from the data."""

from collections.abc import Mapping, Sequence

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.samples import Batch, Sample
from estimators.experiments.implied import Watch
from estimators.experiments.scheme import Lifetimes
from estimators.inference.methods.method import stream
from estimators.inference.mle import maximum_likelihood
from estimators.inference.nonparametric import Steps, curve_name, steps_of, survival_curve
from estimators.models.distributions import Distribution
from estimators.models.model import Model

__all__ = [
    "LEAST_REFITTED",
    "Steps",
    "can_be_redrawn",
    "curve_name",
    "ks_distance",
    "ks_p_value",
    "survival_curve",
]

_VALUES_AT_ONCE = 200_000
_SAME_DISTANCE = 1e-7
"""Counts give the very same distance again, to within the error of a fit."""
LEAST_REFITTED = 0.95
"""With a smaller share of bootstrap samples refitted, the rest could not be ignored."""


@np.errstate(all="ignore")
def ks_distance(sample: Sample, family: Distribution, parameters: Mapping[str, float]) -> float:
    """The largest gap between the fitted and the nonparametric curve, wherever the data settle the latter."""
    return _distance(survival_curve(sample), family, family.working(parameters))


def _distance(steps: Steps, family: Distribution, working: Sequence[FloatArray]) -> float:
    if not steps.time.size:
        return np.nan
    times = np.concatenate([[steps.origin], steps.since, steps.time])
    logs = np.where(times > 0, family.log_curve("survival", np.log(times), working), 0)
    return float(np.abs(np.exp(logs[1:] - logs[0]) - np.concatenate([steps.before, steps.survival])).max())


def can_be_redrawn(sample: Sample) -> bool:
    """Whether the sample tells how other lifetimes would have been seen, as a p-value needs."""
    return Watch.of(sample) is not None


@np.errstate(all="ignore")
def ks_p_value(
    distance: float,
    sample: Sample,
    family: Distribution,
    parameters: Mapping[str, float],
    replicates: int,
    seed: int,
) -> float | None:
    """The chance of so large a distance in a like sample from the fitted model, refitted in turn.

    The usual tables assume that no parameter was estimated, and give p-values that are far too large.
    None if the sample cannot be redrawn, or too few of the draws can be refitted.
    """
    if (watch := Watch.of(sample)) is None:
        return None
    rng, width = stream("bootstrap", seed), max(1, _VALUES_AT_ONCE // sample.n)
    lifetimes = Lifetimes(family, family.working(parameters))
    refitted = beyond = 0
    for done in range(0, replicates, width):
        size = min(width, replicates - done)
        if sample.is_complete:
            distances = _complete_distances(family, family.sample((size, sample.n), rng, **parameters).T)
        else:
            distances = _distances(family, watch.draw(lifetimes, size, rng))
        refitted += int(np.isfinite(distances).sum())
        beyond += int((distances >= distance - _SAME_DISTANCE).sum())
    return (beyond + 1) / (refitted + 1) if refitted >= LEAST_REFITTED * replicates else None


def _complete_distances(family: Distribution, times: FloatArray) -> FloatArray:
    """Of the samples that can be refitted. Their curves all have the same heights, which is faster."""
    usable = ((times > 0) & np.isfinite(times)).all(axis=0)
    if not usable.any():
        return np.empty(0)
    model, batch = Model(family), Batch.complete(np.ascontiguousarray(times[:, usable]))
    maximum = maximum_likelihood(model, batch)
    steps = np.arange(len(times) + 1)[:, None] / len(times)
    cdf = np.exp(family.log_curve("cdf", batch.failed.log_time, model.working(maximum.point)))
    return np.maximum(steps[1:] - cdf, cdf - steps[:-1]).max(axis=0)[maximum.settled]


def _distances(family: Distribution, batch: Batch) -> FloatArray:
    model, units = Model(family), batch.units()
    maximum = maximum_likelihood(model, batch)
    left, right, entry = np.exp(units[:3])
    return np.array(
        [
            _distance(
                steps_of(left[:, j], right[:, j], entry[:, j], units.counts[:, j]),
                family,
                model.working(maximum.point[:, j]),
            )
            for j in np.flatnonzero(maximum.settled)
        ]
    )
