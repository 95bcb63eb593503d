import pickle

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from estimators import Distribution, InputError, dataset, fit
from estimators.language import catalog
from estimators.simulation import Experiment
from tests.estimators.test_distributions import family_and_values

COMPLETE = catalog.parse("censoring", "complete")


@pytest.mark.parametrize(
    ("name", "parameters", "declaration"),
    [
        ("weibull", ["θ", "lambda"], {"cdf": "1 - e^(-(x/lambda)^θ)"}),
        ("weibull", ["gamma", "E"], {"cumulative_hazard": "exp(gamma*ln(x/E))"}),
        ("inverse_weibull", ["a", "beta"], {"survival": "1 − exp[−a/x**beta]"}),
        ("log_logistic", ["k", "s"], {"cdf": "x^k/(s^k + x^k)"}),
        ("lomax", ["a", "s"], {"cdf": "1 - (s/(x + s))^a"}),
        ("gompertz", ["a", "b"], {"cdf": "-expm1(b/a*(1 - exp(a*x)))"}),
        (
            "lognormal",
            ["m", "s"],
            {"survival": "erfc((log(x) - m)/(s*sqrt(2)))/2", "bounds": {"m": ("-inf", "inf")}},
        ),
        ("oge_inverse_weibull", ["a", "b", "z"], {"cdf": "1 - exp(-z*exp(-b*x^-a)/(1 - exp(-b*x^-a)))"}),
    ],
)
def test_a_formula_as_a_paper_prints_it_is_made_stable(name, parameters, declaration):
    builtin, values = family_and_values(name)
    own = pickle.loads(pickle.dumps(Distribution("own", parameters, **declaration)))
    mine = dict(zip(parameters, values.values(), strict=True))
    x = np.r_[
        builtin.quantile([1e-40, 1e-9, 0.5, 1 - 1e-15], **values), 2 * builtin.quantile(1 - 1e-15, **values)
    ]
    for curve in ("cdf", "survival", "pdf"):
        assert getattr(own, curve)(x, **mine) == pytest.approx(
            getattr(builtin, curve)(x, **values), rel=1e-9, abs=0
        )
    assert Distribution("own", **own.declaration) == own


LITERATURE = {
    "exponentiated Weibull": ("(1 - exp(-(x/s)^k))^a", {"a": 2.0, "k": 1.3, "s": 1.5}, {}),
    "Burr XII": ("1 - (1 + x^c)^(-k)", {"c": 2.0, "k": 1.5}, {}),
    "Lindley": ("1 - (1 + t + t*x)/(1 + t)*exp(-t*x)", {"t": 1.2}, {}),
    "Marshall-Olkin": ("1 - a*exp(-r*x)/(1 - (1 - a)*exp(-r*x))", {"a": 2.5, "r": 1.2}, {}),
    "alpha power": ("(a^(1 - exp(-r*x)) - 1)/(a - 1)", {"a": 4.0, "r": 1.2}, {}),
    "transmuted": ("(1 + l)*(1 - exp(-r*x)) - l*(1 - exp(-r*x))^2", {"l": -0.5, "r": 1.0}, {"l": (-1, 1)}),
    "Kumaraswamy-exponential": ("1 - (1 - (1 - exp(-x))^a)^b", {"a": 2.0, "b": 0.7}, {}),
    "Chen": ("1 - exp(l*(1 - exp(x^b)))", {"l": 0.4, "b": 0.7}, {}),
    "additive hazards": ("1 - exp(-a*x - b*x^2)", {"a": 0.5, "b": 0.8}, {}),
    "sine": ("sin(pi/2*(1 - exp(-r*x)))", {"r": 0.8}, {}),
    "mixture": ("w*(1 - exp(-x)) + (1 - w)*(1 - exp(-r*x))", {"w": 0.4, "r": 9.0}, {"w": (0, 1)}),
    "Birnbaum-Saunders": ("Phi((sqrt(x/b) - sqrt(b/x))/a)", {"a": 0.5, "b": 2.0}, {}),
    "flexible Weibull": ("1 - exp(-exp(a*x - b/x))", {"a": 0.5, "b": 1.0}, {}),
    "Nadarajah-Haghighi": ("1 - exp(1 - (1 + l*x)^a)", {"a": 0.6, "l": 2.0}, {}),
}


@pytest.mark.parametrize("name", LITERATURE)
def test_distributions_of_the_literature_need_only_their_cdf(name):
    text, values, bounds = LITERATURE[name]
    family = Distribution(name, list(values), cdf=text, bounds=bounds)
    sample = Experiment(family, values, 2000, catalog.parse("censoring", "type2(fraction=0.95)")).sample(1, 0)
    functions = {"exp": mp.exp, "sin": mp.sin, "pi": mp.pi, "sqrt": mp.sqrt, "Phi": mp.ncdf}

    def cdf(x):
        return eval(text.replace("^", "**"), functions | values | {"x": x})

    for p in (0.01, 0.5, 0.999):
        x = float(family.quantile(p, **values))
        assert float(cdf(x)) == pytest.approx(p, rel=1e-10)
        assert family.pdf(x, **values) == pytest.approx(float(mp.diff(cdf, x)), rel=1e-8)
    for row in fit(sample, family, intervals=[]).rows:
        assert abs(row.estimate - values[row.target]) < 4 * row.se


def test_a_users_inverse_weibull_gives_the_builtins_estimates():
    own = Distribution("own", ["alpha", "beta"], cdf="exp(-alpha/x^beta)")
    options = {
        "methods": ["mle", "lindley", "quadrature"],
        "prior": "gamma(1, 1)",
        "targets": ["hazard(1)", "quantile(0.9)"],
    }
    ours, theirs = (
        fit(dataset("bladder-cancer"), each, **options).to_pandas() for each in ("inverse_weibull", own)
    )
    numbers = ["estimate", "se", "lower", "upper"]
    assert list(theirs.status) == list(ours.status)
    assert theirs[numbers].to_numpy() == pytest.approx(ours[numbers].to_numpy(), rel=1e-6, nan_ok=True)


@pytest.mark.parametrize(
    ("declaration", "reason"),
    [
        ({"cdf": "exp(-a*x)"}, "rise from 0 to 1|decreases"),
        ({"survival": "1 - exp(-a*x)"}, "fall from 1 to 0|decreases"),
        ({"cdf": "a*x"}, "outside 0 to 1"),
        ({"cdf": "(1 - exp(-x))/a"}, "rises only to 0.5"),
        ({"cdf": "1 - exp(-x)/a"}, "starts at 0.5"),
        ({"cdf": "1 - exp(-x)*(1 + a*x)"}, "outside 0 to 1|decreases"),
        ({"cdf": "1 - exp(-x*(1 + sin(a*x)/2))"}, "decreases"),
        ({"cdf": "1 - exp(-a*x)", "quantile": "-log(p)/a"}, "does not invert"),
    ],
)
def test_what_is_not_a_distribution_is_refused_with_the_reason(declaration, reason):
    with pytest.raises(InputError, match=reason):
        Experiment(Distribution("bad", ["a"], **declaration), {"a": 2}, 10, COMPLETE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').system('true') + a*x", "not known"),
        ("x.__class__ + a", "expected the end"),
        ("(lambda: a)(x)", "not known"),
        ("a*x; x", "expected the end"),
        ("1 - exp(-a x)", "write \\* for a product"),
        ("1 - epx(-a*x)", "Did you mean 'exp'"),
        ("1 - exp(-a*x", "expected '\\)'"),
        ("1 - exp(-x)", "does not use a"),
        ("a*x/0", "divides by zero"),
        ("a*x^9^9^9", "exponent"),
        ("((((a + x)^99)^99)^99)^99", "exponents multiply"),
        ("a*x*exp(exp(exp(9)))", "too large"),
        ("exp(999*(999*(999*log(2*a*x))))", "too large|exponent"),
        ("(" * 40 + "a*x" + ")" * 40, "nests more than"),
        ("tanh(" * 15 + "a*x" + ")" * 15, "over 4,000 terms"),
        ("-" * 40 + "a*x", "nests more than"),
        ("a*x" + "+x" * 200, "the limit is 250"),
        ("a*x" + " " * 2000, "the limit is 1,000"),
    ],
)
def test_a_formula_cannot_run_code_or_run_away(text, message):
    with pytest.raises(InputError, match=message):
        Distribution("bad", ["a"], cdf=text)


# Each step turns a CDF G into another, as the generators of the literature do.
GENERATORS = [
    "({G})^a",
    "1 - (1 - ({G}))^b",
    "({G})/(({G}) + a*(1 - ({G})))",
    "1 - exp(-b*({G})/(1 - ({G})))",
    "log(1 + a*({G}))/log(1 + a)",
]


@settings(derandomize=True, max_examples=25, deadline=None)
@given(
    st.sampled_from(["1 - exp(-x^a*b)", "exp(-a/x^b)", "x^a/(b + x^a)"]),
    st.lists(st.sampled_from(GENERATORS), min_size=1, max_size=2),
)
def test_composed_formulas_keep_their_value(base, generators):
    text = base
    for generator in generators:
        text = generator.format(G=text)
    family, values = Distribution("composed", ["a", "b"], cdf=text), {"a": 1.7, "b": 0.6}

    def cdf(x):
        return eval(text.replace("^", "**"), {"exp": mp.exp, "log": mp.log, "x": x, **values})

    with mp.workdps(60):
        for x in family.quantile([0.02, 0.5, 0.98], **values):
            assert family.cdf(x, **values) == pytest.approx(float(cdf(mp.mpf(x))), rel=1e-10)
            assert family.pdf(x, **values) == pytest.approx(float(mp.diff(cdf, mp.mpf(x))), rel=1e-9)


def test_a_location_on_the_whole_line_may_be_in_any_units():
    times = stats.norm(5e6, 2e4).rvs(50, random_state=1)
    family = Distribution(
        "log_gumbel", ["m", "s"], cdf="exp(-exp(-(log(x) - m)/s))", bounds={"m": (-np.inf, np.inf)}
    )
    assert list(fit(times, family).parameters.values()) == pytest.approx(
        stats.gumbel_r.fit(np.log(times)), rel=1e-6
    )


def test_a_sum_keeps_its_slower_term_where_the_other_has_long_underflowed():
    family = Distribution("mixed", ["a"], survival="exp(-a*x)/2 + 1/(1 + x^3)/2")
    assert family.survival(1e20, a=1) == pytest.approx(5e-61, rel=1e-12, abs=0)
    assert family.pdf(1e20, a=1) == pytest.approx(1.5e-80, rel=1e-12, abs=0)


def test_a_quantile_in_the_gap_of_a_mixture():
    cdf = "w*Phi(log(x)/0.1) + (1 - w)*Phi((log(x) - m)/0.1)"
    family, p = Distribution("apart", ["w", "m"], bounds={"w": [0, 1]}, cdf=cdf), np.array([0.2, 0.5, 0.9])
    y = np.log(family.quantile(p, w=0.5, m=3))
    assert (special.ndtr(y / 0.1) + special.ndtr((y - 3) / 0.1)) / 2 == pytest.approx(p, abs=1e-12)
