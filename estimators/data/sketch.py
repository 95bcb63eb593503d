"""A few weighted times that stand in for many: the Gauss rule of a sample's own distribution of log times.

With m of them, the sum of any polynomial of degree below 2m is exact, and so very nearly is a smooth
log-likelihood. Whoever uses a sketch for a result checks it against the real data.
"""

from dataclasses import replace

from estimators.data.batch import Batch
from estimators.data.observations import Observations
from estimators.numerics.gauss_rule import gauss_rule

POINTS = 12


def sketch(batch: Batch, least: float, points: int = POINTS) -> Batch:
    """`batch`, with each part of at least `least` single times condensed; itself if there is none.

    Truncation is never sketched: the likelihood is then a difference of sums, which has no bound
    unless every entry stays before its own exit.
    """
    if batch.parts:
        pieces = {name: sketch(part, least, points) for name, part in batch.parts.items()}
        same = all(pieces[name] is part for name, part in batch.parts.items())
        return batch if same else replace(batch, parts=pieces)
    failed, censored, early = parts = batch.failed, batch.censored, batch.early
    if batch.is_truncated or all(len(part.log_time) < least for part in parts if part):
        return batch

    def condensed(part: Observations) -> Observations:
        return part if len(part.log_time) < least else _gauss(part, points)

    return replace(
        batch, failed=condensed(failed), censored=condensed(censored), early=early and condensed(early)
    )


def _gauss(part: Observations, points: int) -> Observations:
    nodes, shares = gauss_rule(part.log_time, part.counts, points)
    return Observations(nodes, shares * part.totals())
