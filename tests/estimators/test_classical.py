"""The classical estimators, against their printed definitions and published values."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from estimators import Distribution, InputError, Sample, Status, dataset, fit
from estimators.inference.estimates import Estimator
from estimators.language import catalog
from estimators.simulation import simulate_block
from validation import distances
from validation.comparisons import analysis, experiment

pytestmark = pytest.mark.filterwarnings("error")
CENSORED = ["mps", "least_squares", "weighted_least_squares", "cramer_von_mises", "percentile"]
TAILS = ["anderson_darling", "anderson_darling(tail=right)", "anderson_darling(tail=left)"]
COMPLETE = [*CENSORED, *TAILS, "msad", "msald"]
LAWS = {
    "weibull": ((1.5, 2), lambda k, s: stats.weibull_min(k, scale=s)),
    "lognormal": ((0.5, 0.7), lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu))),
    "gumbel": ((-300, 40), stats.gumbel_r),
    "beta": ((2, 3), stats.beta),
    "pareto": ((3, 2), lambda a, s: stats.pareto(a, scale=s)),
}
PAIR = Distribution(
    "pair", ["k", "s1", "s2"], samples={"X": "weibull(shape=k, scale=s1)", "Y": "weibull(shape=k, scale=s2)"}
)


def estimates(sample, family, method, **options):
    rows = fit(sample, family, methods=method, intervals=[], **options).rows
    assert {row.status for row in rows} == {"ok"}
    return np.array([row.estimate for row in rows])


def drawn(name, n, seed=1):
    values, law = LAWS[name]
    return law(*values).rvs(n, np.random.default_rng(seed))


@np.errstate(all="ignore")
def assert_least(objective, found):
    """Nothing is lower in any of many directions, at short range or long."""
    moves = np.random.default_rng(0).normal(size=(24, found.size)) * np.repeat([1e-4, 1e-2, 0.3], 8)[:, None]
    others = [objective(found * np.exp(move)) for move in moves]
    assert objective(found) < np.nanmin(others)


@pytest.mark.parametrize("method", COMPLETE)
@pytest.mark.parametrize("name", LAWS)
def test_each_minimises_its_printed_objective_on_every_support(name, method):
    x, law = drawn(name, 25), LAWS[name][1]
    found = estimates(Sample(x), name, method)
    assert_least(lambda values: distances.objective(method, law(*values), x, np.ones(x.size)), found)


@pytest.mark.parametrize("method", COMPLETE)
def test_and_with_ties_and_censoring(method):
    x, law = drawn("weibull", 30).round(1) + 0.1, LAWS["weibull"][1]
    status = 1 - (np.arange(x.size) % 3 == 0) * (method in CENSORED)
    found = estimates(Sample(x, status), "weibull", method)
    assert_least(lambda values: distances.objective(method, law(*values), x, status), found)


@pytest.mark.parametrize("method", ["mps", "weighted_least_squares", "percentile", TAILS[1], "msald"])
def test_samples_add_their_objectives(method):
    x, y, law = drawn("weibull", 12), 3 * drawn("weibull", 20, 2), LAWS["weibull"][1]
    found = estimates(Sample(np.r_[x, y], sample=["X"] * 12 + ["Y"] * 20), PAIR, method)

    def both(values):
        pairs = zip(values[1:], (x, y), strict=True)
        return sum(
            distances.objective(method, law(values[0], s), each, np.ones(each.size)) for s, each in pairs
        )

    assert_least(both, found)


@pytest.mark.slow
@pytest.mark.parametrize("censoring", ["complete", "random(0.4)", "progressive(6, even)"])
def test_a_batch_gives_each_sample_its_own_estimates(censoring):
    design = experiment("weibull", (1.5, 2), 12, censoring)
    methods = [*CENSORED, "rank_regression", *([TAILS[0], "l_moments"] if censoring == "complete" else [])]
    cells = simulate_block(design, analysis(design, methods), 1, 0, 4).estimates.cells
    for row in range(4):
        for each in fit(design.sample(1, row), "weibull", methods=methods, intervals=[]).rows:
            assert cells[Estimator(each.method), each.target].estimate[row] == pytest.approx(each.estimate)


def test_rank_regression_is_the_line_at_johnsons_ranks():
    time, status = np.array([5.1, 9.5, 15, 22, 40, 41.0]), np.array([1, 0, 1, 0, 1, 1])
    rank, ranks = 0, []
    for reverse in np.arange(6, 0, -1)[status == 1]:
        ranks.append(rank := rank + (7 - rank) / (1 + reverse))
    z = np.log(-np.log1p(-(np.array(ranks) - 0.3) / 6.4))
    slope, intercept = np.polyfit(z, np.log(time[status == 1]), 1)
    assert estimates(Sample(time, status), "weibull", "mrr") == pytest.approx([1 / slope, np.exp(intercept)])


def test_moments_and_l_moments_have_their_closed_forms():
    x = drawn("weibull", 20)
    assert estimates(x, "gamma", "moments") == pytest.approx(np.array([x.mean() ** 2, x.mean()]) / x.var())
    gini = np.abs(x - x[:, None]).sum() / (2 * 20 * 19)
    scale = gini / np.log(2)
    expected = [x.mean() - np.euler_gamma * scale, scale]
    assert estimates(x, "gumbel", "l_moments") == pytest.approx(expected)
    shape, scale, threshold = estimates(x, "three_parameter_weibull", "moments")
    matched = stats.weibull_min(shape, threshold, scale).stats("mvs")
    assert matched == pytest.approx((x.mean(), x.var(), stats.skew(x)))


def test_moments_that_no_distribution_has_give_no_number():
    # A Lomax's coefficient of variation is above 1.
    rows = fit([0.9, 1, 1.1, 1.3], "lomax", methods=["moments", "l_moments"], targets="survival(1)").rows
    assert {(row.estimate, row.status) for row in rows} == {(None, "boundary")}


def test_a_single_ascent_is_trusted_only_where_it_has_no_rival():
    batch = distances.clustered(25, 200, np.random.default_rng(1))
    share, missed = distances.misses("least_squares", batch)
    assert catalog.parse("method", "ls").criterion.close[1] < share < np.inf
    assert not missed


@pytest.mark.parametrize(
    ("name", "values", "n", "biases", "digits"),
    [
        ("lindley", [0.1866], 100, [0.000955], 6),
        ("birnbaum_saunders", [0.3149, 1.8105], 20, [-0.01199, 0.00437], 5),
    ],
)
def test_first_order_biases_are_those_published(name, values, n, biases, digits):
    """Mazucheli, Menezes and Nadarajah (2017). The sample is bent until its MLE is at their values."""
    z = stats.norm.ppf((np.arange(n) + 0.5) / n)

    def sample(u):
        return np.exp(u[0] + z * np.exp(u[-1]) / 3)

    def miss(u):
        return np.log(estimates(sample(u), name, "mle") / values)

    x = sample(optimize.root(miss, np.zeros(len(values)), options={"eps": 1e-8}).x)
    found = estimates(x, name, "mle") - estimates(x, name, "cox_snell")
    assert found == pytest.approx(biases, abs=10**-digits)


def test_cox_snell_corrects_each_target_for_its_own_bias():
    x = drawn("weibull", 10)
    rate, mean, survival = estimates(x, "exponential", "cox_snell", targets=["mean", "survival(1)"])
    r = 1 / x.mean()
    assert (rate, mean) == pytest.approx((0.9 * r, x.mean()), rel=1e-5)
    assert survival == pytest.approx(np.exp(-r) * (1 + (r - r * r / 2) / 10), rel=1e-5)
    shape = estimates(x, "gamma", "mle")[0]
    first, second = special.polygamma([1, 2], shape)
    bias = (shape * (first - shape * second) - 2) / (2 * 10 * (shape * first - 1) ** 2)
    assert estimates(x, "gamma", "cox_snell")[0] == pytest.approx(shape - bias, rel=1e-5)


@pytest.mark.parametrize("method", ["mle", "mps", "cramer_von_mises", "l_moments", "cox_snell"])
def test_a_finite_end_can_be_kept(method):
    x = np.array([0.01, 0.05, 0.1, 0.4, 1.5, 6, 20])  # A Gompertz's hazard cannot fall.
    plain, kept = (
        fit(x, "gompertz", methods=each, intervals=[]).rows[0]
        for each in (method, f"{method}(boundary=keep)")
    )
    assert (plain.estimate, plain.status) == (None, "boundary")
    assert (kept.estimate, kept.se, kept.status) == (0, None, "ok")


def test_an_infinite_end_cannot():
    assert fit([0.9, 1, 1.1, 1.3], "lomax", methods="mle(boundary=keep)").rows[0].status == "boundary"


@pytest.mark.parametrize(
    ("method", "censoring", "family", "words"),
    [
        *[(each, "type2(8)", "weibull", "only for complete") for each in ("ad", "msad", "lmom", "cox_snell")],
        *[(each, "left(0.5)", "weibull", "left-censored units") for each in ("mps", "wls", "percentile")],
        ("cvm", "records", "weibull", "complete or right-censored"),
        ("rank_regression", "complete", "gamma", "probability paper"),
        ("cox_snell", "complete", "pareto", "end of the support"),
    ],
)
def test_what_a_method_cannot_do_is_refused_before_the_run(method, censoring, family, words):
    design = experiment(family, (1.5, 2), 10, censoring)
    with pytest.raises(InputError, match=words):
        design.check(analysis(design, method))


def test_fewer_distinct_failures_than_unknowns_are_too_few():
    rows = fit(Sample([1, 1, 3], [1, 1, 0]), "weibull", methods=CENSORED[1:]).rows
    assert {row.status for row in rows} == {Status.TOO_FEW_FAILURES.label}


def test_the_literatures_abbreviations():
    expected = dict(
        zip(("MPS", "LSE", "WLSE", "CVM", "PCE", "AD", "RAD", "LAD"), CENSORED + TAILS, strict=True)
    )
    assert {word: catalog.parse("method", word).label for word in expected} == expected


def test_mps_has_the_standard_errors_of_its_hessian():
    x = dataset("repairable-item").time
    rows = fit(x, "weibull", methods="mps", intervals=[]).rows
    at, steps = np.array([row.estimate for row in rows]), 1e-4 * np.eye(2)

    def value(values):
        return distances.objective("mps", LAWS["weibull"][1](*values), x, np.ones(x.size))

    hessian = [
        [value(at + a + b) - value(at + a - b) - value(at - a + b) + value(at - a - b) for b in steps]
        for a in steps
    ]
    assert [row.se for row in rows] == pytest.approx(
        np.sqrt(np.diag(np.linalg.inv(hessian)) * 4e-8), rel=1e-4
    )


def test_an_end_of_the_support_is_estimated_by_its_observation():
    x = drawn("pareto", 30)
    rows = {(row.target, row.interval): row for row in fit(x, "pareto", intervals=["wald", "profile"]).rows}
    shape, end = (rows[name, None] for name in ("shape", "scale"))
    assert (end.estimate, end.se, end.status) == (pytest.approx(x.min(), rel=1e-12), None, "ok")
    assert shape.estimate == pytest.approx(1 / np.log(x / x.min()).mean())
    assert shape.se == pytest.approx(shape.estimate / np.sqrt(30), rel=1e-4)
    assert {rows["scale", each].status for each in ("wald", "profile")} == {"undefined"}


def test_both_ends_may_be_unknown_and_censoring_moves_one():
    line = {"a": ["-inf", "inf"], "b": ["-inf", "inf"]}
    uniform = Distribution("uniform", ["a", "b"], cdf="(x - a)/(b - a)", support=["a", "b"], bounds=line)
    x = np.array([-1.5, -0.2, 0.4, 2.5])
    assert estimates(Sample(x), uniform, "mle") == pytest.approx([-1.5, 2.5])
    # With 6 of 10 units running at 2.5, the likelihood is (b - 2.5)^6 / (b + 1.5)^10.
    censored = Sample(np.r_[x, 2.5], [1, 1, 1, 1, 0], [1, 1, 1, 1, 6])
    assert estimates(censored, uniform, "mle") == pytest.approx([-1.5, 8.5])


def test_an_unbounded_likelihood_gives_its_interior_maximum_or_a_status():
    rng = np.random.default_rng(1)
    regular, steep = (5 + rng.weibull(shape, 60) for shape in (2.5, 0.6))
    shape, threshold, scale = stats.weibull_min.fit(regular, 2.5, loc=4.9, scale=1)
    assert estimates(regular, "three_parameter_weibull", "mle") == pytest.approx(
        [shape, scale, threshold], rel=1e-3
    )
    assert {row.status for row in fit(steep, "three_parameter_weibull").rows} == {"boundary"}
    found = estimates(steep, "three_parameter_weibull", "mps")
    law = stats.weibull_min
    assert_least(lambda v: distances.objective("mps", law(v[0], v[2], v[1]), steep, np.ones(60)), found)


def test_an_estimate_that_underflows_is_no_number():
    family = Distribution("apie", ["a", "l"], cdf="(a^(exp(-l/x)) - 1)/(a - 1)")
    x = np.array(
        [
            5.7,
            7.5,
            8.9,
            11,
            12,
            12,
            16,
            23,
            23,
            24,
            35,
            40,
            43,
            57,
            60,
            67,
            72,
            75,
            77,
            77,
            190,
            200,
            340,
            340,
        ]
    )
    # The least sum is at log a = -1686.
    assert fit(x / 1000, family, methods="msad").rows[0].status == "undefined"


def test_moments_that_never_exist_are_undefined():
    rows = fit([1, 2, 5], "inverse_exponential", methods=["moments", "l_moments"]).rows
    assert {row.status for row in rows} == {"undefined"}


def test_what_a_sample_says_nothing_of_is_not_identified():
    stepped = Distribution("stepped", ["a", "b"], cumulative_hazard="a*min(x, 1.45) + b*max(x - 1.45, 0)")
    series = Distribution(
        "series", ["a", "b"], causes={"A": "exponential(rate=a)", "B": "exponential(rate=b)"}
    )
    x, status = [0.2, 0.3, 0.5, 0.7, 0.9, 1.3], [1, 1, 1, 1, 1, 0]
    for sample, family, methods, expected in [
        (Sample(x), stepped, ["mle", "mps", "ls"], ["ok", "not_identified"] * 3),
        (Sample([*x[:5], 2], status), stepped, "mle", ["ok", "boundary"]),
        (Sample(x, status, cause=["unknown"] * 5 + [""]), series, "mle", ["not_identified"] * 2),
        (Sample(x, status, cause=["A"] * 5 + [""]), series, "mle", ["ok", "boundary"]),
    ]:
        assert [row.status for row in fit(sample, family, methods=methods, intervals=[]).rows] == expected


def test_a_known_shape_that_leaves_a_point_mass_raises_no_warning():
    assert fit([1, 2, 3], "weibull", known={"shape": 1e300}).rows[0].estimate is None


def test_a_sample_with_no_failure_leaves_only_its_own_end_and_prediction_open():
    shifted = Distribution("shifted", ["m", "s"], survival="exp(-(x - m)/s)", support=["m", "inf"])
    samples = {"X": "shifted(m=m1, s=s)", "Y": "shifted(m=m2, s=s)"}
    family = Distribution("two", ["m1", "m2", "s"], samples=samples, own={"shifted": shifted})
    sample = Sample([1.0, 1.1, 1.4, 1.5, 1.5], [1, 1, 1, 0, 0], [1, 1, 1, 2, 5], sample=list("XXXXY"))
    targets = ["next_failure(1, of=X)", "next_failure(1, of=Y)"]
    rows = fit(sample, family, methods=["mle", "mps"], intervals=[], targets=targets).rows
    assert [row.status == "ok" for row in rows] == [True, False, True, True, False] * 2
    assert [rows[0].estimate, rows[2].estimate] == pytest.approx([1, 1.5 / 3], rel=1e-4)
