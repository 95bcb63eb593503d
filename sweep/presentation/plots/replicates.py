"""The first replicates of the cells that a panel draws."""

import numpy as np
import pandas as pd

from sweep.arrays import Array
from sweep.presentation.plots.scales import Scale
from sweep.results.frames import POSITIONS
from sweep.results.selection import Selection


def first_replicates(
    selection: Selection, frame: pd.DataFrame, names: tuple[str, ...], most: int
) -> list[Array]:
    """For each stored variable in `names`, an array by figure of `frame` (one scenario's) and replicate."""
    scenarios, estimators, targets = (selection.places(d)[frame[column]] for d, column in POSITIONS.items())
    parts = []
    for piece in selection.reader.pieces(scenarios[:1]):
        parts.append([getattr(piece, name)[0, estimators, targets] for name in names])
        if sum(part[0].shape[-1] for part in parts) >= most:
            break
    return [np.concatenate(same, axis=-1) for same in zip(*parts, strict=True)]


def bulk(low_ends: Array, high_ends: Array, truth: float) -> tuple[float, float]:
    """Limits that hold the truth and nearly all values, by row, without being stretched by a long tail."""
    rows = [(a[~np.isnan(a)], b[~np.isnan(b)]) for a, b in zip(low_ends, high_ends, strict=True)]
    ends = np.array(
        [[*np.quantile(a, [0.002, 0.25]), *np.quantile(b, [0.75, 0.998])] for a, b in rows if len(a)]
    )
    if not len(ends):
        return truth - 1, truth + 1
    reach = 3 * np.median(ends[:, 2] - ends[:, 1])
    low = min(max(ends[:, 0].min(), np.quantile(ends[:, 1], 0.1) - reach), truth)
    high = max(min(ends[:, 3].max(), np.quantile(ends[:, 2], 0.9) + reach), truth)
    # A target that the known parameters fix varies by rounding alone, which is too little for an axis.
    pad = 0.04 * (high - low) if high - low > 1e-13 * abs(truth) else 0.05 * abs(truth) or 1
    return low - pad, high + pad


def scales_for(limits: list[tuple[float, float]]) -> list[Scale]:
    """One scale for a row's panels, except those that it would squeeze into a sliver."""
    shared = Scale(np.min(limits), np.max(limits), False)
    return [
        shared if 5 * (high - low) > shared.high - shared.low else Scale(low, high, False)
        for low, high in limits
    ]


def sample_note(selection: Selection, most: int) -> list[str]:
    longest = selection.reader.replications[selection.places("scenario")].max()
    return [f"The first {most:,} replicates are drawn; the figures rest on all."] * bool(longest > most)
