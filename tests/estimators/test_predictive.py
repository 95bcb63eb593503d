"""Posterior predictive estimates and intervals, against the exponential's closed forms and by coverage."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from estimators import Sample
from estimators.inference.estimates import Estimator
from estimators.simulation import simulate_block
from tests.estimators.references import exponential
from validation.comparisons import analysis, experiment

pytestmark = pytest.mark.filterwarnings("error")
DESIGN = experiment("exponential", (1,), 30, "type2(24)")
DATA = DESIGN.sample(1, 0)
STOP, SHAPE, RATE = DATA.time.max(), 2 + 24, 1 + DATA.time @ DATA.count
LOSSES = ["squared_error", "linex(1)", "precautionary", "squared_log_error", "absolute_error"]


def predictions(method, target, sample=DATA, losses=LOSSES, **options):
    return [
        row
        for row in exponential(method, sample, losses=losses, targets=target, **options)
        if row.target != "rate"
    ]


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [("conjugate", 1e-3), ("quadrature", 1e-3), ("tk", 0.01), ("lindley", 0.03), ("is(40000)", 0.03)],
)
def test_the_next_of_six_is_lomax(method, tolerance):
    wait = stats.lomax(SHAPE, loc=STOP, scale=RATE / 6)
    expected = [
        wait.mean(),
        -np.log(wait.expect(lambda y: np.exp(-y))),
        np.sqrt(wait.moment(2)),
        np.exp(wait.expect(np.log)),
        wait.median(),
    ]
    rows = predictions(method, "next_failure(1)", intervals=[] if method in ("tk", "lindley") else "eti")
    assert [row.estimate for row in rows[:5]] == pytest.approx(expected, abs=tolerance * wait.std())
    for row in rows[5:]:
        assert (row.lower, row.upper) == pytest.approx(wait.interval(0.95), abs=10 * tolerance * wait.std())


def test_an_order_statistic_of_a_new_sample():
    def cdf(y):
        posterior = stats.gamma(SHAPE, scale=1 / RATE)
        return integrate.quad(lambda v: stats.binom.sf(2, 5, -np.expm1(-v * y)) * posterior.pdf(v), 0, 5)[0]

    mean, median = predictions("quadrature", "future(3, 5)", losses=["se", "ae"])
    assert mean.estimate == pytest.approx(RATE / (SHAPE - 1) * (1 / 5 + 1 / 4 + 1 / 3), rel=1e-4)
    assert median.estimate == pytest.approx(
        optimize.brentq(lambda y: cdf(y) - 0.5, 0, 5, xtol=1e-6), rel=1e-3
    )


@pytest.mark.parametrize("method", ["quadrature", "tk", "importance"])
def test_what_is_infinite_or_has_nothing_to_predict_is_undefined(method):
    rows = predictions(method, "future(1, 1)", losses=["linex(-0.1)", "entropy"])
    rows += predictions(method, "next_failure(2)", Sample([1.0, 2.0, 3.0], [1, 1, 0]), ["ae"])
    assert [row.status for row in rows] == ["undefined"] * 3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["weibull", "inverse_weibull"])
def test_intervals_cover_at_their_level(name):
    """Under this prior the predictive intervals of both families are exact."""
    design = experiment(name, (1.5, 2), 20, "type2(15)")
    plan = analysis(design, "quadrature", "power(1)", "ae", ["eti(level=0.8)"], "next_failure(2)")
    block = simulate_block(design, plan, 1, 0, 500)
    (label,) = block.truths
    lower, upper, status = block.estimates.cells[
        Estimator("quadrature", interval="equal_tailed(level=0.8)"), label
    ]
    assert (status == 0).mean() > 0.99
    covered = (lower < block.truths[label]) & (block.truths[label] < upper)
    assert covered.mean() == pytest.approx(0.8, abs=3.5 * np.sqrt(0.16 / 500))
