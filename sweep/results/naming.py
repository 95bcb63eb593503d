"""The labels of the axes that a table or a plot lays out: their order, and their wording."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimators import InputError
from estimators.language import shortened
from sweep.arrays import Array
from sweep.results.frames import POSITIONS
from sweep.results.labels import is_numeric, shown, split_label, without
from sweep.results.selection import Selection
from sweep.results.short_names import in_common, short_names
from sweep.results.together import companions, sample_sizes

Spelling = Callable[[str, str, Collection[str]], str]
"""From an axis, one of its labels and the user's own names, to the text that is shown."""

BLANK = -1
KEYED = ("prior", "censoring", "parameters")
"""Axes on which a user's own name, such as "Prior I", does not say what it stands for."""


class Label(NamedTuple):
    value: object
    full: str
    """Spelt out, whatever name it has."""
    name: str = ""
    """The user's name for it, or else a short one; "" if it needs none."""
    is_users: bool = False


class Naming:
    """Labels as codes that sort as they should be shown; BLANK where an axis does not apply.

    What a placed axis already says is left out of the label that it is a part of: beside an `omega`
    axis, `linex(c=1, omega=0.3)` reads `linex(c=1)`.

    With `join`, n and the first placed axis take in the unplaced axes that vary together with them: n is
    then named "(n, r)", and has a code for each pair.
    The user's names for the whole labels of the axis `unnamed` are ignored.
    """

    def __init__(
        self,
        selection: Selection,
        placed: Sequence[str],
        spell: Spelling,
        *,
        join: bool = True,
        unnamed: str = "",
    ) -> None:
        if repeated := [axis for axis in placed if placed.count(axis) > 1]:
            raise InputError(f"The axis '{repeated[0]}' is placed twice. Give it one place.")
        self.selection, self.placed, self.spell = selection, list(placed), spell
        self._unnamed = unnamed
        self.joined: dict[str, list[str]] = {}
        """For an axis that stands for several, all of them."""
        self._said = [axis for axis in placed if axis in selection.axes]
        for axis in [*self._said[:1], "n"] if join else []:
            others = [other for other in companions(selection, axis) if other not in self._said]
            if others and not any(axis in group for group in self.joined.values()):
                self.joined[axis] = ["n", axis] if "n" in others else [axis]
                self.joined[axis] += [other for other in others if other != "n"]
                self._said += others
                if axis == "n" and sample_sizes(selection):  # papers print (n1, n2), and not their sum
                    self.joined[axis].remove("n")
        self._coded: dict[str, tuple[Array, list[Label]]] = {}
        self._key: dict[str, dict[str, None]] = {}

    def unplaced(self, dimension: str) -> list[str]:
        """The axes that must still be shown to tell this dimension's entries apart."""
        main = self.selection.main_axes(dimension)
        return [] if dimension in self.placed else [axis for axis in main if axis not in self._said]

    def codes(self, axis: str) -> Array:
        """By position in the axis's dimension, with BLANK at position -1."""
        return self._code(axis)[0]

    def coded(self, frame: pd.DataFrame, axes: Iterable[str]) -> pd.DataFrame:
        """A frame of figures with a column of codes for each of `axes`."""
        dimension = {axis: self.selection.axes[axis].dimension for axis in axes}
        return frame.assign(
            **{a: self.codes(a)[frame[POSITIONS[d]].to_numpy()] for a, d in dimension.items()}
        )

    def is_numeric(self, axis: str) -> bool:
        """Whether its values can be drawn to scale."""
        return axis not in self.joined and is_numeric(self.selection.column(axis))

    def value(self, axis: str, code: int) -> object:
        return None if code == BLANK else self._code(axis)[1][code].value

    def name(self, axis: str) -> str:
        if axis in self.joined:
            return f"({', '.join(map(self._own_name, self.joined[axis]))})"
        return self._own_name(axis)

    def text(self, axis: str, code: int, *, full: bool = False) -> str:
        """A label for use under its axis's name. Unless `full`, a long one is shortened: see `take_key`."""
        if code == BLANK:
            return ""
        label = self._code(axis)[1][code]
        if not label.name or (full and not label.is_users):
            return label.full
        if axis in KEYED or not label.is_users:
            self._key.setdefault(label.name, {})[label.full] = None
        return label.name

    def phrase(self, axis: str, code: int, *, full: bool = False) -> str:
        """A label that can stand alone."""
        text = self.text(axis, code, full=full)
        if not text or (text == "none" and axis in ("known", "prior")):
            return ""
        label = self._code(axis)[1][code]
        if axis in self.joined:
            pairs = zip(self.joined[axis], label.value, strict=True)  # type: ignore[call-overload]
            return ", ".join(f"{self._own_name(a)}={self._spelt(a, shown(v))}" for a, v in pairs if shown(v))
        if axis == "fit":
            return f"{text} fitted"
        if text != label.full and axis != "known":
            return text
        if axis in ("known", "prior"):
            return f"{text} known" if axis == "known" else f"prior {text}"
        if axis == "n" and self.selection.n_is_of_each_sample:
            return f"{self.name(axis)}={text} per sample"
        needs_name = self.selection.axes[axis].part or is_numeric(self.selection.column(axis))
        return f"{self.name(axis)}={text}" if needs_name else f"n: {text}" if axis == "sizes" else text

    def caption(self, codes: dict[str, int], separator: str = "; ", *, full: bool = False) -> str:
        if codes.get("sizes", BLANK) != BLANK and not any(axis.startswith("sizes_") for axis in self._said):
            codes = {axis: code for axis, code in codes.items() if axis != "n"}  # which is only their sum
        phrases = (self.phrase(axis, code, full=full) for axis, code in codes.items())
        return separator.join(filter(None, phrases))

    def title(self, heading: str, codes: dict[str, int]) -> str:
        """A heading followed by all that is the same throughout a table or a figure."""
        if target := self.phrase("target", codes.get("target", BLANK), full=True):
            heading += f" for {target}"
        caption = self.caption({axis: code for axis, code in codes.items() if axis != "target"}, full=True)
        return f"{heading}: {caption}" if caption else heading

    def take_key(self) -> list[str]:
        """What the names handed out since the last call stand for, a sentence each."""
        key, self._key = self._key, {}
        names = sorted(key, key=lambda name: re.sub(r"\d+", lambda number: number[0].zfill(9), name))
        return [f"{name}: {in_common(list(key[name]))}." for name in names]

    def _own_name(self, axis: str) -> str:
        about = self.selection.axes[axis]
        if name := self.selection.names.get(about.short):
            return name
        if about.whole == "sizes":
            return f"n ({about.part})"
        if about.whole and not about.part:
            return axis if about.whole in self.placed else about.whole
        return self.spell("parameters", f"{about.short}=", ())[:-1] if about.part else about.short

    def _spelt(self, axis: str, text: str) -> str:
        """With the user's names for a family, for parameters and for arguments' values."""
        names, own = self.selection.names, self.selection.own_names
        if text in names and not is_numeric(self.selection.column(axis)):
            return names[text]
        if axis == "known" and ", " in text:
            return ", ".join(self._spelt(axis, name) for name in text.split(", "))
        text = _brief(axis, text)
        family, pairs = split_label(text)
        if family:  # LINEX's c is not the model's, and nor is a beta prior
            parameters = {each.part for each in self.selection.axes.values() if each.whole == "parameters"}
            names = {label: name for label, name in names.items() if label not in parameters}
        if not pairs or not names.keys() & {family, *(word for pair in pairs for word in pair)}:
            return self.spell(axis, text, own)
        arguments = ", ".join(
            (f"{names[key]}=" if key in names else self.spell("parameters", f"{key}=", ()) * bool(key))
            + (names.get(value) or self.spell("argument", value, ()))
            for key, value in pairs
        )
        return f"{names.get(family) or self.spell(axis, family, own)} ({arguments})" if family else arguments

    def _code(self, axis: str) -> tuple[Array, list[Label]]:
        if axis not in self._coded:
            if axis in self.joined:
                codes, labels = self._joint_labels(self.joined[axis])
            elif axis == "estimator":
                codes, labels = self._estimator_labels()
            elif is_numeric(column := self.selection.column(axis)):
                codes, values = pd.factorize(column, sort=True)
                labels = [Label(value, self._spelt(axis, shown(value))) for value in values.tolist()]
            else:
                codes, labels = self._text_labels(axis)
            self._coded[axis] = np.append(codes, BLANK), labels
        return self._coded[axis]

    def _joint_labels(self, axes: list[str]) -> tuple[Array, list[Label]]:
        frame = self.selection.frames["scenario"][axes]
        ranks = np.stack([pd.factorize(frame[a], sort=is_numeric(frame[a]))[0] for a in axes], axis=1)
        _, first, codes = np.unique(ranks, axis=0, return_index=True, return_inverse=True)
        labels = []
        for values in frame.iloc[first].itertuples(index=False, name=None):
            texts = (self._spelt(axis, shown(value)) or "–" for axis, value in zip(axes, values, strict=True))
            labels.append(Label(values, f"({', '.join(texts)})"))
        return codes.ravel(), labels

    def _estimator_labels(self) -> tuple[Array, list[Label]]:
        """Those of its method and of its loss or interval, side by side."""
        frame, alone = self.selection.frames["estimator"], Naming(self.selection, [], self.spell, join=False)
        labels = []
        for row, value in enumerate(frame["estimator"]):
            parts = [(axis, alone.codes(axis)[row]) for axis in self.selection.main_axes("estimator")]
            full, brief = (
                " ".join(alone.text(*p, full=f) for p in parts if p[1] != BLANK) for f in (True, False)
            )
            users = self.selection.names.get(value, "")
            labels.append(Label(value, full, users or brief * (brief != full), bool(users)))
        return np.arange(len(frame)), labels

    def _namesakes(self, axis: str, rest: dict[str, tuple[str, str]]) -> dict[str, tuple[str, str]]:
        """Labels of one name are one, as a plan typed out for each n is, if all else tells them apart."""
        about = self.selection.axes[axis]
        if about.whole or not any(name for _, name in rest.values()):
            return {}
        frame = self.selection.frames[about.dimension]
        others = [
            a for a in (*self.selection.main_axes(about.dimension), *self._said) if a in frame and a != axis
        ]
        texts, names = (frame[axis].map({k: v[i] for k, v in rest.items()}) for i in (0, 1))
        clashes = texts.groupby([names, *(frame[a] for a in others)], dropna=False).transform("nunique") > 1
        several = set(names[texts.groupby(names).transform("nunique") > 1]) - set(names[clashes]) - {""}
        return {label: (name, name) for label, (_, name) in rest.items() if name in several}

    def _text_labels(self, axis: str) -> tuple[Array, list[Label]]:
        axes, names = self.selection.axes, self.selection.names
        said = {axes[other].part for other in self._said if axes[other].whole == axis}
        if "r" in said and "censoring_fraction" in axes:
            scenarios = self.selection.frames["scenario"]
            lacks_r = scenarios["censoring_fraction"].notna() & scenarios["censoring_r"].isna()
            said |= set() if lacks_r.any() else {"fraction"}
        everything = self.selection.everything[axes[axis].dimension][axis].unique()
        rest = {
            label: (without(label, said) if said else label, names.get(label, "") * (axis != self._unnamed))
            for label in everything
        }
        rest |= self._namesakes(axis, rest)
        column = self.selection.column(axis)
        if axis == "fit":  # it goes without saying for a model that fits only what it draws
            whole = self.selection.everything["scenario"]
            rivalled = (whole["fit"] != whole["distribution"]).groupby(whole["distribution"]).transform("any")
            column = column.where(rivalled[column.index])
        codes, values = pd.factorize(column.map({k: v for k, v in rest.items() if v[0]}).astype(object))

        # Numbered within the whole study, so that "Prior 2" means the same in all its tables and plots.
        unnamed = list(dict.fromkeys(text for text, name in rest.values() if text and not name))
        short = short_names(axis, unnamed, lambda text: self._spelt(axis, text), names.values())
        labels, named = [], defaultdict[tuple[str, str], list[str]](list)
        for label in column.dropna().unique():
            if rest[label][1]:  # a key spells out all that the name stands for, placed parts too
                named[rest[label]].append(self.spell(axis, _brief(axis, label), self.selection.own_names))
        for text, name in values:
            users = name or names.get(text, "")
            full = in_common(named[text, name] or [text]) if users else self._spelt(axis, text)
            labels.append(Label(text, full, users or short.get(text, ""), bool(users)))
        return codes, labels


def _brief(axis: str, label: str) -> str:
    return shortened(label) if axis.startswith("censoring") else label


def model_axes(selection: Selection) -> list[str]:
    """The scenario's axes that say what is drawn and what is fitted, as against how it is observed."""
    return [axis for axis in selection.main_axes("scenario") if axis not in ("n", "sizes", "censoring")]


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
