"""What a reader must be told beside a summary's figures."""

from sweep.quantities import counted
from sweep.results.measures import FAILURES, MEASURES, SWAYED
from sweep.results.summary import Summary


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
            methods = ", ".join(summary.selection.column("method")[dominated.any(axis=(0, 2))].unique())
            notes.append(
                f"A few replicates dominate {counted(count, name)} (of {methods}), "
                f"so neither the figure nor its Monte Carlo error is reliable.{mend}"
            )
    return notes


def all_notes(summary: Summary) -> list[str]:
    return partial_note(summary) + failure_note(summary) + dominance_note(summary)
