"""The best cell of a row, and those that cannot be told from it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sweep.arrays import Array
from sweep.presentation.tables.arrangement import ESTIMATOR, GROUP, Arrangement
from sweep.results.frames import POSITIONS, true_values
from sweep.results.measures import MEASURES
from sweep.results.statistics.contest import BEST, TIED, critical_value
from sweep.results.summary import PAIRED, Rivals, Summary

SCENARIO, TARGET = POSITIONS["scenario"], POSITIONS["target"]
SAME_ORDER_AS = {"mean": "bias", "relative_bias": "bias", "efficiency": "mse"}
# In a cell of two figures. A narrow interval is no merit if it misses, so coverage comes before width.
PRECEDENCE = ("mse", "rmse", "risk", "mae", "efficiency", "median_absolute_error", "coverage")


def deciding(measures: Sequence[str]) -> str:
    """Which of the measures in one cell it is judged by."""
    return min(
        measures, key=lambda name: PRECEDENCE.index(name) if name in PRECEDENCE else 99 + (name == "mean")
    )


def criterion(summary: Summary, measure: str) -> str:
    title = summary.title(measure)
    return {
        "low": f"lowest {title}",
        "high": f"highest {title}",
        "zero": f"{title} nearest 0",
        "truth": "mean nearest the true value",
        "level": f"{title} nearest {summary.selection.level:g}",
        "": "",
    }[MEASURES[measure].ideal]


def rivalries(arrangement: Arrangement, measures: Sequence[str]) -> dict[tuple[str, int], Rivals]:
    """The paired comparisons that the marks need, by measure and group."""
    is_interval = arrangement.naming.selection.is_interval
    found = {}
    for measure in dict.fromkeys(SAME_ORDER_AS.get(name, name) for name in measures):
        for group, members in arrangement.entries.groupby(GROUP)[ESTIMATOR]:
            estimators = sorted(set(members))
            suits = is_interval[estimators[0]] == (MEASURES[measure].of == "interval")
            if measure in PAIRED and suits and len(estimators) > 1:
                found[measure, group] = Rivals(measure, estimators)
    return found


def marks(
    cells: pd.DataFrame,
    measure: str,
    summary: Summary,
    arrangement: Arrangement,
    contests: dict[tuple[str, int], Rivals],
) -> Array:
    """For each of a measure's cells: "best", "tied" or ""."""
    verdicts = np.zeros(len(cells), int)
    present = cells["value"].notna().to_numpy()
    keys = [GROUP, SCENARIO, TARGET]
    if not MEASURES[measure].ideal:
        pass
    elif not cells.duplicated(keys).any():
        # One estimator alone is shown, so what a row compares is scenarios.
        keys = [*arrangement.sections, *arrangement.rows, TARGET]
        verdicts = _unpaired(cells, measure, summary, keys)
    elif (paired := SAME_ORDER_AS.get(measure, measure)) in PAIRED:
        for ((name, group), rivals), standing in zip(contests.items(), summary.standings, strict=True):
            if name == paired:
                members = (cells[GROUP] == group).to_numpy()
                part = cells[members]
                rival = np.searchsorted(rivals.estimators, part[ESTIMATOR])
                verdicts[members] = standing.verdict[part[SCENARIO], part[TARGET], rival]
    else:
        verdicts = _unpaired(cells, measure, summary, keys)
    shown = present & (cells.groupby(list(dict.fromkeys(keys)))["value"].transform("count") > 1).to_numpy()
    return np.select([shown & (verdicts == BEST), shown & (verdicts == TIED)], ["best", "tied"], "")


def _unpaired(cells: pd.DataFrame, measure: str, summary: Summary, keys: list[str]) -> Array:
    """Verdicts that take the figures as independent, which errs towards ties where they share samples."""
    value = cells["value"].to_numpy()
    truth = true_values(summary.selection, cells)
    ideal = {"truth": truth, "level": summary.selection.level}.get(MEASURES[measure].ideal, 0.0)
    score = -value if MEASURES[measure].ideal == "high" else np.abs(value - ideal)
    group = cells.groupby(list(dict.fromkeys(keys))).ngroup().to_numpy()
    order = np.lexsort([score, group])
    best = order[np.searchsorted(group[order], group)]
    mcse, used = cells["mcse"].to_numpy(), cells["used"].to_numpy()
    limit = critical_value(0.95, np.bincount(group)[group] - 1, used) * np.hypot(mcse, mcse[best])
    tied = (score - score[best] <= limit) & ~cells["dominated"].to_numpy()
    return np.select([best == np.arange(len(cells)), tied], [BEST, TIED], 0)
