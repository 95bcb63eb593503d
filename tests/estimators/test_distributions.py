"""Every row of `textbook.FAMILIES` goes through every test here."""

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, stats

from estimators import Distribution, InputError, distribution
from estimators.data.batch import Batch
from estimators.data.samples import Sample
from estimators.formulas import incomplete, kernels
from estimators.inference.likelihood import Likelihood
from estimators.language import catalog
from estimators.models.distributions.builtin import BUILTIN
from estimators.models.model import Model
from validation import textbook
from validation.comparisons import experiment
from validation.textbook import FAMILIES

every_family = pytest.mark.parametrize("name", FAMILIES)


def family_and_values(name):
    family = distribution(name)
    return family, dict(zip(family.parameters, FAMILIES[name][2], strict=True))


def exact(name, x, values):
    """(cdf, survival, density) by mpmath, at its current precision."""
    kind, formula, _ = FAMILIES[name]
    x, values = mp.mpf(x), [mp.mpf(each) for each in values]
    given, step = formula(x, *values), x * mp.mpf(10) ** (-mp.mp.dps // 4)
    density = abs(formula(x + step, *values) - formula(x - step, *values)) / (2 * step)
    return (given, 1 - given, density) if kind == "cdf" else (1 - given, given, density)


def test_every_builtin_has_a_row():
    assert set(FAMILIES) == set(BUILTIN) - set(textbook.OTHER_SUPPORTS) == set(textbook.LOG_CURVES)


@every_family
def test_curves_are_accurate_far_into_both_tails(name):
    family, values = family_and_values(name)
    log_hazards = np.log([1e-100, 1e-17, 1e-4, 0.7, 9, 40, 230])
    with np.errstate(all="ignore"):
        times = np.exp(family.log_curve("quantile", log_hazards, family.working(values)))
    with mp.workdps(240):
        for x, log_hazard in zip(times, log_hazards, strict=True):
            cdf, survival, density = exact(name, x, values.values())
            assert float(mp.log(-mp.log(survival))) == pytest.approx(log_hazard, abs=1e-10)
            found = [curve(x, **values) for curve in (family.cdf, family.survival, family.pdf, family.hazard)]
            assert found == pytest.approx(
                [float(v) for v in (cdf, survival, density, density / survival)], rel=1e-10, abs=0
            )


@every_family
@pytest.mark.slow
def test_likelihood_derivatives_to_third_order(name):
    family, values = family_and_values(name)
    failure, censored = family.quantile([0.3, 0.8], **values)
    point = textbook.working(name, list(values.values()))

    def log_likelihood(*u):
        natural = [u[0], mp.exp(u[1])] if name == "lognormal" else map(mp.exp, u)
        natural = list(natural)
        return mp.log(exact(name, failure, natural)[2]) + 3 * mp.log(exact(name, censored, natural)[1])

    batch = Batch.of(Sample([failure, censored], [1, 0], [1, 3]))
    found = Likelihood.of(Model(family), batch).derivatives(point[:, None], 3)
    tolerances = (1e-12, 1e-9, 1e-8, 1e-9)
    with mp.workdps(60):
        for order, tolerance in enumerate(tolerances):
            for index in {tuple(sorted(each)) for each in np.ndindex((len(point),) * order)}:
                orders = [index.count(j) for j in range(len(point))]
                expected = float(mp.diff(log_likelihood, list(point), orders, h=mp.mpf("1e-8")))
                assert found[order][index[::-1]][0] == pytest.approx(expected, rel=tolerance, abs=tolerance)


@every_family
def test_samples_follow_the_distribution(name):
    family, values = family_and_values(name)
    drawn = family.sample(4000, 1, **values)
    log_survival = textbook.evaluated(textbook.LOG_CURVES[name](drawn, *values.values())[1])
    assert stats.kstest(-log_survival, "expon").pvalue > 1e-3


@every_family
def test_targets_match_their_definitions(name):
    family, values = family_and_values(name)
    design = experiment(name, values.values(), 10)

    def truth(text):
        return design.truth(catalog.parse("target", text))

    def moment(k):
        def integrand(y):
            return np.exp((k + 1) * y + family.logpdf(np.exp(y), **values))

        return integrate.quad(integrand, -40, 150, points=[-3, 0, 3, 10], limit=300)[0]

    with mp.workdps(60):
        cdf, survival, density = map(float, exact(name, 1.1, values.values()))
    assert truth("survival(1.1)") == pytest.approx(survival)
    assert truth("reversed_hazard(1.1)") == pytest.approx(density / cdf, rel=1e-10)
    assert truth(f"quantile({cdf!r})") == pytest.approx(1.1)
    tail_index = {
        "inverse_exponential": 1,
        "inverse_rayleigh": 2,
        "odd_frechet_inverse_exponential": 1.5,
    }.get(name, np.inf)
    for order, text in enumerate(("mean", "cv"), 1):
        if order >= tail_index:
            with pytest.raises(InputError, match="does not exist"):
                truth(text)
        else:
            assert truth(text) == pytest.approx(
                moment(1) if order == 1 else np.sqrt(moment(2) / moment(1) ** 2 - 1), rel=1e-6
            )


@every_family
def test_a_users_copy_without_a_quantile_formula_inverts_to_the_same(name):
    family, values = family_and_values(name)
    copy = Distribution(
        "copy", **{key: text for key, text in family.declaration.items() if key != "quantile"}
    )
    p = np.r_[1e-30, np.linspace(1e-4, 1 - 1e-4, 3000), 1 - 1e-15]
    assert copy.quantile(p, **values) == pytest.approx(family.quantile(p, **values), rel=1e-11, abs=0)


def test_curves_at_the_ends_of_the_support():
    weibull, values = family_and_values("weibull")
    assert list(weibull.cdf([-1, 0, np.inf], **values)) == [0, 0, 1]
    assert list(weibull.pdf([-1, 1e300, np.inf], **values)) == [0, 0, 0]
    assert list(weibull.quantile([0, 1], **values)) == [0, np.inf]


@pytest.mark.parametrize(
    ("a", "b", "log_x"),
    [
        (0.8, 4, -1),
        (3, 0.5, -900),
        (2, 3000, -0.5),
        (1e9, 0.6, -1e-9),
        (1e9, 2, -1e-6),
        (0.01, 1e60, -150),
        (0.012, 1e60, -131),
        (300, 200, -0.5),
    ],
)
@np.errstate(all="ignore")
def test_incomplete_beta_in_both_tails(a, b, log_x):
    with mp.workdps(100):
        x = mp.exp(log_x)
        logs = [np.array(float(each)) for each in (mp.log(a), mp.log(b), log_x, mp.log1p(-x))]

        def tail(a, b, x, rest):
            a, b = mp.mpf(a), mp.mpf(b)
            if x > 0.9:
                with mp.workdps(700):
                    return 1 - tail(b, a, rest, x)
            return x**a * rest**b / (a * mp.beta(a, b)) * mp.hyp2f1(a + b, 1, a + 1, x, maxterms=10**6)

        with mp.workdps(700):
            x = mp.exp(log_x)
            expected = [float(mp.log(tail(a, b, x, 1 - x))), float(mp.log(tail(b, a, 1 - x, x)))]
    found = [
        incomplete.log_betainc([(0, 0)], *(logs[i] for i in order))[0]
        for order in ((0, 1, 2, 3), (1, 0, 3, 2))
    ]
    assert found == pytest.approx(expected, rel=1e-10, abs=1e-300)


@pytest.mark.parametrize(("a", "log_x"), [(2.5, 0.3), (3, -400), (0.01, -900), (2, 7), (400, 2), (400, 7.5)])
@np.errstate(all="ignore")
def test_incomplete_gamma_in_both_tails(a, log_x):
    with mp.workdps(600):
        lower = mp.gammainc(a, 0, mp.exp(log_x), regularized=True)
        expected = [float(mp.log(lower)), float(mp.log1p(-lower))]
    found = [incomplete.log_gammainc([(0,)], np.log(a), np.array(log_x), side)[0] for side in (1, -1)]
    assert found == pytest.approx(expected, rel=1e-11, abs=1e-300)


@pytest.mark.parametrize(("a", "b"), [(0.02, 0.7), (900, 3), (1100, 0.3), (1e13, 0.6), (5e4, 8e4)])
def test_log_beta_keeps_its_digits_when_one_argument_is_huge(a, b):
    with mp.workdps(80):
        for i, j in [(0, 0), (1, 0), (2, 0), (3, 0), (0, 1), (0, 2), (1, 1), (2, 1)]:
            expected = mp.diff(lambda p, q: mp.log(mp.beta(p, q)), (a, b), (i, j))
            assert kernels.log_beta(i, j, np.array(a * 1.0), np.array(b * 1.0)) == pytest.approx(
                float(expected), rel=1e-10, abs=0
            )
