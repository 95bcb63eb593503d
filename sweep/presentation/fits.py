"""Print a fit or a comparison, with the notes that a reader needs beside it."""

import math
import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from estimators import Fit, Sample
from estimators.data import Reading
from estimators.fitting import Row, goodness
from estimators.language import spell
from sweep.fitting.comparison import Score, why_no_p_value
from sweep.presentation.tables import Format, markdown, print_rows
from sweep.presentation.tables.formats import print_tables
from sweep.presentation.tables.layout import Cell, Table, printable
from sweep.presentation.tables.notation import as_printed, as_typed
from sweep.quantities import counted

_MEANINGS = {
    "boundary": "the likelihood keeps rising as a parameter runs to the end of its range",
    "not_identified": "the likelihood is flat, so the data cannot tell some parameters apart",
    "too_few_failures": "the sample cannot support the method",
    "undefined": "the quantity does not exist for this sample, or the approximation breaks down",
    "not_converged": "the computation missed its own accuracy check",
}
_MEASURES = {
    "log_likelihood": ("log L", ".2f"),
    "aic": ("AIC", ".2f"),
    "aicc": ("AICc", ".2f"),
    "bic": ("BIC", ".2f"),
    "hqic": ("HQIC", ".2f"),
    "ks": ("KS", ".4f"),
    "p_value": ("p", ".3f"),
}
_MARKS = {"boundary": "*", "not_identified": "†"}


def print_reading(reading: Reading, format: Format = Format.TABLE) -> None:
    """How the data were read, above the results. Output for programs stays clear of it."""
    lines = [printable(line) for line in reading.lines]
    if format.for_programs:
        print(*lines, sep="\n", file=sys.stderr)
        return
    if format is Format.MARKDOWN:
        lines = [markdown.escape(" ".join(lines))]
    elif format is Format.LATEX:
        lines = [f"% {line}" for line in lines]
    else:
        width = max(shutil.get_terminal_size().columns, 20)
        lines = [textwrap.fill(line, width, break_on_hyphens=False) for line in lines]
    encoding = sys.stdout.encoding or "utf-8"
    print("\n".join(lines).encode(encoding, "replace").decode(encoding), end="\n\n")


def print_fit(fit: Fit, data: Reading, asked: Mapping[str, Any], level: float, format: Format) -> None:
    """`asked` holds the arguments that `estimators.fit` was given."""
    title = f"{fit.distribution.name} fitted to {_described(data, fit.sample)}"
    problems = [f"{estimator.method}: {message}" for estimator, message in fit.messages.items()]
    notes = [*dict.fromkeys(problems), *fit.remarks, *_without_effect(fit.rows, asked)]
    print_reading(data, format)
    if format.for_programs:
        print_rows(Row._fields, fit.rows, format, notes=notes)
        return
    facts = []
    if math.isfinite(fit.log_likelihood):
        facts.append(f"Log-likelihood {fit.log_likelihood:.4f}{'' if fit.parameters else ' (its supremum)'}.")
    if asked["known"]:
        facts.append(f"Known: {_assigned(asked['known'])}.")
    if any(row.interval for row in fit.rows):
        facts.append(f"Intervals are at {100 * level:g}%.")
    notes = [" ".join(facts), *_diagnostics(fit), *_explained(row.status for row in fit.rows), *notes]
    # Beside a column of losses, intervals would make the table too wide to read.
    parts = [_merged(fit.rows)]
    if any(row.loss for row in fit.rows):
        parts = [[row for row in fit.rows if bool(row.interval) == wanted] for wanted in (False, True)]
    parts = [rows for rows in parts if rows]
    tables = [
        _table(
            rows,
            format,
            title if rows is parts[0] else "",
            list(filter(None, notes)) if rows is parts[-1] else [],
        )
        for rows in parts
    ]
    print_tables(tables, format)


def print_comparison(
    scores: Sequence[Score], data: Reading, sample: Sample, by: str, replicates: int, format: Format
) -> None:
    notes = [f"{each.distribution}: {each.remark}" for each in scores if each.remark]
    if not replicates and (reason := why_no_p_value(sample)):
        notes.insert(0, reason)
    print_reading(data, format)
    if format.for_programs:
        columns = ("rank", "distribution", "k", *_MEASURES, "status")
        rows = [(*(getattr(each, name) for name in columns), _estimates(each)) for each in scores]
        print_rows((*columns, "parameters"), rows, format, notes=notes)
        return
    shown = [name for name in _MEASURES if any(getattr(each, name) is not None for each in scores)]
    legend = [
        f"{mark} {status}: {_MEANINGS[status]}. The figures are at its supremum."
        for status, mark in _MARKS.items()
        if any(each.status == status for each in scores)
    ]
    for status in dict.fromkeys(each.status for each in scores if each.status not in ("ok", *_MARKS)):
        legend.append(
            f"{status}: {', '.join(each.distribution for each in scores if each.status == status)}."
        )
    if "p_value" in shown:
        legend.append(
            f"p: of the Kolmogorov-Smirnov distance, from {replicates:,} parametric bootstrap samples."
        )
    if not sample.is_complete:
        legend.append(f"KS: the largest distance from the {goodness.curve_name(sample)} curve.")
    table = Table(
        stub=["distribution"],
        labels=[(each.distribution + _MARKS.get(each.status, ""),) for each in scores],
        headings=[("k",), *((_MEASURES[name][0],) for name in shown)],
        cells=[[Cell(str(each.k)), *(_cell(each, name) for name in shown)] for each in scores],
        title=f"{_described(data, sample)}; best {_MEASURES[by][0]} first",
        notes=[*legend, *notes],
    )
    print_tables([table], format)


def _merged(rows: Sequence[Row]) -> list[Row]:
    """An estimate that has no loss shares a line with its first interval, as papers print it."""
    merged: list[Row] = []
    waiting: dict[tuple[str, str, str], int] = {}
    for row in rows:
        key = row.method, row.target, row.status
        if row.interval and key in waiting:
            index = waiting.pop(key)
            merged[index] = merged[index]._replace(interval=row.interval, lower=row.lower, upper=row.upper)
            continue
        if not row.interval and not row.loss:
            waiting[key] = len(merged)
        merged.append(row)
    return merged


def _table(rows: Sequence[Row], format: Format, title: str, notes: Sequence[str]) -> Table:
    """A status stands in place of the numbers that it withholds."""
    written = as_printed if format is Format.LATEX else as_typed
    stub = [name for name in Row._fields[:4] if any(getattr(row, name) for row in rows)]
    numbers = [name for name in Row._fields[4:8] if any(getattr(row, name) is not None for row in rows)]

    def cells(row: Row) -> list[Cell]:
        if row.status != "ok":
            return [Cell(row.status, number=False), *[Cell("")] * (len(numbers) - 1)]
        values = (getattr(row, name) for name in numbers)
        return [Cell("" if value is None else f"{value:#.5g}".removesuffix(".")) for value in values]

    return Table(
        stub=stub,
        labels=[tuple(written(name, getattr(row, name) or "") for name in stub) for row in rows],
        headings=[(name,) for name in numbers or ["status"]],
        cells=[cells(row) for row in rows],
        title=title,
        notes=notes,
    )


def _cell(score: Score, measure: str) -> Cell:
    value = getattr(score, measure)
    return Cell("" if value is None else format(value, _MEASURES[measure][1]))


def _described(data: Reading, sample: Sample) -> str:
    failed = "all" if sample.failures == sample.n else f"{sample.failures:,}"
    return f"{data.name}: {counted(sample.n, 'unit')}, {failed} failed"


def _assigned(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={spell(value)}" for name, value in values.items())


def _estimates(score: Score) -> str:
    """Only the parameters whose status is ok."""
    rows = score.fit.rows if score.fit else []
    return _assigned({row.target: row.estimate for row in rows if row.estimate is not None})


def _explained(statuses: Iterable[str]) -> list[str]:
    return [f"{status}: {_MEANINGS[status]}." for status in dict.fromkeys(statuses) if status in _MEANINGS]


def _diagnostics(fit: Fit) -> list[str]:
    by_method: dict[str, list[str]] = {}
    for (method, name), value in fit.diagnostics.items():
        if math.isfinite(value) and name != "log_likelihood":
            by_method.setdefault(method, []).append(f"{name} {value:{',.0f' if value >= 1000 else '.4g'}}")
    return [f"{method}: {', '.join(items)}." for method, items in by_method.items()]


def _without_effect(rows: Sequence[Row], asked: Mapping[str, Any]) -> list[str]:
    """Options that no row reflects, which usually means that a method was forgotten."""
    used = {label for row in rows for label in (row.loss, row.interval)}
    idle = [
        each.label for kind in ("losses", "intervals") for each in asked[kind] or () if each.label not in used
    ]
    notes = [f"No method or target here takes {', '.join(idle)}."] if idle else []
    if asked["prior"] and all(row.method == "mle" for row in rows):
        notes.append("The prior plays no part in mle. Add a Bayes method, such as --method quadrature.")
    return notes
