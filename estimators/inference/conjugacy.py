"""Which unknowns keep a gamma prior gamma, given the others. That depends on the kinds of observation."""

from collections.abc import Collection
from functools import lru_cache

import numpy as np

from estimators.arrays import BoolArray
from estimators.compiler import compiling
from estimators.inference.terms import CURVES
from estimators.models.distributions import Distribution
from estimators.models.model import Model
from estimators.models.structure import structure

_LOG_HAZARDS = np.linspace(-5, 2, 24)
"""Where the curves are examined: the middle 99% of the reference distribution."""
_SHIFTS = np.linspace(-1, 1, 7)
"""Of a log parameter: four more than the form has coefficients."""
_TOLERANCE = 1e-11


def conditionally_gamma(model: Model, kinds: Collection[str], masked: bool = False) -> int | None:
    """An unknown whose posterior, given the others, is gamma for data of these kinds.

    A failure whose cause is `masked` brings in the density of the whole, beside the curves of the parts.
    """
    if "interval" in kinds or not model.prior:
        return None
    family, known = model.distribution, tuple(model.known.items())
    curves = {"density", *(CURVES[kind] for kind in kinds if kind in CURVES)}
    if family.has_causes:
        curves.add("survival")
    terms = [(part, curve) for part in family.parts or [None] for curve in curves]
    if masked or family.masked:
        terms.append((None, "density"))
    eligible = np.all([_gamma_in(family, known, *term) for term in terms], axis=0)
    # An end of the support would cut the gamma density short.
    ends = {index for each in family.lifetimes for index in (each.support.lower, each.support.upper)}
    found = [
        j
        for j, (name, prior) in enumerate(model.prior.items())
        if eligible[j] and prior.as_gamma and name not in model.prior.linked and model.free[j] not in ends
    ]
    cheapest = structure(model).cheapest
    return cheapest if cheapest in found else next(iter(found), None)


@lru_cache(maxsize=1024)
@np.errstate(all="ignore")
@compiling(False)
def _gamma_in(
    distribution: Distribution, known: tuple[tuple[str, float], ...], part: str | None, curve: str
) -> BoolArray:
    """Which unknowns v enter a log curve, of one part or of the whole, as c + a log v - b v."""
    model = Model(distribution, dict(known))
    reference = structure(model).reference
    lifetime = distribution if part is None else distribution.parts[part]
    y = lifetime.log_curve("quantile", _LOG_HAZARDS, model.working(reference))
    basis = np.linalg.qr(np.array([np.ones_like(_SHIFTS), _SHIFTS, np.exp(_SHIFTS)]).T)[0]
    found = []
    for j, span in enumerate(model.ranges):
        moved = [u + _SHIFTS[:, None] * (k == j) for k, u in enumerate(reference)]
        values = np.broadcast_to(lifetime.log_curve(curve, y, model.working(moved)), (len(_SHIFTS), len(y)))
        residual = np.abs(values - basis @ (basis.T @ values)).max(axis=0)
        fits = (residual <= _TOLERANCE * (1 + np.abs(values).max(axis=0))).all()
        found.append(span == (0, np.inf) and bool(fits))
    return np.array(found)
