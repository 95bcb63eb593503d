"""An expectation that does not exist is undefined, however well its divergence hides."""

import numpy as np
import pytest
from scipy import special, stats

from estimators import Sample, fit
from tests.estimators import references
from tests.estimators.references import TIMES, exponential
from validation.comparisons import analysis, experiment

pytestmark = pytest.mark.filterwarnings("error")
ENGINES = ["conjugate", "quadrature", "importance", "mcmc(draws=2000)"]


@pytest.mark.parametrize("method", ENGINES)
def test_what_does_not_exist_is_undefined(method):
    rate = 1 + TIMES.sum()
    losses = [f"linex(c={-rate - 0.01})", "general_entropy(q=7.5)", "linex(c=-1)"]
    assert [row.status for row in exponential(method, losses=losses)] == ["undefined", "undefined", "ok"]
    no_failures = Sample([2], [0], [10])
    assert [row.status for row in exponential(method, no_failures, "gamma(0, 0)")] == ["undefined"]
    plain, balanced = exponential(method, no_failures, losses="squared_error(omega=[0, 0.5])")
    assert plain.estimate == pytest.approx(2 / 21, rel=4 / np.sqrt(2 * 1000))
    assert balanced.status == "too_few_failures"


def test_an_expectation_that_only_just_exists():
    rate = 1 + TIMES.sum()
    (row,) = exponential("quadrature", losses=f"linex(c={0.001 - rate})")
    assert row.estimate == pytest.approx(7 * np.log(rate / 0.001) / (rate - 0.001), rel=1e-6)


@pytest.mark.parametrize("method", ["quadrature", "importance", "mcmc(draws=1000)"])
def test_a_divergence_beyond_a_deep_valley_is_found(method):
    """The likelihood falls as a power of the scale, so exp(scale) beats a prior rate below 1."""
    sample = experiment("weibull", (1.5, 2), 100).sample(1, 0)
    rows = fit(
        sample,
        "weibull",
        methods=method,
        prior="gamma(2, 0.5)",
        losses="linex(c=[-1, -0.4])",
        targets="cv",
        intervals=[],
    ).rows
    assert [row.status for row in rows] == ["ok", "undefined", "undefined", "ok", "ok", "undefined"]


@pytest.mark.parametrize("method", ["quadrature", "lindley", "importance", "mcmc(draws=1000)"])
@pytest.mark.slow
def test_an_improper_posterior_with_a_fine_mle_is_undefined(method):
    """Towards the Weibull limit the likelihood levels off, and gamma(0, 0) does not fall."""
    found = references.refit("covid-42", methods=["mle", method], prior="gamma(0, 0)")
    assert {(row.method == "mle", row.status) for row in found.rows} == {(True, "ok"), (False, "undefined")}


def test_existence_is_judged_as_the_algebra_says():
    """E[h(t)^-5] needs sum((x / t)^-beta) + rate t^beta above 5 for all beta; it may dip briefly."""
    design = experiment("inverse_weibull", (2.76, 1.28), 60, "unified_hybrid(30, 38, 0.6, 1.7)")
    plan = analysis(design, "quadrature", "gamma(0.2, 0.4)", "general_entropy(5)", targets="hazard(0.8)")
    plan.targets, batch = plan.targets[-1:], design.draw(1).batch.take(slice(250))
    (cell,) = plan.run(batch).cells.values()
    beta = np.geomspace(0.05, 60, 500)[:, None, None]
    sums = np.exp(-beta * (batch.failed.log_time - np.log(0.8))).sum(axis=1)
    exists = (sums + 0.4 * 0.8 ** beta[:, 0]).min(axis=0) > 5
    assert 0.3 < exists.mean() < 0.7
    assert ((cell.status == 0) == exists).all()


@pytest.mark.parametrize("method", ["quadrature", "tierney_kadane", "importance", "mcmc(400, 100)"])
def test_a_formula_with_a_pole_or_no_value_inside_the_posterior(method):
    formulas = {
        "pole": "scale/(shape - 1)",
        "even": "100 + 1/(shape*scale - 2)^2",
        "removable": "(2^shape - 2)/(shape - 1)",
        "peaked": "1/(0.3 + (shape - 1.3)^2) - 1",
        "index": "(median - 0.1)/(quantile(0.75) - quantile(0.25))",
        "moment": "mean - 1",
        "negative": "1 - mean",
        "gap": "5 + (shape - 1.3)^2.5",
    }
    times = [0.21, 0.35, 0.35, 0.62, 0.8, 0.94, 1.1, 1.45, 1.45, 1.9, 2.6, 3.7]
    found = fit(
        times,
        "weibull",
        methods=method,
        prior="gamma(2, 1)",
        targets=list(formulas),
        formulas=formulas,
        intervals=[],
    )
    assert [row.status for row in found.rows[2:]] == ["undefined"] * 2 + ["ok"] * 3 + ["undefined"] * 3


@pytest.mark.parametrize(("name", "values"), [("gamma", (2, 1)), ("lognormal", (0.5, 0.8))])
def test_noise_in_a_hazard_far_out_is_no_divergence(name, values):
    """The hazard is at most linear in the rate, or in 1/sigma^2, and the likelihood falls faster."""
    design = experiment(name, values, 20, "type2(16)")
    family, sample = design.distribution, design.sample(5, 0)
    prior = {each: "normal(0, 2)" if each == "mu" else "gamma(2, 1)" for each in family.parameters}
    options = {"prior": prior, "losses": "linex(c=-1)", "targets": "hazard(t=1)"}
    found = fit(sample, name, methods="quadrature", **options).to_pandas().set_index("target")

    u = np.meshgrid(np.linspace(-2.5, 3, 221), np.linspace(-3, 2.5, 221), indexing="ij")
    first, second = u[0] if name == "lognormal" else np.exp(u[0]), np.exp(u[1])
    if name == "gamma":
        law, log_prior = stats.gamma(first, scale=1 / second), 2 * u[0] - first
    else:
        law, log_prior = stats.lognorm(second, scale=np.exp(first)), -(first**2) / 8
    times = np.sort(sample.time)[:16, None, None]
    logs = law.logpdf(times).sum(axis=0) + 4 * law.logsf(times.max()) + log_prior + 2 * u[1] - second
    expected = special.logsumexp(logs + np.exp(law.logpdf(1) - law.logsf(1))) - special.logsumexp(logs)
    assert found.estimate["hazard(t=1)"].iloc[0] == pytest.approx(expected, rel=1e-3)
