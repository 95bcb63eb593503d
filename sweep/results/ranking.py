"""Estimators ranked within each scenario and target; or plans, priors or fitted models for each estimator."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimators import InputError
from estimators.simulation import Estimator
from sweep.arrays import Array
from sweep.results.frames import POSITIONS, figures, further_columns, with_labels
from sweep.results.labels import SCENARIO_LABELS
from sweep.results.measures import MEASURES, PAIRED, measure_name
from sweep.results.naming import BLANK, Naming, Spelling
from sweep.results.samples import mle_places
from sweep.results.selection import Selection
from sweep.results.statistics.contest import VERDICTS
from sweep.results.statistics.points import LossFunction
from sweep.results.summary import Rivals, Summary, summarise

SCENARIO, ESTIMATOR, TARGET = POSITIONS.values()
HEAT, CONTEST = "heat number", "contest number"
"""Columns: which scenarios a figure is compared across, and with which set of rivals."""
LABELS = (*SCENARIO_LABELS, "target", *Estimator._fields)
FIGURES = (
    "measure",
    "rank",
    "verdict",
    "value",
    "mcse",
    "difference",
    "difference_mcse",
    "paired",
    "used",
    "failed",
)


class Ranking(NamedTuple):
    summary: Summary
    among: str
    """The axis whose labels are ranked."""


def ranked_axis(selection: Selection, among: str | None, measures: Iterable[str]) -> str:
    """By default the estimators, or for a measure of scenarios what it is made to compare."""
    of_scenarios = [name for name in measures if MEASURES[name].of == "scenario"]
    usual = "fit" if "selected_share" in of_scenarios else "censoring" if of_scenarios else "estimator"
    axis = selection.axis(among or usual)
    dimension = selection.axes[axis].dimension
    if dimension == "target" or axis == "scenario":
        raise InputError(f"There is no ranking among {axis}s. Try estimator, censoring or prior.")
    if of_scenarios and (dimension != "scenario" or axis == "prior"):
        raise InputError(f"'{of_scenarios[0]}' is the same for every {among}. Rank among {usual} instead.")
    return axis


def naming_for(selection: Selection, among: str, spell: Spelling = lambda axis, label, own: label) -> Naming:
    """With the ranked axis placed. Schemes are ranked at one n, but n itself cannot vary without its r."""
    join = among == "n" or selection.axes[among].whole == "parameters"
    return Naming(selection, [among], spell, join=join, unnamed=selection.axes[among].whole)


def held_axes(naming: Naming, measures: list[str]) -> list[str]:
    """The scenario's axes that rivals share. A prior that merely follows the ranked axis is not one."""
    among, held = naming.placed[0], naming.unplaced("scenario")
    if naming.selection.axes[among].dimension != "scenario":
        return held
    if _of_scenarios(measures):
        held = [axis for axis in held if axis != "prior"]
    if among in ("n", "distribution"):
        held = [axis for axis in held if axis != {"n": "sizes", "distribution": "parameters"}[among]]
    for axis in (
        ("known", "prior") if among in ("fit", "distribution", "parameters") or among in naming.joined else ()
    ):
        rest = [other for other in held if other != axis]
        if numbered(naming, [*rest, among]).max() == numbered(naming, [*held, among]).max():
            held = rest
    return held


def numbered(naming: Naming, axes: list[str], dimension: str = "scenario") -> Array:
    """For each entry of a dimension, a number that it shares with those that agree on `axes`."""
    columns = [np.zeros(len(naming.selection.frames[dimension]), int), *(naming.codes(a)[:-1] for a in axes)]
    return np.unique(np.stack(columns, axis=1), axis=0, return_inverse=True)[1].ravel()


def _of_scenarios(measures: list[str]) -> bool:
    return all(MEASURES[name].of == "scenario" for name in measures)


def concerned(selection: Selection, among: str, measures: list[str]) -> Selection:
    """Less the estimators and the priors that play no part."""
    selection = selection.measured_by(measures)
    if _of_scenarios(measures):
        reader = selection.reader
        has_mle = reader.asked[:, mle_places(reader)][selection.places("scenario")].any(axis=(1, 2))
        order = np.argsort(~has_mle, kind="stable")
        alike = (
            selection.frames["scenario"]
            .iloc[order]
            .duplicated([a for a in selection.main_axes("scenario") if a != "prior"])
        )
        return selection.at("scenario", np.sort(order[~alike]))
    if among == "prior":
        if not selection.uses_prior.any():
            raise InputError("No estimator here uses a prior, so there is nothing to rank priors by.")
        return selection.at("estimator", selection.uses_prior)
    return selection


def nothing_to_rank(among: str) -> InputError:
    hint = " Add a target that the models share, or give --measure selected_share." * (among == "fit")
    return InputError(
        f"No two figures here differ only in {among.removeprefix('censoring_')}, so none can be ranked.{hint}"
    )


def rank_all(
    selection: Selection,
    measure: str | None,
    *,
    risk: str | LossFunction | None = None,
    level: float = 0.95,
    among: str | None = None,
) -> Ranking:
    measure = measure_name(measure or ("mse" if risk is None else "risk"))
    if measure not in PAIRED:
        raise InputError(
            f"'{measure}' is not a mean over replicates, so it cannot be ranked in pairs. "
            f"Choose from: {', '.join(PAIRED)}."
        )
    if not 0 < level < 1:
        raise InputError(f"The level is {level}; it must lie between 0 and 1, such as 0.95.")
    selection.measures(measure, risk=risk is not None, reference=False)
    axis = ranked_axis(selection, among, [measure])
    selection = concerned(selection, axis, [measure])
    naming = naming_for(selection, axis)
    if selection.axes[axis].dimension == "estimator":
        rivals = [Rivals(measure, group, level) for group in _estimator_groups(naming)]
    else:
        heats = numbered(naming, held_axes(naming, [measure]))
        estimators = [-1] if MEASURES[measure].of == "scenario" else range(len(selection.levels))
        absent = (naming.codes(axis)[:-1] == BLANK)[:, None]
        rivals = [Rivals(measure, [each], level, heats, absent) for each in estimators]
    ranking = Ranking(summarise(selection, [measure], risk=risk, rivals=rivals), axis)
    if axis != "estimator" and ranking.summary.done.any() and contested_figures(ranking).empty:
        raise nothing_to_rank(axis)
    return ranking


def _estimator_groups(naming: Naming) -> list[list[int]]:
    """Those of one level that differ only in the ranked axis. A method without a loss meets all."""
    among, levels = naming.placed[0], np.nan_to_num(naming.selection.levels)
    held = naming.unplaced("estimator")
    numbers = numbered(naming, held, "estimator")
    entered = naming.codes(among)[:-1] != BLANK
    lone = np.all([naming.codes(axis)[:-1] == BLANK for axis in held], axis=0) & bool(held)
    keys = sorted({*zip(levels[entered & ~lone], numbers[entered & ~lone], strict=True)}) or [
        (levels[0], numbers[0])
    ]
    groups = [
        np.flatnonzero(entered & (levels == level) & (lone | (numbers == key))).tolist()
        for level, key in keys
    ]
    return [group for group in groups if group]


def usual_rivals(selection: Selection) -> list[Rivals]:
    """Point estimators by MSE, and the intervals of each level by coverage, where there are any."""
    levels = np.nan_to_num(selection.levels)
    return [
        Rivals("coverage" if each else "mse", np.flatnonzero(levels == each).tolist())
        for each in np.unique(levels)
    ]


def ranked_figures(summary: Summary, which: int | None = None) -> pd.DataFrame:
    """The figures of one set of rivals, or of all, with their standing. The best of each case comes first."""
    chosen = range(len(summary.rivals)) if which is None else [which]
    found = {name: figures(summary, name) for name in {summary.rivals[each].measure for each in chosen}}
    frame = pd.concat([_standing(summary, each, found[summary.rivals[each].measure]) for each in chosen])
    rank = frame["rank"].fillna(0).to_numpy(int)
    order = np.lexsort([rank, rank == 0, *(frame[name] for name in (CONTEST, TARGET, HEAT))])
    return frame.iloc[order].reset_index(drop=True)


def _standing(summary: Summary, which: int, frame: pd.DataFrame) -> pd.DataFrame:
    rivals = summary.rivals[which]
    frame = frame[frame[ESTIMATOR].isin(rivals.estimators)]
    if rivals.absent is not None:
        frame = frame[~rivals.absent[frame[SCENARIO], np.searchsorted(rivals.estimators, frame[ESTIMATOR])]]
    scenario, estimator, target = (frame[name].to_numpy() for name in POSITIONS.values())
    at = scenario, target, np.searchsorted(rivals.estimators, estimator)
    rank, difference, mcse, paired, verdict = (values[at] for values in summary.standings[which])
    return frame.assign(
        rank=pd.Series(rank, frame.index, "Int64").where(rank > 0),
        verdict=np.array(VERDICTS, object)[verdict],
        difference=difference,
        difference_mcse=mcse,
        paired=paired,
        **{HEAT: scenario if rivals.heats is None else rivals.heats[scenario], CONTEST: which},
    )


def contested_figures(ranking: Ranking) -> pd.DataFrame:
    """A lone estimator is listed all the same, but not a lone plan or prior."""
    frame = ranked_figures(ranking.summary)
    if ranking.among == "estimator":
        return frame
    rivals = frame.groupby([HEAT, TARGET, CONTEST])["used"].transform("size")
    return frame[rivals > 1].reset_index(drop=True)


def ranking_frame(ranking: Ranking) -> pd.DataFrame:
    selection, columns = ranking.summary.selection, [*LABELS, *FIGURES]
    further = further_columns(selection, columns)
    return with_labels(contested_figures(ranking), selection, LABELS, further)[[*columns, *further]]
