"""What the data bring to a posterior, whatever its prior: the likelihood, and stand-ins for it."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.data.batch import Batch
from estimators.data.outline import outline
from estimators.data.samples import UNKNOWN
from estimators.data.sketch import sketch
from estimators.experiments.predictions import Forecast, Prediction
from estimators.inference.likelihood import Likelihood
from estimators.inference.posteriors.ends import is_smooth
from estimators.inference.spacings import spaced
from estimators.inference.starts import Marks, starting_point
from estimators.models.model import Model
from estimators.models.targets import Target

# The points of ever finer sketches. Each is used only for a sample that it shrinks by this factor.
_POINTS, _LEAST_SAVING = (6, 8, 12, 24, 48), 1.5
# The sample size from which a sketch repays a grid, by the number of unknowns: larger grids repay it sooner.
_LEAST_ROWS_FOR_GRID = {1: 2000, 2: 60, 3: 0}


class Evidence:
    def __init__(self, model: Model, batch: Batch, on_spacings: bool = False) -> None:
        """`on_spacings`, the product of spacings takes the place of the likelihood."""
        self.model, self.batch, self.on_spacings = model, batch, on_spacings
        self.observed = spaced(batch) if on_spacings else batch
        self.kinds = batch.kinds | {"left", "interval", "right"} if on_spacings else batch.kinds
        self.masked = UNKNOWN in batch.parts
        """Whether the cause of some failure is unknown."""
        self.likelihood = Likelihood.of(model, self.observed)
        self._forecasts: dict[Target, Forecast] = {}
        self._sketches: dict[tuple[float, int], Likelihood | None] = {}

    def take(self, replicates: IntArray) -> "Evidence":
        return Evidence(self.model, self.batch.take(replicates), self.on_spacings)

    @cached_property
    def marks(self) -> Marks:
        return Marks.of(self.model, self.batch)

    @cached_property
    def fitted(self) -> FloatArray:
        """Working values that fit the data roughly."""
        return starting_point(self.model, self.marks)

    def forecast(self, target: Target) -> Forecast:
        """The distribution of a future failure, given the parameters and each replicate's data."""
        if target not in self._forecasts:
            assert isinstance(target, Prediction)
            self._forecasts[target] = target.given(self.model, self.batch)
        return self._forecasts[target]

    def sketches(self, least: float = 0) -> Iterator[Likelihood]:
        """Likelihoods of ever more weighted points, which stand in for `least` observations or more."""
        for points in _POINTS if is_smooth(self.model) else ():
            if (key := (max(least, _LEAST_SAVING * points), points)) not in self._sketches:
                condensed = sketch(self.observed, *key)
                self._sketches[key] = (
                    None if condensed is self.observed else Likelihood.of(self.model, condensed)
                )
            if found := self._sketches[key]:
                yield found

    def sketch(self, level: int) -> Likelihood | None:
        """One of those that repay a grid, or None beyond the finest."""
        least = _LEAST_ROWS_FOR_GRID.get(len(self.model.free), np.inf)
        return next(islice(self.sketches(least), level, None), None)

    @cached_property
    def outline(self) -> Likelihood | None:
        """A sketch that keeps the extreme failures, and so serves far out; None for a small sample."""
        condensed = outline(self.observed) if is_smooth(self.model) else self.observed
        return None if condensed is self.observed else Likelihood.of(self.model, condensed)
