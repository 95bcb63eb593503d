"""A chosen part of a store's scenarios, estimators and targets."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estimators import InputError
from estimators.language import canonical_name
from estimators.simulation import revisions
from sweep.arrays import Array
from sweep.results.components import uses_prior
from sweep.results.labels import DIMENSIONS, MAIN_AXES, OTHER_NAMES, Axis, label_frames
from sweep.results.matching import UnknownLabelError, choices, positions
from sweep.results.measures import MEASURES, choose_measures
from sweep.results.samples import mle_places
from sweep.results.short_names import short_names
from sweep.store.reader import StoreReader
from sweep.study.definitions import own_names


class Workers(NamedTuple):
    """Who summarises. By default this process, or all cores if that pays."""

    cluster: Any = None
    """What `clusters.connect` takes."""
    number: int | None = None


@dataclass(frozen=True)
class Selection:
    reader: StoreReader
    frames: dict[str, pd.DataFrame]
    """Labels by dimension. A frame's index holds places in the reader."""
    axes: dict[str, Axis]
    everything: dict[str, pd.DataFrame]
    workers: Workers

    @classmethod
    def of(cls, reader: StoreReader) -> "Selection":
        frames, axes = label_frames(reader)
        return cls(reader, frames, axes, frames, Workers())

    def on(self, cluster: Any, workers: int | None) -> "Selection":
        """The same, to be summarised there."""
        return replace(self, workers=Workers(cluster, workers))

    def places(self, dimension: str) -> Array:
        return self.frames[dimension].index.to_numpy()

    @cached_property
    def asked(self) -> Array:
        """Boolean (scenario, estimator, target): the cells that the study has."""
        return self.reader.asked[np.ix_(*map(self.places, DIMENSIONS))]

    @cached_property
    def truth(self) -> Array:
        return self.reader.truth[np.ix_(self.places("scenario"), self.places("target"))]

    @cached_property
    def outdated(self) -> dict[revisions.Correction, Array]:
        """For each correction, the cells with results from before it. Shaped like `asked`."""
        found = self.reader.outdated(self.places("scenario"))
        chosen = {
            each: cells[:, self.places("estimator")][..., self.places("target")]
            for each, cells in found.items()
        }
        return {each: cells for each, cells in chosen.items() if cells.any()}

    @cached_property
    def own_names(self) -> set[str]:
        """The user's own methods and losses, which must not be shown under a built-in's name."""
        return own_names(self.reader.definitions, "method") | own_names(self.reader.definitions, "loss")

    @property
    def names(self) -> Mapping[str, str]:
        """What the user calls some labels in tables and plots."""
        return self.reader.names

    @cached_property
    def name_columns(self) -> dict[str, tuple[str, Array]]:
        """Such as `prior_name`, for each axis on which the user names a label: its dimension and texts."""
        return {
            f"{axis}_name": (
                dimension,
                self.column(axis).map(lambda label: self.names.get(label, label)).to_numpy(object),
            )
            for dimension in DIMENSIONS
            for axis in self.main_axes(dimension)
            if self.names.keys() & set(self.everything[dimension][axis])
        }

    @cached_property
    def n_is_of_each_sample(self) -> bool:
        """Whether all its models have several samples, of one size. With an axis `sizes`, n is their sum."""
        declared = (
            self.reader.definitions[f"distribution {name}"] for name in self.column("distribution").unique()
        )
        return "sizes" not in self.axes and all(
            isinstance(each, Mapping) and "samples" in each for each in declared
        )

    @property
    def names_estimators(self) -> bool:
        """Whether the user has one name for some method with its loss or interval."""
        return bool(self.names.keys() & set(self.column("estimator")) - set(self.column("method")))

    def _names_on(self, axis: str) -> Mapping[str, str]:
        """A prior also answers to the number that tables give it."""
        if axis != "prior":
            return self.names
        unnamed = [each for each in self.everything["scenario"][axis].unique() if each not in self.names]
        return {**short_names(axis, unnamed, str, self.names.values()), **self.names}

    def main_axes(self, dimension: str) -> list[str]:
        """The whole labels that together tell a dimension's entries apart."""
        return [axis for axis in MAIN_AXES[dimension] if axis in self.axes and not self.axes[axis].whole]

    @property
    def levels(self) -> Array:
        """By estimator; NaN for a point."""
        return self.reader.levels[self.places("estimator")]

    @property
    def level(self) -> float:
        """The one that all its intervals have, or else NaN."""
        levels = np.unique(self.levels[self.is_interval])
        return float(levels[0]) if len(levels) == 1 else np.nan

    @property
    def has_truth(self) -> Array:
        """Boolean (scenario, target). A wrongly fitted model's parameters have none."""
        return ~np.isnan(self.truth) | self.reader.predicted[self.places("target")]

    @cached_property
    def uses_prior(self) -> Array:
        """By estimator: whether it can differ between scenarios that differ only in their prior."""
        methods = self.column("method")
        return methods.map({each: uses_prior(self.reader, each) for each in methods.unique()}).to_numpy(bool)

    def measures(self, names: str | Iterable[str] | None, *, risk: bool, reference: bool) -> list[str]:
        """Those named, or else all that the stored numbers give."""
        fits = "fit" in self.axes and bool(names or mle_places(self.reader))
        return choose_measures(names, risk=risk, reference=reference, fits=fits)

    @property
    def is_interval(self) -> Array:
        return (self.frames["estimator"]["interval"] != "").to_numpy()

    def column(self, axis: str) -> pd.Series:
        return self.frames[self.axes[axis].dimension][axis]

    def axis(self, text: str) -> str:
        """The axis that a user means by `text`."""
        names = {axis.short: name for name, axis in self.axes.items()} | {name: name for name in self.axes}
        loose = {key.casefold(): name for key, name in names.items()}
        others = {**OTHER_NAMES, **{name: label for label, name in self.names.items()}}
        found = (
            names.get(text.strip())
            or loose.get(canonical_name(text))
            or names.get(others.get(text.strip(), ""))
        )
        if found is None:
            known = ", ".join(axis.short for axis in self.axes.values())
            raise UnknownLabelError(f"There is no axis '{text}'. Choose from: {known}.")
        return found

    def where(self, conditions: Mapping[str, Any]) -> "Selection":
        """The part that meets every condition, less the labels that then have no cell."""
        frames = dict(self.frames)
        for key, wanted in conditions.items():
            axis = self.axis(key)
            dimension = self.axes[axis].dimension
            met = self.frames[dimension].index[positions(self.column(axis), wanted, self._names_on(axis))]
            frames[dimension] = frames[dimension][frames[dimension].index.isin(met)]
        chosen = replace(self, frames=frames)
        if not chosen.asked.any():
            text = " and ".join(f"{key}={_spelt(wanted)}" for key, wanted in conditions.items())
            raise UnknownLabelError(f"Nothing in this study has {text}. Leave out a condition.")
        return chosen._trimmed()

    def measured_by(self, measures: Iterable[str]) -> "Selection":
        """The estimators to which any of `measures` applies."""
        measures = list(measures)
        kinds = {MEASURES[name].of.replace("curve", "point") for name in measures}
        if kinds not in ({"point"}, {"interval"}):
            return self
        kept = self.is_interval == (kinds == {"interval"})
        if not kept.any():
            what = "intervals" if kinds == {"interval"} else "point estimates"
            raise InputError(f"'{measures[0]}' is a measure of {what}, and there are none here.")
        return replace(self, frames=self.frames | {"estimator": self.frames["estimator"][kept]})._trimmed()

    def at(self, dimension: str, rows: Any) -> "Selection":
        """The part at these positions along one dimension."""
        return replace(self, frames=self.frames | {dimension: self.frames[dimension].iloc[rows]})._trimmed()

    def reference(self, wanted: str | Mapping[str, Any]) -> int:
        """The place of the one point estimator that `wanted` names, whether selected or not."""
        frame = self.everything["estimator"]
        frame = frame[frame["interval"] == ""]
        for key, value in (
            wanted if isinstance(wanted, Mapping) else _as_conditions(wanted, frame, self.names)
        ).items():
            if (axis := self.axis(key)) not in frame:
                raise InputError(f"A reference is named by its method and loss, not by {key}.")
            frame = frame.iloc[positions(frame[axis], value, self.names)]
        if len(frame) != 1:
            raise InputError(
                f"The reference must be one estimator. Choose from: {choices(frame['estimator'])}."
            )
        return int(frame.index[0])

    def _trimmed(self) -> "Selection":
        others = {"scenario": (1, 2), "estimator": (0, 2), "target": (0, 1)}
        return replace(self, frames={d: self.frames[d][self.asked.any(axis=others[d])] for d in DIMENSIONS})


def _as_conditions(text: str, estimators: pd.DataFrame, names: Mapping[str, str]) -> dict[str, str]:
    """A method's label alone, or else an estimator's: method, space, loss."""
    try:
        positions(estimators["method"], text, names)
    except UnknownLabelError:
        return {"estimator": text}
    return {"method": text}


def _spelt(wanted: Any) -> str:
    return ",".join(map(str, wanted)) if isinstance(wanted, list) else str(wanted)
