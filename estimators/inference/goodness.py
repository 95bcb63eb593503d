"""How far a fitted distribution F lies from the data's nonparametric curve G.

    Kolmogorov-Smirnov   max |G - F|
    Anderson-Darling     n * integral of (G - F)^2 / (F (1 - F)) dF
    Cramér-von Mises     n * integral of (G - F)^2 dF

G is a step function, so each integral is a sum in closed form. For a complete sample those are the usual
statistics. Under right-censoring G is Kaplan and Meier's, and the integrals stop where it does: at the last
time observed. Other kinds of data leave G unsettled in places, and get the first statistic alone.

Arrays of distances are shaped (statistic, replicate).
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.batch import Batch
from estimators.data.observations import Units
from estimators.data.samples import UNKNOWN, Sample
from estimators.experiments import Lifetimes, Plan, batch_for, labelled_for
from estimators.experiments.implied import Watch
from estimators.inference.methods.method import stream
from estimators.inference.mle import maximum_likelihood
from estimators.inference.nonparametric import Steps, curve_name, steps_of, survival_curve
from estimators.models.distributions import Distribution
from estimators.models.model import Model

__all__ = [
    "LEAST_REFITTED",
    "WHOLE",
    "Distances",
    "Plan",
    "Steps",
    "can_be_redrawn",
    "curve_name",
    "curves_by_part",
    "distances",
    "ks_distance",
    "p_values",
    "survival_curve",
]

WHOLE = ""
"""In place of a part's name."""
_VALUES_AT_ONCE = 200_000
_SAME_DISTANCE = 1e-7
"""Counts give the very same distance again, to within the error of a fit."""
_AT_AN_END = 1e-9
"""A failure this far out is the estimate of the support's end, which makes Anderson-Darling infinite."""
LEAST_REFITTED = 0.95
"""With a smaller share of bootstrap samples refitted, the rest could not be ignored."""


class Distances(NamedTuple):
    """The three statistics, or their p-values. NaN where there is none."""

    ks: float
    anderson_darling: float
    cramer_von_mises: float


def distances(sample: Sample, family: Distribution, parameters: Mapping[str, float]) -> dict[str, Distances]:
    """Of the WHOLE, and of each sample or cause."""
    working = [np.atleast_1d(value) for value in family.working(parameters)]
    found = _by_part(family, batch_for(sample, family), working)
    return {part: _record(np.where(np.isfinite(each), each, np.nan)[:, 0]) for part, each in found.items()}


def ks_distance(sample: Sample, family: Distribution, parameters: Mapping[str, float]) -> float:
    return distances(sample, family, parameters)[WHOLE].ks


def can_be_redrawn(sample: Sample) -> bool:
    """Whether the sample tells how other lifetimes would have been seen."""
    return Watch.of(sample) is not None


def curves_by_part(sample: Sample, family: Distribution | None) -> dict[str, tuple[Sample, Steps]]:
    """The data and the nonparametric curve of each lifetime that `family` describes."""
    found = {} if family and family.has_samples else {WHOLE: (sample, survival_curve(sample))}
    if family is None or not family.parts:
        return found
    sample = labelled_for(sample, family)
    masked = sample.count[sample.cause == UNKNOWN].sum() if family.has_causes else 0
    for label, part in sample.parts.items():
        if label != UNKNOWN:
            steps = survival_curve(part)
            power = sample.failures / max(sample.failures - masked, 1) if masked else 1
            found[label] = part, steps._replace(survival=steps.survival**power)
    return {name: found[name] for name in (WHOLE, *family.parts) if name in found}


@np.errstate(all="ignore")
def p_values(
    observed: Mapping[str, Distances],
    plan: Plan,
    family: Distribution,
    parameters: Mapping[str, float],
    replicates: int,
    seed: int,
) -> dict[str, Distances] | None:
    """The chance of so large a distance in a like sample from the fitted model, refitted in turn.

    The usual tables assume that no parameter was estimated, and give p-values that are far too large.
    None if too few of the draws can be refitted.
    """
    rng, width = stream("bootstrap", seed), max(1, _VALUES_AT_ONCE // plan.units)
    model, lifetimes = Model(family), Lifetimes(family, family.working(parameters))
    refitted, beyond = np.zeros((2, len(observed), len(Distances._fields)))
    for done in range(0, replicates, width):
        batch = plan.draw(lifetimes, min(width, replicates - done), rng)
        maximum = maximum_likelihood(model, batch)
        if (rows := np.flatnonzero(maximum.settled)).size:
            found = _by_part(family, batch.take(rows), model.working(maximum.point[:, rows]))
            for index, (part, limits) in enumerate(observed.items()):
                refitted[index] += (~np.isnan(found[part])).sum(axis=1)
                beyond[index] += (found[part] >= np.array(limits)[:, None] - _SAME_DISTANCE).sum(axis=1)
    usable = (refitted >= LEAST_REFITTED * replicates) & np.isfinite(list(observed.values()))
    shares = np.where(usable, (beyond + 1) / (refitted + 1), np.nan)
    return dict(zip(observed, map(_record, shares), strict=True)) if usable.any() else None


def _record(values: FloatArray) -> Distances:
    return Distances(*values.tolist())


@np.errstate(all="ignore")
def _by_part(family: Distribution, batch: Batch, working: Sequence[FloatArray]) -> dict[str, FloatArray]:
    if not family.parts:
        return {WHOLE: _distances(family, batch, batch.units(), working)}
    parts = {name: (part, batch.parts[name]) for name, part in family.parts.items() if name in batch.parts}
    if family.has_samples:
        found = {name: _distances(part, own, own.units(), working) for name, (part, own) in parts.items()}
        each = np.array(list(found.values()))
        return {WHOLE: np.concatenate([each[:, :1].max(axis=0), each[:, 1:].sum(axis=0)])} | found
    found, masked, seen = {WHOLE: _distances(family, batch, batch.units(), working)}, [], np.ones(batch.size)
    if unknown := batch.parts.get(UNKNOWN):
        # Masked failures were at risk until they failed, and hide that share of each cause's hazard.
        units = unknown.units()
        masked = [units._replace(log_right=np.full_like(units.log_right, np.inf))]
        seen = 1 - unknown.failures() / np.maximum(batch.failures(), 1)
    for name, (part, own) in parts.items():
        found[name] = _distances(part, own, Units.joined([own.units(), *masked]), working, 1 / seen)
    return found


def _distances(
    family: Distribution,
    batch: Batch,
    units: Units,
    working: Sequence[FloatArray],
    power: FloatArray | None = None,
) -> FloatArray:
    """`power` raises the nonparametric survival curve, by replicate."""
    power = np.ones(batch.size) if power is None else power
    if batch.kinds <= {"exact", "right"}:
        return _from_product_limit(family, units, working, power)
    found = np.full((len(Distances._fields), batch.size), np.nan)
    # The nonparametric curve takes no account of a ceiling.
    for j in range(0 if batch.capped else batch.size):
        steps = steps_of(*(each[:, j] for each in units))
        if steps.time.size > bool(batch.entered):  # Records are never at risk together, and have no curve.
            steps = steps._replace(survival=steps.survival ** power[j])
            found[0, j] = _largest_gap(steps, family, [each[j] for each in working])
    return found


def _largest_gap(steps: Steps, family: Distribution, working: Sequence[FloatArray]) -> float:
    """Wherever the data settle the curve. `steps` are in the working value of time."""
    y = np.concatenate([[steps.origin], steps.since, steps.time])
    logs = np.where(y > -np.inf, family.log_curve("survival", y, working), 0)
    return float(np.abs(np.exp(logs[1:] - logs[0]) - np.concatenate([steps.before, steps.survival])).max())


def _from_product_limit(
    family: Distribution, units: Units, working: Sequence[FloatArray], power: FloatArray
) -> FloatArray:
    """All three statistics, for exact and right-censored units."""
    real = units.counts > 0
    y = np.where(real, units.log_left, np.where(real, units.log_left, -np.inf).max(axis=0))
    running = units.log_right == np.inf
    order = np.lexsort((running, y), axis=0)
    y, counts = (np.take_along_axis(each, order, 0) for each in (y, units.counts))
    running = np.take_along_axis(running, order, 0)
    at_risk = counts[::-1].cumsum(axis=0)[::-1]
    after = 1 - np.cumprod(1 - counts * ~running / np.maximum(at_risk, 1), axis=0) ** power
    log_cdf, log_survival = (family.log_curve(name, y, working) for name in ("cdf", "survival"))
    cdf, ended = np.exp(log_cdf), after[-1] == 1

    def earlier(values: FloatArray) -> FloatArray:
        return np.concatenate([np.zeros_like(values[:1]), values[:-1]])

    def rise(weight: FloatArray, logs: FloatArray) -> FloatArray:
        return np.where((weight == 0) | (logs == earlier(logs)), 0, weight**2 * (logs - earlier(logs)))

    # G is `level` from one time to the next, and 1 after the last if that was the last unit's failure.
    level = earlier(after)
    largest = np.maximum(np.abs(after - cdf), np.abs(level - cdf)).max(axis=0)
    weighted = (rise(level, log_cdf) - rise(1 - level, log_survival)).sum(axis=0) - cdf[-1]
    weighted += np.where(ended, -log_cdf[-1] - np.exp(log_survival[-1]), 0)
    if family.support.moves:
        weighted[np.where(running, 1, np.minimum(cdf, 1 - cdf)).min(axis=0) < _AT_AN_END] = np.inf
    squared = ((cdf - level) ** 3 - (earlier(cdf) - level) ** 3).sum(axis=0) + ended * (1 - cdf[-1]) ** 3
    return np.array([largest, at_risk[0] * weighted, at_risk[0] * squared / 3])
