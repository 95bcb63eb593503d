"""The first replicates of the cells that a panel draws."""

import numpy as np
import pandas as pd

from sweep.arrays import Array
from sweep.presentation.plots.scales import Scale
from sweep.results.frames import POSITIONS, true_values
from sweep.results.selection import Selection


def is_predicted(selection: Selection, frame: pd.DataFrame) -> bool:
    """Whether the one target of `frame` is drawn afresh for each replicate."""
    return bool(selection.reader.predicted[selection.places("target")[frame[POSITIONS["target"]].iloc[0]]])


def truth_in(selection: Selection, frame: pd.DataFrame) -> float:
    """On the scale of `first_replicates`. NaN for a parameter of another model than was drawn."""
    return 0.0 if is_predicted(selection, frame) else float(np.fmax.reduce(true_values(selection, frame)))


def first_replicates(selection: Selection, frame: pd.DataFrame, names: tuple[str, ...], most: int) -> Array:
    """Shaped (variable in `names`, figure of `frame`, replicate). A prediction is less what happened."""
    scenarios, estimators, targets = (selection.places(d)[frame[column]] for d, column in POSITIONS.items())
    predicted, found = is_predicted(selection, frame), np.full((len(names), len(frame), most), np.nan)
    longest = 0
    for scenario in np.unique(scenarios):
        own, start = scenarios == scenario, 0
        for piece in selection.reader.pieces([scenario], extra=("realised",) * predicted):
            values = np.array([getattr(piece, name)[0, estimators[own], targets[own]] for name in names])
            if piece.realised is not None:
                values = values - piece.realised[0, targets[own]]
            values = values[..., : most - start]
            found[:, own, start : start + values.shape[-1]] = values
            if (start := start + values.shape[-1]) == most:
                break
        longest = max(longest, start)
    return found[..., :longest]


def bulk(low_ends: Array, high_ends: Array, truth: float) -> tuple[float, float]:
    """Limits that hold the truth and nearly all values, by row, without being stretched by a long tail."""
    rows = [(a[~np.isnan(a)], b[~np.isnan(b)]) for a, b in zip(low_ends, high_ends, strict=True)]
    ends = np.array(
        [[*np.quantile(a, [0.002, 0.25]), *np.quantile(b, [0.75, 0.998])] for a, b in rows if len(a)]
    )
    if np.isnan(truth):
        truth = float(np.median(ends)) if len(ends) else 0.0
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
