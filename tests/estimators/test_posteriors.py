"""The engines against closed forms, dense grids and their own coverage."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from estimators import Distribution, InputError, Sample, dataset, distribution, fit
from estimators.data.batch import Batch
from estimators.data.observations import Observations
from estimators.data.sketch import sketch
from tests.estimators.references import TIMES, exponential, rows_by_labels
from validation.comparisons import DESIGNS, against_dense_grid, analysis, experiment
from validation.dense import Dense
from validation.textbook import FAMILIES

pytestmark = pytest.mark.filterwarnings("error")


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
@pytest.mark.slow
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
    truths = {
        target.label: target.back_transform(target.transformed(family, working)) for target in plan.targets
    }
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


def test_a_prior_far_from_the_data():
    """Times near 400 under a prior near 1: the mass lies far from where either would put it."""
    sample, priors = dataset("aluminium-coupons"), {"shape": (2, 2), "scale": (2, 2)}
    dense = Dense("weibull", sample, {"shape": 1, "scale": 30}, priors, reach=6)
    for row in fit(sample, "weibull", methods="quadrature", prior="gamma(2, 2)", intervals=[]).rows:
        assert row.estimate == pytest.approx(
            dense.estimate(row.target, "power", 1), abs=0.002 * dense.sd(row.target)
        )


@pytest.mark.parametrize("censoring", ["random(0.5)", "type1(0.05)"])
@np.errstate(all="ignore")
def test_a_sketch_keeps_every_low_moment_of_the_log_times(censoring):
    batch = experiment("weibull", (1.5, 2), 900, censoring).draw(1).batch.take(slice(50))
    whole, sketched = batch.failed, sketch(batch, 2).failed
    for power in range(8):
        moments = [(part.counts * part.log_time**power).sum(axis=0) for part in (sketched, whole)]
        assert moments[0] == pytest.approx(moments[1], rel=1e-8, abs=1e-6)


def test_a_sketch_that_will_not_do_is_noticed():
    """A sharp step in the survival curve, within a wide sample, is beyond twelve points."""
    family = Distribution("step", ["a", "b"], survival="exp(-a*x)/2 + 1/(1 + (x/b)^30)/2")
    sample = Sample(family.sample(80, 1, a=1, b=1))
    axes = np.linspace(0.2, 3, 200)[:, None], np.linspace(0.9, 1.1, 200)
    heights = -axes[0] - axes[1]
    for x in sample.time:
        odds = (x / axes[1]) ** 30
        heights = heights + np.log(axes[0] * np.exp(-axes[0] * x) + 30 / x * odds / (1 + odds) ** 2)
    weights = special.softmax(heights)
    for row, axis in zip(
        fit(sample, family, methods="quadrature", prior="gamma(1, 1)", intervals=[]).rows, axes, strict=True
    ):
        mean = (weights * axis).sum()
        assert row.estimate == pytest.approx(mean, abs=0.002 * np.sqrt((weights * (axis - mean) ** 2).sum()))
