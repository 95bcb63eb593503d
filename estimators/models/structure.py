"""Facts about a model that hold for every sample, found by evaluating its formula at a reference point."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.errors import InputError
from estimators.models.distributions import Distribution
from estimators.models.distributions.validity import find_fault
from estimators.models.model import Model
from estimators.models.targets import Parameter, Target

_LOG_HAZARDS = np.linspace(-5, 2, 24)


class Structure(NamedTuple):
    reference: Array
    """Working values at which the formula is a distribution."""
    log_times: Array
    """Its log quantiles at `log_hazards`."""
    log_hazards: Array
    scaling: Array
    """How the working values move, as nearly as they can, when every log time rises by 1."""
    scales_exactly: bool
    unidentified: Array
    """Which unknowns can change while the distribution stays the same."""
    redundant: Array
    """Enough of those that fixing them identifies the rest."""
    gamma_in_density: Array
    """Which unknowns v enter the log density as a log v - b v, so that a gamma prior stays gamma."""
    gamma_in_survival: Array
    cheapest: int
    """The unknown that can vary with the least work on the data."""


def structure(model: Model) -> Structure:
    return _structure(model.distribution, tuple(model.known.items()))


@lru_cache(maxsize=1024)
@np.errstate(all="ignore")
def _structure(distribution: Distribution, known: tuple[tuple[str, float], ...]) -> Structure:
    model = Model(distribution, dict(known))
    reference = _reference(model)
    working = model.working(reference)
    y = model.distribution.log_curve("quantile", _LOG_HAZARDS, working)
    curves = model.distribution.curves
    log_survival, *slopes = curves.pointwise(("survival",), model.free, 1)(y, *working)
    # Derivatives of the log cumulative hazard, in the parameters and in log time.
    jacobian = np.array([slope / log_survival for slope in slopes]).T
    in_time = np.exp(y + model.distribution.log_curve("hazard", y, working)) / -log_survival
    scaling = np.linalg.lstsq(jacobian, -in_time, rcond=1e-9)[0]
    exact = np.allclose(jacobian @ scaling, -in_time, rtol=1e-6)
    unidentified, redundant = _identification(jacobian)
    density, survival = (_gamma_in(model, name, y, reference) for name in ("density", "survival"))
    return Structure(
        reference,
        y,
        _LOG_HAZARDS,
        scaling,
        exact,
        unidentified,
        redundant,
        density,
        survival,
        _cheapest(model),
    )


@np.errstate(all="ignore")
def is_fixed(model: Model, target: Target) -> bool:
    """Whether the known parameters alone settle the target, as they do the exponential's cv."""
    if isinstance(target, Parameter):
        return False
    size = len(model.free)
    transformed = model.transformed(
        target, structure(model).reference[:, None] + np.hstack([np.zeros((size, 1)), np.eye(size) / 2])
    )
    return bool(np.ptp(transformed) < 1e-9 * np.abs(transformed[0]) + (1e-11 if target.range.high > 1 else 0))


def _cheapest(model: Model) -> int:
    def passes(j: int) -> list[bool]:
        index, curves = model.free[j], model.distribution.curves
        return [curves.summed(name, (), 0, index).needs[index] for name in ("density", "survival")]

    return min(range(len(model.free)), key=passes)


def _reference(model: Model) -> Array:
    """Near 0, but off it: formulas often have a removable singularity where a parameter is 1."""
    size = len(model.free)
    rng = np.random.default_rng(0)
    candidates = [0.11 + 0.043 * np.arange(size), *(rng.normal(0, 0.5 + k / 10, size) for k in range(40))]
    for candidate in candidates:
        if not find_fault(model.distribution, model.working(candidate)):
            return candidate
    fault = find_fault(model.distribution, model.working(candidates[0]))
    raise InputError(
        f"{model.distribution.name} is not a distribution on x > 0 at any parameters tried: {fault}."
    )


def _identification(jacobian: Array) -> tuple[Array, Array]:
    columns = jacobian / (np.linalg.norm(jacobian, axis=0) + 1e-300)
    size = columns.shape[1]

    def rank(kept: Array) -> int:
        return int(np.linalg.matrix_rank(columns[:, kept], tol=1e-10)) if kept.any() else 0

    full = rank(np.ones(size, bool))
    unidentified = np.array([rank(np.arange(size) != j) == full for j in range(size)])
    kept = np.ones(size, bool)
    for j in np.flatnonzero(unidentified):
        kept[j] = rank(kept & (np.arange(size) != j)) < full
    return unidentified, ~kept


def _gamma_in(model: Model, curve: str, y: Array, reference: Array) -> Array:
    shifts = np.linspace(-1, 1, 7)
    basis = np.linalg.qr(np.array([np.ones(7), shifts, np.exp(shifts)]).T)[0]
    found = []
    for j, span in enumerate(model.ranges):
        moved = [u + shifts[:, None] * (k == j) for k, u in enumerate(reference)]
        values = np.broadcast_to(model.distribution.log_curve(curve, y, model.working(moved)), (7, len(y)))
        residual = np.abs(values - basis @ (basis.T @ values)).max(axis=0)
        found.append(
            span == (0, np.inf) and bool((residual <= 1e-11 * (1 + np.abs(values).max(axis=0))).all())
        )
    return np.array(found)
