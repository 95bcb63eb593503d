"""An average whose function moves the mass off the posterior's grid: its numerator gets a grid of its own."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.inference.posteriors.density import Point, Surface
from estimators.inference.posteriors.modes import climb
from estimators.inference.posteriors.posterior import MODE_TOLERANCE, Posterior
from estimators.inference.posteriors.probes import log_integrand
from estimators.inference.posteriors.quadrature.frame import has_no_end
from estimators.inference.posteriors.quadrature.rules import RULES, SMOOTH, grids
from estimators.inference.readings import Average
from estimators.models.targets import Target

_RUNAWAY = 1e6
_FAR = 20.0
_HOPELESS = 0.003


class Numerator(NamedTuple):
    log_total: Array
    error: Array
    diverges: Array


def numerator(posterior: Posterior, target: Target, request: Average, rows: Array, start: Array) -> Numerator:
    """The integral of the unnormalised posterior times the averaged function, searched for from `start`."""

    def tilt(point: Point) -> Array:
        return log_integrand(request, target, posterior.coordinates.transformed(target, point))

    folded, mode, unknowns = (
        posterior.coordinates.absorbing(target, request),
        posterior.mode.take(rows),
        len(start),
    )
    density = (
        replace(posterior.density, coordinates=folded) if folded else replace(posterior.density, tilt=tilt)
    )
    collapsed = (
        replace(posterior.collapsed, density=density)
        if folded and posterior.collapsed and unknowns > 1
        else None
    )
    sketch = posterior.sketch and posterior.sketch.take(rows)
    surface: Surface
    if collapsed and collapsed.prior.rate >= 0:
        surface, summit = collapsed.take(rows).summit(start, sketch)
        origin = np.delete(mode.point, collapsed.index, axis=0)
    else:
        surface, origin = density.take(rows), mode.point
        summit = climb(surface, start, range(unknowns), MODE_TOLERANCE)
    ran_off = np.abs(summit.point - origin).max(axis=0) > _FAR
    diverges = ~summit.reached & (ran_off | (summit.value - mode.value - tilt(mode.point) > _RUNAWAY))
    log_total, error = np.full(rows.size, np.nan), np.full(rows.size, np.inf)
    going = np.flatnonzero(summit.reached)
    for stage, rule in enumerate(RULES[unknowns]):
        if going.size:
            rough = sketch.take(going) if sketch and stage == 0 else None
            for patch, grid, total in grids(surface.take(going), summit.take(going), rule, rough):
                log_total[going[patch.replicates]] = total
                error[going[patch.replicates]] = grid.error
        # An integrand that stays up along a ridge defeats every grid, and may have no summit at all.
        if stage == 0 and (failed := np.flatnonzero(~(error < SMOOTH) & ~diverges)).size:
            diverges[failed] = has_no_end(surface.take(failed), summit.take(failed), rule.depth)
        worth_it = (error[going] < _HOPELESS) & (stage < 2) | (stage == 0) | (len(origin) < 3)
        going = going[~(error[going] < SMOOTH) & ~diverges[going] & worth_it]
    return Numerator(log_total, error, diverges)
