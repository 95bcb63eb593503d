"""Which unknowns leave a target unmoved throughout a posterior, as a scale leaves a coefficient of variation.

A formula for such a target may name them all the same, so it is probed. A grid then needs no axis for them.
"""

import numpy as np

from estimators.inference.posteriors.coordinates import Coordinates
from estimators.inference.posteriors.ends import is_smooth
from estimators.inference.posteriors.modes import Mode
from estimators.models.targets import Parameter, Target

# Probes start at each mode and so many sds along its axes, and move each coordinate so many of its own sds.
_START_SDS, _MOVE_SDS = 4.0, 6.0
# A change below this share of a modest one is rounding.
_ROUNDING = 1e-10


def ignored_by(target: Target, coordinates: Coordinates, modes: list[Mode]) -> list[int]:
    """The coordinates that move it in no replicate. Only an analytic target lets a few probes settle that."""
    size, is_analytic = len(coordinates.axes), is_smooth(coordinates.model) and not target.definition
    if size == 1 or isinstance(target, Parameter) or target.is_random or not is_analytic:
        return []
    steps, ignored = np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)]), np.ones(size, bool)
    for mode in modes:
        starts = mode.point[:, None] + _START_SDS * np.einsum("iab,as->isb", mode.axes, steps)
        probes = starts[:, None] + (_MOVE_SDS * steps[..., None] * mode.sds[:, None])[:, :, None]
        values = coordinates.transformed(target, list(probes))
        changes = np.abs(values[1:] - values[0]).reshape(2, size, *values.shape[1:])
        # The log of a survival can change by 1e100 on one side, beside which anything would be rounding.
        modest = np.minimum(changes.min(axis=0).max(axis=0), 1 + np.abs(values[0]))
        ignored &= (changes < _ROUNDING * modest).all(axis=(0, 2, 3))
    return np.flatnonzero(ignored).tolist()
