"""What every Bayes method needs of a posterior: its density, its modes, and whether its integrals exist."""

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, StatusArray
from estimators.inference.conjugacy import conditionally_gamma
from estimators.inference.estimates import Status, first_failure, status_where
from estimators.inference.mle.uniqueness import has_one_maximum
from estimators.inference.posteriors.coordinates import Coordinates, shared_ranges
from estimators.inference.posteriors.density import JointDensity
from estimators.inference.posteriors.dependence import ignored_by
from estimators.inference.posteriors.ends import CutRange, is_smooth
from estimators.inference.posteriors.evidence import Evidence
from estimators.inference.posteriors.marginal import MarginalDensity, marginal_density
from estimators.inference.posteriors.modes import Mode, find_mode
from estimators.inference.posteriors.predictive import ConditionalAverage
from estimators.inference.posteriors.profiles import is_improper
from estimators.inference.posteriors.rivals import Modes, mirror_images, search
from estimators.inference.posteriors.scales import UnboundedScale
from estimators.inference.posteriors.singularities import Lines
from estimators.inference.posteriors.tails import (
    HIGHER,
    TailCheck,
    TailGrid,
    log_averaged_function,
    may_diverge,
)
from estimators.inference.summaries import MEAN, Average, Minimiser, Quantile, Request, Shortest
from estimators.models.model import Model
from estimators.models.symmetry import symmetries
from estimators.models.targets import Parameter, Target

# Prior and data conflict where the mode lies this far, in logs, below the best that either offers alone.
_CONFLICT = 8.0
# A proper posterior's profiles fall this far in logs, to 4e-18 of the mode.
_PROPER_DROP = 40.0
# A prior is mild if, within a factor of 4.5 of the mode, it falls too little to hide a rival from the search.
_MILD_REACH, _MILD_FALL = np.array([[-1.5], [0], [1.5]]), 12.0


class _Guess(NamedTuple):
    point: FloatArray
    log_density: FloatArray


class _ModeAndTails(NamedTuple):
    modes: Modes
    tails: TailGrid
    tail_log_density: FloatArray
    """At the points of `tails`, under this posterior's priors."""


class Posterior:
    """The posteriors of a batch of replicates. Each part is computed when it is first needed."""

    def __init__(self, model: Model, evidence: Evidence, like: "Posterior | None" = None) -> None:
        """`like` is the evidence's posterior under a similar prior, which lends a start and a tail grid."""
        self.model, self.evidence, self.size = model, evidence, evidence.batch.size
        self.rows = np.arange(self.size)
        like = like if like and shared_ranges(like.model) == shared_ranges(model) else None
        self.coordinates: Coordinates = (
            like.coordinates.under(model) if like else Coordinates.of(model, evidence)
        )
        self._like = None if like and like.has_improper_prior else like
        self.density = JointDensity(self.coordinates, evidence.likelihood)
        self._ignored: dict[Target, list[int]] = {}
        self._checks: dict[tuple[Target, Request], TailCheck | None] = {}

    def scale(self, target: Target) -> UnboundedScale:
        if target.is_random and (forecast := self.evidence.forecast(target)).since.max() > -np.inf:
            span, since = forecast.support, forecast.since
            return UnboundedScale(
                self.coordinates, target, CutRange(span.natural(since), np.full(self.size, span.high))
            )
        return UnboundedScale(self.coordinates, target)

    @property
    def has_one_maximum(self) -> bool:
        """Whether the likelihood is known to, with no joint density that could add others."""
        return not self.coordinates.joint and has_one_maximum(
            self.model, self.evidence.kinds, self.evidence.masked
        )

    @cached_property
    def _guesses(self) -> tuple[_Guess, _Guess]:
        """What the data suggest, and the priors' typical values."""
        fitted = self.coordinates.from_working(self.evidence.fitted)
        pairs = zip(self.coordinates.ranges, self.coordinates.priors, strict=True)
        typical = np.array([np.broadcast_to(span.working(prior.typical), self.size) for span, prior in pairs])
        typical = np.where(np.isfinite(typical), typical, fitted)
        first, second = (_Guess(each, self.density.at(each, self.rows)) for each in (fitted, typical))
        return first, second

    @cached_property
    def start(self) -> FloatArray:
        """The data's own rough fit, or the priors' typical values if the density is higher there."""
        fitted, typical = self._guesses
        return np.where(fitted.log_density >= typical.log_density, fitted.point, typical.point)

    @cached_property
    def _searched_modes(self) -> Modes:
        start = self._like.mode.point if self._like else self.start
        # Nothing checks this sketch, so it is not the smallest.
        mode = find_mode(self.density.with_likelihood(self.evidence.sketch(1)), start, self.rows)
        modes = Modes.single(mode)
        if self._like and len(theirs := self._like.modes.each) > 1:
            modes = modes.joined(self.density, np.stack([each.point for each in theirs[1:]], axis=1))
        if not self.has_one_maximum:
            modes = modes.joined(self.density, self._ends_of_search(mode))
        elif not self._like:
            modes = modes.joined(self.density, self._starts_in_conflict(mode))
        if symmetries(self.model):
            modes = modes.joined(self.density, mirror_images(self.coordinates, modes))
        return modes

    def _ends_of_search(self, mode: Mode) -> FloatArray:
        """Beside a similar posterior of one mode, only where its priors fall steeply is searched again."""
        everywhere, steep = np.ones(self.size, bool), np.zeros((2, *mode.point.shape), bool)
        if like := self._like:
            everywhere = like.modes.counts > 1
            for j, z in enumerate(like.mode.point):
                if like.coordinates.priors[j] != self.coordinates.priors[j]:
                    below, at, above = like.coordinates.axes[j].log_prior(z + _MILD_REACH)
                    steep[:, j] = ~(at - np.array([below, above]) < _MILD_FALL)
        if not (rows := np.flatnonzero(everywhere | steep.any(axis=(0, 1)))).size:
            return np.full_like(mode.point[:, None], np.nan)
        starts = [each[:, rows] for each in (mode.point, *(guess.point for guess in self._guesses))]
        evidence = self.evidence if rows.size == self.size else self.evidence.take(rows)
        found = search(self.coordinates.take(rows), evidence, starts, (steep | everywhere)[..., rows])
        ends = np.full((*found.shape[:2], self.size), np.nan)
        ends[..., rows] = found
        return ends

    def _starts_in_conflict(self, mode: Mode) -> FloatArray:
        """A likelihood with one maximum can still share the posterior with a prior that contradicts it."""
        (fitted, typical), log_prior = self._guesses, self.coordinates.total_log_prior
        at_mode = log_prior(mode.point)
        likelihood_lost = fitted.log_density - log_prior(fitted.point) - (mode.log_density - at_mode)
        conflict = np.fmax(likelihood_lost, log_prior(typical.point) - at_mode) > _CONFLICT
        other = np.where(self.start == fitted.point, typical.point, fitted.point)
        return np.where(conflict, other, np.nan)[:, None]

    @cached_property
    def _mode_and_tails(self) -> _ModeAndTails:
        """Found together, since the tail grid may show a higher mode."""
        modes, coordinates = self._searched_modes, self.coordinates
        if self._like:
            return _ModeAndTails(modes, self._like.tails, self._like.tails.log_density(coordinates))
        outlined = self.density.with_likelihood(self.evidence.outline)
        tails = TailGrid(outlined, modes.each[0])
        log_density = tails.log_density(coordinates)
        check = tails.check(coordinates, log_density, 0.0, modes.each[0].log_density)
        if (higher := (check.excess > HIGHER) & ~check.diverges).any():
            modes = modes.joined(self.density, np.where(higher, tails.argmax(check), np.nan)[:, None])
            tails = TailGrid(outlined, modes.each[0])
            log_density = tails.log_density(coordinates)
        return _ModeAndTails(modes, tails, log_density)

    @property
    def modes(self) -> Modes:
        return self._mode_and_tails.modes

    @property
    def mode(self) -> Mode:
        """The highest."""
        return self.modes.each[0]

    @property
    def tails(self) -> TailGrid:
        return self._mode_and_tails.tails

    @cached_property
    def marginal(self) -> MarginalDensity | None:
        """The density with a conditionally gamma parameter integrated out; None if there is none."""
        index = conditionally_gamma(self.model, self.evidence.kinds, self.evidence.masked)
        if index is None:
            return None
        like = self._like.marginal if self._like else None
        return marginal_density(self.density, index, self.mode, self.evidence.outline, like)

    @property
    def has_improper_prior(self) -> bool:
        """Or one that may be, as a joint density may."""
        assert self.model.prior
        return bool(self.model.prior.improper or self.model.prior.linked)

    @cached_property
    def status(self) -> StatusArray:
        """UNDEFINED where it is improper or has no mass, and NOT_CONVERGED where no mode was found."""
        modes, tails, log_density = self._mode_and_tails
        improper = np.zeros(self.size, bool)
        for span in self.coordinates.ranges:
            improper |= isinstance(span, CutRange) and span.is_empty
        if self.has_improper_prior:
            improper |= tails.check(self.coordinates, log_density, 0.0, self.mode.log_density).diverges
            for mode in modes.each:
                improper |= is_improper(self.density, mode, self.rows, _PROPER_DROP)
        return first_failure(
            status_where(improper, Status.UNDEFINED),
            status_where(~self.mode.converged | modes.too_many, Status.NOT_CONVERGED),
        )

    def ignored_by(self, target: Target) -> list[int]:
        """The coordinates on which a target does not depend."""
        if target not in self._ignored:
            self._ignored[target] = ignored_by(target, self.coordinates, self.modes.each)
        return self._ignored[target]

    @cached_property
    def _lines(self) -> Lines:
        return Lines(self.density, self.modes.each)

    def lacks_value(self, target: Target) -> BoolArray:
        """Where a user's formula is not a number over mass that matters."""
        return self._lines.lacks_value(target) & self.mode.converged

    def has_kink(self, target: Target) -> BoolArray:
        """Where the target is not smooth near the mode. Only a break or a moving end makes it so."""
        if is_smooth(self.model) or isinstance(target, Parameter) or target.is_random:
            return np.zeros(self.size, bool)
        return self._lines.has_kink(target) & self.mode.converged

    def check_tails(
        self, target: Target, request: Request, priors: Coordinates | None = None
    ) -> TailCheck | None:
        """The tail check of a request's integrand, under other `priors` if given; None if it needs none."""
        if priors is not None:
            return self._checked(target, request, priors)
        if (target, request) not in self._checks:
            self._checks[target, request] = self._checked(target, request, None)
        return self._checks[target, request]

    def _checked(self, target: Target, request: Request, priors: Coordinates | None) -> TailCheck | None:
        if not target.is_random:
            check = self._check_tails(target, request, priors)
            if check is not None and target.definition and isinstance(request, Average):
                pole = self._lines.has_pole(target, partial(log_averaged_function, request, target))
                return check._replace(diverges=check.diverges | (pole & self.mode.converged))
            return check
        if isinstance(request, Quantile | Shortest):
            return None
        # A user's loss is tried at the conditional mean.
        average = request if isinstance(request, Average) else MEAN
        conditional = ConditionalAverage(
            target=target, forecast=self.evidence.forecast(target), average=average
        )
        if (check := self._check_tails(conditional, request, priors)) is None:
            return None
        infinite = ~np.isfinite(self.coordinates.transformed(conditional, self.mode.point))
        return check._replace(
            diverges=check.diverges | (infinite & self.mode.converged & (average is request))
        )

    def _check_tails(self, target: Target, request: Request, priors: Coordinates | None) -> TailCheck | None:
        if not (
            isinstance(request, Minimiser) or (isinstance(request, Average) and may_diverge(request, target))
        ):
            return None
        tails, at_mode = self.tails, self.tails.at_centre(target)
        if isinstance(request, Average) and (
            quiet := tails.quiet(priors or self.coordinates, request, target)
        ):
            return quiet
        log_factor: FloatArray | float = 0.0
        log_factor_at_mode: FloatArray | float = 0.0
        scale = 1.0
        if isinstance(request, Minimiser):
            estimate, values = map(target.back_transform, (at_mode, tails.transformed(target)))
            log_factor = request.log_relative_loss(estimate, values)
        elif tilted := (priors or self.coordinates).tilted(target, request):
            priors = tilted
        else:
            log_factor, scale = tails.log_averaged_function(request, target)
            log_factor_at_mode = log_averaged_function(request, target, at_mode)
        log_density = self._mode_and_tails.tail_log_density if priors is None else tails.log_density(priors)
        centre = tuple(length // 2 for length in log_density.shape[:-1])
        at_centre = log_density[centre] + log_factor_at_mode
        return tails.check(priors or self.coordinates, log_density, log_factor, at_centre, scale)

    def diverges(self, target: Target, request: Request) -> BoolArray:
        check = self.check_tails(target, request)
        return np.zeros(self.size, bool) if check is None else check.diverges
