"""What the data bring to a posterior, whatever its prior: the likelihood, and stand-ins for it."""

from functools import cached_property

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.data.batch import Batch
from estimators.data.samples import UNKNOWN
from estimators.data.sketch import POINTS, sketch
from estimators.experiments.predictions import Forecast, Prediction
from estimators.inference.likelihood import Likelihood
from estimators.inference.posteriors.ends import is_smooth
from estimators.inference.spacings import spaced
from estimators.inference.starts import Marks, starting_point
from estimators.models.model import Model
from estimators.models.targets import Target

# The sample size from which a sketch pays, by the number of unknowns: larger grids repay it sooner.
_LEAST_ROWS_TO_SKETCH = {1: 2000, 2: 60, 3: 17}
# Its points. Three unknowns need so many evaluations that it pays to risk a coarser one.
_POINTS = {3: 8}
# Later grids take a sketch of this many points, from this sample size on.
_FINE_POINTS, _LEAST_ROWS_TO_SKETCH_FINELY = 48, 200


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

    @cached_property
    def sketch(self) -> Likelihood | None:
        """The likelihood of a few weighted points that stand in for a large sample; None for a small one."""
        unknowns = len(self.model.free)
        return self._sketched(_LEAST_ROWS_TO_SKETCH.get(unknowns, np.inf), _POINTS.get(unknowns, POINTS))

    @cached_property
    def fine_sketch(self) -> Likelihood | None:
        return self._sketched(_LEAST_ROWS_TO_SKETCH_FINELY, _FINE_POINTS)

    def _sketched(self, least: float, points: int) -> Likelihood | None:
        condensed = sketch(self.observed, least, points) if is_smooth(self.model) else self.observed
        return None if condensed is self.observed else Likelihood.of(self.model, condensed)
