"""Distributions declared by a hazard or a density, with break points, or with the rarer functions."""

import math
import re

import mpmath as mp
import numpy as np
import pytest

from estimators import Distribution, InputError, distribution, fit
from estimators.models import Model, require_valid
from estimators.models.symmetry import symmetries

LINE, UNIT = [-math.inf, math.inf], [0, 1]
VALUES = {"a": 1.7, "b": 1.2, "c": 0.8}
FUNCTIONS = vars(mp) | {"min": min, "max": max, "abs": abs, "Phi": mp.ncdf, "arcsin": mp.asin}

QUICK = [
    ("hazard", "a", None),
    ("hazard", "a*exp(b*x) + c", None),
    ("hazard", "a*(b + c*x)*x^(b - 1)*exp(c*x)", None),
    ("hazard", "(a/b)*(x/b)^(a - 1)/(1 + (x/b)^a)", None),
    ("hazard", "a + b*max(x - 2, 0)", None),
    ("hazard", "a/x", ["b", "inf"]),
    ("pdf", "b^a*x^(a - 1)*exp(-b*x)/gamma(a)", None),
    ("pdf", "a^2/(1 + a)*(1 + x)*exp(-a*x)", None),
    ("pdf", "x^(a - 1)*(1 - x)^(b - 1)/beta(a, b)", UNIT),
    ("pdf", "exp(-(x - a)^2/(2*b^2))/(b*sqrt(2*pi))", LINE),
    ("pdf", "exp(-abs(x)/a)/(2*a)", LINE),
    ("pdf", "1/a", [0, "a"]),
]
MORE = [
    ("hazard", "a + b*x", None),
    ("hazard", "a/b*(x/b)^(a - 1)", None),
    ("hazard", "a/(1 + b*x) + c*x", None),
    ("hazard", "a*b*x^(b - 1)*exp(x^b)", None),
    ("hazard", "a^2*(1 + x)/(1 + a + a*x)", None),
    ("hazard", "(a + b/x^2)*exp(a*x - b/x)", None),
    ("hazard", "a*log(1 + x)", None),
    ("hazard", "a*(1 + sin(b*x)/2)", None),
    ("hazard", "a*b^x", None),
    ("hazard", "a/(b - x) + c", [0, "b"]),
    ("pdf", "a/b*(1 - x/b)^(a - 1)", [0, "b"]),
    ("hazard", "a/(1 - x)", UNIT),
    ("hazard", "exp((x - a)/b)/b", LINE),
    ("hazard", "a*tanh(b*x)", None),
    ("hazard", "a*x/(1 + x^2) + b/sqrt(x)", None),
    ("hazard", "a*min(x, 1)^b", None),
    ("hazard", "exp(a + b*x)/(1 + exp(a + b*x))", None),
    ("pdf", "a^3/(a^2 + 2)*(1 + x^2)*exp(-a*x)", None),
    ("pdf", "a*b/c*(x/c)^(b - 1)*exp(-(x/c)^b)*(1 - exp(-(x/c)^b))^(a - 1)", None),
    ("pdf", "a*b*x^(a - 1)*(1 - x^a)^(b - 1)", UNIT),
    ("pdf", "exp(-(log(x) - a)^2/(2*b^2))/(x*b*sqrt(2*pi))", None),
    ("pdf", "sqrt(2/pi)*x^2*exp(-x^2/(2*a^2))/a^3", None),
    ("pdf", "1/(pi*b*(1 + ((x - a)/b)^2))", LINE),
    ("pdf", "exp(-(x - a)/b)/(b*(1 + exp(-(x - a)/b))^2)", LINE),
    ("pdf", "exp(-(x - a)/b - exp(-(x - a)/b))/b", LINE),
    ("pdf", "2*a*x^(a - 1)*(1 - x)*(2 - x)^(a - 1)", UNIT),
    ("pdf", "b^a/gamma(a)*x^(-a - 1)*exp(-b/x)", None),
    ("pdf", "x^(a - 1)*(1 + x)^(-a - b)/beta(a, b)", None),
    ("pdf", "a*b*exp(-b*x)/(1 - (1 - a)*exp(-b*x))^2", None),
    ("pdf", "a*b^2/(1 + b)*(1 + x^a)*x^(a - 1)*exp(-b*x^a)", None),
    ("pdf", "a^2/(1 + a)*(1 - x)^(-3)*exp(-a*x/(1 - x))", UNIT),
    ("pdf", "b^a/gamma(a)*x^(b - 1)*(-log(x))^(a - 1)", UNIT),
    ("pdf", "pi/2*a*exp(-a*x)*cos(pi/2*(1 - exp(-a*x)))", None),
    ("pdf", "a*b^2/(1 + b)*(1 + x)*exp(-b*x)*(1 - (1 + b + b*x)/(1 + b)*exp(-b*x))^(a - 1)", None),
    ("pdf", "log(a)/(a - 1)*b*exp(-b*x)*a^(1 - exp(-b*x))", None),
    ("pdf", "a/c*((x - b)/c)^(a - 1)*exp(-((x - b)/c)^a)", ["b", "inf"]),
    ("pdf", "c/b^(a*c)*x^(a*c - 1)*exp(-(x/b)^c)/gamma(a)", None),
    ("pdf", "a*exp(b*x)*exp(-a/b*(exp(b*x) - 1))", None),
]


def declared(key, text, support=None):
    """The distribution, its parameters' values, and the formula for mpmath."""
    values = {name: v for name, v in VALUES.items() if re.search(rf"\b{name}\b", f"{text} {support}")}
    family = Distribution("typed", list(values), support=support, **{key: text})
    require_valid(family, values)
    return family, values, lambda x: eval(text.replace("^", "**"), FUNCTIONS | values | {"x": mp.mpf(x)})


@pytest.mark.parametrize(
    ("key", "text", "support"), [*QUICK, *(pytest.param(*each, marks=pytest.mark.slow) for each in MORE)]
)
def test_a_hazard_or_a_density_is_integrated(key, text, support):
    family, values, formula = declared(key, text, support)
    times = family.quantile([1e-6, 0.3, 0.9999], **values)
    assert getattr(family, key)(times, **values) == pytest.approx(
        [float(formula(x)) for x in times], rel=1e-8
    )
    expected = 0.3 - 1e-6 if key == "pdf" else math.log((1 - 1e-6) / 0.7)
    assert float(mp.quad(formula, times[:2])) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "a*x^x",
        "a/x",
        "a*sin(exp(exp(exp(x))))",
        "(a + x + x^2 + exp(x))^99",
        pytest.param("exp(sin(x)^3)/(x^a + log(2 + x))", marks=pytest.mark.slow),
    ],
)
def test_the_search_for_an_integral_ends(text):
    with pytest.raises(InputError, match="no closed form was found"):
        Distribution("typed", ["a"], hazard=text)


def test_a_density_whose_integral_is_not_one_is_refused():
    with pytest.raises(InputError, match=r"rises only to 0\.588"):
        declared("pdf", "exp(-a*x)")


@pytest.mark.parametrize(
    ("cdf", "support"),
    [
        ("2/pi*asin(1 - exp(-a*x))", None),
        ("2/pi*arcsin(x^a)", UNIT),
        ("1 - 2/pi*acos(1 - exp(-a*x))", None),
        ("2/pi*acot(a/x)", None),
        ("sec(pi/3*(1 - exp(-a*x))) - 1", None),
        ("2 - csc(pi/6 + pi/3*x^a)", UNIT),
        ("cot(pi/2 - pi/4*x^a)", UNIT),
        ("2/pi*asec(1 + a*x)", None),
        ("1 - 2/pi*acsc(1 + a*x)", None),
        ("1 - sech(a*x)", None),
        ("1 - exp(-csch(a/x))", None),
        ("1 - exp(1 - coth(a/x))", None),
        ("Phi(a*asinh(x - b))", LINE),
        ("1 - exp(-a*acosh(1 + x))", None),
        ("1 - exp(-a*atanh(x))", UNIT),
        ("1 - exp(-((min(x, 2) + b*max(x - 2, 0))/c/3)^a)", None),
        ("1 - exp(-a*min(x, 0.1) - b*min(max(x - 0.1, 0), 0.4) - c*max(x - 0.5, 0))", None),
        ("1 - exp(-max(a*(x^b - 2^b), 0))", None),
        ("min(x/2, 1)^a", None),
        ("1 - exp(-(max(x - 2, 0)/b)^a)", None),
    ],
)
def test_functions_and_break_points_keep_their_value(cdf, support):
    family, values, formula = declared("cdf", cdf, support)
    with mp.workdps(50):
        for p in (1e-5, 0.3, 0.999):
            x = float(family.quantile(p, **values))
            assert [p, family.cdf(x, **values)] == pytest.approx([float(formula(x))] * 2, rel=1e-9)
            assert family.pdf(x, **values) == pytest.approx(float(mp.diff(formula, x)), rel=1e-9)


def test_a_step_takes_the_failure_at_its_end_and_keeps_both_tails():
    stepped, values, _ = declared("survival", "exp(-(min(x, 2) + b*max(x - 2, 0))^a)")
    assert stepped.curves.breaks == (math.log(2),)
    weibull = {"shape": values["a"], "scale": 1}
    x = np.array([1e-100, 2])
    assert stepped.pdf(x, **values) == pytest.approx(
        distribution("weibull").pdf(x, **weibull), rel=1e-12, abs=0
    )
    assert stepped.logpdf(1e50, **values) == pytest.approx(-((1.2e50) ** 1.7))


def test_a_break_point_that_moves_is_refused():
    with pytest.raises(InputError, match=r"moves with the parameters.*support"):
        declared("survival", "exp(-a*max(x - b, 0))")


def test_an_unknown_function_is_not_taken_for_another():
    with pytest.raises(InputError, match=r"'asech' is not known\. Choose from"):
        declared("cdf", "asech(a*x)")


@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_steps_in_any_units_are_identified_and_not_exchanged(unit):
    first, second = unit, 2 * unit
    text = f"a*min(x, {first}) + b*min(max(x - {first}, 0), {first}) + c*max(x - {second}, 0)"
    family = Distribution("steps", ["a", "b", "c"], cumulative_hazard=text)
    times = family.sample(80, 1, a=0.3 / unit, b=0.4 / unit, c=1.5 / unit)
    failures = np.histogram(times, [0, first, second, np.inf])[0]
    exposures = np.clip(times[:, None] - [0, first, second], 0, [unit, unit, np.inf]).sum(axis=0)
    assert not symmetries(Model(family))
    assert list(fit(times, family).parameters.values()) == pytest.approx(failures / exposures, rel=1e-6)
