"""The censoring scheme that comes nearest to a real sample's."""

import numpy as np

from estimators import Sample
from estimators.data import Reading
from estimators.fitting import goodness
from estimators.language import spell
from sweep.arrays import Array

_MOST_INSPECTIONS = 50
_TAKEN_AS_EXACT = " Every failure has an exact time here, though some in the data have only bounds."


def design_of(sample: Sample, data: Reading | None = None) -> tuple[int, str, str]:
    """The n and the scheme that would give such a sample, and why. `data` may know its removals."""
    data, kinds = data or Reading("", sample), sample.kinds
    if kinds["late_entry"]:
        return sample.n, *_late_entry(sample)
    if kinds["interval"] or kinds["left"]:
        return sample.n, *_unwatched(sample)
    failed, censored = (sample.time[(sample.status == status) & (sample.count > 0)] for status in (1, 0))
    r, k = sample.failures, data.group_size
    if data.removed is not None and k > 1:
        scheme = f"progressive_first_failure(k={k}, r={r}, removals={data.removed.tolist()})"
        return sample.n // k, scheme, "The data's own removals; n counts groups."
    if not censored.size:
        return sample.n, "complete", "No unit of the data is censored."
    if (censored == failed.max()).all():
        return sample.n, f"type2(r={r})", "The data's test stopped at a failure."
    if censored.min() == censored.max() > failed.max():
        return sample.n, f"type1(t={spell(float(censored[0]))})", "The data's test stopped at a fixed time."
    if np.isin(censored, failed).all() and r <= 1000:
        removals = _removals(sample) if data.removed is None else data.removed.tolist()
        return (
            sample.n,
            f"progressive(r={r}, removals={removals})",
            "Units left the data's test only at failures.",
        )
    return sample.n, _random(sample), "As much censoring as the data have, here at random times."


def _removals(sample: Sample) -> list[int]:
    """Units censored at a time of several failures leave at the last of them."""
    is_failure = sample.status == 1
    failures = np.sort(np.repeat(sample.time[is_failure], sample.count[is_failure]))
    last = np.searchsorted(failures, sample.time[~is_failure], side="right") - 1
    return list(map(int, np.bincount(last, sample.count[~is_failure], len(failures))))


def _random(sample: Sample) -> str:
    return f"random(share={spell(min(_rounded(1 - sample.failures / sample.n), 0.999))})"


def _late_entry(sample: Sample) -> tuple[str, str]:
    kinds, running = sample.kinds, (sample.right == np.inf) * sample.count
    watched = _exits(sample) - np.maximum(sample.entry, min(_exits(sample).min(), 0))
    follow_up = np.average(watched, weights=running) if running @ watched else watched[sample.count > 0].max()
    until = sample.entry[sample.count > 0].max()
    reason = "Units enter at ages up to the data's last entry, and are watched about as long as the data's."
    return (
        f"late_entry(until={spell(_rounded(until))}, t={spell(_rounded(follow_up))})",
        reason + _TAKEN_AS_EXACT * bool(kinds["left"] or kinds["interval"]),
    )


def _unwatched(sample: Sample) -> tuple[str, str]:
    """For a sample with left- or interval-censored units."""
    kinds = sample.kinds
    if not kinds["exact"] or kinds["interval"] > kinds["exact"]:
        return _inspected(sample)
    if kinds["interval"]:
        scheme = _random(sample) if kinds["right"] else "complete"
        return scheme, "As much right-censoring as the data have." + _TAKEN_AS_EXACT
    early, real = (sample.left == sample.origin) * sample.count, sample.count > 0
    limits, first = sample.right[early > 0], sample.left[(sample.left == sample.right) & real].min()
    if kinds["right"] or (limits == first).all():
        scheme = f"doubly(left={kinds['left']}, r={sample.failures})"
        return scheme, "As many failures are missed at each end as in the data."
    if limits.min() == limits.max():
        return f"left(t={spell(float(limits[0]))})", "The data's own limit."
    return f"left(t={spell(_rounded(_quantiles(sample.right, early, 1)[0]))})", "The data's median limit."


def _inspected(sample: Sample) -> tuple[str, str]:
    ends, counts = np.append(sample.left, sample.right), np.tile(sample.count, 2)
    counts = counts * ((ends > sample.origin) & (ends < np.inf))
    times = np.unique(ends[counts > 0])
    reason = "The data's own inspections."
    if sample.kinds["exact"] or len(times) > _MOST_INSPECTIONS or not goodness.can_be_redrawn(sample):
        # As many windows as make one hold about the share of failures that the data's intervals do.
        failed = (sample.right < np.inf) * sample.count
        spanned = np.searchsorted(times, sample.right) - np.searchsorted(times, sample.left)
        wanted = np.clip(
            round(len(times) / max(np.average(spanned, weights=failed), 1)), 3, _MOST_INSPECTIONS
        )
        times = np.unique([*_quantiles(ends, counts, wanted - 1), times[-1]])
        reason = "Inspections about as frequent as the data's, but at the same times for every unit."
    early = (sample.right == np.inf) & (sample.left < times[-1])
    chances = np.searchsorted(times[:-1], sample.left, side="right") @ sample.count
    share = min(_rounded(sample.count[early].sum() / max(chances, 1)), 0.999)
    withdrawn = f", withdrawn={spell(share)}" if share else ""
    return f"inspected(times={spell(tuple(map(float, times)))}{withdrawn})", reason


def _exits(sample: Sample) -> Array:
    return np.where(sample.right < np.inf, sample.right, sample.left)


def _quantiles(values: Array, counts: Array, number: int) -> Array:
    """That many, evenly spaced."""
    levels = np.arange(1, number + 1) / (number + 1)
    return np.quantile(values[counts > 0], levels, weights=counts[counts > 0], method="inverted_cdf")


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
