"""What `sweep.run` and `sweep.open` return."""

import logging
from collections.abc import Iterable, Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from sweep.quantities import counted
from sweep.results.corrections import corrections_of
from sweep.results.frames import tidy_parts
from sweep.results.measures import choose_measures
from sweep.results.notes import warnings
from sweep.results.ranking import rank_all, ranking_frame
from sweep.results.selection import Selection
from sweep.results.statistics.points import LossFunction
from sweep.results.summary import Summary, summarise
from sweep.store.reader import StoreReader

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

Names = str | Iterable[str] | None
Reference = str | Mapping[str, Any] | None


class Results:
    """A study's results, read from its store as they are needed.

    Every method takes conditions as keywords, such as `n=[30, 50]`, `alpha=2` or `loss="linex"`, and then
    works on that part alone. `risk` is a loss, and `reference` the estimator that `efficiency` compares with.
    """

    def __init__(self, reader: StoreReader) -> None:
        self._reader = reader

    @cached_property
    def _everything(self) -> Selection:
        return Selection.of(self._reader)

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
        **where: Any,
    ) -> pd.DataFrame:
        """The estimators of each scenario and target, ranked by paired differences; by default of the MSE.

        `verdict` is "tied" for those that cannot be told from the best at `level`.
        """
        return ranking_frame(
            _warned(rank_all(self._everything.where(where), measure, risk=risk, level=level))
        )

    def table(
        self,
        measures: Names = None,
        *,
        rows: Names = None,
        columns: Names = None,
        format: str = "table",
        mcse: bool = False,
        width: int | None = None,
        standalone: bool = False,
        risk: str | LossFunction | None = None,
        reference: Reference = None,
        **where: Any,
    ) -> str:
        """The text that `sweep summary --all` prints."""
        from sweep.presentation.tables.documents import summary_document
        from sweep.presentation.tables.formats import Output

        output = Output.of(format, None, None, width, standalone)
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
        if output.format.for_programs or not document.tables:
            _warn(document.notes)
        return document.text(output)

    def plot(
        self,
        kind: str = "line",
        measure: str | None = None,
        *,
        x: str | None = None,
        risk: str | LossFunction | None = None,
        reference: Reference = None,
        **where: Any,
    ) -> "Figure":
        """A matplotlib figure: line, lollipop, heatmap, nested-loop, zip or distribution."""
        from sweep.presentation.plots.kinds import draw

        figure, notes = draw(
            self._everything.where(where), kind, measure, x=x, risk=risk, reference=reference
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
        chosen = choose_measures(measures, risk=risk is not None, reference=reference is not None)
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


def _warned(summary: Summary) -> Summary:
    _warn(warnings(summary))
    return summary


def _warn(notes: list[str]) -> None:
    for note in notes:
        logging.getLogger("sweep").warning(note)
