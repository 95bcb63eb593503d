"""What every engine needs to know of a posterior before it integrates."""

from functools import cached_property

import numpy as np

from estimators.arrays import Array
from estimators.data.landmarks import landmarks
from estimators.data.samples import Batch
from estimators.data.sketch import sketch
from estimators.inference.estimates import Status
from estimators.inference.likelihood import Likelihood
from estimators.inference.posteriors.collapsed import Collapsed, conditionally_gamma
from estimators.inference.posteriors.density import Coordinates, Density, height
from estimators.inference.posteriors.modes import Summit, climb
from estimators.inference.posteriors.probes import Probes, Verdict, log_integrand, may_diverge
from estimators.inference.posteriors.quadrature.frame import has_no_end
from estimators.inference.readings import Average, Minimiser, Request
from estimators.inference.starts import starting_point
from estimators.models.model import Model
from estimators.models.priors import Gamma
from estimators.models.targets import Target

MODE_TOLERANCE = 1e-4
_PLATEAU_DEPTH = 40.0
_LEAST_ROWS_TO_SKETCH = {1: 2000, 2: 60, 3: 17}
"""By the number of unknowns."""


class Posterior:
    def __init__(self, model: Model, batch: Batch, like: "Posterior | None" = None) -> None:
        """`like` is the same batch's posterior under a similar prior, whose groundwork can be reused."""
        self.model, self.batch, self.size = model, batch, batch.size
        self.coordinates = Coordinates.of(model)
        self.density = Density(self.coordinates, Likelihood.of(model, batch))
        alike = like and like.coordinates.ranges == self.coordinates.ranges and not like.has_improper_prior
        self._like = like if alike else None

    @cached_property
    def sketch(self) -> Likelihood | None:
        """A cheap stand-in for the likelihood, where the sample is large enough for one to pay."""
        if self._like:
            return self._like.sketch
        condensed = sketch(self.batch, _LEAST_ROWS_TO_SKETCH.get(len(self.model.free), np.inf))
        return None if condensed is self.batch else Likelihood.of(self.model, condensed)

    @cached_property
    def start(self) -> Array:
        start = self.coordinates.from_working(starting_point(self.model, landmarks(self.batch)))
        # With few failures or a strong prior, the data's own fit may be far from where the mass is.
        pairs = zip(self.coordinates.ranges, self.coordinates.priors, strict=True)
        typical = np.array([[span.working(prior.typical)] for span, prior in pairs])
        other = np.where(np.isfinite(typical), typical, start)
        return np.where(height(self.density, start) >= height(self.density, other), start, other)

    @cached_property
    def _survey(self) -> tuple[Summit, Probes, Array]:
        """The mode, the probes round it, and the log density at them."""
        if self._like:
            return (
                self._climb(self._like.mode.point),
                self._like.probes,
                self._like.probes.heights(self.coordinates),
            )
        mode = self._climb(self.start)
        probes = Probes(self.density, mode)
        heights = probes.heights()
        # A prior at odds with the data can give a second, higher mode.
        seen = probes.judge(heights, 0.0, mode.value)
        if (higher := (seen.peak > 1) & ~seen.diverges).any():
            mode = self._climb(np.where(higher, probes.highest(seen), mode.point))
            probes = Probes(self.density, mode)
            heights = probes.heights()
        return mode, probes, heights

    def _climb(self, start: Array) -> Summit:
        density = self.density.on(self.sketch) if self.sketch else self.density
        return climb(density, start, range(len(start)), MODE_TOLERANCE, iterations=150)

    @property
    def mode(self) -> Summit:
        return self._survey[0]

    @property
    def probes(self) -> Probes:
        return self._survey[1]

    @cached_property
    def collapsed(self) -> Collapsed | None:
        censored = bool(self.batch.censored.totals().any())
        index = conditionally_gamma(self.model, censored)
        if index is None:
            return None
        # A formula may be gamma in exact arithmetic and yet overflow where Collapsed evaluates it.
        point = self.mode.point
        surface = Collapsed(self.density, index, point[index])
        found = surface.conditional(np.delete(point, index, axis=0))
        rebuilt = found.rest + found.power * point[index] - np.exp(found.log_exposure + point[index])
        actual = height(self.density, point) - self.coordinates.log_prior(index, point[index])
        return (
            surface
            if np.allclose(rebuilt[self.mode.reached], actual[self.mode.reached], 1e-9, 1e-6)
            else None
        )

    @property
    def has_improper_prior(self) -> bool:
        return any(
            isinstance(prior, Gamma) and not prior.shape * prior.rate for prior in self.coordinates.priors
        )

    @cached_property
    def status(self) -> Array:
        """UNDEFINED where the posterior is improper, and NOT_CONVERGED where its mode was not found."""
        improper = np.zeros(self.size, bool)
        if self.has_improper_prior:
            improper = self.probes.judge(self._survey[2], 0.0, self.mode.value).diverges
            improper |= has_no_end(self.density, self.mode, _PLATEAU_DEPTH)
        return np.select([improper, ~self.mode.reached], [Status.UNDEFINED, Status.NOT_CONVERGED], 0).astype(
            np.int8
        )

    def verdict(self, target: Target, request: Request, priors: Coordinates | None = None) -> Verdict | None:
        """What the probes say of a request's integrand; None if it is bounded."""
        probes, at_mode = self.probes, self.coordinates.transformed(target, self.probes.centre)
        factor: Array | float
        if isinstance(request, Minimiser):
            central: Array | float = 0.0
            factor = request.log_excess(
                target.back_transform(at_mode), target.back_transform(probes.transformed(target))
            )
        elif not isinstance(request, Average) or not may_diverge(request, target):
            return None
        elif folded := (priors or self.coordinates).absorbing(target, request):
            priors, factor, central = folded, 0.0, 0.0
        else:
            factor, central = (
                log_integrand(request, target, each) for each in (probes.transformed(target), at_mode)
            )
        heights = self._survey[2] if priors is None else probes.heights(priors)
        reference = heights[tuple(length // 2 for length in heights.shape[:-1])] + central
        return probes.judge(heights, factor, reference)

    def diverges(self, target: Target, request: Request) -> Array:
        verdict = self.verdict(target, request)
        return np.zeros(self.size, bool) if verdict is None else verdict.diverges
