"""Fill the report's templates. Jinja escapes every label."""

from base64 import b64encode
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import tomli_w
from jinja2 import Environment, PackageLoader, StrictUndefined

from sweep.presentation.report import sheets
from sweep.presentation.tables import html
from sweep.presentation.tables.documents import default_measures, is_small
from sweep.presentation.tables.notation import as_printed
from sweep.presentation.tables.overview import overview
from sweep.presentation.tables.pivot import Pivot
from sweep.results.labels import shown
from sweep.results.measures import FAILURES
from sweep.results.notes import correction_note, failure_note, partial_note, summary_remainder_note, warnings
from sweep.results.ranking import usual_rivals
from sweep.results.selection import Selection
from sweep.results.summary import Summary, summarise

DESIGN_AXES = (
    "distribution",
    "parameters",
    "known",
    "prior",
    "censoring",
    "n",
    "method",
    "loss",
    "interval",
    "target",
)
MOST_LABELS = 40
PLOT_HEIGHT = 13.0
PLOT_DPI = 120
PLOTS = (
    ("line", "mse", "MSE"),
    ("heatmap", "mse", "MSE beside the lowest"),
    ("lollipop", "bias", "Bias"),
    ("nested-loop", "mse", "MSE in every scenario"),
    ("distribution", "mean", "The estimates"),
    ("line", "coverage", "Coverage"),
    ("zip", "coverage", "The intervals"),
)
STATUS_MEANINGS = {
    "boundary": "the likelihood keeps rising as a parameter runs to 0 or infinity",
    "not_identified": "the likelihood is flat in this target",
    "too_few_failures": "the sample cannot support this method",
    "undefined": "the expectation does not exist, or the posterior is improper",
    "not_converged": "the solver, sampler or integration missed its own accuracy check",
    "error": "a user's estimator raised an error",
}


@cache
def _templates() -> Environment:
    loader = PackageLoader("sweep.presentation.report")
    return Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )


def notebook_card(selection: Selection) -> str:
    """The design and what to try. It reads no replicate, so it is quick for a store of any size."""
    return _templates().get_template("card.html").render(_design(selection, most=12))


def write_report(selection: Selection, path: Path) -> list[str]:
    """Write the report, and return what its reader should be warned of."""
    from sweep.presentation.plots.style import check_folder

    check_folder(path)
    rivals = usual_rivals(selection)
    measures = [*sheets.POINT_MEASURES, *sheets.INTERVAL_MEASURES, *sheets.SCENARIO_MEASURES, "failed_share"]
    summary = summarise(selection, measures, rivals=rivals)
    small = is_small(selection)
    paper = Pivot(selection, default_measures(selection), None, None, as_printed).tables() if small else []
    counts = {status.label: int(summary.variables[name].sum()) for name, status in FAILURES.items()}
    page = (
        _templates()
        .get_template("report.html")
        .render(
            _design(selection, MOST_LABELS),
            warnings=warnings(summary),
            remainder=summary_remainder_note(summary),
            scenarios=sheets.measure_sheet(summary, "Scenarios", sheets.SCENARIO_MEASURES),
            failure_note=failure_note(summary),
            statuses=[(label, count, STATUS_MEANINGS[label]) for label, count in counts.items() if count],
            failures=sheets.failure_sheet(summary),
            overview=html.render(
                [replace(table, notes=table.notes[:1]) for table in overview(summary, as_printed)]
            ),
            rankings=[sheets.ranking_sheet(summary, which) for which in range(len(rivals))],
            paper=html.render(paper),
            figures=[
                sheets.measure_sheet(summary, "Point estimates", sheets.POINT_MEASURES),
                sheets.measure_sheet(summary, "Intervals", sheets.INTERVAL_MEASURES),
            ],
            plots=_plots(summary),
            study_file=tomli_w.dumps(_without_none(selection.reader.study)),
        )
    )
    path.write_text(page, encoding="utf-8")
    return partial_note(summary) + correction_note(summary)


def _design(selection: Selection, most: int) -> dict[str, Any]:
    reader = selection.reader
    axes = {}
    for axis in DESIGN_AXES:
        labels = [
            as_printed(axis, shown(label), selection.own_names)
            for label in selection.column(axis).unique().tolist()
            if label != ""
        ]
        if labels and labels != ["none"]:
            axes[axis] = labels[:most], max(len(labels) - most, 0)
    asked = reader.replications[selection.places("scenario")]
    return {
        "study": reader.study,
        "partial": reader.partial,
        "axes": axes,
        "sizes": {dimension: len(frame) for dimension, frame in selection.frames.items()},
        "selected": any(len(frame) < len(selection.everything[d]) for d, frame in selection.frames.items()),
        "replications": " to ".join(f"{count:,}" for count in sorted({asked.min(), asked.max()})),
        "attributes": reader.attributes,
        "revisions": reader.revisions,
    }


def _plots(summary: Summary) -> list[dict[str, Any]]:
    from sweep.presentation.plots.kinds import draw
    from sweep.presentation.plots.style import png

    plots = []
    for kind, measure, title in PLOTS:
        if (summary.done[:, summary.selection.is_interval == (measure == "coverage")] > 0).any():
            figure, _ = draw(summary.selection, kind, measure, caption=True)
            option = "" if kind in ("zip", "distribution") else f" --measure {measure}"
            image = b64encode(png(figure, PLOT_DPI)).decode()
            width = round(figure.get_figwidth() * 96)
            plots.append(
                {
                    "title": title,
                    "command": f"sweep plot STORE {kind}{option}",
                    "image": image,
                    "width": width,
                }
            )
    return plots


def _without_none(value: Any) -> Any:
    """TOML has no null."""
    if isinstance(value, dict):
        return {key: _without_none(each) for key, each in value.items() if each is not None}
    return [*map(_without_none, value)] if isinstance(value, list) else value
