"""Removal plans that are typed out for each (n, r), matched up so that each can be one panel or one line."""

from dataclasses import replace

import pandas as pd

from estimators.language import shortened
from sweep.presentation.tables.notation import as_printed
from sweep.results.labels import without
from sweep.results.selection import Selection

_REMOVALS = "censoring_removals"


def with_matched_plans(selection: Selection, x: str | None = None) -> tuple[Selection, dict[str, str]]:
    """`selection` with such a plan under the user's name, or else as "Plan k" for the k-th of its (n, r).

    Also gives a sentence on what each of those names stands for. The selection is for labels only.
    """
    if x == _REMOVALS or _REMOVALS not in selection.axes:
        return selection, {}
    every = selection.everything["scenario"]
    rows = every.groupby([name for name in ("n", "censoring_r") if name in every], dropna=False)[_REMOVALS]
    places = rows.transform(lambda plans: pd.factorize(plans.where(plans != ""))[0] + 1)
    typed = every[_REMOVALS].astype(str).str.startswith("[")
    shared = (
        every[_REMOVALS][typed].nunique() == every[_REMOVALS][typed].groupby(rows.ngroup()).nunique().min()
    )
    if not typed.any() or shared or places.max() < 2:
        return selection, {}
    names = every["censoring"].map(selection.names.get).fillna("Plan " + places.astype(str))[typed]
    implied = {"removals"} | ({""} if every["censoring_family"][typed].nunique() == 1 else set())
    rests = [without(label, implied) for label in every["censoring"][typed]]
    labels = [
        f"{name}({rest})" if "" in implied else f"{name} {rest}"
        for name, rest in zip(names, rests, strict=True)
    ]
    renamed = every.assign(**{_REMOVALS: ""})
    renamed.loc[typed, "censoring"] = labels
    kept = selection.places("scenario")
    key = {}
    for name, plan in every.loc[kept].groupby(names):
        family = as_printed("censoring", plan["censoring_family"].iloc[0])
        key[name] = f"{name}: {family}, removals {', '.join(map(shortened, plan[_REMOVALS].unique()))}."
    frames = selection.frames | {"scenario": renamed.loc[kept]}
    return replace(selection, frames=frames, everything=selection.everything | {"scenario": renamed}), key
