"""Lindley's approximation to posterior expectations (Lindley 1980, Trabajos de Estadistica 31, 223-245).

With L the log-likelihood, rho the log prior, subscripts for derivatives at the MLE, and C = (-L_ij)^-1,

    E[g] ~ g + (1/2) sum of g_ij C_ij + sum of g_i C_is (rho_s + (1/2) sum of L_jks C_jk)

About the posterior mode, L holds the log prior too. The expansion is the same in any parameters, once
the prior carries the Jacobian. So it is made in working values, and equals the textbook formula in the
natural ones. Replicates lie along every array's last axis.
"""

from typing import ClassVar, NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray, StatusArray
from estimators.inference.estimates import Status, first_failure, status_where
from estimators.inference.likelihood import Likelihood
from estimators.inference.methods.bayes import Bayes
from estimators.inference.methods.method import Job
from estimators.inference.mle.uniqueness import has_one_maximum
from estimators.inference.posteriors.expected_loss import minimise_expected_loss
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.summaries import Average, Minimiser, Quantile, Request, Requests, Summaries, Summary
from estimators.language.components import BOOLEAN, argument, component, one_of
from estimators.models.model import Model
from estimators.models.structure import structure
from estimators.models.targets import Target
from estimators.numerics.cholesky import factorize
from estimators.numerics.differences import CENTRAL
from estimators.numerics.newton import maximize

# Steps of differences: for a target in posterior sds, and for a prior in working values. They are wide
# enough that rounding does not spoil second and third derivatives.
_TARGET_STEP = _PRIOR_STEP = 2e-3
# Beyond this size a working value's step is relative, so that rounding does not swallow it.
_LARGE_WORKING_VALUE = 100
_STENCIL = np.arange(-2, 3)
# The expansion assumes a gradient of 0, so the mode is found as closely as an MLE is.
_MODE_TOLERANCE = 1e-10
# It describes one mode, which must hold this share of the mass: the rest, 10 sds off, moves a mean by 0.1 sd.
_LEAST_SHARE = 0.99


class Expansion(NamedTuple):
    """The parts of the formula that do not depend on g."""

    point: FloatArray
    """The MLE or the mode, in working values, shaped (parameter, replicate)."""
    covariance_root: FloatArray
    """R, where R R' = C, shaped (parameter, axis, replicate)."""
    third_derivatives: FloatArray
    """L_ijk."""
    mean_shift: FloatArray
    """The posterior mean less the point, along each axis of R."""
    status: StatusArray


class Moments(NamedTuple):
    """Of a target's transformed value z, so that E[g(z)] ~ g + g' shift + g'' variance / 2."""

    centre: FloatArray
    """z at the point of expansion, where g and its derivatives are taken."""
    shift: FloatArray
    """E[z] less the centre."""
    variance: FloatArray
    slopes: FloatArray
    """Of z along each axis of R."""


@component("lindley")
class Lindley(Bayes):
    """Lindley's second-order approximation, about the MLE or (at=mode) the posterior mode."""

    at: str = argument(one_of("mle", "mode"), default="mle")
    raw: bool = argument(BOOLEAN, default=False)
    """Whether to show the formula's value even outside the target's range, or beside other modes."""
    slice_size: ClassVar[int] = 1000
    has_intervals: ClassVar[bool] = False

    def summarise(
        self, job: Job, replicates: slice, requests: Requests, rng: np.random.Generator
    ) -> Summaries:
        """Each takes on the expansion's status, or UNDEFINED if that cannot stand for the posterior."""
        posterior = self.posterior(job, replicates)
        expansion = _about_mle(job, posterior) if self.at == "mle" else _about_mode(posterior)
        status = expansion.status
        if posterior.has_improper_prior:
            status = first_failure(
                status, status_where(posterior.status == Status.UNDEFINED, Status.UNDEFINED)
            )
        if not self.raw and not has_one_maximum(posterior.model, posterior.batch.kinds):
            status = first_failure(status, status_where(self._among_modes(job, expansion), Status.UNDEFINED))
        found = Summaries({}, {}, {})
        for target, wanted in requests.items():
            moments = _moments(posterior.model, expansion, target)
            for request in wanted:
                raised: dict[int, str] = {}
                value = _approximate(posterior.model, expansion, target, moments, request, raised)
                own = status.copy()
                for row, text in raised.items():
                    if status[row] == Status.OK:
                        own[row], found.messages[request, row] = Status.ERROR, text
                found.by_request[target, request] = Summary(value, own)
        return found

    def _among_modes(self, job: Job, expansion: Expansion) -> BoolArray:
        """Where other modes than the one that is expanded hold mass that matters."""
        share = np.ones(expansion.status.size)
        for replicates in self.shared_slices(job):
            posterior = self.posterior(job, replicates)
            point = posterior.coordinates.from_working(expansion.point[:, replicates])
            share[replicates] = posterior.modes.share_near(point)
        return share < _LEAST_SHARE

    def estimate_status(self, target: Target, estimate: FloatArray) -> StatusArray:
        """UNDEFINED outside the target's range. Its ends pass, since a sound estimate may round to one."""
        outside = (estimate < target.range.low) | (estimate > target.range.high)
        return status_where(outside & (not self.raw), Status.UNDEFINED)


def _prior_derivatives(model: Model, point: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Orders 0 to 3 of each natural log prior in its working value, and the slope of each log Jacobian."""
    priors, jacobians = [], []
    for prior, span, u in zip((model.prior or {}).values(), model.ranges, point, strict=True):
        step = _PRIOR_STEP * np.maximum(1, np.abs(u) / _LARGE_WORKING_VALUE)
        around = u + _STENCIL[:, None] * step
        value = span.natural(around)
        log_prior, middle = prior.log_density(value, span.log_natural(around)), value[_STENCIL.size // 2]
        inside = (middle >= prior.support.low) & (middle <= prior.support.high)
        powers = np.array([step**order for order in range(len(CENTRAL))])
        priors.append(np.where(inside, CENTRAL @ log_prior, np.nan) / powers)
        jacobians.append(CENTRAL[1] @ span.log_jacobian(around) / step)
    return np.array(priors).transpose(1, 0, 2), np.array(jacobians)


def _about_mle(job: Job, posterior: Posterior) -> Expansion:
    model, maximum = posterior.model, job.maximum
    status = maximum.status
    if structure(model).redundant.any():
        status = first_failure(status, np.full_like(status, Status.NOT_IDENTIFIED))
    _, _, hessian, third = posterior.density.likelihood.derivatives(maximum.point, order=3)
    prior, jacobian = _prior_derivatives(model, maximum.point)
    return _expansion(maximum.point, hessian, third, prior[1] + jacobian, status)


def _about_mode(posterior: Posterior) -> Expansion:
    """About the mode of the natural parameters' density, as in the literature; UNDEFINED if it has none."""

    def derivatives(likelihood: Likelihood, point: FloatArray, order: int) -> list[FloatArray]:
        found, (prior, _) = likelihood.derivatives(point, order), _prior_derivatives(posterior.model, point)
        found[0] += prior[0].sum(axis=0)
        for k in range(1, order + 1):
            found[k][(np.arange(len(point)),) * k] += prior[k]
        return found

    def objective(point: FloatArray, rows: IntArray | None) -> list[FloatArray]:
        return derivatives(likelihood.take(rows), point, order=2)

    likelihood = posterior.density.likelihood
    start = np.array(posterior.coordinates.all_working(posterior.start))
    mode = maximize(objective, start, _MODE_TOLERANCE, strict=True)
    point = mode.point + mode.step
    _, _, hessian, third = derivatives(likelihood, point, order=3)
    jacobian = _prior_derivatives(posterior.model, point)[1]
    return _expansion(point, hessian, third, jacobian, status_where(~mode.converged, Status.UNDEFINED))


def _expansion(
    point: FloatArray, hessian: FloatArray, third: FloatArray, rho_slope: FloatArray, status: StatusArray
) -> Expansion:
    """`rho_slope` is the gradient of the log of whatever multiplies the expanded density."""
    root = factorize(-hessian).axes()
    covariance = np.einsum("iab,jab->ijb", root, root)
    slope = rho_slope + np.einsum("ijsb,ijb->sb", third, covariance) / 2
    return Expansion(point, root, third, np.einsum("sab,sb->ab", root, slope), status)


def _directional_derivatives(
    model: Model, expansion: Expansion, target: Target, directions: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """z, and its first two derivatives along directions shaped (parameter, direction, replicate)."""
    count = directions.shape[1]
    step = _TARGET_STEP / np.sqrt(np.maximum(np.abs(directions).max(axis=0), 1))
    moves = np.concatenate([directions * step, directions * -step, np.zeros_like(directions[:, :1])], axis=1)
    z = model.transformed(target, expansion.point[:, None] + moves)
    ahead, behind, centre = z[:count], z[count:-1], z[-1]
    return centre, (ahead - behind) / (2 * step), (ahead + behind - 2 * centre) / step**2


def _moments(model: Model, expansion: Expansion, target: Target) -> Moments:
    centre, slopes, curvatures = _directional_derivatives(model, expansion, target, expansion.covariance_root)
    shift = (curvatures / 2 + slopes * expansion.mean_shift).sum(axis=0)
    return Moments(centre, shift, (slopes * slopes).sum(axis=0), slopes)


def _approximate(
    model: Model,
    expansion: Expansion,
    target: Target,
    moments: Moments,
    request: Request,
    raised: dict[int, str],
) -> FloatArray:
    """One summary. The only quantile that can be asked for is the median, since there are no intervals."""
    centre, shift, variance, slopes = moments
    if isinstance(request, Quantile):
        # To the same order, the median lies a sixth of the third cumulant over the variance below the mean.
        direction = np.einsum("iab,ab->ib", expansion.covariance_root, slopes / np.sqrt(variance))
        _, _, (curvature,) = _directional_derivatives(model, expansion, target, direction[:, None])
        skew = np.einsum("ijsb,ib,jb,sb->b", expansion.third_derivatives, direction, direction, direction)
        return target.back_transform(centre + shift - skew * np.sqrt(variance) / 6 - curvature / 2)
    if target.positive and not (isinstance(request, Average) and request.of_log):
        # From the moments of the target's log to its own.
        centre = np.exp(centre)
        shift, variance = centre * (shift + variance / 2), centre**2 * variance
    if isinstance(request, Minimiser):
        # The expansion is a three-point rule with signed weights.
        sd = np.sqrt(variance)
        step = _TARGET_STEP * sd
        side = variance / (2 * step**2)
        weights = np.array([side - shift / (2 * step), 1 - 2 * side, side + shift / (2 * step)]).T
        values = np.array([centre - step, centre, centre + step]).T
        return minimise_expected_loss(request, values, weights, centre, sd, raised)
    assert isinstance(request, Average)
    rate = request.rate
    return centre - np.log1p(rate * (rate / 2 * variance - shift)) / rate if rate else centre + shift
