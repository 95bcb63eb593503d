"""One distribution's estimates and intervals."""

from collections.abc import Sequence

from estimators import Fit
from estimators.fitting import Row, on_censoring, on_redrawing
from sweep.presentation.fits.wording import Wording, described
from sweep.presentation.tables import Document
from sweep.presentation.tables.digits import number_cell
from sweep.presentation.tables.layout import Cell, Table
from sweep.presentation.tables.notation import as_printed

_PRINTED = {"se": "SE", "posterior_sd": "posterior SD"}


def fit_document(fit: Fit, wording: Wording) -> Document:
    # Beside a column of losses, intervals would make the table too wide to read.
    parts = [_merged(fit.rows)]
    if any(row.loss for row in fit.rows):
        parts = [[row for row in fit.rows if bool(row.interval) == wanted] for wanted in (False, True)]
    parts = [rows for rows in parts if rows]
    data = described(fit.reading, fit.sample, fit.censoring)
    titles = [f"{wording('distribution', fit.distribution.name)} fitted to {data}", "Intervals"]
    tables = [
        _table(fit, rows, wording, title, fit.notes if rows is parts[-1] else [])
        for rows, title in zip(parts, titles, strict=False)
    ]
    prior = [f"Prior: {fit.model.prior_label}."] if fit.model.prior and fit.used_prior else []
    notes = [*prior, *on_censoring(fit.censoring, fit.sample), *on_redrawing(fit.redrawn), *fit.problems]
    return Document(tables, *fit.records(), notes, fit.reading.lines)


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


def _table(fit: Fit, rows: Sequence[Row], wording: Wording, title: str, notes: Sequence[str]) -> Table:
    """A status stands in place of the numbers that it withholds."""
    stub = [name for name in Row._fields[:4] if any(getattr(row, name) for row in rows)]
    columns = {name: [getattr(row, name) for row in rows] for name in Row._fields[4:8]}
    columns["posterior_sd"] = [fit.sd_of(row) for row in rows]
    numbers = {name: values for name, values in columns.items() if any(each is not None for each in values)}

    def cells(index: int) -> list[Cell]:
        if rows[index].status != "ok":
            return [Cell(rows[index].status, number=False), *[Cell()] * (len(numbers) - 1)]
        return [number_cell(values[index]) for values in numbers.values()]

    headings = _PRINTED if wording.spell is as_printed else {}
    return Table(
        stub=stub,
        labels=[tuple(wording(name, getattr(row, name) or "") for name in stub) for row in rows],
        headings=[(headings.get(name, name),) for name in numbers or ["status"]],
        cells=[cells(index) for index in range(len(rows))],
        title=title,
        notes=notes,
    )
