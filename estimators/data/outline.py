"""A large sample in outline, for the first steps of a search: its sketch, and its extreme failures.

Many limits of a family have a support that ends at the first or the last failure, so those are kept exactly.
"""

from dataclasses import replace

import numpy as np

from estimators.data.batch import Batch
from estimators.data.observations import Observations
from estimators.data.sketch import sketch

_LEAST_ROWS = 45
"""With fewer, an outline saves less than it costs."""


def outline(batch: Batch) -> Batch:
    """`batch` itself where it is small."""
    if batch.parts:
        parts = {name: outline(part) for name, part in batch.parts.items()}
        return (
            batch if all(parts[name] is batch.parts[name] for name in parts) else replace(batch, parts=parts)
        )
    y = batch.failed.log_time
    if batch.is_truncated:
        return batch
    if len(y) < _LEAST_ROWS:
        return sketch(batch, _LEAST_ROWS)
    counts, columns = batch.failed.weights().copy(), np.arange(batch.size)
    ends, weights = [], []
    for row in (np.zeros_like(columns), np.maximum((counts > 0).sum(axis=0) - 1, 0)):
        ends.append(y[row, columns])
        weights.append(counts[row, columns])
        counts[row, columns] = 0
    inner = sketch(replace(batch, failed=Observations(y, counts)), _LEAST_ROWS)
    failed = Observations(
        np.vstack([inner.failed.log_time, ends]), np.vstack([inner.failed.weights(), weights])
    )
    return replace(inner, failed=failed)
