"""Targets that are integrals, and targets written as formulas."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

from estimators import Distribution, InputError, Sample, distribution, fit
from estimators.models import Model, check_formulas
from estimators.models.structure import is_fixed
from tests.estimators.test_supports import plain_copy, truth

WEIBULL, VALUES = distribution("weibull"), {"shape": 1.5, "scale": 2.0}
FROZEN = stats.weibull_min(1.5, 0, 2)
SCIPY = {
    "exponential": lambda rate: stats.expon(0, 1 / rate),
    "weibull": lambda k, s: stats.weibull_min(k, 0, s),
    "gamma": lambda a, rate: stats.gamma(a, 0, 1 / rate),
    "lognormal": lambda mu, s: stats.lognorm(s, 0, np.exp(mu)),
    "birnbaum_saunders": lambda a, s: stats.fatiguelife(a, 0, s),
    "inverse_gaussian": lambda mu, lam: stats.invgauss(mu / lam, 0, lam),
    "generalized_gamma": lambda a, s, c: stats.gengamma(a, c, 0, s),
    "three_parameter_weibull": lambda k, s, m: stats.weibull_min(k, m, s),
}


@pytest.mark.parametrize("name", SCIPY)
def test_closed_forms_and_integrals_agree_with_scipy_at_random_parameters(name):
    family = distribution(name)
    working = list(np.random.default_rng(0).uniform(-0.5, 1.5, (len(family.parameters), 5)))
    points = np.array([span.natural(u) for span, u in zip(family.ranges, working, strict=True)]).T
    frozen = [SCIPY[name](*point) for point in points]
    expected = [[each.mean(), each.std(), each.median(), each.entropy()] for each in frozen]
    for each in (family, plain_copy(family)):
        targets = Model(each).targets(["mean", "sd", "median", "shannon_entropy"])[len(working) :]
        with np.errstate(all="ignore"):
            found = [target.back_transform(target.transformed(each, working)) for target in targets]
        assert np.transpose(found) == pytest.approx(np.array(expected), rel=2e-6)


def test_integrals_in_the_far_tail_and_where_they_diverge():
    for family in (distribution("lomax"), plain_copy(distribution("lomax"))):
        assert truth(family, {"shape": 3, "scale": 2}, "mrl(1e6)") == pytest.approx((2 + 1e6) / 2, rel=1e-9)
        assert truth(family, {"shape": 0.9, "scale": 2}, "mrl(1)") == np.inf
        assert truth(family, {"shape": 1.9, "scale": 2}, "sd") == np.inf
        assert truth(family, {"shape": 0.5, "scale": 2}, "renyi_entropy(0.5)") == np.inf
    assert truth(distribution("exponential"), {"rate": 2}, "mrl(5000)") == pytest.approx(0.5, rel=1e-9)
    assert truth(WEIBULL, {"shape": 0.4, "scale": 1}, "renyi_entropy(2)") == -np.inf


def test_the_mean_of_a_mixture_whose_parts_lie_far_apart():
    family = Distribution("two", ["r"], survival="exp(-x^4)/2 + exp(-(x/r)^4)/2")
    assert truth(family, {"r": 300}, "mean") == pytest.approx(150.5 * math.gamma(1.25), rel=1e-8)


@pytest.mark.parametrize(
    ("text", "expected", "span"),
    [
        ("shape*scale", 3, (0, math.inf)),
        ("shape - scale", -0.5, (-math.inf, math.inf)),
        ("shape/(shape + scale)", 3 / 7, (0, 1)),
        ("1 - survival(1e-9)", FROZEN.cdf(1e-9), (0, 1)),
        ("survival(t=3)/reliability(1)", FROZEN.sf(3) / FROZEN.sf(1), (0, 1)),
        ("quantile(0.75) - quantile(0.25)", FROZEN.ppf(0.75) - FROZEN.ppf(0.25), (0, math.inf)),
        ("(mean - 5)/sd", (FROZEN.mean() - 5) / FROZEN.std(), (-math.inf, math.inf)),
        ("min(9 - mean, mean - 1)/(3*sd)", (FROZEN.mean() - 1) / 3 / FROZEN.std(), (-math.inf, math.inf)),
        ("exp(shannon_entropy)*gamma(twice)", np.exp(FROZEN.entropy()) * 2, (0, math.inf)),
    ],
)
def test_a_formula_has_its_value_and_its_range(text, expected, span):
    formulas = {"mine": text, "twice": "2*shape", "idle": "scale"}
    assert truth(WEIBULL, VALUES, "mine", formulas) == pytest.approx(expected, rel=1e-12, abs=0)
    target = Model(WEIBULL).targets("mine", formulas)[-1]
    assert (target.label, target.range) == ("mine", span)
    assert list(target.definition) == ["mine", "twice"][: 1 + ("twice" in text)]
    assert pickle.loads(pickle.dumps(target)) == target


def test_a_formula_wins_over_a_builtin_target_and_takes_a_part():
    assert truth(WEIBULL, VALUES, "median", {"median": "scale"}) == pytest.approx(2)
    pair = Distribution("pair", ["a", "b"], samples={"X": "exponential(a)", "Y": "exponential(b)"})
    assert truth(pair, {"a": 2, "b": 5}, "ratio(of=x)", {"ratio": "mean/mean(of=Y)"}) == pytest.approx(2.5)


def test_a_formula_has_a_standard_error_and_a_posterior_like_any_other():
    sample, formulas = Sample([0.4, 1.1, 2.5, 0.2, 3.3, 0.9]), {"index": "1 - 0.9/mean"}
    options = {
        "methods": ["mle", "quadrature"],
        "prior": "gamma(2, 1)",
        "intervals": ["wald", "equal_tailed"],
    }
    table = fit(sample, "exponential", targets="index", formulas=formulas, **options).to_pandas()
    mle, _, bayes, credible = table[table.target == "index"].itertuples()
    rate, posterior = 6 / 8.4, stats.gamma(8, 0, 1 / 9.4)
    assert (mle.estimate, mle.se) == pytest.approx((1 - 0.9 * rate, 0.9 * rate / math.sqrt(6)))
    assert bayes.estimate == pytest.approx(1 - 0.9 * posterior.mean(), rel=1e-5)
    assert (credible.upper, credible.lower) == pytest.approx(
        1 - 0.9 * posterior.ppf([0.025, 0.975]), abs=1e-3
    )


@pytest.mark.parametrize(
    ("formulas", "message"),
    [
        ({"f": "g + 1", "g": "2*f"}, "in a circle: f, g, f"),
        ({"f": "shap*2"}, "Did you mean 'shape'"),
        ({"f": "survival"}, "survival needs t"),
        ({"f": "survival(-1)"}, "t must be positive"),
        ({"f": "quantile([0.1, 0.9])"}, "a list"),
        ({"f": "future(1, 5)"}, "a prediction"),
        ({"f": "2*pi"}, "no parameter or target"),
        ({"f": "mean(of=X)"}, "no part 'X'"),
        ({"f": "mean - mean"}, "no parameter or target"),
        ({"f": "mean median"}, "before 'median'"),
    ],
)
def test_a_bad_formula_is_refused(formulas, message):
    with pytest.raises(InputError, match=message):
        Model(WEIBULL).targets("f", formulas)


@pytest.mark.parametrize("formulas", [{"two words": "mean"}, {"f": 3}, {"f": "(mean"}, {"f": "1", "F": "2"}])
def test_what_needs_no_model_is_refused_without_one(formulas):
    with pytest.raises(InputError):
        check_formulas(formulas)


@pytest.mark.parametrize(("name", "status"), [("weibull", "undefined"), ("gamma", "ok")])
def test_an_integral_shows_a_posterior_mean_to_exist_just_where_a_closed_form_does(name, status):
    times, options = (
        FROZEN.rvs(30, random_state=1),
        {"prior": "gamma(2, 1)", "targets": "sd", "intervals": []},
    )
    family = distribution(name)
    closed, integral = (
        fit(times, each, methods="quadrature", **options).rows[-1] for each in (family, plain_copy(family))
    )
    assert closed.status == integral.status == status
    assert integral.estimate == (closed.estimate and pytest.approx(closed.estimate, rel=1e-6))


def test_a_target_at_a_time_in_large_units_is_not_taken_for_a_constant():
    times = -3e9 + 2e7 * np.array([-1, 0, 1, -0.5, 0.5])
    found = fit(times, "normal", targets="mean_residual_life(-3e9)", intervals=[]).rows[-1]
    assert found.estimate == pytest.approx(times.std() * math.sqrt(2 / math.pi))
    for name, known, text, fixed in (
        ("log_logistic", {"shape": 3}, "hazard(1e9)", False),
        ("log_logistic", {"shape": 3}, "cv", True),
        ("gumbel", {"scale": 3}, "sd", True),
    ):
        model = Model(plain_copy(distribution(name)), known)
        assert is_fixed(model, model.targets(text)[-1]) == fixed


def test_the_spread_of_a_distribution_far_from_zero():
    found = truth(plain_copy(distribution("gumbel")), {"location": 1e9, "scale": 3}, "sd")
    assert found == pytest.approx(3 * math.pi / math.sqrt(6), rel=1e-6)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_a_quantile_is_found_from_a_start_at_which_the_formula_fails(unit):
    found = distribution("inverse_gaussian").quantile([0.1, 0.9], mu=unit, lam=100 * unit)
    assert found / unit == pytest.approx(stats.invgauss.ppf([0.1, 0.9], 0.01, 0, 100))


def test_renyis_entropy_of_order_one_is_pointed_to_shannons():
    with pytest.raises(InputError, match="it is shannon_entropy"):
        Model(WEIBULL).targets("renyi_entropy(1)")
