"""Distributions whose support is not x > 0. Each row of `textbook.OTHER_SUPPORTS` goes through the first."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from estimators import Distribution, InputError, distribution, fit
from estimators.models import Model, require_valid
from estimators.models.distributions.moments import l_moments, raw_moments
from estimators.models.region import is_distribution, region
from estimators.models.structure import structure
from estimators.models.symmetry import symmetries
from tests.estimators.test_formulas import GENERATORS
from validation.textbook import OTHER_SUPPORTS

every_family = pytest.mark.parametrize("name", OTHER_SUPPORTS)
LINE = [-math.inf, math.inf]


def family_and_values(name):
    family = distribution(name)
    return family, dict(zip(family.parameters, OTHER_SUPPORTS[name][2], strict=True))


def plain_copy(family):
    """With no closed form but its CDF."""
    return Distribution(
        "copy", **{key: text for key, text in family.declaration.items() if key != "quantile"}
    )


@np.errstate(all="ignore")
def truth(family, values, text, formulas=None):
    target = Model(family).targets(text, formulas)[-1]
    return float(target.back_transform(target.transformed(family, family.working(values))))


def exact_cdf(name, x, values):
    kind, formula, *_ = OTHER_SUPPORTS[name]
    return formula(x, *values) if kind == "cdf" else 1 - formula(x, *values)


@every_family
def test_curves_and_quantiles_agree_with_mpmath(name):
    family, values = family_and_values(name)
    p = np.array([1e-7, 0.01, 0.5, 0.97, 1 - 1e-9])
    times = family.quantile(p, **values)
    assert plain_copy(family).quantile(p, **values) == pytest.approx(times, rel=1e-11)
    with mp.workdps(60):
        for x, chance in zip(times, p, strict=True):
            cdf = exact_cdf(name, mp.mpf(x), values.values())
            density = mp.diff(lambda at: exact_cdf(name, at, values.values()), mp.mpf(x))
            assert float(cdf) == pytest.approx(chance, rel=1e-7)
            found = [curve(x, **values) for curve in (family.cdf, family.survival, family.pdf, family.hazard)]
            expected = [float(each) for each in (cdf, 1 - cdf, density, density / (1 - cdf))]
            assert found == pytest.approx(expected, rel=1e-8, abs=0)


@every_family
def test_derivatives_of_the_density_and_the_quantile(name):
    family, values = family_and_values(name)
    working, free = family.working(values), tuple(range(len(values)))
    x, log_hazard = family.quantile(0.4, **values), np.log(-np.log(0.6))

    def log_density(*u):
        natural = [
            each if span.low < 0 else mp.exp(each) for each, span in zip(u, family.ranges, strict=True)
        ]
        return mp.log(mp.diff(lambda at: exact_cdf(name, at, natural), mp.mpf(x)))

    found = family.curves.pointwise(("density",), free, 1)(family.support.working(x), *working)
    with mp.workdps(30):
        orders = np.vstack([np.zeros(len(free), int), np.eye(len(free), dtype=int)]).tolist()
        expected = [float(mp.diff(log_density, list(map(float, working)), each)) for each in orders]
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-12)
    with np.errstate(all="ignore"):
        y, slope, bend = plain_copy(family).quantile_derivatives(log_hazard, working, (0,), 2)
        behind, at, ahead = family.log_curve(
            "quantile", log_hazard, [working[0] + [-1e-3, 0, 1e-3], *working[1:]]
        )
    differences = [at, (ahead - behind) / 2e-3, (ahead - 2 * at + behind) / 1e-6]
    assert [y, slope, bend] == pytest.approx(differences, abs=1e-5)


@every_family
def test_samples_and_targets_follow_the_distribution(name):
    family, values = family_and_values(name)
    drawn = family.sample(400, 1, **values)
    assert stats.kstest([float(exact_cdf(name, x, values.values())) for x in drawn], "uniform").pvalue > 1e-3
    low, high = family.quantile([0, 1], **values)
    median = truth(family, values, "median")
    assert float(exact_cdf(name, median, values.values())) == pytest.approx(0.5)
    nodes, weights = np.polynomial.legendre.leggauss(300)
    p = np.sin(np.pi / 2 * np.sin(np.pi / 4 * (1 + nodes)) ** 2) ** 2  # crowded at both ends
    weights = weights * np.sin(np.pi * np.sin(np.pi / 4 * (1 + nodes)) ** 2) * np.cos(np.pi / 2 * nodes)
    inside = (p > 0) & (p < 1)
    p, weights = p[inside], weights[inside] / weights.sum()
    x = family.quantile(p, **values)
    mean, density = weights @ x, family.pdf(x, **values)
    expected = {
        "mean": mean,
        "variance": weights @ (x - mean) ** 2,
        "shannon_entropy": -weights @ np.log(density),
        "renyi_entropy(2)": -np.log(weights @ density),
        f"mean_residual_life({median})": weights
        @ family.quantile(np.minimum(0.5 + p / 2, 1 - 1e-16), **values)
        - median,
        f"cumulative_hazard({median})": np.log(2),
    }
    for each in (family, plain_copy(family)):
        assert {text: truth(each, values, text) for text in expected} == pytest.approx(expected, rel=1e-6)
        with np.errstate(all="ignore"):
            raw, linear = (moments(each, 2, each.working(values)) for moments in (raw_moments, l_moments))
        assert [*raw, *linear] == pytest.approx(
            [mean, weights @ x**2, mean, weights @ (x * (2 * p - 1))], rel=1e-6
        )
    if scipy := OTHER_SUPPORTS[name][3]:
        frozen = scipy(*values.values())
        assert (low, high, mean, expected["shannon_entropy"]) == pytest.approx(
            (*frozen.support(), frozen.mean(), frozen.entropy())
        )


@every_family
def test_a_typed_copy_is_a_distribution_everywhere_with_no_symmetry(name):
    family, values = family_and_values(name)
    copy = plain_copy(family)
    require_valid(copy, values)
    assert region(Model(copy)).everywhere
    assert not symmetries(Model(copy))
    assert not structure(Model(copy)).unidentified.any()


def test_curves_beyond_ends_that_are_parameters():
    uniform = Distribution(
        "u", ["a", "b"], cdf="(x - a)/(b - a)", support=["a", "b"], bounds={"a": LINE, "b": LINE}
    )
    x, ends = [-3, -1, 0, 3, 4], {"a": -1, "b": 3}
    assert uniform.cdf(x, **ends) == pytest.approx([0, 0, 0.25, 1, 1])
    assert uniform.survival(x, **ends) == pytest.approx([1, 1, 0.75, 0, 0])
    assert uniform.pdf(x, **ends) == pytest.approx([0, 0.25, 0.25, 0.25, 0])
    with np.errstate(all="ignore"):
        beyond = distribution("three_parameter_weibull").curves.pointwise(("survival",), (0, 1, 2), 2)(
            0.0, 0, 0, 1
        )
    assert beyond == [0] * 10
    with pytest.raises(InputError, match="low end of its support is not below"):
        require_valid(uniform, {"a": 3, "b": 1})


def test_an_end_with_bounds_of_its_own_can_be_put_at_an_observation():
    family = Distribution("p", ["a", "s"], survival="(s/x)^a", support=["s", "inf"], bounds={"s": [0.5, 9]})
    x = np.random.default_rng(0).uniform(0.6, 8.9, 2000)
    y = family.support.working(x)
    working = [np.zeros_like(y), family.support.parameter_at(-1, y)]
    assert family.support.ends(working)[0] == pytest.approx(y, abs=1e-13)
    assert family.log_curve("density", y, working) == pytest.approx(-np.log(x))


def test_a_parameter_that_is_one_end_cannot_pass_the_other():
    family = Distribution("p", ["s"], cdf="(x - s)/(1 - s)", support=["s", 1])
    assert family.ranges == ((0, 1),)
    assert Distribution("p", **family.declaration) == family


@pytest.mark.parametrize(
    ("cdf", "advice"),
    [
        ("1 - (s/x)^a", '["s", inf]'),
        ("(x/s)^a", '[0, "s"]'),
        ("1 - exp(-((x - s)/2)^a)", '["s", inf]'),
        ("Phi((x - a)/s)", "[-inf, inf]"),
        ("x^a*(1 + s)/(1 + s*x^a)", "[0, 1]"),
        ("(x/100)^(a*s)", "[0, 100]"),
    ],
)
def test_a_formula_that_needs_a_support_is_told_which(cdf, advice):
    with pytest.raises(InputError) as raised:
        require_valid(Distribution("typed", ["a", "s"], cdf=cdf), {"a": 0.7, "s": 1.6})
    assert str(raised.value).endswith(f"Declare support = {advice}.")


@pytest.mark.parametrize(
    ("support", "message"),
    [
        ([1, 0], "must be below"),
        ("unit", r"\[low, high\]"),
        ([0, "thetta"], "'theta'"),
        ([0, "2*theta"], "one parameter"),
    ],
)
def test_a_bad_support_is_refused(support, message):
    with pytest.raises(InputError, match=message):
        Distribution("bad", ["theta"], cdf="x/theta", support=support)


def test_a_kumaraswamy_with_no_support_still_fits_and_has_a_posterior_mean():
    times = distribution("kumaraswamy").sample(30, 1, a=2, b=3)
    options = {"methods": ["mle", "quadrature"], "prior": "gamma(2, 1)", "targets": "mean", "intervals": []}
    typed = Distribution("typed", ["a", "b"], cdf="1 - (1 - x^a)^b")
    ours, theirs = (
        [row.estimate for row in fit(times, each, **options).rows] for each in ("kumaraswamy", typed)
    )
    assert theirs == pytest.approx(ours, rel=1e-5)


def test_facts_about_models_on_other_supports():
    bounds = {"m": LINE, "n": LINE, "w": [0, 1]}
    mixture = Distribution(
        "m", ["w", "m", "n"], cdf="w*Phi(x - m) + (1 - w)*Phi(x - n)", support=LINE, bounds=bounds
    )
    assert symmetries(Model(mixture)) == (((0, 2, 1), (-1, 1, 1)),)
    facts = structure(Model(distribution("gumbel")))
    assert [*facts.scaling, facts.stretching[1]] == pytest.approx([1, 0, 1], abs=1e-9)
    transmuted = Model(Distribution("t", ["l"], cdf="(1 + l)*x - l*x^2", support=[0, 1]))
    assert region(transmuted).advice == "Declare bounds = { l = [0, 1] }."
    late = Model(Distribution("late", ["a", "s"], survival="min(a, 1)*s/x", support=["s", "inf"]))
    with np.errstate(all="ignore"):
        assert list(is_distribution(late, np.array([[-1.0, 1.0], [0.0, 0.0]]))) == [False, True]


def test_a_moment_exists_just_where_a_power_tail_allows():
    student = Distribution("t2", ["s"], cdf="1/2 + x/(2*sqrt(2*s^2 + x^2))", support=LINE)
    assert truth(student, {"s": 3}, "mean") == pytest.approx(0, abs=1e-7)
    assert truth(student, {"s": 3}, "variance") == np.inf
    pareto = plain_copy(distribution("pareto"))
    assert truth(pareto, {"shape": 1.05, "scale": 2}, "mean") == pytest.approx(42)
    assert truth(pareto, {"shape": 0.98, "scale": 2}, "mean") == np.inf


@settings(derandomize=True, max_examples=15, deadline=None)
@given(
    st.sampled_from(
        [
            ("x^b", [0, 1]),
            ("1 - ((3 - x)/5)^b", [-2, 3]),
            ("1/(1 + exp(-b*x))", LINE),
            ("1 - exp(b - x)", ["b", "inf"]),
            ("(x/b)^2", [0, "b"]),
        ]
    ),
    st.lists(st.sampled_from(GENERATORS), min_size=1, max_size=2),
)
def test_composed_formulas_keep_their_value_on_any_support(base, generators):
    text, support = base
    for generator in [GENERATORS[0], *generators]:
        text = generator.format(G=text)
    family, values = Distribution("composed", ["a", "b"], cdf=text, support=support), {"a": 1.7, "b": 0.6}

    def cdf(x):
        return eval(text.replace("^", "**"), {"exp": mp.exp, "log": mp.log, "x": x, **values})

    with mp.workdps(60):
        for x in family.quantile([0.02, 0.5, 0.8], **values):
            assert family.cdf(x, **values) == pytest.approx(float(cdf(mp.mpf(x))), rel=1e-9)
            assert family.pdf(x, **values) == pytest.approx(float(mp.diff(cdf, mp.mpf(x))), rel=1e-8)


def test_a_formula_need_not_be_a_number_at_its_very_ends():
    arcsine = Distribution("arcsine", ["a", "b"], cdf="2/pi*asin(sqrt((x - a)/(b - a)))", support=["a", "b"])
    require_valid(arcsine, {"a": 1.11, "b": 1.12})
    assert arcsine.cdf([2, 2.1, 4, 5], a=2, b=5) == pytest.approx(stats.arcsine.cdf([2, 2.1, 4, 5], 2, 3))
