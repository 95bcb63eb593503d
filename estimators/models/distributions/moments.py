"""Moments of a distribution that has no formula for them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from estimators.arrays import FloatArray
from estimators.models.distributions.inversion import log_quantile

if TYPE_CHECKING:
    from estimators.formulas.curves import Curves

_CHUNK = 512
_REACH = 9.0
_TOLERANCE = 1e-5


def log_moment(curves: "Curves", log_order: float, working: Sequence[FloatArray]) -> FloatArray:
    """log E[X^k]: infinite where the tail is too heavy, and NaN where the integral fails its check."""
    if "moment" in curves.logs:
        return curves.log("moment", log_order, working)
    shape = np.broadcast(log_order, *working).shape
    columns = np.array([np.broadcast_to(u, shape).ravel() for u in working])
    order = float(np.exp(log_order))
    result = np.empty(columns.shape[1])
    for start in range(0, result.size, _CHUNK):
        chunk = columns[:, start : start + _CHUNK]
        found = _trapezoid(curves, order, chunk, 12)
        if (again := np.flatnonzero(np.isnan(found))).size:
            found[again] = _trapezoid(curves, order, chunk[:, again], 96)
        result[start : start + _CHUNK] = found
    return result.reshape(shape)


def _trapezoid(curves: "Curves", order: float, parameters: FloatArray, density: int) -> FloatArray:
    """In log time, on nodes that spread out from the upper quartile as sinh does."""
    working = list(parameters)
    median, centre = log_quantile(curves, np.log(-np.log([[0.5], [0.2]])), working)
    spread = centre - median
    steps = np.linspace(-_REACH, _REACH, int(2 * _REACH * density) + 1)[:, None]
    y = centre + spread * np.sinh(steps)
    height = np.fmax((order + 1) * y + curves.log("density", y, working), -np.inf)
    peak = height.max(axis=0)
    terms = np.exp(height - peak) * np.cosh(steps)
    total = terms.sum(axis=0)
    error = np.abs(2 * terms[::2].sum(axis=0) - total) + (terms[0] + terms[-1]) * density
    result = np.where(error < _TOLERANCE * total, peak + np.log(total * spread / density), np.nan)

    # The moment exists when the survival function falls faster than x^-k.
    far = np.maximum(centre, 0) + np.array([[300.0], [600.0]])
    near_log, far_log = curves.log("survival", far, working)
    heavy = (near_log - far_log) / 300 <= order * (1 + 1e-9)
    return np.where(heavy & ~np.isfinite(result), np.inf, result)
