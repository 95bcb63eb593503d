"""The best cell of a row, and those that cannot be told from it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sweep.arrays import Array
from sweep.presentation.tables.arrangement import ESTIMATOR, GROUP, MEASURE, SCENARIO, TARGET, Arrangement
from sweep.results.frames import distance_from_ideal
from sweep.results.measures import MEASURES, PAIRED
from sweep.results.ranking import HEAT
from sweep.results.statistics.contest import BEST, TIED, critical_value
from sweep.results.statistics.intervals import is_adequate
from sweep.results.summary import Rivals, Summary

SAME_ORDER_AS = {"mean": "bias", "relative_bias": "bias", "efficiency": "mse"}
PRECEDENCE = (
    "mse",
    "rmse",
    "relative_mse",
    "risk",
    "mae",
    "mre",
    "efficiency",
    "median_absolute_error",
    "interval_score",
    "width",
    "coverage",
)
"""In a cell of two figures."""


def deciding(measures: Sequence[str]) -> str:
    """Which of the measures in one cell it is judged by."""
    return min(
        measures,
        key=lambda name: (
            PRECEDENCE.index(name)
            if name in PRECEDENCE
            else 99 + (name == "mean" or not MEASURES[name].ideal)
        ),
    )


def needs_coverage(measure: str, shown: Sequence[str]) -> bool:
    """A narrow interval is no merit if it misses, so beside its coverage it must cover to be marked."""
    return measure == "width" and "coverage" in shown


def criterion(summary: Summary, measure: str) -> str:
    title, level = summary.title(measure), summary.selection.level
    nominal = "its level" if np.isnan(level) else f"{level:g}"
    if needs_coverage(measure, summary.measures):
        return f"narrowest of the intervals whose coverage is not significantly below {nominal}"
    return {
        "low": f"lowest {title}",
        "high": f"highest {title}",
        "zero": f"{title} nearest 0",
        "truth": "mean nearest the true value",
        "level": f"{title} nearest {nominal}",
        "": "",
    }[MEASURES[measure].ideal]


def rivalries(
    arrangement: Arrangement, judges: Sequence[str], shown: Sequence[str]
) -> dict[tuple[str, int], Rivals]:
    """The paired comparisons that the marks need, by measure and group."""
    is_interval, heats, repeats = (
        arrangement.naming.selection.is_interval,
        arrangement.heats,
        arrangement.repeats,
    )
    found = {}
    for measure in dict.fromkeys(SAME_ORDER_AS.get(name, name) for name in judges):
        if measure not in PAIRED or MEASURES[measure].of == "scenario":
            continue
        for group, members in arrangement.entries.groupby(GROUP)[ESTIMATOR]:
            estimators = sorted(set(members))
            suits = is_interval[estimators[0]] == (MEASURES[measure].of == "interval")
            if suits and (len(estimators) > 1 or heats is not None):
                absent = None if repeats is None else repeats[:, estimators]
                found[measure, group] = Rivals(
                    measure,
                    estimators,
                    heats=heats,
                    absent=absent,
                    adequate_only=needs_coverage(measure, shown),
                )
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
    # A rival model's parameter is another quantity, whatever its name.
    comparable = summary.selection.has_truth[cells[SCENARIO], cells[TARGET]] | (cells[TARGET] < 0)
    present = cells["value"].notna() & comparable & (cells["used"] > 1)
    keys, paired = [GROUP, HEAT, TARGET], SAME_ORDER_AS.get(measure, measure)
    if not MEASURES[measure].ideal:
        pass
    elif not cells.duplicated(keys).any():
        # One estimator alone is shown, so what a row compares is scenarios.
        keys = [*arrangement.sections, *arrangement.rows, GROUP, TARGET]
        verdicts = _unpaired(cells, measure, summary, keys)
    elif any(name == paired for name, _ in contests):
        for ((name, group), rivals), standing in zip(contests.items(), summary.standings, strict=True):
            if name == paired:
                members = (cells[GROUP] == group).to_numpy()
                part = cells[members]
                rival = np.searchsorted(rivals.estimators, part[ESTIMATOR])
                verdicts[members] = standing.verdict[part[SCENARIO], part[TARGET], rival]
    else:
        verdicts = _unpaired(cells, measure, summary, keys)
    shown = (present & (present.groupby([cells[key] for key in keys]).transform("sum") > 1)).to_numpy()
    return np.select([shown & (verdicts == BEST), shown & (verdicts == TIED)], ["best", "tied"], "")


def _unpaired(cells: pd.DataFrame, measure: str, summary: Summary, keys: list[str]) -> Array:
    """Verdicts that take the figures as independent, which errs towards ties where they share samples."""
    score = distance_from_ideal(summary.selection, cells.assign(**{MEASURE: measure}))
    mcse, used = cells["mcse"].to_numpy(), cells["used"].to_numpy()
    if needs_coverage(measure, summary.measures):
        coverage = summary.variables["coverage"][cells[SCENARIO], cells[ESTIMATOR], cells[TARGET]]
        score[~is_adequate(coverage, used, summary.selection.levels[cells[ESTIMATOR]])] = np.nan
    group = cells.groupby(list(dict.fromkeys(keys))).ngroup().to_numpy()
    order = np.lexsort([score, group])
    best = order[np.searchsorted(group[order], group)]
    limit = critical_value(0.95, np.bincount(group)[group] - 1, used) * np.hypot(mcse, mcse[best])
    tied = (score - score[best] <= limit) & ~cells["dominated"].to_numpy()
    return np.select([np.isnan(score), best == np.arange(len(cells)), tied], [0, BEST, TIED], 0)
