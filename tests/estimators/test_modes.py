"""Posteriors of typed formulas: every mode, no verdict from rounding error, and only real distributions."""

import numpy as np
import pytest
from scipy import stats

from estimators import Sample, fit
from estimators.inference.posteriors.evidence import Evidence
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.posteriors.quadrature.hyperprior import FINE
from estimators.inference.summaries import MEAN
from estimators.models import Model
from estimators.numerics.sinh_rule import nodes_over_peaks
from tests.estimators.references import FOLDER
from validation.formulas import GENERATED, PRINTED, Formula
from validation.multistart import draw
from validation.typed_posteriors import TypedPosterior, compare, posterior_means, priors

pytestmark = pytest.mark.filterwarnings("error")

SAMPLERS = ["importance", "mcmc(draws=2000, burn_in=200)"]
E_BAYES = "e_bayes(hyperprior=uniform, upper=2)"
TWO_RATES = Formula("two_rates", "1 - 0.45*exp(-a*x) - 0.55*exp(-b*x)", {"a": 6, "b": 0.4}, {})


def sample(name):
    return Sample(*np.loadtxt(FOLDER / "samples" / f"{name}.csv", delimiter=",", skiprows=1).T)


def quantiles(formula, n, **changed):
    times = formula.distribution().quantile((np.arange(n) + 0.5) / n, **formula.truth | changed)
    return Sample(times)


def bayes(data, formula, methods, **options):
    options = {"prior": priors(formula), "intervals": []} | options
    return fit(data, formula.distribution(), methods=methods, **options)


def means(found, method):
    return np.array([row.estimate for row in found.rows if row.method == method and row.loss])


def monte_carlo_errors(found, method, sds):
    return sds / np.sqrt(found.diagnostics[method, "ess"])


def test_a_rule_over_peaks_integrates_each():
    rng = np.random.default_rng(0)
    peaks, sd = rng.normal(0, 10, (3, 50)), np.exp(rng.normal(-2, 1, (3, 50)))
    x, log_weight = nodes_over_peaks(peaks, np.array([7 * sd, 7 * sd]), sd, 200)
    masses = (stats.norm.pdf(x[:, None], peaks, sd) * np.exp(log_weight)[:, None]).sum(axis=0)
    assert masses == pytest.approx(np.ones((3, 50)), abs=1e-7)


def test_means_where_the_formula_as_typed_overflows():
    found = bayes(sample("marshall-olkin"), PRINTED["marshall_olkin_weibull"], "quadrature")
    assert means(found, "quadrature") == pytest.approx([1.4138, 1.5228, 2.5971], abs=1e-4)


@pytest.mark.parametrize(
    "name", ["sine_weibull", pytest.param("alpha_power+lindley", marks=pytest.mark.slow)]
)
def test_no_mean_that_exists_is_lost(name):
    counts, errors = compare((PRINTED | GENERATED)[name], 30, samples=40, checked=2)
    assert set(counts) == {"ok"}
    assert len(errors) == 2
    assert max(errors) < 0.002


@np.errstate(all="ignore")
@pytest.mark.parametrize("noise", [np.inf, 1e20])
def test_a_spoiled_value_far_out_decides_nothing(noise):
    formula = PRINTED["sine_weibull"]
    model = Model(formula.distribution(), prior="gamma(2, 1)")
    posterior = Posterior(model, Evidence(model, draw(formula, 30, 3)))
    tails, coordinates = posterior.tails, posterior.coordinates
    tails._log_likelihood = tails._log_likelihood.copy()
    tails._log_likelihood[0, 0, 1] = noise
    check = tails.check(coordinates, tails.log_density(coordinates), 0.0, posterior.mode.log_density)
    assert not check.diverges.any()
    assert check.excess == pytest.approx(np.zeros(3), abs=0.01)
    assert not posterior.diverges(posterior.model.targets()[0], MEAN).any()


@pytest.mark.slow
@pytest.mark.parametrize("method", SAMPLERS)
def test_samplers_cover_two_sharp_modes(method):
    formula = PRINTED["transmuted_exponential"]
    found = bayes(quantiles(formula, 5000), formula, method)
    # The posterior sd of l is about 0.1.
    assert means(found, method)[0] == pytest.approx(0.869, abs=4 * monte_carlo_errors(found, method, 0.1))


def test_quadrature_covers_two_sharp_modes_and_lindley_declines():
    formula = PRINTED["transmuted_exponential"]
    methods = ["quadrature", "lindley", "lindley(at=mode)", "lindley(raw=true)"]
    found = bayes(quantiles(formula, 5000), formula, methods)
    assert means(found, "quadrature")[0] == pytest.approx(0.869, abs=5e-4)
    lindley = {(row.method, row.status) for row in found.rows if row.method.startswith("lindley")}
    assert lindley == {
        ("lindley", "undefined"),
        ("lindley(at=mode)", "undefined"),
        ("lindley(raw=true)", "ok"),
    }


@pytest.fixture(scope="module")
def two_rates():
    """Two unequal modes, with a valley between them that is over 30 deep in logs."""
    data = quantiles(TWO_RATES, 150)
    dense = TypedPosterior(TWO_RATES, data, box=[(-2.5, 3.2)] * 2, nodes=400)
    assert 0.1 < dense.weight[np.broadcast_to(np.less(*dense.values), dense.weight.shape)].sum() < 0.9
    return data, dense


def test_means_and_intervals_cover_modes_beyond_a_deep_valley(two_rates):
    data, dense = two_rates
    found = bayes(data, TWO_RATES, ["quadrature", *SAMPLERS], intervals="equal_tailed")
    assert (np.abs(means(found, "quadrature") - dense.means()) < 0.001 * dense.sds()).all()
    for method in SAMPLERS:
        error = monte_carlo_errors(found, method, dense.sds())
        assert (np.abs(means(found, method) - dense.means()) < 4 * error).all()
    ends = [(row.lower, row.upper) for row in found.rows if row.method == "quadrature" and row.interval]
    for j, own in enumerate(ends):
        assert own == pytest.approx(dense.quantiles(j, [0.025, 0.975]), abs=0.01 * dense.sds()[j])


def test_a_steep_loss_covers_both_modes(two_rates):
    data, dense = two_rates
    found = bayes(data, TWO_RATES, "quadrature", losses="linex(c=30)")
    expected = [-np.log((dense.weight * np.exp(-30 * each)).sum()) / 30 for each in dense.values]
    assert means(found, "quadrature") == pytest.approx(expected, rel=1e-3)


def test_e_bayes_covers_both_modes(two_rates):
    data, dense = two_rates
    expected = []
    for j, value in enumerate(dense.values):
        v, marginal = value.ravel(), dense.weight.sum(axis=1 - j)
        under = marginal * v ** (FINE.x[:, None] - 2) * np.exp((1 - 2 * FINE.y[:, None]) * v)
        expected.append(FINE.weights @ (under @ v / under.sum(axis=1)))
    assert means(bayes(data, TWO_RATES, E_BAYES), E_BAYES) == pytest.approx(expected, rel=1e-3)


def test_exchangeable_parameters_have_equal_means():
    formula, data = PRINTED["exponential_mixture"], sample("exponential-mixture")
    found, dense = bayes(data, formula, ["quadrature", *SAMPLERS]), TypedPosterior(formula, data)
    assert means(found, "quadrature") == pytest.approx(dense.means(), rel=1e-4)
    for method in SAMPLERS:
        w, a, b = means(found, method)
        assert (w, a) == pytest.approx((0.5, b), rel=1e-9)
        assert a == pytest.approx(dense.means()[1], abs=4 * monte_carlo_errors(found, method, dense.sds()[1]))


@pytest.mark.slow
def test_mirror_images_are_weighed_by_priors_that_differ():
    formula = TWO_RATES._replace(cdf="1 - (exp(-a*x) + exp(-b*x))/2")
    data = quantiles(formula, 100)
    dense = TypedPosterior(formula, data, box=[(-2.5, 3.2)] * 2, nodes=200)
    dense.weight = dense.weight * np.sqrt(dense.values[0])
    dense.weight /= dense.weight.sum()
    found = bayes(data, formula, SAMPLERS, prior={"a": "gamma(2.5, 1)", "b": "gamma(2, 1)"})
    for method in SAMPLERS:
        error = monte_carlo_errors(found, method, dense.sds())
        assert (np.abs(means(found, method) - dense.means()) < 4 * error).all()


@np.errstate(all="ignore")
def test_a_prior_that_contradicts_the_data_makes_a_second_mode():
    times = 1000 * stats.fisk.ppf((np.arange(10) + 0.5) / 10, 8)
    log_shape, log_scale = np.meshgrid(np.linspace(-4, 4, 400), np.linspace(-3, 9, 1200), sparse=True)
    shape, scale = np.exp(log_shape), np.exp(log_scale)
    log_density = sum(stats.fisk.logpdf(x, shape, scale=scale) for x in times)
    log_density += 2 * log_shape - shape / 4 + stats.norm.logpdf(log_scale, 0, 0.8)
    weight = np.nan_to_num(np.exp(log_density - np.nanmax(log_density)))
    assert 0.01 < weight[log_scale[:, 0] > 5].sum() / weight.sum() < 0.99
    prior = {"shape": "gamma(2, 0.25)", "scale": "lognormal(0, 0.8)"}
    found = fit(times, "log_logistic", methods="quadrature", prior=prior, intervals=[])
    expected = [(weight * each).sum() / weight.sum() for each in (shape, scale)]
    assert means(found, "quadrature") == pytest.approx(expected, rel=1e-3)


UNBOUNDED_MUTH = PRINTED["muth"]._replace(bounds={})
EVERY_METHOD = ["quadrature", *SAMPLERS, "lindley", "lindley(at=mode)", E_BAYES]


def test_a_posterior_on_values_that_give_no_distribution_is_undefined():
    found = bayes(sample("muth"), UNBOUNDED_MUTH, EVERY_METHOD, intervals="hpd", targets="survival(t=0.3)")
    assert {row.status for row in found.rows} == {"undefined"}
    assert {estimator.method for estimator in found.messages} == set(EVERY_METHOD)
    assert all(text.endswith("Declare bounds = { a = [0, 1] }.") for text in found.messages.values())


@pytest.mark.parametrize(("delay", "status"), [(0, "ok"), (0.5, "undefined")])
def test_a_lower_bound_is_advised_in_the_same_way(delay, status):
    formula = Formula("late", "1 - exp(-a*x)*(1 + x)", {"a": 2}, {})
    data = Sample(delay + quantiles(TWO_RATES, 20).time)
    dense = TypedPosterior(formula, data)
    outside = dense.weight[dense.values[0] < 1].sum()
    assert outside < 2e-4 if status == "ok" else outside > 1e-3, outside
    found = bayes(data, formula, "importance")
    assert {row.status for row in found.rows} == {status}
    assert ("Declare bounds = { a = [1, inf] }." in "".join(found.messages.values())) == (status != "ok")


def test_a_prior_can_keep_the_posterior_within_them_but_e_bayes_replaces_it():
    data, prior = sample("muth"), priors(PRINTED["muth"])
    found = bayes(data, UNBOUNDED_MUTH, ["quadrature", E_BAYES], prior=prior)
    assert means(found, "quadrature") == pytest.approx(
        TypedPosterior(PRINTED["muth"], data).means(), rel=1e-4
    )
    assert [row.status for row in found.rows if row.method == E_BAYES] == ["undefined", "ok"]


@pytest.mark.slow
@pytest.mark.parametrize(("a", "status"), [(0.7, "ok"), (0.9, "undefined")])
def test_only_mass_that_matters_counts(a, status):
    data = quantiles(UNBOUNDED_MUTH, 150, a=a)
    dense = TypedPosterior(UNBOUNDED_MUTH, data)
    outside = (dense.weight * (dense.values[0] > 1)).sum()
    assert 1e-9 < outside < 1e-4 if status == "ok" else 1e-3 < outside < 0.2
    options = {
        "targets": ["survival(t=0.01)", "quantile(p=0.1)", "hazard(t=0.01)"],
        "intervals": "equal_tailed",
    }
    found = bayes(data, UNBOUNDED_MUTH, EVERY_METHOD[:-1], **options)
    assert [row for row in found.rows if row.status != status] == []
    if status == "ok":
        assert (np.abs(means(found, "quadrature")[:2] - dense.means()) < 0.002 * dense.sds()).all()


EQUIVALENT = {
    "transmuted_exponential": "1 - (1 - l)*exp(-t*x) - l*exp(-2*t*x)",
    "sine_weibull": "cos(pi/2*exp(-exp(k*(log(x) - log(s)))))",
    "marshall_olkin_weibull": "(exp((x/s)^k) - 1)/(exp((x/s)^k) - 1 + a)",
    "exponential_mixture": "w*(1 - exp(-a*x)) + (1 - w)*(1 - exp(-b*x))",
    "alpha_power_exponential": "(1 - exp(log(a)*(1 - exp(-l*x))))/(1 - a)",
}


@pytest.mark.parametrize(
    "name",
    [name if name == "sine_weibull" else pytest.param(name, marks=pytest.mark.slow) for name in EQUIVALENT],
)
def test_neither_the_order_of_parameters_nor_the_form_changes_a_posterior(name):
    formula = PRINTED[name]
    batch = draw(formula, 60, 16, seed=11)
    estimates, statuses = posterior_means(formula, batch)
    reordered = posterior_means(formula._replace(truth=dict(reversed(formula.truth.items()))), batch)
    rewritten = posterior_means(formula._replace(cdf=EQUIVALENT[name]), batch)
    assert not statuses.any()
    for own_estimates, own_statuses in ([each[::-1] for each in reordered], rewritten):
        assert (own_statuses == statuses).all()
        assert own_estimates == pytest.approx(estimates, rel=1e-3, abs=1e-3)
