"""Future failures: their true distribution, and their prediction by a classical method."""

import numpy as np
import pytest
from scipy import stats

from estimators import InputError, Sample, Status, fit
from estimators.simulation import Estimator, simulate_block
from tests.estimators.literal import SCALE, SHAPE, N, assert_alike
from validation.comparisons import analysis, experiment


def block(scheme, targets, count=1000):
    design = experiment("weibull", (SHAPE, SCALE), N, scheme)
    plan = analysis(design, "mle", intervals="wald", targets=targets)
    design.check(plan)
    return simulate_block(design, plan, 1, 0, count)


def test_the_truth_is_what_a_literal_test_would_have_gone_on_to_see():
    found, rng = block("type2(7)", ["next_failure(2)", "future(2, 5)"]), np.random.default_rng(1)
    lives, new = (np.sort(SCALE * rng.weibull(SHAPE, (1000, n))) for n in (N, 5))
    later, future = found.truths["next_failure(order=2)"], found.truths["future(order=2, size=5)"]
    literal = np.c_[lives[:, 8], lives[:, 8] - lives[:, 6], new[:, 1], new[:, 1] - lives[:, 6]]
    assert_alike(np.c_[later, later - found.duration, future, future - found.duration], literal)


def test_a_truth_depends_on_its_own_labels_alone():
    alone, among = block("type2(7)", ["future(2, 5)"], 10), block("type2(7)", ["future([1, 2], 5)"], 30)
    label = "future(order=2, size=5)"
    assert alone.truths[label].tolist() == among.truths[label][:10].tolist()


def test_with_too_few_units_left_there_is_neither_truth_nor_prediction():
    found, label = block("type1(3)", ["next_failure(2)"], 200), "next_failure(order=2)"
    left = N - found.failures >= 2
    assert (
        0 < left.mean() < 1
        and (found.truths[label][left] > 3).all()
        and np.isnan(found.truths[label][~left]).all()
    )
    for estimator in (Estimator("mle"), Estimator("mle", interval="wald")):
        status = found.estimates.cells[estimator, label].status
        assert (status == np.where(left, Status.OK, Status.UNDEFINED)).all()


def test_the_plug_in_prediction_of_an_exponential():
    sample, rate = Sample([1, 2, 4, 4], [1, 1, 1, 0], [1, 1, 1, 5]), 3 / 27
    rows = fit(sample, "exponential", targets=["next_failure(1)", "future(3, 3)"], intervals="wald").rows
    laws = {
        "next_failure(order=1)": stats.expon(4, 1 / (5 * rate)),
        "future(order=3, size=3)": stats.exponweib(3, 1, scale=1 / rate),
    }
    for label, law in laws.items():
        point, interval = (row for row in rows if row.target == label)
        assert [point.estimate, interval.lower, interval.upper] == pytest.approx(law.ppf([0.5, 0.025, 0.975]))


@pytest.mark.parametrize(
    ("scheme", "target", "message"),
    [
        ("complete", "next_failure(1)", "leaves no units"),
        ("progressive(6, first)", "next_failure(1)", "leaves no units"),
        ("random(0.3)", "next_failure(1)", "leaves no units"),
        ("type2(9)", "next_failure(4)", "at most 3 units"),
        ("complete", "future(6, 5)", "order must be at most size"),
    ],
)
def test_a_prediction_that_can_never_be_made_is_refused(scheme, target, message):
    with pytest.raises(InputError, match=message):
        block(scheme, [target])
