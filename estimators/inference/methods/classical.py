"""Methods that fit one distribution to each sample, from which their intervals and predictions follow."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from estimators.arrays import FloatArray, StatusArray
from estimators.compiler import put
from estimators.inference import prediction
from estimators.inference.estimates import (
    Bounds,
    Estimates,
    Estimator,
    Point,
    Status,
    bounds,
    first_failure,
    status_where,
)
from estimators.inference.intervals import Asymptotic, Bootstrap, Interval, ProfileInterval, Wald
from estimators.inference.methods.method import Job, Method, Question
from estimators.inference.methods.resampling import GROUP, NO_PLAN, in_whole_groups, layout, refits
from estimators.inference.mle import LIKELIHOOD, SPACINGS, Criterion
from estimators.inference.mle.criteria import Ridges
from estimators.inference.mle.profile import Profile
from estimators.language.components import argument, component, one_of
from estimators.models.region import region
from estimators.models.targets import Parameter, Target


class Fitted(NamedTuple):
    working: FloatArray
    """The distribution that was fitted, shaped (unknown, replicate). It may lie far along a ridge."""
    status: StatusArray
    """OK where there is such a distribution."""
    points: dict[Target, Point]
    """For a method that reports no standard errors, `se` is any scale by which to studentise its refits."""
    estimates: Estimates
    """Messages, diagnostics, and any intervals of the method's own."""
    ridges: Ridges | None = None


class Classical(Method):
    interval_kinds: ClassVar[tuple[type[Interval], ...]] = (Asymptotic, Bootstrap)
    uses_prior = False

    def fitted_to(self, job: Job, targets: list[Target]) -> Fitted:
        raise NotImplementedError

    def check(self, question: Question, kinds: frozenset[str]) -> None:
        for interval in self._bootstraps(question):
            interval.check(question.level)

    def cells(self, question: Question) -> list[tuple[Estimator, str]]:
        points = [(Estimator(self.label), target.label) for target in question.targets]
        return points + [
            (Estimator(self.label, interval=interval.label), target.label)
            for interval in question.intervals
            for target in question.targets
            if self._gives(interval, target)
        ]

    def _gives(self, interval: Interval, target: Target) -> bool:
        if target.is_random:
            return isinstance(interval, Wald)
        return isinstance(interval, self.interval_kinds) and interval.suits(target)

    def redraws(self, question: Question) -> bool:
        return bool(self._bootstraps(question))

    def grain(self, question: Question) -> int:
        return GROUP if self.redraws(question) else super().grain(question)

    def _bootstraps(self, question: Question) -> list[Bootstrap]:
        return [each for each in question.intervals if isinstance(each, Bootstrap)]

    def apply(self, job: Job) -> Estimates:
        question, targets = job.question, [each for each in job.question.targets if not each.is_random]
        if bootstraps := self._bootstraps(question):
            job = in_whole_groups(job)
            # A real sample may lack kinds of observation that its scheme gives.
            if job.plan and not job.true:
                self.check(question, job.plan.kinds)
        fitted = self.fitted_to(job, targets)
        cells, has_se = fitted.estimates.cells, Asymptotic in self.interval_kinds
        for target, found in fitted.points.items():
            cells[Estimator(self.label), target.label] = found if has_se else found._replace(se=None)
            for interval in question.intervals:
                if isinstance(interval, Asymptotic) and self._gives(interval, target):
                    key = Estimator(self.label, interval=interval.label), target.label
                    cells[key] = interval.around(found, question.level)
        for shape in dict.fromkeys(layout(job, each.resamples) for each in bootstraps):
            self._bootstrap(
                job, fitted, [each for each in bootstraps if layout(job, each.resamples) == shape]
            )
        for target in question.targets:
            if target.is_random:
                self._predict(job, fitted, target)
        return fitted.estimates

    def _predict(self, job: Job, fitted: Fitted, target: Target) -> None:
        """By the median and quantiles that the future failure has under the fit."""
        question, cells = job.question, fitted.estimates.cells
        quantile = prediction.quantiles(
            target, question.model, job.batch, fitted.working, fitted.status, fitted.ridges
        )
        cells[Estimator(self.label), target.label] = quantile(0.5)
        for interval in question.intervals:
            if self._gives(interval, target):
                lower, upper = map(quantile, interval.tails(question.level))
                ends = bounds(lower.estimate, upper.estimate, first_failure(lower.status, upper.status))
                cells[Estimator(self.label, interval=interval.label), target.label] = ends

    def _bootstrap(self, job: Job, fitted: Fitted, intervals: list[Bootstrap]) -> None:
        """One set of refits serves every interval and target."""
        ends = {
            (interval, target): _undrawn(job, fitted, target)
            for interval in intervals
            for target in fitted.points
        }
        targets, level = [each for each in fitted.points if each not in job.fixed], job.question.level
        working = np.where(fitted.status == Status.OK, fitted.working, np.nan)
        most = max(each.resamples for each in intervals)
        drawn = refits(job, working, targets, most, lambda inner: self.fitted_to(inner, targets).points)
        for rows, found in drawn if job.plan else ():
            for target in targets:
                estimate, se, status = fitted.points[target]
                own = Point(estimate[rows], None if se is None else se[rows], status[rows])
                for interval in intervals:
                    put(ends[interval, target], rows, interval.around(own, found[target], level))
        for (interval, target), cell in ends.items():
            estimator = Estimator(self.label, interval=interval.label)
            fitted.estimates.cells[estimator, target.label] = cell
            if not job.plan:
                fitted.estimates.messages[estimator, 0] = NO_PLAN
            elif job.batch.size == 1 and cell.status[0] == Status.NOT_CONVERGED and not fitted.status[0]:
                fitted.estimates.messages[estimator, 0] = "over a tenth of the bootstrap's refits failed."


def _undrawn(job: Job, fitted: Fitted, target: Target) -> Bounds:
    """The bootstrap interval of a replicate that is not redrawn."""
    estimate, _, status = fitted.points[target]
    if target in job.fixed:
        return bounds(estimate, estimate, status)
    blank = np.full(status.size, np.nan)
    return bounds(blank, blank, first_failure(status, fitted.status))


@dataclass(frozen=True, kw_only=True)
class Bounded(Classical):
    """A parameter that runs to a finite end of its range has a status; or, if that is kept, that value."""

    boundary: str = argument(one_of("status", "keep"), default="status", positional=False)

    @property
    def keeps(self) -> bool:
        return self.boundary == "keep"


class Optimising(Bounded):
    """The estimate is where a criterion is highest."""

    @property
    def criterion(self) -> Criterion:
        raise NotImplementedError

    def fitted_to(self, job: Job, targets: list[Target]) -> Fitted:
        question, estimates = job.question, Estimates()
        is_plain = not any(isinstance(each, ProfileInterval) for each in question.intervals) and not any(
            each.is_random for each in question.targets
        )
        maximum = job.optimum(self.criterion, only_wanted=is_plain)
        points = {each: job.estimate(self.criterion, each, self.keeps) for each in targets}
        for replicate in np.flatnonzero(maximum.status == Status.UNDEFINED):
            estimates.messages[Estimator(self.label), int(replicate)] = self.why_undefined(job)
        for interval in job.question.intervals:
            for target in targets:
                if isinstance(interval, ProfileInterval) and self._gives(interval, target):
                    self._profile(job, estimates, interval, target, points[target])
        return Fitted(maximum.point, maximum.fit_status, points, estimates, maximum.ridges)

    def _profile(
        self, job: Job, estimates: Estimates, interval: Interval, target: Target, found: Point
    ) -> None:
        estimator = Estimator(self.label, interval=interval.label)
        lower, upper, status = found.estimate, found.estimate, found.status
        if target not in job.fixed:
            maximum = job.optimum(self.criterion)
            assert found.se is not None
            # The chi-square law does not hold for an end of the support that lies at its observation.
            irregular = maximum.pinned.any(axis=0) & np.isnan(found.se)
            status = first_failure(status, status_where(irregular, Status.UNDEFINED))
            profile = Profile(self.criterion, job.question.model, job.batch, maximum, target)
            lower, upper, status = profile.ends(interval.tails(job.question.level)[0], status)
        estimates.cells[estimator, target.label] = bounds(lower, upper, status)
        if job.batch.size == 1 and status[0] == Status.BOUNDARY and upper[0] - lower[0] == np.inf:
            earlier = estimates.messages.get((estimator, 0), "")
            text = f"{earlier} The profile interval of {target} runs from {lower[0]:.4g} to {upper[0]:.4g}."
            estimates.messages[estimator, 0] = text.strip()

    def why_undefined(self, job: Job) -> str:
        model = job.question.model
        best = "the likelihood is highest" if self.criterion == LIKELIHOOD else "the fit is best"
        return f"{best} where {model.distribution.name} stops being a distribution. {region(model).advice}"


@component("mle", "ml", "maximum_likelihood")
class MaximumLikelihood(Optimising):
    """Maximum likelihood, with standard errors from the observed information."""

    diagnostics: ClassVar[tuple[str, ...]] = ("log_likelihood",)
    interval_kinds = (Asymptotic, Bootstrap, ProfileInterval)
    criterion = LIKELIHOOD

    def apply(self, job: Job) -> Estimates:
        estimates, maximum = super().apply(job), job.optimum(LIKELIHOOD, only_wanted=True)
        estimates.diagnostics[self.label, "log_likelihood"] = np.where(maximum.settled, maximum.value, np.nan)
        return estimates


@component("mps", "mpse", "msp", "maximum_product_of_spacings", "maximum_spacing")
class MaximumSpacing(Optimising):
    """Maximum product of spacings, with standard errors from its Hessian."""

    interval_kinds = (Asymptotic, Bootstrap, ProfileInterval)
    criterion = SPACINGS

    def check(self, question: Question, kinds: frozenset[str]) -> None:
        super().check(question, kinds)
        self.require_sample(question, kinds, censored=True)


@np.errstate(all="ignore")
def profile_curve(job: Job, target: Target, values: FloatArray) -> FloatArray:
    """A single sample's profile log-likelihood at these values of the target; NaN where none was found."""
    model, maximum = job.question.model, job.maximum
    if maximum.status[0] != Status.OK or target in job.fixed:
        return np.full(len(values), np.nan)
    if isinstance(target, Parameter) and maximum.pinned[j := model.free.index(target.index), 0]:
        # An end at its observation has no axis. It gets one along which the log-likelihood falls by about 1.
        slope = LIKELIHOOD.objective(model, job.batch, False)(maximum.point, None)[1][j]
        axes = maximum.axes.copy()
        axes[j, np.abs(axes[..., 0]).sum(axis=0).argmin()] = 1 / np.abs(slope)
        maximum = maximum._replace(axes=axes)
    return Profile(LIKELIHOOD, model, job.batch, maximum, target).curve(np.asarray(values, float))
