import pytest
from scipy import stats

from estimators import dataset, fit
from tests.estimators import references
from tests.estimators.references import TIMES, exponential

pytestmark = pytest.mark.filterwarnings("error")


def test_lindley_gives_the_published_bladder_cancer_values():
    losses = ["squared_error", "linex(c=[-5, 0.3, 5])", "general_entropy(q=[-5, 0.3, 5])"]
    found = fit(
        dataset("bladder-cancer"),
        "inverse_weibull",
        censoring="type1(17)",
        methods="lindley",
        prior="gamma(0, 0)",
        losses=losses,
    )
    published = [2.408, 2.505, 2.401, 2.317, 2.447, 2.395, 2.353]
    assert [row.estimate for row in found.rows if row.target == "alpha"] == pytest.approx(published, abs=6e-4)


def test_lindley_by_hand_for_a_gamma_posterior():
    n, total, (a, b) = 5, TIMES.sum(), (2, 1)
    mle, shape, rate = n / total, n + a, total + b
    assert exponential("lindley")[0].estimate == pytest.approx(mle + mle / n * (a - b * mle), rel=1e-7)
    mean, median = exponential("lindley(at=mode)", losses=["squared_error", "absolute_error"])
    assert mean.estimate == pytest.approx(shape / rate, rel=1e-7)
    assert median.estimate == pytest.approx(stats.gamma(shape, scale=1 / rate).median(), rel=0.01)
    assert exponential("lindley", prior="gamma(2, 9)", losses="precautionary")[0].status == "undefined"


def test_lindley_needs_the_mode_where_the_information_is_singular():
    found = references.refit("gastric-all-unknown", methods=["lindley", "lindley(at=mode)"])
    assert {(row.method, row.status) for row in found.rows} == {
        ("lindley", "not_identified"),
        ("lindley(at=mode)", "ok"),
    }
