"""Which unknowns keep a gamma prior gamma, given the others. That depends on the kinds of observation."""

from collections.abc import Collection
from functools import lru_cache

import numpy as np

from estimators.arrays import BoolArray
from estimators.compiler import compiling
from estimators.inference.terms import CURVES
from estimators.models.distributions import Distribution
from estimators.models.model import Model
from estimators.models.priors import Gamma
from estimators.models.structure import structure

_LOG_HAZARDS = np.linspace(-5, 2, 24)
"""Where the curves are examined: the middle 99% of the reference distribution."""
_SHIFTS = np.linspace(-1, 1, 7)
"""Of a log parameter: four more than the form has coefficients."""
_TOLERANCE = 1e-11


def conditionally_gamma(model: Model, kinds: Collection[str]) -> int | None:
    """An unknown whose posterior, given the others, is gamma for data of these kinds."""
    if "interval" in kinds:
        return None
    known, priors = tuple(model.known.items()), list((model.prior or {}).values())
    curves = {"density", *(CURVES[kind] for kind in kinds)}
    eligible = np.all([_gamma_in(model.distribution, known, curve) for curve in curves], axis=0)
    found = [j for j in map(int, np.flatnonzero(eligible)) if isinstance(priors[j], Gamma)]
    cheapest = structure(model).cheapest
    return cheapest if cheapest in found else next(iter(found), None)


@lru_cache(maxsize=1024)
@np.errstate(all="ignore")
@compiling(False)
def _gamma_in(distribution: Distribution, known: tuple[tuple[str, float], ...], curve: str) -> BoolArray:
    """Which unknowns v enter the log curve as c + a log v - b v."""
    model = Model(distribution, dict(known))
    reference = structure(model).reference
    y = distribution.log_curve("quantile", _LOG_HAZARDS, model.working(reference))
    basis = np.linalg.qr(np.array([np.ones_like(_SHIFTS), _SHIFTS, np.exp(_SHIFTS)]).T)[0]
    found = []
    for j, span in enumerate(model.ranges):
        moved = [u + _SHIFTS[:, None] * (k == j) for k, u in enumerate(reference)]
        values = np.broadcast_to(
            distribution.log_curve(curve, y, model.working(moved)), (len(_SHIFTS), len(y))
        )
        residual = np.abs(values - basis @ (basis.T @ values)).max(axis=0)
        fits = (residual <= _TOLERANCE * (1 + np.abs(values).max(axis=0))).all()
        found.append(span == (0, np.inf) and bool(fits))
    return np.array(found)
