"""Each prior against SciPy's density, joint densities against grids, and priors that a study settles."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from estimators import Distribution, InputError, fit
from estimators.inference.posteriors.hierarchy import HierarchicalGamma
from estimators.language import catalog
from estimators.models import Model
from estimators.simulation import settled, simulate_block
from tests.estimators.references import TIMES, exponential
from validation.comparisons import analysis, experiment

pytestmark = pytest.mark.filterwarnings("error")
# One row enrols a prior in the comparison with its textbook density.
DENSITIES = {
    "gamma(2, 3)": stats.gamma(2, scale=1 / 3).pdf,
    "exponential(3)": stats.expon(scale=1 / 3).pdf,
    "power(3)": lambda v: v**-3.0,
    "inverse_gamma(3, 2)": stats.invgamma(3, scale=2).pdf,
    "beta(2, 0.7)": stats.beta(2, 0.7).pdf,
    "half_normal(0.5)": stats.halfnorm(scale=0.5).pdf,
    "half_cauchy(0.5)": stats.halfcauchy(scale=0.5).pdf,
    "lognormal(0.2, 0.5)": stats.lognorm(0.5, scale=np.exp(0.2)).pdf,
    "normal(0.2, 0.5)": stats.norm(0.2, 0.5).pdf,
    "uniform(0.5, 2)": stats.uniform(0.5, 1.5).pdf,
}
HYPERPRIORS = {"decreasing": lambda y: 2 * (1 - y), "uniform": lambda y: 1, "increasing": lambda y: 2 * y}
WEIBULL = experiment("weibull", (1.5, 2), 25)
WEIBULL_TIMES = WEIBULL.sample(1, 0).time


def rate_moment(prior, k):
    def integrand(v):
        return prior(v) * v ** (TIMES.size + k) * np.exp(-v * TIMES.sum())

    return sum(integrate.quad(integrand, *ends)[0] for ends in [(0, 0.5), (0.5, 1), (1, 2), (2, 30)])


def weibull_grid(log_prior):
    shape, scale = np.meshgrid(np.linspace(0.3, 4, 100), np.linspace(0.6, 7, 100), indexing="ij")
    log = stats.weibull_min.logpdf(WEIBULL_TIMES[:, None, None], shape, scale=scale).sum(axis=0)
    weights = special.softmax(log + log_prior(shape, scale))
    return [(weights * each).sum() for each in (shape, scale)]


def test_every_prior_has_a_row():
    assert {text.partition("(")[0] for text in DENSITIES} | {"centred", "elicited"} == set(
        catalog.classes("prior")
    )


@pytest.mark.parametrize(("text", "density"), DENSITIES.items())
def test_the_posterior_mean_and_sd_are_those_of_the_textbook_density(text, density):
    mean, square = (rate_moment(density, k) / rate_moment(density, 0) for k in (1, 2))
    found = fit(TIMES, "exponential", methods="quadrature", prior=text, intervals=[])
    assert found.rows[0].estimate == pytest.approx(mean, rel=1e-4)
    assert found.posterior_sd["quadrature", "rate"] == pytest.approx(np.sqrt(square - mean**2), rel=2e-3)


@pytest.mark.parametrize(
    ("text", "shape", "rate"), [("power(1)", 0, 0), ("power(3)", -2, 0), ("exp(2)", 1, 2)]
)
def test_powers_and_exponentials_are_conjugate(text, shape, rate):
    (row,) = exponential("conjugate", prior=text)
    assert row.estimate == pytest.approx((5 + shape) / (TIMES.sum() + rate), rel=1e-9)


@pytest.mark.parametrize("method", ["conjugate", "quadrature", "tk", "lindley", "map", "importance"])
def test_a_power_that_the_data_cannot_tame_has_no_posterior(method):
    assert [row.status for row in exponential(method, prior="power(6.5)")] == ["undefined"]


@pytest.mark.parametrize(
    ("prior", "log_prior"),
    [
        ({"density": "1/(shape*scale)"}, lambda a, b: -np.log(a * b)),
        ({"density": "exp(-shape*scale)", "shape": "gamma(3, 1)"}, lambda a, b: 2 * np.log(a) - a - a * b),
    ],
)
def test_a_joint_density_serves_every_method(prior, log_prior):
    tolerances = {"quadrature": 1e-4, "tk": 3e-3, "lindley(at=mode)": 5e-3, "lindley": 0.03, "is(4000)": 0.02}
    found = fit(WEIBULL_TIMES, "weibull", methods=list(tolerances), prior=prior, intervals=[])
    estimates = np.reshape([row.estimate for row in found.rows], (-1, 2))
    for each, tolerance in zip(estimates, tolerances.values(), strict=True):
        assert each == pytest.approx(weibull_grid(log_prior), rel=tolerance)


def test_a_joint_density_may_use_known_parameters_and_leaves_other_priors_conjugate():
    prior = {"density": "beta^2 * exp(-beta)", "alpha": "gamma(2, 1)"}
    apart = {"beta": "gamma(3, 1)", "alpha": "gamma(2, 1)"}
    for method, known in (("quadrature", {}), ("conjugate", {"beta": 2})):
        joint, plain = (
            [
                row.estimate
                for row in fit(
                    TIMES, "inverse_weibull", methods=method, prior=p, known=known, intervals=[]
                ).rows
            ]
            for p in (prior, apart)
        )
        assert joint == pytest.approx(plain, rel=1e-5)


def test_an_improper_joint_posterior_is_undefined():
    assert exponential("quadrature", prior={"density": "exp(6*rate)"})[0].status == "undefined"


@pytest.mark.parametrize(
    ("method", "prior", "words"),
    [
        ("quadrature", {"density": "1/(shape*x)"}, "'x' is not known"),
        ("quadrature", {"density": "-shape"}, "negative|positive"),
        ("quadrature", {"density": 3}, "one formula"),
        ("quadrature", "centred(1)", "only a simulation"),
        ("quadrature", "elicited", "only a simulation"),
        ("quadrature", "elicited(1e9)", "from 10 to 100,000"),
        ("e_bayes(uniform, 1)", {"density": "1/(shape*scale)"}, "ties it to"),
        ("mcmc(draws=1e9)", "gamma(1, 1)", "10,000,000"),
        ("importance(draws=1e9)", "gamma(1, 1)", "10,000,000"),
    ],
)
def test_what_cannot_work_is_refused(method, prior, words):
    with pytest.raises(InputError, match=words):
        fit(TIMES, "weibull", methods=method, prior=prior)


def test_a_parameter_may_be_called_density():
    family = Distribution("own", ["density"], survival="exp(-density*x)")
    assert Model(family, prior={"density": "gamma(2, 1)"}).prior_label == "gamma(shape=2, rate=1)"


def test_centred_priors_have_the_true_mean_and_keep_their_label():
    design = experiment("lognormal", (-1, 2), 10)
    plan = analysis(design, "quadrature", "centred(0.25)")
    assert (
        settled(plan, design, 1).model.prior_label
        == "mu=normal(mu=-1, sigma=0.5), sigma=gamma(shape=16, rate=8)"
    )
    assert plan.model.prior_label == "centred(variance=0.25)"


def test_an_elicited_prior_has_the_moments_of_the_mle_and_serves_every_block():
    design, n = experiment("exponential", (2,), 20), 20
    plan = analysis(design, "conjugate", "elicited(4000)")
    prior = settled(plan, design, 1).model.prior["rate"]
    mle = stats.invgamma(n, scale=2 * n)
    assert prior.shape / prior.rate == pytest.approx(mle.mean(), abs=4 * mle.std() / np.sqrt(4000))
    error = mle.var() * np.sqrt((mle.stats("k") + 2) / 4000)
    assert prior.shape / prior.rate**2 == pytest.approx(mle.var(), abs=4 * error)
    for block in (0, 1):
        shapes = simulate_block(design, plan, 1, block, 5).estimates.diagnostics[
            "conjugate", "posterior_shape"
        ]
        assert shapes == pytest.approx(np.full(5, prior.shape + n))


@pytest.mark.parametrize(("name", "h"), HYPERPRIORS.items())
def test_the_hierarchical_prior_is_the_average_of_gamma_priors(name, h):
    def average(v):
        def integrand(y, a):
            return np.exp(a * np.log(3 * y * v) - 3 * y * v - special.gammaln(a)) / v * h(y)

        return integrate.dblquad(integrand, 0, 1, 0, min(1, 20 / v), epsabs=0, epsrel=1e-7)[0]

    v = np.array([1e-9, 0.02, 1, 30, 1e6])
    gaps = HierarchicalGamma(hyperprior=name, upper=3).log_density(v, np.log(v)) - np.log(
        list(map(average, v))
    )
    assert np.ptp(gaps) < 1e-6


@pytest.mark.parametrize(("name", "h"), HYPERPRIORS.items())
def test_hierarchical_bayes_is_a_ratio_of_double_integrals(name, h):
    def moment(k):
        def integrand(b, a):
            power = a + TIMES.size + k
            return h(b / 3) * b**a * special.gamma(power) / special.gamma(a) / (b + TIMES.sum()) ** power

        return integrate.dblquad(integrand, 0, 1, 0, 3, epsabs=0, epsrel=1e-7)[0]

    (row,) = exponential(f"hierarchical({name}, 3)", prior=None)
    assert row.estimate == pytest.approx(moment(1) / moment(0), rel=1e-5)
