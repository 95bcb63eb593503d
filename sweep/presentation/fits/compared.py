"""Several distributions on one sample: their criteria, their distances from the data, and their estimates."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from estimators.fitting import MEANINGS, assigned, goodness, on_censoring
from sweep.fitting.comparison import CRITERIA, STATISTICS, Comparison, Score
from sweep.presentation.fits.wording import Wording, described
from sweep.presentation.tables import Document
from sweep.presentation.tables.digits import number_cell
from sweep.presentation.tables.layout import MISSING, Cell, Table
from sweep.presentation.tables.notation import as_printed

_TITLES = {
    "log_likelihood": "log L",
    "aic": "AIC",
    "aicc": "AICc",
    "bic": "BIC",
    "hqic": "HQIC",
    "ks": "KS",
    "anderson_darling": "AD",
    "cramer_von_mises": "CvM",
}
_NAMES = {
    "ks": "Kolmogorov-Smirnov",
    "anderson_darling": "Anderson-Darling",
    "cramer_von_mises": "Cramér-von Mises",
}
_MARKS = {"boundary": "*", "not_identified": "†"}


def comparison_document(comparison: Comparison, wording: Wording) -> Document:
    shown = [each for each in comparison.scores if each.shown]
    remarks = [f"{each.family.name}: {each.remark}" for each in shown if each.remark]
    notes = [*on_censoring(comparison.censoring, comparison.sample), *comparison.remarks, *remarks]
    advice = comparison.advice * (wording.spell is not as_printed)
    data = described(comparison.reading, comparison.sample, comparison.censoring)
    criteria = _criteria(shown, wording, f"Fits to {data}; best {_TITLES[comparison.by]} first")
    tables = [
        replace(criteria, notes=[*_statuses(shown), *_the_rest(comparison, wording), *notes]),
        replace(_distances(shown, wording), notes=[*_on_distances(comparison), *advice]),
        _estimates(shown, wording),
    ]
    tables = [table for table in tables if table.cells]
    return Document(
        tables, *comparison_records(comparison), [*comparison.advice, *notes], comparison.reading.lines
    )


def comparison_records(comparison: Comparison) -> tuple[list[str], list[list[Any]]]:
    """The columns and the rows. Where a model has parts, each part's distances follow the whole's."""
    parts = list(dict.fromkeys(part for each in comparison.scores for part in each.distances if part))

    def record(score: Score) -> dict[str, Any]:
        rows = score.fit.rows if score.fit else []
        found: dict[str, Any] = {"rank": score.rank, "distribution": score.family.name, "k": score.k}
        found |= {name: score.value(name) for name in (*CRITERIA, "ks")}
        found |= {"p_value": score.p_value("ks"), "status": score.status}
        found["parameters"] = assigned({row.target: row.estimate for row in rows if row.estimate is not None})
        found["standard_errors"] = assigned({row.target: row.se for row in rows if row.se is not None})
        for part, name in [
            *((goodness.WHOLE, n) for n in STATISTICS[1:]),
            *((p, n) for p in parts for n in STATISTICS),
        ]:
            column = f"{name}_{part}" if part else name
            found |= {column: score.value(name, part), f"{column}_p_value": score.p_value(name, part)}
        return found

    records = [record(score) for score in comparison.scores]
    return list(records[0]), [list(each.values()) for each in records]


def _name(score: Score, wording: Wording) -> str:
    return wording("distribution", score.family.name) + _MARKS.get(score.status, "")


def _criteria(scores: Sequence[Score], wording: Wording, title: str) -> Table:
    names = [name for name in CRITERIA if any(each.value(name) is not None for each in scores)]
    return Table(
        stub=["distribution"],
        labels=[(_name(each, wording),) for each in scores],
        headings=[("k",), *((_TITLES[name],) for name in names)],
        cells=[[Cell(str(each.k)), *(number_cell(each.value(n), ".2f") for n in names)] for each in scores],
        title=title,
    )


def _statistics(scores: Sequence[Score]) -> list[str]:
    """Those that any has."""
    return [
        n for n in STATISTICS if any(s.value(n, part) is not None for s in scores for part in s.distances)
    ]


def _distances(scores: Sequence[Score], wording: Wording) -> Table:
    names, rows = _statistics(scores), [(each, part) for each in scores for part in each.distances]
    tested, parted = any(each.p_values for each in scores), any(part for _, part in rows)

    def cell(score: Score, part: str, name: str) -> Cell:
        value, p_value = score.value(name, part), score.p_value(name, part)
        if value is None or p_value is None:
            return number_cell(math.nan if value is None else value, ".4f")
        return Cell(f"{value:.4f}", aside=f"{p_value:.3f}", figures=((value, math.nan), (p_value, math.nan)))

    return Table(
        stub=["distribution", *["part"] * parted],
        labels=[(_name(score, wording), *[part or "all"] * parted) for score, part in rows],
        headings=[(_TITLES[name] + " (p)" * tested,) for name in names],
        cells=[[cell(*row, name) for name in names] for row in rows if names],
        title="Goodness of fit",
    )


def _estimates(scores: Sequence[Score], wording: Wording) -> Table:
    rows = [(each, row) for each in scores if each.fit and each.criteria for row in each.fit.rows]
    return Table(
        stub=["distribution", "parameter"],
        labels=[(_name(score, wording), wording("target", row.target)) for score, row in rows],
        headings=[("estimate",), ("SE",)],
        cells=[
            [number_cell(row.estimate), number_cell(row.se) if row.se is not None else Cell(MISSING)]
            if row.status == "ok"
            else [Cell(row.status), Cell()]
            for _, row in rows
        ],
        title="Maximum likelihood estimates",
    )


def _statuses(scores: Sequence[Score]) -> list[str]:
    notes = []
    for status in dict.fromkeys(each.status for each in scores if each.status != "ok"):
        if status in _MARKS:
            notes.append(f"{_MARKS[status]} {status}: {MEANINGS[status]}. The figures are at its supremum.")
        else:
            notes.append(
                f"{status}: {', '.join(each.family.name for each in scores if each.status == status)}."
            )
    return notes


def _on_distances(comparison: Comparison) -> list[str]:
    names, sample = _statistics(comparison.scores), comparison.sample
    if not names:
        return []
    words = ", ".join(f"{_TITLES[name]}: {_NAMES[name]}" for name in names)
    notes = [f"{words}." if sample.is_complete else f"{words}; from the {goodness.curve_name(sample)} curve."]
    if any(each.p_values for each in comparison.scores):
        notes.append(f"p: from {comparison.replicates:,} parametric bootstrap samples, each refitted.")
    return notes


def _the_rest(comparison: Comparison, wording: Wording) -> list[str]:
    by = comparison.by
    spec = ".1f" if by in CRITERIA else ".3f"
    rest = [
        f"{wording('distribution', each.family.name)} ({shown})"
        for each in comparison.scores
        if not each.shown
        for shown in [each.status if each.value(by) is None else format(each.value(by), spec)]
    ]
    hint = " (--all shows them)" * (wording.spell is not as_printed)
    return [f"Also tried, with {_TITLES[by]}{hint}: {', '.join(rest)}."] * bool(rest)
