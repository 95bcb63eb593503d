"""The numerator of an expectation, on a grid of its own.

    E[g(v) | data] = (integral of g p) / (integral of p)

A steep g, as in LINEX with a large constant, moves the mass of g p off the grid that was built for p.
So g p is integrated as if it were a density itself, about its own mode.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.inference.posteriors.coordinates import Coordinates, Point
from estimators.inference.posteriors.density import LogDensity
from estimators.inference.posteriors.modes import MODE_TOLERANCE, find_mode
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.posteriors.profiles import is_improper
from estimators.inference.posteriors.quadrature.nodes import build_grids
from estimators.inference.posteriors.quadrature.rules import INTEGRAL_TOLERANCE, RULES
from estimators.inference.posteriors.tails import log_averaged_function
from estimators.inference.summaries import Average
from estimators.models.targets import Target
from estimators.numerics.records import put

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
    posterior: Posterior, target: Target, average: Average, rows: IntArray, start: FloatArray
) -> Numerator:
    """For the replicates in `rows`. Searches begin at `start`, and at the posterior's lesser modes."""

    def log_factor(coordinates: Coordinates, point: Point) -> FloatArray:
        return log_averaged_function(average, target, coordinates.transformed(target, point))

    unknowns, posterior_mode = len(start), posterior.mode.take(rows)
    tilted, marginal = posterior.coordinates.tilted(target, average), None
    if tilted:
        joint = replace(posterior.density, coordinates=tilted)
        if posterior.marginal and unknowns > 1:
            marginal = replace(posterior.marginal, joint=joint)
    else:
        joint = replace(posterior.density, log_factor=log_factor)
    sketch = posterior.sketch.take(rows) if posterior.sketch else None
    starts = [start, *(each.point for each in posterior.modes.take(rows)[1:])]
    integrand: LogDensity
    if marginal and marginal.prior.rate >= 0:
        integrand, modes = marginal.take(rows).with_modes(starts, sketch)
        origin = np.delete(posterior_mode.point, marginal.index, axis=0)
    else:
        integrand, origin = joint.take(rows), posterior_mode.point
        modes = [find_mode(integrand, each, range(unknowns), MODE_TOLERANCE) for each in starts]
    mode = modes[0].take(np.arange(rows.size))
    for other in modes[1:]:
        higher = other.log_density > mode.log_density
        put(mode, higher, other.take(higher))

    distance = np.abs(mode.point - origin).max(axis=0)
    gain = (
        mode.log_density
        - posterior_mode.log_density
        - log_factor(posterior.coordinates.take(rows), posterior_mode.point)
    )
    diverges = ~mode.converged & ((distance > _RUNAWAY_DISTANCE) | (gain > _RUNAWAY_GAIN))
    log_integral, error = np.full(rows.size, np.nan), np.full(rows.size, np.inf)
    pending = np.flatnonzero(mode.converged)
    for stage, rule in enumerate(RULES[unknowns]):
        if pending.size:
            sketched = sketch.take(pending) if sketch and stage == 0 else None
            tracks = [each.take(pending) for each in modes]
            for nodes, grid, found in build_grids(integrand.take(pending), tracks, rule, sketched):
                log_integral[pending[nodes.replicates]] = found
                error[pending[nodes.replicates]] = grid.error
        # An integrand that stays up along a ridge defeats every grid, and may have no mode at all.
        if stage == 0 and (failed := np.flatnonzero(~(error < INTEGRAL_TOLERANCE) & ~diverges)).size:
            diverges[failed] = is_improper(integrand.take(failed), mode.take(failed), rule.drop)
        next_is_cheap = stage == 0 or len(origin) < _COSTLY_DIMENSIONS
        promising = (error[pending] < _PROMISING_ERROR) & (stage < _LAST_COSTLY_STAGE)
        unfinished = ~(error[pending] < INTEGRAL_TOLERANCE) & ~diverges[pending]
        pending = pending[unfinished & (promising | next_is_cheap)]
    return Numerator(log_integral, error, diverges)
