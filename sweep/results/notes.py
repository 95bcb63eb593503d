"""What a reader must be told beside a summary's figures."""

import numpy as np
from numpy.typing import ArrayLike

from estimators.models import remarks_on
from sweep.quantities import counted
from sweep.results.corrections import corrections_of
from sweep.results.measures import FAILURES, MEASURES, SWAYED
from sweep.results.summary import Summary
from sweep.store.models import typed_models

NOTABLE_FAILED_SHARE = 0.05
"""Failures are not a random part of the replicates. Beyond this share, leaving them out can mislead."""


def partial_note(summary: Summary) -> list[str]:
    selection = summary.selection
    reader = selection.reader
    asked = int((selection.asked.sum(axis=(1, 2)) * reader.replications[selection.places("scenario")]).sum())
    done = int(summary.done.sum())
    if done < asked:
        return [
            f"The study is partial: {100 * done // asked}% of the replicates asked for here are done, "
            "and the figures rest on those."
        ]
    return ["The study is partial: its run has not finished."] if reader.partial else []


def correction_note(summary: Summary) -> list[str]:
    selection = summary.selection
    if all(MEASURES[name].of == "scenario" for name in summary.measures):
        return []
    return corrections_of(selection.reader, selection.outdated, selection.places("estimator"))


def model_note(summary: Summary) -> list[str]:
    reader = summary.selection.reader
    if all(MEASURES[name].of == "scenario" for name in summary.measures):
        return []
    scenarios = (reader.scenarios[place] for place in summary.selection.places("scenario").tolist())
    return remarks_on(typed_models(reader.definitions, scenarios), simulated=True)


def remainder_note(used: ArrayLike, failed: ArrayLike) -> list[str]:
    """For cases with `used` and `failed` replicates. One in which all failed has no figure to warn of."""
    used, failed = np.asarray(used, float), np.asarray(failed, float)
    if not ((used > 0) & (failed > NOTABLE_FAILED_SHARE * (used + failed))).any():
        return []
    # The same words for every table, so that tables printed together share one note.
    return [
        f"For some figures over {NOTABLE_FAILED_SHARE:.0%} of the replicates failed. Those figures describe "
        "only the rest, which may be the easier samples."
    ]


def summary_remainder_note(summary: Summary) -> list[str]:
    """The same for all of a summary's figures. The share that failed is itself about every replicate."""
    kinds = {MEASURES[name].of.replace("curve", "point") for name in summary.measures}
    measured = np.where(summary.selection.is_interval, "interval" in kinds, "point" in kinds)
    return remainder_note(*(summary.variables[name][:, measured] for name in ("used", "failed")))


def failure_note(summary: Summary) -> list[str]:
    counts = {status.label: int(summary.variables[name].sum()) for name, status in FAILURES.items()}
    if not any(counts.values()) or all(MEASURES[name].of == "scenario" for name in summary.measures):
        return []
    causes = ", ".join(f"{count:,} {label}" for label, count in counts.items() if count)
    return [
        f"Of {int(summary.done.sum()):,} estimates and intervals, {sum(counts.values()):,} failed: {causes}."
    ]


def dominance_note(summary: Summary) -> list[str]:
    swayed = {MEASURES[name].of for name in SWAYED.intersection(summary.measures)}
    notes = []
    for kind, name, mend in (
        ("point", "MSE", " Prefer median_error and median_absolute_error there."),
        ("interval", "mean width", ""),
    ):
        dominated = (
            summary.variables["dominated"] & (summary.selection.is_interval == (kind == "interval"))[:, None]
        )
        if kind in swayed and (count := int(dominated.sum())):
            methods = ", ".join(
                summary.selection.names.get(method, method)
                for method in summary.selection.column("method")[dominated.any(axis=(0, 2))].unique()
            )
            notes.append(
                f"A few replicates dominate {counted(count, name)} (of {methods}), "
                f"so neither the figure nor its Monte Carlo error is reliable.{mend}"
            )
    return notes


def table_notes(summary: Summary) -> list[str]:
    """What goes under every table. Its own signs say the rest."""
    return partial_note(summary) + correction_note(summary) + model_note(summary)


def failure_notes(summary: Summary, used: ArrayLike, failed: ArrayLike) -> list[str]:
    """For a table whose cases have `used` and `failed` replicates, if any did fail."""
    causes = [note.replace("Of ", "Of all ", 1) for note in failure_note(summary)]
    return causes + remainder_note(used, failed) if np.any(failed) else []


def warnings(summary: Summary) -> list[str]:
    """What makes the figures other than they seem."""
    return (
        partial_note(summary)
        + correction_note(summary)
        + model_note(summary)
        + summary_remainder_note(summary)
        + dominance_note(summary)
    )


def all_notes(summary: Summary) -> list[str]:
    return [
        *partial_note(summary),
        *correction_note(summary),
        *model_note(summary),
        *failure_note(summary),
        *summary_remainder_note(summary),
        *dominance_note(summary),
    ]
