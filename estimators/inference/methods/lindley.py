"""Lindley's approximation to posterior expectations.

The expansion is the same in any parameters, once the prior carries the Jacobian. So it is made in
working values, and equals the textbook formula in the natural ones.
"""

from typing import ClassVar, NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.inference.estimates import Status, first_failure, status_where
from estimators.inference.likelihood import Likelihood
from estimators.inference.methods.bayes import Bayes
from estimators.inference.methods.method import Job
from estimators.inference.posteriors.decisions import minimise
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.readings import Average, Findings, Minimiser, Quantile, Reading, Request, Requests
from estimators.language.components import argument, component, one_of
from estimators.models.model import Model
from estimators.models.structure import structure
from estimators.models.targets import Target
from estimators.numerics.cholesky import factorize
from estimators.numerics.differences import CENTRAL
from estimators.numerics.newton import maximize

_STEP = 2e-3
"""Of differences in a target, in posterior standard deviations."""


class Expansion(NamedTuple):
    point: Array
    axes: Array
    """A square root of the covariance C, shaped (parameter, axis, replicate)."""
    third: Array
    shift: Array
    """The posterior mean less the point, along each axis."""
    status: Array


class Moments(NamedTuple):
    """Of a target's level z: E[g(z)] = g + g' drift + g'' variance / 2, at `centre`."""

    centre: Array
    drift: Array
    variance: Array
    slopes: Array


@component("lindley")
class Lindley(Bayes):
    """Lindley's second-order approximation, about the MLE or (at=mode) the posterior mode."""

    at: str = argument(one_of("mle", "mode"), default="mle")
    slice_size: ClassVar[int] = 1000
    has_intervals: ClassVar[bool] = False

    def read(self, job: Job, replicates: slice, requests: Requests, rng: np.random.Generator) -> Findings:
        posterior = self.posterior(job, replicates)
        expansion = _about_mle(job, posterior) if self.at == "mle" else _about_mode(posterior)
        status = expansion.status
        if posterior.has_improper_prior:
            status = first_failure(
                status, status_where(posterior.status == Status.UNDEFINED, Status.UNDEFINED)
            )
        found = Findings({}, {}, {})
        for target, wanted in requests.items():
            moments = _moments(posterior.model, expansion, target)
            for request in wanted:
                raised: dict[int, str] = {}
                value = _answer(posterior.model, expansion, target, moments, request, raised)
                found.readings[target, request] = Reading(value, status.copy() if raised else status)
                for row, text in raised.items():
                    if status[row] == Status.OK:
                        found.readings[target, request].status[row], found.messages[request, row] = (
                            Status.ERROR,
                            text,
                        )
        return found


def _prior_derivatives(model: Model, point: Array) -> tuple[Array, Array]:
    """Orders 0 to 3 of each natural log prior in its working value, and the slope of each log Jacobian."""
    priors, jacobians = [], []
    for prior, span, u in zip((model.prior or {}).values(), model.ranges, point, strict=True):
        step = 2e-3 * np.maximum(1, np.abs(u) / 100)
        around = u + np.arange(-2, 3)[:, None] * step
        value = span.natural(around)
        log_prior = prior.log_density(value, span.log_natural(around))
        inside = (value[2] >= prior.support.low) & (value[2] <= prior.support.high)
        priors.append(
            np.where(inside, CENTRAL @ log_prior, np.nan) / np.array([step**0, step, step**2, step**3])
        )
        jacobians.append(CENTRAL[1] @ span.log_jacobian(around) / step)
    return np.array(priors).transpose(1, 0, 2), np.array(jacobians)


def _about_mle(job: Job, posterior: Posterior) -> Expansion:
    model, maximum = posterior.model, job.maximum
    status = maximum.status
    if structure(model).redundant.any():
        status = first_failure(status, np.full_like(status, Status.NOT_IDENTIFIED))
    _, _, hessian, third = posterior.density.likelihood.derivatives(maximum.point, 3)
    prior, jacobian = _prior_derivatives(model, maximum.point)
    return _expansion(maximum.point, hessian, third, prior[1] + jacobian, status)


def _about_mode(posterior: Posterior) -> Expansion:
    def derivatives(likelihood: Likelihood, point: Array, order: int) -> list[Array]:
        found, (prior, _) = likelihood.derivatives(point, order), _prior_derivatives(posterior.model, point)
        found[0] += prior[0].sum(axis=0)
        for k in range(1, order + 1):
            found[k][(np.arange(len(point)),) * k] += prior[k]
        return found

    likelihood = posterior.density.likelihood
    start = np.array(posterior.coordinates.all_working(posterior.start))
    peak = maximize(
        lambda point, rows: derivatives(likelihood.take(rows), point, 2), start, 1e-10, ridge_tolerance=1e-7
    )
    point = peak.point + peak.step
    _, _, hessian, third = derivatives(likelihood, point, 3)
    slope = _prior_derivatives(posterior.model, point)[1]
    return _expansion(point, hessian, third, slope, status_where(~peak.regular, Status.UNDEFINED))


def _expansion(point: Array, hessian: Array, third: Array, slope: Array, status: Array) -> Expansion:
    """`slope` is that of whatever multiplies the expanded density."""
    axes = factorize(-hessian).axes()
    covariance = np.einsum("iab,jab->ijb", axes, axes)
    pull = slope + np.einsum("ijsb,ijb->sb", third, covariance) / 2
    return Expansion(point, axes, third, np.einsum("sab,sb->ab", axes, pull), status)


def _along(
    model: Model, expansion: Expansion, target: Target, directions: Array
) -> tuple[Array, Array, Array]:
    """A target's level, and its first two derivatives along directions shaped (parameter, k, replicate)."""
    count = directions.shape[1]
    step = _STEP / np.sqrt(np.maximum(np.abs(directions).max(axis=0), 1))
    moves = np.concatenate([directions * step, directions * -step, np.zeros_like(directions[:, :1])], axis=1)
    levels = model.transformed(target, expansion.point[:, None] + moves)
    ahead, behind, centre = levels[:count], levels[count:-1], levels[-1]
    return centre, (ahead - behind) / (2 * step), (ahead + behind - 2 * centre) / step**2


def _moments(model: Model, expansion: Expansion, target: Target) -> Moments:
    centre, slopes, bends = _along(model, expansion, target, expansion.axes)
    drift = (bends / 2 + slopes * expansion.shift).sum(axis=0)
    return Moments(centre, drift, (slopes * slopes).sum(axis=0), slopes)


def _answer(
    model: Model,
    expansion: Expansion,
    target: Target,
    moments: Moments,
    request: Request,
    raised: dict[int, str],
) -> Array:
    centre, drift, variance, slopes = moments
    if isinstance(request, Quantile):
        # To the same order, the median lies a sixth of the third cumulant over the variance below the mean.
        direction = np.einsum("iab,ab->ib", expansion.axes, slopes / np.sqrt(variance))
        bend = _along(model, expansion, target, direction[:, None])[2][0]
        skew = np.einsum("ijsb,ib,jb,sb->b", expansion.third, direction, direction, direction)
        return target.back_transform(centre + drift - skew * np.sqrt(variance) / 6 - bend / 2)
    if target.positive and not (isinstance(request, Average) and request.of_log):
        centre = np.exp(centre)
        drift, variance = centre * (drift + variance / 2), centre**2 * variance
    if isinstance(request, Minimiser):
        # The expansion is a three-point rule with signed weights.
        spread = np.sqrt(variance)
        step = _STEP * spread
        side = variance / (2 * step**2)
        weights = np.array([side - drift / (2 * step), 1 - 2 * side, side + drift / (2 * step)]).T
        return minimise(
            request, np.array([centre - step, centre, centre + step]).T, weights, centre, spread, raised
        )
    assert isinstance(request, Average)
    rate = request.rate
    return centre - np.log1p(rate * (rate / 2 * variance - drift)) / rate if rate else centre + drift
