"""Lindley's approximation to posterior expectations (Lindley 1980, Trabajos de Estadistica 31, 223-245).

With L the log-likelihood, rho the log prior, subscripts for derivatives at the MLE, and C = (-L_ij)^-1,

    E[g] ~ g + (1/2) sum of g_ij C_ij + sum of g_i C_is (rho_s + (1/2) sum of L_jks C_jk)

About the posterior mode, L holds the log prior too. The expansion is the same in any parameters, once
the prior carries the Jacobian. So it is made in working values, and equals the textbook formula in the
natural ones. Replicates lie along every array's last axis.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray, StatusArray
from estimators.formulas.indices import derivative_indices, unpack
from estimators.inference.estimates import Status, first_failure, status_where
from estimators.inference.likelihood import Likelihood
from estimators.inference.methods.expansions import LEAST_SHARE, Expanding
from estimators.inference.methods.from_posterior import WHOLE_SLICE, data_argument
from estimators.inference.methods.method import Job
from estimators.inference.mle import SPACINGS
from estimators.inference.posteriors.coordinates import Coordinates
from estimators.inference.posteriors.ends import CutRange
from estimators.inference.posteriors.expected_loss import minimise_expected_loss
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.summaries import Average, Minimiser, Quantile, Request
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
# An end of the support is at an observation if it is within this share of it.
_AT_OBSERVATION = 1e-9


class Terms(NamedTuple):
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
class Lindley(Expanding):
    """Lindley's second-order approximation, about the MLE or (at=mode) the posterior mode."""

    at: str = argument(one_of("mle", "mode"), default="mle")
    raw: bool = argument(BOOLEAN, default=False)
    """Whether to show the formula's value even outside the target's range, or beside modes or a kink."""
    on: str = data_argument()

    def slice_size(self, model: Model) -> int:
        """A whole block, as the MLE takes it."""
        return WHOLE_SLICE

    def expansion(self, job: Job, posterior: Posterior) -> "_Approximation":
        """Its status is UNDEFINED where it cannot stand for the posterior."""
        terms = _about_mle(job, posterior) if self.at == "mle" else _about_mode(posterior)
        undefined = _at_an_end(posterior, terms.point)
        if posterior.has_improper_prior:
            undefined |= posterior.status == Status.UNDEFINED
        if not self.raw and not posterior.has_one_maximum:
            undefined |= self._among_modes(job, terms)
        status = first_failure(terms.status, status_where(undefined, Status.UNDEFINED))
        return _Approximation(posterior.coordinates, terms._replace(status=status))

    def misses_kink(self, posterior: Posterior, target: Target) -> BoolArray:
        return super().misses_kink(posterior, target) & (not self.raw)

    def _among_modes(self, job: Job, terms: Terms) -> BoolArray:
        """Where other modes than the one that is expanded hold mass that matters."""
        share = np.ones(terms.status.size)
        for replicates in self.shared_slices(job):
            posterior = self.posterior(job, replicates)
            point = posterior.coordinates.from_working(terms.point[:, replicates])
            share[replicates] = posterior.modes.share_near(point)
        return share < LEAST_SHARE

    def estimate_status(self, target: Target, estimate: FloatArray) -> StatusArray:
        """UNDEFINED outside the target's range. Its ends pass, since a sound estimate may round to one."""
        outside = (estimate < target.range.low) | (estimate > target.range.high)
        return status_where(outside & (not self.raw), Status.UNDEFINED)


class _Approximation:
    def __init__(self, coordinates: Coordinates, terms: Terms) -> None:
        self.coordinates, self.terms, self.working, self.status = (
            coordinates,
            terms,
            terms.point,
            terms.status,
        )
        self._moments: dict[Target, Moments] = {}

    def summary(self, target: Target, request: Request, raised: dict[int, str]) -> FloatArray:
        if target not in self._moments:
            self._moments[target] = _moments(self.coordinates, self.terms, target)
        return _approximate(self.coordinates, self.terms, target, self._moments[target], request, raised)


def _at_an_end(posterior: Posterior, point: FloatArray) -> BoolArray:
    """Where an end of the support sits on an observation. The likelihood has no peak there, but a cliff."""
    found = np.zeros(posterior.size, bool)
    for cut, whole, u in zip(posterior.coordinates.ranges, posterior.model.ranges, point, strict=True):
        if isinstance(cut, CutRange):
            value = whole.natural(u)
            found |= np.minimum(value - cut.low, cut.high - value) <= _AT_OBSERVATION * np.abs(value)
    return found


def _joint_derivatives(model: Model, point: FloatArray, order: int) -> list[FloatArray]:
    """Of the log of the joint prior density, in working values; zeros if there is none."""
    flat = np.zeros((len(derivative_indices(model.free, order)), point.shape[1]))
    if model.prior and model.prior.linked:
        for row, each in zip(
            flat, model.prior.formula.derivatives(model.free, order)(*model.working(point)), strict=True
        ):
            row += each
    return unpack(flat, len(point), order)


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


def _about_mle(job: Job, posterior: Posterior) -> Terms:
    model, maximum = posterior.model, job.optimum(SPACINGS) if posterior.evidence.on_spacings else job.maximum
    status = maximum.status
    if structure(model).redundant.any():
        status = first_failure(status, np.full_like(status, Status.NOT_IDENTIFIED))
    _, _, hessian, third = posterior.density.likelihood.derivatives(maximum.point, order=3)
    prior, jacobian = _prior_derivatives(model, maximum.point)
    slope = prior[1] + jacobian + _joint_derivatives(model, maximum.point, 1)[1]
    return _terms(maximum.point, hessian, third, slope, status)


def _about_mode(posterior: Posterior) -> Terms:
    """About the mode of the natural parameters' density, as in the literature; UNDEFINED if it has none."""

    def derivatives(likelihood: Likelihood, point: FloatArray, order: int) -> list[FloatArray]:
        found, (prior, _) = likelihood.derivatives(point, order), _prior_derivatives(posterior.model, point)
        found[0] += prior[0].sum(axis=0)
        for k in range(1, order + 1):
            found[k][(np.arange(len(point)),) * k] += prior[k]
        return [a + b for a, b in zip(found, _joint_derivatives(posterior.model, point, order), strict=True)]

    def objective(point: FloatArray, rows: IntArray | None) -> list[FloatArray]:
        return derivatives(likelihood.take(rows), point, order=2)

    likelihood = posterior.density.likelihood
    start = np.array(posterior.coordinates.all_working(posterior.start))
    mode = maximize(objective, start, _MODE_TOLERANCE, strict=True)
    point = mode.point + mode.step
    _, _, hessian, third = derivatives(likelihood, point, order=3)
    jacobian = _prior_derivatives(posterior.model, point)[1]
    return _terms(point, hessian, third, jacobian, status_where(~mode.converged, Status.UNDEFINED))


def _terms(
    point: FloatArray, hessian: FloatArray, third: FloatArray, rho_slope: FloatArray, status: StatusArray
) -> Terms:
    """`rho_slope` is the gradient of the log of whatever multiplies the expanded density."""
    root = factorize(-hessian).axes()
    covariance = np.einsum("iab,jab->ijb", root, root)
    slope = rho_slope + np.einsum("ijsb,ijb->sb", third, covariance) / 2
    return Terms(point, root, third, np.einsum("sab,sb->ab", root, slope), status)


def _directional_derivatives(
    coordinates: Coordinates, terms: Terms, target: Target, directions: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """z, and its first two derivatives along directions shaped (parameter, direction, replicate)."""
    count = directions.shape[1]
    step = _TARGET_STEP / np.sqrt(np.maximum(np.abs(directions).max(axis=0), 1))
    moves = np.concatenate([directions * step, directions * -step, np.zeros_like(directions[:, :1])], axis=1)
    z = coordinates.at_working(target, terms.point[:, None] + moves)
    ahead, behind, centre = z[:count], z[count:-1], z[-1]
    return centre, (ahead - behind) / (2 * step), (ahead + behind - 2 * centre) / step**2


def _moments(coordinates: Coordinates, terms: Terms, target: Target) -> Moments:
    centre, slopes, curvatures = _directional_derivatives(coordinates, terms, target, terms.covariance_root)
    shift = (curvatures / 2 + slopes * terms.mean_shift).sum(axis=0)
    return Moments(centre, shift, (slopes * slopes).sum(axis=0), slopes)


def _approximate(
    coordinates: Coordinates,
    terms: Terms,
    target: Target,
    moments: Moments,
    request: Request,
    raised: dict[int, str],
) -> FloatArray:
    centre, shift, variance, slopes = moments
    if isinstance(request, Quantile):
        # To the same order, the median lies a sixth of the third cumulant over the variance below the mean.
        direction = np.einsum("iab,ab->ib", terms.covariance_root, slopes / np.sqrt(variance))
        _, _, (curvature,) = _directional_derivatives(coordinates, terms, target, direction[:, None])
        skew = np.einsum("ijsb,ib,jb,sb->b", terms.third_derivatives, direction, direction, direction)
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
