"""Tierney and Kadane's approximation to posterior expectations. `posteriors.laplace` has the formula."""

from estimators.arrays import StatusArray
from estimators.inference.estimates import Status, first_failure, status_where
from estimators.inference.methods.expansions import LEAST_SHARE, Expanding, Expansion
from estimators.inference.methods.from_posterior import data_argument
from estimators.inference.methods.method import Job
from estimators.inference.posteriors.laplace import LaplaceRatios
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.summaries import Request
from estimators.language.components import component
from estimators.models.targets import Target


@component("tierney_kadane", "tk", "t_k")
class TierneyKadane(Expanding):
    """Tierney and Kadane's ratio of two Laplace approximations, about the posterior mode."""

    on: str = data_argument()

    def expansion(self, job: Job, posterior: Posterior) -> Expansion:
        ratios = LaplaceRatios(posterior)
        among_modes = posterior.modes.share_near(ratios.mode.point) < LEAST_SHARE
        ratios.status = first_failure(ratios.status, status_where(among_modes, Status.UNDEFINED))
        return ratios

    def existence(self, posterior: Posterior, target: Target, request: Request) -> StatusArray:
        return status_where(posterior.diverges(target, request), Status.UNDEFINED)
