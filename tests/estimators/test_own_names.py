"""A user's own name wins over a built-in one."""

import numpy as np
import pytest
from scipy.special import digamma

from estimators import Distribution, InputError, fit, register_estimator, register_loss
from estimators.components import component
from estimators.language import catalog
from estimators.language.components import BUILT_INS
from estimators.losses import Loss
from estimators.readings import Average

pytestmark = [
    pytest.mark.usefixtures("forget_plugins"),
    pytest.mark.filterwarnings("ignore:The prior plays no part"),
]
TIMES = [1.0, 2.0, 5.0]


def estimates(distribution="exponential", **options):
    found = fit(TIMES, distribution, prior="gamma(1, 1)", intervals=(), **options)
    return [row.estimate for row in found.rows]


@pytest.mark.parametrize(
    "name", [n for cls in BUILT_INS["method"].values() for n in (cls.name, *cls.aliases)]
)
def test_an_estimator_takes_any_built_in_name_or_alias(name):
    register_estimator(name)(lambda sample: {"rate": 7})
    assert estimates(methods=name.upper()) == [7]


def test_a_loss_does_too_as_a_function_or_as_a_class():
    register_loss("linex")(lambda estimate, value: (estimate - 2 * value) ** 2)

    @component("entropy", "sel")
    class Geometric(Loss):
        requests = (Average(of_log=True),)

    geometric_mean = np.exp(digamma(4)) / 9
    found = [estimates(methods="conjugate", losses=loss)[0] for loss in ("linex", "entropy", "SEL")]
    assert found == pytest.approx([8 / 9, geometric_mean, geometric_mean], rel=1e-3)
    assert Geometric.source


def test_defaults_and_balanced_losses_keep_to_the_built_ins():
    register_estimator("mle")(lambda sample: {"rate": 2 * fit(sample, "exponential").rows[0].estimate})
    register_loss("squared_error")(lambda estimate, value: (estimate - 1) ** 2)
    assert estimates() == pytest.approx([3 / 8])
    assert estimates(methods="mle") == pytest.approx([6 / 8])
    assert estimates(methods="conjugate") == pytest.approx([4 / 9])
    assert estimates(methods="conjugate", losses="linex(c=1, omega=1)") == pytest.approx([3 / 8])


def test_a_taken_alias_leaves_the_built_in_its_name_but_not_the_reverse():
    register_estimator("ml")(lambda sample: {"rate": 7})
    assert estimates(methods=["ml", "mle"]) == pytest.approx([7, 3 / 8])
    register_estimator("mle")(lambda sample: {"rate": 8})
    with pytest.raises(InputError, match="your own mle hides"):
        catalog.parse("method", "maximum_likelihood")


@pytest.mark.parametrize("name", ["mean", "median", "MTTF"])
def test_a_parameter_wins_over_a_target(name):
    own = Distribution("own", [name], survival=f"exp(-x*{name})")
    assert estimates(own, targets=name.lower()) == pytest.approx([3 / 8])


def test_a_target_cannot_share_the_label_of_a_parameter():
    own = Distribution("own", ["mean"], survival="exp(-x*mean)")
    with pytest.raises(InputError, match="parameter mean of own hides"):
        estimates(own, targets="mttf")


def test_a_typed_formula_wins_in_fit_and_compare(cli):
    exponential = cli("fit", "leukemia", "--distribution", "exponential", "--format", "csv").out
    own = cli(
        "fit", "leukemia", "--distribution", "weibull", "--cdf", "1-exp(-rate*x)", "--format", "csv"
    ).out
    assert own.splitlines()[1][:20] == exponential.splitlines()[1][:20]
    words = (
        "--distribution",
        "Weibull",
        "--cdf",
        "weibull=1-exp(-rate*x)",
        "--bootstrap",
        0,
        "--format",
        "csv",
    )
    [row] = cli("compare", "leukemia", *words).out.splitlines()[1:]
    assert row.startswith("1,weibull,1,")
