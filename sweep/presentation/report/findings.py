"""What a study found, in a few sentences: who wins where, which intervals under-cover, and what failed.

A case is one target in one row of the tables.
"""

import numpy as np
import pandas as pd
from scipy.stats import binom

from sweep.presentation.report.phrases import RIVAL, Phrases, joined
from sweep.results.frames import POSITIONS, figures
from sweep.results.measures import FAILURES
from sweep.results.naming import capitalised
from sweep.results.ranking import CONTEST, HEAT, ranked_figures, usual_rivals
from sweep.results.statistics.intervals import is_adequate
from sweep.results.summary import Rivals, Summary

_CASE = [HEAT, POSITIONS["target"], CONTEST]
_MOST_NAMED = 3
"""Of exceptions, or of intervals that under-cover. The tables have the rest."""
_FALSE_ALARM = 0.05
"""The chance that an interval which always covers at its level is said to under-cover."""
_NOTABLE_RATIO = 1.05
"""An MSE within this factor of the lowest is not worth a sentence."""


def contests(phrases: Phrases) -> list[Rivals]:
    """What `findings` needs of a summary: estimates by MSE, and by width the intervals that cover."""
    usual = map(phrases.rivals, usual_rivals(phrases.naming.selection))
    return [
        each if each.measure == "mse" else each._replace(measure="width", adequate_only=True)
        for each in usual
    ]


def findings(summary: Summary, phrases: Phrases) -> list[str]:
    """A paragraph on each."""
    ranked = phrases.coded(ranked_figures(summary))
    ranked = ranked[summary.selection.has_truth[ranked[POSITIONS["scenario"]], ranked[POSITIONS["target"]]]]
    estimates, widths = (_contested(ranked[ranked["measure"] == name]) for name in ("mse", "width"))
    paragraphs = [
        _on_estimates(estimates, phrases) if len(estimates) else _on_bias(summary, phrases),
        _on_selection(summary, phrases) if "selected_share" in summary.measures else [],
        _on_coverage(summary, phrases) + _on_widths(widths),
        _on_failures(summary, phrases),
    ]
    return [" ".join(sentences) for sentences in paragraphs if sentences]


def _contested(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[frame.groupby(_CASE)["value"].transform("size") > 1]


def _leader(frame: pd.DataFrame) -> tuple[str, int, int, int]:
    """The estimator that is best most often; how often; how often it is tied; and its number of cases."""
    counts = frame.assign(best=frame["verdict"] == "best", tied=frame["verdict"] == "tied", cases=1)
    counts = counts.groupby(RIVAL, sort=False)[["best", "tied", "cases"]].sum()
    row = counts.sort_values(["best", "tied"], ascending=False, kind="stable").iloc[0]
    return str(row.name), int(row["best"]), int(row["tied"]), int(row["cases"])


def _how_often(times: int, cases: int) -> str:
    if times < cases:
        return f"in {times:,} of {cases:,} cases"
    return {1: "in the one case", 2: "in both cases"}.get(cases, f"in all {cases:,} cases")


def _on_estimates(frame: pd.DataFrame, phrases: Phrases) -> list[str]:
    leader, best, tied, cases = _leader(frame)
    ties = f", and cannot be told from the best in {tied:,} more" * bool(tied)
    sentences = [f"{capitalised(leader)} has the lowest MSE {_how_often(best, cases)}{ties}."]
    if frame["verdict"].isin(["best", "tied"]).all():
        return [*sentences, "No difference in MSE is beyond its Monte Carlo error."]
    ratios = frame["value"] / frame.groupby(_CASE)["value"].transform("min")
    medians = ratios.groupby(frame[RIVAL]).median().dropna()
    sentences += _exceptions(frame, leader, phrases)
    if len(medians) and _NOTABLE_RATIO < medians.max() < np.inf:
        sentences.append(
            f"Furthest behind is {medians.idxmax()}, at a median {medians.max():.3g} times the lowest."
        )
    return sentences


def _exceptions(frame: pd.DataFrame, leader: str, phrases: Phrases) -> list[str]:
    """Where another is best in most cases, along the axis that parts those best."""
    found: list[tuple[int, list[str]]] = [(0, [])]
    for axis in phrases.varying:
        gained, places = 0, dict[str, list[tuple[str, int, int]]]()
        for code, part in frame.groupby(axis):
            other, wins, _, cases = _leader(part)
            own = part["verdict"][part[RIVAL] == leader]
            beaten = own.empty or not own.isin(["best", "tied"]).all()
            if (
                other != leader
                and 2 * wins > cases
                and beaten
                and (place := phrases.naming.phrase(axis, code))
            ):
                gained += wins - (own == "best").sum()
                places.setdefault(other, []).append((place, wins, cases))
        clauses = [
            f"{other} leads {'for' if axis == 'target' else 'with'} {joined(names, _MOST_NAMED)} "
            f"({_how_often(sum(wins), sum(cases)).removeprefix('in ')})"
            for other, (names, wins, cases) in ((k, zip(*v, strict=True)) for k, v in places.items())
        ]
        found.append((gained, clauses))
    clauses = max(found, key=lambda each: each[0])[1]
    return [f"But {'; '.join(clauses[:_MOST_NAMED])}."] if clauses else []


def _on_bias(summary: Summary, phrases: Phrases) -> list[str]:
    frame = phrases.coded(figures(summary, "relative_bias"))
    frame = frame[np.isfinite(frame["value"]) & ~frame["dominated"]]
    if frame.empty:
        return []
    row = frame.loc[frame["value"].abs().idxmax()]
    return [
        f"No point estimator has a rival here. The largest relative bias is {row['value']:.1%} "
        f"± {row['mcse']:.1%}, of {row[RIVAL]}{phrases.case(row)}."
    ]


def _on_selection(summary: Summary, phrases: Phrases) -> list[str]:
    frame, naming = figures(summary, "selected_share").dropna(subset="value"), phrases.naming
    frame = naming.coded(frame, ["distribution", "fit"])
    sentences = []
    for drawn, part in list(frame.groupby("distribution"))[:_MOST_NAMED]:
        shares = part.groupby("fit")["value"].mean().sort_values(ascending=False)
        chosen = joined(
            [f"{naming.text('fit', fit)} in {share:.0%}" for fit, share in shares.items()], _MOST_NAMED
        )
        sentences.append(
            f"Of all the samples from {naming.text('distribution', drawn)}, AIC selects {chosen}."
        )
    return sentences


def _on_coverage(summary: Summary, phrases: Phrases) -> list[str]:
    frame = phrases.coded(figures(summary, "coverage"))
    if frame.empty:
        return []
    level, used = summary.selection.levels[frame["estimator"]], frame["used"].to_numpy()
    # Among many cases some fall short by chance, so an interval is named only on stronger evidence.
    frame = frame.assign(
        short=~is_adequate(frame["value"].to_numpy(), used, level),
        surely=binom.cdf(np.round(frame["value"] * used), used, level)
        < _FALSE_ALARM / frame.groupby(RIVAL)["used"].transform("size"),
        gap=frame["value"] - level,
        level=level,
    )
    failing = sorted(
        (p for _, p in frame.groupby(RIVAL, sort=False) if p["surely"].any()), key=lambda p: p["gap"].min()
    )
    if not failing:
        row = frame.loc[frame["gap"].idxmin()]
        return [
            f"No interval under-covers by more than chance could explain. The furthest short is {row[RIVAL]}"
            f"{phrases.case(row)}, at {row['value']:.3f} ± {row['mcse']:.3f}."
            if row["gap"] < 0
            else "No interval under-covers."
        ]
    sentences = []
    for part in failing[:_MOST_NAMED]:
        row = part.loc[part["gap"].idxmin()]
        sentences.append(
            f"{capitalised(row[RIVAL])} covers less than {row['level']:g} "
            f"{_how_often(part['short'].sum(), len(part))}, down to {row['value']:.3f}{phrases.case(row)}."
        )
    if more := [part[RIVAL].iloc[0] for part in failing[_MOST_NAMED:]]:
        sentences.append(f"Less severely, so {'do' if more[1:] else 'does'} {joined(more, _MOST_NAMED)}.")
    return sentences


def _on_widths(frame: pd.DataFrame) -> list[str]:
    if not (frame["verdict"] == "best").any():
        return []
    leader, best, _, cases = _leader(frame)
    return [f"Of those that cover adequately, {leader} is the narrowest {_how_often(best, cases)}."]


def _on_failures(summary: Summary, phrases: Phrases) -> list[str]:
    counts = {status.label: int(summary.variables[name].sum()) for name, status in FAILURES.items()}
    if not (failed := sum(counts.values())):
        return ["No estimate or interval failed."] * bool(summary.done.any())
    frame = phrases.coded(figures(summary, "failed_share"))
    row = frame.loc[frame["value"].idxmax()]
    causes = joined([f"{count:,} {label}" for label, count in counts.items() if count])
    return [
        f"Of {summary.done.sum():,} estimates and intervals, {failed:,} failed and are left out: {causes}.",
        f"The worst case is {row[RIVAL]}{phrases.case(row)}, "
        f"where {row['value']:.1%} of the replicates failed.",
    ]
