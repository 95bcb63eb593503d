import numpy as np
import pytest
from scipy import integrate, special

from estimators import fit
from tests.estimators import references
from tests.estimators.references import TIMES, rows_by_labels

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(("scale", "upper"), [(1, 2), (1, 200), (0.002, 3)])
@pytest.mark.slow
def test_e_bayes_against_the_double_integral(scale, upper):
    n, total = 5, TIMES.sum() * scale
    rules = {
        ("squared_error", "rate"): lambda a, b: (n + a) / (total + b),
        ("linex(c=2, omega=0.3)", "rate"): lambda a, b: (
            -np.log(0.3 * np.exp(-2 * n / total) + 0.7 * (1 + 2 / (total + b)) ** -(n + a)) / 2
        ),
        ("absolute_error", "rate"): lambda a, b: special.gammaincinv(n + a, 0.5) / (total + b),
        ("squared_error", "survival(t=1)"): lambda a, b: (1 + 1 / (total + b)) ** -(n + a),
    }
    densities = {
        "decreasing": lambda b: 2 * (upper - b) / upper**2,
        "uniform": lambda b: 1 / upper,
        "increasing": lambda b: 2 * b / upper**2,
    }
    method = f"e_bayes([decreasing, uniform, increasing], {upper})"
    losses = list(dict.fromkeys(loss for loss, _ in rules))
    rows = rows_by_labels(
        fit(
            TIMES * scale,
            "exponential",
            methods=method,
            prior="gamma(9, 9)",
            losses=losses,
            targets="survival(1)",
            intervals=[],
        )
    )
    for hyperprior, density in densities.items():
        for (loss, target), rule in rules.items():
            expected = integrate.dblquad(
                lambda b, a, rule=rule, density=density: rule(a, b) * density(b), 0, 1, 0, upper, epsrel=1e-6
            )[0]
            assert rows[
                f"e_bayes(hyperprior={hyperprior}, upper={upper})", loss, None, target
            ].estimate == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("target", "loss"), [("survival(2)", "squared_error"), ("cv", "absolute_error")])
def test_e_bayes_varies_every_prior_together_for_a_derived_target(target, loss):
    nodes, weights = np.polynomial.legendre.leggauss(5)

    def estimate(method, prior):
        found = references.refit(
            "fluid-progressive", methods=method, prior=prior, targets=target, losses=loss, intervals=[]
        )
        return found.rows[-1].estimate

    shares = (nodes + 1) / 2
    estimates = [
        [estimate("quadrature", f"gamma({a}, {0.1 * s**2})") * 2 * s for s in shares] for a in shares
    ]
    assert estimate("e_bayes(uniform, 0.1)", "gamma(5, 5)") == pytest.approx(
        weights @ estimates @ weights / 4, abs=1e-4
    )


def test_e_bayes_is_undefined_where_small_rates_make_the_expectation_diverge():
    found = references.refit(
        "covid-42", methods="e_bayes(increasing, 10)", losses="linex(c=-2, omega=0.3)", intervals=[]
    )
    assert {row.target: row.status for row in found.rows} == {
        "alpha": "ok",
        "beta": "ok",
        "zeta": "undefined",
    }


def test_one_unknown_needs_no_prior():
    given, absent = (
        references.exponential("e_bayes(decreasing, 4)", prior=each) for each in ("gamma(9, 1)", None)
    )
    assert absent[0].estimate == pytest.approx(given[0].estimate, rel=1e-5)


def test_a_parameter_that_can_be_negative_keeps_its_prior():
    prior = {"mu": "normal(0, 3)", "sigma": "gamma(2, 1)"}
    found = fit(TIMES, "lognormal", methods=["quadrature", "e_bayes(uniform, 2)"], prior=prior, intervals=[])
    mu, sigma, e_mu, e_sigma = (row.estimate for row in found.rows)
    assert e_mu == pytest.approx(mu, abs=1e-4) and e_sigma != pytest.approx(sigma, rel=0.01)
