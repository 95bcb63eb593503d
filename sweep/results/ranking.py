"""Estimators ranked within each scenario and target."""

import numpy as np
import pandas as pd

from estimators import InputError
from estimators.simulation import Estimator
from sweep.results.frames import POSITIONS, figures, with_labels
from sweep.results.labels import SCENARIO_LABELS
from sweep.results.measures import measure_name
from sweep.results.selection import Selection
from sweep.results.statistics.contest import VERDICTS
from sweep.results.statistics.points import LossFunction
from sweep.results.summary import PAIRED, Rivals, Summary, summarise

LABELS = (*SCENARIO_LABELS, "target", *Estimator._fields)
COLUMNS = (
    *LABELS,
    *(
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
    ),
)


def rank_all(
    selection: Selection, measure: str | None, *, risk: str | LossFunction | None = None, level: float = 0.95
) -> Summary:
    """A summary of one measure, whose one standing has all the estimators that it applies to."""
    measure = measure_name(measure or ("mse" if risk is None else "risk"))
    if measure not in PAIRED:
        raise InputError(
            f"'{measure}' is not a mean over replicates, so it cannot be ranked in pairs. "
            f"Choose from: {', '.join(PAIRED)}."
        )
    if not 0 < level < 1:
        raise InputError(f"The level is {level}; it must lie between 0 and 1, such as 0.95.")
    selection = selection.measured_by([measure])
    everyone = range(len(selection.frames["estimator"]))
    return summarise(selection, [measure], risk=risk, rivals=[Rivals(measure, everyone, level)])


def usual_rivals(selection: Selection) -> list[Rivals]:
    """Point estimators by MSE and intervals by coverage, where there are any."""
    kinds = {"mse": ~selection.is_interval, "coverage": selection.is_interval}
    return [Rivals(measure, np.flatnonzero(kind).tolist()) for measure, kind in kinds.items() if kind.any()]


def ranked_figures(summary: Summary, which: int = 0) -> pd.DataFrame:
    """The figures of one set of rivals with their standing, best first within each scenario and target."""
    rivals, standing = summary.rivals[which], summary.standings[which]
    frame = figures(summary, rivals.measure)
    scenario, estimator, target = (frame[name].to_numpy() for name in POSITIONS.values())
    rival = np.searchsorted(rivals.estimators, estimator)
    rank, difference, mcse, paired, verdict = (values[scenario, target, rival] for values in standing)
    frame = frame.assign(
        rank=pd.Series(rank, dtype="Int64").where(rank > 0),
        verdict=np.array(VERDICTS, object)[verdict],
        difference=difference,
        difference_mcse=mcse,
        paired=paired,
    )
    return frame.iloc[np.lexsort([rank, rank == 0, target, scenario])].reset_index(drop=True)


def ranking_frame(summary: Summary) -> pd.DataFrame:
    return with_labels(ranked_figures(summary), summary.selection, LABELS)[list(COLUMNS)]
