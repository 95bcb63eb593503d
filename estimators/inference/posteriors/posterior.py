"""What every Bayes method needs of a posterior: its density, its mode, and whether its integrals exist."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, StatusArray
from estimators.data.landmarks import landmarks
from estimators.data.samples import Batch
from estimators.data.sketch import sketch
from estimators.inference.conjugacy import conditionally_gamma
from estimators.inference.estimates import Status, first_failure, status_where
from estimators.inference.likelihood import Likelihood
from estimators.inference.posteriors.density import Coordinates, JointDensity, log_density_at
from estimators.inference.posteriors.marginal import MarginalDensity
from estimators.inference.posteriors.modes import MODE_TOLERANCE, Mode, find_mode
from estimators.inference.posteriors.profiles import is_improper
from estimators.inference.posteriors.tails import TailCheck, TailGrid, log_averaged_function, may_diverge
from estimators.inference.starts import starting_point
from estimators.inference.summaries import Average, Minimiser, Request
from estimators.models.model import Model
from estimators.models.priors import Gamma
from estimators.models.targets import Target

# The joint mode starts from a rough guess, and may have a long curved ridge to follow.
_MODE_ITERATIONS = 150
# A tail point whose log density exceeds the mode's by this much belongs to another, higher mode.
_HIGHER_MODE = 1
# A proper posterior's profiles fall this far in logs, to 4e-18 of the mode.
_PROPER_DROP = 40.0
# The sample size from which a sketch pays, by the number of unknowns: larger grids repay it sooner.
_LEAST_ROWS_TO_SKETCH = {1: 2000, 2: 60, 3: 17}
# The gamma form must give the log density at the mode to this relative and absolute error.
_GAMMA_FORM_TOLERANCES = 1e-9, 1e-6


class _ModeAndTails(NamedTuple):
    mode: Mode
    tails: TailGrid
    tail_log_density: FloatArray
    """At the points of `tails`, under this posterior's priors."""


class Posterior:
    """The posteriors of a batch of replicates. Each part is computed when it is first needed."""

    def __init__(self, model: Model, batch: Batch, like: "Posterior | None" = None) -> None:
        """`like` is the same batch's posterior under a similar prior. It lends a start and its tail grid."""
        self.model, self.batch, self.size = model, batch, batch.size
        self.coordinates = Coordinates.of(model)
        self.density = JointDensity(self.coordinates, Likelihood.of(model, batch))
        alike = like and like.coordinates.ranges == self.coordinates.ranges and not like.has_improper_prior
        self._like = like if alike else None

    @cached_property
    def sketch(self) -> Likelihood | None:
        """The likelihood of a few weighted points that stand in for a large sample; None for a small one."""
        if self._like:
            return self._like.sketch
        condensed = sketch(self.batch, _LEAST_ROWS_TO_SKETCH.get(len(self.model.free), np.inf))
        return None if condensed is self.batch else Likelihood.of(self.model, condensed)

    @cached_property
    def start(self) -> FloatArray:
        """The data's own rough fit, or the priors' typical values if the density is higher there."""
        fitted = self.coordinates.from_working(starting_point(self.model, landmarks(self.batch)))
        pairs = zip(self.coordinates.ranges, self.coordinates.priors, strict=True)
        typical = np.array([[span.working(prior.typical)] for span, prior in pairs])
        typical = np.where(np.isfinite(typical), typical, fitted)
        better = log_density_at(self.density, fitted) >= log_density_at(self.density, typical)
        return np.where(better, fitted, typical)

    @cached_property
    def _mode_and_tails(self) -> _ModeAndTails:
        """Found together, since the tail grid may show a higher mode, as when prior and data conflict."""
        if self._like:
            mode, tails = self._find_mode(self._like.mode.point), self._like.tails
            return _ModeAndTails(mode, tails, tails.log_density(self.coordinates))
        mode = self._find_mode(self.start)
        tails = TailGrid(self.density, mode)
        log_density = tails.log_density()
        check = tails.check(log_density, 0.0, mode.log_density)
        if (higher := (check.excess > _HIGHER_MODE) & ~check.diverges).any():
            mode = self._find_mode(np.where(higher, tails.argmax(check), mode.point))
            tails = TailGrid(self.density, mode)
            log_density = tails.log_density()
        return _ModeAndTails(mode, tails, log_density)

    def _find_mode(self, start: FloatArray) -> Mode:
        density = self.density.with_likelihood(self.sketch) if self.sketch else self.density
        return find_mode(density, start, range(len(start)), MODE_TOLERANCE, iterations=_MODE_ITERATIONS)

    @property
    def mode(self) -> Mode:
        return self._mode_and_tails.mode

    @property
    def tails(self) -> TailGrid:
        return self._mode_and_tails.tails

    @cached_property
    def marginal(self) -> MarginalDensity | None:
        """The density with a conditionally gamma parameter integrated out; None if there is none."""
        index = conditionally_gamma(self.model, self.batch.kinds)
        if index is None:
            return None
        # A formula may be gamma in exact arithmetic, and yet overflow where its statistics are evaluated.
        point, converged = self.mode.point, self.mode.converged
        marginal = MarginalDensity(self.density, index, point[index])
        found = marginal.statistics(np.delete(point, index, axis=0))
        rebuilt = found.constant + found.power * point[index] - np.exp(found.log_exposure + point[index])
        actual = log_density_at(self.density, point) - self.coordinates.log_prior(index, point[index])
        return (
            marginal if np.allclose(rebuilt[converged], actual[converged], *_GAMMA_FORM_TOLERANCES) else None
        )

    @property
    def has_improper_prior(self) -> bool:
        return any(
            isinstance(prior, Gamma) and not prior.shape * prior.rate for prior in self.coordinates.priors
        )

    @cached_property
    def status(self) -> StatusArray:
        """UNDEFINED where the posterior is improper, and NOT_CONVERGED where its mode was not found."""
        mode, tails, log_density = self._mode_and_tails
        improper = np.zeros(self.size, bool)
        if self.has_improper_prior:
            improper = tails.check(log_density, 0.0, mode.log_density).diverges
            improper |= is_improper(self.density, mode, _PROPER_DROP)
        return first_failure(
            status_where(improper, Status.UNDEFINED), status_where(~mode.converged, Status.NOT_CONVERGED)
        )

    def check_tails(
        self, target: Target, request: Request, priors: Coordinates | None = None
    ) -> TailCheck | None:
        """The tail check of a request's integrand, under other `priors` if given; None if it needs none."""
        tails, at_mode = self.tails, self.coordinates.transformed(target, self.tails.centre)
        log_factor: FloatArray | float = 0.0
        log_factor_at_mode: FloatArray | float = 0.0
        if isinstance(request, Minimiser):
            estimate, values = map(target.back_transform, (at_mode, tails.transformed(target)))
            log_factor = request.log_relative_loss(estimate, values)
        elif not isinstance(request, Average) or not may_diverge(request, target):
            return None
        elif tilted := (priors or self.coordinates).tilted(target, request):
            priors = tilted
        else:
            log_factor = log_averaged_function(request, target, tails.transformed(target))
            log_factor_at_mode = log_averaged_function(request, target, at_mode)
        log_density = self._mode_and_tails.tail_log_density if priors is None else tails.log_density(priors)
        centre = tuple(length // 2 for length in log_density.shape[:-1])
        return tails.check(log_density, log_factor, log_density[centre] + log_factor_at_mode)

    def diverges(self, target: Target, request: Request) -> BoolArray:
        check = self.check_tails(target, request)
        return np.zeros(self.size, bool) if check is None else check.diverges
