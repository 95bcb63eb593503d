"""Check that a formula is a distribution function at given parameter values, and on which support."""

import itertools
import json
import math
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import compiling
from estimators.errors import InputError
from estimators.formulas.definition import DEFINING, End
from estimators.language.grammar import spell
from estimators.models.distributions.family import Distribution
from estimators.numerics.ranges import REAL_LINE, UNIT_INTERVAL, Range

_LOG_TIMES = np.r_[-1e12, np.sinh(np.linspace(-1, 1, 2001) * np.arcsinh(690)), 1e12]
"""All that a double can hold, and two far beyond, for tails as heavy as the log-Cauchy's."""
_TIMES = np.r_[-1e100, 1e-6 * np.sinh(np.linspace(-45, 45, 4001)), 1e100]
"""On the whole line, where y is the time itself and may have any unit."""
_BETWEEN_ENDS = np.linspace(-36, 36, 721)
"""As working values between ends that are parameters: as near to each as a double can come."""
_ORDINARY = np.linspace(-8, 8, 33)
"""At these log times, a CDF that is not a number has not merely overflowed."""
_PROBABILITIES = np.linspace(0.001, 0.999, 101)
SLACK = 1e-6
"""How far a CDF may be from what it should be."""
_MOST_SUPPORTS = 30
"""Each that is tried has the formula rewritten afresh."""


def require_valid(family: Distribution, parameters: Mapping[str, float]) -> None:
    if find_fault(family, working := family.working(parameters)):
        raise refusal(family, working, ", ".join(f"{name}={spell(v)}" for name, v in parameters.items()))


def refusal(family: Distribution, working: list[FloatArray], tried: str) -> InputError:
    """The error for a formula that has a fault at these working values, which `tried` describes."""
    fault, advice = find_fault(family, working), _support_advice(family, working)
    where = "" if family.parts else f" on {family.support.describe()}"
    return InputError(f"{family.name} is not a distribution{where} at {tried}: {fault}.{advice}")


@np.errstate(all="ignore")
def find_fault(family: Distribution, working: list[FloatArray]) -> str | None:
    for name, part in family.parts.items():
        if fault := find_fault(part, working):
            return f"in {name}, {fault}"
    if family.parts or family.is_built_in:
        return None
    low, high = family.support.ends(working)
    if not low < high:
        return "the low end of its support is not below the high end"
    y = _TIMES if family.support.span == REAL_LINE else _LOG_TIMES
    if family.support.moves:
        y = np.unique(np.clip(np.r_[y, Range(float(low), float(high)).natural(_BETWEEN_ENDS)], low, high))
    cdf = cdf_at(family, y, working)
    # A formula may be 0/0 at its very end.
    cdf = np.where(np.isnan(cdf) & ((y == low) | (y == high)), y == high, cdf)
    if fault := _fault_of_cdf(family.support.natural(y), cdf, y):
        return fault
    quantiles = family.log_curve("quantile", np.log(-np.log1p(-_PROBABILITIES)), working)
    # A steep CDF may pass a probability between an end and the next double.
    told = (quantiles - low > SLACK * np.abs(low)) | np.isinf(low)
    told &= (high - quantiles > SLACK * np.abs(high)) | np.isinf(high)
    told |= np.isnan(quantiles)
    if (
        not told.any()
        or not (np.abs(cdf_at(family, quantiles, working) - _PROBABILITIES) < SLACK)[told].all()
    ):
        declared = "quantile" in family.declaration
        return "its quantile formula does not invert its CDF" if declared else "its CDF cannot be inverted"
    if not np.isfinite(family.log_curve("density", quantiles[told], working)).all():
        return "its density is not positive throughout"
    return None


def _fault_of_cdf(times: FloatArray, cdf: FloatArray, y: FloatArray) -> str | None:
    known = ~np.isnan(cdf)
    if not known.any():
        return "its CDF is never a number between 0 and 1"
    x, cdf = times[known], cdf[known]
    if (outside := (cdf < -SLACK) | (cdf > 1 + SLACK)).any():
        at = np.flatnonzero(outside)[np.argmin(np.abs(y[known][outside]))]
        return f"its CDF is {cdf[at]:.6g} at x = {x[at]:.4g}, outside 0 to 1"
    if (fall := np.maximum.accumulate(cdf) - cdf).max() > SLACK:
        return f"its CDF decreases near x = {x[np.argmax(fall > fall.max() / 2)]:.4g}"
    if cdf[0] > SLACK:
        return f"its CDF starts at {cdf[0]:.6g}, not 0"
    if cdf[-1] < 1 - SLACK:
        return f"its CDF rises only to {cdf[-1]:.6g}, not 1"
    first, last = np.flatnonzero(known)[[0, -1]]
    if not known[first:last].all() and np.diff(cdf)[np.diff(np.flatnonzero(known)) > 1].max() > SLACK:
        return f"its CDF is not a number near x = {times[first + np.argmin(known[first:])]:.4g}"
    return None


def cdf_at(family: Distribution, y: FloatArray, working: list[FloatArray]) -> FloatArray:
    """From whichever of the two logs exists, so that values outside 0 to 1 can be reported."""
    cdf = np.exp(family.log_curve("cdf", y, working))
    return np.where(np.isnan(cdf), -np.expm1(family.log_curve("survival", y, working)), cdf)


def _support_advice(family: Distribution, working: list[FloatArray]) -> str:
    """For a formula that declares no support, and is a distribution on some other."""
    if family.parts or "support" in family.declaration:
        return ""
    if not (other := next(_valid_on(family, working), None)):
        return ""
    ends = other.declaration["support"]
    listed = (json.dumps(e, ensure_ascii=False) if e in family.parameters else spell(float(e)) for e in ends)
    return f" It is one on {other.support.describe()}. Declare support = [{', '.join(listed)}]."


def _valid_on(family: Distribution, working: list[FloatArray]) -> Iterator[Distribution]:
    """The same formula on each of the likely supports on which it is a distribution."""
    for ends in itertools.islice(_likely_supports(family), _MOST_SUPPORTS):
        try:
            other = Distribution(family.name, **family.declaration, support=ends)
        except InputError:
            continue
        with np.errstate(all="ignore"):
            triples = zip(family.ranges, other.ranges, working, strict=True)
            converted = [own.convert(u, new) for own, new, u in triples]
        if not find_fault(other, converted):
            yield other


def _likely_supports(family: Distribution) -> Iterator[tuple[End, End]]:
    text = next(text for key, text in family.declaration.items() if key in DEFINING)
    numbers = sorted({1.0, *map(float, re.findall(r"(?<![\w.])\d+\.?\d*", text))} - {0.0})
    yield from (REAL_LINE, UNIT_INTERVAL)
    ends: list[End] = [*family.parameters, *numbers]
    for end in ends:
        yield from ((end, math.inf), (0.0, end))
    yield from itertools.permutations(family.parameters, 2)
    yield from ((-1.0, 1.0), (-math.inf, 0.0))
    yield from ((-math.inf, name) for name in family.parameters)


@lru_cache(maxsize=256)
@np.errstate(all="ignore")
@compiling(False)
def on_its_own_support(family: Distribution) -> Distribution:
    """`family`, unless it declares no support and yet ends somewhere, as a Kumaraswamy's formula does.

    Curves and samples need no declaration then, but an integral has to know where to stop.
    """
    if family.parts or family.is_built_in or family.is_part or "support" in family.declaration:
        return family
    # Off whole numbers, at which a negative base has a power.
    working = list(0.11 + 0.043 * np.arange(len(family.parameters)))
    if not np.isnan(cdf_at(family, _ORDINARY, working)).any():
        return family
    narrower = (each for each in _valid_on(family, working) if each.support.span.low >= 0)
    return next((each for each in narrower if each.ranges == family.ranges), family)
