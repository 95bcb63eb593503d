"""Levels, profile intervals and the bootstrap, against closed forms and published figures."""

import tracemalloc

import numpy as np
import pytest
from scipy import optimize, stats

from estimators import Distribution, InputError, Sample, fit
from estimators.inference.analysis import Analysis
from estimators.inference.estimates import Estimator
from estimators.language import catalog
from estimators.models.model import Model
from estimators.simulation import Experiment, simulate_block
from validation.comparisons import analysis, experiment

pytestmark = pytest.mark.filterwarnings("error")
TIMES = 2 * np.random.default_rng(1).weibull(1.5, 15)
BOOTSTRAPS = ["boot_p", "boot_t", "boot_bc", "boot_normal"]


def ends(found, target):
    return {
        row.interval: (row.lower, row.upper) for row in found.rows if row.interval and row.target == target
    }


def assert_covers(cell, truth, level, others=np.inf):
    """Within 3.5 standard errors, where `level` itself may come from `others` replicates."""
    assert not cell.status.any()
    error = np.sqrt(level * (1 - level) * (1 / cell.status.size + 1 / others))
    assert ((cell.lower <= truth) & (truth <= cell.upper)).mean() == pytest.approx(level, abs=3.5 * error)


def test_an_intervals_own_level_wins():
    names = ["wald", "log", "profile", "boot_p", "hpd", "equal_tailed"]
    options = {"methods": ["mle", "conjugate"], "prior": "gamma(2, 1)"}
    own = ends(
        fit(TIMES, "exponential", intervals=[f"{each}(level=0.8)" for each in names], **options), "rate"
    )
    plain = ends(fit(TIMES, "exponential", intervals=names, level=0.8, **options), "rate")
    assert own == {f"{name}(level=0.8)": both for name, both in plain.items()}


def test_a_profile_interval_of_a_derived_target_is_where_the_deviance_reaches_its_quantile():
    found = fit(TIMES, "weibull", intervals="profile", targets=["survival(1)", "quantile(0.1)"])
    scales = {
        "survival(t=1)": lambda value, shape: (-np.log(value)) ** (-1 / shape),
        "quantile(p=0.1)": lambda value, shape: value * (-np.log(0.9)) ** (-1 / shape),
        "scale": lambda value, shape: value,
    }

    def deviance(shape, scale, value):
        return 2 * (
            found.log_likelihood - stats.weibull_min.logpdf(TIMES, shape, scale=scale(value, shape)).sum()
        )

    for target, scale in scales.items():
        for end in ends(found, target)["profile"]:
            least = optimize.minimize_scalar(deviance, bounds=(0.3, 6), args=(scale, end)).fun
            assert least == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)


def test_meeker_and_escobars_profile_interval():
    right = [100, 300, 500, 700, 1000, 2000, 4000]
    sample = Sample.between([0, *right[:-1]], right, [41, 44, 24, 32, 29, 21, 9])
    found = ends(fit(sample, "exponential", intervals="profile", targets="mean"), "mean")
    assert found["profile"] == pytest.approx((498, 662), abs=0.5)


def test_a_profile_that_levels_off_ends_with_the_range():
    x = np.random.default_rng(2).exponential(1, 12) ** 0.8
    assert ends(fit(x, "gompertz", intervals="profile"), "shape")["profile"][0] == 0
    found = fit(np.random.default_rng(3).pareto(3, 15), "lomax", intervals="profile")
    assert [row.status for row in found.rows if row.target == "shape"] == ["ok", "boundary"]
    assert "to inf" in found.messages[Estimator("mle", interval="profile")]


def test_an_exponential_bootstrap_tends_to_its_closed_forms():
    """A refit is the estimate times r over a gamma variable of shape r."""
    r, resamples = 8, 40_000
    intervals = [f"{name}({resamples})" for name in BOOTSTRAPS]
    found = fit(TIMES, "exponential", censoring=f"type2({r})", intervals=intervals)
    ratio, z = stats.invgamma(r, scale=r), stats.norm.ppf([0.025, 0.975])
    expected = [
        ratio.ppf([0.025, 0.975]),
        1 / ratio.ppf([0.975, 0.025]),
        ratio.ppf(stats.norm.cdf(2 * stats.norm.ppf(ratio.cdf(1)) + z)),
        2 - ratio.mean() + z * ratio.std(),
    ]
    rate = found.parameters["rate"]
    assert np.array(list(ends(found, "rate").values())) / rate == pytest.approx(np.array(expected), abs=0.04)
    corrected = fit(
        TIMES, "exponential", censoring=f"type2({r})", methods=f"bootstrap_corrected({resamples})"
    )
    error = ratio.std() / np.sqrt(resamples)
    assert corrected.rows[0].estimate / rate == pytest.approx(2 - ratio.mean(), abs=4 * error)


def percentile_coverage(r):
    gamma = stats.gamma(r)
    return -np.diff(gamma.cdf(r * r / gamma.ppf([0.025, 0.975])))[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "interval", "level"),
    [("mle", "boot_p", percentile_coverage(5)), ("mle", "boot_t", 0.95), ("percentile", "boot_t(39)", 0.95)],
)
def test_its_coverages_are_the_closed_forms(method, interval, level):
    design = experiment("exponential", (2,), 10, "type2(5)")
    plan = analysis(design, method, intervals=interval)
    cells = [simulate_block(design, plan, 1, block).estimates.cells[plan.cells[-1]] for block in range(4)]
    assert_covers(type(cells[0])(*map(np.concatenate, zip(*cells, strict=True))), 2, level)


@pytest.mark.slow
def test_kus_figures():
    """From github.com/coskunkus/quantile-lpi-gie-pffc: 2,000 replicates for errors, and 500 for intervals."""
    family = Distribution("gie", ["alpha", "lam"], cdf="1 - (1 - exp(-lam/x))^alpha")
    scheme = catalog.parse("censoring", "progressive_first_failure(2, 25, first)")
    design, model = Experiment(family, {"alpha": 1, "lam": 2}, 50, scheme), Model(family)
    targets = model.targets("index", {"index": "(median - 0.2)/(quantile(0.75) - quantile(0.25))"})
    intervals = catalog.expand_all("interval", ["wald", "boot_p(250)", "boot_normal(250)"])
    plan = Analysis(model, catalog.expand_all("method", "mle"), [], intervals, targets)
    cells, truth = simulate_block(design, plan, 1, 0).estimates.cells, design.truth(targets[-1])

    def assert_mean(values, published, replicates):
        error = values.std() * np.sqrt(1 / values.size + 1 / replicates)
        assert values.mean() == pytest.approx(published, abs=3.5 * error)

    errors = cells[Estimator("mle"), "index"].estimate - truth
    assert_mean(errors, 0.0296, 2000)
    assert_mean(errors**2, 0.0172, 2000)
    for interval, width, coverage in zip(
        intervals, (0.487, 0.519, 0.532), (0.950, 0.896, 0.982), strict=True
    ):
        cell = cells[Estimator("mle", interval=interval.label), "index"]
        assert_mean(cell.upper - cell.lower, width, 500)
        assert_covers(cell, truth, coverage, 500)


@pytest.mark.parametrize(
    ("method", "interval", "other"),
    [
        ("mle", "boot_p(40)", "boot_t(140)"),
        ("percentile", "boot_t(40)", "wald"),
        ("bootstrap_corrected(20)", "log", "wald"),
    ],
)
def test_no_bit_depends_on_other_intervals_targets_or_replicates(method, interval, other):
    design = experiment("weibull", (1.5, 2), 6, "hybrid1(5, 2)")
    more = analysis(design, ["mle", method], intervals=[other, interval], targets="median")
    whole = simulate_block(design, more, 1, 0, 60).estimates.cells
    part = simulate_block(design, analysis(design, method, intervals=interval), 1, 0, 57, 53).estimates.cells
    for key, cell in part.items():
        assert cell[0].tobytes() == whole[key][0][53:57].tobytes(), key
        assert cell.status.tobytes() == whole[key].status[53:57].tobytes(), key


def test_memory_does_not_grow_with_the_samples_drawn():
    x = np.random.default_rng(1).exponential(1, 200)
    fit(x, "exponential", intervals="boot_p(100)")
    tracemalloc.start()
    fit(x, "exponential", intervals="boot_p(10000)")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 * 10_000 * 8 / 4


def test_too_many_failed_refits_are_a_status():
    # About a third of such tests see no failure.
    found = fit(Sample([0.5, 1], [1, 0], [1, 9]), "exponential", intervals="boot_p")
    assert [row.status for row in found.rows] == ["ok", "not_converged"]
    assert "refits failed" in found.messages[Estimator("mle", interval="boot_p")]


def test_data_that_imply_no_scheme_cannot_be_redrawn():
    sample = Sample.between([1, 2, 1.5, 3], [2.5, 4, 3.5, 6])
    found = fit(sample, "weibull", methods=["mle", "bootstrap_corrected"], intervals="boot_p")
    assert {row.status for row in found.rows if row.interval or row.method != "mle"} == {"undefined"}


@pytest.mark.parametrize(
    ("interval", "words"),
    [
        ("boot_p(1e9)", "from 20 to 100,000"),
        ("boot_t(100, level=0.99)", "at least 199"),
        ("wald(level=95)", "such as"),
    ],
)
def test_arguments_have_limits(interval, words):
    with pytest.raises(InputError, match=words):
        fit(TIMES, "weibull", intervals=interval)


def test_an_estimate_at_a_finite_end_has_profile_intervals():
    x, family = (
        np.array([0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.9, 1.5, 3, 7]),
        Distribution("linear", ["a", "b"], hazard="a + b*x"),
    )
    found = fit(x, family, methods="mle(boundary=keep)", intervals="profile")

    def deviance(a, b):
        return 2 * (found.log_likelihood - (np.log(a + b * x) - a * x - b * x * x / 2).sum())

    def least(function):
        return optimize.minimize_scalar(function, bounds=(0, 3), options={"xatol": 1e-10}).fun

    lowest, b = ends(found, "b")["profile"]
    reached = [least(lambda v, a=a: deviance(a, v)) for a in ends(found, "a")["profile"]]
    assert lowest == 0
    assert [*reached, least(lambda v: deviance(v, b))] == pytest.approx(
        [stats.chi2.ppf(0.95, 1)] * 3, abs=1e-4
    )


def test_a_formula_may_reach_its_least_value_within_its_interval():
    formulas = {"square": "(shape - 1.5)^2", "none": "log(shape - 9)"}
    found = fit(TIMES, "weibull", intervals="profile", targets=list(formulas), formulas=formulas)
    low, high = np.array(ends(found, "shape")["profile"]) - 1.5
    assert low < 0 < high
    assert ends(found, "square")["profile"] == pytest.approx((0, max(low**2, high**2)), abs=1e-5)
    assert {row.status for row in found.rows if row.target == "none"} == {"undefined"}


def test_a_profile_stops_where_an_end_of_the_support_meets_its_observation():
    family = Distribution("power", ["a", "th"], cdf="(x/th)^a", support=[0, "th"])
    x, running = np.array([0.2, 0.5, 0.9, 1.2, 1.6, 2.0, 2.6]), np.array([2.3, 2.55])
    found = fit(Sample(np.r_[x, running], [1] * 7 + [0] * 2), family, intervals="profile")

    def deviance(a, th):
        value = stats.powerlaw.logpdf(x, a, scale=th).sum() + stats.powerlaw.logsf(running, a, scale=th).sum()
        return 2 * (found.log_likelihood - value)

    def least(function, low):
        return optimize.minimize_scalar(function, bounds=(low, 30), options={"xatol": 1e-10}).fun

    wall, th = ends(found, "th")["profile"]
    assert found.parameters["th"] > 2.7 and least(lambda a: deviance(a, 2.6), 0.01) < 3.8
    assert wall == pytest.approx(2.6, rel=1e-4)
    reached = [least(lambda v, a=a: deviance(a, v), 2.6) for a in ends(found, "a")["profile"]]
    assert [*reached, least(lambda a: deviance(a, th), 0.01)] == pytest.approx(
        [stats.chi2.ppf(0.95, 1)] * 3, abs=1e-3
    )
