"""In large samples of every kind, Wald and posterior intervals cover at their level."""

import numpy as np
import pytest

from estimators import Distribution, Status, distribution
from estimators.language import catalog
from estimators.simulation import BLOCK, Experiment, simulate_block
from validation.comparisons import analysis

WEIBULL = distribution("weibull"), {"shape": 1.5, "scale": 2}
EXPONENTIAL = distribution("exponential"), {"rate": 0.5}
RATES, LAWS = {"a": 0.5, "b": 0.8}, {"X": "exponential(rate=a)", "Y": "weibull(shape=2, scale=1/b)"}
PAIR = Distribution("pair", list(RATES), samples=LAWS), RATES
SERIES = Distribution("series", list(RATES), causes=LAWS, masked=0.2), RATES


def typed(**declaration):
    return Distribution("typed", ["a", "b"], **declaration), {"a": 2, "b": 3}


# The model, n, the scheme, and further targets.
KINDS = {
    "unit interval": (typed(cdf="1 - (1 - x^a)^b", support=[0, 1]), 300, "type1(0.7)", ["median"]),
    "whole line": (
        typed(cdf="exp(-exp(-(x + a)/b))", support=[-np.inf, np.inf]),
        300,
        "random(0.2)",
        ["median"],
    ),
    "threshold": (typed(survival="(b/x)^a", support=["b", np.inf]), 300, "type2(250)", []),
    "step-stress": (typed(survival="exp(-((min(x, 1) + b*max(x - 1, 0))/a)^1.5)"), 400, "type1(1.8)", []),
    "hybrid 1": (WEIBULL, 400, "progressive_hybrid1(250, even, 2.5)", []),
    "hybrid 2": (WEIBULL, 400, "progressive_hybrid2(200, last, 1.6)", []),
    "generalized hybrid 1": (WEIBULL, 400, "generalized_progressive_hybrid1(200, 300, first, 2.1)", []),
    "generalized hybrid 2": (WEIBULL, 400, "generalized_progressive_hybrid2(200, last, 1.5, 1.6)", []),
    "improved adaptive": (WEIBULL, 400, "improved_adaptive_progressive(250, even, 1, 2.2)", []),
    "binomial": (WEIBULL, 400, "progressive(250, binomial(0.02))", []),
    "upper records": (EXPONENTIAL, 200, "records", []),
    "lower records": (
        (distribution("inverse_weibull"), {"alpha": 2, "beta": 1.5}),
        200,
        "records(lower)",
        [],
    ),
    "ranked sets": (WEIBULL, 150, "ranked_set(3)", []),
    "samples": (PAIR, {"X": 200, "Y": 250}, "type2(150)", ["stress_strength(X, Y)", "mean(of=Y)"]),
    "joint": (PAIR, 200, "joint(progressive(300, even))", []),
    "causes": (SERIES, 400, "type1(1.5)", ["survival(1)"]),
    "prediction": (WEIBULL, 300, "type2(240)", ["future(2, 5)", "next_failure(3)"]),
}
KNOWN = {"lower records": ["beta"]}
"""Records say too little of a shape for any n to be large."""
NO_WALD = {("threshold", "b")}


@pytest.mark.slow
@pytest.mark.parametrize("method", ["mle", "quadrature"])
@pytest.mark.parametrize("kind", KINDS)
def test_intervals_cover_at_their_level(kind, method):
    (family, values), n, scheme, targets = KINDS[kind]
    design = Experiment(family, values, n, catalog.parse("censoring", scheme))
    interval, count = ("wald", BLOCK) if method == "mle" else ("equal_tailed", BLOCK // 2)
    plan = analysis(design, method, "gamma(1, 0.1)", [], interval, targets, KNOWN.get(kind, ()))
    design.check(plan)
    block = simulate_block(design, plan, 1, 0, count)
    found = {
        target: cell for (estimator, target), cell in block.estimates.cells.items() if estimator.interval
    }
    for target in plan.targets:
        cell = found[target.label]
        if method == "mle" and (kind, target.label) in NO_WALD:
            assert (cell.status != Status.OK).all()
            continue
        truth = block.truths.get(target.label, design.truth(target))
        assert (cell.status == Status.OK).all(), target
        covered = np.mean((cell.lower < truth) & (truth < cell.upper))
        # Of about 80 coverages, one is this far out by chance once in 200 runs.
        assert abs(covered - 0.95) < 4 * np.sqrt(0.95 * 0.05 / count), target
