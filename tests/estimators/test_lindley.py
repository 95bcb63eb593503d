import numpy as np
import pytest
from scipy import stats

from estimators import Distribution, dataset, fit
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


@pytest.mark.parametrize("omega", [0, 0.2])
def test_a_negative_rate_is_undefined_unless_raw(omega):
    n, (a, b) = 5, (2, 20)
    mle = n / TIMES.sum()
    by_hand = mle + (1 - omega) * mle / n * (a - b * mle)
    checked, raw = exponential(
        "lindley(raw=[false, true])", prior=f"gamma({a}, {b})", losses=f"squared_error(omega={omega})"
    )
    assert by_hand < 0
    assert (checked.method, checked.status, checked.estimate) == ("lindley", "undefined", None)
    assert (raw.status, raw.estimate) == ("ok", pytest.approx(by_hand, rel=1e-7))


def test_only_estimates_outside_the_range_are_withheld_under_any_loss():
    share = Distribution("share", ["p"], survival="p^x", bounds={"p": (0, 1)})
    losses = [
        "squared_error",
        "linex(c=[-1, 1], omega=[0, 0.3])",
        "entropy",
        "precautionary",
        "nlinex(1)",
        "ae",
    ]
    rng, seen = np.random.default_rng(8), set()
    for family, high in (("exponential", np.inf), (share, 1)):
        for prior in ("gamma(2, 1)", "gamma(2, 40)", "gamma(40, 1)"):
            options = {"prior": prior, "losses": losses, "intervals": [], "targets": "survival(1)"}
            rows = fit(rng.exponential(size=6), family, methods="lindley(raw=[false, true])", **options).rows
            for checked, raw in zip(rows[: len(rows) // 2], rows[len(rows) // 2 :], strict=True):
                limit = 1 if raw.target.startswith("survival") else high
                if raw.status == "ok" and not 0 <= raw.estimate <= limit:
                    assert (checked.status, checked.estimate) == ("undefined", None)
                    seen.add((raw.target, "below" if raw.estimate < 0 else "above"))
                else:
                    assert (checked.status, checked.estimate) == (raw.status, raw.estimate)
    assert seen >= {("p", "below"), ("p", "above"), ("survival(t=1)", "below"), ("survival(t=1)", "above")}


def test_an_estimate_that_rounds_to_the_end_of_its_range_is_kept():
    assert exponential("lindley", targets="survival(1e-20)")[1][4:] == (1, None, None, None, "ok")


def test_a_parameter_that_can_be_negative_keeps_a_negative_estimate():
    prior = {"mu": "normal(0, 10)", "sigma": "gamma(2, 1)"}
    mu = fit(TIMES / 100, "lognormal", methods="lindley", prior=prior).rows[0]
    assert mu.status == "ok"
    assert mu.estimate == pytest.approx(np.log(TIMES / 100).mean(), abs=0.01)
