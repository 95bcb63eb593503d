"""The numerator of an expectation, on a grid of its own.

    E[g(v) | data] = (integral of g p) / (integral of p)

A steep g, as in LINEX with a large constant, moves the mass of g p off the grid that was built for p.
So g p is integrated as if it were a density itself, about its own mode.
"""

import itertools
from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import put
from estimators.inference.posteriors.coordinates import Point
from estimators.inference.posteriors.density import JointDensity, LogDensity
from estimators.inference.posteriors.modes import find_mode
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.posteriors.profiles import is_improper
from estimators.inference.posteriors.quadrature.nodes import build_grids
from estimators.inference.posteriors.quadrature.rules import INTEGRAL_TOLERANCE, NUMERATOR_RULES
from estimators.inference.posteriors.quadrature.sketching import is_spoiled
from estimators.inference.posteriors.tails import log_averaged_function
from estimators.inference.summaries import Average
from estimators.models.targets import Target

# A search that finds no mode shows divergence if it has moved this far in a coordinate (a factor of 5e8),
# or gained this much in logs. Otherwise it merely failed.
_RUNAWAY_DISTANCE, _RUNAWAY_GAIN = 20.0, 1e6
# Fine grids in three dimensions are dear. The third is tried only if the second came this close, and the
# fourth never.
_COSTLY_DIMENSIONS, _LAST_COSTLY_STAGE, _PROMISING_ERROR = 3, 2, 0.003


class Numerator(NamedTuple):
    """Each field is shaped (replicate,)."""

    log_integral: FloatArray
    error: FloatArray
    """Relative; infinite where no mode was found."""
    diverges: BoolArray


def integrate_numerator(
    posterior: Posterior,
    target: Target,
    average: Average,
    rows: IntArray,
    start: FloatArray,
    first_level: int,
) -> Numerator:
    """For the replicates in `rows`. Searches begin at `start`, and at the posterior's lesser modes.

    `first_level` is that of the sketch to try first.
    """

    def log_factor(point: Point, rows: IntArray) -> FloatArray:
        return log_averaged_function(
            average, target, posterior.coordinates.take(rows).transformed(target, point)
        )

    unknowns, posterior_mode, evidence = len(start), posterior.mode.take(rows), posterior.evidence
    tilted, marginal, likelihood = (
        posterior.coordinates.tilted(target, average),
        None,
        posterior.density.likelihood,
    )
    joint = (
        JointDensity(tilted, likelihood)
        if tilted
        else JointDensity(posterior.coordinates, likelihood, log_factor)
    )
    if tilted and posterior.marginal and unknowns > 1:
        marginal = posterior.marginal.of(joint)
    starts = [start, *(each.point for each in posterior.modes.take(rows)[1:])]
    integrand: LogDensity
    if marginal and marginal.prior.rate >= 0:
        integrand = marginal
        modes = marginal.with_likelihood(evidence.sketch(first_level)).modes(starts, rows)
        origin = np.delete(posterior_mode.point, marginal.index, axis=0)
    else:
        integrand, origin = joint, posterior_mode.point
        modes = [find_mode(integrand, each, rows) for each in starts]
    mode = modes[0].take(np.arange(rows.size))
    for other in modes[1:]:
        higher = other.log_density > mode.log_density
        put(mode, higher, other.take(higher))

    distance = np.abs(mode.point - origin).max(axis=0)
    gain = mode.log_density - posterior_mode.log_density - log_factor(posterior_mode.point, rows)
    diverges = ~mode.converged & ((distance > _RUNAWAY_DISTANCE) | (gain > _RUNAWAY_GAIN))
    log_integral, error = np.full(rows.size, np.nan), np.full(rows.size, np.inf)
    pending = np.flatnonzero(mode.converged)
    for stage, rule in enumerate(NUMERATOR_RULES[unknowns]):
        # A finer sketch is tried wherever the last one spoiled the integral.
        spoiled = np.isin(np.arange(rows.size), pending)
        for level in itertools.count(first_level):
            if not (left := np.flatnonzero(spoiled)).size:
                break
            tracks = [each.take(left) for each in modes]
            for nodes, grid, found in build_grids(
                integrand, tracks, rows[left], rule, evidence.sketch(level)
            ):
                own = left[nodes.replicates]
                log_integral[own], error[own] = found, grid.error[0]
                spoiled[own] = is_spoiled(grid.error[0], grid.inherited_error[0], INTEGRAL_TOLERANCE)
        # An integrand that stays up along a ridge defeats every grid, and may have no mode at all.
        if stage == 0 and (failed := np.flatnonzero(~(error < INTEGRAL_TOLERANCE) & ~diverges)).size:
            diverges[failed] = is_improper(integrand, mode.take(failed), rows[failed], rule.drop)
        next_is_cheap = stage == 0 or len(origin) < _COSTLY_DIMENSIONS
        promising = (error[pending] < _PROMISING_ERROR) & (stage < _LAST_COSTLY_STAGE)
        unfinished = ~(error[pending] < INTEGRAL_TOLERANCE) & ~diverges[pending]
        pending = pending[unfinished & (promising | next_is_cheap)]
    return Numerator(log_integral, error, diverges)
