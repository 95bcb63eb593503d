"""The labels of the axes that a table or a plot lays out: their order, and their wording."""

from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np
import pandas as pd

from estimators import InputError
from estimators.simulation import Estimator
from sweep.arrays import Array
from sweep.results.frames import POSITIONS
from sweep.results.labels import is_numeric, shown, without
from sweep.results.selection import Selection
from sweep.store.reader import Scenario

Spelling = Callable[[str, str, Collection[str]], str]
"""From an axis, one of its labels and the user's own names, to the text that is shown."""

MODEL_AXES = ("distribution", "parameters", "known", "prior")
BLANK = -1


class Naming:
    """Labels as codes that sort as they should be shown; BLANK where an axis does not apply.

    What a placed axis already says is left out of the label that it is a part of: beside an `omega`
    axis, `linex(c=1, omega=0.3)` reads `linex(c=1)`.
    """

    def __init__(self, selection: Selection, placed: Sequence[str], spell: Spelling) -> None:
        if repeated := [axis for axis in placed if placed.count(axis) > 1]:
            raise InputError(f"The axis '{repeated[0]}' is placed twice. Give it one place.")
        self.selection, self.placed, self.spell = selection, list(placed), spell
        self._coded: dict[str, tuple[Array, list[object]]] = {}

    def unplaced(self, dimension: str) -> list[str]:
        """The axes that must still be shown to tell this dimension's entries apart."""
        main = {"scenario": Scenario._fields, "estimator": Estimator._fields, "target": ("target",)}[
            dimension
        ]
        return [] if dimension in self.placed else [axis for axis in main if axis not in self.placed]

    def codes(self, axis: str) -> Array:
        """By position in the axis's dimension, with BLANK at position -1."""
        return self._code(axis)[0]

    def coded(self, frame: pd.DataFrame, axes: Iterable[str]) -> pd.DataFrame:
        """A frame of figures with a column of codes for each of `axes`."""
        dimension = {axis: self.selection.axes[axis].dimension for axis in axes}
        return frame.assign(
            **{a: self.codes(a)[frame[POSITIONS[d]].to_numpy()] for a, d in dimension.items()}
        )

    def value(self, axis: str, code: int) -> object:
        return None if code == BLANK else self._code(axis)[1][code]

    def name(self, axis: str) -> str:
        about = self.selection.axes[axis]
        if about.whole and not about.part:
            return axis if about.whole in self.placed else about.whole
        return self.spell("parameters", f"{about.short}=", ())[:-1] if about.part else about.short

    def text(self, axis: str, code: int) -> str:
        """A label for use under its axis's name."""
        return (
            "" if code == BLANK else self.spell(axis, shown(self.value(axis, code)), self.selection.own_names)
        )

    def phrase(self, axis: str, code: int) -> str:
        """A label that can stand alone."""
        text = self.text(axis, code)
        if not text or (text == "none" and axis in ("known", "prior")):
            return ""
        if axis in ("known", "prior"):
            return f"{text} known" if axis == "known" else f"prior {text}"
        needs_name = self.selection.axes[axis].part or is_numeric(self.selection.column(axis))
        return f"{self.name(axis)}={text}" if needs_name else text

    def caption(self, codes: dict[str, int], separator: str = "; ") -> str:
        return separator.join(filter(None, (self.phrase(axis, code) for axis, code in codes.items())))

    def title(self, heading: str, codes: dict[str, int]) -> str:
        """A heading followed by all that is the same throughout a table or a figure."""
        if target := self.phrase("target", codes.get("target", BLANK)):
            heading += f" for {target}"
        caption = self.caption({axis: code for axis, code in codes.items() if axis != "target"})
        return f"{heading}: {caption}" if caption else heading

    def _code(self, axis: str) -> tuple[Array, list[object]]:
        if axis not in self._coded:
            column = self.selection.column(axis)
            axes = self.selection.axes
            if said := {
                axes[other].part for other in self.placed if other in axes and axes[other].whole == axis
            }:
                said |= {"fraction"} if "r" in said else set()
                column = column.map({label: without(label, said) for label in column.unique()})
            codes, values = pd.factorize(column.where(column != ""), sort=is_numeric(column))
            self._coded[axis] = np.append(codes, BLANK), values.tolist()
        return self._coded[axis]


def spread(frame: pd.DataFrame, axis: str, others: Sequence[str]) -> pd.DataFrame:
    """`frame` with each entry to which `axis` does not apply repeated at every value of it.

    The MLE has no omega, and so belongs beside the Bayes estimates of every omega. An entry stays as it is
    if, by `others`, it shares its place with one to which the axis does apply.
    """
    values = np.unique(frame[axis][frame[axis] != BLANK])
    if not others or not len(values):
        return frame
    lone = frame.groupby(list(others))[axis].transform("max") == BLANK
    return pd.concat(
        [frame[~lone], *(frame[lone].assign(**{axis: value}) for value in values)], ignore_index=True
    )


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
