"""A replicate's bits depend on its own labels alone."""

import numpy as np
import pytest

from estimators import fit
from estimators.inference.estimates import Estimator
from estimators.simulation import simulate_block
from validation.comparisons import analysis, experiment

METHODS = ["mle", "mps", "least_squares", "lindley", "quadrature", "importance(200)", "mcmc(200, 50)"]
LOSSES = ["squared_error", "linex(c=-1, omega=0.3)", "general_entropy(q=2)", "absolute_error"]
# Few failures, so that refinements and rescues take part.
DESIGN = experiment("weibull", (1.5, 2), 10, "hybrid1(7, 2)")


def assert_same_bits(part, whole):
    for key, cell in part.cells.items():
        for mine, theirs in zip(cell, whole.cells[key], strict=True):
            assert mine is theirs is None or mine.tobytes() == theirs[: len(mine)].tobytes(), key
    for key, values in part.diagnostics.items():
        assert values.tobytes() == whole.diagnostics[key][: len(values)].tobytes(), key


@pytest.fixture(scope="module")
def everything():
    plan = analysis(
        DESIGN, METHODS, "gamma(3, 2)", LOSSES, ["wald", "equal_tailed", "hpd"], ["survival(1)", "hazard(1)"]
    )
    found = simulate_block(DESIGN, plan, 5, 2, 250).estimates
    assert list(found.diagnostics) == plan.diagnostics
    assert set(found.cells) == set(plan.cells)
    return found


@pytest.mark.parametrize("method", METHODS)
def test_other_methods_losses_targets_and_the_count_change_no_bit(everything, method):
    plan = analysis(DESIGN, method, "gamma(3, 2)", LOSSES[2:0:-1], "equal_tailed", "hazard(1)")
    plan.targets = plan.targets[:0:-1]
    assert_same_bits(simulate_block(DESIGN, plan, 5, 2, 37).estimates, everything)


def test_nor_do_they_for_e_bayes():
    design = experiment("oge_inverse_weibull", (2.3, 1.5, 1.1), 20)
    plans = [
        analysis(design, f"e_bayes({hyperpriors}, 2)", "gamma(3, 3)", losses, known=["beta"])
        for hyperpriors, losses in (
            ("uniform", "linex(1)"),
            ("[increasing, uniform]", ["entropy", "linex([2, 1])"]),
        )
    ]
    assert_same_bits(
        *(
            simulate_block(design, plan, 5, 2, count).estimates
            for plan, count in zip(plans, (37, 300), strict=True)
        )
    )


def test_a_number_is_shown_exactly_where_the_status_is_ok(everything):
    assert any(cell.status.any() for cell in everything.cells.values())
    for cell in everything.cells.values():
        assert (np.isfinite(cell[0]) == (cell.status == 0)).all()


def test_a_target_that_the_known_parameters_fix_is_exact():
    targets, intervals = ["survival(2)", "survival(1)"], ["wald", "arcsine", "hpd"]
    plan = analysis(
        DESIGN, ["mle", "lindley", "quadrature"], "gamma(3, 2)", LOSSES, intervals, targets, known=["scale"]
    )
    for (_, target), cell in simulate_block(DESIGN, plan, 1, 0, 20).estimates.cells.items():
        assert (cell[0] == DESIGN.truth(plan.targets[1])).all() == (target == "survival(t=2)")


def test_seeds_blocks_and_scenarios_draw_apart():
    other = experiment("weibull", (1.5, 2), 10, "hybrid1(7, 2.5)")
    firsts = [
        design.sample(seed, row).time[0]
        for design in (DESIGN, other)
        for seed in (1, 2)
        for row in (0, 1, 1000)
    ]
    assert len(set(firsts)) == len(firsts)


def test_large_samples_come_in_smaller_batches_that_replay():
    design = experiment("weibull", (1.5, 2), 2500, "type2(100)")
    block = simulate_block(design, analysis(design, "mle"), 1, 1, 150)
    assert design.batch_size == 100
    assert block.duration[120] == design.sample(1, 1120).time[-1]
    assert block.estimates.cells[Estimator("mle"), "shape"].estimate[120] == pytest.approx(
        fit(design.sample(1, 1120), "weibull").parameters["shape"]
    )


@pytest.mark.parametrize(
    ("n", "methods", "intervals", "counts"),
    [
        (60, "mle", "wald", (1, 2, 37, 120)),
        pytest.param(60, ["mle", "lindley"], "profile", (1, 37), marks=pytest.mark.slow),
        pytest.param(15, ["lindley", "mle"], "boot_p(resamples=20)", (3, 37), marks=pytest.mark.slow),
    ],
)
def test_the_count_changes_no_bit_of_a_global_search(n, methods, intervals, counts):
    design = experiment("oge_inverse_weibull", (2.3, 1.5, 1.1), n, "type2(fraction=0.9)")
    plan = analysis(design, methods, "gamma(2, 1)", "linex(c=1, omega=0.3)", intervals, "median")
    *parts, whole = (simulate_block(design, plan, 5, 0, count).estimates for count in counts)
    for part in parts:
        assert_same_bits(part, whole)


def test_a_balanced_prediction_mixes_in_that_of_the_mle():
    losses, target = ["squared_error", "squared_error(omega=0.25)"], "next_failure(order=1)"
    design = experiment("weibull", (1.5, 2), 12, "type2(8)")
    plan = analysis(design, ["quadrature", "mle"], "gamma(3, 2)", losses, (), target, known=["shape"])
    cells = simulate_block(design, plan, 5, 0, 20).estimates.cells
    plain, balanced = (cells[Estimator("quadrature", loss), target].estimate for loss in losses)
    assert balanced == pytest.approx(0.25 * cells[Estimator("mle"), target].estimate + 0.75 * plain)


@pytest.mark.parametrize(("name", "values"), [("weibull", (1.5, 2)), ("inverse_weibull", (2, 3))])
def test_no_start_comes_from_the_truth(name, values):
    design = experiment(name, values, 10, "type2(7)")
    plan = analysis(design, ["mle", "mps"], intervals="wald")
    assert_same_bits(plan.run(design.draw(5).batch), simulate_block(design, plan, 5, 0).estimates)
