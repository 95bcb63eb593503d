"""Distributions made of samples or causes, and the targets that compare their parts."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

from estimators import Distribution, InputError
from estimators.models import Model, require_valid
from estimators.models.structure import structure
from tests.estimators.test_supports import truth

VALUES = {"k": 2.5, "s": 1.3, "t": 0.8}


def pair(strength, stress, **options):
    return Distribution("pair", list(VALUES), samples={"X": strength, "Y": stress}, **options)


@pytest.mark.parametrize(
    ("strength", "stress", "first", "second"),
    [
        ("weibull(k, s)", "weibull(k, t)", stats.weibull_min(2.5, 0, 1.3), stats.weibull_min(2.5, 0, 0.8)),
        (
            "inverse_weibull(s^k, k)",
            "inverse_weibull(t^k, k)",
            stats.invweibull(2.5, 0, 1.3),
            stats.invweibull(2.5, 0, 0.8),
        ),
        ("weibull(k, s)", "exponential(1/t)", stats.weibull_min(2.5, 0, 1.3), stats.expon(0, 0.8)),
        ("lognormal(log(s), t/400)", "gamma(k, 2)", stats.lognorm(0.002, 0, 1.3), stats.gamma(2.5, 0, 0.5)),
        ("pareto(k, s)", "pareto(k, t)", stats.pareto(2.5, 0, 1.3), stats.pareto(2.5, 0, 0.8)),
        ("beta(k, s)", "normal(t, 1)", stats.beta(2.5, 1.3), stats.norm(0.8)),
    ],
)
@pytest.mark.parametrize(("s", "k"), [(1, 1), (2, 4)])
def test_stress_strength_agrees_with_scipy(strength, stress, first, second, s, k):
    def integrand(p):  # the s-th largest of k strengths is at its p-quantile
        return second.cdf(first.ppf(p)) * stats.beta.pdf(p, k - s + 1, s)

    expected = integrate.tanhsinh(integrand, 0, 1, rtol=1e-11).integral
    found = truth(pair(strength, stress), VALUES, f"stress_strength(x, y, s={s}, k={k})")
    assert found == pytest.approx(expected, rel=1e-8)


def test_a_reliability_near_one_keeps_the_digits_of_its_complement():
    family = pair("normal(3*k, s)", "normal(-t, t)")
    (*_, target), working = Model(family).targets("stress_strength(X, Y)"), family.working(VALUES)
    with np.errstate(all="ignore"):
        found = target.transformed(family, working)
    assert found == pytest.approx(stats.norm.logcdf(8.3 / math.hypot(1.3, 0.8)), rel=1e-7, abs=0)


def test_competing_causes_make_one_lifetime():
    causes = {"wear": "weibull(shape=k, scale=s)", "shock": "pareto(k, t)"}
    family = Distribution("series", list(VALUES), causes=causes, masked=0.1)
    wear, shock, x = stats.weibull_min(2.5, 0, 1.3), stats.pareto(2.5, 0, 0.8), np.array([0.01, 0.7, 0.9, 6])
    survival = wear.sf(x) * shock.sf(x)
    assert family.survival(x, **VALUES) == pytest.approx(survival, rel=1e-12, abs=0)
    assert family.pdf(x, **VALUES) == pytest.approx(
        wear.pdf(x) * shock.sf(x) + shock.pdf(x) * wear.sf(x), rel=1e-12, abs=0
    )
    assert family.quantile(1 - survival[:3], **VALUES) == pytest.approx(x[:3])
    mean = integrate.quad(lambda at: wear.sf(at) * shock.sf(at), 0, 9, points=[0.8])[0]
    assert truth(family, VALUES, "mean") == pytest.approx(mean, rel=1e-8)
    assert truth(family, VALUES, "mean(of=wear)") == pytest.approx(wear.mean())


def test_a_declaration_rebuilds_the_whole_with_the_own_distributions_that_it_uses():
    own = {name: Distribution(name, ["gamma", "p"], hazard="gamma + p*x") for name in ("weibull", "unused")}
    family = pair("weibull(gamma=k, p=gamma(s))", "normal(t, s)", own=own)
    assert family.ranges == ((0, math.inf), (0, math.inf), (-math.inf, math.inf))
    assert list(family.declaration["own"]) == ["weibull"]
    assert Distribution("pair", **json.loads(json.dumps(family.declaration))) == family
    assert pickle.loads(pickle.dumps(family)) == family
    assert family.parts["X"].hazard(2, **VALUES) == pytest.approx(2.5 + 2 * math.gamma(1.3))


def test_parts_identify_together_what_neither_does_alone():
    assert not structure(Model(pair("weibull(k, s)", "weibull(k, s*t)"))).unidentified.any()
    assert list(structure(Model(pair("weibull(k, s*t)", "exponential(s*t)"))).unidentified) == [
        False,
        True,
        True,
    ]


def test_an_argument_outside_its_range_is_no_distribution():
    with pytest.raises(InputError, match="in Y, its CDF"):
        require_valid(pair("weibull(k, s)", "exponential(t - s)"), VALUES)


@pytest.mark.parametrize(
    ("declaration", "message"),
    [
        ({"samples": {"X": "weibull(k, s)"}}, "from 2 to 12 samples"),
        ({"samples": {"X": "weibull(k, s)", "x": "exponential(t)"}}, "Letter case"),
        ({"samples": {"X": "weibull(k, s)", "Y": "exponential(s)"}}, "No part uses the parameter t"),
        ({"samples": {"X": "weibull(k)", "Y": "lomax(s, t)"}}, "Part X: weibull needs a formula for scale"),
        ({"samples": {"X": "weibull(k, s*u)", "Y": "lomax(s, t)"}}, r"Part X.*scale=s\*u, 'u' is not known"),
        ({"samples": {"X": "weibul(k, s)", "Y": "lomax(s, t)"}}, "Did you mean 'weibull'"),
        ({"samples": {"X": "pareto(k, 2*s)", "Y": "lomax(s, t)"}}, "one parameter's name"),
        ({"samples": {"X": "weibull(k, s)", "Y": "lomax(s, t)"}, "masked": 0.1}, "needs causes"),
        ({"causes": {"X": "weibull(k, s)", "Y": "lomax(s, t)"}, "masked": 1}, "below 1"),
        ({"causes": {"X": "weibull(k, s)", "unknown": "lomax(s, t)"}}, "cause is masked"),
        ({"causes": {"X": "weibull(k, s)", "Y": "beta(s, t)"}}, "must share a support"),
    ],
)
def test_bad_parts_are_refused(declaration, message):
    with pytest.raises(InputError, match=message):
        Distribution("bad", list(VALUES), **declaration)


def test_a_target_names_its_part_in_one_spelling():
    model = Model(pair("weibull(k, s)", "weibull(k, t)"))
    found = model.targets(["survival(2, of=[x, Y])", "survival(t=2, of=X)"])
    assert [each.label for each in found[3:]] == ["survival(t=2, of=X)", "survival(t=2, of=Y)"]
    for text, message in (
        ("mean", r"mean\(of=X\) or mean\(of=Y\)"),
        ("mean(of=Z)", "no part 'Z'"),
        ("stress_strength(X, x)", "different parts"),
        ("stress_strength(X, Y, s=3, k=2)", "at most k"),
    ):
        with pytest.raises(InputError, match=message):
            model.targets(text)


@pytest.mark.parametrize("rate", [1e-6, 1e6])
def test_proportional_reversed_hazards_in_any_units(rate):
    own = {"ge": Distribution("ge", ["a", "r"], cdf="(1 - exp(-r*x))^a")}
    found = truth(pair("ge(k, t)", "ge(s, t)", own=own), VALUES | {"t": rate}, "stress_strength(X, Y)")
    assert found == pytest.approx(2.5 / 3.8)
