"""The posterior mode and Tierney and Kadane's approximation, against closed forms and outside values."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from estimators import Sample, fit
from estimators.inference.estimates import Estimator
from estimators.simulation import simulate_block
from tests.estimators.references import TIMES, exponential
from validation.comparisons import analysis, experiment

pytestmark = pytest.mark.filterwarnings("error")
SHAPE, RATE = 7, 1 + TIMES.sum()


def stirling(shape, rate):
    """Laplace's approximation to the log integral of v^(shape - 1) exp(-rate v)."""
    return (shape - 0.5) * np.log(shape - 1) - shape + 1 - shape * np.log(rate)


def estimates(found):
    return [row.estimate for row in found]


def test_the_ratio_is_stirlings_for_a_gamma_posterior():
    def log_mean(power, c):
        return stirling(SHAPE + power, RATE + c) - stirling(SHAPE, RATE)

    expected = {
        "squared_error": np.exp(log_mean(1, 0)),
        "linex(2)": -log_mean(0, 2) / 2,
        "linex(1e-12)": SHAPE / RATE,
        "general_entropy(1.5)": np.exp(-log_mean(-1.5, 0) / 1.5),
        "squared_log_error": (SHAPE - 1) * np.exp(0.5 / (SHAPE - 1)) / RATE,
    }
    assert estimates(exponential("tk", losses=list(expected))) == pytest.approx(
        list(expected.values()), rel=2e-6
    )


def test_both_meet_values_found_with_scipy():
    data = Sample.from_parts([0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35], [0.96, 2.78, 7.35], [3, 3, 5])
    found = fit(
        data, "inverse_weibull", methods=["tk", "map"], prior="gamma(2, 0.5)", losses=["se", "linex(0.5)"]
    )
    expected = [2.0495142, 0.55106395, 1.9973624, 0.54775579, 1.9598902, 0.53540318]
    assert estimates(found.rows) == pytest.approx(expected, rel=1e-5)


def test_its_error_is_of_second_order_for_every_kind_of_target_and_loss():
    design = experiment("lognormal", (0.1, 0.8), 60, "type2(50)")
    prior, losses = {"mu": "normal(0, 2)", "sigma": "half_normal(0.9)"}, ["se", "linex(1)", "absolute_error"]
    plan = analysis(design, ["tk", "quadrature"], prior, losses, "equal_tailed", ["survival(1)", "median"])
    cells = simulate_block(design, plan, 1, 0, 250).estimates.cells
    for (estimator, target), cell in cells.items():
        if estimator.method == "tierney_kadane":
            lower, upper, _ = cells[Estimator("quadrature", interval="equal_tailed"), target]
            exact = cells[estimator._replace(method="quadrature"), target]
            assert (cell.status == exact.status).all()
            assert not (np.abs(cell.estimate - exact.estimate) > 0.02 * (upper - lower) / 4).any()


def test_an_infinite_expectation_and_a_numerator_without_a_mode_are_undefined():
    rows = exponential("tk", losses=["linex(-7)", "general_entropy(6.5)"])
    assert [row.status for row in rows] == ["undefined"] * 2


@pytest.mark.parametrize(
    ("prior", "mode"),
    [
        ("gamma(2, 1)", (SHAPE - 1) / RATE),
        ("power(0)", 1 / TIMES.mean()),
        ("uniform(1e-6, 1e6)", 1 / TIMES.mean()),
        ("uniform(2, 3)", 2),
        ("uniform(0, 0.5)", 0.5),
    ],
)
def test_the_mode_is_that_of_the_natural_parameter_and_may_be_an_end_of_the_prior(prior, mode):
    rows = exponential("posterior_mode", prior=prior, targets="mean")
    assert estimates(rows) == pytest.approx([mode, 1 / mode], rel=1e-7)
    assert [(row.loss, row.se) for row in rows] == [(None, None)] * 2


def test_a_density_that_rises_for_ever_has_no_mode():
    none_failed = Sample([1.0, 2.0], [0, 0])
    assert exponential("map", none_failed, "gamma(0.5, 1)")[0].status == "boundary"
    assert exponential("map", prior="beta(1, 0.5)")[0].status in ("boundary", "undefined")


def test_the_product_of_spacings_can_stand_for_the_likelihood():
    times = experiment("exponential", (1,), 30).sample(1, 0).time

    def log_posterior(rate):
        cdf = stats.expon.cdf(np.r_[0, times, np.inf][:, None] * rate)
        return np.log(np.diff(cdf, axis=0)).sum(axis=0) + np.log(rate) - rate

    rates = np.linspace(0.1, 3, 2000)
    mean = special.softmax(log_posterior(rates)) @ rates
    mode = optimize.minimize_scalar(
        lambda v: -log_posterior(v)[0], bounds=(0.1, 3), options={"xatol": 1e-9}
    ).x
    tolerances = {"quadrature": 1e-5, "tk": 3e-4, "lindley": 2e-3, "importance": 0.02}
    for method, tolerance in tolerances.items():
        assert estimates(exponential(f"{method}(on=spacings)", times)) == pytest.approx([mean], rel=tolerance)
    assert estimates(exponential("map(on=spacings)", times)) == pytest.approx([mode], rel=1e-6)


def test_no_estimate_of_a_threshold_passes_the_first_failure():
    design = experiment("three_parameter_weibull", (1.2, 2, 1), 30)
    batch = design.draw(1)[0].take(slice(100))
    found = analysis(design, "tk", "gamma(2, 2)", known=["scale"]).run(batch)
    estimate, _, status = found.cells[Estimator("tierney_kadane", "squared_error"), "location"]
    assert (status == 0).mean() > 0.8
    assert not (estimate > np.exp(batch.failed.log_time[0])).any()
