"""Minimum distance estimators, and those that match moments. None has a standard error."""

from typing import ClassVar

from estimators.errors import InputError
from estimators.inference.distances.moments import MomentErrors
from estimators.inference.distances.probabilities import AndersonDarling, SquaredErrors
from estimators.inference.distances.quantiles import QuantileErrors
from estimators.inference.distances.spacings import SpacingErrors
from estimators.inference.distances.sums import NO_MASKING
from estimators.inference.intervals import Bootstrap
from estimators.inference.methods.classical import Optimising
from estimators.inference.methods.method import Job, Question
from estimators.inference.mle import Criterion
from estimators.inference.mle.uniqueness import is_location_scale
from estimators.language.components import argument, component, one_of
from estimators.models.region import region


class MinimumDistance(Optimising):
    interval_kinds = (Bootstrap,)
    takes_censored: ClassVar[bool] = False

    def check(self, question: Question, kinds: frozenset[str]) -> None:
        super().check(question, kinds)
        self.require_sample(question, kinds, censored=self.takes_censored)
        if question.model.distribution.masked:
            raise InputError(NO_MASKING)


@component("least_squares", "ls", "lse", "ols", "olse")
class LeastSquares(MinimumDistance):
    """Least squares between F at the ordered failures and its mean there, which is i/(n + 1)."""

    takes_censored = True
    criterion = SquaredErrors("plain")


@component("weighted_least_squares", "wls", "wlse")
class WeightedLeastSquares(MinimumDistance):
    """Least squares, with each failure weighted by one over the variance of its F."""

    takes_censored = True
    criterion = SquaredErrors("weighted")


@component("cramer_von_mises", "cvm", "cvme", "cme", "crvm", "crvme", "cramér_von_mises")
class CramerVonMises(MinimumDistance):
    """The least Cramér-von Mises statistic."""

    takes_censored = True
    criterion = SquaredErrors("mid_steps")


@component("anderson_darling", "ad", "ade")
class MinimumAndersonDarling(MinimumDistance):
    """The least Anderson-Darling statistic, of both tails, the right or the left. Complete samples."""

    tail: str = argument(one_of("both", "right", "left"), default="both")
    shorthands: ClassVar[dict[str, dict[str, str]]] = {
        **{name: {"tail": "right"} for name in ("rad", "rade", "rtad", "rtade", "adr")},
        **{name: {"tail": "left"} for name in ("lad", "lade", "ltad", "ltade", "adl")},
    }

    @property
    def criterion(self) -> Criterion:
        return AndersonDarling(self.tail)


@component("percentile", "pc", "pce", "percentiles")
class Percentile(MinimumDistance):
    """Least squares between the ordered failure times and the quantiles at their plotting positions."""

    takes_censored = True
    criterion = QuantileErrors(on_paper=False)


@component("rank_regression", "mrr", "rrx", "median_rank_regression")
class RankRegression(MinimumDistance):
    """The line on probability paper, by regressing time on Benard's median ranks."""

    takes_censored = True
    criterion = QuantileErrors(on_paper=True)

    def check(self, question: Question, kinds: frozenset[str]) -> None:
        super().check(question, kinds)
        if not is_location_scale(question.model):
            raise InputError(
                f"{self.label} needs a probability paper, on which every {question.model.distribution.name} "
                "distribution is a straight line, and there is none. Use least_squares or percentile."
            )


@component("msad", "msade")
class SpacingAbsoluteDistance(MinimumDistance):
    """The least sum of absolute differences between the spacings and 1/(n + 1). Complete samples."""

    criterion = SpacingErrors(in_logs=False)


@component("msald", "msalde")
class SpacingAbsoluteLogDistance(MinimumDistance):
    """The same for the logs of the spacings. Complete samples."""

    criterion = SpacingErrors(in_logs=True)


class Matching(MinimumDistance):
    linear: ClassVar[bool]

    @property
    def criterion(self) -> Criterion:
        return MomentErrors(self.linear, self.keeps)

    def why_undefined(self, job: Job) -> str:
        model = job.question.model
        advice = "" if region(model).everywhere else f" {region(model).advice}"
        return f"no {model.distribution.name} distribution has this sample's moments.{advice}"


@component("moments", "mm", "mme", "mom", "method_of_moments")
class Moments(Matching):
    """Match as many raw moments as there are unknowns. Complete samples."""

    linear = False


@component("l_moments", "lm", "lme", "lmom", "lmoments")
class LMoments(Matching):
    """Match as many unbiased L-moments as there are unknowns. Complete samples."""

    linear = True
