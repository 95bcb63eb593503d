"""Whether a model's likelihood has a single maximum for every sample, so that one ascent is enough.

It has if the log-likelihood is concave in some parameters, for then a stationary point is the highest. Two
forms of model give that, and each is recognised from the formula's values at fixed, scattered points.

- The time y is mu + sigma z, where z has a log-concave density. The log-likelihood is concave in mu/sigma
  and 1/sigma under any censoring (Pratt 1981, JASA 76; Burridge 1981, JRSS B 43), but not under truncation.
- Each observation's term is concave in the parameters, with some of them replaced by their logs.
"""

import itertools
from functools import lru_cache

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import compiling
from estimators.formulas.indices import unpack
from estimators.models.distributions import Distribution
from estimators.models.model import Model
from estimators.models.structure import structure
from estimators.numerics.ranges import REAL_LINE

_LOG_HAZARDS = np.linspace(-18, 4.5, 46)
"""A shape is compared from a probability of 1e-8 to a survival of 1e-39."""
_SHAPES, _POINTS = 12, 600
_SHAPE_SPREAD, _POINT_SPREAD = 1.0, 2.5
"""Standard deviations of the working values tried."""
_ROUNDING = 1e-7
_POINT_MASS = 1e-100
"""Quantiles that span less than this have no shape to compare."""
_MOST_UNKNOWNS = 3
"""Beyond this, no choice of logs is tried: such models are not concave."""
CURVES = {"exact": "density", "right": "survival", "left": "cdf"}
_TRUNCATED = ("late_entry", "right_truncated")


def has_one_maximum(model: Model, kinds: frozenset[str], masked: bool = True) -> bool:
    """For samples that hold these kinds of observation, and whose causes, if any, may be `masked`."""
    if model.distribution.has_causes:
        if masked:
            return False
        kinds |= {"right"}
    return _has_one_maximum(model.distribution, tuple(model.known.items()), kinds)


@lru_cache(maxsize=1024)
@np.errstate(all="ignore")
@compiling(False)
def _has_one_maximum(
    distribution: Distribution, known: tuple[tuple[str, float], ...], kinds: frozenset[str]
) -> bool:
    model = Model(distribution, dict(known))
    if kinds.isdisjoint(_TRUNCATED) and _is_log_concave_location_scale(model):
        return True
    return kinds <= set(CURVES) and _has_concave_terms(model, [CURVES[kind] for kind in sorted(kinds)])


def scattered(model: Model, count: int, spread: float) -> FloatArray:
    reference = structure(model).reference
    return reference[:, None] + np.random.default_rng(0).normal(0, spread, (reference.size, count))


@np.errstate(all="ignore")
@compiling(False)
def is_location_scale(model: Model) -> bool:
    """Whether each lifetime's working time is mu + sigma z, for some z that is the same at all parameters."""
    working = model.working(scattered(model, _SHAPES, _SHAPE_SPREAD))
    return all(_form(each, working) for each in model.distribution.lifetimes)


def _form(
    family: Distribution, working: list[FloatArray]
) -> tuple[FloatArray, FloatArray, FloatArray] | None:
    """Quantiles at each of the parameters, and their mu and sigma against the first, if they are in line."""
    y = family.log_curve("quantile", _LOG_HAZARDS[:, None], working)
    y = np.broadcast_to(y, (len(_LOG_HAZARDS), _SHAPES))
    if not np.isfinite(y).all() or not np.ptp(y[:, 0]) > _ROUNDING * np.abs(y[:, 0]).max() + _POINT_MASS:
        return None
    sigma, mu = np.polyfit(y[:, 0], y, 1)
    return None if np.abs(mu + sigma * y[:, :1] - y).max() > _ROUNDING * np.abs(y).max() else (y, mu, sigma)


def _is_log_concave_location_scale(model: Model) -> bool:
    working, coordinates = model.working(scattered(model, _SHAPES, _SHAPE_SPREAD)), []
    for family in model.distribution.lifetimes:
        if (form := _form(family, working)) is None:
            return False
        y, mu, sigma = form
        log_density = (family.support.log_jacobian(y) + family.log_curve("density", y, working))[:, 0]
        if not (np.diff(np.diff(log_density) / np.diff(y[:, 0])) < _ROUNDING).all():
            return False
        coordinates += [mu / sigma, 1 / sigma]
    # The parameters must trace a flat through the concave ones, as they do if some are known or shared.
    concave = np.array(coordinates)
    rank = np.linalg.matrix_rank(concave - concave[:, :1], tol=_ROUNDING * np.abs(concave).max())
    return bool(rank == (~structure(model).redundant).sum())


def _has_concave_terms(model: Model, curves: list[str]) -> bool:
    unknowns, lifetimes = len(model.free), model.distribution.lifetimes
    if unknowns > _MOST_UNKNOWNS or any(each.support.moves for each in lifetimes):
        return False
    point = scattered(model, _POINTS, _POINT_SPREAD)
    y = np.median(structure(model).log_times) + np.random.default_rng(1).normal(0, _POINT_SPREAD, _POINTS)
    working, terms = model.working(point), []
    for lifetime, name in itertools.product(lifetimes, curves):
        program = lifetime.curves.summed(name, model.free, 2, None, True)
        flat = program.finish(1.0, *program.sums(y[None], None, *working), *working)
        _, gradient, hessian = unpack(np.array(np.broadcast_arrays(*flat, y)[:-1]), unknowns, 2)
        terms.append((gradient, hessian))
    # With t a parameter and u its working value, the Hessian in t is congruent to H - diag(g t''(u)/t'(u)).
    bends = np.array([span.log_jacobian_slope(u) for span, u in zip(model.ranges, point, strict=True)])
    choices = [(1,) if span == REAL_LINE else (1, 0) for span in model.ranges]
    return any(
        all(
            _is_concave(hessian, gradient * bends * np.array(natural)[:, None]) for gradient, hessian in terms
        )
        for natural in itertools.product(*choices)
    )


def _is_concave(hessian: FloatArray, diagonal: FloatArray) -> bool:
    """Whether hessian - diag(diagonal) is negative semi-definite wherever it is a number, as it mostly is."""
    identity = np.eye(len(diagonal))[..., None]
    # Each variable is scaled by its own terms, so that a steep one cannot hide another's convexity.
    scale = np.sqrt(np.abs(np.diagonal(hessian).T) + np.abs(diagonal) + _ROUNDING)
    matrices = ((hessian - identity * diagonal) / (scale * scale[:, None])).transpose(2, 0, 1)
    finite = np.isfinite(matrices).all(axis=(1, 2))
    return finite.mean() > 0.5 and bool((np.linalg.eigvalsh(matrices[finite]) < _ROUNDING).all())
