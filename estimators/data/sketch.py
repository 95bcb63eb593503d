"""A few weighted times that stand in for many: the Gauss rule of a sample's own distribution of log times.

With m of them, the sum of any polynomial of degree below 2m is exact, and so very nearly is a smooth
log-likelihood. Whoever uses a sketch for a result checks it against the real data.
"""

from dataclasses import replace

import numpy as np

from estimators.data.batch import Batch
from estimators.data.observations import Observations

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
    """By the Lanczos recurrence, then the eigenvalues of its matrix (Golub and Welsch)."""
    y, total = part.log_time, part.totals()
    low, high = y.min(axis=0), y.max(axis=0)
    current = np.sqrt(part.weights() / np.maximum(total, 1))
    before, link = np.zeros_like(y), np.zeros_like(total)
    matrix = np.zeros((total.size, points, points))
    for k in range(points):
        following = (y - low) * current - link * before
        matrix[:, k, k] = centre = (following * current).sum(axis=0)
        following -= centre * current
        link = np.sqrt((following * following).sum(axis=0))
        # With fewer distinct times than points, the recurrence ends and the rest get no weight.
        link = np.where(link > 1e-7 * (high - low), link, 0)
        before, current = current, np.where(link > 0, following / link, 0)
        if k + 1 < points:
            matrix[:, k + 1, k] = link
    nodes, vectors = np.linalg.eigh(matrix)
    return Observations(np.clip(low + nodes.T, low, high), np.ascontiguousarray(vectors[:, 0].T ** 2 * total))
