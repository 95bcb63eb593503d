"""One measure's figures, ready to be drawn."""

from dataclasses import dataclass

import pandas as pd

from estimators import InputError
from sweep.presentation.plots.grid import Page, slant_room
from sweep.presentation.plots.scales import ideal_values
from sweep.presentation.tables.notation import as_printed
from sweep.results.frames import figures
from sweep.results.measures import MEASURES
from sweep.results.naming import BLANK, MODEL_AXES, Naming, capitalised, spread
from sweep.results.notes import correction_note, failure_note, partial_note, remainder_note
from sweep.results.summary import Summary

SETTING_AXES = (*MODEL_AXES, "censoring", "n")


@dataclass
class Chart:
    summary: Summary
    measure: str
    naming: Naming
    frame: pd.DataFrame
    """The figures, with codes on every axis and each figure's `ideal`."""
    page: Page

    @classmethod
    def of(cls, summary: Summary, measure: str, most_height: float, x: str | None = None) -> "Chart":
        naming = Naming(summary.selection, [x] if x else [], as_printed)
        axes = [
            axis for dimension in ("scenario", "estimator", "target") for axis in naming.unplaced(dimension)
        ]
        frame = naming.coded(figures(summary, measure), axes + naming.placed)
        if frame.empty:
            reason = " ".join(partial_note(summary)) or "Choose another measure."
            raise InputError(f"There is no {measure} to draw here. {reason}")
        warnings = partial_note(summary) + correction_note(summary)
        if MEASURES[measure].of in ("point", "interval"):
            warnings += remainder_note(frame["used"], frame["failed"])
        page = Page(capitalised(summary.title(measure)), most_height, failure_note(summary), warnings)
        page.title += " (partial)" * bool(partial_note(summary))
        if x and summary.selection.axes[x].part:
            frame = spread(frame, x, naming.unplaced(summary.selection.axes[x].dimension))
        if x and (frame := frame[frame[x] != BLANK]).empty:
            raise InputError(f"The axis '{naming.name(x)}' applies to nothing here. Choose another for x.")
        frame = frame.assign(ideal=ideal_values(summary, measure, frame))
        return cls(summary, measure, naming, frame, page)

    @property
    def label(self) -> str:
        return self.summary.title(self.measure)

    def rename(self, title: str) -> None:
        self.page.title = self.page.title.replace(capitalised(self.label), title)

    def leave_room_for_x(self, inches: float) -> None:
        x = self.naming.placed[0]
        self.page.label_room = slant_room(
            [self.naming.text(x, code) for code in self.frame[x].unique()], inches
        )

    def settings(self) -> list[str]:
        """The scenario's axes that are not drawn along x."""
        return [axis for axis in SETTING_AXES if axis in self.naming.unplaced("scenario")]

    def targets(self) -> list[str]:
        return self.naming.unplaced("target")

    def name_constants(self) -> None:
        """Add to the title what all panels share."""
        axes = [*self.targets(), *self.settings(), *self.naming.unplaced("estimator")]
        shared = {axis: self.frame[axis].iloc[0] for axis in axes if self.frame[axis].nunique() == 1}
        self.page.title = self.naming.title(self.page.title, shared)
