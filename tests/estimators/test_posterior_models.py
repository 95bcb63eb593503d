"""Posteriors on other supports, and of models with parts, against closed forms and dense grids."""

import numpy as np
import pytest
from scipy import special, stats

from estimators import Distribution, InputError, Sample, fit
from estimators.language import catalog
from estimators.simulation import Experiment, simulate_block
from validation.comparisons import analysis

pytestmark = pytest.mark.filterwarnings("error")
FLOOR = Distribution("floor", ["a", "s"], survival="(s/x)^a", support=["s", np.inf])
CEILING = Distribution("ceiling", ["top"], cdf="x/top", support=[0, "top"])
SHIFTED = Distribution(
    "shifted", ["m", "s"], survival="exp(-(x - m)/s)", support=["m", np.inf], bounds={"m": [-np.inf, np.inf]}
)
UNIT = Distribution("unit", ["a", "b"], cdf="1 - (1 - x^a)^b", support=[0, 1])
LINE = Distribution(
    "line",
    ["m", "s"],
    cdf="exp(-exp(-(x - m)/s))",
    support=[-np.inf, np.inf],
    bounds={"m": [-np.inf, np.inf]},
)
PAIR = Distribution("pair", ["a", "b"], samples={"X": "exponential(rate=a)", "Y": "exponential(rate=b)"})
SERIES = Distribution("series", ["a", "b"], causes={"X": "exponential(rate=a)", "Y": "exponential(rate=b)"})
SIGNED = {"m": "normal(0, 3)", "s": "gamma(2, 1)"}
TOLERANCES = {"quadrature": 1e-3, "tk": 0.05, "importance(4000)": 0.1, "mcmc(2000, 200)": 0.15}
TIMES = np.random.default_rng(1).exponential(size=40)


def log_gamma_prior(*values):
    return sum(np.log(v) - v for v in values)


def midpoints(low, high, count):
    return low + (high - low) * (np.arange(count) + 0.5) / count


def assert_means(sample, family, prior, log_posterior, first, second):
    count = 600 if family in (FLOOR, SHIFTED) else 120  # The rule is slow to converge at a jump.
    values = np.meshgrid(midpoints(*first, count), midpoints(*second, count), indexing="ij")
    weights = special.softmax(log_posterior(*values))
    means = np.array([(weights * v).sum() for v in values])
    sds = np.sqrt([(weights * (v - mean) ** 2).sum() for v, mean in zip(values, means, strict=True)])
    rows = fit(sample, family, methods=list(TOLERANCES), prior=prior, intervals=[]).rows
    found = np.array([row.estimate for row in rows], float).reshape(-1, 2)
    assert (np.abs(found - means).T / sds[:, None] < list(TOLERANCES.values())).all(), (found, means)


def test_a_threshold_is_cut_at_the_first_failure():
    x = 2 * np.exp(TIMES / 3)

    def log_posterior(a, s):
        return 40 * np.log(a) - a * (np.log(x).sum() - 40 * np.log(s)) + log_gamma_prior(a, s)

    assert_means(x, FLOOR, "gamma(2, 1)", log_posterior, (0.5, 6), (1.6, x.min()))
    mode, lindley = np.reshape(
        fit(x, FLOOR, methods=["map", "lindley(mode)"], prior="gamma(2, 1)").rows, (2, 2, -1)
    )
    assert mode[:, 4].tolist() == pytest.approx([41 / (np.log(x / x.min()).sum() + 1), x.min()], rel=1e-8)
    assert lindley[:, -1].tolist() == ["undefined"] * 2


def test_a_threshold_may_be_negative():
    x = TIMES - 1

    def log_posterior(m, s):
        return -40 * np.log(s) - (x.sum() - 40 * m) / s - m * m / 18 + log_gamma_prior(s)

    assert_means(x, SHIFTED, SIGNED, log_posterior, (-1.6, x.min()), (0.3, 3.5))


def test_an_upper_end_has_a_pareto_posterior():
    posterior = stats.pareto(40, scale=TIMES.max())
    mean, median, ends = fit(
        TIMES, CEILING, methods="quadrature", prior="power(1)", losses=["se", "ae"], intervals="hpd"
    ).rows
    assert [mean.estimate, median.estimate] == pytest.approx([posterior.mean(), posterior.median()], rel=3e-5)
    assert [ends.lower, ends.upper] == pytest.approx(posterior.ppf([0, 0.95]), rel=3e-4)


@pytest.mark.parametrize("method", ["quadrature", "importance(8000)", "mcmc(2000, 100)"])
def test_an_interval_may_start_at_an_atom(method):
    top, t = stats.pareto(40, scale=TIMES.max()), 1.02 * TIMES.max()
    rows = fit(
        TIMES, CEILING, methods=method, prior="power(1)", intervals="hpd", targets=f"survival({t})"
    ).rows
    assert [rows[-1].lower, rows[-1].upper] == pytest.approx([0, 1 - t / top.ppf(0.95)], abs=0.01)


def test_a_threshold_may_pass_the_time_of_a_target():
    x = 2 * np.exp(TIMES / 3)
    t, options = 0.99 * x.min(), {"prior": "power(1)", "known": {"a": 3}}
    threshold = stats.powerlaw(120, scale=x.min())
    for method in ("quadrature", "importance(4000)"):
        *_, ends = fit(x, FLOOR, methods=method, intervals="eti", targets=f"survival({t})", **options).rows
        assert [ends.lower, ends.upper] == pytest.approx([(threshold.ppf(0.025) / t) ** 3, 1], abs=0.005)
    targets = [f"survival({t})", f"hazard({t})", "survival(3)"]
    rows = fit(x, FLOOR, methods="tk", targets=targets, **options).rows
    assert [row.status for row in rows] == ["ok", "undefined", "undefined", "ok"]


@pytest.mark.parametrize(("location", "scale"), [(5000, 1e-3), (0, 1e6)])
def test_a_location_may_have_any_units(location, scale):
    x = location + scale * np.log(TIMES)
    exact = stats.t(39, x.mean(), stats.sem(x))
    prior = {"density": "1/sigma"}
    found = fit(x, "normal", methods=["quadrature", "tk", "map"], prior=prior, intervals=["eti"])
    means, (interval,) = (
        [row for row in found.rows if row.target == "mu" and bool(row.interval) == k] for k in (0, 1)
    )
    assert [row.estimate for row in means] == pytest.approx([exact.mean()] * 3, abs=1e-3 * exact.std())
    assert (interval.lower, interval.upper) == pytest.approx(exact.interval(0.95), abs=0.01 * exact.std())


@pytest.mark.parametrize("method", ["quadrature", "map", "tk", "importance", "mcmc(200, 0)"])
def test_a_prior_that_the_data_rule_out_leaves_no_posterior(method):
    rows = fit(TIMES, CEILING, methods=method, prior="uniform(0, 1)").rows
    assert {row.status for row in rows} == {"undefined"}


def test_the_unit_interval():
    x = stats.beta.rvs(2, 3, size=40, random_state=1)[:, None, None]

    def log_posterior(a, b):
        return (np.log(a * b) + (a - 1) * np.log(x) + (b - 1) * np.log1p(-(x**a))).sum(
            axis=0
        ) + log_gamma_prior(a, b)

    assert_means(x.ravel(), UNIT, "gamma(2, 1)", log_posterior, (0.5, 4), (0.5, 14))


def test_the_whole_line():
    x = -np.log(TIMES) - 2

    def log_posterior(m, s):
        return stats.gumbel_r.logpdf(x[:, None, None], m, s).sum(axis=0) - m * m / 18 + log_gamma_prior(s)

    assert_means(Sample(x), LINE, SIGNED, log_posterior, (-3.5, -0.5), (0.4, 2.6))


def test_two_samples_have_independent_gamma_posteriors():
    data = Sample(TIMES, sample=["X"] * 15 + ["Y"] * 25)
    shapes, rates = np.array([17, 27]), 1 + np.array([TIMES[:15].sum(), TIMES[15:].sum()])
    found = fit(
        data, PAIR, methods="quadrature", prior="gamma(2, 1)", targets="stress_strength(X, Y)", intervals=[]
    )
    odds = stats.betaprime(shapes[1], shapes[0], scale=rates[0] / rates[1])
    expected = [*shapes / rates, odds.expect(lambda r: r / (1 + r))]
    assert [row.estimate for row in found.rows] == pytest.approx(expected, rel=1e-5)
    (row,) = fit(data, PAIR, methods="conjugate", prior="gamma(2, 1)", known={"b": 1}, intervals=[]).rows
    assert row.estimate == pytest.approx(expected[0], rel=1e-9)


@pytest.mark.parametrize("masked", [0, 10])
def test_competing_causes_with_some_masked(masked):
    data = Sample(TIMES, cause=["X"] * 12 + ["Y"] * (28 - masked) + ["unknown"] * masked)

    def log_posterior(a, b):
        counts = 12 * np.log(a) + (28 - masked) * np.log(b) + masked * np.log(a + b)
        return counts - (a + b) * TIMES.sum() + log_gamma_prior(a, b)

    assert_means(data, SERIES, "gamma(2, 1)", log_posterior, (0, 1.5), (0, 2))
    if masked:
        with pytest.raises(InputError, match="unknown cause"):
            fit(data, SERIES, methods="conjugate", prior="gamma(2, 1)", known={"b": 1})


@pytest.mark.parametrize(
    ("family", "truth", "prior"),
    [
        (FLOOR, {"a": 3, "s": 2}, "gamma(1, 0.1)"),
        pytest.param(LINE, {"m": -1, "s": 2}, SIGNED, marks=pytest.mark.slow),
        pytest.param(UNIT, {"a": 2, "b": 3}, "gamma(1, 0.1)", marks=pytest.mark.slow),
        pytest.param(PAIR, {"a": 2, "b": 3}, "gamma(1, 0.1)", marks=pytest.mark.slow),
        pytest.param(SERIES, {"a": 2, "b": 3}, "gamma(1, 0.1)", marks=pytest.mark.slow),
    ],
)
def test_intervals_cover_at_their_level(family, truth, prior):
    design = Experiment(family, truth, 100, catalog.parse("censoring", "type2(80)"))
    methods = ["quadrature", "importance", "e_bayes(uniform, 0.2)"]
    cells = simulate_block(
        design, analysis(design, methods, prior, "se", "equal_tailed"), 1, 0, 250
    ).estimates.cells
    for (estimator, name), (lower, upper, status) in cells.items():
        assert not status.any(), (estimator, name)
        if estimator.interval:
            covered = (lower < truth[name]) & (truth[name] < upper)
            assert covered.mean() == pytest.approx(0.95, abs=3.5 * np.sqrt(0.95 * 0.05 / 250))
