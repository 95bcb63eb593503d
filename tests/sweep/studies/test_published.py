"""The bundled studies have their papers' designs, and give the figures that can be reproduced.

"Printed" figures are the papers'. "Recomputed" ones come from separate code, where a printed one is wrong.
Tested elsewhere: the whole of inverse-weibull-losses (beside this file), the gastric cancer intervals and
the coupons' maxima (test_mle.py), and the bladder cancer distance (test_comparison.py).
"""

import math
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy import stats

from estimators import Sample, Status, dataset, fit
from estimators.inference.analysis import Analysis
from estimators.inference.estimates import Estimator
from estimators.language import catalog
from estimators.simulation import simulate_block
from sweep.study.design import read_design

LOSSES, BETA, HYBRID, PARETO, OGE = (
    "inverse-weibull-losses",
    "beta-inverted-exponential",
    "inverse-weibull-hybrid",
    "weibull-pareto-first-failure",
    "oge-inverse-weibull-e-bayes",
)
design = cache(lambda name: read_design(name, None))


def labels(kind, *texts):
    return {component.label for component in catalog.expand_all(kind, texts)}


def type2(sizes, percents):
    """Each n, with the number of failures that ends the test."""
    return [(n, n * percent // 100) for n in sizes for percent in percents]


def planned(name, scheme):
    return {
        (tuple(scenario.values.values()), scenario.known, scheme(scenario.n, setting))
        for scenario, setting in design(name).settings.items()
    }


def by_failures(n, setting):
    return n, setting.experiment().sample(0, 0).failures


def by_arguments(n, setting):
    return n, *setting.censoring.arguments.values()


def grid(points, knowns, schemes):
    return set(product(points, knowns, schemes))


BETA_SCHEMES = type2([30, 50, 100], [80, 90])
HYBRID_SCHEMES = [
    (30, 15, 20, 1, 1.3),
    (50, 20, 35, 0.5, 1.4),
    (50, 25, 30, 0.9, 1.5),
    (60, 30, 38, 0.6, 1.7),
    (50, 35, 45, 0.5, 1.2),
    (50, 40, 43, 0.4, 0.9),
]
PARETO_SCHEMES = [
    (n, k, r, removals)
    for (n, r), k, removals in product([(30, 20), (40, 30)], [2, 6], ["first", "middle", "last"])
]
GRIDS = {
    LOSSES: (by_failures, grid([(2, 2), (3, 2), (4, 2)], ["beta"], type2(range(10, 111, 20), [100]))),
    BETA: (
        by_failures,
        grid([(0.8, 4, 3), (3, 0.8, 3), (3, 8, 2)], ["none"], BETA_SCHEMES)
        | grid([(0.8, 4, 3)], ["beta, lam", "alpha, lam", "alpha, beta", "alpha"], BETA_SCHEMES),
    ),
    HYBRID: (by_arguments, grid([(2.76, 1.28)], ["none"], HYBRID_SCHEMES)),
    PARETO: (by_arguments, grid([(0.5, 1.5, 1)], ["none"], PARETO_SCHEMES)),
    OGE: (
        by_failures,
        grid([(2.3, 1.5, 1.1), (0.3, 0.5, 0.6)], ["none"], type2([30, 60, 100, 200], [60, 80, 100]))
        | {((0.8, 1.15, 2.6), "none", (60, 36))},
    ),
}


@pytest.mark.parametrize("name", GRIDS)
def test_a_study_plans_to_its_published_grid(name):
    scheme, expected = GRIDS[name]
    assert planned(name, scheme) == expected
    assert len(design(name).settings) == len(expected)
    assert design(name).table.replications == (10_000 if name == OGE else 1000)


OMEGAS = "omega=[0, 0.3, 0.6, 0.9]"
WEIGHTS = "omega=[0, 0.3, 0.4, 0.7, 1]"


@pytest.mark.parametrize(
    ("name", "methods", "losses"),
    [
        (
            LOSSES,
            ["conjugate"],
            ["squared_error", "entropy", "precautionary", "linex([-10, 5, 10])", "nlinex([-10, 5, 10])"],
        ),
        (
            BETA,
            ["quadrature", "importance(1000)"],
            ["squared_error", "linex([0.001, 2, 5])", "general_entropy([-1, 3, -3])"],
        ),
        (
            HYBRID,
            ["lindley", "quadrature"],
            [
                f"squared_error({OMEGAS})",
                f"linex([-5, 0.3, 5], {OMEGAS})",
                f"general_entropy([-5, 0.3, 5], {OMEGAS})",
            ],
        ),
        (
            PARETO,
            ["lindley", "lindley(at=mode)", "mcmc", "quadrature"],
            ["linex([-1, 1], omega=[0.3, 0.9])", "general_entropy([-2, -1, 1])", "absolute_error"],
        ),
        (
            OGE,
            ["quadrature", "e_bayes([decreasing, uniform, increasing], 2)"],
            [f"squared_error({WEIGHTS})", f"linex(-2, {WEIGHTS})"],
        ),
    ],
)
def test_a_study_has_its_published_estimators(name, methods, losses):
    expected = {("mle", ""), *product(labels("method", *methods), labels("loss", *losses))}
    assert expected <= {(each.method, each.loss) for each in design(name).estimators if not each.interval}


def first(name, known="none", **wanted):
    """The study's first such scenario, which is the first row of the paper's table."""
    return next(
        setting
        for scenario, setting in design(name).settings.items()
        if scenario.known == known and wanted.items() <= ({"n": scenario.n} | scenario.values).items()
    )


@pytest.mark.parametrize(
    ("name", "where", "printed", "digits"),
    [
        (BETA, {"alpha": 0.8}, [0.72904, 0.81786], 5),
        (BETA, {"beta": 0.8}, [0.87604, 0.05352], 5),
        (BETA, {"beta": 8}, [0.22471, 1.60828], 5),
        (PARETO, {}, [0.9211, 0.4108, 0.679], 4),
    ],
)
def test_true_values(name, where, printed, digits):
    setting = first(name, **where)
    truths = [setting.experiment().truth(target) for target in setting.analyses[0].targets[3:]]
    assert truths == pytest.approx(printed, abs=10**-digits)


def simulate(name, setting, target, method="mle", loss="", blocks=4, count=1000):
    """The estimates and statuses that a run of the study would store for one cell."""
    model = setting.analyses[0].model
    chosen = [catalog.parse("method", method)], catalog.expand("loss", loss or "squared_error")
    analysis = Analysis(model, *chosen, [], model.targets([target]))
    found = [
        simulate_block(setting.experiment(), analysis, design(name).table.seed, block, count).estimates
        for block in range(blocks)
    ]
    cells = [each.cells[Estimator(method, loss), target] for each in found]
    return np.concatenate([cell.estimate for cell in cells]), np.concatenate([cell.status for cell in cells])


def score(values, theirs, replications):
    """The gap between two Monte Carlo means, in its standard errors."""
    return abs(values.mean() - theirs) / (values.std() * math.sqrt(1 / len(values) + 1 / replications))


EXACT = math.inf
BAYES = "quadrature", "squared_error"


@pytest.mark.parametrize(
    ("name", "where", "target", "estimator", "figures"),
    [
        # Each figure is (mean, MSE, the replications behind them): printed ones, then recomputed ones.
        (LOSSES, {"known": "beta"}, "alpha", (), [(2.20644, 0.62068, 1000), (2.22222, 0.66667, EXACT)]),
        (LOSSES, {"known": "beta"}, "alpha", BAYES, [(1.80236, 0.20625, EXACT)]),
        (LOSSES, {"known": "beta"}, "alpha", ("conjugate", "entropy"), [(1.65217, 0.26147, EXACT)]),
        (LOSSES, {"known": "beta"}, "alpha", ("conjugate", "precautionary"), [(1.87596, 0.19651, EXACT)]),
        (LOSSES, {"known": "beta"}, "alpha", ("conjugate", "linex(c=5)"), [(1.33339, 0.49672, EXACT)]),
        (BETA, {"known": "beta, lam"}, "alpha", (), [(0.81865, 0.01887, 1000), (0.818, 0.0176, 4000)]),
        (BETA, {"known": "beta, lam"}, "alpha", BAYES, [(0.78855, 0.01353, 1000), (0.791, 0.0139, 4000)]),
        (BETA, {"known": "alpha, lam"}, "beta", BAYES, [(3.63379, 0.47324, 1000), (3.65, 0.47, 4000)]),
        (BETA, {"known": "alpha, lam"}, "beta", (), [(4.20, 1.06, 4000)]),
        (PARETO, {}, "beta", (), [(1.598, 0.091, 40_000)]),
    ],
)
def test_means_and_mses(name, where, target, estimator, figures):
    setting = first(name, **where)
    estimates, _ = simulate(name, setting, target, *estimator, blocks=2)
    for mean, mse, replications in figures:
        assert score(estimates, mean, replications) < 4
        assert score((estimates - setting.point.values[target]) ** 2, mse, replications) < 4


@pytest.mark.parametrize(
    ("name", "known", "target", "estimator", "recomputed", "printed"),
    [
        (LOSSES, "beta", "alpha", BAYES, 1.80236, 1.57090),
        (BETA, "alpha, beta", "lam", BAYES, 2.65, 2.88990),
        (HYBRID, "none", "beta", (), 1.42, 1.876),
    ],
)
def test_means_that_differ_from_the_printed_ones(name, known, target, estimator, recomputed, printed):
    estimates, _ = simulate(name, first(name, known), target, *estimator, blocks=1)
    assert score(estimates, recomputed, 4000) < 4 < score(estimates, printed, 1000)


def test_one_exponent_explains_the_printed_linex_rule():
    setting = first(LOSSES, "beta", n=110)
    right, _ = simulate(LOSSES, setting, "alpha", "conjugate", "linex(c=5)", blocks=1)
    total = 110 / simulate(LOSSES, setting, "alpha", blocks=1)[0]
    misprinted = -(112 * np.log(total + 2) - 111 * np.log(total + 7)) / 5
    assert score(right, 1.898, EXACT) < 4
    assert score(misprinted, 1.07, EXACT) < 4


def test_three_unknowns_often_have_no_finite_maximum():
    _, status = simulate(BETA, first(BETA), "alpha", blocks=1, count=250)
    boundary = int((status == Status.BOUNDARY).sum())
    assert stats.fisher_exact([[boundary, 250 - boundary], [75, 25]]).pvalue > 1e-4


@pytest.mark.parametrize(
    ("data", "r", "name", "printed"),
    [
        ("aluminium-coupons", 82, "inverse_exponential", -248.584),
        ("aluminium-coupons", 92, "inverse_exponential", -288.006),
        ("aluminium-coupons", 82, "odd_frechet_inverse_exponential", -157.345),
        ("aluminium-coupons", 92, "odd_frechet_inverse_exponential", -180.356),
        ("leukemia", 26, "inverse_exponential", -46.888),
        ("leukemia", 30, "inverse_exponential", -61.848),
        ("leukemia", 26, "odd_frechet_inverse_exponential", -42.007),
        ("leukemia", 30, "odd_frechet_inverse_exponential", -58.573),
        # Printed in the rows of the beta inverted exponential.
        ("leukemia", 26, "inverse_weibull", -40.404),
        ("leukemia", 30, "inverse_weibull", -56.103),
    ],
)
def test_log_likelihoods_with_their_constant(data, r, name, printed):
    found = fit(dataset(data), name, censoring=f"type2({r})")
    assert found.log_likelihood + math.log(math.perm(found.sample.n, r)) == pytest.approx(printed, abs=6e-4)


def estimates(found, target, method):
    return [
        row.estimate for row in found.rows if (row.target, row.method, row.interval) == (target, method, None)
    ]


@pytest.mark.parametrize(
    ("data", "r", "beta", "lam"),
    [
        ("aluminium-coupons", 82, [0.1721, 0.1710, 0.1672], [3.8423, 2.4938, 3.3474]),
        ("aluminium-coupons", 92, [0.1968, 0.1955, 0.1917], [4.3285, 2.8021, 3.8318]),
        ("leukemia", 26, [0.3622, 0.3481, 0.3298], [1.7585, 1.2642, 1.4025]),
        ("leukemia", 30, [0.4058, 0.3902, 0.3737], [1.9092, 1.3788, 1.5626]),
    ],
)
def test_printed_bayes_estimates_with_alpha_known(data, r, beta, lam):
    found = fit(
        dataset(data),
        "beta_inverted_exponential",
        censoring=f"type2({r})",
        known={"alpha": 0.8},
        prior={"beta": "gamma(5, 2)", "lam": "gamma(2, 5)"},
        methods="quadrature",
        losses=["squared_error", "linex(5)", "general_entropy(3)"],
        intervals=[],
    )
    assert estimates(found, "beta", "quadrature") == pytest.approx(beta, abs=1e-4)
    assert estimates(found, "lam", "quadrature") == pytest.approx(lam, abs=1e-4)


@pytest.mark.parametrize(
    ("scheme", "failures", "stop"),
    [
        ((90, 100, 17, 25), 110, 17),
        ((90, 103, 17.3, 25), 112, 17.3),
        ((90, 105, 17.8, 25), 113, 17.8),
        ((95, 108, 9, 17), 108, 14.83),
        ((98, 108, 9, 13.9), 104, 13.9),
        ((100, 108, 9, 9.5), 100, 12.07),
    ],
)
def test_where_the_bladder_cancer_tests_stop(scheme, failures, stop):
    sample = dataset("bladder-cancer").censor(f"unified_hybrid{scheme}")
    assert (sample.failures, sample.time.max()) == (failures, stop)


def test_the_first_bladder_cancer_case():
    found = fit(
        dataset("bladder-cancer"),
        "inverse_weibull",
        censoring="unified_hybrid(90, 100, 17, 25)",
        prior="gamma(0, 0)",
        methods=["mle", "lindley", "quadrature"],
        losses="linex([-5, 0.3, 5])",
        targets=["survival(0.8)", "hazard(0.8)"],
        intervals=[],
    )
    mles = [row.estimate for row in found.rows if row.method == "mle"]
    assert mles == pytest.approx([2.4157, 0.7122, 0.9411, 0.1578], abs=6e-5)
    assert estimates(found, "alpha", "lindley") == pytest.approx([2.505, 2.401, 2.317], abs=6e-4)
    assert estimates(found, "alpha", "quadrature") == pytest.approx([2.537, 2.401, 2.296], abs=6e-4)


def test_the_gastric_cancer_posterior():
    times = "0.047 0.466 0.570 0.696 0.841 1.099 1.219 1.326 1.553 1.581 1.589 2.178 2.343 2.825 4.003 4.033"
    sample = Sample.progressive([float(time) for time in times.split()], [1, 0] * 7 + [0, 0], group_size=2)
    found = fit(sample, "new_weibull_pareto", prior="gamma(4.8, 3.5)", methods="quadrature", targets="cv")
    assert estimates(found, "delta", "quadrature") == pytest.approx([0.681], abs=6e-4)
    assert [row.status for row in found.rows if row.target == "cv"] == ["undefined", "ok"]
