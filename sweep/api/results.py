"""What `sweep.run` and `sweep.open` return."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from sweep.quantities import counted
from sweep.results.corrections import corrections_of
from sweep.results.frames import tidy_parts
from sweep.results.notes import warnings
from sweep.results.rank_sums import rank_sums, sums_frame
from sweep.results.ranking import rank_all, ranking_frame
from sweep.results.selection import Selection
from sweep.results.statistics.points import LossFunction
from sweep.results.summary import Summary, summarise
from sweep.store.reader import StoreReader

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from sweep.presentation.tables import Document, Output

Names = str | Iterable[str] | None
Reference = str | Mapping[str, Any] | None


class Results:
    """A study's results, read from its store as they are needed.

    Every method takes conditions as keywords, such as `n=[30, 50]`, `alpha=2` or `loss="linex"`, and then
    works on that part alone. `risk` is a loss, and `reference` the estimator that `efficiency` compares with.
    """

    def __init__(self, reader: StoreReader, cluster: Any = None, workers: int | None = None) -> None:
        self._reader, self._cluster, self._workers = reader, cluster, workers

    @cached_property
    def _everything(self) -> Selection:
        return placed(Selection.of(self._reader), self._cluster, self._workers)

    @property
    def partial(self) -> bool:
        """Whether the study was unfinished when it was opened."""
        return self._reader.partial

    @property
    def corrections(self) -> list[str]:
        """Why a later release has corrected any of these results. `sweep.run(refresh=True)` mends them."""
        return [correction.reason for correction in self._everything.outdated]

    @cached_property
    def replicates(self) -> "xr.Dataset":
        """Every replicate's estimates, intervals and statuses, as a lazy Dataset."""
        from sweep.results.selectable import labelled

        everything = self._everything
        _warn(corrections_of(self._reader, everything.outdated, everything.places("estimator")))
        return labelled(self._reader.dataset(), everything)

    def summary(
        self,
        measures: Names = None,
        *,
        risk: str | LossFunction | None = None,
        reference: Reference = None,
        **where: Any,
    ) -> "xr.Dataset":
        """Measures by scenario, estimator and target, each with a twin ending in `_mcse`. By default, all."""
        from sweep.results.datasets import to_dataset

        return to_dataset(self._summarise(measures, risk, reference, where))

    def cube(
        self,
        axes: Names = None,
        measures: Names = None,
        *,
        risk: str | LossFunction | None = None,
        reference: Reference = None,
        **where: Any,
    ) -> "xr.Dataset":
        """The summary with a dimension for each of `axes` (by default, all that vary), NaN in the gaps."""
        from sweep.results.datasets import to_cube

        return to_cube(self._summarise(measures, risk, reference, where), axes)

    def to_pandas(
        self,
        measures: Names = None,
        *,
        risk: str | LossFunction | None = None,
        reference: Reference = None,
        **where: Any,
    ) -> pd.DataFrame:
        """The summary as a tidy table, with the columns of `sweep summary --format csv`."""
        return pd.concat(tidy_parts(self._summarise(measures, risk, reference, where)), ignore_index=True)

    def compare(
        self,
        measure: str | None = None,
        *,
        risk: str | LossFunction | None = None,
        level: float = 0.95,
        among: str | None = None,
        **where: Any,
    ) -> pd.DataFrame:
        """The estimators of each scenario and target, ranked by paired differences; by default of the MSE.

        `verdict` is "tied" for those that cannot be told from the best at `level`. `among` names another
        axis to rank, such as "censoring" or "prior".
        """
        ranking = rank_all(self._everything.where(where), measure, risk=risk, level=level, among=among)
        _warned(ranking.summary)
        return ranking_frame(ranking)

    def rank_sums(
        self,
        measures: Names = None,
        *,
        risk: str | LossFunction | None = None,
        among: str | None = None,
        **where: Any,
    ) -> pd.DataFrame:
        """Each estimator's sum of ranks and its rank in each scenario, and their total and its rank."""
        found = rank_sums(self._everything.where(where), measures, risk=risk, among=among)
        _warned(found.summary)
        return sums_frame(found)

    def table(
        self,
        measures: Names = None,
        *,
        rows: Names = None,
        columns: Names = None,
        format: str | None = None,
        path: str | PathLike[str] | None = None,
        digits: int | None = None,
        mcse: bool = False,
        width: int | None = None,
        standalone: bool = False,
        risk: str | LossFunction | None = None,
        reference: Reference = None,
        **where: Any,
    ) -> str:
        """The text of `sweep summary --all`, which a notebook shows as tables. `path` also gets a file."""
        from sweep.presentation.tables import Output
        from sweep.presentation.tables.documents import summary_document

        output = Output.of(format, path, digits, width, standalone)
        measures = where.pop("measure", measures)  # as the option is spelt
        document = summary_document(
            self._everything.where(where),
            output,
            measures=measures,
            rows=rows,
            columns=columns,
            risk=risk,
            reference=reference,
            mcse=mcse,
            whole=True,
        )
        return _text(document, output)

    def rank_table(
        self,
        measures: Names = None,
        *,
        sums: bool = False,
        among: str | None = None,
        level: float | None = None,
        whole: bool | None = None,
        format: str | None = None,
        path: str | PathLike[str] | None = None,
        digits: int | None = None,
        width: int | None = None,
        standalone: bool = False,
        risk: str | LossFunction | None = None,
        **where: Any,
    ) -> str:
        """The same for `sweep rank`. `whole` is its `--all`, and is on by default except for `sums`."""
        from sweep.presentation.tables import Output
        from sweep.presentation.tables.documents import rank_document

        output, whole = (
            Output.of(format, path, digits, width, standalone),
            not sums if whole is None else whole,
        )
        measures = where.pop("measure", measures)
        document = rank_document(
            self._everything.where(where),
            output,
            measures,
            sums=sums,
            among=among,
            level=level,
            risk=risk,
            whole=whole,
        )
        return _text(document, output)

    def export(self, path: str | PathLike[str], **where: Any) -> Path:
        """Write every replicate to a .csv, .parquet or .nc file, and return its path."""
        from sweep.presentation.tables.export import export

        file, notes = export(self._everything.where(where), path)
        _warn(notes)
        return file

    def plot(
        self,
        kind: str = "line",
        measure: str | None = None,
        *,
        x: str | None = None,
        whole: bool = False,
        caption: bool = False,
        risk: str | LossFunction | None = None,
        reference: Reference = None,
        **where: Any,
    ) -> "Figure":
        """A matplotlib figure: line, lollipop, heatmap, nested-loop, zip or distribution.

        It fits a page unless `whole`. Its `.caption` is drawn only with `caption`.
        """
        from sweep.presentation.plots.kinds import draw

        figure, notes = draw(
            self._everything.where(where),
            kind,
            measure,
            x=x,
            risk=risk,
            reference=reference,
            whole=whole,
            caption=caption,
        )
        _warn(notes)
        return figure

    def report(self, path: str | PathLike[str], **where: Any) -> Path:
        """Write one HTML file that needs nothing else, and return its path."""
        from sweep.presentation.report.page import write_report

        path = Path(path).expanduser()
        _warn(write_report(self._everything.where(where), path))
        return path

    def _summarise(
        self, measures: Names, risk: str | LossFunction | None, reference: Reference, where: Mapping[str, Any]
    ) -> Summary:
        chosen = self._everything.measures(measures, risk=risk is not None, reference=reference is not None)
        selection = self._everything.where(where).measured_by(chosen)
        return _warned(summarise(selection, chosen, risk=risk, reference=reference))

    def __repr__(self) -> str:
        reader = self._reader
        counts = {dimension: len(frame) for dimension, frame in self._everything.frames.items()}
        sizes = ", ".join(counted(count, name) for name, count in counts.items())
        state = "partial" if self.partial else "complete"
        state += ", with results that have since been corrected" * bool(self.corrections)
        return f"<Results of {reader.study['name']!r} in {reader.location}: {sizes}; {state}>"

    def _repr_html_(self) -> str:
        from sweep.presentation.report.page import notebook_card

        return notebook_card(self._everything)


def placed(selection: Selection, cluster: Any, workers: int | None) -> Selection:
    """To be summarised on what `--cluster` and `--workers` name."""
    if cluster is None and workers is None:
        return selection
    from sweep.execution.profiles import cluster_spec

    return selection.on(cluster_spec(cluster), workers)


def _text(document: "Document", output: "Output") -> str:
    if output.format.for_programs or not document.tables:
        _warn(document.notes)
    if not output.path:
        return document.text(output)
    if output.format.for_programs:  # records can be read only once
        document = replace(document, records=list(document.records))
    if output.format.for_programs or document.tables:
        document.save(output)
    return document.text(output)


def _warned(summary: Summary) -> Summary:
    _warn(warnings(summary))
    return summary


def _warn(notes: Iterable[str]) -> None:
    for note in notes:
        logging.getLogger("sweep").warning(note)
