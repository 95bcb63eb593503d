"""The engines against closed forms, dense grids and their own coverage."""

import tracemalloc

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from estimators import Distribution, InputError, Sample, dataset, distribution, fit
from estimators.estimates import Estimator
from estimators.samples import Batch, Observations
from tests.estimators import references
from tests.estimators.comparisons import DESIGNS, against_dense_grid, analysis, experiment
from tests.estimators.references import rows_by_labels
from tests.estimators.textbook import FAMILIES

pytestmark = pytest.mark.filterwarnings("error")
TIMES = np.array([0.3, 0.9, 1.1, 2.4, 0.5])
ENGINES = ["conjugate", "quadrature", "importance", "mcmc(draws=2000)"]


def exponential(method, sample=TIMES, prior="gamma(2, 1)", **options):
    return fit(sample, "exponential", methods=method, prior=prior, **({"intervals": []} | options)).rows


@pytest.mark.parametrize("index", [0, 1, 4, 6, pytest.param(9, marks=pytest.mark.slow)])
def test_quadrature_matches_a_dense_grid(index):
    statuses, point_error, interval_error = against_dense_grid(DESIGNS[index], 1)
    assert set(statuses) == {"ok"}
    assert point_error < 0.002
    assert interval_error < 0.01


@pytest.mark.parametrize("method", ["conjugate", "quadrature"])
def test_every_loss_and_interval_against_the_gamma_posterior(method):
    posterior = stats.gamma(7, scale=1 / (1 + TIMES.sum()))
    mean, laplace = posterior.mean(), posterior.expect(lambda v: np.exp(-3 * v))
    below = optimize.minimize_scalar(
        lambda p: posterior.ppf(p + 0.95) - posterior.ppf(p), bounds=(0, 0.05), options={"xatol": 1e-9}
    ).x
    expected = {
        "squared_error": mean,
        "linex(c=3)": -np.log(laplace) / 3,
        "linex(c=3, omega=0.4)": -np.log(0.4 * np.exp(-3 / TIMES.mean()) + 0.6 * laplace) / 3,
        "entropy": 1 / posterior.expect(lambda v: 1 / v),
        "general_entropy(q=6.5)": (special.gamma(0.5) / special.gamma(7)) ** (-1 / 6.5) / (1 + TIMES.sum()),
        "precautionary(omega=0.2)": np.sqrt(0.2 / TIMES.mean() ** 2 + 0.8 * posterior.moment(2)),
        "nlinex(c=3)": (2 * mean - np.log(laplace)) / 5,
        "absolute_error": posterior.median(),
        "equal_tailed": posterior.interval(0.95),
        "hpd": posterior.ppf([below, below + 0.95]),
    }
    rows = exponential(
        method, losses=list(expected)[:-2], intervals=["equal_tailed", "hpd"], targets="survival(2)"
    )
    for row in rows:
        if row.target == "rate":
            found = (row.lower, row.upper) if row.interval else row.estimate
            assert found == pytest.approx(
                expected[row.loss or row.interval], abs=(0.005 if row.interval else 2e-4) * posterior.std()
            )
    survival = {row.loss or row.interval: row for row in rows if row.target != "rate"}
    assert survival["squared_error"].estimate == pytest.approx(
        posterior.expect(lambda v: np.exp(-2 * v)), rel=1e-5
    )
    assert survival["equal_tailed"].upper == pytest.approx(np.exp(-2 * posterior.ppf(0.025)), rel=1e-3)


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        ("lognormal(0.5, 0.4)", stats.lognorm(0.4, scale=np.exp(0.5))),
        ("normal(0.2, 1)", stats.truncnorm(-0.2, np.inf, 0.2)),
        ("uniform(0.9, 3)", stats.uniform(0.9, 2.1)),
        ("uniform(-1, 1)", stats.uniform(0, 1)),
    ],
)
def test_other_priors(prior, density):
    def mass(function, upper=None):
        low, high = density.support()
        return integrate.quad(
            lambda v: function(v) * density.pdf(v) * v**5 * np.exp(-v * TIMES.sum()),
            low,
            upper or min(high, 50),
        )[0]

    total = mass(lambda v: 1)
    mean = mass(lambda v: v) / total
    sd = np.sqrt(mass(lambda v: (v - mean) ** 2) / total)
    rows = rows_by_labels(
        fit(
            TIMES,
            "exponential",
            methods=["quadrature", "importance(20000)"],
            prior=prior,
            targets="hazard(1)",
        )
    )
    for target in ("rate", "hazard(t=1)"):
        assert rows["quadrature", "squared_error", None, target].estimate == pytest.approx(
            mean, abs=2e-4 * sd
        )
        assert mass(
            lambda v: 1, rows["quadrature", None, "equal_tailed", target].upper
        ) / total == pytest.approx(0.975, abs=1e-3)
    assert rows["importance(draws=20000)", "squared_error", None, "rate"].estimate == pytest.approx(
        mean, abs=4 * sd / np.sqrt(15_000)
    )


@pytest.mark.parametrize(
    ("name", "known", "methods"),
    [
        ("exponential", (), ["conjugate"]),
        ("weibull", (), ["quadrature", "importance", "mcmc(draws=1000, burn_in=300)"]),
        ("oge_inverse_weibull", (), ["quadrature", "importance", "mcmc(draws=1000, burn_in=300)"]),
    ],
)
def test_credible_intervals_cover_when_the_truth_comes_from_the_prior(name, known, methods):
    family, rng, size = distribution(name), np.random.default_rng(1), 500
    working = list(np.log(rng.gamma(6, 1 / 5, (len(family.parameters), size))))
    log_time = np.sort(
        family.log_curve("quantile", np.log(rng.exponential(size=(12, size))), working), axis=0
    )
    batch = Batch(Observations(log_time[:9]), Observations(log_time[8:9], np.full((1, size), 3.0)))
    plan = analysis(
        experiment(name, FAMILIES[name][2], 12),
        methods,
        "gamma(6, 5)",
        (),
        ["equal_tailed", "hpd"],
        "survival(1)",
    )
    truths = {target.label: target.from_level(target.level(family, working)) for target in plan.targets}
    for (estimator, target), cell in plan.run(batch).cells.items():
        ok = cell.status == 0
        assert ok.mean() > 0.97, (estimator, target)
        covered = ((cell.lower < truths[target]) & (truths[target] < cell.upper))[ok].mean()
        assert abs(covered - 0.95) < 3.5 * np.sqrt(0.95 * 0.05 / ok.sum()), (estimator, target)


@pytest.mark.parametrize("name", FAMILIES)
def test_every_method_works_with_every_family(name):
    sample = experiment(name, FAMILIES[name][2], 60, "random(0.1)").sample(1, 0)
    priors = {
        key: f"gamma(8, {8 / value})" if value > 0 else "normal(0, 1)"
        for key, value in zip(distribution(name).parameters, FAMILIES[name][2], strict=True)
    }
    methods = ["quadrature", "lindley(at=mode)", "importance(4000)", "mcmc(1000, 200)"]
    median = f"survival({np.median(sample.time)})"
    found = fit(
        sample,
        name,
        methods=methods,
        prior=priors,
        targets=median,
        losses=["squared_error", "absolute_error"],
    )
    rows = rows_by_labels(found)
    for row in found.rows:
        interval = rows["quadrature", None, "equal_tailed", row.target]
        if row.loss:
            exact, sd = (
                rows["quadrature", row.loss, None, row.target].estimate,
                (interval.upper - interval.lower) / 3.92,
            )
            assert row.estimate == pytest.approx(exact, abs=4 * 1.25 * sd / np.sqrt(300)), row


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
    """The likelihood falls only as a power of the scale, so exp(scale) outgrows it once the prior's rate is below 1."""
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
def test_an_improper_posterior_with_a_fine_mle_is_undefined(method):
    """Towards the Weibull limit the likelihood levels off, and gamma(0, 0) does not fall."""
    found = references.refit("covid-42", methods=["mle", method], prior="gamma(0, 0)")
    assert {(row.method == "mle", row.status) for row in found.rows} == {(True, "ok"), (False, "undefined")}


def test_a_vague_prior_with_no_failures():
    found = fit(
        Sample([2], [0], [10]),
        "weibull",
        known={"scale": 5},
        methods="quadrature",
        prior="gamma(0.05, 0.5)",
        intervals=[],
    )

    def moment(k):
        return integrate.quad(
            lambda v: np.exp(-0.5 * v - 10 * 0.4**v), 0, 200, weight="alg", wvar=(k - 0.95, 0), limit=200
        )[0]

    assert found.rows[0].estimate == pytest.approx(moment(1) / moment(0), rel=1e-4)


def test_lindley_gives_the_published_bladder_cancer_values():
    losses = ["squared_error", "linex(c=[-5, 0.3, 5])", "general_entropy(q=[-5, 0.3, 5])"]
    found = fit(
        dataset("bladder-cancer"),
        "inverse_weibull",
        censoring="type1(17)",
        methods="lindley",
        prior="gamma(0, 0)",
        losses=losses,
    )
    published = [2.408, 2.505, 2.401, 2.317, 2.447, 2.395, 2.353]
    assert [row.estimate for row in found.rows if row.target == "alpha"] == pytest.approx(published, abs=6e-4)


def test_lindley_by_hand_for_a_gamma_posterior():
    n, total, (a, b) = 5, TIMES.sum(), (2, 1)
    mle, shape, rate = n / total, n + a, total + b
    assert exponential("lindley")[0].estimate == pytest.approx(mle + mle / n * (a - b * mle), rel=1e-7)
    mean, median = exponential("lindley(at=mode)", losses=["squared_error", "absolute_error"])
    assert mean.estimate == pytest.approx(shape / rate, rel=1e-7)
    assert median.estimate == pytest.approx(stats.gamma(shape, scale=1 / rate).median(), rel=0.01)
    assert exponential("lindley", prior="gamma(2, 9)", losses="precautionary")[0].status == "undefined"


def test_lindley_needs_the_mode_where_the_information_is_singular():
    found = references.refit("gastric-all-unknown", methods=["lindley", "lindley(at=mode)"])
    assert {(row.method, row.status) for row in found.rows} == {
        ("lindley", "not_identified"),
        ("lindley(at=mode)", "ok"),
    }


@pytest.mark.parametrize(("scale", "upper"), [(1, 2), (1, 200), (0.002, 3)])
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


def test_e_bayes_varies_every_prior_together_for_a_derived_target():
    sample, (nodes, weights) = references.sample("fluid-progressive"), np.polynomial.legendre.leggauss(5)
    options = {"targets": "survival(2)", "intervals": []}
    estimates = [
        [
            fit(sample, "weibull", methods="quadrature", prior=f"gamma({a}, {0.1 * s**2})", **options)
            .rows[-1]
            .estimate
            * 2
            * s
            for s in (nodes + 1) / 2
        ]
        for a in (nodes + 1) / 2
    ]
    found = fit(sample, "weibull", methods="e_bayes(uniform, 0.1)", prior="gamma(5, 5)", **options)
    assert found.rows[-1].estimate == pytest.approx(weights @ estimates @ weights / 4, abs=1e-4)


def test_e_bayes_is_undefined_where_small_rates_make_the_expectation_diverge():
    found = references.refit(
        "covid-42", methods="e_bayes(increasing, 10)", losses="linex(c=-2, omega=0.3)", intervals=[]
    )
    assert {row.target: row.status for row in found.rows} == {
        "alpha": "ok",
        "beta": "ok",
        "zeta": "undefined",
    }


@pytest.mark.parametrize(
    ("name", "known", "censoring", "suits"),
    [
        ("inverse_weibull", {"beta": 2}, "complete", True),
        ("inverse_weibull", {"beta": 2}, "type2(4)", False),
        ("weibull", {"shape": 2}, "complete", False),
        ("lomax", {"scale": 2}, "progressive(3, first)", True),
        ("gamma", {"shape": 2}, "complete", True),
        ("beta_inverted_exponential", {"alpha": 1, "lam": 2}, "type2(4)", True),
    ],
)
def test_conjugate_runs_wherever_the_posterior_is_gamma(name, known, censoring, suits):
    options = {"known": known, "censoring": censoring, "prior": "gamma(2, 2)", "intervals": []}
    if suits:
        exact, integrated = fit(TIMES, name, methods=["conjugate", "quadrature"], **options).rows
        assert exact.estimate == pytest.approx(integrated.estimate, rel=1e-6)
    else:
        with pytest.raises(InputError, match="is not gamma"):
            fit(TIMES, name, methods="conjugate", **options)


def test_four_unknowns_need_a_sampler():
    family = Distribution("four", ["a", "b", "k", "s"], cdf="1 - (1 - (1 - exp(-(x/s)^k))^a)^b")
    options = {"prior": "gamma(8, 8)", "intervals": []}
    with pytest.raises(InputError, match="Use a sampler"):
        fit(TIMES, family, methods="quadrature", **options)
    found = fit(
        dataset("repairable-item"),
        family,
        methods=["importance(20000)", "mcmc(4000)", "lindley(at=mode)"],
        **options,
    )
    importance, mcmc, lindley = np.reshape([row.estimate for row in found.rows], (3, 4))
    sd = np.array([draws.std() for draws in found.draws["mcmc(draws=4000)"].values()])
    assert (abs(importance - mcmc) < 4 * sd * np.sqrt(2 / found.diagnostics["mcmc(draws=4000)", "ess"])).all()
    assert (abs(importance - lindley) < 0.5 * sd).all()


def test_draws_come_as_chain_by_draw_and_give_the_estimate():
    found = references.refit("fluid-progressive", methods=["mcmc(2000)", "importance"], intervals=[])
    draws = found.draws["mcmc(draws=2000)"]
    assert {name: each.shape for name, each in draws.items()} == {"shape": (1, 2000), "scale": (1, 2000)}
    assert found.rows[0].estimate == pytest.approx(draws["shape"].mean(), rel=1e-12)
    resampled = found.draws["importance"]["shape"]
    assert found.rows[2].estimate == pytest.approx(resampled.mean(), abs=4 * resampled.std() / np.sqrt(1000))


@pytest.mark.parametrize("method", ["mcmc(draws=2000)", "importance"])
def test_effective_sample_size_matches_the_scatter_of_repeated_runs(method):
    size = 250
    batch = Batch.of(references.sample("fluid-progressive")).take(np.zeros(size, int))
    found = analysis(
        experiment("weibull", (1, 1), 19),
        method,
        {"shape": "gamma(2, 2)", "scale": "gamma(2, 0.2)"},
        "general_entropy(1e-6)",
    ).run(batch)
    draws = references.refit("fluid-progressive", methods="importance(20000)").draws[
        "importance(draws=20000)"
    ]
    actual = min(
        np.log(draws[name]).var()
        / np.log(found.cells[Estimator(method, "general_entropy(q=1e-6)"), name].estimate).var()
        for name in draws
    )
    # The weights' effective size is a rule of thumb for any one function, so it gets a wider band.
    assert actual / found.diagnostics[method, "ess"].mean() == pytest.approx(
        1, abs=4 * np.sqrt(2 / size) * (1 if "mcmc" in method else 1.5)
    )


def test_a_sampler_says_when_a_loss_leaves_it_too_few_draws():
    assert [row.status for row in exponential("importance", losses="linex(c=[1, 200])")] == [
        "ok",
        "not_converged",
    ]


def test_a_chains_memory_does_not_grow_with_its_length():
    design = experiment("exponential", (1,), 10)
    batch, peaks = design.draw(1).batch.take(slice(100)), []
    for draws in (1000, 1000, 20_000):
        tracemalloc.start()
        analysis(design, f"mcmc({draws})", "gamma(1, 1)", intervals="hpd").run(batch)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]
