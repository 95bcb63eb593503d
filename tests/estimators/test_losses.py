import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from estimators import fit
from estimators.language import catalog
from validation.comparisons import experiment

pytestmark = pytest.mark.filterwarnings("error")
few = settings(derandomize=True, max_examples=4, deadline=None)
replicates = st.integers(0, 999)
METHODS = ["quadrature", "lindley", "importance", "mcmc(draws=400, burn_in=100)", "e_bayes(uniform, 1)"]
# One row enrols a loss in the test that its rule minimises it.
RULES = [
    "squared_error",
    "linex(c={c})",
    "linex(c=-{c}, omega=0.3)",
    "general_entropy(q={c})",
    "general_entropy(q=-{c}, omega=0.6)",
    "entropy",
    "precautionary",
    "precautionary(omega=0.5)",
    "nlinex(c={c}, exact=true)",
    "absolute_error",
    "weighted_squared_error(power=-1)",
    "weighted_squared_error(power=-{c})",
    "weighted_squared_error(power={c})",
    "k_loss",
    "squared_log_error",
]


def estimates(replicate, method, losses):
    sample = experiment("weibull", (1.5, 2), 30, "type2(24)").sample(1, replicate)
    found = fit(
        sample,
        "weibull",
        methods=method,
        prior=None if method == "mle" else "gamma(2, 1)",
        losses=losses,
        targets="survival(1)",
        intervals=[],
    )
    return np.array([row.estimate for row in found.rows], float).reshape(-1, 3)


def test_every_loss_has_a_row():
    builtin = {name for name, cls in catalog.classes("loss").items() if not cls.source}
    assert {rule.partition("(")[0] for rule in RULES} == builtin


@pytest.mark.parametrize("method", METHODS)
@few
@given(replicates)
def test_identities(method, replicate):
    all_mle = ["squared_error(1)", "linex(-9, 1)", "general_entropy(2, 1)", "entropy(1)", "precautionary(1)"]
    like_mean = ["squared_error", "general_entropy(-1)", "linex(1e-9)", "nlinex(1e-9, true)"]
    found = estimates(replicate, method, [*all_mle, *like_mean, "squared_error(0.3)", "linex(1e-9, 0.3)"])
    assert found[:5] == pytest.approx(np.tile(estimates(replicate, "mle", []), (5, 1)), rel=1e-12)
    assert found[6:9] == pytest.approx(np.tile(found[5], (3, 1)), rel=1e-7)
    assert found[10] == pytest.approx(found[9], rel=1e-7)


@pytest.mark.parametrize("rule", RULES)
@few
@given(replicates, st.floats(0.2, 3))
def test_each_rule_minimises_its_loss(rule, replicate, c):
    times = experiment("exponential", (1,), 12).sample(1, replicate).time
    loss, posterior = catalog.parse("loss", rule.format(c=c)), stats.gamma(14, scale=1 / (times.sum() + 4))
    values = np.linspace(1e-3, 25, 200_001)
    weights = posterior.pdf(values) / posterior.pdf(values).sum()

    def risk(estimate):
        return loss.mle_weight * loss.value(estimate, 1 / times.mean()) + (
            1 - loss.mle_weight
        ) * weights @ loss.value(estimate, values)

    best = optimize.minimize_scalar(risk, bounds=(0.05, 5), options={"xatol": 1e-7}).x
    for row in fit(
        times,
        "exponential",
        methods=["conjugate", "quadrature"],
        prior="gamma(2, 4)",
        losses=loss,
        intervals=[],
    ).rows:
        assert row.estimate == pytest.approx(best, abs=2e-4)


def test_a_large_linex_constant_on_a_large_parameter_does_not_overflow():
    times = np.full(400, 1e-3)
    exact = 402 * np.log1p(50 / 0.402) / 50
    methods = ["conjugate", "quadrature"]
    rows = fit(
        times,
        "exponential",
        methods=methods,
        prior="gamma(2, 0.002)",
        losses=["linex(50, [0, 0.5])", "nlinex(50, true)"],
        intervals=[],
    ).rows
    nlinex = optimize.brentq(lambda d: 50 * (d - exact) - np.log1p(2 * (1000 - d)), 0, 999)
    assert [row.estimate for row in rows] == pytest.approx(
        [exact, exact + np.log(2) / 50, nlinex] * 2, rel=1e-6
    )


def test_a_loss_on_ratios_is_undefined_for_a_parameter_that_may_be_negative():
    prior = {"mu": "normal(0, 2)", "sigma": "gamma(2, 2)"}
    rows = fit(
        [0.2, 0.5, 0.3, 0.9],
        "lognormal",
        methods="quadrature",
        prior=prior,
        losses=["entropy", "linex(1)"],
        intervals=[],
    ).rows
    assert [row.status for row in rows] == ["undefined", "ok", "ok", "ok"]
