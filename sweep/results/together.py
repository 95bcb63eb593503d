"""Which axes vary together in a study, as n and r do when it lists (n, r) pairs."""

import pandas as pd

from sweep.results.labels import is_numeric
from sweep.results.selection import Selection


def varying_parts(selection: Selection, whole: str) -> list[str]:
    """The arguments of a label that differ within a family, such as `censoring_r`: a column each."""
    family = f"{whole}_family" if f"{whole}_family" in selection.axes else "distribution"
    parts = [name for name, axis in selection.axes.items() if axis.whole == whole and axis.part]
    if not parts:
        return []
    frame = selection.frames[selection.axes[whole].dimension]
    families = frame.groupby(family)
    return [name for name in parts if families[name].nunique().max() > 1]


def sample_sizes(selection: Selection) -> list[str]:
    """The axes for the size of each sample, if they say all that n does."""
    frame = selection.frames["scenario"]
    parts = [
        name for name, axis in selection.axes.items() if axis.whole == "sizes" and frame[name].notna().any()
    ]
    return parts if parts and (frame["sizes"] != "").all() and frame["sizes"].nunique() > 1 else []


def companions(selection: Selection, axis: str) -> list[str]:
    """The axes that are not crossed with `axis`, so that it cannot be varied without them.

    They are sought among n and the scheme's arguments, or among the parameters.
    """
    whole = selection.axes[axis].whole
    frame = selection.frames["scenario"]
    if whole == "parameters":
        candidates, within = varying_parts(selection, whole), ["distribution"]
    elif axis == "n" or (whole == "censoring" and selection.axes[axis].part):
        candidates = ["n", *varying_parts(selection, "censoring")]
        if selection.names.keys() & set(frame["censoring"]):  # then the user's names say what the plan is
            candidates = [name for name in candidates if is_numeric(frame[name])]
        within = [name for name in ("distribution", "parameters", "censoring_family") if name in frame]
        if "censoring_fraction" in frame:  # there r is no choice of the study's, but follows from n
            stated = frame["censoring_fraction"].isna()
            frame = frame.assign(censoring_r=frame["censoring_r"].where(stated))
    else:
        return []
    found = [other for other in candidates if other != axis and not _crossed(frame, axis, other, within)]
    return (sample_sizes(selection) or varying_parts(selection, "sizes") if axis == "n" else []) + found


def _crossed(frame: pd.DataFrame, first: str, second: str, within: list[str]) -> bool:
    """Whether every value of one occurs with every value of the other, wherever both apply."""
    pairs = frame[[*within, first, second]].drop_duplicates()
    pairs = pairs[(pairs[[first, second]].notna() & (pairs[[first, second]] != "")).all(axis=1)]
    groups = pairs.groupby(within)
    return bool((groups.size() == groups[first].nunique() * groups[second].nunique()).all())
