"""Measures that need each replicate's sample. A store holds none, but its seed gives them again."""

from collections.abc import Sequence

import numpy as np

from estimators.models import Model
from estimators.simulation import Experiment, sample_measures
from sweep.arrays import Array
from sweep.results.labels import split_label
from sweep.store.models import stored_experiment, stored_model
from sweep.store.reader import Piece, StoreReader
from sweep.study.definitions import own_names


def mle_places(reader: StoreReader) -> list[int]:
    """Of the built-in maximum likelihood estimator, with any arguments."""
    if "mle" in own_names(reader.definitions, "method"):
        return []
    points = ((place, each.method) for place, each in enumerate(reader.estimators) if not each.interval)
    return [place for place, method in points if split_label(method)[0] == "mle"]


def fitted_model(reader: StoreReader, place: int) -> Model:
    """Without its prior, which no measure needs."""
    return stored_model(reader.definitions, reader.scenarios[place]._replace(prior="none"))


class Redrawing:
    def __init__(self, reader: StoreReader) -> None:
        self._reader = reader
        self._target = {name: place for place, name in enumerate(reader.targets)}
        self._built: dict[int, tuple[Experiment, Model]] = {}

    def measures(
        self, piece: Piece, estimators: Sequence[int], names: Sequence[str]
    ) -> dict[int, dict[str, Array]]:
        """By the place of an estimator and by name, arrays shaped (scenario, replicate)."""
        reader = self._reader
        found = {each: {name: np.full(piece.duration.shape, np.nan) for name in names} for each in estimators}
        self._built = {
            place: self._built.get(place) or self._build(place) for place in piece.scenarios.tolist()
        }
        for row, (experiment, model) in enumerate(self._built.values()):
            unknown = [self._target[name] for name in model.unknown]
            for start in range(0, piece.duration.shape[-1], experiment.batch_size):
                span = slice(start, start + experiment.batch_size)
                estimates = {each: piece.estimate[row, each, unknown, span] for each in estimators}
                estimates = {each: at for each, at in estimates.items() if not np.isnan(at).any(axis=0).all()}
                if not estimates:
                    continue
                batch, _ = experiment.draw(reader.study["seed"], piece.start + start, model.distribution)
                for each, at in estimates.items():
                    point = dict(zip(model.unknown, at, strict=True))
                    measured = sample_measures(
                        model, experiment.distribution, experiment.parameters, batch, point, names
                    )
                    for name, values in measured.items():
                        found[each][name][row, span] = np.where(np.isnan(at).any(axis=0), np.nan, values)
        return found

    def _build(self, place: int) -> tuple[Experiment, Model]:
        reader = self._reader
        return stored_experiment(reader.definitions, reader.scenarios[place]), fitted_model(reader, place)
