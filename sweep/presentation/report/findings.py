"""What a study found, in a few sentences: who wins where, which intervals under-cover, and what failed.

A case is one target in one scenario.
"""

import numpy as np
import pandas as pd
from scipy.stats import binom

from sweep.presentation.report.phrases import Phrases, joined
from sweep.results.frames import POSITIONS, figures
from sweep.results.measures import FAILURES
from sweep.results.naming import capitalised
from sweep.results.ranking import ranked_figures
from sweep.results.statistics.intervals import is_adequate
from sweep.results.summary import Summary

SCENARIO, ESTIMATOR, TARGET = POSITIONS.values()
_MOST_NAMED = 4
"""Of exceptions, or of intervals that under-cover. The tables have the rest."""
_FALSE_ALARM = 0.05
"""The chance that any interval is said to under-cover, in a study where all cover at their levels."""
_NOTABLE_RATIO = 1.05
"""An MSE within this factor of the lowest is not worth a sentence."""


def findings(summary: Summary) -> list[str]:
    """A paragraph on each. `summary` has rivals by MSE, and by width among those that cover."""
    phrases = Phrases(summary.selection)
    ranked = {
        measure: phrases.coded(pd.concat(frames)).dropna(subset="value")
        for measure in ("mse", "width")
        if (
            frames := [
                ranked_figures(summary, i) for i, each in enumerate(summary.rivals) if each.measure == measure
            ]
        )
    }
    paragraphs = [
        _on_estimates(summary, ranked["mse"], phrases) if "mse" in ranked else [],
        _on_selection(summary, phrases) if "selected_share" in summary.measures else [],
        _on_coverage(summary, phrases) + _on_widths(ranked["width"], phrases) if "width" in ranked else [],
        _on_failures(summary, phrases),
    ]
    return [" ".join(sentences) for sentences in paragraphs if sentences]


def _contested(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[frame.groupby([SCENARIO, TARGET])["value"].transform("size") > 1]


def _leader(frame: pd.DataFrame) -> tuple[int, int, int, int]:
    """The estimator that is best most often; how often; how often it is tied; and its number of cases."""
    counts = frame.assign(best=frame["verdict"] == "best", tied=frame["verdict"] == "tied", cases=1)
    counts = counts.groupby("estimator")[["best", "tied", "cases"]].sum()
    row = counts.sort_values(["best", "tied"], ascending=False, kind="stable").iloc[0]
    return int(row.name), int(row["best"]), int(row["tied"]), int(row["cases"])


def _how_often(times: int, cases: int) -> str:
    if times < cases:
        return f"in {times:,} of {cases:,} cases"
    return {1: "in the one case", 2: "in both cases"}.get(cases, f"in all {cases:,} cases")


def _on_estimates(summary: Summary, frame: pd.DataFrame, phrases: Phrases) -> list[str]:
    contested = _contested(frame)
    if contested.empty:
        return _on_bias(summary, phrases)
    leader, best, tied, cases = _leader(contested)
    ties = f", and cannot be told from the best in {tied:,} more" * bool(tied)
    sentences = [
        f"{capitalised(phrases.estimator(leader))} has the lowest MSE {_how_often(best, cases)}{ties}."
    ]
    if not contested["verdict"].isin(["best", "tied"]).all():
        sentences += _exceptions(contested, leader, phrases)
    else:
        sentences.append(
            "No difference in MSE exceeds its Monte Carlo error: more replications would be needed."
        )
    ratios = contested["value"] / contested.groupby([SCENARIO, TARGET])["value"].transform("min")
    medians = ratios.groupby(contested["estimator"]).median().dropna()
    if len(medians) and _NOTABLE_RATIO < medians.max() < np.inf:
        name = phrases.estimator(medians.idxmax())
        sentences.append(
            f"Furthest behind is {name}, whose MSE is typically {medians.max():.3g} times the lowest."
        )
    return sentences


def _exceptions(frame: pd.DataFrame, leader: int, phrases: Phrases) -> list[str]:
    """Along the axis that parts them best: where the leader is mostly beaten, or takes no part."""
    best: tuple[int, list[str]] = 0, []
    for axis in phrases.varying:
        gained, clauses = 0, []
        for code, part in frame.groupby(axis):
            other, wins, _, cases = _leader(part)
            held = part["verdict"][part["estimator"] == leader].isin(["best", "tied"]).sum()
            if (
                other != leader
                and 2 * held < cases
                and wins > held
                and (place := phrases.naming.phrase(axis, code))
            ):
                gained += wins - held
                where = f"{'for' if axis == 'target' else 'with'} {place}"
                clauses.append(f"{where} it is {phrases.estimator(other)} ({wins:,} of {cases:,})")
        best = max(best, (gained, clauses), key=lambda each: each[0])
    return [f"Elsewhere another leads: {'; '.join(best[1][:_MOST_NAMED])}."] if best[1] else []


def _on_bias(summary: Summary, phrases: Phrases) -> list[str]:
    frame = phrases.coded(figures(summary, "relative_bias"))
    frame = frame[np.isfinite(frame["value"]) & ~frame["dominated"]]
    if frame.empty:
        return []
    row = frame.loc[frame["value"].abs().idxmax()]
    return [
        f"No point estimator has a rival here. The largest relative bias is {row['value']:.1%} "
        f"± {row['mcse']:.1%}, of {phrases.estimator(row['estimator'])}{phrases.case(row)}."
    ]


def _on_selection(summary: Summary, phrases: Phrases) -> list[str]:
    frame, naming = phrases.coded(figures(summary, "selected_share")).dropna(subset="value"), phrases.naming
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
    frame = phrases.coded(figures(summary, "coverage")).dropna(subset="value")
    if frame.empty:
        return []
    level, used = summary.selection.levels[frame[ESTIMATOR]], frame["used"].to_numpy()
    # Among many cases some fall short by chance, so an interval is named only on stronger evidence.
    frame = frame.assign(
        short=~is_adequate(frame["value"].to_numpy(), used, level),
        surely=binom.cdf(np.round(frame["value"] * used), used, level) < _FALSE_ALARM / len(frame),
        gap=frame["value"] - level,
        level=level,
    )
    failing = sorted(
        (p for _, p in frame.groupby("estimator") if p["surely"].any()), key=lambda p: p["gap"].min()
    )
    if not failing:
        lowest = frame.loc[frame["gap"].idxmin(), "value"]
        return [
            f"No interval under-covers by more than chance explains; the lowest coverage is {lowest:.3f}."
        ]
    sentences = []
    for part in failing[:_MOST_NAMED]:
        row = part.loc[part["gap"].idxmin()]
        sentences.append(
            f"{capitalised(phrases.estimator(row['estimator']))} covers less than {row['level']:g} "
            f"{_how_often(part['short'].sum(), len(part))}, down to {row['value']:.3f}{phrases.case(row)}."
        )
    if more := [phrases.estimator(part["estimator"].iloc[0]) for part in failing[_MOST_NAMED:]]:
        sentences.append(f"Less severely, so {'do' if more[1:] else 'does'} {joined(more, _MOST_NAMED)}.")
    return sentences


def _on_widths(frame: pd.DataFrame, phrases: Phrases) -> list[str]:
    if not ((frame := _contested(frame))["verdict"] == "best").any():
        return []
    leader, best, _, cases = _leader(frame)
    return [
        f"Of those that cover adequately, {phrases.estimator(leader)} is the narrowest "
        f"{_how_often(best, cases)}."
    ]


def _on_failures(summary: Summary, phrases: Phrases) -> list[str]:
    counts = {status.label: int(summary.variables[name].sum()) for name, status in FAILURES.items()}
    if not (failed := sum(counts.values())):
        return ["No estimate or interval failed."] * bool(summary.done.any())
    frame = phrases.coded(figures(summary, "failed_share"))
    row = frame.loc[frame["value"].idxmax()]
    causes = joined([f"{count:,} {label}" for label, count in counts.items() if count])
    return [
        f"Of {summary.done.sum():,} estimates and intervals, {failed:,} failed and are left out: {causes}.",
        f"The worst case is {phrases.estimator(row['estimator'])}{phrases.case(row)}, "
        f"where {row['value']:.1%} of the replicates failed.",
    ]
