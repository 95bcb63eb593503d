"""One measure's figures, ready to be drawn."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import pandas as pd

from estimators import InputError
from sweep.presentation.plots.plans import with_matched_plans
from sweep.presentation.plots.scales import ideal_values
from sweep.presentation.plots.style import sentences
from sweep.presentation.tables.notation import as_printed
from sweep.results.frames import POSITIONS, figures
from sweep.results.labels import split_label
from sweep.results.measures import MEASURES
from sweep.results.naming import BLANK, Naming, capitalised, spread
from sweep.results.notes import correction_note, failure_note, partial_note, remainder_note
from sweep.results.summary import Summary

SETTING_AXES = ("distribution", "parameters", "known", "fit", "prior", "censoring", "sizes", "n")
"""Outermost first."""
ANALYSIS_AXES = ("fit", "prior")
"""Settings that differ only in how the same samples are analysed, and so may share a panel."""
_HELD_FIRST = ("distribution", "parameters", "known", "loss", "prior", "fit", "censoring", "sizes", "n")
"""A figure that is too large for a page keeps one value of each of these in turn."""


@dataclass
class Chart:
    summary: Summary
    measure: str
    naming: Naming
    frame: pd.DataFrame
    """The figures, with codes on every axis and each figure's `ideal`."""
    most_height: float
    """Inches."""
    with_caption: bool
    plans: dict[str, str]
    """What the names of typed removal plans stand for."""
    held: tuple[str, ...] = ()
    """The axes of which only the first value is left."""
    folded: tuple[str, ...] = ()
    """Those of ANALYSIS_AXES that are told apart within a panel, as estimators are."""
    subject: str = ""
    notes: list[str] = field(default_factory=list)
    """For the caption."""
    keys: list[str] = field(default_factory=list)
    """What unusual signs mean. They go in the picture."""
    advice: list[str] = field(default_factory=list)
    """For whoever asked for the figure, and not for its readers."""

    @classmethod
    def of(
        cls, summary: Summary, measure: str, x: str | None, most_height: float, with_caption: bool
    ) -> "Chart":
        labelled, plans = with_matched_plans(summary.selection, x)
        naming = Naming(labelled, [x] if x else [], as_printed)
        axes = [
            axis for dimension in ("scenario", "estimator", "target") for axis in naming.unplaced(dimension)
        ]
        frame = naming.coded(figures(summary, measure), axes + naming.placed)
        frame = frame[frame["value"].notna() | (frame["failed"] > 0)]
        if frame.empty:
            reason = " ".join(partial_note(summary)) or "Choose another measure."
            raise InputError(f"There is no {measure} to draw here. {reason}")
        if x and summary.selection.axes[x].part:
            frame = spread(frame, x, naming.unplaced(summary.selection.axes[x].dimension))
        if x and (frame := frame[frame[x] != BLANK]).empty:
            raise InputError(f"The axis '{naming.name(x)}' applies to nothing here. Choose another for x.")
        frame = frame.assign(ideal=ideal_values(summary, measure, frame)).reset_index(drop=True)
        return cls(summary, measure, naming, frame, most_height, with_caption, plans)

    @property
    def x(self) -> str:
        return self.naming.placed[0]

    @property
    def label(self) -> str:
        return self.summary.title(self.measure)

    def settings(self) -> list[str]:
        """The scenario's axes that are neither along x nor within a panel."""
        unplaced = self.naming.unplaced("scenario")
        return [axis for axis in SETTING_AXES if axis in unplaced and axis not in self.folded]

    def targets(self) -> list[str]:
        return self.naming.unplaced("target")

    def rivals(self) -> list[str]:
        """The axes that tell a panel's lines apart."""
        return [*self.naming.unplaced("estimator"), *self.folded]

    def varies(self, axis: str) -> bool:
        """Whether it has several values where all else is the same."""
        others = [each for each in self.settings() + self.targets() + self.naming.placed if each != axis]
        return bool(self.frame.groupby(others)[axis].nunique().max() > 1) if others else True

    def fold(self, most: int) -> "Chart":
        """With priors and fitted models side by side in each panel, if that takes at most so many lines."""
        chart = self
        for axis in ANALYSIS_AXES:
            if axis not in chart.settings() or not chart.varies(axis):
                continue
            frame = chart.frame
            if axis == "prior" and MEASURES[self.measure].of != "scenario":
                uses = self.summary.selection.uses_prior[frame[POSITIONS["estimator"]]]
                frame = frame.assign(prior=frame["prior"].where(uses, BLANK))
                place = chart.settings() + chart.targets() + chart.rivals() + chart.naming.placed
                frame = frame.drop_duplicates(place)
            if frame.groupby([*chart.rivals(), axis]).ngroups <= most:
                chart = replace(chart, frame=frame, folded=(*chart.folded, axis))
        return chart

    def narrowed(self, among: Collection[str]) -> "Chart":
        """With the first value alone of one more axis."""
        axis = next(each for each in _HELD_FIRST if each in among)
        codes = self.frame[axis]
        kept = codes.isin([BLANK, codes[codes != BLANK].min()])
        return replace(self, frame=self.frame[kept], held=(*self.held, axis))

    def can_narrow(self, among: Collection[str]) -> list[str]:
        return [axis for axis in among if axis in _HELD_FIRST and self.count(axis) > 1]

    def count(self, axis: str) -> int:
        """Of its values, where it applies."""
        return int(self.frame[axis][self.frame[axis] != BLANK].nunique())

    def rival_name(self, frame: pd.DataFrame) -> str:
        """Of one line's figures. What all lines share is left to the caption."""
        first, selection = frame.iloc[0], self.summary.selection
        axes = [axis for axis in self.rivals() if self.count(axis) > 1]
        if "method" in self.rivals() and MEASURES[self.measure].of != "scenario":
            whole = selection.column("estimator").iloc[first[POSITIONS["estimator"]]]
            if (
                whole != selection.column("method").iloc[first[POSITIONS["estimator"]]]
                and whole in selection.names
            ):
                rest = self.naming.caption({axis: first[axis] for axis in self.folded}, ", ")
                return ", ".join(filter(None, [selection.names[whole], rest]))
        name = self.naming.caption({axis: first[axis] for axis in axes}, ", ")
        return name or self.naming.caption({axis: first[axis] for axis in self.rivals()}, ", ")

    def warnings(self) -> list[str]:
        """What makes the figures other than they seem."""
        found = partial_note(self.summary) + correction_note(self.summary)
        if MEASURES[self.measure].of in ("point", "interval"):
            found += remainder_note(self.frame["used"], self.frame["failed"])
        return found

    def words(self) -> tuple[str, str]:
        """The caption, and what goes beneath the panels. Every label must have been asked for by now."""
        naming = self.naming
        axes = [*self.targets(), *self.settings(), *self.rivals()]
        shared = {axis: self.frame[axis].max() for axis in axes if self.count(axis) == 1}
        title = naming.title(capitalised(self.subject or self.label), shared)
        key, users = naming.take_key(), self.summary.selection.names.values()
        pairs = (line.partition(": ") for line in key)
        # A name that only leaves out arguments, or that the user chose, can wait for the caption.
        made_up = [
            name + gap + full for name, gap, full in pairs if name not in users and not full.startswith(name)
        ]
        codes = self.frame["censoring"].unique() if self.plans and "censoring" in self.frame else ()
        drawn = {split_label(str(naming.value("censoring", code)))[0] for code in codes}
        plans = [
            line
            for name, line in self.plans.items()
            if any(f"{each} ".startswith(f"{name} ") for each in drawn)
        ]
        key += plans
        made_up += [line for line in plans if line.partition(": ")[0] not in users]
        failures = failure_note(self.summary) * bool(self.frame["failed"].any())
        warnings = self.warnings()
        caption = sentences([title, *self.notes, *self.keys, *key, *failures, *warnings])
        needed = [*self.keys, *made_up, *failures * bool(warnings), *warnings]
        return caption, caption if self.with_caption else sentences(needed)

    def narrowing_advice(self) -> list[str]:
        if not self.held:
            return []
        kept = {axis: self.frame[axis].max() for axis in self.held}
        options = " ".join(f"--where {axis}=..." for axis in self.held)
        return [
            f"To fit a page, the figure keeps to {self.naming.caption(kept) or 'the first setting'}. "
            f"Choose another with {options} (keywords in Python), or draw them --all."
        ]
