"""Fill the report's templates. Jinja escapes every label."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from estimators.fitting import MEANINGS
from sweep.presentation.report.chart_data import chart_data
from sweep.presentation.report.design import design_paragraph
from sweep.presentation.report.findings import contests, findings
from sweep.presentation.report.phrases import Phrases
from sweep.presentation.tables import Format, Output, html
from sweep.presentation.tables.documents import summary_document
from sweep.presentation.tables.layout import panels
from sweep.presentation.tables.notation import as_printed
from sweep.presentation.tables.overview import overview
from sweep.results.files import replacing, writable
from sweep.results.measures import FAILURES
from sweep.results.notes import correction_note, partial_note, warnings
from sweep.results.ranking import usual_rivals
from sweep.results.selection import Selection
from sweep.results.summary import Summary, summarise

MOST_TABLED = 4000
"""Figures in the paper's tables: about twenty pages."""
_MOST_COLUMNS = 10
"""Of figures, in the width of a laptop's screen."""
_LEADING = ("mse", "bias", "coverage", "width")
"""The measures that the chart offers first."""
_MEANINGS = MEANINGS | {"error": "a user's estimator raised an error"}


@cache
def _templates() -> Environment:
    loader = PackageLoader("sweep.presentation.report")
    return Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )


def notebook_card(selection: Selection) -> str:
    """The design and what to try. It reads no replicate, so it is quick for a store of any size."""
    reader, card = selection.reader, _templates().get_template("card.html")
    return card.render(name=reader.study["name"], partial=reader.partial, design=design_paragraph(selection))


def write_report(selection: Selection, path: Path) -> list[str]:
    """Write the report, and return what its reader should be warned of."""
    path, reader, usual = writable(path), selection.reader, usual_rivals(selection)
    phrases = Phrases(selection)
    measures = list(dict.fromkeys([*_LEADING, *selection.measures(None, risk=False, reference=False)]))
    summary = summarise(selection, measures, rivals=[*usual, *contests(phrases)])
    ranked = replace(summary, rivals=usual, standings=summary.standings[: len(usual)])
    contested = replace(
        summary, rivals=summary.rivals[len(usual) :], standings=summary.standings[len(usual) :]
    )
    counts = {status.label: int(summary.variables[name].sum()) for name, status in FAILURES.items()}
    page = (
        _templates()
        .get_template("report.html")
        .render(
            name=reader.study["name"],
            findings=findings(contested, phrases),
            warnings=warnings(summary),
            statuses={label: _MEANINGS[label] for label, count in counts.items() if count},
            table_style=html.STYLE,
            **_tables(summary),
            overview=html.render(
                [replace(each, notes=each.notes[:1]) for each in overview(ranked, as_printed)]
            ),
            chart=chart_data(summary),
            design=design_paragraph(selection),
            versions=reader.attributes["versions"],
            revisions=reader.revisions,
            study_file=reader.text,
        )
    )
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")
    return partial_note(summary) + correction_note(summary)


def _tables(summary: Summary) -> dict[str, Markup | int]:
    """Of as many scenarios as a reader would page through, and the number of those that are left out."""
    selection = summary.selection
    sizes = np.cumsum(selection.asked.sum(axis=(1, 2)))
    count = max(int((sizes <= MOST_TABLED).sum()), 1)
    document = summary_document(selection.at("scenario", slice(count)), Output(Format.HTML), whole=True)
    tables = [
        replace(part, title=part.title + " (continued)" * bool(index))
        for table in document.tables
        for index, part in enumerate(panels(table, lambda part: len(part.headings) <= _MOST_COLUMNS))
    ]
    return {"tables": html.render(tables), "untabled": len(sizes) - count}
