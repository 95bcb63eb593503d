"""The scale on which a measure is drawn. A wild figure goes off it, so that it does not flatten the rest."""

from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator

from sweep.arrays import Array
from sweep.presentation.plots.style import GREY
from sweep.results.frames import POSITIONS, true_values
from sweep.results.measures import MEASURES
from sweep.results.summary import Summary

Z = 1.959964
"""Bands and bars are 95% Monte Carlo intervals."""
LOG_FROM = 15
_FEW_TICKS = 6
"""A log axis that spans less than this factor has too few round numbers of its own."""
WILD = 20
"""How many times the usual figure a dominated one may be, and still set the scale."""


class Scale(NamedTuple):
    low: float
    high: float
    log: bool

    def apply(self, axes: Axes, which: Literal["x", "y"]) -> None:
        axis = axes.xaxis if which == "x" else axes.yaxis
        axes.set(**{f"{which}scale": "log" if self.log else "linear"})
        axes.set(**{f"{which}lim": (self.low, self.high)})
        if self.log and self.high < _FEW_TICKS * self.low:
            axis.set(major_locator=MaxNLocator(4), minor_locator=NullLocator())
            axis.set_major_formatter("{x:g}")
        elif self.log:
            decades = np.log10(self.high / self.low)
            subs = (1,) if decades > (2.5 if which == "y" else 2) else (1, 2, 5) if which == "y" else (1, 3)
            axis.set_major_locator(LogLocator(subs=subs, numticks=9 if which == "y" else 5))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(NullFormatter())
        else:
            axis.set_major_locator(
                MaxNLocator(
                    5 if which == "y" else 4, steps=[1, 2, 5, 10], min_n_ticks=3 if which == "y" else 2
                )
            )

    def clip(self, values: Array) -> Array:
        return np.clip(values, self.low, self.high)

    def holds(self, values: Array) -> Array:
        return (values >= self.low) & (values <= self.high)


def ideal_values(summary: Summary, measure: str, frame: pd.DataFrame) -> Array:
    """What a perfect estimator would give for each figure; NaN where that is only "as low as can be"."""
    ideal = MEASURES[measure].ideal
    if ideal == "truth":
        return true_values(summary.selection, frame)
    if ideal == "level":
        return summary.selection.levels[frame[POSITIONS["estimator"]]]
    fixed = {"zero": 0.0, "high": float(measure == "efficiency")}
    return np.full(len(frame), fixed.get(ideal, np.nan))


def tame(frame: pd.DataFrame) -> pd.DataFrame:
    """The figures that may set a scale."""
    frame = frame[frame["value"].notna()]
    size = frame["value"].abs()
    usual = size[~frame["dominated"]].max() if not frame["dominated"].all() else size.median()
    return frame[~frame["dominated"] | (size <= WILD * usual)]


def scale_for(frame: pd.DataFrame, measure: str, *, from_zero: bool = False, log: bool = False) -> Scale:
    """Logarithmic where the figures span a wide range, or with `log` wherever it can be."""
    frame = tame(frame)
    if frame.empty:
        return Scale(0, 1, False)
    value = frame["value"].to_numpy()
    half = Z * frame["mcse"].where(~frame["dominated"]).fillna(0).to_numpy()
    positive = MEASURES[measure].ideal == "low" or measure == "model_se"
    if positive and value.min() > 0 and (log or value.max() > LOG_FROM * value.min()):
        low, high = np.maximum(value - half, value / 2).min(), (value + half).max()
        pad = max((high / low) ** 0.06, 1.01)
        return Scale(low / pad, high * pad, True)
    ends = np.concatenate([value - half, value + half, frame["ideal"].dropna()])
    low, high = ends.min(), ends.max()
    pad = 0.06 * (high - low) or 0.05 * abs(high) or 1
    return Scale(0 if positive and (from_zero or low < pad) else low - pad, high + pad, False)


REFERENCE_LINE: dict[str, Any] = {"color": GREY, "linewidth": 0.8, "zorder": 1}
