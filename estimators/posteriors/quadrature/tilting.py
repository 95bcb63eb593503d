"""An average whose function moves the mass off the posterior's grid: its numerator gets a grid of its own."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimators.estimates import Array
from estimators.posteriors.density import Point
from estimators.posteriors.modes import climb
from estimators.posteriors.posterior import MODE_TOLERANCE, Posterior
from estimators.posteriors.probes import log_integrand
from estimators.posteriors.quadrature.frame import has_no_end
from estimators.posteriors.quadrature.grid import Grid
from estimators.posteriors.quadrature.rules import RULES, SMOOTH, patches
from estimators.readings import Average
from estimators.targets import Target

_RUNAWAY = 1e6
_FAR = 20.0
_DEPTH = 14.0
_HOPELESS = 0.003


class Numerator(NamedTuple):
    log_total: Array
    error: Array
    diverges: Array


def numerator(posterior: Posterior, target: Target, request: Average, rows: Array, start: Array) -> Numerator:
    """The integral of the unnormalised posterior times the averaged function, searched for from `start`."""

    def tilt(point: Point) -> Array:
        return log_integrand(request, target, posterior.coordinates.level(target, point))

    folded = posterior.coordinates.absorbing(target, request)
    density = (
        replace(posterior.density, coordinates=folded) if folded else replace(posterior.density, tilt=tilt)
    )
    density, mode = density.take(rows), posterior.mode.take(rows)
    summit = climb(density, start, range(len(start)), MODE_TOLERANCE)
    ran_off = np.abs(summit.point - mode.point).max(axis=0) > _FAR
    diverges = ~summit.reached & (ran_off | (summit.value - mode.value - tilt(mode.point) > _RUNAWAY))
    collapsed = None
    if folded and posterior.collapsed:
        collapsed = replace(
            posterior.collapsed, density=density, pivot=summit.point[posterior.collapsed.index]
        )
        collapsed = collapsed if collapsed.prior.rate >= 0 and len(start) > 1 else None
    # An integrand that stays up along a ridge may have no summit at all.
    if collapsed:
        diverges |= has_no_end(collapsed, collapsed.summit(mode.point), _DEPTH)
    elif (found := np.flatnonzero(summit.reached)).size:
        diverges[found] = has_no_end(density.take(found), summit.take(found), _DEPTH)
    log_total, error = np.full(rows.size, np.nan), np.full(rows.size, np.inf)
    going = np.flatnonzero(summit.reached & ~diverges)
    for stage, rule in enumerate(RULES[len(start)][: 3 if len(start) == 3 else None]):
        if not going.size:
            break
        for patch in patches(
            density.take(going), summit.take(going), rule, collapsed and collapsed.take(going)
        ):
            grid, log_total[going[patch.replicates]] = Grid.normalised(patch.log_weight)
            error[going[patch.replicates]] = grid.error
        going = going[
            ~(error[going] < SMOOTH) & ((error[going] < _HOPELESS) | (stage == 0) | (len(start) < 3))
        ]
    return Numerator(log_total, error, diverges)
