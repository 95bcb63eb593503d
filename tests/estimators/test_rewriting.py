"""Typed formulas against mpmath, at parameter values where the formula as typed has no digit left."""

import mpmath as mp
import numpy as np
import pytest

from estimators import Distribution
from estimators.arrays import ROUNDOFF
from estimators.formulas import kernels
from validation.formulas import GENERATED, MPMATH, PRINTED, Formula

OTHERS = [
    Formula("folded cauchy", "2/pi*atan((x/s)^k)", {"k": 2, "s": 1}, {}),
    Formula("log cauchy", "1/2 + atan(log(x/s)/k)/pi", {"k": 2, "s": 1}, {}),
    Formula("arctangent", "4/pi*atan(1 - exp(-r*x))", {"r": 1}, {}),
    Formula("haversine", "(1 - cos(pi*(1 - exp(-r*x))))/2", {"r": 1}, {}),
    Formula("secant", "1/cos(pi/3*(1 - exp(-r*x))) - 1", {"r": 1}, {}),
    Formula("dus", "(exp(1 - exp(-r*x)) - 1)/(exp(1) - 1)", {"r": 1}, {}),
    Formula("hypoexponential", "1 - (b*exp(-a*x) - a*exp(-b*x))/(b - a)", {"a": 1, "b": 2}, {}),
    Formula("log transform", "log(1 + (a - 1)*(1 - exp(-r*x)))/log(a)", {"a": 2, "r": 1}, {}),
    Formula("topp leone", "(1 - exp(-r*x))^a*(2 - (1 - exp(-r*x)))^a", {"a": 2, "r": 1}, {}),
    Formula("beta of 2", "(a + 1)*(1 - exp(-r*x))^a - a*(1 - exp(-r*x))^(a + 1)", {"a": 2, "r": 1}, {}),
]
FORMULAS = [*PRINTED.values(), *list(GENERATED.values())[::4], *OTHERS]
CURVES = ("cdf", "survival", "density")


def exact(formula, x, values):
    cdf, step = formula.function(MPMATH), x / mp.mpf(10) ** 60
    at = cdf(x, *values)
    return at, 1 - at, (cdf(x + step, *values) - cdf(x - step, *values)) / (2 * step)


def natural(span, u):
    return span.high - (span.high - span.low) / (1 + mp.exp(u)) if span.high < np.inf else mp.exp(u)


@pytest.mark.parametrize("formula", FORMULAS, ids=lambda formula: formula.name)
@np.errstate(all="ignore")
def test_a_value_is_right_or_its_bound_says_that_it_is_not(formula):
    family, rng = formula.distribution(), np.random.default_rng(1)
    y, *working = rng.normal(0, [1, 1, 1, 1, 3, 3, 8, 8, 20, 20], (1 + len(formula.truth), 10))
    found = np.array([np.broadcast_arrays(*family.curves.with_error(name)(y, *working)) for name in CURVES])
    checked = 0
    with mp.workdps(300):
        for at in np.flatnonzero(found[:, 0].min(axis=0) > -350):
            values = [natural(span, mp.mpf(u[at])) for span, u in zip(family.ranges, working, strict=True)]
            expected = np.array([float(mp.log(each)) for each in exact(formula, mp.exp(y[at]), values)])
            if not np.isfinite(expected).all():
                continue  # Even 300 digits are too few for the formula as it is typed.
            miss = np.abs(found[:, 0, at] - expected)
            # SciPy's incomplete gamma function is good to 1e-13.
            assert (miss < 1e-12 + 4 * ROUNDOFF * found[:, 1, at]).all()
            assert family.curves.cancels or (miss < 1e-9).all()
            checked += 1
    assert checked >= 3


@pytest.mark.parametrize(
    "name", ["kumaraswamy_weibull", "generalized_gamma", "weibull_lomax", "weibull_mixture"]
)
@np.errstate(all="ignore")
def test_a_value_that_comes_with_derivatives_is_the_same_value(name):
    """Their code keeps some exponentials from overflowing, which must not show."""
    curves = PRINTED[name].distribution().curves
    rng, free = np.random.default_rng(1), tuple(range(len(curves.parameters)))
    shape = 1 + len(free), 20_000
    arguments = rng.standard_normal(shape) * rng.choice([1, 5, 300], shape)
    for curve in ("density", "survival"):
        plain, found = (curves.pointwise((curve,), free, order)(*arguments)[0] for order in (0, 1))
        matters = (found > -1e50) & ~np.isnan(plain)
        assert found[matters] == pytest.approx(plain[matters], rel=1e-9)


def test_the_marshall_olkin_weibull_at_a_tiny_tilt():
    family = PRINTED["marshall_olkin_weibull"].distribution()
    assert family.logpdf(1, a=1e-18, k=40, s=3) == pytest.approx(1.03283, abs=1e-5)


@pytest.mark.parametrize(
    ("formula", "x", "values"),
    [
        (PRINTED["lindley"], 1e-9, [1e-12]),
        (PRINTED["maxwell"], 1e-9, [1]),
        (PRINTED["inverse_gaussian"], 1e9, [1e4, 1]),
        (OTHERS[4], 60, [1]),
        (OTHERS[6], 1e-10, [1, 1 + 1e-9]),
    ],
)
def test_what_cancels_all_the_same_is_found_in_multiple_precision(formula, x, values):
    family, named = formula.distribution(), dict(zip(formula.truth, values, strict=True))
    with mp.workdps(300):
        expected = [float(each) for each in exact(formula, mp.mpf(x), list(map(mp.mpf, values)))]
    found = [curve([x, 1], **named)[0] for curve in (family.cdf, family.survival, family.pdf)]
    assert found == pytest.approx(expected, rel=1e-10, abs=0)


def test_a_removable_singularity_is_a_number():
    family = PRINTED["alpha_power_exponential"].distribution()
    assert family.cdf(2, a=1, l=0.5) == pytest.approx(-np.expm1(-1), rel=1e-14)
    pareto = Distribution("p", ["k"], survival="(1 + k*x)^(-1/k)", bounds={"k": (-np.inf, np.inf)})
    assert pareto.pdf(2, k=0) == pytest.approx(np.exp(-2), rel=1e-14)


@pytest.mark.parametrize("order", range(4))
@np.errstate(all="ignore")
def test_log_exprel_and_its_derivatives(order):
    z = np.array([-800, -30, -1.001, -0.999, -1e-9, 1e-30, 0.3, 0.999, 1.001, 5, 800])
    with mp.workdps(120):
        expected = [float(mp.diff(lambda t: mp.log(mp.expm1(t) / t), each, order)) for each in z]
    assert kernels.log_exprel(order, z) == pytest.approx(expected, rel=1e-12, abs=1e-14)
