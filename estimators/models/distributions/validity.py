"""Check that a formula is a distribution function at given parameter values."""

from collections.abc import Mapping

import numpy as np

from estimators.arrays import FloatArray
from estimators.errors import InputError
from estimators.language.grammar import spell
from estimators.models.distributions.builtin import BUILTIN
from estimators.models.distributions.family import Distribution, distribution

_LOG_TIMES = np.r_[-1e12, np.sinh(np.linspace(-1, 1, 2001) * np.arcsinh(690)), 1e12]
"""All that a double can hold, and two far beyond, for tails as heavy as the log-Cauchy's."""
_PROBABILITIES = np.linspace(0.001, 0.999, 101)
SLACK = 1e-6
"""How far a CDF may be from what it should be."""


def require_valid(family: Distribution, parameters: Mapping[str, float]) -> None:
    if fault := find_fault(family, family.working(parameters)):
        values = ", ".join(f"{name}={spell(value)}" for name, value in parameters.items())
        raise InputError(f"{family.name} is not a distribution on x > 0 at {values}: {fault}.")


@np.errstate(all="ignore")
def find_fault(family: Distribution, working: list[FloatArray]) -> str | None:
    if family.name in BUILTIN and family == distribution(family.name):
        return None
    y = _LOG_TIMES
    cdf = cdf_at(family, y, working)
    known = ~np.isnan(cdf)
    if not known.any():
        return "its CDF is never a number between 0 and 1"
    y, cdf = y[known], cdf[known]
    if (outside := (cdf < -SLACK) | (cdf > 1 + SLACK)).any():
        at = np.flatnonzero(outside)[np.argmin(np.abs(y[outside]))]
        return f"its CDF is {cdf[at]:.6g} at x = {np.exp(y[at]):.4g}, outside 0 to 1"
    if (fall := np.maximum.accumulate(cdf) - cdf).max() > SLACK:
        return f"its CDF decreases near x = {np.exp(y[np.argmax(fall > fall.max() / 2)]):.4g}"
    if cdf[0] > SLACK:
        return f"its CDF starts at {cdf[0]:.6g}, not 0"
    if cdf[-1] < 1 - SLACK:
        return f"its CDF rises only to {cdf[-1]:.6g}, not 1"
    first, last = np.flatnonzero(known)[[0, -1]]
    if not known[first:last].all() and np.diff(cdf)[np.diff(np.flatnonzero(known)) > 1].max() > SLACK:
        return f"its CDF is not a number near x = {np.exp(_LOG_TIMES[first + np.argmin(known[first:])]):.4g}"
    quantiles = family.log_curve("quantile", np.log(-np.log1p(-_PROBABILITIES)), working)
    if not (np.abs(cdf_at(family, quantiles, working) - _PROBABILITIES) < SLACK).all():
        declared = "quantile" in family.declaration
        return "its quantile formula does not invert its CDF" if declared else "its CDF cannot be inverted"
    if not np.isfinite(family.log_curve("density", quantiles, working)).all():
        return "its density is not positive throughout"
    return None


def cdf_at(family: Distribution, y: FloatArray, working: list[FloatArray]) -> FloatArray:
    """From whichever of the two logs exists, so that values outside 0 to 1 can be reported."""
    cdf = np.exp(family.log_curve("cdf", y, working))
    return np.where(np.isnan(cdf), -np.expm1(family.log_curve("survival", y, working)), cdf)
