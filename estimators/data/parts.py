"""Batches with parts, and batches moved from one support to another."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.data.batch import Batch
from estimators.data.observations import Observations, Units
from estimators.data.samples import UNKNOWN
from estimators.data.times import working_times
from estimators.numerics.ranges import Range

MASKED = -1
"""In place of a cause's number."""


def pooled(parts: Mapping[str, Batch], support: Range) -> Batch:
    """The batch of these samples. `support` holds all of theirs."""
    alike = [part if part.support == support else converted(part, support)[0] for part in parts.values()]
    if all(part.is_plain and part.failed.counts is None for part in alike):
        failed = Observations(np.sort(np.concatenate([part.failed.log_time for part in alike]), axis=0))
        whole = Batch(failed, _stacked([part.censored for part in alike]), support=support)
    else:
        whole = Batch.gather(Units.joined([part.units() for part in alike]), support)
    ceilings = [part.capped for part in alike if part.capped]
    return replace(whole, capped=_stacked(ceilings) if ceilings else None, parts=dict(parts))


def _stacked(groups: Sequence[Observations]) -> Observations:
    times, counts = [each.log_time for each in groups], [each.weights() for each in groups]
    return Observations(np.concatenate(times), np.concatenate(counts))


def by_cause(whole: Batch, units: Units, causes: IntArray, names: Sequence[str]) -> Batch:
    """`whole` with a part for each cause. `causes` numbers those of its `units` that failed, or is MASKED."""
    failed = units.log_right < np.inf
    masked = failed & (causes == MASKED)
    seen = units._replace(counts=units.counts * ~masked)
    parts = {
        name: Batch.gather(
            seen._replace(log_right=np.where(causes == number, units.log_right, np.inf)), whole.support
        )
        for number, name in enumerate(names if seen.counts.any() else ())
    }
    if units.counts[masked].any() or whole.capped:
        unknown = Batch.gather(units._replace(counts=units.counts * masked), whole.support)
        # A ceiling is a condition on the first failure from any cause, so it belongs to the whole.
        parts[UNKNOWN] = replace(unknown, capped=whole.capped)
    return replace(whole, parts=parts, by_cause=True)


@np.errstate(all="ignore")
def converted(batch: Batch, support: Range) -> tuple[Batch, BoolArray]:
    """All its units in another support's working values, and which replicates have one outside that.

    Such a unit is left out, as is one whose bounds no longer say anything.
    """

    def moved(y: FloatArray) -> FloatArray:
        if support == batch.support:
            return y
        return np.where(np.isinf(y), y, working_times(support, batch.support.natural(y)))

    units = batch.units()
    left, right, entry = map(moved, units[:3])
    outside = (units.counts > 0) & ((right == -np.inf) | (left == np.inf))
    found = Batch.gather(Units(left, right, entry, units.counts * ~outside), support)
    if batch.capped:
        y = moved(batch.capped.log_time)
        inside = np.isfinite(y)
        spare = found.failed.log_time[-1] if len(found.failed.log_time) else 0.0
        found = replace(
            found, capped=Observations(np.where(inside, y, spare), batch.capped.weights() * inside)
        )
    return found, outside.any(axis=0)
