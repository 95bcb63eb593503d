"""A few weighted times that stand in for many: the Gauss rule of a sample's own distribution of log times.

With m of them, the sum of any polynomial of degree below 2m is exact, and so very nearly is a smooth
log-likelihood. Whoever uses a sketch for a result checks it against the real data.
"""

import numpy as np

from estimators.data.samples import Batch, Observations

POINTS = 12


def sketch(batch: Batch, least: float) -> Batch:
    """`batch`, with each part of at least `least` rows condensed; itself if there is none."""
    if max(len(batch.failed.log_time), len(batch.censored.log_time)) < least:
        return batch
    return Batch(
        *(part if len(part.log_time) < least else _gauss(part) for part in (batch.failed, batch.censored))
    )


def _gauss(part: Observations) -> Observations:
    """By the Lanczos recurrence, then the eigenvalues of its matrix (Golub and Welsch)."""
    y, total = part.log_time, part.totals()
    low, high = y.min(axis=0), y.max(axis=0)
    current = np.sqrt((np.ones_like(y) if part.counts is None else part.counts) / np.maximum(total, 1))
    before, link = np.zeros_like(y), np.zeros_like(total)
    matrix = np.zeros((total.size, POINTS, POINTS))
    for k in range(POINTS):
        following = (y - low) * current - link * before
        matrix[:, k, k] = centre = (following * current).sum(axis=0)
        following -= centre * current
        link = np.sqrt((following * following).sum(axis=0))
        # With fewer distinct times than points, the recurrence ends and the rest get no weight.
        link = np.where(link > 1e-7 * (high - low), link, 0)
        before, current = current, np.where(link > 0, following / link, 0)
        if k + 1 < POINTS:
            matrix[:, k + 1, k] = link
    nodes, vectors = np.linalg.eigh(matrix)
    return Observations(np.clip(low + nodes.T, low, high), np.ascontiguousarray(vectors[:, 0].T ** 2 * total))
